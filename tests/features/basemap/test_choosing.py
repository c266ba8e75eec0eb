import json

import numpy as np
import pytest
from PIL import Image

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import Background, attribution_for, fill_template
from gpuflow.features.basemap.georeference import read_homography
from gpuflow.features.basemap.resolver import resolve_background
from tests.features.basemap.tile_sets import EARTH


@pytest.fixture
def plan(tmp_path):
    Image.new("RGB", (4, 3)).save(tmp_path / "plan.dat", "JPEG")
    return tmp_path / "plan.dat"


def test_a_background_survives_json(plan):
    background = resolve_background(plan, extent="0,0,4,3", crs=27700, opacity=0.5, attribution="<b>Me</b>")
    again = Background.from_json(json.loads(json.dumps(background.as_json())))
    assert {again} == {background} and (again.kind, again.crs) == ("picture", "EPSG:27700")


@pytest.mark.parametrize(
    "change",
    [{"kind": "film"}, {"opacity": "1"}, {"extent": [1]}, {"homography": 3}, {"colour": 1}, {"source": None}],
)
def test_a_damaged_description_is_refused(change):
    with pytest.raises(GpuflowError, match="background"):
        Background.from_json({"kind": "picture", "source": "a.png"} | change)


def test_openstreetmap_is_known_by_name_and_credited():
    background = resolve_background("osm")
    assert background.needs_network and background.name == "tile.openstreetmap.org"
    assert attribution_for(background.source).startswith("© OpenStreetMap contributors")


def test_templates_are_filled_and_their_keys_kept_out_of_sight():
    background = resolve_background("https://{s}.example.org/SECRET/{z}/{x}/{-y}{r}.png")
    assert fill_template(background.source, 3, 1, 2) == "https://a.example.org/SECRET/3/1/5.png"
    assert background.name == "example.org" and "SECRET" not in repr(background)


@pytest.mark.parametrize(
    ("url", "told"),
    [
        ("https://example.org/map.pmtiles?key=SECRET", "must be downloaded"),
        ("https://example.org/{z}/{x}/{y}?a=SECRET&key={apikey}", "unknown {apikey}"),
        ("ftp://example.org/SECRET/{z}/{x}/{y}", "http://HOST"),
        ("https://example.org:SECRET/{z}/{x}/{y}", "http://HOST"),
        ("https://me:SECRET@example.org/{z}/{x}/{y}", "user name"),
    ],
)
def test_a_bad_address_is_explained_without_its_key(url, told):
    with pytest.raises(GpuflowError, match=told) as caught:
        resolve_background(url)
    assert "SECRET" not in str(caught.value)


def test_mistakes_name_the_file_and_the_fix(plan):
    (table := plan.with_name("trips.csv")).write_text("x,y\n1,2\n")
    for source, options, told in [
        (plan.with_name("gone.png"), {}, r"gone.png: No such file.*MBTiles"),
        (plan.parent, {}, "A background is a picture"),
        (table, {}, "trips.csv: This file cannot be a background"),
        (plan, {"extent": "0,5,1,1"}, "lower left to the upper right"),
        (plan, {"extent": "0,0,1,1", "homography": table}, "Give one of them"),
        (plan, {"homography": table}, "trips.csv"),
        (plan, {"opacity": 50}, "from 0 to 1"),
    ]:
        with pytest.raises(GpuflowError, match=told):
            resolve_background(source, **options)
    assert "world file" in resolve_background(plan).misfit(EARTH)
    plan.with_suffix(".wld").write_text("1 0 0 -1 5")
    with pytest.raises(GpuflowError, match=r"plan\.wld must hold six numbers"):
        resolve_background(plan)


@pytest.mark.parametrize(
    "content",
    [
        b"  1.5e+00 0 3\r\n 0 2 0\r\n 0 0 1\r\n",
        b"\xef\xbb\xbf# camera 2\n1.5,0,3\n0,2,0\n0,0,1",
        b"1,5;0;3\n0;2;0\n0;0;1",
        "[[1.5, 0, 3], [0, 2, 0], [0, 0, 1]]".encode("utf-16"),
        b'{"size": [640, 480], "H": [1.5, 0, 3, 0, 2, 0, 0, 0, 1]}',
    ],
)
def test_a_matrix_is_read_in_any_usual_form(tmp_path, content):
    (tmp_path / "H").write_bytes(content)
    assert np.array_equal(read_homography(tmp_path / "H"), [[1.5, 0, 3], [0, 2, 0], [0, 0, 1]])


@pytest.mark.parametrize("text", ["1 2 3 2 4 6 0 0 1", "1 0 0 0 nan 0 0 0 1", '{"a":' * 9999, "1 " * 40_000])
def test_what_is_no_homography_is_refused(tmp_path, text):
    (tmp_path / "H.txt").write_text(text)
    with pytest.raises(GpuflowError, match=r"H\.txt"):
        read_homography(tmp_path / "H.txt")
