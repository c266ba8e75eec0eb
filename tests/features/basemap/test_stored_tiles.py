import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from gpuflow.features.basemap import local_tiles
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from tests.features.basemap.tile_sets import (
    EARTH,
    PORTO,
    as_it_is,
    camera_at,
    share_in_place,
    tile,
    tiles_around,
    write_mbtiles,
    write_pmtiles,
)

each_store = pytest.mark.parametrize("write", [write_mbtiles, write_pmtiles])


@each_store
@pytest.mark.parametrize(
    ("zoom", "side", "used"), [(11, 256, 11), (11.7, 256, 12), (15, 256, 12), (12, 512, 11)]
)
def test_tiles_lie_where_they_belong_at_the_nearest_zoom(canvas, tmp_path, write, zoom, side, used):
    background = as_it_is(write(tmp_path / "a b#.tiles", tiles_around(PORTO, [11, 12]), side))
    picture = canvas.draw([background], EARTH, camera := camera_at(PORTO, zoom))
    assert (picture[..., 2] == 10 * used).all()
    assert share_in_place(picture, EARTH, camera) > 0.99
    assert (canvas.layer.attributions, canvas.layer.problems) == (["© Test & Co"], [])


def test_a_folder_of_tiles_is_read_without_the_network(canvas, tmp_path):
    for z, x, y in tiles_around(PORTO, [9]):
        (tmp_path / f"{z}-{x}-{2**z - 1 - y}.png").write_bytes(tile(z, x, y))
    background = as_it_is(f"{tmp_path}/{{z}}-{{x}}-{{-y}}.png")
    assert not background.needs_network
    assert (
        share_in_place(canvas.draw([background], EARTH, camera := camera_at(PORTO, 11)), EARTH, camera) > 0.99
    )


@each_store
def test_a_coarser_tile_fills_a_gap(canvas, tmp_path, write):
    addresses = [*tiles_around(PORTO, [8]), *list(tiles_around(PORTO, [11]))[:5]]
    picture = canvas.draw([as_it_is(write(tmp_path / "a", addresses))], EARTH, camera := camera_at(PORTO, 11))
    assert set(picture[..., 2].ravel()) == {80, 110}
    assert share_in_place(picture, EARTH, camera) > 0.99


def test_zoomed_out_past_its_coarsest_level_a_set_is_still_shown(canvas, tmp_path):
    background = as_it_is(write_mbtiles(tmp_path / "a", tiles_around(PORTO, [12])))
    assert canvas.draw([background], EARTH, camera_at(PORTO, 2)).max() == 0
    assert "zoom levels are 12 to 12" in canvas.layer.problems[0]
    picture = canvas.draw([background], EARTH, camera_at(PORTO, 9))
    assert picture[..., 3].sum() / 255 == pytest.approx((3 * 256 / 8) ** 2, rel=0.03)
    assert canvas.layer.problems == []


@each_store
def test_vector_and_damaged_sets_are_reported(canvas, tmp_path, write):
    vector = write(tmp_path / "vector", tiles_around(PORTO, [9]), kind="pbf")
    (cut := tmp_path / "cut").write_bytes(write(tmp_path / "a", tiles_around(PORTO, [9])).read_bytes()[:140])
    assert canvas.draw([as_it_is(vector), as_it_is(cut)], EARTH, camera_at(PORTO, 9)).max() == 0
    first, second = canvas.layer.problems
    assert first.startswith("vector: These are vector tiles") and second.startswith(
        "cut: The file is damaged"
    )


def test_a_view_that_never_ends_is_given_up(canvas, tmp_path, monkeypatch):
    monkeypatch.setattr(local_tiles, "MAX_QUERY_STEPS", 10_000)
    with closing(sqlite3.connect(tmp_path / "a")) as database:
        endless = "WITH RECURSIVE n(zoom_level) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n"
        database.execute(f"CREATE VIEW tiles AS {endless}")
    canvas.draw([as_it_is(tmp_path / "a")], EARTH, camera_at(PORTO, 9))
    assert "damaged" in canvas.layer.problems[0]


def test_tiles_under_planar_tracks_are_refused(canvas, tmp_path):
    background = as_it_is(write_mbtiles(tmp_path / "a", [(0, 0, 0)]))
    assert canvas.draw([background], Frame.planar(Box(0, 0, 1, 1)), camera_at((0, 0), 0)).max() == 0
    assert "--crs" in canvas.layer.problems[0]


def test_a_switch_hides_a_background_and_its_credit(canvas, tmp_path):
    background = as_it_is(write_mbtiles(tmp_path / "a", tiles_around(PORTO, [9])))
    shown = canvas.draw([background], EARTH, camera := camera_at(PORTO, 9))
    assert canvas.draw([replace(background, visible=False)], EARTH, camera).max() == 0
    assert canvas.layer.attributions == []
    half = canvas.draw([replace(background, opacity=0.5, attribution="Mine")], EARTH, camera, wait=False)
    assert np.abs(half - shown / 2).max() <= 1 and canvas.layer.attributions == ["Mine"]
