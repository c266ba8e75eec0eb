"""Geo-Topo maps: who went through which regions, as a graph, a floor plan, or a mix of both."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.command import VISITS
from gpuflow.features.topology.options import GeoTopoOptions, VisitOptions
from gpuflow.filters.options import TRACKS
from gpuflow.io.options import ReadOptions
from gpuflow.io.plans.region_options import RegionOptions
from gpuflow.model.progress import Progress
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, Loaded, given_flags

if TYPE_CHECKING:
    from gpuflow.datasets.dataset import Dataset
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


def _office(_: OptionSet) -> Loaded:
    from gpuflow.features.topology.demo import simulate_office

    office = simulate_office()
    return Loaded.of(office.tracks, regions=office.rooms, doors=office.doors, furniture=office.furniture)


class TopologyFeature(Feature):
    order = 20
    options = (RegionOptions, VisitOptions, GeoTopoOptions)
    commands = (VISITS,)
    demos: ClassVar = {"office": _office}
    needs_memory = True

    def load(
        self, files: tuple[str, ...], reading: ReadOptions, options: OptionSet, progress: Progress | None
    ) -> Loaded | None:
        from gpuflow.features.topology.log_detection import is_room_log

        plan, room = options[RegionOptions], options[VisitOptions].room
        is_asked_for = room is not None or (options[GeoTopoOptions].map is not None and plan.regions is None)
        if not is_room_log(files, is_asked_for, reading.x is not None):
            return None
        from gpuflow.features.topology.analysis import analyze_visits
        from gpuflow.features.topology.dataset import RoomLogDataset
        from gpuflow.features.topology.room_log import read_room_log
        from gpuflow.io.plans.options import PlanOptions

        analysis = analyze_visits(read_room_log(files[0], room, reading.given), PlanOptions(**plan.values()))
        return Loaded(RoomLogDataset(analysis.tracks, analysis.room_centres, analysis))

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """A visit is mostly a stop, which a selection of trips would leave out."""
        return options.with_defaults(select_by=TRACKS) if "regions" in options.given else options

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.topology.dataset import RoomLogDataset

        dataset, regions = scene.dataset, options[RegionOptions]
        if regions.regions is None and not isinstance(dataset, RoomLogDataset):
            if asked := given_flags(options, *self.options):
                raise GpuflowError(f"{asked[0]} is for a map of regions. Give them with --regions.")
            return scene
        from gpuflow.features.topology.analysis import analyze_visits
        from gpuflow.features.topology.layer import GeoTopoLayer
        from gpuflow.io.plans.options import PlanOptions

        plan = PlanOptions(**regions.values())
        analysis = (
            dataset.analysis
            if isinstance(dataset, RoomLogDataset)
            else analyze_visits(dataset.located(), plan)
        )
        analysis.log_notes(scene.style.title or "The tracks", Path(plan.source).name)
        return scene.with_layers(GeoTopoLayer.of(analysis, options))

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.topology.panel import GeoTopoPanel

        return GeoTopoPanel()


TOPOLOGY = TopologyFeature()
