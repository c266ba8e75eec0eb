"""Traffic: speeds on a road network, and the fundamental diagrams of counted roads."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.command import MATCH, TRAFFIC_COMMAND
from gpuflow.features.traffic.options import DetectorOptions, DiagramOptions, RoadOptions
from gpuflow.io.options import ReadOptions
from gpuflow.model.progress import Progress
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, Loaded, given_flags
from gpuflow.render.options import FilterOptions

if TYPE_CHECKING:
    from gpuflow.datasets.dataset import Dataset
    from gpuflow.features.traffic.data import TrafficData
    from gpuflow.model.tracks import Tracks
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


def _demo(_: OptionSet) -> Loaded:
    from gpuflow.features.traffic.data import TrafficData
    from gpuflow.features.traffic.demo import simulate_traffic

    tracks, roads, detectors, counts, weather = simulate_traffic()
    inputs = OptionSet({"roads": roads, "detectors": detectors, "counts": counts, "conditions": weather})
    # The notes are left out, since they are about files and there are none.
    dataset = _dataset(TrafficData.of(tracks, inputs, ReadOptions()), tracks, [])
    return Loaded(dataset, when="rain", against="dry", focus="road")


class TrafficFeature(Feature):
    order = 30
    options = (RoadOptions, DetectorOptions, DiagramOptions)
    commands = (MATCH, TRAFFIC_COMMAND)
    demos: ClassVar = {"traffic": _demo}
    needs_memory = True

    def load(
        self, files: tuple[str, ...], reading: ReadOptions, options: OptionSet, progress: Progress | None
    ) -> Loaded | None:
        """With no tracks, `files` is the file of counts."""
        if not _is_asked_for(options):
            return None
        from gpuflow.features.traffic.analysis import report_lines
        from gpuflow.features.traffic.data import TrafficData
        from gpuflow.io.reader import read

        asked, tracks, notes = options[DetectorOptions], None, []
        if asked.counts is None or [Path(name).resolve() for name in files] != [Path(asked.counts).resolve()]:
            tracks = read(list(files), **reading.given, progress=progress)
            notes += report_lines({"Tracks": tracks.report})
        elif reading.time is not None:
            options = options.updated(column=[f"time={reading.time}", *asked.column])
        data = TrafficData.of(tracks, options, reading)
        return Loaded(_dataset(data, tracks, [*notes, *data.traffic.notes]))

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """A `versus` that no TimeFilter can hold, such as `dry`, becomes the layer's own second period."""
        from gpuflow.features.traffic.dataset import TrafficDataset
        from gpuflow.model.time_filter import TimeFilter, parse_versus

        versus = options[FilterOptions].versus
        if versus is not None and (isinstance(dataset, TrafficDataset) or _is_asked_for(options)):
            try:
                parse_versus(versus, TimeFilter())
            except GpuflowError:
                return options.updated(versus=None, against=versus)
        return options

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.traffic.dataset import TrafficDataset

        dataset = scene.dataset
        if not isinstance(dataset, TrafficDataset) and not _is_asked_for(options):
            if asked := given_flags(options, *self.options):
                raise GpuflowError(f"{asked[0]} is for traffic. Give --roads or --counts with it.")
            return scene
        if isinstance(dataset, TrafficDataset) and scene.filters.conditions:
            raise GpuflowError("--where does not apply to traffic. Choose its intervals with --when.")
        from gpuflow.features.traffic.data import TrafficData
        from gpuflow.features.traffic.layer import TrafficLayer

        data = (
            dataset.data
            if isinstance(dataset, TrafficDataset)
            else TrafficData.of(dataset.as_read, options, ReadOptions())
        )
        return scene.with_layers(TrafficLayer.of(data, options[DiagramOptions]))

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.traffic.panel import TrafficPanel

        return TrafficPanel()


def _is_asked_for(options: OptionSet) -> bool:
    return options[RoadOptions].roads is not None or options[DetectorOptions].counts is not None


def _dataset(data: "TrafficData", probes: "Tracks | None", notes: list[str]) -> "Dataset":
    from gpuflow.features.traffic.dataset import TrafficDataset

    return TrafficDataset(data.records(notes), data.located, data, _tracks=probes)


TRAFFIC = TrafficFeature()
