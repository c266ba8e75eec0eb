"""Someone at the window: mouse and keys go in through imgui, and widgets are found by their labels."""

import time
from contextlib import closing

from imgui_bundle import imgui

from benchmarks.scenes import scene_of
from gpuflow.registry import FEATURES
from gpuflow.render.outputs.picture import read_picture
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from gpuflow.render.themes import THEMES
from gpuflow.viewer.app import App
from gpuflow.viewer.theme import apply_spacing
from tests.viewer.messages import TYPED

WIDGETS = (
    "checkbox slider_int slider_float button small_button begin_combo collapsing_header selectable "
    "invisible_button radio_button input_text input_text_with_hint drag_float_range2 menu_item_simple"
)


class User:
    def __init__(self, app, screen, widgets, texts):
        self.app, self.screen, self.widgets, self.texts, self.io = app, screen, widgets, texts, imgui.get_io()

    @classmethod
    def before(cls, what, gl, stack, monkeypatch, display=(760, 800), scale=1.0, **settings):
        widgets, texts = {}, []

        def noting_place(widget):
            def wrapped(label, *arguments, **options):
                corner = imgui.get_cursor_screen_pos()
                widgets[label] = widgets[label.partition("##")[0].strip(" •") or label] = corner
                return widget(label, *arguments, **options)

            return wrapped

        for name in WIDGETS.split():
            monkeypatch.setattr(imgui, name, noting_place(getattr(imgui, name)))
        show_text = imgui.text_unformatted
        monkeypatch.setattr(imgui, "text_unformatted", lambda text: (texts.append(text), show_text(text)))
        stack.enter_context(gui_context())
        app = stack.enter_context(closing(App(gl, FEATURES)))
        apply_spacing(scale)
        imgui.get_io().display_size = imgui.ImVec2(*display)
        if isinstance(what, Request):
            app.open(what)
        elif what is not None:
            app.show(scene_of(what, settings, (500, 700)), Request(FEATURES, Source(("tracks.csv",))))
        user = cls(app, gl.framebuffer(gl.texture(display, 4)), widgets, texts)
        user.rest()
        return user

    @property
    def session(self):
        return self.app.session

    @property
    def scene(self):
        return self.session.scene

    @property
    def drawing(self):
        return self.session.canvas.drawing

    @property
    def selected(self):
        selection = self.session.canvas.content.selection
        return selection.tracks.ids[selection.track_numbers].tolist()

    @property
    def problems(self):
        return [message.text for message in self.app.tasks.messages if message.is_problem]

    def picture(self):
        return read_picture(self.screen)

    def wait(self, frames=1, seconds=0.01):
        for _ in range(frames):
            self.io.delta_time = seconds
            self.texts.clear()
            self.app.tasks.update()
            with gui_frame():
                self.app.frame()
                self.screen.use()
                self.screen.clear(*THEMES[self.app.theme].background, 1.0)
            assert not any(map(TYPED.search, self.texts)), "The window names a flag or a command."

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)
            self.wait(seconds=0.2)

    def rest(self):
        """Until the picture is up to date."""
        self.wait(2, seconds=0.2)
        self.until(
            lambda: not (self.app.is_busy or self.app.is_moving) or (self.session and self.session.is_playing)
        )
        self.wait()

    def on_screen(self, x, y):
        """From the input's coordinates."""
        place = complex(*map(float, self.scene.frame.to_fixed(x, y)))
        return tuple(self.session.to_screen(complex(self.session.camera.pixels_of(place))))

    def move(self, place):
        self.io.add_mouse_pos_event(*place)
        self.wait()

    def drag(self, *places, button=0):
        for number, place in enumerate(places):
            self.move(place)
            if number == 0:
                self.io.add_mouse_button_event(button, True)
                self.wait()
        self.io.add_mouse_button_event(button, False)
        self.wait()

    def draw(self, *points):
        """Drags through places in the input's coordinates."""
        self.drag(*(self.on_screen(*point) for point in points))
        self.rest()

    def click(self, label, right=8):
        corner = self.widgets[label]
        self.drag((corner.x + right, corner.y + 8))
        self.rest()

    def scroll(self, place, notches):
        self.move(place)
        self.io.add_mouse_wheel_event(0, notches)
        self.wait()

    def hold(self, name, is_down=True):
        self.io.add_key_event(getattr(imgui.Key, name), is_down)
        self.wait()

    def press(self, *names, rests=True):
        for name in names:
            self.hold(name)
        for name in names[::-1]:
            self.hold(name, False)
        if rests:
            self.rest()

    def type(self, text):
        self.io.add_input_characters_utf8(text)
        self.wait()
        self.press("enter")
