"""From files, a demo's name or a saved view to a Scene."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gpuflow.demos import catalogue
from gpuflow.errors import GpuflowError
from gpuflow.io.reading import Listing, read
from gpuflow.model.tracks import Tracks
from gpuflow.render.methods import Progress, Settings, entries


@dataclass(frozen=True)
class Source:
    """Where a Scene's tracks come from."""

    files: tuple[str, ...] = ()
    reading: Settings = field(default_factory=dict)
    """The keywords of `read`."""
    demo: str | None = None

    @cached_property
    def listing(self) -> Listing:
        return Listing.of(self.files)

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
        return paths + (self.listing.paths if self.files else [])

    @property
    def name(self) -> str:
        if self.demo is not None:
            return f"Simulated {self.demo}"
        first, others = self.files[0], len(self.files) - 1
        return (Path(first).name or first) + (f" and {others:,} more" if others else "")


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
    for entry in entries():
        if loaded := entry.load(source.files, source.reading, settings, progress):
            return loaded
    return read(source.listing, **source.reading, progress=progress), {}
