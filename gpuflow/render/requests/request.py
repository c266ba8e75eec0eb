"""What a user asks to see, checked but not yet read, and how it is read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.dataset import Dataset
from gpuflow.datasets.live.mqtt.address import is_mqtt_address
from gpuflow.datasets.options import FeedOptions, ScaleOptions
from gpuflow.datasets.partitioned.budget import LIBRARY_BYTES, MB
from gpuflow.datasets.partitioned.scan import is_too_large, scan_with_reserve
from gpuflow.errors import GpuflowError
from gpuflow.filters.parsing import time_filter_of
from gpuflow.io.options import ReadOptions
from gpuflow.io.reader import read
from gpuflow.model.limits import Limits
from gpuflow.model.progress import Progress
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import FeatureSet, Loaded
from gpuflow.render.options import AnalysisOptions, ViewOptions
from gpuflow.render.outputs.picture import MAX_TILE_SIDE
from gpuflow.render.requests.first_run import compile_side_by_side
from gpuflow.render.requests.scene_builder import build_scene
from gpuflow.render.requests.source import Source, followed_if_asked
from gpuflow.render.requests.view_file import errors_of_view, is_view_file, open_view
from gpuflow.render.scene import Scene

_OPENGL_BYTES, _BYTES_PER_PIXEL = 300 * MB, 100
"""The memory that a picture takes beside its tracks and layers, with OpenGL in software."""


class NeedsNetwork(GpuflowError):
    """The error for a saved view that would contact a server, which the user has not allowed."""


@dataclass(frozen=True)
class Request:
    """A source, and the options of its picture."""

    features: FeatureSet
    source: Source
    options: OptionSet = field(default_factory=OptionSet)
    view_file: Path | None = None

    @classmethod
    def of_files(
        cls,
        features: FeatureSet,
        files: Sequence[str],
        reading: ReadOptions | None = None,
        options: OptionSet | None = None,
        online: bool = False,
        feed: FeedOptions | None = None,
    ) -> "Request":
        """Returns a checked request. A saved view among the files brings its input, unless there is other.

        Whatever is given here wins over the saved view.
        """
        reading, options, feed = reading or ReadOptions(), options or OptionSet(), feed or FeedOptions()
        views = [Path(name) for name in files if is_view_file(name)]
        others = tuple(name for name in files if Path(name) not in views)
        if not views:
            return cls(features, followed_if_asked(Source(others, reading), feed), options).checked()
        if len(views) > 1:
            raise GpuflowError(f"{views[0]} and {views[1]} are both saved views. Give one of them.")
        source, saved = open_view(features, views[0], online, reading)
        if others:
            source, saved = replace(source, files=others, demo=None), saved.updated(title=None)
        elif not online and (address := next(filter(is_mqtt_address, source.files), None)):
            raise NeedsNetwork(
                f"{views[0]}: this view follows {address}. Use --online to let it connect, with any "
                "credentials that the environment holds."
            )
        options = saved.updated(**options.given)
        return cls(features, followed_if_asked(source, feed), options, views[0]).checked()

    def checked(self) -> "Request":
        """Refuses what it can before a long read."""
        with self._errors():
            if self.source.demo is not None:
                self.features.check_demo(self.source.demo)
            self.source.check()
            self.features.check(self.options)
            choose_backend(self.options[AnalysisOptions].backend)
            time_filter_of(self.options)
        return self

    def size(self, default: tuple[int, int] | None = None) -> tuple[int, int]:
        return self.options.with_defaults(size=default)[ViewOptions].size

    def input_paths(self, options: OptionSet | None = None) -> list[Path]:
        """Returns every file that is read, for its own options or for these. None may be written over."""
        named: list[str] = []

        def note(name: str) -> str:
            named.append(name)
            return name

        self.features.with_paths(options or self.options, note)
        return [*map(Path, named), *self.source.paths(self.options[ScaleOptions])]

    def with_source_defaults(self, options: OptionSet) -> OptionSet:
        return options.with_defaults(title=self.source.name, zone=self.source.reading.tz)

    def scene(
        self, size_for: Callable[[Dataset], tuple[int, int]], progress: Progress | None = None
    ) -> Scene:
        with self._errors():
            loaded = self.load(progress)
            compile_side_by_side(self.features, loaded.dataset, self.options, progress)
            options = self.with_source_defaults(self.options.with_defaults(**loaded.defaults))
            return build_scene(self.features, loaded.dataset, options, size_for(loaded.dataset))

    def load(self, progress: Progress | None = None) -> Loaded:
        source, options, scale = self.source, self.options, self.options[ScaleOptions]
        if source.demo is not None:
            self.features.check_demo(source.demo)
            demo = self.features.demos[source.demo](options)
            if source.reading.limits() != Limits():
                demo.dataset = demo.dataset.with_limits(source.reading.limits()) or demo.dataset
            return demo
        if not scale.given:
            for feature in self.features:
                if loaded := feature.load(source.files, source.reading, options, progress):
                    return loaded
            if not is_too_large(source.listing):
                return Loaded.of(read(source.listing, **source.reading.given, progress=progress))
        self.features.refuse_partitions(options)
        files = source.listing if scale.scheduler is None else source.files
        scan = scan_with_reserve(self._picture_bytes(), files, scale, source.reading, progress)
        return Loaded(scan.gathered())

    def _picture_bytes(self) -> int:
        width, height = self.size()
        pixels = _BYTES_PER_PIXEL * min(width * height, MAX_TILE_SIDE**2) + 8 * width * height
        layers = sum(feature.memory(self.options) for feature in self.features)
        return LIBRARY_BYTES + _OPENGL_BYTES + pixels + layers

    def _errors(self) -> AbstractContextManager[None]:
        return errors_of_view(self.view_file) if self.view_file else nullcontext()
