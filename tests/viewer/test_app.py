"""Moving the map, the panel, and work in the background."""

import threading
from pathlib import Path

import numpy as np
import pytest
from imgui_bundle import imgui
from PIL import Image

from gpuflow import GpuflowError
from gpuflow.demos.walks import street_walks, walks_as_tracks
from gpuflow.features.basemap.layer import BasemapLayer
from gpuflow.features.flows import layer as flow_layer
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.render.outputs.picture import read_picture
from gpuflow.viewer.app import PANEL_WIDTH

LEFT, HEIGHT = PANEL_WIDTH, 800


@pytest.fixture
def user(open_app):
    return open_app(walks_as_tracks(*street_walks(60)), grid=32)


def cell_of(user):
    return flow_data(user.drawing.content).flows.summary.grid.cell_width


def test_the_screen_shows_the_map_pixel_for_pixel(user):
    screen, drawn = user.picture().pixels, read_picture(user.drawing.target).pixels
    assert np.array_equal(screen[100:-130, LEFT:], drawn[100:-130]) and drawn.max() > 200


def test_dragging_keeps_the_place_under_the_cursor_and_the_grid_on_its_lines(user):
    user.scroll((LEFT + 250, 400), 9)
    user.rest()
    grabbed, before = (
        user.session.camera.to_fixed(20, HEIGHT - 300),
        flow_data(user.drawing.content).flows.summary.grid,
    )
    user.drag((LEFT + 20, 300), (LEFT + 230, 310), (LEFT + 490, 250))
    assert user.session.camera.to_pixels(*grabbed) == pytest.approx((490, HEIGHT - 250))
    user.rest()
    cells_moved = (flow_data(user.drawing.content).flows.summary.grid.x0 - before.x0) / before.cell_width
    assert cells_moved == pytest.approx(round(cells_moved), abs=1e-6) and abs(cells_moved) >= 1


def test_the_grid_follows_the_zoom_unless_it_is_locked(user):
    before, cell = user.session.camera, cell_of(user)
    user.scroll((LEFT + 120, 200), 6)
    assert user.session.camera.scale == pytest.approx(before.scale * 1.25**6)
    assert user.session.camera.to_pixels(*before.to_fixed(120, 600)) == pytest.approx((120, 600))
    user.rest()
    assert cell_of(user) == cell / 4
    user.click("Lock the grid")
    user.press("f")
    assert user.session.camera == before and cell_of(user) == cell / 4


@pytest.mark.parametrize(("smooth_seconds", "redraws"), [(0, False), (1e9, True)])
def test_slow_frames_slide_the_last_image(user, monkeypatch, smooth_seconds, redraws):
    monkeypatch.setattr("gpuflow.viewer.canvas.SMOOTH_SECONDS", smooth_seconds)
    drawing, screen = user.drawing, user.picture().pixels.astype(int)
    user.drag((LEFT + 20, 110), (LEFT + 60, 110))
    assert (
        np.abs(user.picture().pixels[100:-130, LEFT + 40 :] - screen[100:-130, LEFT:-40]) > 8
    ).mean() < 1e-3
    assert (user.drawing is not drawing) == redraws


def test_the_panel_keeps_its_mouse_from_the_map(user):
    before = user.session.camera
    user.scroll((100, 780), 3)
    user.drag((100, 780), (600, 300))
    assert user.session.camera == before


def test_controls_change_the_picture(user):
    user.click("Look")
    pictures = {read_picture(user.drawing.target).pixels.tobytes()}
    clicks = [
        ("Grid", 100),
        ("Width", 110),
        ("Arrows",),
        ("Directed",),
        ("Routes",),
        ("Routes",),
        ("Bundles",),
        ("Streams",),
        ("Raw",),
    ]
    for click in clicks:
        user.click(*click)
        pictures.add(read_picture(user.drawing.target).pixels.tobytes())
    style = user.scene.style
    assert len(pictures) == len(clicks), "all differ but the one after the routes went off again"
    assert (
        user.scene.layer(FlowLayer).base_grid.columns > 100
        and style.width > 1
        and user.scene.layer(FlowLayer).options.layer == ("bundles",)
    )
    assert flow_data(user.drawing.content).flows.summary.directed and not style.arrows


def test_a_still_map_is_not_drawn_again_and_asks_for_no_frames(user):
    drawing = user.drawing
    user.rest()
    assert user.drawing is drawing and not user.app.is_moving and not user.app.is_busy


def test_the_old_picture_stays_during_a_slow_summary_and_stale_work_is_dropped(user, monkeypatch):
    summarize_on, flows_of, gate, grids, finished = (
        flow_layer.summarize_subset,
        flow_layer.map_flows,
        threading.Event(),
        [],
        [],
    )

    def slow(tracks, grid, *others):
        grids.append(grid.cell_width)
        assert gate.wait(60)
        return summarize_on(tracks, grid, *others)

    monkeypatch.setattr(flow_layer, "summarize_subset", slow)
    monkeypatch.setattr(flow_layer, "map_flows", lambda *given: finished.append(given) or flows_of(*given))
    monkeypatch.setattr("gpuflow.viewer.canvas.QUICK_SECONDS", 0)
    cell = cell_of(user)
    for _ in range(3):
        user.scroll((LEFT + 250, 400), 3)
        user.wait(3, seconds=0.3)
    user.until(lambda: grids)
    assert cell_of(user) == cell and user.picture().pixels[:, LEFT:].max() > 200
    gate.set()
    user.rest()
    assert grids == [cell / 2, cell / 8] and len(finished) == 1 and cell_of(user) == cell / 8


def test_a_failed_summary_leaves_the_old_picture_and_says_why(user, monkeypatch):
    summarize_on = flow_layer.summarize_subset

    def failing(tracks, grid, directed, *others):
        if directed:
            raise GpuflowError("The GPU has too little memory")
        return summarize_on(tracks, grid, directed, *others)

    monkeypatch.setattr(flow_layer, "summarize_subset", failing)
    user.click("Directed")
    assert user.problems == ["The GPU has too little memory"] and user.problems[0] in user.texts
    assert not user.scene.layer(FlowLayer).directed and len(flow_data(user.drawing.content).flows.summary) > 0


def test_files_open_by_dialog_or_by_dropping_and_a_bad_one_changes_nothing(open_app):
    Path("a.csv").write_text("x,y\n1,2\n30,40\n")
    Path("b.csv").write_text("name\nnobody\n")
    Image.new("RGB", (50, 50), "white").save("plan.png")
    user = open_app()
    user.press("mod_ctrl", "o")
    user.type("a.csv")
    assert user.scene.tracks.points == 2
    user.app.open_paths(["b.csv"])
    user.rest()
    assert user.scene.style.title == "a.csv" and "b.csv" in user.problems[0]
    before = read_picture(user.drawing.target).pixels.mean()
    user.app.open_paths(["plan.png"])
    user.rest()
    assert user.scene.frame.mirrored and read_picture(user.drawing.target).pixels.mean() != before
    user.press("b")
    assert not user.scene.layer(BasemapLayer).backgrounds[0].visible


def test_a_shortcut_holds_when_ctrl_is_let_go_in_the_frame_of_its_key(user):
    user.hold("mod_ctrl")
    user.io.add_key_event(imgui.Key.t, True)
    user.hold("mod_ctrl", False)
    assert user.app.tasks.dialog.is_open and user.session.tool == "Pan"


def test_help_lists_the_keys_and_the_panels_can_hide(user):
    user.press("h")
    assert "Ctrl+Z" in user.texts
    user.press("escape")
    user.press("p")
    assert "Ctrl+Z" not in user.texts and user.drawing.target.size == (760, HEIGHT)


def test_a_dense_screen_gets_larger_panels_and_wider_lines(open_app):
    user = open_app(walks_as_tracks(*street_walks(9)), scale=2.0, display=(1100, 600))
    assert (
        user.drawing.target.size == (1100 - 2 * LEFT, 600)
        and flow_data(user.drawing.content).scale.thinnest == 1.8
    )
