"""From files, a demo's name or a saved view to a Scene."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gpuflow.datasets.partitioned.budget import LIBRARY_BYTES, MB
from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.datasets.partitioned.inputs import local_paths
from gpuflow.datasets.partitioned.scan import is_too_large, scan_with_reserve
from gpuflow.demos import catalogue
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.stages import MAX_BUNDLES
from gpuflow.io.footage import companion_files
from gpuflow.io.reader import FileList, read
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.progress import Progress
from gpuflow.model.text import files_label
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Settings, entries
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.outputs.picture import MAX_TILE_SIDE
from gpuflow.render.requests.scene_builder import parse_size

_OPENGL, _BYTES_A_PIXEL, _BYTES_A_BUNDLE = 300 * MB, 100, 1000
"""What a picture takes beside its tracks, with OpenGL in software."""


@dataclass(frozen=True)
class Source:
    """Where a Scene's tracks come from."""

    files: tuple[str, ...] = ()
    reading: Settings = field(default_factory=dict)
    """The keywords of `read`."""
    demo: str | None = None

    @cached_property
    def listing(self) -> FileList:
        return FileList.of(self.files)

    def all_paths(self, settings: Settings) -> list[Path]:
        """Every file that is read, with folders and patterns listed. None of them may be written over."""
        names = [
            "background",
            "background_homography",
            *(name for entry in entries() for name in entry.PATH_KEYWORDS),
        ]
        values = [settings.get(name, []) for name in names]
        others = [each for value in values for each in (value if isinstance(value, list) else [value])]
        paths = [Path(each["source"] if isinstance(each, dict) else each) for each in others]
        if len(self.files) == 1:
            paths += companion_files(Path(self.files[0]))
        if "scheduler" in settings:
            return paths + local_paths(self.files)
        return paths + (self.listing.paths if self.files else [])

    @property
    def name(self) -> str:
        if self.demo is not None:
            return f"Simulated {self.demo}"
        return files_label(self.files)


def demo_names() -> list[str]:
    return [*catalogue.NAMES, *(name for entry in entries() for name in entry.DEMOS)]


def check_demo(name: str) -> None:
    if name not in (names := demo_names()):
        raise GpuflowError(f"There is no demo called {name!r}. Choose one of: {', '.join(names)}.")


def load(source: Source, settings: Settings, progress: Progress | None = None) -> tuple[Tracks, Settings]:
    """The tracks, and `settings` with the defaults that suit them."""
    tracks, defaults = _demo(source.demo) if source.demo is not None else _files(source, settings, progress)
    if "framing" in settings:
        defaults.pop("fisheye", None)
    zone = {"zone": source.reading["tz"]} if "tz" in source.reading else {}
    return tracks, {"title": source.name} | zone | defaults | settings


def _demo(name: str) -> tuple[Tracks, Settings]:
    check_demo(name)
    for entry in entries():
        if name in entry.DEMOS:
            return entry.DEMOS[name]()
    return catalogue.simulate(name), {"fisheye": "auto"} if name == "journey" else {}


def _files(source: Source, settings: Settings, progress: Progress | None) -> tuple[Tracks, Settings]:
    if not settings.keys() & {"memory", "scheduler"}:
        for entry in entries():
            if loaded := entry.load(source.files, source.reading, settings, progress):
                return loaded
        if not is_too_large(source.listing):
            return read(source.listing, **source.reading, progress=progress), {}
    _refuse_methods(settings)
    files = source.files if "scheduler" in settings else source.listing
    memory, scheduler = settings.get("memory"), settings.get("scheduler")
    scanned = scan_with_reserve(_picture_bytes(settings), files, memory, scheduler, source.reading, progress)
    return pictured(scanned, settings)


def pictured(scanned: Scan, settings: Settings) -> tuple[Tracks, Settings]:
    """All the tracks if they are few. Or else their sample, and the setting that brings in the rest."""
    _refuse_methods(settings)
    tracks = scanned.gathered()
    return (scanned.sample, {"parts": scanned}) if tracks is None else (tracks, {})


def _refuse_methods(settings: Settings) -> None:
    """They would be given only the sample."""
    if asked := settings.keys() & {name for entry in entries() for name in entry.KEYWORDS}:
        raise GpuflowError(
            f"--{min(asked).replace('_', '-')} needs all the tracks in memory, not in parts. Give less "
            "input, and neither --memory nor --scheduler."
        )


def _picture_bytes(settings: Settings) -> int:
    width, height = parse_size(settings.get("size", DEFAULT_SIZE))
    pixels = _BYTES_A_PIXEL * min(width * height, MAX_TILE_SIDE**2) + 8 * width * height
    cells = parse_grid_size(settings.get("grid", 1))
    bundles = min(5 * cells[0] * cells[-1] * (2 if settings.get("directed") else 1), MAX_BUNDLES)
    return LIBRARY_BYTES + _OPENGL + pixels + _BYTES_A_BUNDLE * bundles
