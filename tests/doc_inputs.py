"""Tiny files under the names that the docs' commands and examples use."""

import json
from pathlib import Path

import numpy as np
from PIL import Image

from tests.io.formats import samples

START = np.datetime64("2026-03-02T06:00:00")
STREET = [[-8.62 + 0.002 * step, 41.15] for step in range(11)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def trips():
    """Along STREET, both ways, from morning to evening."""
    rows = (
        (trip, f"{START + 1800 * trip + 15 * step}Z", round(x, 5), y + trip * 2e-6, kind, 5 + step)
        for trip, kind in enumerate(["bus", "tram"] * 14)
        for step, (x, y) in enumerate(STREET[:: 1 if trip % 3 else -1])
    )
    return table("trip,time,lon,lat,kind,sog", rows)


def counts():
    density = np.random.default_rng(0).uniform(2, 90, 96)
    rows = (
        ("D1", START + 900 * row, round(each * (60 - 0.6 * each)), round(60 - 0.6 * each))
        for row, each in enumerate(density)
    )
    return table("detector,time,flow,speed", rows)


def room(name, west, east):
    corners = [[west, 41.149], [east, 41.149], [east, 41.151], [west, 41.151], [west, 41.149]]
    return samples.feature("Polygon", [corners], name=name)


def write_roads(path):
    from geopandas import GeoDataFrame
    from shapely import LineString

    GeoDataFrame({"id": [1]}, geometry=[LineString(STREET)], crs=4326).to_file(path)


def write_osm(path):
    import osmium

    with osmium.SimpleWriter(path) as writer:
        for number, place in enumerate(STREET, 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=place))
        nodes = range(1, len(STREET) + 1)
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=nodes, tags={"highway": "primary"}))


def write_video(path):
    from benchmarks.street_video import Street

    Street((240, 136), 5, 10, 3).write(path)


def write_tiles(path):
    from tests.features.basemap.tile_sets import write_mbtiles

    write_mbtiles(path, [(0, 0, 0)])


def write_parquet(path):
    import pyarrow.csv
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.csv.read_csv(pyarrow.py_buffer(trips().encode())), path)


def write_picture(path):
    Image.new("RGB", (91, 61), "grey").save(path)


def content(make):
    def write(path):
        made = make()
        path.write_bytes(made if isinstance(made, bytes) else made.encode())

    return write


PEOPLE = [(person, step, 10 * step, 20 * person + step) for person in (1, 2) for step in range(1, 8)]
BADGES = [("Ada", START + 60 * step, name) for step, name in enumerate(["Hall", "Lab", "Hall"])]
ROOMS = room("Hall", -8.621, -8.61), room("Lab", -8.61, -8.599)
WRITERS = {
    "people.csv": content(lambda: table("id,time,x,y", PEOPLE)),
    "taxis.csv": content(
        lambda: trips().replace("kind", "occupied").replace("bus", "1").replace("tram", "0")
    ),
    "badges.csv": content(lambda: table("track,time,room", BADGES)),
    "counts.csv": content(counts),
    "sites.csv": content(lambda: "detector,lon,lat,bearing\nD1,-8.611,41.15,90\n"),
    "Timeline.json": content(samples.android_timeline),
    "H.txt": content(lambda: "1 0 0\n0 1 0\n0 0 1\n"),
    "roads.gpkg": write_roads,
    "roads.geojson": write_roads,
    ".csv": content(trips),
    ".parquet": write_parquet,
    ".geojson": content(lambda: json.dumps({"type": "FeatureCollection", "features": ROOMS})),
    ".gpx": content(samples.gpx),
    ".fit": content(samples.fit),
    ".zip": content(lambda: samples.zipped({"walk.gpx": samples.gpx()})),
    ".pbf": write_osm,
    ".mbtiles": write_tiles,
    ".mp4": write_video,
    ".png": write_picture,
    ".jpg": write_picture,
}
"""By name, or else by suffix."""


def provide(name):
    """Makes the file, or one in the folder or the pattern, unless an earlier command has."""
    path = Path(name.replace("**", "deep").replace("*", "1") + "1.csv" * name.endswith("/"))
    write = WRITERS.get(path.name) or WRITERS.get(path.suffix)
    if write and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path)
