"""The flags that say how to read tracks. Each is the keyword of the same name in gpuflow.read."""

from gpuflow.options.flags import SWITCH, Flags

INPUT: Flags = {
    "id": {"metavar": "COLUMN", "help": "the track's column, by name or number"},
    "time": {
        "metavar": "COLUMN",
        "help": "the time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it",
    },
    "x": {"metavar": "COLUMN", "help": "the column of x or longitude"},
    "y": {"metavar": "COLUMN", "help": "the column of y or latitude"},
    "crs": {"metavar": "CODE", "help": "the coordinate system, such as EPSG:27700"},
    "planar": SWITCH | {"help": "positions are on a plane, not on the Earth"},
    "tz": {"metavar": "ZONE", "help": "the zone of times that state none (default UTC)"},
    "fps": {"metavar": "RATE", "type": float, "help": "times are frame numbers, at this rate"},
    "y_down": SWITCH | {"help": "planar y grows downward, as pixels do"},
    "max_gap": {"metavar": "DURATION", "help": "break lines at longer pauses: 90 (seconds), 5m, 2h"},
    "max_speed": {
        "metavar": "SPEED",
        "help": "break lines at faster steps: 40 (metres or planar units a second), 150km/h, 90mph, 30kn",
    },
    "encoding": {"metavar": "NAME", "help": "of text that is not Unicode, such as cp1251 or shift_jis"},
    "table": {"metavar": "NAME", "help": "the sheet of a workbook, or the layer of a GeoPackage"},
}
