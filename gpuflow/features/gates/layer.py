"""Gates as a layer of a Scene."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpuflow.features.gates.gate import Gate, checked_gates, misplaced_note
from gpuflow.features.gates.geometry import LINE_WIDTH, gate_pixels
from gpuflow.features.gates.labels import count_rows, gate_title
from gpuflow.features.gates.options import GateOptions
from gpuflow.features.gates.results import GateResults, gate_results
from gpuflow.render.colours import hex_colour
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.memo import Memo
from gpuflow.render.page_parts import Tip
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.features.gates.overlay import Chart
    from gpuflow.render.overlays.pen import Pen


class GatePainter(Painter):
    def __init__(self, resources: GlResources) -> None:
        super().__init__(resources)
        self.chosen: str | None = None
        """The gate whose chart is shown even if there is no room for all."""
        self.charts: list[Chart] = []
        """The charts of the last overlay, for hovering."""

    def draw_over(self, drawing: Drawing) -> None:
        if lines := [gate.places(drawing.scene.frame) for gate in drawing.scene.layer(GateLayer).gates]:
            theme, ends = drawing.theme, np.concatenate([line[[0, -1]] for line in lines])
            for colour, width in (
                ((*theme.background, 0.8), 2 * LINE_WIDTH),
                ((*theme.text, 1.0), LINE_WIDTH),
            ):
                for each in (Lines.joined(lines, colour, width), Lines.dots(ends, colour, width + 3)):
                    self.resources.lines.draw(each, drawing.camera, drawing.pixel_ratio)

    def overlay(self, pen: "Pen", drawing: Drawing) -> None:
        self.charts = []
        if gates := drawing.content.scene.layer(GateLayer).gates:
            from gpuflow.features.gates.overlay import draw_charts, draw_counts

            if (results := drawing.content.results[GateLayer]) is not None:
                self.charts = draw_charts(pen, drawing, results, self.chosen)
            draw_counts(pen, drawing, gates, results)


@dataclass(frozen=True)
class GateLayer(Layer):
    """The gates of a map of flows. It is there even with none, so that the window can add some."""

    PAINTER = GatePainter
    can_draft = True
    needs_fixes = False
    """A feed is counted each time that its fixes are copied anyway, so gates do not slow a wall down."""

    gates: tuple[Gate, ...] = ()
    interval: float | None = None
    """The seconds for each bar of the charts. None suits that to the tracks."""

    @classmethod
    def of(cls, scene: Scene, options: GateOptions) -> Self:
        gates = checked_gates(Gate.of(name, corners) for name, corners in (options.gates or {}).items())
        if options.gate:
            from gpuflow.features.gates.reader import read_gates

            gates = read_gates(options.gate, scene.frame)
            for gate in gates if scene.dataset.window is None else ():  # A feed may yet get there.
                if note := misplaced_note(gate, scene.frame, scene.tracks.extent):
                    logging.getLogger("gpuflow").warning("%s", note)
        for gate in gates:
            gate.places(scene.frame)
        return cls(gates, options.gate_interval)

    @property
    def slow_key(self) -> object:
        """Counting is quicker than the draft that it would call for."""
        return None

    def prepare(self, job: Preparation) -> GateResults | None:
        """A draft has no counts of its own, since those of a sample would look exact."""
        if not self.gates:
            return None
        scene, dataset = job.scene, job.scene.dataset
        key = self, scene.filters, dataset if dataset.window is None else dataset.tracks
        if job.subset(scene.filters).is_draft:
            return None if job.exact_cache is None else job.exact_cache.memo(GateLayer).peek(key)
        # The history lasts while lenses move and while a feed's copy stays the same.
        kept: Memo[GateResults] = job.history.setdefault(GateLayer, Memo())
        result: GateResults = job.cache.memo(GateLayer).get(
            key, lambda: kept.get(key, lambda: gate_results(scene, self.gates, self.interval))
        )
        return result

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        gates = {gate.name: gate.coordinates for gate in self.gates}
        return {"gates": gates or None, "gate_interval": self.interval and f"{self.interval:f}"}

    def as_vector(self) -> Self:
        return self

    def svg(self, drawing: Drawing) -> Iterator[str]:
        theme, ratio = drawing.theme, drawing.pixel_ratio
        for gate in self.gates:
            points = " ".join(drawing.svg_points(gate_pixels(gate, drawing.scene.frame, drawing.camera)))
            for colour, width in ((theme.background, 2 * LINE_WIDTH), (theme.text, LINE_WIDTH)):
                stroke = f'stroke="{hex_colour(colour)}" stroke-width="{width * ratio:g}"'
                yield f'<polyline points="{points}" {stroke}/>'

    def tips(self, drawing: Drawing) -> Iterator[Tip]:
        results, frame = drawing.content.results[GateLayer], drawing.scene.frame
        for number, gate in enumerate(self.gates):
            rows = count_rows(results.found, number, frame)
            yield Tip(gate_pixels(gate, frame, drawing.camera), gate_title(gate), rows, width=2 * LINE_WIDTH)
