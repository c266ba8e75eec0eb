"""What holds for every reader: the same walk, whole or cut short, and no traceback for any damage."""

import gzip
import io
import pkgutil
import random
import zipfile

import numpy as np
import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io import formats
from tests.io.formats.samples import LINE, PEDESTRIANS, WALK, WALKS, sample, zipped

MICROS = [t * 10**6 for _, _, t, _ in WALK]
TEXT = [
    name for name in WALKS if not name.endswith((".fit", ".kmz", ".xlsx", ".gpkg", ".zip", ".tar", ".pb"))
]
LOGS = (".nmea", ".jsonl", ".plt", ".rec", ".igc", ".pb")
MUTATIONS = 12
_SPLINTERS = [
    b"",
    b"\0",
    b"\xff",
    b'"',
    b"[",
    b"]",
    b"{}",
    b"[]",
    b"null",
    b"-1",
    b"1e999",
    b",",
    b"\n",
    b"<a>",
]


def positions(tracks):
    return np.column_stack(tracks.frame.from_fixed(tracks.x, tracks.y))


@pytest.mark.parametrize("name", WALKS)
def test_the_content_decides_the_format(name, write):
    tracks = gpuflow.read(write(sample(name), "no ending"))
    assert (len(tracks), tracks.crs, tracks.time.tolist()) == (1, "EPSG:4326", MICROS)
    assert positions(tracks) == pytest.approx(np.array(LINE), abs=2e-7)
    assert not tracks.report.one_line() and not len(tracks.breaks)


def test_a_folder_gives_every_format(write, tmp_path):
    for number, name in enumerate(WALKS):
        write(sample(name), f"{number}/{name}")
    write('{"homography": [[1, 0], [0, 1]]}', "settings.json")
    assert gpuflow.read(tmp_path).points == len(WALKS) * len(WALK)


@pytest.mark.parametrize("name", TEXT)
def test_text_in_utf16_and_gzipped(name, write):
    content = gzip.compress(sample(name).decode().encode("utf-16"))
    assert gpuflow.read(write(content, f"{name}.gz")).time.tolist() == MICROS


@pytest.mark.parametrize(
    ("name", "column", "first"),
    [
        *[(name, "heart_rate", 90) for name in ("walk.gpx", "walk.tcx", "walk.fit", "walk.kml")],
        *[(name, "elevation", 10) for name in ("walk.gpx", "walk.tcx", "walk.fit", "walk.nmea")],
        *[(name, "z", 10) for name in ("walk.kml", "points.kml", "points.geojson", "measured.geojson")],
        *[(name, "height", 10) for name in ("moving.json", "walk.jsonl")],
    ],
)
def test_other_values_become_columns(name, column, first, write):
    values = gpuflow.read(write(sample(name), name)).columns[column].values
    assert values.tolist() == [first + n for n in range(len(WALK))]


@pytest.mark.parametrize(
    "name",
    [
        *["walk.gpx", "walk.tcx", "walk.fit", "walk.kml", "points.kml", "walk.nmea"],
        *["points.geojson", "walk.jsonl", "list.json", "wrapped.json", "walk.plt"],
        *["records.json", "walk.rec", "owntracks.json", "trace.json", "fcd.xml", "walk.igc", "walk.traj"],
        *["vehicles.pb", "vehicles.json"],
    ],
)
def test_a_file_cut_anywhere_keeps_only_true_points(name, write):
    whole, kept = sample(name), []
    for size in range(20, len(whole), len(whole) // 16):
        try:
            tracks = gpuflow.read(write(whole[:size], name))
        except GpuflowError:
            assert not kept
            continue
        kept.append(tracks.points)
        assert positions(tracks) == pytest.approx(np.array(LINE[: tracks.points]), abs=2e-7)
        assert tracks.time.tolist() == MICROS[: tracks.points]
        # A cut between the lines of a log leaves no trace.
        assert "file cut short" in tracks.report.dropped or name.endswith(LOGS)
    assert kept == sorted(kept) and len(set(kept)) >= 4


def mutated(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:  # Or the checksum would stop nearly all.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice(sorted(members))
        return zipped(members | {name: mutated(members[name], rng)})
    content = bytearray(content)
    filled = np.flatnonzero(np.frombuffer(content, np.uint8))
    for _ in range(rng.randint(1, 3)):
        at, size = int(rng.choice(filled)), rng.choice([1, 1, 4, 30])
        if rng.random() < 0.5:
            content[at : at + 1] = bytes([rng.randrange(256)])
        else:
            elsewhere = int(rng.choice(filled))
            content[at : at + size] = rng.choice([*_SPLINTERS, content[elsewhere : elsewhere + 30]])
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


@pytest.mark.parametrize("name", WALKS | PEDESTRIANS)
def test_damage_gives_data_or_a_clear_error(name, write):
    rng = random.Random(name)
    for _ in range(MUTATIONS):
        path = write(mutated(sample(name), rng), name)
        try:
            tracks = gpuflow.read(path)
        except GpuflowError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
        else:
            assert all(len(column.values) == tracks.points for column in tracks.columns.values())


def test_every_module_is_registered():
    registered = [module.__name__.rpartition(".")[2] for module in formats._formats()]
    assert sorted(registered) == sorted(module.name for module in pkgutil.iter_modules(formats.__path__))
    assert registered[-1] == "delimited"
