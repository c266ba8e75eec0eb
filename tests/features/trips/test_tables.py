"""The command `trips` and its twin: their tables, filters, zones and errors."""

import csv
from collections import Counter
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import gpuflow
from gpuflow.cli.main import run
from gpuflow.datasets.partitioned import budget
from gpuflow.demos.city.logs import simulate_logs
from tests.datasets.partitioned.logs import written
from tests.features.trips.errands import ZONES, fleet, spans, write_fleet

ALL = "trips fleet.csv -o t.csv --stops s.csv --regions zones.geojson --matrix m.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fleet(tmp_path)


def rows(name):
    return list(csv.reader(Path(name).read_text().splitlines()))


def named(trips):
    return [
        f"{track}{number}" for track, number in zip(trips.table["track"], trips.table["trip"], strict=True)
    ]


def cells(trips):
    return {
        (origin, destination): count
        for origin, destination, count in zip(*trips.matrix.values(), strict=True)
    }


def test_the_three_files(capsys):
    assert run(ALL.split()) == 0
    assert rows("t.csv")[:2] == [
        ["track", "trip", "start", "end", "x0", "y0", "x1", "y1", "length"],
        ["Ada", "1", "2026-03-02T07:58:00Z", "2026-03-02T08:03:00Z", "0", "0", "3000", "0", "3000"],
    ]
    assert rows("s.csv")[0] == ["track", "start", "end", "x", "y"]
    assert rows("s.csv")[-1] == ["Cy", "2026-03-02T08:00:00Z", "2026-03-02T10:00:00Z", "3000", "3000"]
    assert list(map(",".join, rows("m.csv"))) == [
        *("origin,destination,trips", "Home,Shop,2", "Shop,Home,1", "Shop,Work,1", "Shop,,1", "Work,Shop,1")
    ]
    told = capsys.readouterr().err
    assert (
        "1 of 6 trips has an end in no zone" in told
        and "no trip: 1 of 3" in told
        and "6 trips and 9 stops" in told
    )


def test_python_gives_the_same_from_a_data_frame():
    expected = written(ALL, "t.csv", "s.csv", "m.csv")
    trips = gpuflow.trips(pandas.read_csv("fleet.csv"), ZONES)
    trips.save("a.csv", "b.csv", "c.csv")
    assert [Path(name).read_bytes() for name in ("a.csv", "b.csv", "c.csv")] == expected
    assert trips.to_pandas()["start"].dt.hour.tolist() == [7, 8, 16, 17, 9, 9]
    assert trips.to_geodataframe().length.tolist()[:2] == [3000, 3000]
    assert trips.to_geodataframe(stops=True).geometry.x.tolist() == trips.stops["x"].tolist()


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".parquet"])
@pytest.mark.parametrize(("hours", "count"), [("0-24", 6), ("2-3", 0)])
def test_files_for_a_gis(suffix, hours, count):
    assert run(f"trips fleet.csv -o t{suffix} --stops s{suffix} --hours {hours}".split()) == 0
    read = geopandas.read_parquet if suffix == ".parquet" else geopandas.read_file
    assert read(f"t{suffix}").geom_type.tolist() == ["LineString"] * count
    assert read(f"s{suffix}").geom_type.tolist() == ["Point"] * (count and 9)


def test_a_time_filter_keeps_whole_trips_by_their_start_and_the_stops_that_it_touches():
    early, late = (gpuflow.trips(fleet(), ZONES, hours=hours) for hours in ("7-8", "8-24"))
    assert spans(early.table) == [[28_680, 28_980]] and cells(early) == {("Home", "Shop"): 1}
    assert spans(early.stops) == [[25_200, 28_680]]
    assert named(late) == ["Ada2", "Ada3", "Ada4", "Ben1", "Ben2"]
    assert named(gpuflow.trips(fleet(), hours="8-9", zone="Europe/Berlin")) == ["Ada1"]


def test_a_condition_invents_no_origin_unless_the_trips_are_split_there():
    whole = gpuflow.trips(fleet(), ZONES, where="load=0")
    assert (
        named(whole)[0] == "Ada2"
        and cells(whole)["Shop", "Work"] == 1
        and "only in part: 1." in " ".join(whole.notes)
    )
    loaded = gpuflow.trips(fleet(), ZONES, where="load=1", split="load")
    assert loaded.table["length"].tolist() == [3000, 1200] and "in part" not in " ".join(loaded.notes)
    assert cells(loaded) == {("Home", "Shop"): 1, ("Shop", ""): 1} and len(loaded.stops["x"]) == 2


def test_a_query_picks_trips_and_the_stops_at_their_ends():
    bridge = "near:50:2900,0"
    trips = gpuflow.trips(fleet(), select=bridge)
    assert named(trips) == ["Ada1", "Ada4", "Ben1"] and len(trips.stops["x"]) == 6
    assert named(gpuflow.trips(fleet(), select=bridge, hours="7-8")) == ["Ada1"]  # She passes after 8.
    assert len(gpuflow.trips(fleet(), select=bridge, select_by="tracks")) == 6
    assert named(gpuflow.trips(fleet(), select=["ids:Ben", bridge])) == ["Ben1"]


def test_an_overlap_goes_to_the_smaller_zone_and_a_border_to_one_side():
    town = gpuflow.trips(fleet(), {"Town": shapely.box(-9000, -9000, 9000, 9000), "Shop": ZONES["Shop"]})
    assert cells(town) == {("Town", "Shop"): 3, ("Shop", "Town"): 3} and "Overlaps went" in " ".join(
        town.notes
    )
    halves = {"West": shapely.box(-10, -3000, 3000, 3000), "East": shapely.box(3000, -10, 3100, 3000)}
    assert cells(gpuflow.trips(fleet(), halves, hours="7-8")) == {("West", "East"): 1}
    assert cells(gpuflow.trips(fleet(), {"West": halves["West"]}, hours="8-9")) == {("West", "West"): 1}


def test_zones_that_are_elsewhere_are_pointed_out():
    trips = gpuflow.trips(fleet(), {"Far": shapely.box(8000, 8000, 9000, 9000)})
    assert cells(trips) == {("", ""): 6} and "The zones span 8000,8000,9000,9000" in trips.notes[-1]


def test_the_matrix_is_a_plain_count_of_the_ends():
    random = np.random.default_rng(0)
    zones = {
        f"{x},{y}": shapely.Point(x, y).buffer(random.uniform(300, 700))
        for x in range(-6000, 6000, 1500)
        for y in range(-4500, 4500, 1500)
    }
    trips = gpuflow.trips(simulate_logs(interval_s=120), zones)

    def zone(x, y):
        return next((name for name, shape in zones.items() if shape.contains(shapely.Point(x, y))), "")

    ends = zip(*(trips.table[name] for name in ("x0", "y0", "x1", "y1")), strict=True)
    assert (
        cells(trips) == Counter((zone(x0, y0), zone(x1, y1)) for x0, y0, x1, y1 in ends)
        and len(cells(trips)) > 30
    )


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--y-down --select near:50:3000,1000",
        "--split load --where load=1 --hours 8-9",
        "--max-gap none --max-speed none",
    ],
)
def test_partitions_give_the_same_bytes(flags, monkeypatch):
    expected = written(f"{ALL} {flags}", "t.csv", "s.csv", "m.csv")
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 4000)
    assert "1 parts" not in repr(gpuflow.scan("fleet.csv")) and len(rows("m.csv")) > 1
    assert written(f"{ALL} {flags} --memory 2GB", "t.csv", "s.csv", "m.csv") == expected


def test_a_clock_that_may_count_frames_is_pointed_out(capsys):
    x = np.interp(np.arange(1000), [0, 200, 700, 1000], [0, 10, 10, 25])
    pandas.DataFrame({"id": 1, "frame": np.arange(1000), "x": x, "y": 0}).to_csv("walk.csv", index=False)
    for flags, count in (("", 2), ("--fps 25", 1)):
        assert run(f"trips walk.csv -o t.csv {flags}".split()) == 0 and len(rows("t.csv")) == 1 + count
        assert ("If it counts frames" in capsys.readouterr().err) == (not flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o t.csv --matrix m.csv", "A matrix needs zones"),
        ("-o t.csv --regions zones.geojson", "Name its file with --matrix"),
        ("-o t.csv --regions none.geojson --matrix m.csv", "no such file"),
        ("-o t.csv --regions zones.geojson --matrix m.gpkg", "written as CSV"),
        ("-o zones.geojson --regions zones.geojson --matrix m.csv", "zones.geojson"),
        ("-o t.png", "written as CSV, GeoJSON"),
        ("-o t.csv --stops t.csv", "t.csv"),
        ("-o t.csv --split fare", "there is no column 'fare'"),
        ("-o t.csv --min-stop 0", "--min-stop must be none or a duration"),
        ("-o t.csv --stop-radius nan", "--stop-radius must be a length"),
        ("-o t.csv --select passes:Ada@soon", "--select takes passes:"),
        ("-o t.csv --select passes:Zoe@1", "no track has the id 'Zoe'"),
    ],
)
def test_wrong_flags_are_refused_and_nothing_is_written(flags, message, capsys):
    assert run(f"trips fleet.csv {flags}".split()) == 2 and message in capsys.readouterr().err
    assert sorted(each.name for each in Path().iterdir()) == ["fleet.csv", "zones.geojson"]
