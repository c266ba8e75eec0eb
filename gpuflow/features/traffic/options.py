"""The flags of roads, detectors and periods. Nothing heavy is imported here."""

from gpuflow.options.flags import SWITCH, Flags

ROADS: Flags = {
    "roads": {
        "metavar": "FILE",
        "help": "the road network: GeoJSON, GeoPackage, Shapefile, .osm or .osm.pbf",
    },
}
ROAD_FILE: Flags = {
    "road_id": {"metavar": "FIELD", "help": "the field that names each road (default id)"},
    "road_table": {"metavar": "NAME", "help": "the roads' layer in a GeoPackage"},
    "road_direction": {"metavar": "RULE", "help": "auto (default), drawn (each line one-way) or both"},
}
MATCHING: Flags = {
    "gps_error": {
        "metavar": "METRES",
        "type": float,
        "help": "a fix's usual error on each axis (default 10)",
    },
}
DETECTORS: Flags = {
    "counts": {
        "metavar": "FILE",
        "help": "a table of detector, time, and count or flow; perhaps speed or occupancy",
    },
    "detectors": {
        "metavar": "FILE",
        "help": "a table of each detector's position; perhaps bearing and lanes",
    },
    "conditions": {"metavar": "FILE", "help": "a table of times and outside conditions, such as rain_mm"},
    "column": {"metavar": "ROLE=NAME", "action": "append", "help": "such as count=Total; may be repeated"},
    "interval": {"metavar": "MINUTES", "help": "such as 5 or 1h (default 15, or that of longer counts)"},
    "raw_counts": SWITCH | {"help": "leave out the Hampel and Tukey filters"},
    "vehicle_length": {
        "metavar": "METRES",
        "type": float,
        "help": "with the loop's, for occupancy (default 6.5)",
    },
}
STUDY: Flags = {
    "when": {"metavar": "PERIOD", "help": "such as peak, rain, mon-fri,7-10h or 'temperature_c<0'"},
    "map_versus": SWITCH | {"help": "the map shows the period of --versus"},
    "road": {"metavar": "NAME", "help": "whose diagrams to show: a detector, a road's id or a street"},
    "neighbours": {"metavar": "N", "type": int, "help": "add the N nearest counted roads"},
    "focus": {"metavar": "NAME", "help": "the window's first view: city, road or zone"},
    "band": {
        "metavar": "SHARE",
        "type": float,
        "help": "of the points on each side of a curve (default 0.8)",
    },
}
TRAFFIC = ROADS | ROAD_FILE | MATCHING | DETECTORS | STUDY
