"""The tracks of the videos that were last viewed, kept in the user's cache so that they reopen at once."""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from gpuflow.features.video.clip import Clip
from gpuflow.features.video.pipeline import TrackingConfig, save_result, track_clip
from gpuflow.io.atomic import atomic_write
from gpuflow.model.progress import Progress

MAX_ENTRIES = 10


def cached_tracks(clip: Clip, config: TrackingConfig, progress: Progress) -> tuple[Path, list[str]]:
    """Returns the path of a table in pixels with its picture beside it, and the tracker's notes."""
    folder = _cache_folder() / _key(clip, config)
    table, notes = folder / "tracks.csv", folder / "notes.txt"
    if notes.is_file() and len(list(folder.glob("tracks.*"))) == 2:
        os.utime(folder)
        return table, notes.read_text("utf-8").splitlines()
    result = track_clip(clip, config, progress)
    folder.mkdir(exist_ok=True)
    save_result(result, None, table)
    if not result.was_interrupted:  # The notes come last, and show that the rest is whole.
        with atomic_write(notes) as stream:
            stream.write("\n".join(result.notes).encode())
    with suppress(OSError):  # Another window may be tidying up too.
        for old in sorted(folder.parent.iterdir(), key=lambda each: each.stat().st_mtime)[:-MAX_ENTRIES]:
            shutil.rmtree(old)
    return table, result.notes


def _key(clip: Clip, config: TrackingConfig) -> str:
    """Returns a hash of the video, the config, the files that it names, and the tracker's own code."""
    names = [clip.path, config.detections, *config.ignore, *sorted(Path(__file__).parent.rglob("*.py"))]
    files = [Path(str(name)).resolve() for name in names if os.path.isfile(str(name))]  # noqa: PTH113
    stamps = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    return hashlib.sha256(repr((stamps, clip.fps, config)).encode()).hexdigest()[:32]


def _cache_folder() -> Path:
    folder = user_cache_path("gpuflow", appauthor=False) / "video"
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder if folder.is_dir() and os.access(folder, os.W_OK) else Path(_fallback_folder().name)


@cache
def _fallback_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gpuflow-")
