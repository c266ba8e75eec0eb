"""The window's controls for gaps and speed."""

import json
from pathlib import Path

import pytest

import gpuflow
from benchmarks.scenes import request_of
from gpuflow.model.limits import NO_LIMITS
from gpuflow.render.requests.view_file import save_view
from tests.compute.observation.simulation import simulate, tracks_of

DISPLAY = 760, 1300


@pytest.fixture
def open_log(open_app):
    gpuflow.write_tracks(tracks_of([simulate(0, 60, days=2)], False), "log.csv")

    def open_it(**options):
        user = open_app(request_of(["log.csv"], {}, options), display=DISPLAY)
        user.rest()
        user.click("Observed")
        return user

    return open_it


def choose(user, control, choice):
    user.click(control)
    user.click(choice)


def test_limits_change_without_reading_again_and_are_saved_and_undone(open_log):
    user = open_log()
    Path("log.csv").rename("away.csv")
    first, view = user.drawing.content.left_out, user.scene.view
    assert any(text.startswith(f"{first.gaps} gaps: ") for text in user.texts)
    choose(user, "Speed", "Allow any")
    choose(user, "Gaps", "Join them all")
    assert user.scene.dataset.limits == NO_LIMITS and "Nothing is left out." in user.texts
    choose(user, "Gaps", "Longer than\N{HORIZONTAL ELLIPSIS}")
    user.type("soon")
    assert "\u201cGaps\u201d must be auto, none or a duration" in user.problems[0]
    user.click("##limit")
    user.press("mod_ctrl", "a")
    user.type("1h")
    assert user.scene.dataset.limits == (3600, "none") and user.drawing.content.left_out.gaps > 0
    session = user.session
    save_view(session.features, user.scene, session.request.source, session.size, Path("v.gpuflow"))
    assert json.loads(Path("v.gpuflow").read_text())["reading"] == {"max_gap": 3600, "max_speed": "none"}
    for _ in range(3):
        user.press("mod_ctrl", "z")
    assert user.drawing.content.left_out == first and user.scene.view == view


def test_a_map_of_regions_is_made_again(open_log):
    square = [[[-9e3, -9e3], [2e4, -9e3], [2e4, 2e4], [-9e3, 2e4], [-9e3, -9e3]]]
    town = {
        "type": "Feature",
        "properties": {"name": "town"},
        "geometry": {"type": "Polygon", "coordinates": square},
    }
    Path("town.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [town]}))
    user = open_log(regions="town.geojson")

    def visits():
        (layer,) = (each for each in user.scene.layers if each.is_map and not each.shows_tracks)
        return len(layer.diagram_cache.analysis.stays)

    before = visits()
    choose(user, "Speed", "Allow any")
    assert user.scene.dataset.limits == ("auto", "none") and visits() > before + 5
