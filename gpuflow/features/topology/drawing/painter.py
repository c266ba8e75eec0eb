"""Draws a diagram: floors, then nodes and roads, then lines, then what marks them."""

import math
from typing import Any, NamedTuple

import moderngl
import numpy as np

from gpuflow.features.topology.drawing.markers import DISC, line_markers, marker_rows, node_markers
from gpuflow.features.topology.drawing.style import (
    MAX_NAMED_TRACKS,
    DiagramColours,
    DiagramStyle,
    diagram_colours,
)
from gpuflow.features.topology.geometry import as_coordinates
from gpuflow.features.topology.maps.diagram import Diagram
from gpuflow.features.topology.maps.floors import FLOOR
from gpuflow.features.topology.maps.graph import NO_NODE
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.maps.pieces import ARCS, PieceKind
from gpuflow.features.topology.maps.sizes import MAX_BAND_WIDTH
from gpuflow.model.arrays import Floats, Ints
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.memo import Memo

_SEGMENTS = dict.fromkeys(PieceKind, 32) | {
    PieceKind.CROWD: 96,
    PieceKind.RING: 72,
    PieceKind.LINK: 12,
    PieceKind.TURN: 6,
}
_SEGMENTS |= dict.fromkeys((PieceKind.BAND_END, PieceKind.PATH, PieceKind.STUB), 1)
_TRACK_KINDS = tuple(kind for kind in PieceKind if kind >= PieceKind.PATH)
_ANCHOR_PIXELS = 2**14
"""Positions are uploaded from an anchor about this near to the camera, so that float32 holds them."""
_NEVER = 1e30
_MAGNIFIED_PITCH = 5.5
"""Pixels between the rings of an enlarged node."""


class _PieceBatch(NamedTuple):
    instances: moderngl.VertexArray
    emphasis: moderngl.Buffer
    tracks: Ints


def magnifier_of(diagram: Diagram, camera: Camera, look: DiagramStyle) -> tuple[Camera, float] | None:
    """The camera that enlarges the hovered node where it stands, and the radius in pixels that it fills."""
    node, pitch = look.enlarged, diagram.layout.pitch * camera.scale
    if node == NO_NODE or diagram.graph.is_open[node] or diagram.sizes.is_crowded[node]:
        return None
    radius = (diagram.sizes.radii[node] + 2) * pitch
    wanted = _MAGNIFIED_PITCH * look.pixel_ratio / max(diagram.sizes.ring_pitches[node] * pitch, 1e-9)
    factor = min(max(wanted, 1.4), 0.35 * min(camera.width, camera.height) / radius)
    if factor < 1.1 or not diagram.graph.visits[node]:
        return None
    place = diagram.layout.places[node]
    return camera.zoomed(factor, *camera.to_pixels(place.real, place.imag)), radius * factor


class DiagramPainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl, self._wall_painter = gl, LinePainter(gl)
        self._piece, self._mark, self._floor = (
            load_program(gl, f"topology/{name}.vert", f"topology/{name}.frag")
            for name in ("piece", "mark", "floor")
        )
        self._batches: Memo[dict[PieceKind, _PieceBatch]] = Memo(2)
        self._triangles: Memo[moderngl.VertexArray] = Memo()
        self._walls: Memo[Lines] = Memo()

    def draw_lines(self, marks: DiagramMarks, colours: Floats, look: DiagramStyle, camera: Camera) -> None:
        """Into the target in use, with premultiplied blending. `colours` has a row for each track."""
        diagram, inks = marks.diagram, diagram_colours(look.theme)
        self._draw_graph(marks, colours, camera, look, (0.0, 0.0, 0.0))
        if loupe := magnifier_of(diagram, camera, look):
            (closer, radius), place = loupe, diagram.layout.places[[look.enlarged]]
            backing = marker_rows(DISC, place, radius, inks.background, inks.wall, 1.5 * look.pixel_ratio)
            self._stamp(backing, camera, (0.0, 0.0, 0.0))
            self._draw_graph(
                marks, colours, closer, look, (*camera.to_pixels(place[0].real, place[0].imag), radius)
            )

    def draw_floors(self, diagram: Diagram, camera: Camera, look: DiagramStyle, is_filled: bool) -> None:
        """Over a background, only their outlines should be drawn."""
        floors, anchor, inks = diagram.floors, _anchor(camera), diagram_colours(look.theme)
        if not len(floors.triangles):
            return

        def triangles() -> moderngl.VertexArray:
            corners = diagram.shown(floors.triangle_nodes[:, None], floors.triangles) - anchor
            fills = np.array([inks.floor, inks.furniture, inks.solid])[floors.surfaces]
            is_marked = np.isin(floors.triangle_nodes, list(look.marked)) & (floors.surfaces == FLOOR)
            fills[is_marked] += 0.16 * (inks.accent - fills[is_marked])
            rows = np.column_stack([as_coordinates(corners.ravel()), fills.repeat(3, axis=0)])
            content = self._gl.buffer(rows.astype(np.float32)), "2f 3f", "position", "ink"
            return self._gl.vertex_array(self._floor, [content])

        def walls() -> Lines:
            order = np.argsort(-floors.line_surfaces, kind="stable")
            ends = diagram.shown(floors.line_nodes[order, None], floors.lines[order]).ravel()
            plan, surface = diagram.analysis.plan, floors.line_surfaces[order].repeat(2)
            has_walls = len(plan.doors) > 0 and not len(plan.walls)
            rims = np.array([inks.wall if has_walls else inks.solid, inks.furniture, inks.solid])
            widths = np.array([2.0 if has_walls else 1.0, 1.0, 1.0])
            return Lines(
                ends,
                np.arange(0, len(ends) + 1, 2),
                np.insert(rims, 3, 1.0, axis=1)[surface],
                widths[surface],
            )

        if is_filled:
            set_uniforms(self._floor, _uniforms(camera))
            self._triangles.get((diagram, anchor, look.theme, look.marked), triangles).render(
                moderngl.TRIANGLES
            )
        self._wall_painter.draw(self._walls.get((diagram, look.theme), walls), camera, look.pixel_ratio)

    def _draw_graph(
        self,
        marks: DiagramMarks,
        colours: Floats,
        camera: Camera,
        look: DiagramStyle,
        loupe: tuple[float, float, float],
    ) -> None:
        diagram, anchor = marks.diagram, _anchor(camera)
        batches = self._batches.get(
            (diagram, anchor, look.theme), lambda: self._upload(diagram, colours, anchor, look)
        )
        shared = _uniforms(camera) | {"loupe": loupe, "ground": diagram_colours(look.theme).floor}
        shared["now"] = _NEVER if look.seconds is None else look.seconds

        def render(kinds: tuple[PieceKind, ...], is_faint: bool = False) -> None:
            for kind in filter(batches.__contains__, kinds):
                if kind != PieceKind.BANDED_LANE or look.picked or look.hovered is not None:
                    style = _style(kind, diagram, camera, look)
                    set_uniforms(self._piece, shared | style | {"faint_pass": is_faint})
                    batch = batches[kind]
                    batch.instances.render(
                        moderngl.TRIANGLE_STRIP, 2 * style["segments"] + 2, instances=len(batch.tracks)
                    )

        for kind in filter(batches.__contains__, _TRACK_KINDS):
            batches[kind].emphasis.write(look.emphasis(batches[kind].tracks).astype(np.float32))
        render((PieceKind.ROAD,))
        self._stamp(node_markers(marks, camera, look), camera, loupe)
        render((PieceKind.BAND, PieceKind.BAND_END, PieceKind.CROWD))
        if look.picked or look.seconds is not None:
            render(_TRACK_KINDS, is_faint=True)
        render(_TRACK_KINDS)
        self._stamp(line_markers(marks, colours, camera, look), camera, loupe)

    def _upload(
        self, diagram: Diagram, colours: Floats, anchor: complex, look: DiagramStyle
    ) -> dict[PieceKind, _PieceBatch]:
        inks, batches = diagram_colours(look.theme), {}
        owners = np.append(diagram.graph.stays.track, 0)  # NO_STAY, as an index, lands on the last
        for kind in map(PieceKind, np.unique(diagram.pieces.kind)):
            pieces = diagram.pieces.take(diagram.pieces.kind == kind)
            tracks, rows = owners[pieces.stay], np.empty((len(pieces), 17), np.float32)
            rows[:, :8] = as_coordinates(pieces.points - anchor).reshape(-1, 8)
            rows[:, 8:12] = np.column_stack([pieces.offset, pieces.angle, pieces.sweep, pieces.pitch])
            rows[:, 12:14] = np.nan_to_num(np.column_stack([pieces.start, pieces.end]), nan=-1.0)
            rows[:, 14:] = (
                colours[tracks]
                if kind in _TRACK_KINDS
                else _ground_colours(kind, pieces.pitch / diagram.layout.pitch, inks)
            )
            emphasis = self._gl.buffer(np.zeros(len(pieces), np.float32))
            content = [
                (
                    self._gl.buffer(rows),
                    "4f 4f 4f 2f 3f/i",
                    "start_points",
                    "end_points",
                    "shape",
                    "times",
                    "ink",
                ),
                (emphasis, "1f/i", "emphasis"),
            ]
            batches[kind] = _PieceBatch(self._gl.vertex_array(self._piece, content), emphasis, tracks)
        return batches

    def _stamp(self, rows: Floats, camera: Camera, loupe: tuple[float, float, float]) -> None:
        if not len(rows):
            return
        rows[:, :2] -= camera.x, camera.y
        buffer = self._gl.buffer(rows.astype(np.float32))
        instances = self._gl.vertex_array(
            self._mark, [(buffer, "4f 3f 4f 4f/i", "pose", "form", "fill", "rim")]
        )
        set_uniforms(self._mark, camera.uniforms() | {"loupe": loupe})
        instances.render(moderngl.TRIANGLE_STRIP, 4, instances=len(rows))


def _ground_colours(kind: PieceKind, widths: Floats, inks: DiagramColours) -> Floats:
    """A broader band stands out more."""
    if kind in (PieceKind.ROAD, PieceKind.CROWD):
        return np.array(inks.floor if kind == PieceKind.ROAD else inks.crowd)
    return np.asarray(
        inks.crowd + np.outer(0.6 * (widths / MAX_BAND_WIDTH) ** 2, np.subtract(inks.text, inks.crowd))
    )


def _anchor(camera: Camera) -> complex:
    cell = 2.0 ** math.ceil(math.log2(_ANCHOR_PIXELS / camera.scale))
    return complex(round(camera.x / cell), round(camera.y / cell)) * cell


def _uniforms(camera: Camera) -> dict[str, Any]:
    anchor = _anchor(camera)
    return camera.uniforms() | {"anchor": camera.offset_of(anchor.real, anchor.imag)}


def _style(kind: PieceKind, diagram: Diagram, camera: Camera, look: DiagramStyle) -> dict[str, Any]:
    ratio, tracks = look.pixel_ratio, len(diagram.analysis.tracks)
    # A curve's error grows as its size over the square of its number of segments.
    finer = min(max(math.sqrt(diagram.layout.pitch * camera.scale / 8), 0.5), 6) if _SEGMENTS[kind] > 1 else 1
    style = {
        "pixel_ratio": ratio,
        "is_arc": kind in ARCS,
        "segments": round(_SEGMENTS[kind] * finer),
        "fill": 0.58 * look.width,
        "width_range": (0.6 * ratio, 4.5 * ratio * look.width),
        "casing": 1.2 * ratio * (kind == PieceKind.STUB),
        "cap": 0.0,
        "opacity": 1.0,
        "only_picked": kind == PieceKind.BANDED_LANE,
    }
    if kind not in _TRACK_KINDS:
        style |= {"fill": 1.0 if kind == PieceKind.ROAD else 0.94, "width_range": (ratio, _NEVER)}
        if kind == PieceKind.BAND and (look.picked or look.seconds is not None):
            style["opacity"] = 0.45
    elif kind in (PieceKind.PATH, PieceKind.LINK):
        width = (2.0 if tracks <= MAX_NAMED_TRACKS else 1.2) * ratio * look.width
        style["opacity"] = opacity = min(max(12 / math.sqrt(tracks), 0.25), 1.0)
        if kind == PieceKind.PATH or opacity < 1:
            style |= {"width_range": (width, width), "cap": float(opacity == 1)}
    return style
