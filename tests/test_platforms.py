"""What differs on Windows and macOS, as far as it can be staged on any system."""

import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.features.basemap.local_tiles import _read_only_uri
from gpuflow.io import atomic

TRIPS = "trip,x,y,ταχύτητα\n1,0,0,5\n1,9,4,6\n"


def test_an_input_is_known_under_another_name(tmp_path, monkeypatch, capsys):
    """The link stands for a file system that ignores case."""
    monkeypatch.chdir(tmp_path)
    Path("Trips.csv").write_text(TRIPS, "utf-8")
    if not Path("trips.csv").exists():
        Path("trips.csv").hardlink_to("Trips.csv")
    assert run(["convert", "Trips.csv", "-o", "trips.csv"]) == 2
    assert "also an input" in capsys.readouterr().err


def test_new_files_that_differ_in_case_are_one_on_macos(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    first, second, third = (atomic.file_identity(tmp_path / name) for name in ("A.csv", "a.csv", "b.csv"))
    assert first == second != third


@pytest.mark.parametrize(("refusals", "content"), [(2, b"new"), (3, b"old")])
def test_writing_waits_a_while_for_a_reader_to_let_go(tmp_path, monkeypatch, refusals, content):
    path, failures = tmp_path / "map.png", [PermissionError(13, "Access is denied")] * refusals
    path.write_bytes(b"old")

    def replace(partial, target):
        if failures:
            raise failures.pop()
        os.replace(partial, target)  # noqa: PTH105

    monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(Path, "replace", replace)
    try:
        with atomic.atomic_write(path) as stream:
            stream.write(b"new")
    except GpuflowError as error:
        assert content == b"old" and "Access is denied" in str(error)
    assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]


def test_output_in_a_windows_code_page_takes_any_name(tmp_path):
    (tmp_path / "trips.csv").write_text(TRIPS, "utf-8")
    command = [sys.executable, "-m", "gpuflow", "info", tmp_path / "trips.csv"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert done.returncode == 0 and rb"\u03c4\u03b1" in done.stdout


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"C:\my maps\a.mbtiles", "file:///C:/my%20maps/a.mbtiles?mode=ro"),
        (r"\\server\maps\a.mbtiles", "file:////server/maps/a.mbtiles?mode=ro"),
    ],
)
def test_sqlite_is_given_drives_and_shares_as_it_wants_them(path, uri):
    assert _read_only_uri(PureWindowsPath(path)) == uri
