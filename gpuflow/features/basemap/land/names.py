"""Which towns are named in a picture.

A town is named when the nearest larger town is far enough away in the picture. That depends on the zoom
and the lenses but not on the view's edges, so names stay put while the map is panned.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuflow.features.basemap.land.style import metres_per_pixel, world_box
from gpuflow.features.basemap.land.towns import Town, Towns, spacing, town_radius
from gpuflow.features.basemap.places.positions import degrees_label
from gpuflow.features.basemap.tile_cover import unwarped_view
from gpuflow.features.basemap.tiles import WORLD_UNITS
from gpuflow.model import mercator
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import warp
from gpuflow.render.camera import Camera
from gpuflow.render.overlays.labels import length_label

POPULATIONS, SPACINGS = (3e5, 5e6), (140.0, 45.0)
"""The least `spacing` from a town to a larger one, in overlay units. Great cities are worth some crowding."""
MAJOR_SPACING = 500.0
"""A town with no larger one this near has a stronger name."""
MIN_TOWN_PIXELS = 0.5
"""The least radius of a town that is named. Without it, the world's loneliest villages would be."""
ERROR_METRES = 500.0
"""How far a town's point may be from what people would call its centre."""
MAX_DOT_ERROR, MAX_NAME_ERROR = 6.0, 250.0
"""With a larger error, in overlay units, a town has no dot, and then no name."""
MAX_LANDMARK_METRES = 300_000
_DIRECTIONS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Name(NamedTuple):
    text: str
    place: complex
    has_dot: bool
    is_major: bool


def names_in_view(towns: Towns, frame: Frame, camera: Camera, pixel_ratio: float) -> list[Name]:
    """Returns the names of the towns in a whole picture, from the most populous down."""
    numbers, places = _candidates(towns, frame, camera, pixel_ratio)
    least = _least_spacing(towns, numbers) * pixel_ratio
    metres = metres_per_pixel(frame, camera, places) * pixel_ratio
    to_rival = towns.places(towns.rival[numbers], frame) - places
    to_rival -= WORLD_UNITS * np.rint(to_rival.real / WORLD_UNITS)
    pixels = camera.pixels_of(places)
    room = np.where(numbers == 0, np.inf, spacing(camera.pixels_of(places + to_rival) - pixels))
    is_named = room >= least
    is_named &= town_radius(towns.population[numbers]) >= MIN_TOWN_PIXELS * metres
    is_named &= metres * MAX_NAME_ERROR >= ERROR_METRES
    named: list[int] = []
    for each in np.flatnonzero(is_named).tolist():  # A lens may push a larger town than the rival near.
        if not camera.lenses or (spacing(pixels[named] - pixels[each]) >= least[each]).all():
            named.append(each)
    has_dot = (metres * MAX_DOT_ERROR >= ERROR_METRES).tolist()
    is_major = (room >= MAJOR_SPACING * pixel_ratio).tolist()
    in_view = Box(0, 0, camera.width, camera.height).holds(pixels.real, pixels.imag)
    return [Name(towns[numbers[k]].name, places[k], has_dot[k], is_major[k]) for k in named if in_view[k]]


def _least_spacing(towns: Towns, numbers: Ints) -> Floats:
    return np.asarray(np.interp(np.log1p(towns.population[numbers]), np.log(POPULATIONS), SPACINGS))


def _candidates(towns: Towns, frame: Frame, camera: Camera, pixel_ratio: float) -> tuple[Ints, Points]:
    """Returns the towns in view, or in a lens, that may be far enough from their rivals, and their places."""
    discs = [lens.box for lens in camera.lenses]
    box = Box.union_of([unwarped_view(camera), *discs])
    world = world_box(camera)
    sides = np.clip([box.x0, box.x1], world.x0, world.x1)
    (west, east), (south, north) = frame.fixed_to_degrees(sides, [box.y0, box.y1])
    unit = pixel_ratio * frame.resolution / camera.scale
    most = math.prod(lens.strength for lens in camera.lenses)
    near = np.flatnonzero((towns.isolation * most >= min(SPACINGS) * unit) & (towns.latitude >= south))
    near = near[towns.latitude[near] <= north]
    turns = np.arange(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
    longitude = towns.longitude[near, None] + 360 * turns
    rows, columns = np.nonzero((longitude >= west) & (longitude <= east))
    numbers = near[rows]
    metres = longitude[rows, columns] * mercator.METRES_PER_DEGREE
    x, y = frame.plane_to_fixed(metres, mercator.y_from_latitude(towns.latitude[numbers]))
    places, reach = x + 1j * y, towns.isolation[numbers] / frame.resolution
    needed = _least_spacing(towns, numbers) * unit
    is_possible = towns.isolation[numbers] * _most_magnification(camera, places, 2 * reach) >= needed
    return numbers[is_possible], places[is_possible]


def _most_magnification(camera: Camera, places: Points, reach: Floats) -> Floats:
    """Returns a bound on the magnification within `reach` of each place."""
    most = np.ones(len(places))
    for lens in camera.lenses:
        nearest = np.maximum(np.abs(places - lens.centre) - reach * most, 1e-9)
        most = most * np.clip(lens.radius / nearest, 1, lens.strength)
        places = warp(places, [lens])
    return most


def whereabouts(town: Town, longitude: float, latitude: float) -> str:
    """Returns where a position is as seen from a town, such as `12 km north of Porto`, or else in degrees."""
    turn, start, end = map(math.radians, (longitude - town.longitude, town.latitude, latitude))
    east = math.cos(end) * math.sin(turn)
    north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(turn)
    up = math.sin(start) * math.sin(end) + math.cos(start) * math.cos(end) * math.cos(turn)
    metres = mercator.EARTH_RADIUS * math.atan2(math.hypot(east, north), up)
    if metres > MAX_LANDMARK_METRES:
        return f"Around {degrees_label(float(mercator.wrap_longitude(longitude)), latitude, 0.1)}"
    if metres < 2 * ERROR_METRES:
        return f"Near the centre of {town.name}"
    direction = _DIRECTIONS[round(math.atan2(east, north) / (math.pi / 4)) % 8]
    return f"{length_label(float(f'{max(round(metres, -3), 1000):.2g}'), 'm')} {direction} of {town.name}"
