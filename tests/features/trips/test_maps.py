"""Stops and flows between zones in pictures and in the window."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow.features.trips import flow_marks, stop_marks
from gpuflow.features.trips.layer import TripLayer, trip_map
from gpuflow.model.lens import Lens
from gpuflow.registry import FEATURES
from gpuflow.render.outputs.picture import render_picture
from gpuflow.render.preparer import Preparer
from gpuflow.render.requests.scene_builder import build_scene, saved_options
from tests.datasets.partitioned.logs import written
from tests.features.trips.errands import ZONES, fleet, write_fleet
from tests.test_stored_formats import opened

SIZE, VIEW = (500, 500), (-3500, -4000, 4500, 4000)


def prepared(**options):
    return Preparer(True).prepare(scene_of(fleet(), {"view": VIEW, "grid": 8} | options, SIZE), SIZE, 1)


def pixel(x, y):
    return round((VIEW[3] - y) / 16), round((x - VIEW[0]) / 16)


def test_a_disc_has_all_the_time_spent_at_its_place_that_the_filter_accepts():
    stops = trip_map(prepared(stops=True)).stops
    assert stops.seconds[:3].tolist() == [36_000, 7680, 5400] and stops.tracks.tolist() == [2, 2, 2, 1]
    assert stops.tip(0) == (
        "2 stops by 2 tracks",
        [("Time spent", "10 h"), ("Mean", "5 h"), ("Longest", "8 h"), ("Ids", "Ada, Cy")],
    )
    assert trip_map(prepared(stops=True, hours="9-10,12-13")).stops.seconds[0] == 3 * 3600


def test_the_area_of_a_disc_is_its_time():
    image = gpuflow.plot(fleet(), stops=True, layer="raw", view=VIEW, size=SIZE, bare=True).pixels.astype(int)
    is_disc = (image[..., 1] > 125) & (image[..., 1] - image[..., 0] > 60)
    areas = [
        is_disc[row - 25 : row + 25, column - 25 : column + 25].sum()
        for row, column in (pixel(3000, 3000), pixel(0, 0))
    ]
    assert areas == pytest.approx([np.pi * 400, np.pi * 400 * 7680 / 36_000], rel=0.1)


def test_a_flow_keeps_to_its_right_and_is_as_wide_as_its_trips():
    options = {"layer": "gaps", "view": VIEW, "size": SIZE, "bare": True}
    row, column = pixel(1500, 0)
    is_flow = gpuflow.plot(fleet(), od=ZONES, **options).pixels[:, column, 0] > 120
    assert is_flow[row : row + 60].sum() == pytest.approx(13, abs=1)
    assert is_flow[row - 60 : row].sum() == pytest.approx(6.5, abs=1)


def test_a_lens_bends_the_edges_of_zones():
    scene = scene_of(
        fleet(),
        {"od": {"Half": shapely.box(-3000, 500, 4000, 3900)}, "view": VIEW, "layer": "gaps", "bare": True},
        SIZE,
    )
    x, y = map(float, scene.frame.to_fixed(0, 0))
    scene = replace(scene, lenses=(Lens(x, y, 2000 / scene.frame.resolution, 2.0),))
    row, column = pixel(0, 2000 * (1 - 0.75**2))
    pixels = render_picture(scene, SIZE).pixels[..., 0]
    assert pixels[row - 1 : row + 2, column].max() > 40 > pixels[row + 3 : row + 30, column].max()


def test_what_is_not_drawn_is_counted(monkeypatch):
    monkeypatch.setattr(flow_marks, "MAX_FLOWS", 1)
    monkeypatch.setattr(stop_marks, "MAX_DISCS", 3)
    found = trip_map(prepared(od=ZONES, stops=True))
    assert found.flows.remarks() == ["Not drawn: 3 in minor flows", "Not drawn: 1 to or from no zone"]
    assert found.stops.hidden == 1


def test_the_arrows_set_the_scale_and_not_the_trips_within_a_zone():
    flows = trip_map(
        prepared(od={"Home": ZONES["Home"], "Town": shapely.box(2000, -500, 4000, 4000)}, split="load")
    ).flows
    assert flows.top == 2 and flows.remarks()[:2] == [
        "A ring is the trips within a zone",
        "The widest rings have up to 3",
    ]


@pytest.mark.parametrize("hours", ["0-24", "2-3"])
def test_svg_and_pages_have_the_marks_and_their_legends(tmp_path, monkeypatch, hours):
    monkeypatch.chdir(tmp_path)
    write_fleet(tmp_path)
    command = f"render fleet.csv --stops --od zones.geojson --hours {hours} --size 700x600 --grid 8 -o"
    root = ElementTree.fromstring(written(f"{command} a.svg", "a.svg")[0])
    groups = {each.get("id"): len(each) for each in root.iter() if each.tag.endswith("}g")}
    texts, has_any = " ".join(root.itertext()), hours == "0-24"
    assert (groups["zones"], groups["stops"], groups["trips"]) == (3, 8 * has_any, 16 * has_any)
    assert ("Time spent at stops" in texts, "Trips between zones" in texts, "Work" in texts) == (has_any,) * 3
    assert written(f"{command} a.html", "a.html")[0].startswith(b"<!")


def test_a_saved_view_keeps_the_layer():
    scene = prepared(stops=True, od=ZONES, split="load", min_stop="none").scene
    again = build_scene(FEATURES, scene.dataset, saved_options(scene), SIZE)
    assert again.filters.trips == ("load", np.inf, None) and again.layer(TripLayer).stops
    assert again.layer(TripLayer).zones.plan.names == ("", *ZONES)


def test_what_cannot_be_shown_is_refused():
    with pytest.raises(gpuflow.GpuflowError, match="Stops need times"):
        gpuflow.plot(replace(fleet(), time=None), stops=True)
    with pytest.raises(gpuflow.GpuflowError, match="another kind of map"):
        gpuflow.plot(fleet(), regions=ZONES, od=ZONES)
    with pytest.raises(gpuflow.GpuflowError, match="no field 'town' for `od_field`"):
        gpuflow.plot(fleet(), od=ZONES, od_field="town")


@pytest.fixture
def user(open_app, tmp_path):
    write_fleet(tmp_path)
    return open_app(fleet(), display=(1200, 1000), view=VIEW, grid=16, layer=("raw", "curves"))


def test_a_click_on_a_flow_picks_its_trips_until_whole_tracks_are_asked_for(user):
    user.draw((3000, 1500))
    assert "2 trips of 1 track selected." in user.texts and user.drawing.content.counts == (1, 62)
    user.click("Select")
    user.click("whole tracks")
    assert "1 track selected." in user.texts and user.drawing.content.counts[1] == fleet().offsets[1]


def test_stops_are_shown_and_trips_split_with_the_mouse(user):
    assert trip_map(user.drawing.content) is None
    user.click("Trips")
    assert "6 trips and 9 stops." in user.texts and not user.session.history.can_undo
    user.click("Stops")
    user.move(user.on_screen(3000, 3000))
    assert {"2 stops by 2 tracks", "10 h", "Ada, Cy"} <= set(user.texts)
    user.click("Split by")
    user.click("load")
    assert "7 trips and 9 stops." in user.texts
    user.click("Min stop")
    user.click("No stops")
    assert "3 trips and 0 stops." in user.texts


def test_zones_are_chosen_and_the_matrix_is_read_exported_clicked_and_saved(user, tmp_path):
    user.click("Trips")
    user.click("Flows between zones…")
    user.type(str(tmp_path / "zones.geojson"))
    assert {"1 of 6 trips has an end in no zone.", "Home", "No zone"} <= set(user.texts)
    user.click("Export tables…")
    user.click("The matrix")
    user.type(str(tmp_path / "m.csv"))
    expected = written("trips fleet.csv -o t.csv --regions zones.geojson --matrix z.csv", "z.csv")
    assert [Path("m.csv").read_bytes()] == expected
    user.click("Names")
    user.click("code")
    user.click("2##pair 0")
    assert "2 trips of 2 tracks selected." in user.texts and "H" in user.texts
    user.press("mod_ctrl", "s")
    user.type(str(tmp_path / "v.gpuflow"))
    Path("fleet.csv").rename("tracks.csv")
    found = trip_map(Preparer(True).prepare(opened(tmp_path / "v.gpuflow"), SIZE, 1))
    assert [each.tolist() for each in found.flows.matrix.table.values()] == [["H"], ["S"], [2]]
    user.click("Remove zones")
    assert user.scene.layer(TripLayer).zones is None and not user.problems
