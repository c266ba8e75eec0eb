import pytest

from gpuflow import GpuflowError
from gpuflow.io.atomic import atomic_write


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), GpuflowError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "flows.csv"
    path.write_bytes(b"old")
    with pytest.raises(raised), atomic_write(path) as stream:
        stream.write(b"half of the n")
        raise failure
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


def test_a_link_and_its_files_mode_are_kept(tmp_path):
    path, link = tmp_path / "flows.csv", tmp_path / "latest.csv"
    path.touch(0o600)
    link.symlink_to(path)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert link.is_symlink() and path.read_bytes() == b"new" and path.stat().st_mode & 0o777 == 0o600
