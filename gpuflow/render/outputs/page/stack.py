"""All that is drawn on one level of a page, from the bottom up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.render.colours import hex_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, drawn_layers
from gpuflow.render.outputs.page.packing import Chunks, Json, packed, to_json
from gpuflow.render.page_parts import Markup, Note, PagePart, Pixels, Tip
from gpuflow.render.renderer import Renderer, outlines_of


@dataclass
class Stack:
    """The parts of a level, packed but for their pixels."""

    chunks: Chunks = field(default_factory=Chunks)
    parts_chunk: int = 0
    pixels: dict[str, tuple[Pixels, Callable[[Drawing], None]]] = field(default_factory=dict)
    """What draws each part that is made of pixels, by a name that it has on every level."""
    notes: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(to_json(self.chunks.texts))


def stack_of(renderer: Renderer, drawing: Drawing, is_flat: bool) -> Stack:
    """Asks each layer for its parts. If `is_flat`, the maps give only pixels, whose size has a bound."""
    stack, height = Stack(), drawing.camera.height
    parts: list[Json] = []
    for number, layer in enumerate(drawn_layers(drawing.scene)):
        flat = [Pixels(can_oversample=False)]
        places = count()
        for part in flat if is_flat and layer.is_map else layer.page_parts(drawing):
            check_cancelled()
            if isinstance(part, Note):
                stack.notes.append(part.text)
            elif isinstance(part, Pixels):
                draw = (
                    partial(part.draw, renderer.resources) if part.draw else partial(_paint, renderer, layer)
                )
                stack.pixels[name := f"{number}.{next(places)}{'f' * (part is flat[0])}"] = part, draw
                parts.append({"kind": "pixels", "name": name})
            elif _shows(part, drawing):
                parts.append(packed(part, height, stack.chunks))
    if outlines := list(_query_outlines(drawing)):
        parts.append(packed(Markup(outlines), height, stack.chunks))
    stack.parts_chunk = stack.chunks.add(to_json(parts).encode())
    return stack


def _shows(part: PagePart, drawing: Drawing) -> bool:
    if isinstance(part, Tip):
        pixels, reach = np.atleast_1d(part.pixels), part.width / 2
        sides = (pixels.real, drawing.camera.width), (pixels.imag, drawing.camera.height)
        return all((along >= -reach).any() and (along <= side + reach).any() for along, side in sides)
    return not isinstance(part, Markup) or bool(part.elements)


def _paint(renderer: Renderer, layer: Layer, drawing: Drawing) -> None:
    painter = renderer.painter(type(layer))
    painter.draw(drawing)
    painter.draw_over(drawing)
    painter.draw_moving(drawing)


def _query_outlines(drawing: Drawing) -> Iterator[str]:
    theme, queries = drawing.theme, () if drawing.scene.style.bare else drawing.scene.filters.queries
    outlines = [drawing.camera.pixels_of(outline) for query in queries for outline in outlines_of(query)]
    if path := "".join("M" + " ".join(drawing.svg_points(outline)) for outline in outlines):
        yield f'<path d="{path}" stroke="{hex_colour(theme.background)}" stroke-width="4" opacity="0.7"/>'
        yield f'<path d="{path}" stroke="{hex_colour(theme.accent)}" stroke-width="1.6"/>'
