import importlib.util
import sys
from pathlib import Path

import gpuflow
from gpuflow.compute.cpu import cache, jit

SOURCES = {
    "far": "FACTOR = 2\n",
    "near": "\nfrom gpuflow.far import (\n    FACTOR,\n)\nTWICE = 2 * FACTOR\n",
    "apart": "OTHER = 1\n",
    "kernels": """
from gpuflow import near
from gpuflow.compute.cpu.jit import kernel
TWICE = near.TWICE
@kernel
def answer():
    return TWICE
""",
}


def test_a_kernel_is_reused_until_a_constant_that_it_takes_from_afar_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)

    def start_again():
        cache._checksum_and_imports.cache_clear()
        for name in SOURCES:
            spec = importlib.util.spec_from_file_location(f"gpuflow.{name}", tmp_path / f"{name}.py")
            module = importlib.util.module_from_spec(spec)
            monkeypatch.setitem(sys.modules, spec.name, module)
            spec.loader.exec_module(module)
        return module.answer(), "reused" if module.answer.stats.cache_hits else "compiled"

    assert start_again() == (4, "compiled")
    (tmp_path / "apart.py").write_text("OTHER = 5\n")
    assert start_again() == (4, "reused")
    (tmp_path / "far.py").write_text("FACTOR = 3\n")
    assert start_again() == (6, "compiled")


def test_the_package_imports_itself_only_in_the_form_that_the_checksum_follows():
    for path in Path(gpuflow.__file__).parent.rglob("*.py"):
        for line in path.read_text("utf-8").splitlines():
            assert not line.startswith(("import gpuflow", "from .")), path


def test_the_notice_says_so_if_kernels_cannot_be_kept(monkeypatch, caplog):
    def nowhere_to_write(function):
        raise RuntimeError("no locator available")

    def one():
        return 1

    one.__module__ = "gpuflow.compute.cpu.jit"
    monkeypatch.setattr(jit, "KernelCache", nowhere_to_write)
    monkeypatch.setattr(jit._NOTICE, "given", False)
    monkeypatch.setattr(jit._NOTICE, "text", jit._NOTICE.text)
    assert jit.kernel(one)() == 1
    assert "NUMBA_CACHE_DIR" in caplog.text and "reuse" not in caplog.text
