"""One frame of an open file: the panels, the tools and the map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from imgui_bundle import imgui

from gpuflow.features.basemap.panel import show_backgrounds, toggle_backgrounds
from gpuflow.features.flows import panel as flows
from gpuflow.features.flows.tooltip import FlowTooltip
from gpuflow.features.lenses.panel import Lenses, show_lenses
from gpuflow.model.lens import Lens
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.live.scenes import picking_by_id
from gpuflow.render.overlays.overlay import draw_overlay
from gpuflow.render.overlays.pen import Pen
from gpuflow.viewer import export
from gpuflow.viewer.panel import panel_for
from gpuflow.viewer.panels.filters import ColumnFilterPanel
from gpuflow.viewer.panels.playback import PlaybackControls
from gpuflow.viewer.panels.selection import TOOLS, show_selection
from gpuflow.viewer.panels.status import show_feed, show_status
from gpuflow.viewer.panels.timeline import Timeline
from gpuflow.viewer.panels.times import TimeFilterPanel
from gpuflow.viewer.pointer import navigate, pointer_of
from gpuflow.viewer.selection_tool import SelectionTool
from gpuflow.viewer.session import PAN, Session

REST_SECONDS = 0.15
"""After the map has been still for so long, it is drawn anew even where that is slow."""
PLAYBACK_EMS = 10


class Explorer:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.methods = [panel_for(method.NAME) for method in session.scene.methods]
        self.lenses, self._selecting, self._hovering = Lenses(), SelectionTool(), FlowTooltip()
        self._times, self._filters, self._timeline, self._playback = (
            TimeFilterPanel(),
            ColumnFilterPanel(),
            Timeline(),
            PlaybackControls(),
        )
        self._moved_at, self._is_at_rest = -REST_SECONDS, True
        self._rested_lens: Lens | None = None
        self._told: set[str] = set()

    @property
    def is_moving(self) -> bool:
        """Whether it needs frames at full rate although there is no input."""
        session = self.session
        is_unsettled = not self._is_at_rest or session.scene.detail != session.scene.view
        is_animated = session.is_playing or (self.lenses.change is not None and not session.canvas.is_busy)
        return is_unsettled or is_animated or any(panel.is_busy() for panel in self.methods)

    def actions(self) -> dict[str, Callable[[], None]]:
        """By the names of `shortcuts.SHORTCUTS`."""
        session, scene = self.session, self.session.scene

        def change(name: str, value: Callable[[], object], owner: object = session) -> Callable[[], None]:
            return lambda: setattr(owner, name, value())

        def clear() -> None:
            session.scene, session.tool = session.scene.asked(queries=()), PAN

        general: dict[str, Callable[[], None]] = {
            "clear": clear,
            "undo": change("scene", lambda: session.history.undo(session.scene)),
            "redo": change("scene", lambda: session.history.redo(session.scene)),
            "fit": change("scene", lambda: replace(session.scene, view=scene.home, detail=scene.home)),
            "play": partial(self._playback.toggle, session),
            "backgrounds": partial(toggle_backgrounds, session),
            "save": partial(export.ask_to_save_view, session),
            "picture": partial(export.ask_to_export_picture, session, ".png"),
            "tracks": partial(export.ask_to_export_tracks, session),
        }
        if scene.replaces_flows:
            return general
        has_routes = "routes" in scene.style.layers
        of_flows: dict[str, Callable[[], None]] = {
            **{tool: partial(setattr, session, "tool", tool) for tool in TOOLS},
            "routes": change("scene", lambda: flows.with_layer(session.scene, "routes", not has_routes)),
            "lock": partial(flows.toggle_lock, session),
            "fisheye": partial(self.lenses.toggle, session),
            "remove": partial(self.lenses.remove, session),
            "cursor lens": change("follows_cursor", lambda: not self.lenses.follows_cursor, self.lenses),
        }
        return general | of_flows

    def show_panel(self) -> None:
        session = self.session
        imgui.push_item_width(-4.2 * imgui.get_font_size())
        if session.feed is not None:
            show_feed(session.feed)
        if not session.scene.replaces_flows:
            show_selection(session, self.actions(), self._selecting.awaits_destination)
        for panel in self.methods:
            panel.show(session)
        if not session.scene.replaces_flows:
            flows.show_flows(session)
        if session.scene.tracks.period is not None:
            self._times.show(session)
        self._filters.show(session)
        if not session.scene.replaces_flows:
            show_lenses(session, self.lenses)
        show_backgrounds(session)
        flows.show_look(session)
        show_status(session)
        imgui.pop_item_width()

    def show_timeline(self) -> None:
        self._playback.show(self.session, PLAYBACK_EMS * imgui.get_font_size())
        imgui.same_line(0, imgui.get_font_size())
        self._timeline.show(self.session)

    def show_map(self) -> None:
        """After the panels. What the tools draw lies over the map, although they act before it is drawn."""
        session, shapes = self.session, imgui.get_background_draw_list()
        shapes.push_clip_rect(session.to_screen(1j * session.size[1]), session.to_screen(session.size[0]))
        shapes.channels_split(2)
        shapes.channels_set_current(1)
        if session.takes_input:
            self._follow_input()
        shapes.channels_set_current(0)
        self.ask_for_content()
        if (content := session.canvas.content) is not None:
            scene, content = self.lenses.shown(session, content)
            lenses = scene.lenses + session.lenses[len(session.scene.lenses) :]
            drawing = session.canvas.paint(
                scene, content, session.size, lenses, self._is_at_rest, session.part
            )
            self._show(drawing, Camera.fitting(scene.view, *session.size, lenses))
        shapes.channels_merge()
        shapes.pop_clip_rect()

    def _follow_input(self) -> None:
        session = self.session
        pointer, cursor_lens = pointer_of(session), session.cursor_lens
        is_taken = any([panel.point(session, pointer) for panel in self.methods])  # noqa: C419 (each must run)
        camera = session.camera
        is_free = session.tool == PAN and not is_taken
        moved = navigate(camera, pointer, is_free, is_free and not self._hovering.is_on_a_flow)
        if moved != camera:
            session.scene = replace(session.scene, view=moved.visible)
        if not session.scene.replaces_flows:
            for tool in (self.lenses, self._selecting, self._hovering):
                tool.point(session, None if is_taken else pointer)
        if moved != camera or cursor_lens != session.cursor_lens:
            self._moved_at = imgui.get_time()
        self._is_at_rest = imgui.get_time() - self._moved_at > REST_SECONDS
        if self._is_at_rest:
            self._rested_lens = cursor_lens
        if self._is_at_rest or not imgui.is_any_mouse_down():
            session.scene = replace(session.scene, detail=session.scene.view)
        self._playback.advance(session)
        if session.feed is not None:
            session.scene = picking_by_id(session.scene)
        if not imgui.is_any_mouse_down():
            session.history.settle(session.scene)

    def ask_for_content(self) -> None:
        """A Scene that cannot be drawn is not kept."""
        session, canvas = self.session, self.session.canvas
        lenses = session.scene.lenses + ((self._rested_lens,) if self._rested_lens else ())
        problem = canvas.ask_for(replace(session.scene, lenses=lenses), session.size, session.pixel_ratio)
        session.scene = canvas.up_to_date(session.scene)
        if problem:
            session.desk.fail(problem)
            if canvas.content is not None:
                last = canvas.content.scene
                lenses = tuple(lens for lens in last.lenses if lens != self._rested_lens)
                session.scene, self.lenses.change = replace(last, view=last.detail, lenses=lenses), None
        problems = set(canvas.renderer.backgrounds.problems if canvas.renderer.backgrounds else ())
        for problem in problems - self._told:
            session.desk.say(problem)
        self._told = problems

    def _show(self, drawing: Drawing, camera: Camera) -> None:
        """The image of `drawing`, where it belongs for `camera`, and the overlay."""
        session, drawn = self.session, drawing.camera.visible
        corners = camera.plain.pixels_of([complex(drawn.x0, drawn.y1), complex(drawn.x1, drawn.y0)])
        top_left, bottom_right = map(session.to_screen, corners.tolist())
        texture = imgui.ImTextureRef(drawing.target.color_attachments[0].glo)
        uv = imgui.ImVec2(0, 1), imgui.ImVec2(1, 0)
        imgui.get_background_draw_list().add_image(texture, top_left, bottom_right, *uv)
        pen = Pen(camera, session.pixel_ratio, drawing.theme, session.corner)
        draw_overlay(pen, drawing, session.canvas.renderer)
