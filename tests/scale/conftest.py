import pytest

from gpuflow.io.store import writing
from gpuflow.io.writers import export
from gpuflow.scale import budget, intake, sampling, shuffle


@pytest.fixture(autouse=True)
def in_miniature(monkeypatch, tmp_path):
    """A few hundred fixes then make many batches, rounds, parts and row groups."""
    monkeypatch.setattr(budget, "MOST_POINTS_A_PART", 90)
    monkeypatch.setattr(intake, "MOST_BYTES_A_BATCH", 50_000)
    monkeypatch.setattr(shuffle, "FAN", 3)
    monkeypatch.setattr(sampling, "SAMPLE_POINTS", 200)
    monkeypatch.setattr(sampling, "FEWEST_TRACKS", 4)
    monkeypatch.setattr(writing, "ROWS_A_GROUP", 64)
    monkeypatch.setattr(export, "_ROWS_AT_ONCE", 100)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    monkeypatch.setattr("tempfile.tempdir", None)
