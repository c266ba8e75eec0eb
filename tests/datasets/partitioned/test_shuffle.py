"""Files that are cleaned in parts must come out as they do in memory, to the byte."""

import bz2
import gc
import gzip
import re
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.datasets.partitioned import budget, ingest, splits
from gpuflow.datasets.partitioned.scan import scan
from tests.datasets.partitioned.logs import daily_rows, write_logs, written


def change(days, vehicle, every=1, **values):
    for row in [row for rows in days for row in rows if row["id"] == vehicle][::every]:
        row.update({name: value(row) if callable(value) else value for name, value in values.items()})


def each_row(days, work):
    return [[work(row) for row in rows] for rows in days]


def stand_ins(days):
    change(days, "v1", 3, lon=0, lat=0)
    change(days, "v20", lon=0, lat=0)
    change(days, "v3", 4, lon=181)
    change(days, "v15", 2, lat=95)
    change(days, "v5", 5, lon="")
    change(days, "v6", 2, id="")
    return days


def at_null_island(days):
    change(days, "v1", lon=0, lat=0)
    change(days, "v22", lon=0.5, lat=0.5)
    return days


def longitudes_to_360(days):
    change(days, "v1", lon=181)
    change(days, "v21", lon=200)
    return days


def across_the_date_line(days):
    days = each_row(days, lambda row: row | {"lon": row["lon"] - 170})
    change(days, "v21", lon=lambda row: row["lon"] + 355)
    return days


def round_the_world(days):
    for vehicle, longitude in (("v2", -100), ("v9", 100), ("v14", 40)):
        change(days, vehicle, lon=longitude)
    change(days, "v21", lon=179)
    change(days, "v21", 2, lon=-179)
    return days


def planar(days):
    return each_row(days, lambda row: {{"lon": "x", "lat": "y"}.get(name, name): row[name] for name in row})


def absurd(days):
    change(days, "v21", lon=1e38)
    change(days, "v2", 5, lat=-1e15)
    change(days, "v9", 7, lat=1e305)
    return planar(days)


def odd_times(days):
    change(days, "v4", 3, time="")
    change(days, "v19", time="")
    change(days, "v7", time="2024-04-11 12:00:00")
    return [days[2], days[0][::-1], [], days[3], days[1]]


def ambiguous_dates(days):
    return each_row(days, lambda row: row | {"time": row["time"].strftime("%d/%m/%Y %H:%M")})


def columns_that_differ(days):
    days[1] = [row | {"load": "n/k" if row["load"] == 3 else row["load"], "fuel": 0.5} for row in days[1]]
    days[2] = [{name: row[name] for name in row if name != "mode"} | {"doors": 2} for row in days[2]]
    days[3] = [row | {"track_segment": row["time"].minute // 20} for row in days[3]]
    return days


def one_file_without_ids(days):
    days[1] = [{name: row[name] for name in row if name != "id"} for row in days[1]]
    return days


def one_file(days):
    change(days, "v3", 4, lon=0, lat=0, load="")
    return [[row for rows in days for row in rows]]


CASES = [
    (list, ""),
    (stand_ins, ""),
    (at_null_island, ""),
    (longitudes_to_360, ""),
    (across_the_date_line, ""),
    (round_the_world, ""),
    (planar, "--y-down"),
    (planar, "--crs EPSG:3857"),
    (absurd, ""),
    (odd_times, "--max-gap 1h --max-speed 0.9 --tz Europe/Lisbon"),
    (ambiguous_dates, ""),
    (columns_that_differ, ""),
    (one_file_without_ids, ""),
    (one_file, ""),
]


@pytest.mark.parametrize(("spoil", "flags"), CASES)
def test_convert_writes_the_same_bytes(spoil, flags):
    write_logs(spoil(daily_rows()))
    command = f"convert logs -o out.parquet {flags}"
    assert written(f"{command} --memory 1G", "out.parquet") == written(command, "out.parquet")


@pytest.mark.parametrize("seed", range(5))
def test_convert_writes_the_same_bytes_with_many_faults_at_once(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", int(random.integers(40, 300)))
    days = daily_rows(seed)
    for spoil in (stand_ins, at_null_island, round_the_world, columns_that_differ, odd_times, absurd):
        days = spoil(days) if random.random() < 0.6 else days
    write_logs(days)
    command = f"convert logs -o out.parquet --max-speed {random.uniform(0, 2)}"
    assert written(f"{command} --memory 1G", "out.parquet") == written(command, "out.parquet")


def test_summaries_and_csv_are_the_same_and_nothing_is_left_on_disk():
    write_logs(columns_that_differ(stand_ins(daily_rows())))
    for command, outputs in [
        ("summarize logs -o b.csv --links l.csv --grid 300 --directed", ["b.csv", "l.csv"]),
        ("convert logs -o out.csv", ["out.csv"]),
    ]:
        assert written(f"{command} --memory 1G", *outputs) == written(command, *outputs)
    gc.collect()
    assert not list(Path("scratch").iterdir())


def test_ids_of_several_types_and_ids_that_repeat():
    days = each_row(daily_rows(), lambda row: row | {"id": row["id"][1:]})
    write_logs(days)
    pyarrow.parquet.write_table(pyarrow.csv.read_csv("logs/day1.csv"), "logs/day1.parquet")
    Path("logs/day1.csv").unlink()
    Path("logs/day2.csv.gz").write_bytes(gzip.compress(Path("logs/day2.csv").read_bytes()))
    trip = '7,1400000000,"[[-8.6,41.1],[-8.61,41.12]]"\n'
    Path("logs/trips.csv").write_text("TRIP_ID,TIMESTAMP,POLYLINE\n" + 3 * trip)
    for name in ("out.parquet", "out.csv"):
        assert written(f"convert logs -o {name} --memory 1G", name) == written(
            f"convert logs -o {name}", name
        )


def test_the_parts_hold_whole_tracks_with_the_labels_in_order():
    tracks, scanned = gpuflow.read(write_logs(daily_rows())), scan("logs")
    parts = list(scanned.map(lambda part: part))
    assert len(parts) > 6 and (scanned.track_count, scanned.points) == (len(tracks), tracks.points)
    assert np.concatenate([part.ids for part in parts]).tolist() == tracks.ids.tolist()
    for each in (*parts, scanned.tracks):
        assert each.columns["mode"].labels.tolist() == tracks.columns["mode"].labels.tolist()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda days: each_row(days, lambda row: row | {"lat": row["lat"] + 80, "lon": 40}),
        lambda days: each_row(days, lambda row: row | {"lon": 181}),
        lambda days: each_row(days, lambda row: row | {"id": ""}),
        lambda days: ambiguous_dates(days[:2]),
        lambda days: [days[0], *planar(days[1:])],
        lambda days: [[], []],
    ],
)
def test_bad_input_gets_the_same_error(spoil):
    write_logs(spoil(daily_rows()))
    messages = []
    for read in (gpuflow.read, scan):
        with pytest.raises(GpuflowError) as error:
            read("logs", id="id")
        messages.append(re.sub(r"\([\d.]+, [\d.]+\)", "", str(error.value)))
    assert messages[0] == messages[1]


@pytest.fixture
def small_files_only(monkeypatch):
    """Under 1G, a share is then about 6 KB of text, or 130 rows of Parquet."""
    monkeypatch.setattr(splits, "TEXT_FACTOR", 50_000)
    monkeypatch.setattr(splits, "_LINE_SEARCH", 100)
    monkeypatch.setattr(splits, "bytes_per_point", lambda _: 2_300_000)


def test_one_large_table_is_cut_up(small_files_only):
    write_logs([[row for rows in stand_ins(daily_rows()) for row in rows]])
    table = pyarrow.csv.read_csv("logs/day0.csv")
    pyarrow.parquet.write_table(table, "big.parquet", row_group_size=50)
    Path("big.csv").write_text("\ufeff# exported\n" + Path("logs/day0.csv").read_text())
    for name in ("big.csv", "big.parquet"):
        command, seen = f"convert {name} -o out.parquet", []
        assert written(f"{command} --memory 1G", "out.parquet") == written(command, "out.parquet")
        scan(name, memory="1G", progress=seen.append)
        assert sum(share <= 0.5 for share in seen) >= 5 and seen == sorted(seen)


@pytest.mark.parametrize(
    ("work", "reason"),
    [
        (lambda row: row | {"time": row["time"].time()}, "no date"),
        (lambda row: {name: row[name] for name in row if name != "id"}, "no column of ids"),
        (lambda row: row | {"mode": '"a' + 20 * "\nb" + '"'}, "quoted value"),
        (lambda row: row | {"track_segment": 1}, "segments"),
    ],
)
def test_a_table_that_cutting_would_change_is_refused(small_files_only, work, reason):
    write_logs([[work(row) for rows in daily_rows() for row in rows]])
    with pytest.raises(GpuflowError, match=f"day0.csv: .*{reason}.*`memory`"):
        scan("logs", memory="1G")


@pytest.mark.parametrize(
    ("module", "name", "cause"),
    [
        (splits, "_COMPRESSION_RATIO", "this file at once"),
        (ingest, "BYTES_PER_ID", "ids"),
        (budget, "_BYTES_PER_POINT", "together"),
    ],
)
def test_a_small_budget_is_refused_with_the_least_that_works(module, name, cause, monkeypatch, capsys):
    write_logs(daily_rows())
    Path("logs/more.csv.bz2").write_bytes(bz2.compress(Path("logs/day0.csv").read_bytes()))
    monkeypatch.setattr(module, name, 10_000 if name == "_COMPRESSION_RATIO" else 8_000_000)

    def refusal(memory):
        code = run(f"convert logs -o out.parquet --memory {memory}".split())
        return capsys.readouterr().err if code else ""

    least = budget.parse_memory(re.search(rf"{cause}.*--memory (\S+) or more", refusal("600M"))[1])
    assert not refusal(least) and refusal(least - 51 * budget.MB)


@pytest.mark.parametrize("files", ["porto/t*.csv", "formats/ais/noaa_*.csv"])
def test_real_data_comes_out_the_same(real_data, files, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 5000)
    monkeypatch.setattr("gpuflow.io.writers.parquet_writer.ROWS_PER_GROUP", 3000)
    command = f"convert {real_data}/{files} -o out.parquet --max-speed 150km/h"
    assert written(f"{command} --memory 1G", "out.parquet") == written(command, "out.parquet")
