"""What docs/architecture.md promises about adding to gpuflow, tried on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import numpy as np
import pytest
from PIL import Image

from gpuflow.cli.main import run

ROOT = Path(__file__).parents[1]
PEOPLE = str(ROOT / "tests" / "samples" / "people.csv")
GUIDE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
SMALL = ["--size", "200x120", "--bare"]


def guide_files(folder):
    """The guide's examples, each of which starts with a comment that names its file."""
    return dict(re.findall(rf"```py\n# (gpuflow/{folder}[\w/]*\.py)\n(.*?)```", GUIDE, re.DOTALL))


@pytest.fixture
def gpuflow_copy(tmp_path, monkeypatch):
    """Returns a function that runs Python on a copy of the package, which has the compiled kernels too."""
    monkeypatch.chdir(tmp_path)
    assert run(["render", PEOPLE, "-o", "plain.png", *SMALL]) == 0
    for folder in ("gpuflow", "shaders"):
        shutil.copytree(ROOT / folder, folder)

    def python(*words):
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, env=os.environ)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return python


def add_line(path, after, line):
    text = Path(path).read_text("utf-8")
    assert text.count(after) == 1
    Path(path).write_text(text.replace(after, after + line), "utf-8")


def magenta(path):
    red, green, blue = np.moveaxis(np.asarray(Image.open(path)).astype(int), 2, 0)
    return int(np.count_nonzero((red > 240) & (green < 20) & (blue > 240)))


def test_a_feature_is_one_folder_and_one_line(gpuflow_copy):
    files = guide_files("features/dot")
    Path("gpuflow/features/dot").mkdir()
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    add_line("gpuflow/registry.py", "# ruff: noqa: F401\n", guide_files("registry")["gpuflow/registry.py"])

    assert "--dot PIXELS" in gpuflow_copy("-m", "gpuflow", "render", "--help")
    gpuflow_copy("-m", "gpuflow", "render", PEOPLE, "-o", "dot.gpuflow", "--dot", "20", *SMALL)
    assert json.loads(Path("dot.gpuflow").read_text())["settings"]["dot"] == 20
    program = f"""if True:
        import gpuflow
        from gpuflow.cli.main import run
        run(["render", "dot.gpuflow", "-o", "saved.png"])
        run(["render", {PEOPLE!r}, "-o", "off.png", *{SMALL}])
        gpuflow.plot(gpuflow.read({PEOPLE!r}), size="200x120", bare=True, dot=20).save("keyword.png")
    """
    gpuflow_copy("-c", program)
    assert magenta("saved.png") == pytest.approx(np.pi * 10**2, rel=0.12) and magenta("plain.png") == 0
    assert Path("keyword.png").read_bytes() == Path("saved.png").read_bytes()
    assert Path("off.png").read_bytes() == Path("plain.png").read_bytes()


def test_a_layer_takes_three_files_and_its_option_no_more(gpuflow_copy):
    [(name, text)] = guide_files("features/flows/sublayers").items()
    Path(name).write_text(text, "utf-8")
    options, layer = "gpuflow/features/flows/options.py", Path("gpuflow/features/flows/layer.py")
    add_line(options, "SUBLAYER_HINTS = {\n", '    "ends": "The ends of the bundles",\n')
    add_line(
        options, '    TITLE = "flows"\n', '    end_size: float = option(3.0, "of the ends", unit="pixels")\n'
    )
    listed = "from gpuflow.features.flows.sublayers.ends import EndsSublayer\nSUBLAYERS = (EndsSublayer(), "
    layer.write_text(layer.read_text("utf-8").replace("SUBLAYERS = (", listed), "utf-8")

    flags = ["--layer", "ends", "--end-size", "8", "--grid", "4", *SMALL]
    gpuflow_copy("-m", "gpuflow", "render", PEOPLE, "-o", "ends.gpuflow", *flags)
    saved = json.loads(Path("ends.gpuflow").read_text())["settings"]
    assert (saved["layer"], saved["end_size"]) == (["ends"], 8)
    gpuflow_copy("-m", "gpuflow", "render", "ends.gpuflow", "-o", "ends.png")
    assert magenta("ends.png") > 3 * 4**2


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("gpuflow", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300  # It raises at a circle.


def test_only_the_lazy_exports_import_by_name():
    """The import check would not see such an import."""
    by_name = re.compile(r"import_module|__import__")
    users = [path for path in (ROOT / "gpuflow").rglob("*.py") if by_name.search(path.read_text("utf-8"))]
    assert users == [ROOT / "gpuflow" / "__init__.py"]


def test_analysis_needs_no_opengl():
    names = "summarize find_lenses find_visits analyze_traffic principal_curve track_video scan"
    program = (
        f"import sys, gpuflow; [getattr(gpuflow, name) for name in {names.split()}]; print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "numba" in loaded.split() and not {"moderngl", "imgui_bundle", "glfw"} & set(loaded.split())
