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


def cached_tracks(clip: Clip, settings: TrackingConfig, progress: Progress) -> tuple[Path, list[str]]:
    """A table in pixels with its picture beside it, and the notes of the run that made it."""
    folder = _cache_folder() / _key(clip, settings)
    table, notes = folder / "tracks.csv", folder / "notes.txt"
    if notes.is_file() and len(list(folder.glob("tracks.*"))) == 2:
        os.utime(folder)
        return table, notes.read_text("utf-8").splitlines()
    run = track_clip(clip, settings, progress)
    folder.mkdir(exist_ok=True)
    save_result(run, None, table)
    if not run.was_interrupted:  # The notes come last, and show that the rest is whole.
        with atomic_write(notes) as stream:
            stream.write("\n".join(run.notes).encode())
    with suppress(OSError):  # Another window may be tidying up too.
        for old in sorted(folder.parent.iterdir(), key=lambda each: each.stat().st_mtime)[:-MAX_ENTRIES]:
            shutil.rmtree(old)
    return table, run.notes


def _key(clip: Clip, settings: TrackingConfig) -> str:
    """It changes with the video, the settings, the files that they name, and the tracker's own code."""
    names = [clip.path, settings.detections, *settings.ignore, *sorted(Path(__file__).parent.rglob("*.py"))]
    files = [Path(str(name)).resolve() for name in names if os.path.isfile(str(name))]  # noqa: PTH113
    stamps = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    return hashlib.sha256(repr((stamps, clip.fps, settings)).encode()).hexdigest()[:32]


def _cache_folder() -> Path:
    folder = user_cache_path("gpuflow", appauthor=False) / "video"
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder if folder.is_dir() and os.access(folder, os.W_OK) else Path(_fallback_folder().name)


@cache
def _fallback_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gpuflow-")
