import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from gpuflow.features.basemap.outlines import read_outlines
from gpuflow.model.box import Box
from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from tests.features.basemap.tile_sets import EARTH, as_it_is, camera_at


def write(path, *shapes):
    features = [{"type": "Feature", "geometry": shape and shape.__geo_interface__} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def in_fixed_units(longitude, latitude):
    x, y = EARTH.degrees_to_fixed(longitude, latitude)
    return x + 1j * y


def ink_at(picture, camera, places):
    pixels = camera.pixels_of(places)
    return picture[pixels.imag.astype(int), pixels.real.astype(int), 3]


@pytest.mark.parametrize("strength", [1, 6])
def test_edges_holes_lines_and_points_are_drawn_and_nothing_else(canvas, tmp_path, strength):
    holed = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2)
    others = shapely.GeometryCollection([shapely.MultiLineString([[(5, 0), (5, 4)]]), shapely.Point(3, 3)])
    background = as_it_is(write(tmp_path / "a.geojson", holed, None, others))
    camera = camera_at((2.5, 2), 5)
    camera = replace(camera, lenses=(Lens(camera.x, camera.y, 100 / camera.scale, strength),))
    picture = canvas.draw([background], EARTH, camera)
    along = np.linspace(0, 1, 200)
    for longitude, latitude in (
        (4 * along, 0 * along),
        (1 + along, 0 * along + 1),
        (5, 4 * along),
        ([3], [3]),
    ):
        assert ink_at(picture, camera, in_fixed_units(longitude, latitude)).min() > 60
    assert ink_at(picture, camera, in_fixed_units([2.5, 2.9, 1.8], [2, 2.3, 1.8])).max() == 0


def test_a_shared_border_is_no_stronger_than_a_coast(canvas, tmp_path):
    file = write(tmp_path / "a.json", shapely.box(0.1, 0, 2.3, 2), shapely.box(2.3, 0, 4.7, 2))
    row = canvas.draw([replace(as_it_is(file), opacity=0.4)], EARTH, camera_at((2.3, 1), 5))[150, :, 3]
    assert row[190:210].sum() == pytest.approx(row[:190].sum(), rel=0.15) and row.sum() > 0


def test_far_more_points_than_pixels_are_thinned_and_those_out_of_view_dropped(tmp_path):
    circle = shapely.Point(0, 0).buffer(1, quad_segs=5000)
    outlines = read_outlines(str(write(tmp_path / "a.json", circle)), EARTH)
    radius = abs(in_fixed_units(1, 0))
    thinned = outlines.thinned(radius / 100)
    assert len(thinned.points) < 1000 and thinned.offsets.tolist() == [0, len(thinned.points)]
    assert np.abs(np.diff(thinned.points)).max() < radius / 60 and thinned.points[0] == thinned.points[-1]
    assert len(outlines.within(Box(0, 0, 2 * radius, 2 * radius)).points) == pytest.approx(5000, abs=5)


def test_outlines_that_are_unreadable_or_elsewhere_are_reported(canvas, tmp_path):
    (tmp_path / "bad.geojson").write_text('{"type": ')
    files = tmp_path / "bad.geojson", write(tmp_path / "far.json", shapely.box(80, 0, 81, 1))
    assert canvas.draw([as_it_is(file) for file in files], EARTH, camera_at((0, 0), 8)).max() == 0
    bad, far = canvas.layer.problems
    assert bad.startswith("bad.geojson: ") and bad.count("bad.geojson") == 1 and "Nothing of it" in far


def test_natural_earth_has_a_coast_at_lands_end_and_none_in_the_atlantic(canvas, real_data):
    camera = Camera.fitting(EARTH.box_to_fixed(Box(-30, 40, 10, 60), "view"), 200, 200)
    picture = canvas.draw([as_it_is(real_data / "regions/ne_110m_admin_0_countries.geojson")], EARTH, camera)
    assert ink_at(picture, camera, in_fixed_units(np.linspace(-6, -5, 9), 50.1)).max() > 100
    assert picture[:, :80].max() == 0
