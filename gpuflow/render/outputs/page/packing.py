"""The parts of a level as JSON, with their arrays in compressed chunks. static/data.js reads them."""

import base64
import json
import re
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Points
from gpuflow.render.colours import hex_colour
from gpuflow.render.outputs.svg import LAYERS_GROUP
from gpuflow.render.page_parts import Arrowheads, GraduatedCurves, Markup, Polylines, Tip, TipTable

STEPS_PER_PIXEL, PATH_STEPS_PER_PIXEL = 8, 3
RANK_STEPS = 16384
"""The steps of a rank in each doubling. Neighbours on an even stream differ little."""
MAX_TEXT = 500
_LONG_POLYLINES = re.compile(r'(<path [^<>]*?(?<= )d=")(M[-0-9., M]{400,})(?=")')

Json = dict[str, Any]


def to_json(value: object) -> str:
    """Returns JSON that is ASCII and has no `<`, so that no text in it can end a script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def cut_short(text: str) -> str:
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 1] + "…"


class Chunks:
    """Compressed bytes, by number. Equal ones are stored once, as are the ends of flows and of their tips."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._numbers: dict[bytes, int] = {}

    def add(self, data: bytes) -> int:
        if data not in self._numbers:
            self._numbers[data] = len(self.texts)
            self.texts.append(to_base64(zlib.compress(data)))
        return self._numbers[data]

    def array(self, values: ArrayLike, as_differences: bool = True, steps: int = 1) -> Json:
        """Stores numbers, in so many `steps` to 1, byte by byte and column by column: like bytes compress.

        With `as_differences`, each is stored as its difference from the one before it, row by row.
        """
        table = np.rint(np.multiply(values, steps)).astype(np.int64)
        table = table if table.ndim == 2 else table[:, None]
        if as_differences:
            table = np.diff(table.ravel(), prepend=0).reshape(table.shape)
        zigzag = np.where(table < 0, -2 * table - 1, 2 * table).T.ravel().astype("<u8")
        size = max(-(-int(zigzag.max(initial=0)).bit_length() // 8), 1)
        planes = zigzag.view(np.uint8).reshape(-1, 8)[:, :size].T
        return {
            "chunk": self.add(planes.tobytes()),
            "shape": table.shape,
            "asDifferences": as_differences,
            "steps": steps,
        }

    def points(self, points: Points, as_differences: bool = True, steps: int = STEPS_PER_PIXEL) -> Json:
        x, y = (self.array(each, as_differences, steps) for each in (points.real, points.imag))
        return {"x": x, "y": y}


def packed(
    part: Markup | GraduatedCurves | Polylines | Arrowheads | Tip | TipTable, height: int, chunks: Chunks
) -> Json:
    """Returns a part of a level that is `height` pixels high. On a page, y counts down."""

    def flipped(pixels: Points) -> Points:
        return np.asarray(np.conj(pixels) + 1j * height)

    def pairs(pixels: Points) -> list[Any]:
        return np.stack([pixels.real, pixels.imag], axis=-1).round(2).tolist()  # type: ignore[no-any-return]

    match part:
        case Markup(elements):
            return {"kind": "markup", "pieces": _pieces("".join([LAYERS_GROUP, *elements, "</g>"]), chunks)}
        case GraduatedCurves():
            controls = flipped(part.controls)
            ends = controls[:, ::3]
            return {
                "kind": "curves",
                "ends": chunks.points(ends),
                "bends": chunks.points(
                    controls[:, 1:3] - (2 * ends + ends[:, ::-1]) / 3, as_differences=False
                ),
                "weights": chunks.array(part.weights),
                "shades": chunks.array(part.shades),
                "sides": chunks.array(part.sides),
                "widths": part.widths.round(2).tolist(),
                "opacities": part.opacities.round(3).tolist(),
                "colours": list(map(hex_colour, part.colours.tolist())),
                "gap": part.gap,
                "blending": part.blending,
            }
        case Polylines(pixels, offsets, colours, widths):
            palette, numbers = np.unique(
                np.rint(255 * colours).astype(np.uint8).ravel().view(">u4"), return_inverse=True
            )
            return {
                "kind": "polylines",
                "points": chunks.points(flipped(pixels), steps=PATH_STEPS_PER_PIXEL),
                "lengths": chunks.array(np.diff(offsets), as_differences=False),
                "palette": [f"#{colour:08x}" for colour in palette.tolist()],
                "colours": chunks.array(numbers, as_differences=False),
                "widths": chunks.array(widths, steps=STEPS_PER_PIXEL),
            }
        case Arrowheads(centres, corners, colours):
            shapes = {"centres": pairs(flipped(centres)), "corners": pairs(corners.conj())}
            return {"kind": "arrowheads", **shapes, "colours": list(map(hex_colour, colours.tolist()))}
        case Tip(pixels, heading, rows, width, is_area):
            points = np.atleast_1d(flipped(pixels))
            text = {"heading": cut_short(heading), "rows": [list(map(cut_short, row)) for row in rows]}
            shape = {
                "points": pairs(points[np.isfinite(points)]),
                "width": float(width),
                "isArea": bool(is_area),
            }
            return {"kind": "tip", **shape, **text}
        case TipTable():
            return {
                "kind": "tipTable",
                "ends": chunks.points(flipped(part.ends)),
                "widths": chunks.array(part.widths, steps=STEPS_PER_PIXEL),
                "sides": chunks.array(part.sides),
                "ranks": chunks.array(np.log2(np.maximum(part.ranks, 1e-3)), steps=RANK_STEPS),
                "forms": part.forms,
                "formOfSegment": chunks.array(part.form_of_segment, as_differences=False),
                "columns": list(map(chunks.array, part.columns)),
            }


def _pieces(markup: str, chunks: Chunks) -> list[Any]:
    """Splits SVG into text and the points of its long paths, such as coasts, which as text are far larger."""
    pieces: list[Any] = _LONG_POLYLINES.split(markup)
    for at in range(2, len(pieces), 3):
        lengths = [line.count(",") for line in pieces[at].split("M")[1:]]
        numbers = np.array(pieces[at].translate(str.maketrans("M,", "  ")).split(), np.float64)
        if len(numbers) == 2 * sum(lengths):
            points = chunks.points(numbers.view(np.complex128), steps=PATH_STEPS_PER_PIXEL)
            pieces[at] = {"points": points, "lengths": chunks.array(lengths, as_differences=False)}
    return pieces
