"""The box Go to, and the cursor's coordinates."""

from dataclasses import replace
from typing import NamedTuple

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.land.towns import Town
from gpuflow.features.basemap.places.gazetteer import Match, gazetteer
from gpuflow.features.basemap.places.positions import parse_position, position_label
from gpuflow.model.box import Box
from gpuflow.model.lens import warp
from gpuflow.render.overlays.gui import literal
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.scene import Scene
from gpuflow.viewer import widgets
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session

TOWN_RADII, MIN_TOWN_METRES = 4, 6000
"""The height of the view of a town."""
MAX_REGION_METRES = 2e6
MARK_ARM, MARK_GAP = 12, 4
NOT_FOUND = (
    "No town of 1,000 people or more has that name. Try another spelling, or a position such as 41.15, -8.61."
)


class Destination(NamedTuple):
    label: str
    place: complex
    height: float | None = None
    """The fixed-point units to show from top to bottom. None keeps the zoom."""
    tip: str = ""


class PlaceControls:
    def __init__(self) -> None:
        self._text, self._problem, self._wants_focus = "", "", False
        self._found: list[Destination] = []
        self._visited: tuple[Destination, Box] | None = None
        """The last destination and its view. A position is marked until the map moves."""

    def focus(self) -> None:
        self._wants_focus = True

    def show(self, session: Session) -> None:
        is_planar = session.scene.frame.crs is None
        if self._wants_focus:
            imgui.set_keyboard_focus_here()
        self._wants_focus = False
        flags = imgui.InputTextFlags_.enter_returns_true | imgui.InputTextFlags_.auto_select_all
        hint = "x, y" if is_planar else "town, or lat, lon"
        entered, self._text = imgui.input_text_with_hint("Go to", hint, self._text, flags)
        examples = "12.5, 40" if is_planar else "Lisboa; Paris, Texas; 41.15, -8.61; or 41°09'N 8°37'W"
        widgets.tooltip(f"Such as {examples}. Press Enter (Ctrl+F)")
        if entered or not self._text.strip():
            self._found, self._problem = [], ""
        if entered and self._text.strip():
            self._search(session, self._text)
        if self._problem:
            widgets.note(session.tasks.worded(self._problem), widgets.PROBLEM_COLOUR)
        for number, each in enumerate(self._found):
            is_visited = self._visited is not None and self._visited[0] == each
            if imgui.selectable(f"{literal(each.label)}##{number}", is_visited)[0]:
                self._go(session, each)
            widgets.tooltip(each.tip)

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        """Draws the cursor's coordinates at the bottom of the map, and marks a typed position."""
        scene, camera = session.scene, session.camera
        pen = Pen(camera, session.pixel_ratio, scene.theme, session.corner)
        if self._visited is not None and self._visited[1] == scene.view and self._visited[0].height is None:
            x, y = pen.place(self._visited[0].place)
            for near, far in ((-MARK_ARM, -MARK_GAP), (MARK_GAP, MARK_ARM)):
                pen.box(x + near, y - 1, x + far, y + 1, 1.0, scene.theme.accent)
                pen.box(x - 1, y + near, x + 1, y + far, 1.0, scene.theme.accent)
        if pointer is not None:
            place, beside = camera.places_at([pointer.pixel, pointer.pixel + 1]).tolist()
            if text := position_label(scene.frame, place, abs(beside - place)):
                top = pen.height - SMALL_SIZE - 2
                pen.backing(0, top, 6 + pen.measure(text, SMALL_SIZE), pen.height, 2)
                pen.text(4, top, text, SMALL_SIZE, 0.9)

    def _search(self, session: Session, text: str) -> None:
        scene = session.scene
        try:
            positions = parse_position(text, scene.frame)
        except GpuflowError as error:
            self._problem = error.message
            return
        if positions:
            positions.sort(key=lambda each: not _is_nearby(scene, each.place))
            self._arrive(session, [Destination(each.label, each.place) for each in positions])
        else:  # The first search reads all the names, which takes seconds.
            session.tasks.run(
                "Looking for the town",
                lambda _: _towns(scene, text),
                lambda found: self._arrive(session, found),
            )

    def _arrive(self, session: Session, found: list[Destination]) -> None:
        self._found = found
        if found:
            self._go(session, found[0])
        else:
            self._problem = NOT_FOUND

    def _go(self, session: Session, destination: Destination) -> None:
        scene = session.scene
        centre = complex(warp(destination.place, scene.lenses))
        camera = replace(session.camera, x=centre.real, y=centre.imag)
        if destination.height is not None:
            ends = [destination.place + side * destination.height / 2 for side in (1j, -1j)]
            top, bottom = warp(ends, scene.lenses).tolist()
            camera = replace(camera, scale=min(camera.width, camera.height) / abs(top - bottom))
        session.scene = session.history.jump(scene, camera.visible)
        self._visited = destination, camera.visible


def _is_nearby(scene: Scene, place: complex) -> bool:
    """Whether a place is in the region of the tracks, which is then what an ambiguous text means."""
    side = scene.area.longer_side
    is_regional = side * scene.frame.resolution < MAX_REGION_METRES
    return is_regional and abs(place - complex(*scene.area.centre)) < side


def _towns(scene: Scene, text: str) -> list[Destination]:
    matches = gazetteer().search(text, lambda town: _is_nearby(scene, _place_of(scene, town)))
    return [_destination(scene, match) for match in matches]


def _place_of(scene: Scene, town: Town) -> complex:
    return complex(*map(float, scene.frame.degrees_to_fixed(town.longitude, town.latitude)))


def _destination(scene: Scene, match: Match) -> Destination:
    town, place = match.town, _place_of(scene, match.town)
    height = max(TOWN_RADII * town.radius, MIN_TOWN_METRES) / scene.frame.ground_resolution(place.imag)
    people = f"{town.population:,} people, at " if town.population else ""
    return Destination(
        match.label, place, height, f"{match.label}: {people}{position_label(scene.frame, place, 1e5)}"
    )
