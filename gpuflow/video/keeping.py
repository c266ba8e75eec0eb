"""The tracks of the videos that were last viewed, kept in the user's cache so that they reopen at once."""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from gpuflow.io.atomic import atomic_write
from gpuflow.model.progress import Progress
from gpuflow.video.clip import Clip
from gpuflow.video.following import Settings, follow
from gpuflow.video.saving import save_run

MOST_KEPT = 10


def tracked(clip: Clip, settings: Settings, progress: Progress) -> tuple[Path, list[str]]:
    """A table in pixels with its picture beside it, and the notes of the run that made it."""
    folder = _home() / _key(clip, settings)
    table, notes = folder / "tracks.csv", folder / "notes.txt"
    if notes.is_file() and len(list(folder.glob("tracks.*"))) == 2:
        os.utime(folder)
        return table, notes.read_text("utf-8").splitlines()
    run = follow(clip, settings, progress)
    folder.mkdir(exist_ok=True)
    save_run(run, None, table)
    if not run.was_interrupted:  # The notes come last, and show that the rest is whole.
        with atomic_write(notes) as stream:
            stream.write("\n".join(run.notes).encode())
    with suppress(OSError):  # Another window may be tidying up too.
        for old in sorted(folder.parent.iterdir(), key=lambda each: each.stat().st_mtime)[:-MOST_KEPT]:
            shutil.rmtree(old)
    return table, run.notes


def _key(clip: Clip, settings: Settings) -> str:
    """It changes with the video, the settings, the files that they name, and the tracker's own code."""
    names = [clip.path, settings.detections, *settings.ignore, *sorted(Path(__file__).parent.rglob("*.py"))]
    files = [Path(str(name)).resolve() for name in names if os.path.isfile(str(name))]  # noqa: PTH113
    stamps = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    return hashlib.sha256(repr((stamps, clip.fps, settings)).encode()).hexdigest()[:32]


def _home() -> Path:
    folder = user_cache_path("gpuflow", appauthor=False) / "video"
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder if folder.is_dir() and os.access(folder, os.W_OK) else Path(_spare().name)


@cache
def _spare() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gpuflow-")
