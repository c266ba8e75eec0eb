"""Draws a diagram: floors, then roads and nodes, then the tracks' lines, then their markers."""

import math
from typing import Any, NamedTuple

import moderngl
import numpy as np

from gpuflow.features.topology.drawing.markers import DISC, line_markers, marker_rows, node_markers
from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramColours, DiagramStyle
from gpuflow.features.topology.maps.diagram import FLOOR, Diagram
from gpuflow.features.topology.maps.graph import NO_NODE
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.maps.pieces import ARCS, PieceKind
from gpuflow.features.topology.maps.sizes import MAX_BAND_WIDTH
from gpuflow.io.plans.geometry import as_coordinates
from gpuflow.model.arrays import Floats, Ints
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.memo import Memo

_SEGMENTS = dict.fromkeys(PieceKind, 32)
_SEGMENTS |= {PieceKind.CROWD: 96, PieceKind.RING: 72, PieceKind.LINK: 12, PieceKind.TURN: 6}
_SEGMENTS |= dict.fromkeys((PieceKind.BAND_END, PieceKind.PATH, PieceKind.STUB), 1)
_TRACK_KINDS = tuple(kind for kind in PieceKind if kind >= PieceKind.PATH)
_ANCHOR_PIXELS = 2**14
"""Positions are uploaded from an anchor about this near to the camera, so that float32 holds them."""
_NEVER = 1e30
_MAGNIFIED_PITCH = 5.5
"""The pixels between the rings of a magnified node."""
_Circle = tuple[float, float, float]
_NO_CLIP = (0.0, 0.0, 0.0)


class _PieceBatch(NamedTuple):
    instances: moderngl.VertexArray
    emphasis: moderngl.Buffer
    tracks: Ints


def magnifier_of(diagram: Diagram, camera: Camera, style: DiagramStyle) -> tuple[Camera, float] | None:
    """Returns the camera that magnifies the hovered node in place, and the pixel radius that it fills."""
    node, pitch = style.magnified_node, diagram.layout.pitch * camera.scale
    if node == NO_NODE or diagram.graph.is_open[node] or diagram.sizes.is_crowded[node]:
        return None
    radius = (diagram.sizes.radii[node] + 2) * pitch
    wanted = _MAGNIFIED_PITCH * style.pixel_ratio / max(diagram.sizes.ring_pitches[node] * pitch, 1e-9)
    factor = min(max(wanted, 1.4), 0.35 * min(camera.width, camera.height) / radius)
    if factor < 1.1 or not diagram.graph.visits[node]:
        return None
    place = diagram.layout.places[node]
    return camera.zoomed(factor, *camera.to_pixels(place.real, place.imag)), radius * factor


class DiagramPainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl, self._wall_painter = gl, LinePainter(gl)
        self._piece, self._marker, self._floor = (
            load_program(gl, f"topology/{name}.vert", f"topology/{name}.frag")
            for name in ("piece", "mark", "floor")
        )
        self._batches: Memo[dict[PieceKind, _PieceBatch]] = Memo(2)
        self._triangles: Memo[moderngl.VertexArray] = Memo()
        self._walls: Memo[Lines] = Memo()

    def draw_lines(self, marks: DiagramMarks, style: DiagramStyle, camera: Camera) -> None:
        """Draws the graph with its lines, and again in a circle if a node is magnified."""
        self._draw_graph(marks, camera, style, _NO_CLIP)
        if magnifier := magnifier_of(marks.diagram, camera, style):
            (closer, radius), colours, rim_width = magnifier, style.colours, 1.5 * style.pixel_ratio
            place = marks.diagram.layout.places[[style.magnified_node]]
            backing = marker_rows(DISC, place, radius, colours.background, colours.wall, rim_width)
            self._draw_markers(backing, camera, _NO_CLIP)
            self._draw_graph(marks, closer, style, (*camera.to_pixels(place[0].real, place[0].imag), radius))

    def draw_floors(self, diagram: Diagram, camera: Camera, style: DiagramStyle, is_filled: bool) -> None:
        """Draws the opened rooms. Unless `is_filled`, only their outlines cover a background."""
        floors, anchor, colours = diagram.floors, _anchor(camera), style.colours
        if not len(floors.triangles):
            return

        def triangles() -> moderngl.VertexArray:
            corners = diagram.shown(floors.triangle_nodes[:, None], floors.triangles) - anchor
            fills = np.array([colours.floor, colours.furniture, colours.solid])[floors.surfaces]
            is_marked = np.isin(floors.triangle_nodes, list(style.marked_nodes)) & (floors.surfaces == FLOOR)
            fills[is_marked] += 0.16 * (colours.accent - fills[is_marked])
            rows = np.column_stack([as_coordinates(corners.ravel()), fills.repeat(3, axis=0)])
            content = self._gl.buffer(rows.astype(np.float32)), "2f 3f", "position", "rgb"
            return self._gl.vertex_array(self._floor, [content])

        def walls() -> Lines:
            order = np.argsort(-floors.line_surfaces, kind="stable")
            ends = diagram.shown(floors.line_nodes[order, None], floors.lines[order]).ravel()
            plan, surface = diagram.analysis.plan, floors.line_surfaces[order].repeat(2)
            has_walls = len(plan.doors) > 0 and not len(plan.walls)
            rims = np.array([colours.wall if has_walls else colours.solid, colours.furniture, colours.solid])
            widths = np.array([2.0 if has_walls else 1.0, 1.0, 1.0])
            rgba = np.insert(rims, 3, 1.0, axis=1)[surface]
            return Lines(ends, np.arange(0, len(ends) + 1, 2), rgba, widths[surface])

        if is_filled:
            set_uniforms(self._floor, _camera_uniforms(camera))
            mesh = self._triangles.get((diagram, anchor, style.theme, style.marked_nodes), triangles)
            mesh.render(moderngl.TRIANGLES)
        self._wall_painter.draw(self._walls.get((diagram, style.theme), walls), camera, style.pixel_ratio)

    def _draw_graph(self, marks: DiagramMarks, camera: Camera, style: DiagramStyle, clip: _Circle) -> None:
        diagram, anchor = marks.diagram, _anchor(camera)
        key = diagram, anchor, style.theme
        batches = self._batches.get(key, lambda: self._upload(diagram, anchor, style))
        shared = _camera_uniforms(camera) | {"clip_circle": clip, "ground": style.colours.floor}
        shared["now"] = _NEVER if style.seconds is None else style.seconds

        def render(kinds: tuple[PieceKind, ...], is_faint: bool = False) -> None:
            for kind in filter(batches.__contains__, kinds):
                if kind != PieceKind.BANDED_LANE or style.picked or style.hovered_track is not None:
                    own, (instances, _, tracks) = _piece_uniforms(kind, diagram, camera, style), batches[kind]
                    set_uniforms(self._piece, shared | own | {"faint_pass": is_faint})
                    instances.render(moderngl.TRIANGLE_STRIP, 2 * own["segments"] + 2, instances=len(tracks))

        for kind in filter(batches.__contains__, _TRACK_KINDS):
            batches[kind].emphasis.write(style.emphasis(batches[kind].tracks).astype(np.float32))
        render((PieceKind.ROAD,))
        self._draw_markers(node_markers(marks, camera, style), camera, clip)
        render((PieceKind.BAND, PieceKind.BAND_END, PieceKind.CROWD))
        if style.picked or style.seconds is not None:
            render(_TRACK_KINDS, is_faint=True)
        render(_TRACK_KINDS)
        self._draw_markers(line_markers(marks, camera, style), camera, clip)

    def _upload(self, diagram: Diagram, anchor: complex, style: DiagramStyle) -> dict[PieceKind, _PieceBatch]:
        batches = {}
        owners = np.append(diagram.graph.stays.track, 0)  # NO_STAY, as an index, lands on the last
        for kind in map(PieceKind, np.unique(diagram.pieces.kind)):
            pieces = diagram.pieces.take(diagram.pieces.kind == kind)
            tracks, rows = owners[pieces.stay], np.empty((len(pieces), 17), np.float32)
            rows[:, :8] = as_coordinates(pieces.points - anchor).reshape(-1, 8)
            rows[:, 8:12] = np.column_stack([pieces.offset, pieces.angle, pieces.sweep, pieces.pitch])
            rows[:, 12:14] = np.nan_to_num(np.column_stack([pieces.start, pieces.end]), nan=-1.0)
            if kind in _TRACK_KINDS:
                rows[:, 14:] = style.track_colours[tracks]
            else:
                rows[:, 14:] = _ground_colours(kind, pieces.pitch / diagram.layout.pitch, style.colours)
            emphasis = self._gl.buffer(np.zeros(len(pieces), np.float32))
            attributes = "4f 4f 4f 2f 3f/i", "start_points", "end_points", "shape", "times", "rgb"
            content = [(self._gl.buffer(rows), *attributes), (emphasis, "1f/i", "emphasis")]
            batches[kind] = _PieceBatch(self._gl.vertex_array(self._piece, content), emphasis, tracks)
        return batches

    def _draw_markers(self, rows: Floats, camera: Camera, clip: _Circle) -> None:
        if not len(rows):
            return
        rows[:, :2] -= camera.x, camera.y
        content = self._gl.buffer(rows.astype(np.float32)), "4f 3f 4f 4f/i", "pose", "form", "fill", "rim"
        set_uniforms(self._marker, camera.uniforms() | {"clip_circle": clip})
        self._gl.vertex_array(self._marker, [content]).render(moderngl.TRIANGLE_STRIP, 4, instances=len(rows))


def _ground_colours(kind: PieceKind, widths: Floats, colours: DiagramColours) -> Floats:
    """Returns the colours of roads, crowded rings or bands. A broader band stands out more."""
    if kind in (PieceKind.ROAD, PieceKind.CROWD):
        return np.array(colours.floor if kind == PieceKind.ROAD else colours.crowd)
    shares = 0.6 * (widths / MAX_BAND_WIDTH) ** 2
    return np.asarray(colours.crowd + np.outer(shares, np.subtract(colours.text, colours.crowd)))


def _anchor(camera: Camera) -> complex:
    cell = 2.0 ** math.ceil(math.log2(_ANCHOR_PIXELS / camera.scale))
    return complex(round(camera.x / cell), round(camera.y / cell)) * cell


def _camera_uniforms(camera: Camera) -> dict[str, Any]:
    anchor = _anchor(camera)
    return camera.uniforms() | {"anchor": camera.offset_of(anchor.real, anchor.imag)}


def _piece_uniforms(kind: PieceKind, diagram: Diagram, camera: Camera, style: DiagramStyle) -> dict[str, Any]:
    ratio, tracks = style.pixel_ratio, len(diagram.analysis.tracks)
    # A curve's error grows as its size over the square of its number of segments.
    finer = min(max(math.sqrt(diagram.layout.pitch * camera.scale / 8), 0.5), 6) if _SEGMENTS[kind] > 1 else 1
    uniforms = {
        "pixel_ratio": ratio,
        "is_arc": kind in ARCS,
        "segments": round(_SEGMENTS[kind] * finer),
        "fill": 0.58 * style.width,
        "width_range": (0.6 * ratio, 4.5 * ratio * style.width),
        "casing": 1.2 * ratio * (kind == PieceKind.STUB),
        "cap": 0.0,
        "opacity": 1.0,
        "only_picked": kind == PieceKind.BANDED_LANE,
    }
    if kind not in _TRACK_KINDS:
        uniforms |= {"fill": 1.0 if kind == PieceKind.ROAD else 0.94, "width_range": (ratio, _NEVER)}
        if kind == PieceKind.BAND and (style.picked or style.seconds is not None):
            uniforms["opacity"] = 0.45
    elif kind in (PieceKind.PATH, PieceKind.LINK):
        width = (2.0 if tracks <= MAX_NAMED_TRACKS else 1.2) * ratio * style.width
        uniforms["opacity"] = opacity = min(max(12 / math.sqrt(tracks), 0.25), 1.0)
        if kind == PieceKind.PATH or opacity < 1:
            uniforms |= {"width_range": (width, width), "cap": float(opacity == 1)}
    return uniforms
