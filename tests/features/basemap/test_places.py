"""Typed towns and positions, the cursor's coordinates, and the local time zone."""

from dataclasses import replace

import numpy as np
import pytest

import gpuflow
from gpuflow.features.basemap.land.layer import LandLayer
from gpuflow.features.basemap.places.gazetteer import gazetteer
from gpuflow.features.basemap.places.positions import parse_position, position_label
from gpuflow.io.times.local_zones import local_zones
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.lens import Lens
from gpuflow.render.overlays.pen import Pen

EARTH, BRITAIN, PLANE = Frame.geographic(), Frame.geographic("EPSG:27700"), Frame.planar(Box(0, 0, 100, 100))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        *((text, "Lisbon, Portugal") for text in ("Lisboa", " LISBON ", "Lissabon", "Лиссабон", "里斯本")),
        ("sao paulo", "São Paulo, Brazil"),
        ("Zuerich", "Zürich, Switzerland"),
        ("lodz", "Łódź, Poland"),
        ("saint etienne", "Saint-Étienne, France"),
        ("New York", "New York City, New York, United States"),
        ("Paris", "Paris, France"),
        ("Paris, Texas", "Paris, Texas, United States"),
        ("springfield, IL, usa", "Springfield, Illinois, United States"),
        ("Cambridge, UK", "Cambridge, United Kingdom"),
        ("Vila Nova de Gai", "Vila Nova de Gaia, Portugal"),
    ],
)
def test_a_town_is_found_by_any_of_its_names(text, first):
    assert gazetteer().search(text)[0].label == first


def test_namesakes_are_listed_and_the_one_among_the_tracks_is_first():
    assert {"London, United Kingdom", "London, Canada"} <= {
        each.label for each in gazetteer().search("London")
    }
    assert gazetteer().search("London", lambda town: town.country == "CA")[0].label == "London, Canada"


@pytest.mark.parametrize("text", ["Xqzzyx", "Lisbon, Japan", ",", "--", "\ud800", "a" * 5000])
def test_what_names_no_town_finds_none(text):
    assert gazetteer().search(text) == []


def read(text, frame):
    return [frame.from_fixed(each.place.real, each.place.imag) for each in parse_position(text, frame)]


@pytest.mark.parametrize(
    "text",
    [
        "41.15, -8.61", "41.15 -8.61", "(41.15,\u22128.61)", "41,15; -8,61", "41.15° N, 8.61° W",
        "8.61W 41.15N", "41°09'00.0\"N 8°36'36.0\"W", "N 41° 9.0' W 8° 36.6'", "x -8.61, y 41.15",
        "41.15, 351.39",
    ],
)  # fmt: skip
def test_a_position_is_read_as_people_write_it(text):
    assert np.allclose(read(text, EARTH)[0], (-8.61, 41.15))


def test_the_other_order_is_offered_or_is_the_only_one():
    labels = [each.label for each in parse_position("41.15, -8.61", EARTH)]
    assert labels == ["41.15000° N, 8.61000° W", "8.61000° S, 41.15000° E"]
    assert np.allclose(read("116.4, 39.9", EARTH), [(116.4, 39.9)])


def test_planar_and_projected_positions_are_x_and_y():
    assert np.allclose(read("12.5, 4e1", PLANE), [(12.5, 40)])
    assert np.allclose(read("530034 180381", BRITAIN), [(530034, 180381)], atol=0.1)
    assert np.allclose(read("51.5074, -0.1278", BRITAIN)[0], (530034, 180381), atol=30)


@pytest.mark.parametrize(
    ("text", "frame", "told"),
    [
        ("95, 100", EARTH, "off the Earth"),
        ("1e999, 0", EARTH, "off the Earth"),
        ("41 70 N 8 W", EARTH, "below 60"),
        ("41N 8S", EARTH, "one of E and W"),
        ("Porto", PLANE, "planar"),
        ("1e30, 0", PLANE, "too far"),
    ],
)
def test_a_bad_position_is_explained(text, frame, told):
    with pytest.raises(gpuflow.GpuflowError, match=told):
        parse_position(text, frame)


@pytest.mark.parametrize(
    ("frame", "x", "y"), [(EARTH, -8.61, 41.15), (BRITAIN, 530034, 180381), (PLANE, 12.5, 40)]
)
def test_what_the_cursor_shows_can_be_typed(frame, x, y):
    label = position_label(frame, complex(*map(float, frame.to_fixed(x, y))), 50)
    assert np.allclose(read(label.partition("(")[0], frame)[0], (x, y), rtol=1e-6)


def walks(*places, crs=4326):
    x, y = np.repeat(places, 10, axis=0).T + np.tile(np.linspace(0, 0.02, 10), len(places))
    track = np.arange(len(places)).repeat(10)
    return gpuflow.Tracks.from_arrays(x, y, track, 1.7e9 + 60 * np.arange(len(x)), crs)


@pytest.mark.parametrize(
    ("places", "zones"),
    [
        ([(-8.6, 41.15)], ["Europe/Lisbon"]),
        ([(-7.2, 38.87), (-6.98, 38.87), (-6.9, 38.9)], ["Europe/Madrid", "Europe/Lisbon"]),
        ([(-40, 30)], ["-03:00"]),
        ([(-70, 38), (-70, 39), (-74, 40.7)], ["America/New_York"]),
        ([(20 * k, 10) for k in range(-8, 9)], []),
    ],
)
def test_the_local_zones(places, zones):
    assert [name for name, _ in local_zones(walks(*places))] == zones


def test_the_local_zone_is_offered_but_not_taken_unasked(open_app):
    user = open_app(walks((-8.6, 41.15)), background="none")
    user.click("Time")
    assert str(user.scene.filters.clock.zone) == "UTC"
    user.click("Use Europe/Lisbon")
    assert str(user.scene.filters.clock.zone) == "Europe/Lisbon"
    user.widgets.clear()
    user.wait()
    assert "Zone" in user.widgets and "Use Europe/Lisbon" not in user.widgets
    assert local_zones(walks((1, 2), crs=None)) == []


def go_to(user, text):
    user.press("mod_ctrl", "f")
    user.type(text)
    return user.scene.frame.from_fixed(*user.scene.view.centre)


def test_the_window_goes_to_a_town_and_back(open_app):
    user = open_app(walks((-8.6, 41.15)), background="none")
    home = user.scene.view
    assert np.allclose(go_to(user, "london"), (-0.13, 51.51), atol=0.02)
    user.click("London, Canada")
    assert np.allclose(user.scene.frame.from_fixed(*user.scene.view.centre), (-81.23, 42.98), atol=0.02)
    there = user.scene.view
    for _ in range(2):
        user.press("mod_ctrl", "z")
    assert user.scene.view == home
    for _ in range(2):
        user.press("mod_ctrl", "y")
    assert user.scene.view == there
    go_to(user, "Xqzzyx")
    assert user.scene.view == there and any("No town" in text for text in user.texts)


def test_a_position_among_the_tracks_is_found_in_either_order(open_app):
    user = open_app(walks((-8.6, 41.15)), background="none")
    for text in ("41.16, -8.59", "-8.59, 41.16"):
        assert np.allclose(go_to(user, text), (-8.59, 41.16))


@pytest.mark.parametrize(("crs", "label"), [(4326, "41.155"), (None, "x -8.595")])
def test_the_cursor_shows_its_coordinates_through_a_lens(open_app, monkeypatch, crs, label):
    user, texts = open_app(walks((-8.6, 41.15), crs=crs), background="none"), []
    lens = Lens(*user.scene.view.centre, user.scene.view.width / 2, 3.0)
    user.session.scene = replace(user.scene, lenses=(lens,))
    monkeypatch.setattr(Pen, "text", lambda pen, x, y, text, *_: texts.append(text))
    user.move(user.on_screen(-8.5955, 41.1555))
    assert any(text.startswith(label) for text in texts)


def test_the_box_and_the_key_switch_the_land(open_app):
    user = open_app(walks((-9, 39), (2, 48)))

    def water():
        colour = np.rint(255 * np.array(user.scene.theme.water))
        return (np.abs(user.picture().pixels[:700, 260:] - colour).max(axis=2) <= 1).mean()

    shown = water()
    user.click("Backgrounds")
    user.click("Land and names")
    assert water() < 0.01 and shown > 0.2
    user.press("b")
    assert abs(water() - shown) < 0.02 and user.scene.layer(LandLayer).mode == "auto"
