"""The viewer with real imgui input, in a headless context."""

from contextlib import closing

import numpy as np
import pytest
from imgui_bundle import imgui

from gpuflow import GpuflowError
from gpuflow.demos.walks import street_walks, walks_as_tracks
from gpuflow.render import renderer
from gpuflow.render.camera import Camera
from gpuflow.render.gui import gui_context, gui_frame
from gpuflow.render.picture import read_picture
from gpuflow.render.scene import Scene, Style
from gpuflow.viewer.app import PANEL_WIDTH, App
from gpuflow.viewer.skin import apply_spacing

MAP_SIZE = (500, 720)


class User:
    def __init__(self, app, screen, widgets):
        self.app, self.screen, self.widgets, self.io = app, screen, widgets, imgui.get_io()

    @property
    def camera(self):
        return Camera.fitting(self.app.scene.view, *MAP_SIZE)

    def wait(self, frames=1, seconds=0.01):
        for _ in range(frames):
            self.io.delta_time = seconds
            with gui_frame():
                self.app.frame()
                self.screen.use()

    def rest(self):
        self.wait(2, seconds=0.5)

    def drag(self, *places):
        for number, place in enumerate(places):
            self.io.add_mouse_pos_event(*place)
            self.wait()
            if number == 0:
                self.io.add_mouse_button_event(0, True)
                self.wait()
        self.io.add_mouse_button_event(0, False)
        self.wait(2)

    def click(self, label, right=8):
        corner = self.widgets[label]
        self.drag((corner.x + right, corner.y + 8))

    def scroll(self, place, notches):
        self.io.add_mouse_pos_event(*place)
        self.wait()
        self.io.add_mouse_wheel_event(0, notches)
        self.wait()


@pytest.fixture
def user(gl, monkeypatch):
    widgets = {}

    def noting_place(widget):
        def wrapped(label, *arguments):
            widgets[label] = imgui.get_cursor_screen_pos()
            return widget(label, *arguments)

        return wrapped

    for name in ("checkbox", "slider_int", "slider_float", "button", "combo"):
        monkeypatch.setattr(imgui, name, noting_place(getattr(imgui, name)))
    size = MAP_SIZE[0] + PANEL_WIDTH, MAP_SIZE[1]
    scene = Scene.of(walks_as_tracks(*street_walks(60)), Style(), MAP_SIZE, grid=32)
    with gui_context(), closing(App(gl, scene)) as app:
        apply_spacing(1.0)
        imgui.get_io().display_size = imgui.ImVec2(*size)
        user = User(app, gl.framebuffer(gl.texture(size, 4)), widgets)
        user.wait(4)
        yield user


def test_the_screen_shows_the_map_pixel_for_pixel(user):
    screen, drawn = read_picture(user.screen).pixels, read_picture(user.app.drawing.target).pixels
    assert np.array_equal(screen[100:-130, PANEL_WIDTH:], drawn[100:-130]) and drawn.max() > 200


def test_dragging_keeps_the_place_under_the_cursor(user):
    grabbed = user.camera.to_steps(200, 720 - 300)
    user.drag((PANEL_WIDTH + 200, 300), (PANEL_WIDTH + 230, 310), (PANEL_WIDTH + 290, 250))
    assert user.camera.to_pixels(*grabbed) == pytest.approx((290, 720 - 250))


def test_zoom_keeps_the_place_under_the_cursor_and_the_grid_follows_at_rest(user):
    before, cell = user.camera, user.app.drawing.flows.summary.grid.cell_width
    user.scroll((PANEL_WIDTH + 120, 200), 6)
    assert user.camera.scale == pytest.approx(before.scale * 1.25**6)
    assert user.camera.to_pixels(*before.to_steps(120, 520)) == pytest.approx((120, 520))
    assert user.app.drawing.flows.summary.grid.cell_width == cell
    user.rest()
    assert user.app.drawing.flows.summary.grid.cell_width == cell / 4
    user.click("Grid follows the zoom")
    assert user.app.drawing.flows.summary.grid.cell_width == cell
    user.click("Fit the view (F)")
    assert user.camera == before


@pytest.mark.parametrize(("smooth_seconds", "redraws"), [(0, False), (1e9, True)])
def test_slow_frames_slide_the_last_image_and_fit_still_works(user, monkeypatch, smooth_seconds, redraws):
    monkeypatch.setattr("gpuflow.viewer.app.SMOOTH_SECONDS", smooth_seconds)
    before, drawing, screen = user.camera, user.app.drawing, read_picture(user.screen).pixels.astype(int)
    user.drag((PANEL_WIDTH + 200, 300), (PANEL_WIDTH + 240, 300))
    moved = read_picture(user.screen).pixels[100:-130, PANEL_WIDTH + 40 :]
    assert (np.abs(moved - screen[100:-130, PANEL_WIDTH:-40]) > 8).mean() < 1e-3
    assert (user.app.drawing is not drawing) == redraws
    user.click("Fit the view (F)")
    assert user.camera == before


def test_the_panel_keeps_its_mouse_from_the_map(user):
    before = user.camera
    user.scroll((100, 700), 3)
    user.drag((100, 700), (600, 300))
    assert user.camera == before


def test_controls_change_the_picture(user):
    pictures = {read_picture(user.app.drawing.target).pixels.tobytes()}
    clicks = [
        ("Grid", 100),
        ("Width", 110),
        ("Arrows", 8),
        ("Directed", 8),
        ("Bundles", 8),
        ("Curves", 8),
        ("Raw", 8),
    ]
    for click in clicks:
        user.click(*click)
        pictures.add(read_picture(user.app.drawing.target).pixels.tobytes())
    scene = user.app.scene
    assert len(pictures) == 1 + len(clicks)
    assert scene.base_grid.columns > 100 and scene.style.width > 1 and scene.style.layers == ("bundles",)
    assert user.app.drawing.flows.summary.directed and not scene.style.arrows


def test_a_still_map_is_not_drawn_again(user):
    drawing = user.app.drawing
    user.rest()
    assert user.app.drawing is drawing


def test_a_failed_summary_leaves_the_old_picture_and_says_why(user, monkeypatch):
    summarize_on = renderer.summarize_on

    def failing(tracks, grid, directed, backend):
        if directed:
            raise GpuflowError("The GPU has too little memory")
        return summarize_on(tracks, grid, directed, backend)

    monkeypatch.setattr(renderer, "summarize_on", failing)
    user.click("Directed")
    assert "too little memory" in user.app.problem and not user.app.scene.directed
    assert len(user.app.drawing.flows.summary) > 0
