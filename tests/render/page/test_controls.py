"""A page in the hands of a reader."""

import html
import json
import re

import numpy as np
import pytest

import gpuflow
from tests.features.basemap.tile_sets import TileServer
from tests.render.page.roads import SIZE, VIEW, pixel, road_table, roads

MAIN_ROAD = [
    "About 40 passes",
    *("Going right", "30", "Going left", "10", "Tracks nearby", "40", "Mean speed", "4 units/s"),
]


def crossing(tab):
    """Returns where the main road and the tram cross, from the screenshot alone."""
    red, _, blue = np.moveaxis(tab.screenshot().astype(float), 2, 0)
    is_flow = (red > 170) & (red > blue + 25)
    across, down = is_flow.sum(axis=0), is_flow.sum(axis=1)
    return [np.flatnonzero(sums > 0.8 * sums.max()).mean() + 0.5 for sums in (across, down)]


def scale_of(tab):
    """Returns the pixels in a unit, by the scale bar."""
    return tab.box("scale-bar")["width"] / float(tab.text("scale-label")[0].split()[0])


def test_hovering_gives_the_true_counts_and_zooming_parts_two_roads(road_map, open_page):
    tab = open_page(road_map)
    assert tab.hover(*pixel(200, 303)) == MAIN_ROAD
    assert tab.hover(*pixel(503, 120))[:5] == ["About 12 passes", "Going up", "12", "Going down", "0"]
    assert tab.hover(*pixel(200, 250)) == []
    x, y = pixel(300, 196)
    assert tab.hover(x, y)[0] == "About 12 passes"

    cells = []
    for _ in range(3):
        cells.append(float(tab.text("title")[1].partition("cells of ")[2].split()[0]))
        tab.wheel(x, y, -300)
    assert cells == pytest.approx([cells[0], cells[0] / 2, cells[0] / 4], rel=0.01)
    assert scale_of(tab) == pytest.approx(8, rel=0.01)
    assert [tab.hover(x, y + 8 * down)[0] for down in (3, -3)] == ["About 7 passes", "About 5 passes"]
    assert "of the movement is outside the view" in tab.text("title")[1]
    tab.press("+", "+")
    assert tab.text("status") == ["This is the finest detail on this page"]


def test_the_mouse_keys_and_buttons_move_the_map_as_far_as_they_should(road_map, open_page):
    tab, start = open_page(road_map), np.array(pixel(503, 303))
    middle = np.array(SIZE) / 2

    def is_at(place):
        return np.abs(crossing(tab) - place).max() < 1.5

    assert is_at(start) and scale_of(tab) == pytest.approx(1, rel=0.01)
    tab.drag((400, 330), (250, 370))
    assert is_at(moved := start + np.array([-150, 40]))
    tab.wheel(300, 250, -150)
    assert is_at((moved - (300, 250)) * 2**0.5 + (300, 250))
    tab.press("0", "ArrowRight", "ArrowUp")
    assert is_at(moved := start + np.array([-80, 80]))
    tab.click("zoom-in")
    assert is_at(middle + 2 * (moved - middle))
    tab.click("zoom-out")
    assert is_at(moved)
    tab.click("home")
    assert is_at(start)
    tab.press(*["ArrowLeft"] * 40)
    assert tab.hover(middle[0] + 200, start[1]) == MAIN_ROAD, "The data cannot be lost from view."


def test_fingers_pan_pinch_and_tap(road_map, open_page):
    tab, start = open_page(road_map), np.array(pixel(503, 303))
    tab.touch([(400, 330)], [(350, 330)], [(300, 350)])
    assert crossing(tab) == pytest.approx(moved := start + np.array([-100, 20]), abs=1.5)
    tab.touch([(320, 240), (380, 240)], [(305, 240), (395, 240)], [(290, 240), (410, 240)])
    x, y = crossing(tab)
    assert (x, y) == pytest.approx(2 * moved - (350, 240), abs=1.5) and tab.text("tip") == []
    tab.touch([(x - 200, y + 12)])
    assert tab.text("tip") == MAIN_ROAD


def test_it_fits_a_resized_window_and_is_sharp_on_a_dense_screen(road_map, open_page):
    tab, start = open_page(road_map), np.array(pixel(503, 303))
    tab.resize((1000, 600))
    assert crossing(tab) == pytest.approx((500, 300) + 1.25 * (start - (320, 240)), abs=1.5)

    tab.resize(SIZE, 3)
    red = tab.screenshot()[3 * 150 : 3 * 200, 3 * 245, 0]
    blurred_rows = np.count_nonzero((red > red.min() + 20) & (red < red.max() - 20))
    assert np.ptp(red) > 200 and blurred_rows <= 2


def test_a_view_opens_there_and_the_rest_can_be_reached(open_page):
    tab = open_page(gpuflow.plot(roads(), size=SIZE, view=(480, 90, 544, 138), layer="streams"))
    assert tab.hover(230, 240)[0] == "About 12 passes" and "12" in tab.text("legend")
    assert "40" not in tab.text("legend")
    tab.click("all")
    x, y = crossing(tab)
    assert tab.hover(x - 200, y) == MAIN_ROAD and "40" in tab.text("legend")
    assert "outside" not in tab.text("title")[-1]


def test_frames_in_a_notebook_are_apart_and_leave_it_its_scrolling(road_map, open_page):
    page = road_map.interactive()
    assert page._repr_png_() == road_map._repr_png_()
    assert not hasattr(road_map, "_repr_html_"), "Showing a picture must not wait for a page."
    cells = f'<body style="margin: 0">{page._repr_html_() * 2}<div style="height: 900px"></div>'
    tab = open_page(f"<!DOCTYPE html>{cells}", (700, 960), is_map=False)
    assert (
        tab.value("[...document.querySelectorAll('iframe')].map((each) => each.contentDocument)")
        == [None] * 2
    )

    def has_buttons(pixels):
        return (pixels[[32, 512], 608].min(axis=1) > 100).all()

    before = tab.screenshot_when(has_buttons)
    tab.wheel(300, 300, 60)
    tab.screenshot_when(lambda _: tab.value("scrollY") == 60)
    tab.value("scrollTo(0, 0)")
    tab.screenshot_when(has_buttons)
    tab.drag((300, 240), (300, 240))
    tab.wheel(300, 240, -300)
    after = tab.screenshot_when(lambda pixels: pixels[114, 400, 0] > 200)
    assert before[114, 400, 0] < 50 and tab.value("scrollY") == 0
    assert after[480 + 177, 200, 0] > 200 and after[480 + 114, 400, 0] < 50


def test_a_notebook_that_runs_no_scripts_shows_the_picture(road_map, open_page):
    cell = road_map.interactive()._repr_html_().replace('sandbox="allow-scripts"', "sandbox")
    tab = open_page(f'<!DOCTYPE html><body style="margin: 0">{cell}', is_map=False)
    tab.screenshot_when(lambda pixels: np.abs(pixels[100:] - road_map.pixels[100:].astype(int)).mean() < 2)
    tab.browser.events.clear()  # The browser says that it blocked the script.


def test_a_preview_that_runs_no_scripts_shows_the_picture(road_map, open_page):
    page = re.sub("(?s)<script>.*</script>", "", road_map.interactive().html)
    is_bright = road_map.pixels.max(axis=2) > 200
    pixels = open_page(page, is_map=False).screenshot_when(lambda each: each.mean() < 100)
    assert is_bright.sum() > 1000 and (pixels.max(axis=2)[is_bright] > 150).mean() > 0.99


@pytest.mark.usefixtures("few_levels")
def test_users_text_stays_text(open_page, tmp_path):
    title = "</script></title><b>$data &amp; \"' <!--\u2028{0} 道"
    column, label, zone = "<img src=x>", "</text><i>&lt;", "</script><u>\u2029é"
    table = road_table().replace({"kind": {"bus": label}}).rename(columns={"kind": column})
    square = {"type": "Polygon", "coordinates": [[[5, 280], [90, 280], [90, 320], [5, 320], [5, 280]]]}
    zones = [{"type": "Feature", "properties": {"name": zone}, "geometry": square}]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": zones}))
    tracks, usual = gpuflow.read(table, planar=True), {"size": SIZE, "view": VIEW, "layer": "streams"}

    picture = gpuflow.plot(tracks, title=title, colour=column, gate="<s>&=300,280,300,330", **usual)
    tab = open_page(picture)
    assert tab.text("title")[0] == title == tab.value("document.querySelector('title').textContent")
    assert {f"Commonest {column}", label} <= set(tab.text("legend"))
    assert tab.hover(*pixel(300, 325))[0] == "<s>&" and "<s>&" in tab.text("labels")
    assert tab.value("document.querySelectorAll('b, i, u, s, img').length + document.scripts.length") == 2
    tab = open_page(gpuflow.plot(tracks, od=tmp_path / "zones.geojson", title="\ud800", **usual))
    assert tab.hover(*pixel(80, 285))[0] == zone and tab.text("labels") == [" ".join(zone.split())]


def test_the_policy_stops_any_request_and_any_other_script(road_map, open_page):
    with TileServer() as server:
        address = f"http://127.0.0.1:{server.server_port}/0/0/0.png"
        extra = f'<img src="{html.escape(address)}"><script>window.hasRun = true</script></body>'
        tab = open_page(road_map.interactive().html.replace("</body>", extra))
        assert tab.value(f"fetch('{address}').then(() => 'loaded', () => 'refused')") == "refused"
        assert tab.value("window.hasRun") is None and not server.requests
    refusals = " ".join(each["entry"]["text"] for each in tab.events("Log.entryAdded"))
    assert all(directive in refusals for directive in ("img-src", "script-src", "default-src"))
    tab.browser.events.clear()
