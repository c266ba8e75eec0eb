import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpuflow
from gpuflow.cli import main
from gpuflow.features.flows import benchmark, selftest
from gpuflow.features.flows.options import SUBLAYER_HINTS
from gpuflow.render.themes import PALETTES, THEMES

ROOT = Path(__file__).parents[2]
TRIPS = """trip,time,x,y
east,2026-03-01T08:00:00Z,5,12
east,2026-03-01T08:00:30Z,35,12
west,2026-03-01T09:00:00Z,35,13
west,2026-03-01T09:00:10Z,,
west,2026-03-01T09:00:20.250Z,5,13
parked,2026-03-01T08:30:00Z,3,3
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_trips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trips.csv").write_text(TRIPS)


@pytest.fixture
def run(capsys):
    def run(line):
        return main.run(line.split()), *capsys.readouterr()

    return run


def run_process(*words, **settings):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name} | settings
    environment["XDG_SESSION_TYPE"] = "x11"
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)


def test_info(run):
    code, out, _ = run("info trips.csv --json")
    facts = json.loads(out)
    assert (code, facts["tracks"], facts["points"], facts["bounds"], facts["crs"]) == (
        0,
        3,
        5,
        [3, 3, 35, 13],
        None,
    )
    assert (facts["start"], facts["end"]) == ("2026-03-01T08:00:00Z", "2026-03-01T09:00:20.250Z")
    assert (list(facts["dropped"].values()), facts["repaired"]) == ([1], {})
    assert "id: trip" in run("info trips.csv")[1]


def test_summarize_writes_both_tables_and_says_what_happened(run):
    code, out, err = run(
        "summarize trips.csv --bounds -10,0,30,40 --grid 4 -o b.csv --links l.csv --backend cpu"
    )
    assert (code, out) == (0, "")
    assert Path("b.csv").read_text().splitlines() == [
        "i0,j0,i1,j1,x0,y0,x1,y1,passes,forward,tracks",
        "2,1,3,1,10,12.5,20,12.5,2,1,2",
        "3,1,4,1,20,12.5,30,12.5,2,1,2",
    ]
    assert Path("l.csv").read_text() == "a,b,passes\n0,1,2\n"
    assert "dropped 1" in err and "Back end: cpu (asked for)" in err and "1 of 3 tracks had no chord" in err


def test_an_empty_summary_is_a_header(run):
    assert run("summarize trips.csv --bounds 100,100,200,200 -o b.csv --links l.csv")[0] == 0
    assert Path("l.csv").read_text() == "a,b,passes\n"


def test_render_draws_what_plot_draws(run):
    words = "--size 500x300 --grid 8 --directed --layer bundles --theme light --title Trips"
    assert run(f"render trips.csv -o map.png {words}")[:2] == (0, "map.png\n")
    settings = {"size": (500, 300), "directed": True, "layer": "bundles", "theme": "light", "title": "Trips"}
    assert np.array_equal(
        Image.open("map.png"), gpuflow.plot(gpuflow.read("trips.csv"), 8, **settings).pixels
    )


def test_help_names_every_choice_and_the_true_defaults(run, capsys):
    with pytest.raises(SystemExit):
        run("render --help")
    text = " ".join(capsys.readouterr().out.split())
    assert all(name in text for name in (*SUBLAYER_HINTS, *PALETTES, *THEMES))
    assert all(f"(default {default})" in text for default in ("auto", "ember", "dark", "raw and streams"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("info gone.csv", ["gone.csv"]),
        ("gone.csv", ["gone.csv"]),
        ("info trips.csv --x easting", ["trips.csv", "easting", "trip"]),
        ("summarize trips.csv -o b.csv --grid 1000000", ["65,536"]),
        ("summarize trips.csv -o trips.csv", ["trips.csv", "also an input"]),
        ("summarize . -o trips.csv", ["trips.csv", "also an input"]),
        ("summarize *.csv -o trips.csv", ["trips.csv", "also an input"]),
        ("summarize trips.csv -o b.csv --links b.csv", ["b.csv", "another output"]),
        ("summarize trips.csv -o b.shp", ["b.shp", ".csv"]),
        ("summarize trips.csv -o nowhere/b.csv", ["nowhere", "does not exist"]),
        ("render trips.csv -o map.jpg", ["map.jpg", ".png"]),
        ("render trips.csv -o map.png --layer heat", ["--layer", "curves"]),
        ("rendr trips.csv", ["rendr", "summarize"]),
        ("render trips.csv", ["--output", "gpuflow render --help"]),
        ("demo moon -o map.png", ["moon", "city", "plaza"]),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(run, line, words):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1) and all(word in err for word in words), err
    assert [path.name for path in Path().iterdir()] == ["trips.csv"] and Path(
        "trips.csv"
    ).read_text() == TRIPS


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display and OpenGL")
class TestWithoutGraphics:
    def test_demo_falls_back_to_a_file(self):
        result = run_process("-m", "gpuflow", "demo", "plaza", "--size", "640x400")
        assert result.returncode == 0, result.stderr
        assert Image.open(result.stdout.strip()).size == (640, 400)

    def test_view_points_to_render(self):
        result = run_process("-m", "gpuflow", "view", "trips.csv")
        assert (
            result.returncode == 2 and "gpuflow render" in result.stderr and "Traceback" not in result.stderr
        )

    def test_no_opengl_names_the_packages(self):
        no_driver = {"__EGL_VENDOR_LIBRARY_FILENAMES": "none.json"}
        result = run_process("-m", "gpuflow", "render", "trips.csv", "-o", "map.png", **no_driver)
        assert result.returncode == 2 and result.stderr.count("Error") == 1 and "libegl1" in result.stderr
        assert (
            run_process("-m", "gpuflow", "summarize", "trips.csv", "-o", "b.csv", **no_driver).returncode == 0
        )


def test_help_loads_nothing_heavy():
    result = run_process("-X", "importtime", "-m", "gpuflow", "--help")
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numpy", "numba", "pyarrow", "moderngl"}


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    words = "-m", "gpuflow", "summarize", "trips.csv", "-o", "b.csv", "--backend", "cpu"
    runs = [run_process(*words, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2)]
    assert [(each.returncode, each.stderr.count("Compiling")) for each in runs] == [(0, 1), (0, 0)]


def test_bench_sweeps_the_grids(run):
    code, out, _ = run("bench --walks 30")
    table = np.array([line.replace(",", "").split()[:4] for line in out.splitlines()[4:]], float)
    assert code == 0 and tuple(table[:, 0]) == benchmark.SWEEP and (np.diff(table[:, 1]) > 0).all()


def test_doctor_passes_here_and_fails_when_a_test_does(run, monkeypatch):
    code, out, _ = run("doctor")
    assert code == 0 and "tessellated curves: ok" in out and "CUDA" in out
    monkeypatch.setattr(selftest, "draws_a_circle", lambda gl, tessellate: not tessellate)
    code, out, _ = run("doctor")
    assert code == 1 and "tessellated curves: FAILED" in out


def test_doctor_compares_a_gpu_with_the_cpu(run, monkeypatch, host_device):
    from gpuflow.compute import backend
    from gpuflow.compute.cuda.backend import CudaBackend
    from gpuflow.features.flows import selftest

    for module in (backend, selftest):
        monkeypatch.setattr(module, "choose_backend", lambda _: CudaBackend(host_device))
    monkeypatch.setitem(sys.modules, "cuda.bindings", None)
    code, out, _ = run("doctor")
    assert code == 0 and "same bits as the CPU: ok" in out and "through a copy: ok" in out
