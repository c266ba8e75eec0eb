"""What a user asks to see: a source and settings, checked but not yet read."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.live.mqtt.address import is_mqtt_address
from gpuflow.errors import GpuflowError
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.progress import Progress
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Settings
from gpuflow.render.live.source import LiveSource, following
from gpuflow.render.requests.scene_builder import check_settings, parse_size, scene_of
from gpuflow.render.requests.source import Source, check_demo, load
from gpuflow.render.requests.view_file import errors_of_view, is_view_file, open_view
from gpuflow.render.scene import Scene


@dataclass(frozen=True)
class Request:
    source: Source
    settings: Settings = field(default_factory=dict)
    view_file: Path | None = None

    @classmethod
    def of_files(
        cls,
        files: Sequence[str],
        reading: Settings,
        settings: Settings,
        online: bool = False,
        feed: Settings | None = None,
    ) -> "Request":
        """A saved view among the files brings its own input, unless there are others. Flags win over it.

        `feed` holds the flags `follow`, `window` and `keep`.
        """
        views = [Path(name) for name in files if is_view_file(name)]
        others = tuple(name for name in files if Path(name) not in views)
        if not views:
            return cls(following(Source(others, reading), feed or {}), settings).checked()
        if len(views) > 1:
            raise GpuflowError(f"{views[0]} and {views[1]} are both saved views. Give one of them.")
        source, saved = open_view(views[0], online)
        if others:
            source = replace(source, files=others, demo=None)
            saved.pop("title", None)
        elif not online and (address := next(filter(is_mqtt_address, source.files), None)):
            raise GpuflowError(
                f"{views[0]}: this view follows {address}. Give --online to let it connect, with any "
                "credentials that the environment holds."
            )
        source = following(replace(source, reading=source.reading | reading), feed or {})
        return cls(source, saved | settings, views[0]).checked()

    def checked(self) -> "Request":
        """Refuses what it can before a long read."""
        with errors_of_view(self.view_file) if self.view_file else nullcontext():
            if self.source.demo is not None:
                check_demo(self.source.demo)
            if isinstance(self.source, LiveSource):
                self.source.check()
            if "grid" in self.settings:
                parse_grid_size(self.settings["grid"])
            choose_backend(self.settings.get("backend", "auto"))
            check_settings(self.settings)
            self.size((1, 1))
        return self

    def size(self, default: tuple[int, int]) -> tuple[int, int]:
        return parse_size(self.settings.get("size", default))

    def scene(self, size_for: Callable[[Tracks], tuple[int, int]], progress: Progress | None = None) -> Scene:
        with errors_of_view(self.view_file) if self.view_file else nullcontext():
            tracks, settings = load(self.source, self.settings, progress)
            return scene_of(tracks, settings, size_for(tracks))
