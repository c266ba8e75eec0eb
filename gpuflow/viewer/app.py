"""One frame of the window. It knows imgui and OpenGL, but no window system."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import moderngl
from imgui_bundle import imgui

from gpuflow.datasets.dataset import Dataset
from gpuflow.datasets.live.feed import Feed
from gpuflow.errors import GpuflowError, options_named
from gpuflow.render.feature import FeatureSet
from gpuflow.render.live.preparer import LivePreparer
from gpuflow.render.options import StyleOptions
from gpuflow.render.requests.request import NeedsNetwork, Request
from gpuflow.render.requests.source import LiveSource, Source
from gpuflow.render.scene import Scene
from gpuflow.render.themes import THEMES
from gpuflow.viewer import widgets
from gpuflow.viewer.canvas import Canvas
from gpuflow.viewer.explorer import CLEAR_TEXT, Explorer
from gpuflow.viewer.export import show_file_buttons
from gpuflow.viewer.history import History
from gpuflow.viewer.importing.choices import can_be_read_again, import_options
from gpuflow.viewer.importing.panel import ImportPanel
from gpuflow.viewer.live.canvas import LiveCanvas
from gpuflow.viewer.live.display import DEFAULT_PIXELS_PER_MM, DisplayConfig
from gpuflow.viewer.live.kiosk import KioskController
from gpuflow.viewer.panels.status import show_notices
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action, help_rows, run_shortcuts, show_help
from gpuflow.viewer.tasks import Job, Task, TaskManager
from gpuflow.viewer.theme import apply_theme
from gpuflow.viewer.wording import CONNECT

PANEL_WIDTH, TIMELINE_HEIGHT = 260, 88
BUSY_NOTICE_SECONDS = 0.4
"""After so long, the window says that it is working on the map."""
_CHANGE_IMPORT = "Change how it is read\N{HORIZONTAL ELLIPSIS}"


@contextmanager
def _fixed_window(
    name: str, x: float, y: float, width: float, height: float, flags: int = 0
) -> Iterator[None]:
    imgui.set_next_window_pos((x, y))
    imgui.set_next_window_size((width, height))
    imgui.begin(name, flags=widgets.FIXED_WINDOW | imgui.WindowFlags_.no_bring_to_front_on_focus | flags)
    yield
    imgui.end()


class App:
    """The window's content: a welcome screen, or an Explorer of what is open."""

    def __init__(
        self,
        gl: moderngl.Context,
        features: FeatureSet,
        wake: Callable[[], None] = lambda: None,
        display: DisplayConfig | None = None,
    ) -> None:
        """`wake` is called from other threads when they have something to show."""
        self.gl, self.features = gl, features
        self.tasks = TaskManager(wake, features.declarations | import_options(features))
        self.importing: ImportPanel | None = None
        self.explorer: Explorer | None = None
        self.shows_help = self.wants_to_quit = False
        self.display = display = display or DisplayConfig()
        self.kiosk, self._feeds = KioskController(display, self.tasks), FeedPool()
        self.pixels_per_mm = DEFAULT_PIXELS_PER_MM
        self.shows_panels = not display.is_unattended
        self.theme = StyleOptions.theme
        self._opening: Task | None = None
        self._awaited: Feed | None = None
        self._awaited_request: Request | None = None
        self._idle_at = 0.0
        try:
            for request in display.views:  # Each feed is then full when its turn comes.
                self._feeds.of(request)
        except GpuflowError:
            self.close()
            raise

    @property
    def session(self) -> Session | None:
        return None if self.explorer is None else self.explorer.session

    @property
    def is_moving(self) -> bool:
        """Whether it needs frames at full rate although there is no input."""
        is_stepping = any(task.steps for task in self.tasks.running)
        return is_stepping or (
            self.importing is None and self.explorer is not None and self.explorer.is_moving
        )

    @property
    def is_busy(self) -> bool:
        if self.importing is not None:
            return bool(self.tasks.running) or self.importing.is_busy
        return bool(self.tasks.running) or (self.session is not None and self.session.canvas.is_busy)

    @property
    def awaited(self) -> Feed | None:
        """The feed that is being opened."""
        return self._awaited if self._opening in self.tasks.running else None

    @property
    def changes_by_itself(self) -> bool:
        """Whether the picture may change although there is no input."""
        is_live = self.awaited is not None or (self.session is not None and self.session.feed is not None)
        return is_live or self.display.is_unattended or bool(self.display.rotate or self.display.steer)

    def has_news(self) -> bool:
        """Whether a frame is due. Work on a feed's next picture is started here, which needs none."""
        if self.explorer is None or not (canvas := self.explorer.session.canvas).has_news:
            return self.kiosk.is_due
        content = canvas.content
        self.explorer.ask_for_content()
        return self.kiosk.is_due or canvas.content is not content

    def pixel_ratio(self, map_size: tuple[int, int]) -> float:
        usual = imgui.get_style().font_scale_dpi * imgui.get_io().display_framebuffer_scale.x
        return self.display.pixel_ratio(map_size, usual, self.pixels_per_mm)

    def close(self) -> None:
        self._close_import()
        self.tasks.close()
        if self.session is not None:
            self.session.canvas.close()
        self._feeds.keep_only(())
        self.kiosk.close()

    def open(self, request: Request, asked: ImportPanel | None = None) -> None:
        """Reads a request on another thread. What is open stays until then.

        If that fails for want of a choice, the import panel opens. If it was `asked`, it does so in any case.
        """
        feed = self._feeds.of(request)
        self._close_import()
        if self._opening is not None:
            self.tasks.cancel(self._opening)
        with_timeline, without_timeline = self._map_size(True), self._map_size(False)
        self._awaited, self._awaited_request = feed, request
        live = None if feed is None else LivePreparer(feed, request, self.display.wall is not None)

        def size_for(dataset: Dataset) -> tuple[int, int]:
            size = without_timeline if dataset.records.period is None else with_timeline
            return with_timeline if self.display.is_unattended else request.size(size)

        def load(job: Job[Scene]) -> Scene:
            if live is None:
                return request.scene(size_for, job.progress)
            return live.first_scene(with_timeline, job.check)

        label = f"{'Reading' if live is None else 'Following'} {request.source.name}"
        self._opening = self.tasks.run(label, load, lambda scene: self.show(scene, request, live))
        self._opening.failed = partial(self._ask_for_choices, request, asked)

    def _ask_for_choices(self, request: Request, asked: ImportPanel | None, problem: str) -> None:
        def ask() -> None:
            self.importing = ImportPanel(request, self.tasks, self.open, problem=problem)

        if asked is not None and asked.choices.let_go_of_map():
            self.open(asked.choices.request(), asked)
        elif asked is not None:
            self.importing = asked.reopened(problem)
        elif not self._can_import(request):
            self.tasks.fail(problem)
        elif self._names_a_choice(problem):
            ask()
        else:
            self.tasks.say(problem, True, (_CHANGE_IMPORT, ask))

    def _can_import(self, request: Request) -> bool:
        return not self.display.is_unattended and can_be_read_again(request)

    def _names_a_choice(self, message: str) -> bool:
        return not options_named(message).isdisjoint(import_options(self.features))

    def _import_again(self) -> None:
        """Opens the import panel for what is open, or for the feed that has yet to give a fix."""
        if self._awaited_request is not None and self.awaited is not None:
            self.importing = ImportPanel(self._awaited_request, self.tasks, self.open)
        elif self.session is not None:
            self.importing = ImportPanel(self.session.request, self.tasks, self.open, self.session.scene)

    def _close_import(self) -> None:
        if self.importing is not None:
            self.importing.close()
        self.importing = None

    def open_paths(self, paths: Sequence[str], online: bool = False) -> None:
        """Opens files that were chosen in the dialog or dropped on the window."""
        if (explorer := self.explorer) is not None and self.importing is None:
            session, panels = explorer.session, explorer.panels
            paths = [path for path in paths if not any(panel.open_file(session, path) for panel in panels)]
        try:
            if paths:
                self.open(Request.of_files(self.features, paths, online=online))
        except NeedsNetwork as error:
            self.tasks.say(error.message, True, (CONNECT, partial(self.open_paths, paths, online=True)))
        except GpuflowError as error:
            self.tasks.fail(error.message)

    def show(self, scene: Scene, request: Request, live: LivePreparer | None = None) -> None:
        if self.session is not None:
            self.session.canvas.close()
        self._opening = None  # It holds the first Scene's tracks.
        rotating = self.display.views if self.display.rotate else ()
        self._feeds.keep_only([each.source for each in (request, *rotating)])
        wake = self.tasks.wake
        canvas = Canvas(self.gl, wake) if live is None else LiveCanvas(self.gl, wake, live)
        size = self._map_size(scene.records.period is not None)
        session = Session(scene, request, self.tasks, canvas, History(scene), size)
        session.feed = None if live is None else live.feed
        session.takes_input = not self.display.is_unattended
        self.explorer = Explorer(session)
        self.tasks.messages = [message for message in self.tasks.messages if not message.stays]
        if cleaning := scene.records.report.one_line():
            self.tasks.say(f"{request.source.name}: {cleaning}")
        for warning in scene.records.report.warnings:
            has_remedy = self._can_import(request) and self._names_a_choice(warning)
            self.tasks.say(warning, remedy=(_CHANGE_IMPORT, self._import_again) if has_remedy else None)

    def frame(self) -> None:
        """Runs inside an imgui frame, after `tasks.update`. It may leave another framebuffer in use."""
        if (due := self.kiosk.update(self.session, self.awaited)) is not None:
            self.open(due)
        io, session = imgui.get_io(), self.session
        if session is not None and session.reopening is not None:
            self.open(session.reopening)
            session.reopening = None
        self.theme = session.scene.style.theme if session else self.theme
        apply_theme(self.theme)
        actions = self._actions()
        run_shortcuts(actions.values())
        right = io.display_size.x
        if self.importing is not None:
            self._show_import(self.importing)
        elif self.explorer is None:
            self._welcome(actions)
        else:
            right = self._explore(self.explorer, actions)
        if self.changes_by_itself and self.importing is None:
            self.kiosk.show(session, self.awaited, THEMES[self.theme], self.pixel_ratio)
        if self.display.is_unattended:
            return
        if session is None or not session.canvas.is_busy or session.feed is not None or self.importing:
            self._idle_at = imgui.get_time()
        show_notices(self.tasks, right, imgui.get_time() - self._idle_at > BUSY_NOTICE_SECONDS)
        if self.shows_help:
            show_help(help_rows(actions.values(), self.explorer.other_keys if self.explorer else ()))
        self.tasks.dialog.show()

    def _show_import(self, panel: ImportPanel) -> None:
        with _fixed_window("import", 0, 0, *imgui.get_io().display_size):
            panel.show(self.theme)
        if not panel.is_open and self.importing is panel:
            self.importing = None

    def _actions(self) -> dict[str, Action]:
        def toggle(name: str) -> Callable[[], None]:
            return lambda: setattr(self, name, not getattr(self, name))

        def ask_to_open() -> None:
            self.tasks.dialog.ask("Open", lambda path: self.open_paths([str(path)]))

        leave = {"quit": Action("Q", "Quit", toggle("wants_to_quit"))}
        if self.display.is_unattended:
            return leave
        opening = {"open": Action("Ctrl+O", "Open tracks or a saved view", ask_to_open)}
        if self.importing is not None:
            return opening
        actions = self.explorer.actions() if self.explorer else {}
        request = self._awaited_request if self.awaited or self.session is None else self.session.request
        if (self.awaited or self.session) and request is not None and self._can_import(request):
            actions["import"] = Action(
                "Ctrl+I", "Choose how the input is read, or add zones", self._import_again
            )
        if self.shows_help:
            actions["clear"] = Action("Esc", CLEAR_TEXT, toggle("shows_help"))
        return actions | {
            "panel": Action("P", "Hide the panels", toggle("shows_panels")),
            **opening,
            "help": Action("H", "Show this", toggle("shows_help")),
            **leave,
        }

    def _margins(self, has_times: bool) -> tuple[int, int]:
        """Returns the space that the panels take at the map's left and below it."""
        scale = imgui.get_style().font_scale_dpi * self.shows_panels
        return round(PANEL_WIDTH * scale), round(TIMELINE_HEIGHT * scale * has_times)

    def _map_size(self, has_times: bool, beside: float = 0.0) -> tuple[int, int]:
        """Returns the map's size, which on a wall is that of all the tiles together."""
        size = self._shown_size(has_times, beside)
        return size if self.display.wall is None else self.display.wall.whole(size)

    def _shown_size(self, has_times: bool, beside: float = 0.0) -> tuple[int, int]:
        io, (left, below) = imgui.get_io(), self._margins(has_times)
        width, height = io.display_size.x - left - beside, io.display_size.y - below
        pixels = io.display_framebuffer_scale.x
        return max(1, round(width * pixels)), max(1, round(height * pixels))

    def _explore(self, explorer: Explorer, actions: dict[str, Action]) -> float:
        """Shows the panels and the map, and returns where the map ends on the right."""
        io, session = imgui.get_io(), explorer.session
        has_times, (width, height) = session.scene.records.period is not None, io.display_size
        left, below = self._margins(has_times)
        sides = [round(panel.room(session, width - left)) * session.takes_input for panel in explorer.panels]
        session.size, session.corner = self._map_size(has_times, sum(sides)), (left, 0)
        session.pixel_ratio = self.pixel_ratio(session.size)
        if self.display.wall is not None:
            session.part = self.display.wall.part(self._shown_size(has_times))
            scale = io.display_framebuffer_scale.x
            session.corner = -session.part.left / scale, -session.part.top / scale
        if left:
            with _fixed_window("panel", 0, 0, left, height):
                show_file_buttons(actions, session)
                explorer.show_panel()
        if below:
            no_scrolling = imgui.WindowFlags_.no_scrollbar | imgui.WindowFlags_.no_scroll_with_mouse
            with _fixed_window("timeline", left, height - below, width - left, below, no_scrolling):
                explorer.show_timeline()
        for number, (panel, side) in enumerate(zip(explorer.panels, sides, strict=True)):
            if side:
                with _fixed_window(f"beside {number}", width - sum(sides[number:]), 0, side, height - below):
                    panel.show_beside(session)
        explorer.show_map()
        return width - sum(sides)

    def _welcome(self, actions: dict[str, Action]) -> None:
        if "import" in actions:  # A feed may be waiting for its columns to be named.
            widgets.centre_next_window()
            imgui.begin("waiting", flags=widgets.FIXED_WINDOW | imgui.WindowFlags_.always_auto_resize)
            if widgets.button(_CHANGE_IMPORT, actions["import"].tip):
                actions["import"].run()
            imgui.end()
        if self.tasks.running or self.display.is_unattended:
            return
        widgets.centre_next_window()
        imgui.set_next_window_size((26 * imgui.get_font_size(), 0))
        imgui.begin("welcome", flags=widgets.FIXED_WINDOW)
        imgui.text_unformatted("Drop a file of tracks here")
        if widgets.button("Open\N{HORIZONTAL ELLIPSIS}", "A file, a folder or a saved view (Ctrl+O)", -1):
            actions["open"].run()
        widgets.note("Or try a simulated scene:")
        names = list(self.features.demos)
        for name, width in zip(names, widgets.columns(len(names)), strict=True):
            if widgets.button(name, "", width):
                self.open(Request(self.features, Source(demo=name)))
        imgui.end()


class FeedPool:
    """The open feeds. Views of one source share its feed."""

    def __init__(self) -> None:
        self._open: list[tuple[LiveSource, Feed]] = []

    def of(self, request: Request) -> Feed | None:
        """Returns the request's feed, started if need be, or None if its source is not live."""
        if not isinstance(request.source, LiveSource):
            return None
        feed = next((feed for source, feed in self._open if source == request.source), None)
        if feed is None:
            if (folder := request.source.keep) is not None:  # A folder serves one feed at a time.
                self.keep_only([source for source, _ in self._open if source.keep != folder])
            self._open.append((request.source, feed := request.source.start(request.options)))
        return feed

    def keep_only(self, sources: Sequence[Source]) -> None:
        for source, feed in self._open:
            if source not in sources:
                feed.close()
        self._open = [entry for entry in self._open if entry[0] in sources]
