import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import gpuflow
from gpuflow.cli.main import run
from gpuflow.features.traffic.drawing.plot_style import PERIOD_COLOURS
from tests.features.traffic.town import drive, tracks_of, write_survey


@pytest.fixture
def here(tmp_path, town, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_survey(tmp_path, town)
    return tmp_path


def command(text):
    return run(text.split())


def pixels(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)


def test_match_writes_each_fix_and_each_route(here):
    assert command("match probes.csv --roads town.geojson -o m.csv --routes r.csv") == 0
    fixes, routes = pd.read_csv("m.csv", dtype=str), pd.read_csv("r.csv", dtype=str)
    assert list(fixes) == ["track", "time", "edge"] and len(fixes) == len(pd.read_csv("probes.csv"))
    assert fixes.iloc[0].tolist() == ["007", "2024-03-04T07:00:00Z", "00-10"]
    assert routes.query("track == '007'").edge.tolist() == ["00-10", "10-20", "20-30", "30-40", "40-50"]
    assert set(fixes.track) == {"007", "'=1+1"}


def test_traffic_joins_probes_counts_and_weather(here):
    pd.read_csv("counts.csv").drop(columns="speed_kmh").to_csv("loops.csv", index=False)
    sources = "probes.csv --roads town.geojson --detectors sites.csv --counts loops.csv"
    assert command(f"traffic {sources} -o t.csv") == 0
    table = pd.read_csv("t.csv")
    assert list(table) == ["edge", "time", "speed_kmh", "flow_veh_h", "density_veh_km"]
    (row,) = table.dropna().query("edge == '10-20'").itertuples()
    assert (row.time, row.speed_kmh) == ("2024-03-04T07:00:00Z", 72)
    assert row.density_veh_km == pytest.approx(row.flow_veh_h / 72, abs=0.001)

    assert command(f"traffic {sources} --conditions weather.csv --when rain --hours 7-9 -o t.csv") == 0
    table = pd.read_csv("t.csv")
    assert (table.rain_mm > 0).all() and set(pd.to_datetime(table.time).dt.hour) == {7, 8}


def test_counts_alone_give_diagrams_curves_and_values(here):
    outputs = "--diagrams d.png --series --size 700x420 --curves c.csv --values v.csv"
    periods = "--when rain --versus dry"
    assert command(f"traffic --counts counts.csv --conditions weather.csv --road A {periods} {outputs}") == 0
    values = pd.read_csv("v.csv").set_index("period")
    assert values.capacity_veh_h[["Rain", "Dry"]].tolist() == pytest.approx([1200, 1500], rel=0.04)
    curve = pd.read_csv("c.csv").query(
        "period == 'Dry' and x_name == 'density_veh_km' and y_name == 'speed_kmh'"
    )
    assert len(curve) > 10 and curve.y.tolist() == pytest.approx((60 - 0.6 * curve.x).tolist(), abs=1.5)

    picture = pixels("d.png")
    assert picture.shape == (420, 700, 3)
    flow_by_density = picture[:170, 260:460]
    rain, dry = (
        np.abs(flow_by_density - 255 * np.array(each)).max(axis=2) < 60 for each in PERIOD_COLOURS["light"]
    )
    assert np.nonzero(dry)[0].min() + 10 < np.nonzero(rain)[0].min()


def test_tracks_alone_give_a_speed_map(here):
    assert (
        command(
            "traffic probes.csv --roads town.geojson --speed-map m.png --size 300x300 --bare "
            "--view=-50,-50,1050,1050"
        )
        == 0
    )
    picture = pixels("m.png")
    fast, slow, unused = (
        picture[rows, 130].max(axis=0) for rows in (slice(280, 292), slice(8, 20), slice(115, 130))
    )
    assert fast[1] > fast[0] and slow[0] > 1.4 * slow[1] and 25 < unused.max() < 90


def test_plot_takes_roads(town):
    tracks = tracks_of(*drive([0, 5])[:2])
    assert (gpuflow.plot(tracks, roads=town, size=(200, 120), bare=True).pixels.max(axis=2) > 150).sum() > 100


def test_a_saved_view_keeps_the_study(here):
    flags = "--counts counts.csv --detectors sites.csv --conditions weather.csv"
    flags += " --when rain --versus peak --road B"
    assert command(f"render probes.csv --roads town.geojson {flags} -o a.gpuflow") == 0
    assert command("render a.gpuflow -o b.gpuflow") == 0
    first, second = (json.loads((here / name).read_text())["settings"] for name in ("a.gpuflow", "b.gpuflow"))
    kept = {name: first[name] for name in ("when", "against", "road", "counts")}
    assert (
        kept["when"] == "Rain: rain_mm > 0"
        and kept["road"] == "road:15-25"
        and kept.items() <= second.items()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("traffic -o t.csv", "--counts"),
        ("traffic probes.csv --counts counts.csv -o t.csv", "--roads"),
        ("traffic --counts counts.csv -o counts.csv", "also an input"),
        ("match probes.csv --roads town.geojson -o probes.csv", "also an input"),
        ("match probes.csv --roads town.geojson --gps-error 0 -o t.csv", "--gps-error"),
        ("match probes.csv --roads town.geojson --road-id name -o t.csv", "The fields are: 'id'"),
        ("traffic --counts counts.csv --when rain -o t.csv", "--conditions"),
        ("traffic --counts counts.csv --road Z -o t.csv", "'A', 'B'"),
        ("traffic --counts counts.csv --band 80 -o t.csv", "--band"),
        ("traffic --counts counts.csv --column speed -o t.csv", "ROLE=NAME"),
        ("traffic --counts counts.csv -o t.csv --speed-map m.png", "--detectors"),
        ("traffic probes.csv --roads town.geojson -o t.csv --diagrams d.png", "--counts"),
        ("render probes.csv --when peak -o d.png", "--roads"),
    ],
)
def test_mistakes_are_explained_and_write_nothing(here, capsys, text, message):
    before = set(here.iterdir())
    assert command(text) == 2
    assert message in capsys.readouterr().err and set(here.iterdir()) == before
