"""A damaged file gives data or a one-line error that names it, and never a traceback."""

import base64
import io
import json
import os
import random
import warnings

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import gpuflow
from gpuflow import GpuflowError
from gpuflow.compute.observation.observe import observed
from gpuflow.datasets.export import write_tracks
from tests.io.test_store import SAMPLE

ROUNDS = int(os.environ.get("GPUFLOW_MUTATIONS", "16"))
PIECES = [
    *b'" , ; \t | # - . : [ ] ( ) \\ 0 9 e T Z \xff \xc3 \x00'.split(b" "),
    b" ",
    b"\n",
    b"\r",
    b"1e308",
    b"9" * 25,
]


def geoparquet():
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}}
    shapes = shapely.to_wkb(shapely.from_wkt(["LINESTRING (8 41, 9 42)", "POINT Z (1 2 3)"])).tolist()
    table = pa.table({"g": shapes, "trip": ["a", "a"], "n": [1.5, None]}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, stream := io.BytesIO(), compression="none", store_schema=False)
    return stream.getvalue()


SEEDS = {
    "csv": 'id,time,lon,lat,note,n\na,2024-03-04T10:00:00Z,-8.61,41.14,"x,y",1\n'
    "b,2024-03-04T10:00:05Z,-8.62,41.15,,2\na,2024-03-04T10:01:00Z,-8.63,41.16,z,3\n",
    "spreadsheet": "Export\nvehicle;trip;date;time;x;y\nv;1;14.03.2024;10:00;1,5;2,5\n"
    "w;1;15.03.2024;3:09 PM CET;3;4\n",
    "numbers": "# id frame x y\n1 0 2.15 2.65\n1 1 2.14 2.66\n2 1700000000 2.15 2.67\n",
    "polylines": 'TRIP_ID,TIMESTAMP,POLYLINE\n1,1372636858,"[[-8.6,41.1],[-8.7,41.2]]"\n2,1372636900,"[]"\n',
    "wkt": 'id,wkt\na,"SRID=4326;LINESTRING M (8 41 1700000000, 9 42 1700000010)"\nb,"POINT (1 2)"\n',
    "hex": "id,geom\n" + "a,0101000020E610000000000000000020400000000000804440\n" * 2,
    "t-drive": "1,2008-02-02 15:36:08,116.51172,39.92123\n1,2008-02-02 15:46:08,116.51135,39.93883\n",
    "eth": "".join("".join(f"{n:16.7e}" for n in (at, 1, 8, 0, 3, 1, 0, 2)) + "\n" for at in (0, 6)),
    "utf-16": "id\tt\tx\ty\né\t45365.63155\t1\t2\né\t45365.63255\t3\t4\n".encode("utf-16"),
    "geoparquet": geoparquet(),
    "converted": SAMPLE.read_bytes(),
}


def mutated(content, dice):
    for _ in range(dice.choice([1, 1, 2, 4])):
        at, kind = dice.randrange(len(content) + 1), dice.randrange(5)
        if content.startswith(b"PAR1") or kind == 0:  # Parquet with bytes added or lost never gets far.
            content = content[:at] + dice.randbytes(1) + content[at + 1 :]
        elif kind == 1:
            content = content[:at] + content[at + dice.choice([1, 3, 20, 999]) :]
        elif kind == 2:
            content = content[:at] + content[dice.randrange(at + 1) :]
        else:
            content = content[:at] + dice.choice(PIECES) + content[at + kind - 3 :]
    return content


@pytest.mark.parametrize("name", SEEDS)
def test_data_or_a_clear_error(name, write, tmp_path):
    seed = SEEDS[name] if isinstance(SEEDS[name], bytes) else SEEDS[name].encode()
    dice, opened = random.Random(name), 0
    for number in range(ROUNDS):
        path = write(mutated(seed, dice), f"{number}.dat")
        try:
            with warnings.catch_warnings(action="error"):
                tracks = gpuflow.read(path, tz=dice.choice([None, "Europe/Lisbon"]), max_speed=50)
                assert all(len(column.values) == tracks.points for column in tracks.columns.values())
                assert (
                    tracks.offsets[-1] == tracks.points and (tracks.offsets[1:] > tracks.offsets[:-1]).all()
                )
                assert observed(tracks).points == tracks.points
                if number % 5 == 0:
                    write_tracks(tracks, tmp_path / dice.choice(["out.csv", "out.parquet"]))
            opened += 1
        except GpuflowError as error:
            assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
    assert opened


def test_a_damaged_time_zone_in_parquet(write):
    table = pa.table({"x": [1], "y": [2], "time": pa.array([0], pa.timestamp("us", "Europe/Lisbon"))})
    pq.write_table(table, stream := io.BytesIO())
    schema = pq.read_metadata(stream).metadata[b"ARROW:schema"]
    damaged = base64.b64encode(base64.b64decode(schema).replace(b"Lisbon", b"Lisbo\xcb"))
    with pytest.raises(GpuflowError, match="damaged"):
        gpuflow.read(write(stream.getvalue().replace(schema, damaged)))
