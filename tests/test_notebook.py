"""Data frames in and out, filtered copies, and pictures on matplotlib axes."""

import pickle

import geopandas
import numpy as np
import pandas
import polars
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pyproj import Transformer

import gpuflow
from gpuflow.cli import main
from gpuflow.datasets.partitioned import budget


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    track = np.arange(40).repeat(30)
    walks = rng.normal(0, 3e-4, (2, 40, 30)).cumsum(axis=2).reshape(2, -1)
    return pandas.DataFrame(
        {
            "track": [f"{each:03}" for each in track],
            "time": pandas.to_datetime(
                1_772_400_000 + 1800 * track + 20 * (np.arange(1200) % 30), unit="s", utc=True
            ),
            "lon": (-8.6 + walks[0]).round(6),
            "lat": (41.1 + walks[1]).round(6),
            "kind": np.where(track % 3, "bus", "tram"),
            "load": np.arange(1200) / 4,
        }
    )


def test_tracks_become_the_frame_that_they_were_read_from(frame):
    frame.loc[5, "kind"] = None
    found = gpuflow.read(frame).to_pandas()
    pandas.testing.assert_frame_equal(
        found, frame, check_dtype=False, check_categorical=False, atol=1e-7, rtol=0
    )


def test_tracks_that_share_an_id_stay_apart():
    rows = pandas.DataFrame({"id": ["a", "a"], "wkt": ["LINESTRING (2 2, 1 1)", "LINESTRING (5 5, 6 7)"]})
    found = gpuflow.read(rows).to_pandas()
    assert found["track_label"].tolist() == ["a"] * 4 and len(gpuflow.read(found)) == 2


def test_points_and_lines_keep_the_coordinate_system(frame):
    points = geopandas.points_from_xy(frame.pop("lon"), frame.pop("lat"), crs=4326)
    projected = geopandas.GeoDataFrame(frame, geometry=points).to_crs(3763)
    tracks = gpuflow.read(projected)
    found, lines = tracks.to_geodataframe(), tracks.to_geodataframe(lines=True)
    assert found.crs == lines.crs == projected.crs and found.distance(projected).max() < 0.02
    steps = projected.distance(projected.shift())[np.arange(1200) % 30 > 0]
    assert lines.length.to_numpy() == pytest.approx(steps.to_numpy().reshape(40, -1).sum(axis=1), rel=1e-3)
    assert lines["end"].tolist() == frame["time"][29::30].tolist()


def test_a_filter_leaves_what_pandas_does(frame):
    wanted = frame[
        (frame["kind"] == "bus") & frame["time"].dt.tz_convert("Asia/Tokyo").dt.hour.isin([7, 8, 9])
    ]
    found = gpuflow.read(frame).filter(where="kind=bus", hours="7-10", zone="Asia/Tokyo")
    assert (
        isinstance(found, gpuflow.Tracks)
        and found.to_pandas()["load"].tolist() == wanted["load"].tolist() != []
    )
    assert (
        found.filter(where="load<30").to_pandas()["load"].tolist() == wanted.query("load<30")["load"].tolist()
    )
    with pytest.raises(gpuflow.GpuflowError, match="No track"):
        found.filter(hours="none")
    with pytest.raises(TypeError, match="hour"):
        found.filter(hour=7)


def test_summaries_take_frames_and_filters_everywhere(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 200)
    wanted, bounds = (
        frame[(frame["kind"] == "tram") & (frame["time"].dt.hour < 9)],
        (-8.61, 41.09, -8.59, 41.11),
    )
    expected = gpuflow.summarize(polars.from_pandas(wanted), bounds=bounds)
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    for tracks in (frame, gpuflow.scan(path)):
        found = gpuflow.summarize(tracks, bounds=bounds, where="kind=tram", hours="0-9")
        assert len(found) and found.sums.same_as(expected.sums)
        assert found.tracks_without_chord == expected.tracks_without_chord
    flags = "--bounds", "-8.61,41.09,-8.59,41.11", "--where", "kind=tram", "--hours", "0-9"
    assert main.run(["summarize", str(path), *flags, "-o", str(tmp_path / "b.csv")]) == 0
    pandas.testing.assert_frame_equal(
        pandas.read_csv(tmp_path / "b.csv"), expected.to_pandas(), check_dtype=False
    )
    for tracks in (frame, gpuflow.scan(path)):
        assert len(gpuflow.summarize(tracks, hours="none").streams.to_pandas()) == 0


def test_what_was_dropped_from_a_frame_is_told(frame, caplog):
    frame.loc[3, "lon"] = np.nan
    gpuflow.summarize(frame)
    assert "dropped 1" in caplog.text


def test_result_tables_show_their_zone_and_keep_text_as_text(frame):
    table = gpuflow.count(frame, {"<b>": (-8.6, 41, -8.6, 42)}, interval="1d", zone="Asia/Tokyo").table
    assert table.to_pandas()["start"][0] == pandas.Timestamp("2026-03-02", tz="Asia/Tokyo")
    assert "&lt;b&gt;" in table._repr_html_()


UTM = Transformer.from_crs(4326, 32629, always_xy=True).transform


@pytest.mark.parametrize(
    ("corners", "reading"),
    [
        ([(0, 0), (100, 20), (30, 70)], {}),
        ([(0, 0), (100, 20), (30, 70)], {"y_down": True}),
        ([(-30, 5), (40, 35), (0, 70)], {"crs": 4326}),
        ([(170, -10), (195, 0), (175, 15)], {"crs": 4326}),
        ([UTM(-5, 60), UTM(-4, 60.2), UTM(-4.6, 60.5)], {"crs": 32629}),
    ],
)
def test_a_picture_lies_under_its_data_on_an_axis(corners, reading):
    """Each corner of a triangle of tracks is bright where matplotlib puts its coordinates."""
    x, y = np.array(corners, float).T
    tracks = gpuflow.read(pandas.DataFrame({"x": [*x, x[0]], "y": [*y, y[0]]}), **reading)
    canvas = FigureCanvasAgg(figure := Figure((8, 6), facecolor="black"))
    ax = figure.subplots()
    gpuflow.plot(tracks, ax=ax, layer="raw", bare=True)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].max(axis=2)
    places = ax.transData.transform(np.array([*corners, (x.min(), y.max())])).round().astype(int)
    brightest = [pixels[row - 2 : row + 3, column - 2 : column + 3].max() for column, row in places]
    assert min(brightest[:3]) > 2 * brightest[3]
    assert ax.yaxis_inverted() == ("y_down" in reading)


def test_a_warped_picture_has_no_coordinates_and_a_pickled_one_no_tracks():
    from gpuflow.features.lenses.demo import simulate_journey

    picture = gpuflow.plot(simulate_journey(), fisheye="auto", size=(200, 150), bare=True)
    with pytest.raises(gpuflow.GpuflowError, match="not to scale"):
        picture.draw(Figure().subplots())
    assert len(pickle.dumps(picture)) < 2 * picture.pixels.nbytes
