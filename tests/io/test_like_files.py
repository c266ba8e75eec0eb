"""Folders of like files are parsed together, and must give what reading them file by file does."""

import os
import random
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.datasets.partitioned import ingest
from gpuflow.io import reader
from gpuflow.io.batches import parsing
from gpuflow.io.repeats import probes_of
from gpuflow.model.fixes import Fixes
from tests.io.walkers import as_text, walkers

ROUNDS = int(os.environ.get("GPUFLOW_FOLDERS", "3"))
PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
LAYOUTS = {
    "ids": ("id,time,lon,lat,speed,mode\n", "{id},{t:%FT%TZ},{x},{y},{number},{word}"),
    "no ids": ("time,lat,lon,trkseg\n", "{seconds},{y},{x},{part}"),
    "trips": ("vehicle_id,trip_id,time,lon,lat\n", "{id},{part},{t:%F %T},{x},{y}"),
    "t-drive": ("", "{file},{t:%F %T},{x},{y}"),
    "cabspotting": ("", "{y} {x} {part} {seconds}"),
    "day first": ("Log {file}\nid;date;time;lon;lat\n", "{id};{t:%d/%m/%Y};{t:%T};{x};{y}"),
    "frames": ("frame,id,x,y,note\n", '{row},{mover},{x},{y},"{word}, {number}"'),
    "clocks": ("time,lon,lat\n", "{t:%T},{x},{y}"),
    "logger": ("time,lat,ns,lon,ew,status\n", "{seconds},{y},S,{x},W,{status}"),
    "sequence": ("sequence,lon,lat\n", "{shuffled},{x},{y}"),
    "plt": (PLT, "{y},{x},{is_new},{number},{days:.10f},{t:%F},{t:%T}"),
}
CELL_FAULTS = {
    "ids that count rows": lambda cells: {"id": cells["row"], "mover": cells["row"]},
    "no ids": lambda _: {"id": "", "mover": ""},
    "some ids missing": lambda cells: {"id": ""} if cells["row"] == 1 else {},
    "several movers": lambda cells: {"id": f"m{cells['row'] % 3}"},
    "milliseconds": lambda cells: {"seconds": cells["seconds"] * 1000},
    "relative times": lambda cells: {"seconds": cells["row"]},
    "a position missing": lambda cells: {"x": ""} if cells["row"] == 2 else {},
    "no positions": lambda _: {"x": "", "y": ""},
    "a word for a position": lambda cells: {"y": "?"} if cells["row"] == 0 else {},
    "an empty column": lambda _: {"number": "", "part": ""},
    "words for numbers": lambda _: {"number": "NA"},
    "numbers for words": lambda cells: {"word": f"{9 - cells['row']}.50"},
    "accents": lambda _: {"word": "vélo", "status": "libéré"},
}
TEXT_FAULTS = {
    "empty": lambda _: b"",
    "cut": lambda text: text[: len(text) * 9 // 10],
    "cut in the last value": lambda text: text.rstrip()[:-5],
    "no last line end": bytes.rstrip,
    "one line": lambda text: text.partition(b"\n")[0] + b"\n",
    "windows": lambda text: text.replace(b"\n", b"\r\n"),
    "a lone return": lambda text: b"\r".join(text.rsplit(b"\n", 2)),
    "blank lines": lambda text: b"\n\n".join(text.rsplit(b"\n", 3)),
    "twice": lambda text: text * 2,
    "a comment": lambda text: text + b"# the end\n",
    "totals": lambda text: text + b"Total" + b"," * text.splitlines()[-1].count(b",") + b"\n",
    "a longer row": lambda text: text[:-1] + b",\n",
    "a mark": lambda text: b"\xef\xbb\xbf" + text,
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "a code page": lambda text: text.replace(b"bus", b"v\xe9lo"),
    "spaces before quotes": lambda text: text.replace(b',"', b', "'),
    "swapped names": lambda text: text.replace(b"lon,lat", b"lat,lon").replace(b"x,y", b"y,x"),
    "another datum": lambda text: text.replace(b"WGS 84", b"WGS 72"),
}


def log(layout, file, dice, fault=None, month_first=False):
    header, row = LAYOUTS[layout]
    start = 1_711_925_990 + 86_400 * dice.randrange(1, 28) + dice.choice([0, 0, 30_000 + 100 * file])
    x, y, lines = 116 + dice.random(), 39 + dice.random(), []
    for at in range(dice.choice([1, 2, 5, 30, 30, 30, 30])):
        seconds = start + 5 * at
        cells = {
            "file": file,
            "id": f"v{file % 7}",
            "mover": at % 2,
            "row": at,
            "part": at // 16,
            "x": f"{x + at / 1e4:.6f}",
            "y": f"{y + at / 2e4:.6f}",
            "is_new": int(at == 9),
            "seconds": seconds,
            "t": datetime.fromtimestamp(seconds, UTC),
            "days": seconds / 86_400 + 25_569,
            "number": dice.choice([3, 4, 4.5]),
            "word": dice.choice(["bus", "car"]),
        }
        cells |= {"status": "V" if at % 9 == 3 else "A", "shuffled": at ^ 1}
        cells |= CELL_FAULTS.get(fault, lambda _: {})(cells)
        lines.append((row.replace("%d/%m", "%m/%d") if month_first else row).format(**cells) + "\n")
    return TEXT_FAULTS.get(fault, bytes)((header.format(file=file) + "".join(lines)).encode())


def write_folder(folder, layout, dice, faults, files=24):
    folder.mkdir()
    for file, fault in enumerate(dice.sample([*faults, *[None] * (files - len(faults))], files)):
        own = dice.choice(["ids", "no ids", "t-drive"]) if fault == "another layout" else layout
        text = log(own, file, dice, fault, fault == "month first")
        (folder / f"{file:02}.{'plt' if own == 'plt' else 'csv'}").write_bytes(text)
    return folder


def outcome(source, **flags):
    try:
        tracks = gpuflow.read(source, **flags)
    except GpuflowError as error:
        return str(error)
    arrays = tracks.x, tracks.y, tracks.time, tracks.offsets, tracks.breaks
    columns = [
        (
            name,
            each.values.dtype,
            repr(each.values.tolist()),
            None if each.labels is None else list(each.labels),
        )
        for name, each in tracks.columns.items()
    ]
    report = tracks.report.columns, tracks.report.lines()
    return report, tracks.ids.tolist(), [each if each is None else each.tolist() for each in arrays], columns


@pytest.fixture
def file_by_file(monkeypatch):
    def read(source, **flags):
        with monkeypatch.context() as patch:
            plain = reader.parse_files
            patch.setattr(reader, "parse_files", lambda *given: plain(*given, parsing.parse_file))
            return outcome(source, **flags)

    return read


@pytest.fixture
def read_alone(monkeypatch):
    """Lists the files that the loop reads by themselves."""
    names, plain = [], parsing.parse_alone
    monkeypatch.setattr(
        parsing, "parse_alone", lambda entry, *more: names.append(entry.file.name) or plain(entry, *more)
    )
    return names


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_result_is_that_of_reading_file_by_file(layout, tmp_path, file_by_file, monkeypatch):
    dice, faults = random.Random(layout), [*CELL_FAULTS, *TEXT_FAULTS, "another layout", "month first"]
    for number in range(ROUNDS):
        chosen = dice.sample(faults, dice.choice([1, 4, 8]))
        folder = write_folder(tmp_path / str(number), layout, dice, chosen + chosen[:1], files=16)
        monkeypatch.setattr(parsing, "WINDOW_BYTES", dice.choice([10_000, 1 << 20]))
        flags = dice.choice([{}, {}, {}, {"tz": "Europe/Lisbon"}, {"id": "none"}, {"time": "none"}])
        assert outcome(folder, **flags) == file_by_file(folder, **flags), (number, chosen, flags)


@pytest.mark.parametrize("layout", sorted(set(LAYOUTS) - {"clocks", "sequence"}))
def test_only_the_first_files_and_an_odd_one_are_read_alone(layout, tmp_path, read_alone):
    folder = write_folder(tmp_path / "logs", layout, dice := random.Random(1), [])
    odd = sorted(folder.iterdir())[12]
    odd.write_bytes(log(layout, 12, dice, "a comment"))
    assert len(gpuflow.read(folder).columns["source"].labels) == 24
    # Files whose dates are unsettled are gone through twice.
    assert odd.name in read_alone and len(set(read_alone)) <= (7 if layout == "day first" else 3)


def test_one_file_does_not_change_what_its_neighbours_statuses_mean(tmp_path, file_by_file):
    folder = write_folder(tmp_path / "logs", "logger", dice := random.Random(4), [])
    (folder / "12.csv").write_bytes(log("logger", 12, dice, "accents"))
    assert outcome(folder) == file_by_file(folder) and gpuflow.read(folder).report.dropped


def test_the_first_file_settles_the_columns_in_partitions_too(tmp_path, monkeypatch):
    """The last file is too short to show its own columns."""
    rows = as_text(walkers(0), ["frame", "id", "x", "y"]).splitlines(keepends=True)
    for file, text in enumerate([rows, rows, rows[:3]]):
        (tmp_path / f"{file}.txt").write_text("".join(text))
    with pytest.raises(GpuflowError, match="no header"):
        gpuflow.read(tmp_path / "2.txt", planar=True)
    monkeypatch.setattr(ingest, "MAX_BYTES_PER_BATCH", 1)
    scanned = gpuflow.scan(tmp_path, planar=True).overview_as_read
    assert scanned.points == gpuflow.read(tmp_path, planar=True).points == 2 * len(rows) + 3


def test_a_byte_order_mark_is_no_part_of_an_id(tmp_path):
    for file in range(6):
        (tmp_path / f"{file}.txt").write_text(f"7,2008-02-02 15:36:0{file},116.51172,39.92123\n", "utf-8-sig")
    assert gpuflow.read(tmp_path).ids.tolist() == ["7"]


def test_the_first_bad_file_is_named(tmp_path):
    folder = write_folder(tmp_path / "logs", "ids", dice := random.Random(2), [])
    (folder / "11.csv").write_bytes(log("ids", 11, dice).replace(b"2024-", b"soon-"))
    (folder / "13.csv").write_bytes(b"PK\x03\x04 is no archive")
    with pytest.raises(GpuflowError, match=r"11\.csv: Column 'time' holds"):
        gpuflow.read(folder)


def test_neighbours_do_not_settle_dates_when_files_disagree(tmp_path):
    days = ["20/04", "21/04", "22/04", "23/04", "03/04", "24/04"]
    for file, day in enumerate(days):
        (tmp_path / f"{file}.csv").write_text(f"time,lon,lat\n{day}/2024 10:00,8.5,41.5\n")
    assert str(gpuflow.read(tmp_path).time[4].astype("datetime64[us]")).startswith("2024-04-03")
    (tmp_path / "9.csv").write_text("when,lon,lat,time\na,8.5,41.5,04/25/2024 10:00\n")
    for read in (gpuflow.read, gpuflow.scan):
        with pytest.raises(GpuflowError, match=r"4\.csv: Dates such as '03/04/2024"):
            read(tmp_path)


@pytest.mark.parametrize("layout", ["ids", "day first", "frames", "plt"])
def test_archives_and_partitions_agree(layout, tmp_path, monkeypatch, file_by_file):
    monkeypatch.chdir(tmp_path)
    faults = ["cut", "a position missing", "several movers", "empty", "numbers for words"]
    folder = write_folder(Path("logs"), layout, random.Random(3), faults, files=12)
    with zipfile.ZipFile("logs.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path)
    assert outcome("logs.zip") == file_by_file("logs.zip")
    monkeypatch.setattr(ingest, "MAX_BYTES_PER_BATCH", 100_000)
    gpuflow.write_tracks(gpuflow.scan(folder), "parts.parquet")
    gpuflow.write_tracks(gpuflow.read(folder), "whole.parquet")
    assert Path("parts.parquet").read_bytes() == Path("whole.parquet").read_bytes()


def test_probes_do_not_depend_on_neighbouring_files():
    dice, files = np.random.default_rng(0), []
    for size, places in [(1, 1), (40, 99), (900, 5), (900, 40), (900, 10**6), (5000, 10**6)]:
        x = np.append(dice.integers(places, size=size), np.nan)
        track = dice.integers(-1, 9, size + 1, np.int32)
        files.append(Fixes(x, x / 2, track, np.arange(9), np.arange(size + 1)))
    assert [each.tolist() for each in probes_of(files)] == [probes_of([each])[0].tolist() for each in files]
