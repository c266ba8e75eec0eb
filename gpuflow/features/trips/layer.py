"""Stops and flows between zones as a layer of a Scene. Every map of flows has it, so it loads little."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from gpuflow.errors import GpuflowError
from gpuflow.features.trips.options import TripMapOptions
from gpuflow.render.content import Content, Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.page_parts import Tip
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.features.trips.trip_map import TripMap
    from gpuflow.features.trips.zones import Zones
    from gpuflow.render.overlays.pen import Pen


def trip_map(content: Content | None) -> "TripMap | None":
    return None if content is None else content.results.get(TripLayer)


class TripPainter(Painter):
    def draw_over(self, drawing: Drawing) -> None:
        if (found := trip_map(drawing.content)) is not None:
            for strokes in found.strokes(drawing).values():
                self.resources.lines.draw(strokes.lines(drawing.camera), drawing.camera.plain)

    def overlay(self, pen: "Pen", drawing: Drawing) -> None:
        if (found := trip_map(drawing.content)) is not None:
            from gpuflow.features.trips.legend import draw_flow_legend, draw_stop_legend

            if found.flows is not None:
                draw_flow_legend(pen, drawing, found.flows)
            if found.stops is not None:
                draw_stop_legend(pen, drawing, found.stops)

    def annotate(self, pen: "Pen", drawing: Drawing) -> None:
        if (found := trip_map(drawing.content)) is not None and found.flows is not None:
            from gpuflow.features.trips.legend import draw_zone_names

            draw_zone_names(pen, drawing, found.flows)


@dataclass(frozen=True)
class TripLayer(Layer):
    """What a map of flows shows of its trips. It is there even if that is nothing, for the window."""

    PAINTER = TripPainter
    can_draft = True
    needs_fixes = False
    """A feed's trips are found each time that its fixes are copied anyway, so they do not slow a wall."""

    stops: bool = False
    zones: "Zones | None" = None
    is_counted: bool = field(default=False, compare=False)
    """Whether the window's section wants the trips although none is drawn. That is no step for Undo."""

    @classmethod
    def of(cls, scene: Scene, options: TripMapOptions) -> Self:
        if options.stops and scene.records.period is None:
            raise GpuflowError("Stops need times, and the tracks have none. Name their column with --time.")
        if options.od is None:
            return cls(bool(options.stops))
        from gpuflow.features.trips.zones import Zones

        return cls(bool(options.stops), Zones.read(options.od, options.od_field, scene))

    @property
    def is_highlight(self) -> bool:
        return self.zones is not None

    @property
    def content_key(self) -> object:
        return self, self.is_counted

    @property
    def slow_key(self) -> object:
        """A draft would show nothing more of it."""
        return None

    def prepare(self, job: Preparation) -> "TripMap | None":
        if not (self.stops or self.zones or self.is_counted):
            return None
        from gpuflow.features.trips.trip_map import map_trips

        return map_trips(job, self.stops, self.zones)

    def on_scale_of(self, result: "TripMap | None", other: "TripMap | None") -> "TripMap | None":
        if result is None or result.stops is None or other is None or other.stops is None:
            return result
        return result._replace(stops=result.stops._replace(top=other.stops.top))

    def caption(self, drawing: Drawing, parts: list[str]) -> list[str]:
        found = trip_map(drawing.content)
        return parts if found is None else [*parts, *found.caption(drawing.content)]

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        zones = self.zones
        return {"stops": self.stops or None, "od": zones and zones.source, "od_field": zones and zones.field}

    def as_vector(self) -> Self:
        return self

    def svg(self, drawing: Drawing) -> Iterator[str]:
        if (found := trip_map(drawing.content)) is not None:
            for name, strokes in found.strokes(drawing).items():
                yield from strokes.svg(drawing, name)

    def tips(self, drawing: Drawing) -> Iterator[Tip]:
        if (found := trip_map(drawing.content)) is not None:
            yield from found.tips(drawing)
