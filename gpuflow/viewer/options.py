"""The flags of live feeds, walls and kiosks. They are no part of a Scene."""

from gpuflow.options.flags import SWITCH, Flags

FEED: Flags = {
    "follow": SWITCH
    | {
        "help": "go on reading files, folders or - as they grow; mqtt://HOST/TOPIC always does",
    },
    "window": {"metavar": "DURATION", "help": "follow, and keep only the last 15m, say"},
    "stale": {"metavar": "DURATION", "help": "warn after so long without a fix (default 30s)"},
    "keep": {"metavar": "FOLDER", "help": "keep MQTT messages here, so that a restart loses none"},
}
WALL: Flags = {
    "wall": {
        "dest": "tiles",
        "metavar": "COLSxROWS",
        "help": "draw one tile, of --size, of a picture on so many displays",
    },
    "tile": {"metavar": "COL,ROW", "help": "which one; 0,0 is the top left"},
    "bezel": {"metavar": "PIXELS", "help": "hidden between two tiles: 24, or 24x30 across and down"},
}
KIOSK: Flags = {
    "kiosk": {"action": "store_true", "help": "full screen, with a clock and no panel"},
    "monitor": {"metavar": "N", "help": "the kiosk's: 1, 2 ... from the left, or all"},
    "distance": {"metavar": "METRES", "type": float, "help": "size text and widths for viewers so far away"},
    "magnify": {"metavar": "FACTOR", "type": float, "help": "a factor on text and widths"},
    "rotate": {"metavar": "DURATION", "help": "show each of several saved views for so long, in turn"},
    "steer": {
        "metavar": "ADDRESS",
        "help": "mqtt://HOST/TOPIC, through which a window steers the tiles and kiosks that are given it too",
    },
}
