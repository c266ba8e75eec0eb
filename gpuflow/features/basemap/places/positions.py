"""Positions as people write them, and as the window shows them."""

import math
import re
from typing import NamedTuple

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.tiles import WORLD_UNITS
from gpuflow.model import mercator
from gpuflow.model.crs import WGS84, is_projected
from gpuflow.model.frame import Frame

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_PAIR = re.compile(rf"([-+]?{_NUMBER})\s*[,;/\s]\s*([-+]?{_NUMBER})")
_DECIMAL_COMMAS = re.compile(r"[-+]?\d+,\d+\s*[,;\s]\s*[-+]?\d+,\d+")
_PARTS = r"(\d+(?:\.\d+)?)(?:\s+(\d+(?:\.\d+)?))?(?:\s+(\d+(?:\.\d+)?))?"
_ANGLE_FORMS = (rf"{_PARTS}\s*([nsew])", rf"([nsew])\s*{_PARTS}")
_MARKS = str.maketrans({"\u2212": "-"} | dict.fromkeys("()[]°º'\"\u2032\u2033\u2019\u201d", " "))


class Position(NamedTuple):
    place: complex
    """In fixed-point units."""
    label: str


def position_label(frame: Frame, place: complex, resolution: float) -> str:
    """Returns a place in the input's system, with the digits that `resolution` fixed-point units call for.

    It is empty off the Earth.
    """
    metres = max(resolution, 1e-3) * frame.ground_resolution(place.imag)
    if frame.crs is not None and abs(place.imag) > WORLD_UNITS / 2:
        return ""
    x, y = map(float, frame.from_fixed(place.real, place.imag))
    plane = f"x {_rounded(x, metres)}, y {_rounded(y, metres)}"
    if frame.crs is None:
        return plane
    step = metres / mercator.METRES_PER_DEGREE
    if not is_projected(frame.crs):
        return degrees_label(x, y, step)
    longitude, latitude = map(float, frame.fixed_to_degrees(place.real, place.imag))
    degrees = degrees_label(float(mercator.wrap_longitude(longitude)), latitude, step)
    return f"{plane}  ({degrees})" if math.isfinite(x + y) else degrees


def _rounded(value: float, step: float) -> str:
    return f"{value:z.{max(0, math.ceil(-math.log10(step)))}f}"


def degrees_label(longitude: float, latitude: float, step: float) -> str:
    north, east = _rounded(abs(latitude), step), _rounded(abs(longitude), step)
    return f"{north}° {'S' if latitude < 0 else 'N'}, {east}° {'W' if longitude < 0 else 'E'}"


def parse_position(text: str, frame: Frame) -> list[Position]:
    """Returns the readings of a typed position, the usual one first. There are none if it may be a name.

    Latitude comes first, as web maps copy it, unless letters or the sizes of the numbers say otherwise.
    """
    text = text.lower().translate(_MARKS).strip()
    if _DECIMAL_COMMAS.fullmatch(text):
        text = re.sub(r"(\d+),(\d+)", r"\1.\2", text)
    has_axes = bool(re.fullmatch(r"x.*\d.*y.*\d.*", text))
    pair = _PAIR.fullmatch(re.sub(r"[xy]\s*[=:]?", " ", text).strip() if has_axes else text)
    if pair is None:
        if frame.crs is not None and (angles := _angles(text)):
            return [_in_degrees(frame, *angles)]
        if frame.crs is None:
            raise GpuflowError("These tracks are planar, so they have no towns. Type x, y, such as 12.5, 40.")
        return []
    first, second = float(pair[1]), float(pair[2])
    are_degrees = max(abs(first), abs(second)) <= 360
    if frame.crs is None or (
        frame.crs != WGS84 and is_projected(frame.crs) and (has_axes or not are_degrees)
    ):
        place = complex(*map(float, frame.to_fixed(first, second)))
        if not abs(place) < 4 * WORLD_UNITS:  # This also refuses NaN.
            raise GpuflowError(f"x {first:g}, y {second:g} is too far from the tracks to be shown.")
        return [Position(place, f"x {first:.12g}, y {second:.12g}")]
    orders = [(first, second)] if has_axes else list(dict.fromkeys([(second, first), (first, second)]))
    possible = [(x, y) for x, y in orders if abs(y) <= 90 and abs(x) <= 360]
    return [_in_degrees(frame, *order) for order in possible or orders[:1]]


def _angles(text: str) -> tuple[float, float] | None:
    """Returns the longitude and latitude of two angles that have letters, such as `41 9 0 n, 8.61 w`."""
    for form in _ANGLE_FORMS:
        if match := re.fullmatch(rf"{form}[\s,;]*{form}", text):
            angles = {}
            for groups in (match.groups()[:4], match.groups()[4:]):
                letter = next(each for each in groups if each and each.isalpha())
                parts = [float(each or 0) for each in groups if each != letter]
                if max(parts[1:]) >= 60:
                    raise GpuflowError("Minutes and seconds of a position must be below 60.")
                angle = parts[0] + parts[1] / 60 + parts[2] / 3600
                angles[letter in "ew"] = -angle if letter in "sw" else angle
            if len(angles) < 2:
                raise GpuflowError("A position needs one of N and S, and one of E and W.")
            return angles[True], angles[False]
    return None


def _in_degrees(frame: Frame, longitude: float, latitude: float) -> Position:
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise GpuflowError("This position is off the Earth. Type latitude, longitude, such as 41.15, -8.61.")
    place = complex(*map(float, frame.degrees_to_fixed(longitude, latitude)))
    return Position(place, degrees_label(float(mercator.wrap_longitude(longitude)), latitude, 1.1e-5))
