"""The imaginary office, 32 by 18 metres. Places are x + yj, in metres."""

from typing import NamedTuple

import shapely
from shapely import box

ROOMS = {
    "Studio": box(0, 11, 8, 18),
    "Library": box(8, 11, 14, 18),
    "Finance": box(14, 11, 19, 18),
    "Lab": box(19, 11, 26, 18),
    "Workshop": box(26, 8, 32, 18),
    "West hall": box(0, 8, 15, 11),
    "East hall": box(15, 8, 26, 11),
    "Board": box(0, 0, 7, 8),
    "Archive": box(7, 0, 11, 8),
    "Lobby": box(11, 0, 19, 8),
    "Kitchen": box(19, 0, 26, 8),
    "Lounge": box(26, 0, 32, 8),
}
HALLS = ("West hall", "East hall")


class Door(NamedTuple):
    one: str
    other: str
    middle: complex
    way: complex
    """The direction from `one` into `other`."""
    width_m: float = 1.1


DOORS = (
    Door("West hall", "Studio", 4.2 + 11j, 1j),
    Door("West hall", "Library", 11.5 + 11j, 1j),
    Door("West hall", "Board", 5.4 + 8j, -1j),
    Door("West hall", "Archive", 9 + 8j, -1j),
    Door("West hall", "Lobby", 12.8 + 8j, -1j, 1.6),
    Door("West hall", "East hall", 15 + 9.5j, 1, 1.8),
    Door("East hall", "Finance", 17 + 11j, 1j),
    Door("East hall", "Lab", 20.3 + 11j, 1j),
    Door("East hall", "Lab", 24.6 + 11j, 1j),
    Door("East hall", "Workshop", 26 + 9.5j, 1, 1.4),
    Door("East hall", "Lobby", 17.2 + 8j, -1j, 1.6),
    Door("East hall", "Kitchen", 22 + 8j, -1j),
    Door("Studio", "Library", 8 + 16.4j, 1),
    Door("Kitchen", "Lounge", 26 + 4.2j, 1, 1.6),
    Door("Lounge", "Workshop", 30.4 + 8j, 1j),
)


def _round_table(x: float, y: float, radius: float) -> shapely.Polygon:
    return shapely.Point(x, y).buffer(radius, quad_segs=6)


FURNITURE = (
    *(box(x, y, x + 1.8, y + 0.9) for x in (1.1, 4.7) for y in (13.0, 15.7)),  # the studio's desks
    box(9.4, 14.4, 12.6, 15.0), box(9.4, 17.3, 13.8, 17.8), _round_table(9.6, 12.6, 0.55),
    box(14.3, 13.0, 16.0, 13.9), box(16.4, 15.6, 18.7, 16.5),
    box(21.2, 13.0, 23.8, 14.0), box(21.2, 15.5, 23.8, 16.5), box(19.2, 14.5, 19.9, 17.8),
    box(28.0, 12.0, 29.6, 15.6), box(31.0, 11.0, 31.8, 17.8), box(26.2, 17.0, 29.6, 17.8),
    box(2.2, 1.8, 4.2, 6.0),  # the board's table
    box(7.2, 0.2, 7.8, 6.4), box(10.2, 0.2, 10.8, 6.4),
    box(13.6, 4.2, 16.4, 5.1), box(11.2, 0.8, 12.0, 3.2), box(18.0, 0.8, 18.8, 3.2),
    box(19.2, 0.2, 25.8, 0.9), _round_table(21.2, 4.6, 0.75), _round_table(23.8, 2.8, 0.75),
    box(28.2, 0.3, 31.7, 1.2), box(30.9, 1.2, 31.7, 4.2), _round_table(29.0, 3.0, 0.6),
    box(26.6, 6.9, 28.9, 7.7),
)  # fmt: skip
