import pytest

from gpuflow.datasets import export
from gpuflow.datasets.partitioned import budget, ingest, sample, shuffle
from gpuflow.io.writers import parquet_writer


@pytest.fixture(autouse=True)
def in_miniature(monkeypatch, tmp_path):
    """A few hundred fixes then make many batches, rounds, parts and row groups."""
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 90)
    monkeypatch.setattr(ingest, "MAX_BYTES_PER_BATCH", 50_000)
    monkeypatch.setattr(shuffle, "FAN_OUT", 3)
    monkeypatch.setattr(sample, "SAMPLE_POINTS", 200)
    monkeypatch.setattr(sample, "MIN_TRACKS", 4)
    monkeypatch.setattr(parquet_writer, "ROWS_PER_GROUP", 64)
    monkeypatch.setattr(export, "_ROWS_PER_BATCH", 100)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    monkeypatch.setattr("tempfile.tempdir", None)
