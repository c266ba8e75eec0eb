"""Input past the limits is refused at once, in a process that has little memory."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="limits on memory differ elsewhere")

UNDER_A_CAP = """
import resource, sys
from gpuflow.cli.main import run
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
print(*(run(["info", path]) for path in sys.argv[1:]))
"""
ON_A_FULL_DISK = """
import resource, signal, sys
from gpuflow.cli.main import run
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
print(*(run(["convert", sys.argv[1], "-o", path]) for path in sys.argv[2:]))
"""


def python(script, *paths):
    result = subprocess.run([sys.executable, "-B", "-c", script, *paths], capture_output=True, text=True)
    return result.stdout.split(), [line for line in result.stderr.splitlines() if line.startswith("Error")]


def parquet_bomb(path):
    """A few kilobytes whose footer lists one row group of a million rows a thousand times."""
    zeros = pa.array(np.zeros(1 << 20, np.int8))
    pq.write_table(pa.table({"x": zeros, "y": zeros}), path)
    metadata = pq.read_metadata(path)
    for _ in range(10):
        metadata.write_metadata_file(path)
        metadata.append_row_groups(pq.read_metadata(path))
    metadata.write_metadata_file(path)
    return path


def test_refusals_state_the_limit(write, tmp_path):
    cases = {
        parquet_bomb(tmp_path / "bomb.parquet"): "the limit here is 1.0 GB",
        write("x,y\n" + "1,2\n" * 23_000_000, "many.csv"): "the limit here is 1.0 GB",
        write("x,y" + ",c" * 1_000_000 + "\n1,2\n", "wide.csv"): "the limit is 10,000",
        write("x,y\n1," + "2" * 9_000_000 + "\n", "long.csv"): "limit of 8 MB",
    }
    codes, errors = python(UNDER_A_CAP, *cases)
    (tmp_path / "many.csv").unlink()
    assert codes == ["2"] * len(cases)
    for (path, limit), error in zip(cases.items(), errors, strict=True):
        assert path.name in error and limit in error


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    source = write("x,y\n" + "".join(f"{x},{y}\n" for x, y in np.random.default_rng(0).random((3000, 2))))
    outputs = [write("old", f"out/{name}") for name in ("a.csv", "a.parquet")]
    codes, errors = python(ON_A_FULL_DISK, source, *outputs)
    assert codes == ["2", "2"] and all("cannot be written (File too large)" in error for error in errors)
    assert {path: path.read_text() for path in (tmp_path / "out").iterdir()} == dict.fromkeys(outputs, "old")
