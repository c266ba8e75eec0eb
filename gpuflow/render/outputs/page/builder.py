"""From a Scene to a page, with as many levels of detail as the limit on its size allows.

The work is a generator that yields the share that is done. It uses OpenGL between yields, and waits there for
another thread to do the rest, so a window stays alive meanwhile.
"""

import logging
import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from gpuflow.compute.cpu.threads import cancellable
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bytes
from gpuflow.model.box import Box
from gpuflow.render.colours import hex_colour
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import drawn_layers
from gpuflow.render.outputs.page import overlay
from gpuflow.render.outputs.page.document import document
from gpuflow.render.outputs.page.images import GUTTER, Tile, drawn_tiles, packed_tile, poster_of
from gpuflow.render.outputs.page.levels import FINEST_ZOOM, MARGIN_PIXELS, Layout, Level
from gpuflow.render.outputs.page.packing import Json, cut_short, to_json
from gpuflow.render.outputs.page.stack import Stack, stack_of
from gpuflow.render.overlays.overlay import SEPARATOR
from gpuflow.render.page_parts import Pixels
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene

MAX_BYTES = 5_000_000
SPARE_BYTES = 16_000
"""Room for what is known only at the end: notes and credits."""
FIRST_SHARE, COARSE_SHARE, BACKDROP_SHARE = 0.6, 0.4, 0.3
"""The shares of the remaining room that the first level, a coarser one and any backdrop may take."""
POSTER_SHARE = 0.08
MAX_DRAWN_PIXELS, MAX_SIDE = 42_000_000, 20_000
MAX_SHARP_SHARE = 0.004
"""The share of a smooth sheet's pixels that may be sharp, as at the edges of a photo."""
OVERZOOM, OVERZOOM_OF_PIXELS = 2.8, 1.5
"""How far one can zoom past the finest level, if its subject is made of lines, and if it is not."""
GROWTH = 2.0
"""A level is at least about so many times as large as the one before it."""

Result = TypeVar("Result")
Steps = Generator[float, None, Result]


class _Sheet(NamedTuple):
    """The pixels of one part of a level."""

    name: str
    level: Level
    data: Json
    is_smooth: bool
    """Whether finer pixels would show no more, as with a photo that is enlarged already."""


def page_steps(renderer: Renderer, scene: Scene, pixels: Bytes) -> Steps[str]:
    """Yields the share that is done, and returns the HTML. It opens like `pixels`, the Scene's picture."""
    with closing(_Builder(renderer, Layout.of(scene, (pixels.shape[1], pixels.shape[0])))) as builder:
        return (yield from builder.build(poster_of(pixels, POSTER_SHARE * MAX_BYTES)))


class _Builder:
    def __init__(self, renderer: Renderer, layout: Layout) -> None:
        self._renderer, self._layout = renderer, layout
        self._target = renderer.gl.framebuffer(renderer.gl.texture((1, 1), 4))
        self._worker, self._is_closed = ThreadPoolExecutor(1, "gpuflow-page"), False
        self._levels: list[Json] = []
        self._sheets: list[_Sheet] = []
        self._notes: list[str] = []
        self._credits: list[str] = []
        self._room, self._done, self._is_cut = 0, 0.0, False
        self._has_pixel_subject = False
        self._stack_size = 0
        """The bytes of the last level that was tried, without its pixels."""

    def close(self) -> None:
        self._is_closed = True
        self._worker.shutdown()

    def build(self, poster: bytes) -> Steps[str]:
        layout, title = self._layout, self._layout.scene.style.title
        overview, *coarse = layout.coarse_levels()
        self._picture = yield from self._drawing(layout.first_view)
        self._renderer.upload(self._picture.content)
        data = self._common_data(overview.box)
        self._room = MAX_BYTES - SPARE_BYTES - len(document(title, data, poster).encode())

        has_counts = yield from self._add_first()
        first_size = self._stack_size
        for level in (overview, *coarse[::-1]):
            self._is_cut |= not (yield from self._add_other(level, COARSE_SHARE))
        self._stack_size = first_size
        for zoom in range(1, FINEST_ZOOM + 1) if has_counts else ():
            self._done = 1 - 0.75 * 0.6 ** (zoom - 1)
            if not (yield from self._add_finer(layout.level(zoom))):
                break

        if self._is_cut:
            self._notes.append(f"Some detail was left out, to keep this page under {MAX_BYTES / 1e6:g} MB.")
        notes, problems = list(dict.fromkeys(self._notes)), SEPARATOR.join(self._renderer.problems)
        for note in notes:
            logging.getLogger("gpuflow").info("The page says: %s", note)
        data |= {
            "levels": self._levels,
            "overzoom": OVERZOOM_OF_PIXELS if self._has_pixel_subject else OVERZOOM,
            "sheets": [sheet.data for sheet in self._sheets],
            "notes": [cut_short(note) for note in (*notes, problems) if note],
            "credits": cut_short(SEPARATOR.join(dict.fromkeys(self._credits))),
        }
        return document(title, data, poster)

    def _common_data(self, reach: Box) -> Json:
        layout, picture = self._layout, self._picture
        theme = {name: getattr(picture.theme, name) for name in ("background", "text", "context", "accent")}
        return {
            "size": layout.first_view.size,
            "extent": layout.extent,
            "theme": {name: hex_colour(colour) for name, colour in theme.items()},
            "gutter": GUTTER,
            "separator": SEPARATOR,
            "footnote": overlay.packed_overlay(self._renderer, picture, layout.first_view.size)["footnote"],
            "movement": overlay.packed_movement(layout, picture),
            "scaleBar": overlay.packed_scale_bar(layout, reach),
        }

    def _add_first(self) -> Steps[bool]:
        """Adds the level of the first view, in the best form that fits. Returns whether it has counts."""
        view = self._layout.first_view
        for level in dict.fromkeys([self._layout.level(0), Level.around(0, view.box.grown(MARGIN_PIXELS))]):
            if (yield from self._add_other(level, FIRST_SHARE)):
                return True
            self._is_cut = True
        if (yield from self._add(view, self._picture, FIRST_SHARE, is_needed=True)):
            return True
        self._notes.append("There are too many flows to give their counts. A coarser grid would have them.")
        if (yield from self._add(view, self._picture, FIRST_SHARE, is_needed=True, is_flat=True)):
            return False
        raise GpuflowError(f"This picture does not fit a page of {MAX_BYTES / 1e6:g} MB. Write it as PNG.")

    def _add_finer(self, level: Level) -> Steps[bool]:
        """Adds a level, or else its middle. Returns whether a yet finer one is worth trying."""
        most_pixels = MAX_DRAWN_PIXELS if self._has_pixel_subject else math.inf
        if max(level.size) > MAX_SIDE or math.prod(level.size) > most_pixels:
            return False
        if GROWTH * self._stack_size < self._room and (yield from self._add_other(level, 1.0)):
            return True
        self._is_cut = True
        if self._stack_size / 4 < self._room:
            yield from self._add_other(self._layout.middle_of(level), 1.0)
        return False

    def _add_other(self, level: Level, share: float) -> Steps[bool]:
        try:
            drawing = yield from self._drawing(level)
        except GpuflowError as error:  # It reaches further than the first view, perhaps past a limit.
            self._notes.append(f"A level of detail is missing: {error.message.partition('. ')[0]}.")
            return False
        if math.prod(level.size) <= MAX_DRAWN_PIXELS:
            self._renderer.upload(drawing.content)
        if level.zoom == 0:
            own, first = drawing.content.results, self._picture.content.results
            layers = {type(layer): layer for layer in drawn_layers(drawing.scene)}
            results = yield from self._wait(
                lambda: {kind: layer.on_scale_of(own[kind], first[kind]) for kind, layer in layers.items()}
            )
            drawing = replace(drawing, content=replace(drawing.content, results=results))
        return (yield from self._add(level, drawing, share))

    def _add(
        self, level: Level, drawing: Drawing, share: float, is_needed: bool = False, is_flat: bool = False
    ) -> Steps[bool]:
        """Adds a level if it fits in a share of the room. If it `is_needed`, its pixels may be blurred."""
        stack = yield from self._wait(partial(stack_of, self._renderer, drawing, is_flat))
        self._stack_size, room = stack.size, share * self._room
        if stack.size > room:
            return False
        labels = overlay.packed_overlay(self._renderer, drawing, self._layout.first_view.size)
        labels["title"] = overlay.packed_title(self._picture if level.zoom == 0 else drawing)
        data: Json = {"zoom": level.zoom, "box": level.box, "parts": stack.parts_chunk, "sheets": {}}
        data |= {"overlay": stack.chunks.add(to_json(labels).encode()), "chunks": stack.chunks.texts}
        used, sheets = len(to_json(data)) + 48 * (1 + len(stack.pixels)), list(self._sheets)
        for name in sorted(stack.pixels, key=lambda name: stack.pixels[name][0].is_backdrop):
            sheet = yield from self._sheet(name, stack, level, drawing, room - used, is_needed)
            if sheet is None:
                return False
            if sheet not in sheets:
                sheets.append(sheet)
                used += len(to_json(sheet.data)) + 1
            data["sheets"][name] = sheets.index(sheet)
        if used > room:
            return False
        self._has_pixel_subject |= any(not part.is_backdrop for part, _ in stack.pixels.values())
        self._levels.append(data)
        self._sheets, self._room, self._done = sheets, self._room - used, self._done + 0.04
        self._notes += stack.notes
        self._credits += [
            each for painter in self._renderer.painters(drawing.scene) for each in painter.credits
        ]
        return True

    def _sheet(
        self, name: str, stack: Stack, level: Level, drawing: Drawing, room: float, is_needed: bool
    ) -> Steps[_Sheet | None]:
        """Returns the finest pixels of a part that fit. A backdrop may get those of a coarser level."""
        part, draw = stack.pixels[name]
        made = [sheet for sheet in self._sheets if sheet.name == name]
        if part.first_view_only and made:
            return made[0]
        if part.first_view_only:
            level, drawing = self._layout.first_view, self._picture
        wider = [sheet for sheet in made if part.is_backdrop and sheet.level.box.contains(level.box)]
        lent = max(wider, key=lambda sheet: sheet.data["scale"], default=None)
        if part.is_backdrop:  # It leaves room for what finer levels need besides their pixels.
            finer = sum(stack.size * GROWTH**step for step in range(1, 1 + FINEST_ZOOM - level.zoom))
            room = max(BACKDROP_SHARE * room, (room - 1.5 * finer) * (level.zoom > 0))
        for density in _densities(part, level, can_blur=is_needed or (part.is_backdrop and lent is None)):
            if lent is not None and (lent.is_smooth or lent.data["scale"] >= density * 2.0**level.zoom):
                break
            data: Json = {"box": level.box, "scale": density * 2.0**level.zoom, "fades": part.fades}
            tiles = yield from self._tiles(
                part, drawn_tiles(drawing, draw, density), room - len(to_json(data))
            )
            if tiles is not None:
                drawn, sharp = sum(tile.drawn for tile in tiles), sum(tile.sharp for tile in tiles)
                data["tiles"] = [tile.stored for tile in tiles]
                return _Sheet(name, level, data, sharp < MAX_SHARP_SHARE * drawn)
            self._is_cut |= density <= 1
        return lent

    def _tiles(
        self, part: Pixels, drawn: Iterator[tuple[int, int, Bytes]], room: float
    ) -> Steps[list[Tile] | None]:
        tiles = []
        for each in drawn:
            if tile := (yield from self._wait(partial(packed_tile, *each, part.is_backdrop))):
                tiles.append(tile)
                if (room := room - len(to_json(tile.stored)) - 1) < 0:
                    return None
        return tiles

    def _drawing(self, level: Level) -> Steps[Drawing]:
        scene, renderer = self._layout.scene_of(level), self._renderer
        with renderer.mapped_buffers(scene):
            content = yield from self._wait(
                partial(renderer.preparer.prepare, scene, level.size, 1.0, self._check)
            )
        return Drawing(scene, content, scene.camera(level.size), self._target)

    def _wait(self, work: Callable[[], Result]) -> Steps[Result]:
        def run() -> Result:
            with cancellable(self._check):
                return work()

        future = self._worker.submit(run)
        try:
            yield self._done
            while wait([future], 0.02).not_done:
                yield self._done
        except BaseException:  # The work must end before the buffers that it reads are unmapped.
            self.close()
            raise
        return future.result()

    def _check(self) -> None:
        if self._is_closed:
            raise CancelledError


def _densities(part: Pixels, level: Level, can_blur: bool) -> list[float]:
    """Returns the pixels to draw for each of a level's, the best first."""
    area = math.prod(level.size)
    if area > MAX_DRAWN_PIXELS:
        return []
    is_fine = part.can_oversample and not part.first_view_only and (level.zoom == 0 or not part.is_backdrop)
    return [2.0] * (is_fine and 4 * area <= MAX_DRAWN_PIXELS) + [1.0] + [0.5, 0.25, 0.125] * can_blur
