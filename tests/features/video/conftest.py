import cv2
import pytest

from tests.features.video.clips import two_walkers, write


@pytest.fixture(autouse=True)
def _own_cache_and_one_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    cv2.setNumThreads(1)


@pytest.fixture(scope="session")
def walkers(tmp_path_factory):
    return write(tmp_path_factory.mktemp("video") / "walkers.mp4", two_walkers())
