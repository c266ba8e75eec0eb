"""What a feature offers to the command line, the renderer and the window, none of which knows it by name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from gpuflow.datasets.options import ScaleOptions
from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.model.progress import Progress
from gpuflow.options.declaration import OptionGroup, OptionSet, declared
from gpuflow.options.flags import Command
from gpuflow.render.options import AnalysisOptions, FilterOptions, StyleOptions, ViewOptions

if TYPE_CHECKING:
    import moderngl

    from gpuflow.datasets.dataset import Dataset
    from gpuflow.model.tracks import Tracks
    from gpuflow.render.scene import Scene


class Loaded:
    """A dataset, and the defaults of options that suit it."""

    def __init__(self, dataset: "Dataset", **defaults: Any) -> None:
        self.dataset, self.defaults = dataset, defaults

    @classmethod
    def of(cls, tracks: "Tracks", **defaults: Any) -> "Loaded":
        from gpuflow.datasets.dataset import MemoryDataset

        return cls(MemoryDataset(tracks), **defaults)


class Feature:
    """The entry point of one folder of `features/`. It imports nothing heavy until a method needs it."""

    order: ClassVar[int] = 50
    """Its place among the features, from the bottom up. One below 0 is an underlay for any map."""
    options: ClassVar[tuple[type[OptionGroup], ...]] = ()
    """The options that it adds to every picture."""
    commands: ClassVar[tuple[Command, ...]] = ()
    demos: ClassVar[Mapping[str, Callable[[OptionSet], Loaded]]] = {}
    needs_memory: ClassVar[bool] = False
    """Whether its options are refused for tracks in partitions, of which it would see only a sample."""
    needs_files: ClassVar[bool] = False
    """Whether its options are of no use with a demo."""

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        """Returns `scene` with this feature's layer on top, if the options or the dataset call for one."""
        return scene

    def panel(self, scene: "Scene") -> Any:
        """Returns a `viewer.panel.FeaturePanel`, or None. It is asked if `has_panel`."""

    def has_panel(self, scene: "Scene") -> bool:
        """Whether it has controls for `scene`, as it does if its layer is visible."""
        return any(map(self.owns, scene.visible_layers))

    def owns(self, layer: object) -> bool:
        """Whether a layer is this feature's, which it is if its class is defined in the same folder."""
        return type(layer).__module__.startswith(type(self).__module__.rpartition(".")[0] + ".")

    def check(self, options: OptionSet) -> None:
        """Refuses, before a long read, what the declarations alone cannot."""

    def load(
        self, files: tuple[str, ...], reading: ReadOptions, options: OptionSet, progress: Progress | None
    ) -> Loaded | None:
        """Loads the files, if they are not plain tracks but this feature's own kind of input."""
        return None

    def prefetch(self, tracks: "Tracks", options: OptionSet) -> None:
        """Starts slow work that a first picture of `tracks` will need, while its kernels are compiled."""

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """Returns the options with whatever its own imply for those of the picture."""
        return options

    def offline(self, options: OptionSet, view_file: Path) -> OptionSet:
        """Returns a saved view's options, changed so that they contact no server."""
        return options

    def tile_defaults(self, options: OptionSet) -> OptionSet:
        """Returns the options with defaults on which the tiles of a live wall agree."""
        return options

    def frames_by_data(self, options: OptionSet) -> bool:
        """Whether the view would depend on the fixes even if `view` is given."""
        return False

    def memory(self, options: OptionSet) -> int:
        """Returns the most bytes that its layer takes beside the tracks."""
        return 0

    def self_test(self, gl: "moderngl.Context") -> Iterator[tuple[str, bool]]:
        """Yields what it tests for `gpuflow doctor`, and whether that passed."""
        yield from ()


class FeatureSet:
    """Some features in their order, and all the options that a picture of them has."""

    def __init__(self, features: Iterable[Feature]) -> None:
        self._features = sorted(features, key=lambda feature: feature.order)
        own = (group for feature in self._features for group in feature.options)
        common: list[type[OptionGroup]] = [AnalysisOptions, ViewOptions, StyleOptions, FilterOptions]
        self.picture_groups = (*common, *own)
        """The groups that are keywords of `plot`."""
        self.groups = (*self.picture_groups, ScaleOptions)
        self.declarations = declared(*self.groups)
        by_name = sorted(self, key=lambda feature: type(feature).__name__)
        self.demos = {name: demo for feature in by_name for name, demo in feature.demos.items()}

    def __iter__(self) -> Iterator[Feature]:
        return iter(self._features)

    def check(self, options: OptionSet) -> None:
        """Refuses what it can before a long read."""
        for group in self.groups:
            options[group]
        for feature in self:
            feature.check(options)

    def check_demo(self, name: str) -> None:
        if name not in self.demos:
            raise GpuflowError(f"There is no demo called {name!r}. Choose one of: {', '.join(self.demos)}.")

    def refuse_partitions(self, options: OptionSet) -> None:
        groups = (group for feature in self if feature.needs_memory for group in feature.options)
        if asked := given_flags(options, *groups):
            raise GpuflowError(
                f"{min(asked)} needs all the tracks in memory, not in parts. Give less input, and leave "
                "out --memory and --scheduler."
            )

    def with_paths(self, options: OptionSet, convert: Callable[[str], str]) -> OptionSet:
        """Returns the options with `convert` applied to every path in them."""
        mappers = {name: each.paths for name, each in self.declarations.items() if name in options.given}
        converted = {name: paths(options.given[name], convert) for name, paths in mappers.items() if paths}
        return options.updated(**converted)


def given_flags(options: OptionSet, *groups: type[OptionGroup]) -> list[str]:
    """Returns the flags of those options of `groups` that were given, in the order of their declarations."""
    given = (each for name, each in declared(*groups).items() if name in options.given)
    return [each.flag for each in given if not each.saved_only]
