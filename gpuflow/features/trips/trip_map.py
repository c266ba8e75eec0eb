"""All that a picture shows of trips: their findings, and the marks made from those."""

from collections.abc import Iterator
from typing import NamedTuple

from gpuflow.features.trips.finder import Findings, find_trips
from gpuflow.features.trips.flow_marks import FlowMarks
from gpuflow.features.trips.matrix import Matrix
from gpuflow.features.trips.stop_marks import StopMarks, mark_stops
from gpuflow.features.trips.strokes import Strokes, flow_scale, flow_strokes, stop_strokes, zone_strokes
from gpuflow.features.trips.zones import Zones
from gpuflow.model.text import pluralize
from gpuflow.model.trips import TripSpans
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content, Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.memo import Memo
from gpuflow.render.page_parts import Tip


class TripMap(NamedTuple):
    found: Findings
    stops: StopMarks | None
    flows: FlowMarks | None

    def strokes(self, drawing: Drawing) -> dict[str, Strokes]:
        """Returns what is drawn, by name, from the bottom up."""
        strokes = {}
        if self.flows is not None:
            strokes["zones"] = zone_strokes(self.flows, drawing)
        if self.stops is not None:
            strokes["stops"] = stop_strokes(self.stops, drawing)
        if self.flows is not None:
            strokes["trips"] = flow_strokes(self.flows, drawing)
        return strokes

    def caption(self, content: Content) -> Iterator[str]:
        if self.flows is not None and content.trip_count != len(self.found.trips):
            yield pluralize(len(self.found.trips), "trip") + " counted" * (content.trip_count is not None)
        if self.stops is not None:
            yield pluralize(len(self.found.stops), "stop")

    def tips(self, drawing: Drawing) -> Iterator[Tip]:
        camera, stops, flows = drawing.camera, self.stops, self.flows
        if flows is not None:
            for zone, shell in flows.zones.shells():
                yield Tip(camera.pixels_of(shell), *flows.zone_tip(zone), is_area=True)
        if stops is not None:
            for disc, (pixel, radius) in enumerate(
                zip(camera.pixels_of(stops.places), stops.radii, strict=True)
            ):
                yield Tip(pixel[None], *stops.tip(disc), width=2 * radius)
        if flows is not None:
            lines, _, widths = flows.shapes(camera, flow_scale(drawing))
            for pair, line, width in zip(flows.pairs, lines, widths, strict=True):
                yield Tip(line, *flows.pair_tip(pair), width=width)


def map_trips(job: Preparation, shows_stops: bool, zones: Zones | None) -> TripMap | None:
    """A draft has only what the exact content has found already, as a sample's numbers would look exact."""
    scene, dataset = job.scene, job.scene.dataset
    key = scene.filters, dataset if dataset.window is None else dataset.tracks
    if job.subset(scene.filters).is_draft:
        found = None if job.exact_cache is None else job.exact_cache.memo(Findings).peek(key)
        if found is None:
            return None
    else:
        # The history lasts while lenses move, and while a feed's copy stays the same.
        kept: Memo[Findings] = job.history.setdefault(Findings, Memo())
        found = job.cache.memo(Findings).get(
            key, lambda: kept.get(key, lambda: find_trips(dataset, scene.filters))
        )
    camera = Camera.fitting(scene.detail, *job.size, scene.lenses)
    marked: Memo[FlowMarks] = job.history.setdefault(FlowMarks, Memo())
    flows = (
        None if zones is None else marked.get((found.trips, zones), lambda: _mark_flows(found.trips, zones))
    )
    return TripMap(found, mark_stops(found, camera, job.pixel_ratio) if shows_stops else None, flows)


def _mark_flows(trips: TripSpans, zones: Zones) -> FlowMarks:
    flows = FlowMarks.of(Matrix.of(trips, zones.plan), zones)
    _ = (
        zones.centres,
        zones.outlines,
        flows.matrix.totals,
    )  # Otherwise the window's thread would work these out.
    return flows
