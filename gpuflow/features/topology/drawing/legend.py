"""The legend of a Geo-Topo map: the tracks' colours, the symbols, and notes on how to read it."""

import numpy as np

from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle
from gpuflow.features.topology.maps.lines import banded_ways
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.render.colours import palette_colours
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.themes import Colour

_WIDTH, _ROW_HEIGHT = 236, 17


def draw_legend(pen: Pen, marks: DiagramMarks, style: DiagramStyle) -> None:
    diagram, graph, ids = marks.diagram, marks.diagram.graph, marks.diagram.analysis.tracks.ids
    if not len(graph.stays):
        return
    selected = np.unique(graph.stays.track)
    if len(ids) > MAX_NAMED_TRACKS:
        selected = np.intersect1d(selected, list(style.picked)).astype(np.int64)
    named = selected[:MAX_NAMED_TRACKS].tolist()
    names = [pen.shortened(str(ids[track]), SMALL_SIZE, _WIDTH / min(len(named), 2) - 22) for track in named]
    columns = max(1, int(_WIDTH // (20 + max((pen.measure(name, SMALL_SIZE) for name in names), default=0))))
    rows, notes = max(1, -(-len(names) // columns)), _notes(marks)
    heading = "Paths" if diagram.is_plan else "Inner rings and lanes came first"
    left, top = pen.legend(heading, _WIDTH, _ROW_HEIGHT * (rows + 1 + len(notes)) - 3)
    for place, (track, name) in enumerate(zip(named, names, strict=True)):
        x, y = left + place % columns * _WIDTH / columns, top + place // columns * _ROW_HEIGHT
        pen.box(x, y + 5, x + 12, y + 8.5, 1.0, tuple(style.track_colours[track]), 1.5)
        pen.text(x + 16, y, name, SMALL_SIZE, 0.9)
    if not named:
        for place, hue in enumerate(palette_colours("direction", style.theme)[::16]):
            pen.box(left + 2 * place, top + 4, left + 2 * place + 2, top + 9, 1.0, tuple(hue))
        pen.text(left + 38, top, "like colours start near each other", SMALL_SIZE, 0.72)

    x, y = left, top + rows * _ROW_HEIGHT
    symbols = ["start", "end"]
    if style.meetings and len(marks.meetings.stays):
        symbols.append("meeting")
    if len(banded_ways(graph, diagram.sizes, diagram.layout)):
        symbols.append("passes")
    for name in symbols:
        _draw_symbol(pen, name, x + 5, y + 7, style.colours.wall)
        pen.text(x + 14, y, name, SMALL_SIZE, 0.72)
        x += 25 + pen.measure(name, SMALL_SIZE)
    for row, note in enumerate(notes, 1):
        pen.text(left, y + row * _ROW_HEIGHT, note, SMALL_SIZE, 0.72)


def _notes(marks: DiagramMarks) -> list[str]:
    diagram, stays = marks.diagram, marks.diagram.graph.stays
    notes = [] if diagram.is_plan else ["Lines keep right, and circle anticlockwise"]
    if (diagram.sizes.is_crowded & ~diagram.graph.is_open).any():
        notes.append("A solid ring stands for so many visits")
    if (diagram.graph.is_open[stays.region] & ~diagram.has_path).any():
        notes.append(f"Paths of a sample of {len(np.unique(stays.track[diagram.has_path])):,} tracks")
    return notes


def _draw_symbol(pen: Pen, name: str, x: float, y: float, grey: Colour) -> None:
    if name == "start":
        pen.polygon([(x, y - 5.5), (x + 5.5, y), (x, y + 5.5), (x - 5.5, y)], 0.8)
    elif name == "end":
        pen.disc(x, y, 3.5, 0.8)
    elif name == "meeting":
        pen.disc(x, y, 4.5, 1.0, grey)
        pen.disc(x, y, 2.4)
    else:
        pen.box(x - 5, y - 4, x + 5, y + 4, 1.0, grey)
