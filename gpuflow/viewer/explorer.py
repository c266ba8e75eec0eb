"""One frame of an open file: the panels, the tools and the map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from imgui_bundle import imgui

from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.live.preparer import selecting_by_id
from gpuflow.render.overlays.locator import Locator
from gpuflow.render.overlays.overlay import draw_overlay
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.scene import Scene
from gpuflow.render.themes import THEMES
from gpuflow.viewer import export, widgets
from gpuflow.viewer.locator_tool import WHOLE_KEY, point_at_locator, show_everything
from gpuflow.viewer.panel import FeaturePanel
from gpuflow.viewer.panels.filters import ColumnFilterPanel
from gpuflow.viewer.panels.observed import ObservedPanel
from gpuflow.viewer.panels.selection import TOOLS, show_selection, tool_actions
from gpuflow.viewer.panels.status import show_feed, show_status
from gpuflow.viewer.panels.timeline import PlaybackControls, Timeline
from gpuflow.viewer.panels.times import TimeFilterPanel
from gpuflow.viewer.pointer import navigate, pointer_of
from gpuflow.viewer.selection_tool import SelectionTool
from gpuflow.viewer.session import PAN, Session
from gpuflow.viewer.shortcuts import Action

REST_SECONDS = 0.15
"""After the map has been still for so long, it is drawn anew even where that is slow."""
PLAYBACK_EMS = 10
CLOCK_SPACE = (170, 84)
"""The width and height from the top right corner that an unattended screen keeps for its clock."""
CLEAR_TEXT = "Clear the selection, and go back to panning"


class Explorer:
    """The panels and tools of one Session."""

    def __init__(self, session: Session) -> None:
        self.session = session
        scene = session.scene
        panels = (each.panel(scene) for each in session.features if each.has_panel(scene))
        self.panels: list[FeaturePanel] = [panel for panel in panels if panel is not None]
        self._selecting, self._times, self._filters = SelectionTool(), TimeFilterPanel(), ColumnFilterPanel()
        self._observed, self._timeline, self._playback = ObservedPanel(), Timeline(), PlaybackControls()
        self._moved_at, self._is_at_rest = -REST_SECONDS, True
        self._rested_lens: Lens | None = None
        self._locator: Locator | None = None
        self._reported_problems: set[str] = set()

    @property
    def is_moving(self) -> bool:
        """Whether it needs frames at full rate although there is no input."""
        session = self.session
        is_unsettled = not self._is_at_rest or session.scene.detail != session.scene.view
        is_busy = self._filters.is_busy or any(panel.is_busy(session) for panel in self.panels)
        return is_unsettled or session.is_playing or is_busy

    @property
    def other_keys(self) -> list[tuple[str, str]]:
        """The rows of the help that are no actions."""
        narrowing = ("Shift", "Narrow the selection instead of replacing it")
        rows = [row for panel in self.panels for row in panel.KEYS]
        return [narrowing, *rows] if self.session.scene.shows_tracks else rows

    def actions(self) -> dict[str, Action]:
        """Returns the shortcuts that work now, by name."""
        session, home = self.session, self.session.scene.home

        def change(edit: Callable[[Scene], Scene]) -> Callable[[], None]:
            return lambda: setattr(session, "scene", edit(session.scene))

        def clear() -> None:
            session.scene, session.tool = session.scene.filtered(queries=()), PAN

        export_picture = partial(export.ask_to_export_picture, session, ".png")
        export_tracks = partial(export.ask_to_export_tracks, session)
        whole = Action(WHOLE_KEY, "Show everything", partial(show_everything, session))
        return {
            **(tool_actions(session) if session.scene.shows_tracks else {}),
            "clear": Action("Esc", CLEAR_TEXT, clear),
            "undo": Action("Ctrl+Z", "Undo", change(session.history.undo)),
            "redo": Action("Ctrl+Y", "Redo", change(session.history.redo)),
            "play": self._playback.action(session),
            **{name: action for panel in self.panels for name, action in panel.actions(session).items()},
            "fit": Action("F", "Go back to the first view", change(partial(replace, view=home, detail=home))),
            **({"whole": whole} if session.scene.shows_tracks else {}),
            "save": Action("Ctrl+S", "Save the view", partial(export.ask_to_save_view, session)),
            "picture": Action("Ctrl+E", "Export a picture or a video", export_picture),
            "tracks": Action("Ctrl+T", "Export the selected tracks", export_tracks),
        }

    def show_panel(self) -> None:
        session = self.session
        imgui.push_item_width(-4.2 * imgui.get_font_size())
        if session.feed is not None:
            show_feed(session.feed, session.tasks)
        if session.scene.shows_tracks:
            tools = TOOLS | {name: hint for panel in self.panels for name, hint in panel.TOOLS.items()}
            show_selection(session, tools, self.actions(), self._selecting.awaits_destination)
        for panel in self.panels:
            panel.show(session)
        if session.scene.records.period is not None:
            self._times.show(session)
        self._filters.show(session)
        self._observed.show(session)
        for panel in reversed(self.panels):
            panel.show_below(session)
        if widgets.section("Look"):
            for panel in self.panels:
                panel.show_look(session)
            theme = widgets.choice("Theme", session.scene.style.theme, list(THEMES))
            session.scene = session.scene.styled(theme=theme)
        show_status(session, self.panels)
        imgui.pop_item_width()

    def show_timeline(self) -> None:
        self._playback.show(self.session, PLAYBACK_EMS * imgui.get_font_size())
        imgui.same_line(0, imgui.get_font_size())
        self._timeline.show(self.session)

    def show_map(self) -> None:
        """Shows the map, after the panels. The tools act before it is drawn, but draw over it."""
        session, shapes = self.session, imgui.get_background_draw_list()
        shapes.push_clip_rect(session.to_screen(1j * session.size[1]), session.to_screen(session.size[0]))
        shapes.channels_split(2)
        shapes.channels_set_current(1)
        if session.takes_input:
            self._follow_input()
        shapes.channels_set_current(0)
        self.ask_for_content()
        if (content := session.canvas.content) is not None:
            scene = session.scene
            for panel in self.panels:
                scene, content = panel.animated(session, scene, content)
            lenses = scene.lenses + session.lenses[len(session.scene.lenses) :]
            size = session.size
            drawing = session.canvas.paint(scene, content, size, lenses, self._is_at_rest, session.part)
            self._show(drawing, Camera.fitting(scene.view, *size, lenses))
        shapes.channels_merge()
        shapes.pop_clip_rect()

    def _follow_input(self) -> None:
        session = self.session
        pointer, cursor_lens = pointer_of(session), session.cursor_lens
        if point_at_locator(session, self._locator, pointer):
            pointer = None
        is_taken = any([panel.point(session, pointer) for panel in self.panels])  # noqa: C419 (each must run)
        camera = session.camera
        is_free = session.tool == PAN and not is_taken
        can_zoom = is_free and not any(panel.holds_pointer for panel in self.panels)
        moved = navigate(camera, pointer, is_free, can_zoom)
        if moved != camera:
            session.scene = replace(session.scene, view=moved.visible)
        pointer = None if is_taken else pointer
        if session.scene.shows_tracks:
            self._selecting.point(session, pointer)
        for panel in reversed(self.panels):
            panel.follow(session, pointer)
        if moved != camera or cursor_lens != session.cursor_lens:
            self._moved_at = imgui.get_time()
        self._is_at_rest = imgui.get_time() - self._moved_at > REST_SECONDS
        if self._is_at_rest:
            self._rested_lens = cursor_lens
        if self._is_at_rest or not imgui.is_any_mouse_down():
            session.scene = replace(session.scene, detail=session.scene.view)
        self._playback.advance(session)
        if session.feed is not None:
            session.scene = selecting_by_id(session.scene)
        if not imgui.is_any_mouse_down():
            session.history.settle(session.scene)

    def ask_for_content(self) -> None:
        """Has content made for the Scene. One that cannot be drawn is put back to the last that could."""
        session, canvas = self.session, self.session.canvas
        lenses = session.scene.lenses + ((self._rested_lens,) if self._rested_lens else ())
        problem = canvas.ask_for(replace(session.scene, lenses=lenses), session.size, session.pixel_ratio)
        session.scene = canvas.up_to_date(session.scene)
        if problem:
            session.tasks.fail(problem)
            if canvas.content is not None:
                last = canvas.content.scene
                lenses = tuple(lens for lens in last.lenses if lens != self._rested_lens)
                session.scene = replace(last, view=last.detail, lenses=lenses)
                for panel in self.panels:
                    panel.cancel()
        problems = set(canvas.renderer.problems)
        for problem in problems - self._reported_problems:
            session.tasks.say(problem)
        self._reported_problems = problems

    def _show(self, drawing: Drawing, camera: Camera) -> None:
        """Shows the image of `drawing` where it belongs for `camera`, and the overlay."""
        session, drawn = self.session, drawing.camera.visible
        corners = camera.plain.pixels_of([complex(drawn.x0, drawn.y1), complex(drawn.x1, drawn.y0)])
        top_left, bottom_right = map(session.to_screen, corners.tolist())
        texture = imgui.ImTextureRef(drawing.target.color_attachments[0].glo)
        imgui.get_background_draw_list().add_image(texture, top_left, bottom_right, (0, 1), (1, 0))
        pen = Pen(camera, session.pixel_ratio, drawing.theme, session.corner)
        if not session.takes_input:
            pen.covered.append((pen.width - CLOCK_SPACE[0], 0, pen.width, CLOCK_SPACE[1]))
        self._locator = draw_overlay(pen, drawing, session.canvas.renderer)
