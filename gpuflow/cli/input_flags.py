"""The flags that say how to read tracks. Each is the keyword of the same name in gpuflow.read."""

from typing import Any

INPUT: dict[str, dict[str, Any]] = {
    "id": {"metavar": "COLUMN", "help": "the track's column, by name or number"},
    "time": {
        "metavar": "COLUMN",
        "help": "the time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it",
    },
    "x": {"metavar": "COLUMN", "help": "the column of x or longitude"},
    "y": {"metavar": "COLUMN", "help": "the column of y or latitude"},
    "crs": {"metavar": "CODE", "help": "the coordinate system, such as EPSG:27700"},
    "planar": {"action": "store_true", "help": "positions are on a plane, not on the Earth"},
    "tz": {"metavar": "ZONE", "help": "the zone of times that state none (default UTC)"},
    "fps": {"metavar": "RATE", "type": float, "help": "times are frame numbers, at this rate"},
}
