"""The import panel, used with the mouse."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import gpuflow
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.scene_builder import saved_options
from gpuflow.viewer.importing.choices import roles_by_column
from tests.io.walkers import as_text, walkers

WIDE = (1100, 900)
DOTS = "\N{HORIZONTAL ELLIPSIS}"


@pytest.fixture
def opened(open_app):
    def opened(name, text=None, **reading):
        if text is not None:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        return open_app(Request.of_files(FEATURES, [name], ReadOptions.of(reading)), display=WIDE)

    return opened


def pick(user, control, entry, search=""):
    """Opens a list, and clicks the entry that starts with `entry`."""
    user.click(control if control in user.widgets else f"##{control}")
    user.widgets.clear()
    user.io.add_input_characters_utf8(search)
    user.rest()
    label = next(label for label in user.widgets if label.startswith(entry) and "##" in label)
    user.click(label)
    user.widgets.clear()
    user.wait()


def choose_file(user, control, name):
    user.click(f"Choose{DOTS}###{control}")
    for part in name.replace("/", "/ ").split():
        user.click(part)
    user.click("Open")


def test_a_file_with_no_header_is_read_by_its_values_and_can_be_read_otherwise(opened):
    columns = walkers(0)
    user = opened("crowd.txt", as_text(columns, ["frame", "id", "x", "y"]))
    assert len(user.scene.tracks) == 12 and not user.problems
    user.click("Import")
    user.wait()
    assert roles_by_column(user.app.importing.preview, user.app.importing.choices) == {
        0: ["time"],
        1: ["id"],
        2: ["x"],
        3: ["y"],
    }
    assert f"12, with {len(columns['x']):,} points" in user.texts and f"{columns['x'][0]:.3f}" in user.texts

    pick(user, "Id column", "Column 1")
    pick(user, "Time column", "Column 2")
    assert any(text.startswith("Warning: Most steps leap") and "“Id column”" in text for text in user.texts)
    user.click("Read")
    assert [message.is_warning for message in user.app.tasks.messages] == [True]
    user.click(f"Change how it is read{DOTS}")
    user.widgets.clear()
    user.wait()
    pick(user, "Id column", "Column 2")
    pick(user, "Time column", "Column 1")
    pick(user, "Frame rate", "25#")
    user.click("Read")
    wanted = gpuflow.read("crowd.txt", id=2, time=1, x=3, y=4, fps=25)
    assert user.app.importing is None and not user.app.tasks.messages
    assert np.array_equal(user.scene.dataset.as_read.time, wanted.time) and len(user.scene.tracks) == 12


def test_degrees_in_an_unknown_order_are_asked_about(opened):
    columns = walkers(0)
    columns |= {"lat": 53.4 + columns["y"] / 1e3, "lon": columns["x"] / 1e3 - 2.9}
    user = opened("cabs.txt", as_text(columns, ["lat", "lon", "id", "frame"], decimals=6))
    assert user.app.importing.choices.values == {"id": "3", "time": "4"}
    user.click("Latitude 1, longitude 2")
    user.click("Read")
    assert user.scene.tracks.bounds == pytest.approx((-2.9, 53.4, -2.9, 53.4), abs=0.05)


def test_the_order_of_two_coordinates_in_one_cell_is_asked_about(opened):
    user = opened("walk.csv", 'spot,n\n"53.41,-2.91",1\n"53.42,-2.92",2\n')
    user.click("Latitude spot:1, longitude spot:2")
    user.wait()
    assert roles_by_column(user.app.importing.preview, user.app.importing.choices) == {0: ["x", "y"]}
    user.click("Read")
    assert user.scene.tracks.bounds == pytest.approx((-2.92, 53.41, -2.91, 53.42))


def test_dates_zone_and_coordinates_are_picked_and_kept_in_a_saved_view(opened, tmp_path):
    text = "bus,day,clock,e,n\n7,03/04/2024,10:00,530000,180000\n7,03/04/2024,10:01,530100,180050\n"
    user = opened("in/buses.csv", text)
    assert any("No position columns" in each and "“X or longitude”" in each for each in user.texts)
    pick(user, "X or longitude", "e  (530000)")
    pick(user, "Y or latitude", "n  (")
    pick(user, "Time column", "day")
    pick(user, "##second time", "clock")
    assert any("“Time format: Day first”" in each for each in user.texts)
    pick(user, "Time format", "Day first")
    pick(user, "Time zone", "Europe/London", search="lond")
    pick(user, "Coordinates", "OSGB36 / British National Grid", search="british national")
    assert {"2024-04-03 09:00:00 UTC", "51.504° N, 0.127° W"} <= set(user.texts)
    user.click("Read")
    user.click("Save")
    user.press("enter")
    reading = json.loads((tmp_path / "buses.gpuflow").read_text())["reading"]
    wanted = {"x": "e", "y": "n", "time": "day,clock:dmy", "tz": "Europe/London", "crs": "EPSG:27700"}
    assert wanted.items() <= reading.items()

    user.app.open_paths(["buses.gpuflow"])
    user.rest()
    assert (user.scene.tracks.crs, str(user.scene.tracks.period[0])[:16]) == (
        "EPSG:27700",
        "2024-04-03T09:00",
    )
    user.click("Import")
    pick(user, "Coordinates", "Planar")
    user.click("Read")
    assert user.scene.tracks.bounds == (530000, 180000, 530100, 180050)
    assert user.scene.view.width < 10 * user.scene.tracks.extent.width, "the old framing is gone"


def test_a_change_keeps_the_look_unless_that_names_what_is_gone(opened):
    rows = "".join(f"{n // 5},{'ab'[n // 10]},2024-03-04 10:{n:02},{n},{n * n}\n" for n in range(20))
    user = opened("a.csv", "id,fleet,time,x,y\n" + rows)
    request = user.session.request
    user.app.open(
        replace(request, options=OptionSet({"colour": "fleet", "hours": "10-11", "theme": "light"}))
    )
    user.rest()
    user.click("Import")
    user.click("Time zone")
    user.press("escape")
    pick(user, "Time zone", "Asia/Tokyo", search="tokyo")
    user.click("Read")
    given = saved_options(user.scene).given
    assert ("fleet" in given["colour"], "hours" in given, given["zone"]) == (True, False, "Asia/Tokyo")
    user.click("Import")
    pick(user, "Id column", "fleet")
    user.click("Read")
    given = saved_options(user.scene).given
    assert (len(user.scene.tracks), given["colour"], given["theme"]) == (2, "count", "light")


def test_a_code_finds_its_coordinate_system_first(opened):
    user = opened("a.csv", "x,y\n500000,4000000\n500010,4000020\n")
    user.click("Import")
    user.click("Coordinates")
    user.type("3263")
    user.click("Coordinates")
    user.type("32630")
    assert user.app.importing.choices.values == {"crs": "EPSG:32630"}


def test_the_menu_shows_what_was_guessed_and_cancel_changes_nothing(opened):
    rows = "".join(f"7,2026-01-26 15:5{n}:00,-2.9{n}799,53.4{n}7185\n" for n in range(5))
    user = opened("taxi.txt", rows)
    scene = user.scene
    user.click("Import")
    assert user.texts[user.texts.index("Column 1") :][:4] == [f"Column {n}" for n in (1, 2, 3, 4)]
    assert any("as in T-Drive" in text for text in user.texts) and user.app.importing.choices.values == {}
    pick(user, "X or longitude", "Column 4")
    pick(user, "Y or latitude", "Column 3")
    assert any(text.endswith("° E") and "° S" in text for text in user.texts), "the other guesses are kept"
    user.click("Cancel##import")
    assert user.app.importing is None and user.scene.dataset is scene.dataset


def test_the_open_dialog_and_a_dropped_archive_open_the_panel_for_the_file_at_fault(open_app):
    Path("odd.csv").write_text("a,b\n1,2\n3,4\n")
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("1.csv", "x,y\n1,2\n")
        archive.writestr("2.csv", "p,q\n1,2\n")
    user = open_app(display=WIDE)
    user.click(f"Open{DOTS}")
    user.click("odd.csv")
    user.click("Open")
    assert "The first rows of odd.csv" in user.texts
    user.app.open_paths(["both.zip"])
    user.rest()
    assert "The first rows of 2.csv" in user.texts
    user.press("escape")
    Path("empty.csv").touch()
    user.app.open_paths(["empty.csv"])
    user.rest()
    assert user.app.importing is None and "is empty" in user.problems[0], "no choice would help"


def write_zones(name):
    boxes = [
        ("West", "0", (-50, -50, 10, 50)),
        ("East", "0", (10, -50, 70, 50)),
        ("Loft", "1", (-50, -50, 70, 50)),
    ]
    features = [
        {
            "type": "Feature",
            "properties": {"name": label, "level": level},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for label, level, box in boxes
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_zones_are_added_to_an_open_map_and_taken_away(opened, tmp_path):
    user = opened("in/a.csv", as_text(walkers(1), ["id", "frame", "x", "y"], header=True))
    write_zones("in/zones.geojson")
    plain = set(map(type, user.scene.visible_layers))
    user.click("Import")
    user.click("Zones")
    choose_file(user, "Map of regions", "in/zones.geojson")
    user.click("Read")
    assert any("There are several levels" in text and "“Level”" in text for text in user.texts)
    pick(user, "Level", "0#")
    user.click("Read")
    assert user.app.importing is None and set(map(type, user.scene.visible_layers)) != plain
    user.click("Save")
    user.press("enter")
    settings = json.loads((tmp_path / "a.gpuflow").read_text())["settings"]
    assert (settings["regions"], settings["level"]) == ("in/zones.geojson", "0")

    user.click("Import")
    user.click("\N{MULTIPLICATION SIGN}##regions")
    user.click("Read")
    assert user.app.importing is None and set(map(type, user.scene.visible_layers)) == plain


def test_no_dialog_saves_into_the_input_unasked_and_a_copy_there_is_noticed(opened, tmp_path):
    Path("logs/may").mkdir(parents=True)
    for seed in (1, 2):
        Path(f"logs/may/{seed}.csv").write_text(
            as_text(walkers(seed), ["id", "frame", "x", "y"], header=True)
        )
    user = opened("logs")
    user.click("Open")
    user.click("logs/")
    user.click("Cancel")
    for key in "set":
        user.press("mod_ctrl", key)
        assert user.app.tasks.dialog.folder == tmp_path
        user.click("Cancel")
    user.press("mod_ctrl", "t")
    user.click("logs/")
    assert any("goes into a folder of the input" in text for text in user.texts)
    user.click("Save")
    assert Path("logs/logs-selection.csv").exists() and user.app.tasks.messages[-2].is_warning
    user.press("mod_ctrl", "t")
    assert user.app.tasks.dialog.folder == tmp_path, "not even after that"
    user.click("Cancel")

    user.app.open_paths(["logs"])
    user.rest()
    user.wait(3, seconds=10)
    assert any("'logs-selection' repeats '1' and 1 more" in text for text in user.texts)
