"""Scenes of a live feed, whose fixes keep changing under them."""

from dataclasses import replace

import numpy as np

from gpuflow.features.flows.auto_grid import main_area
from gpuflow.features.lenses.placement import place_lenses
from gpuflow.filters.conditions import Condition, parse_condition, split_csv
from gpuflow.filters.queries import ById, ByIndex, parse_query
from gpuflow.model.column import Column
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Settings
from gpuflow.render.requests.scene_builder import listed, scene_of
from gpuflow.render.scene import Scene

FRAMING = ("area", "base_grid", "bounded", "follows_zoom", "home", "view", "detail", "lenses")
"""Fields of a Scene."""
GROWTH = 3
"""The framing is chosen again when there are so many times more fixes."""


def lenient_scene(tracks: Tracks, settings: Settings, size: tuple[int, int]) -> Scene:
    """As `scene_of`, but filters may name ids and labels that are not there at present."""
    scene = scene_of(tracks, {**settings, "where": (), "select": ()}, size)
    return scene.asked(
        conditions=tuple(_condition(text, scene.tracks) for text in listed(settings.get("where", ()))),
        queries=tuple(parse_query(text, scene.tracks, False) for text in listed(settings.get("select", ()))),
    )


def _condition(text: str, tracks: Tracks) -> Condition:
    wanted = [each.strip() for each in split_csv(text.partition("=")[2])]

    def with_wanted(column: Column) -> Column:
        return column if column.labels is None else replace(column, labels=np.append(column.labels, wanted))

    columns = {name: with_wanted(tracks.columns[name]) for name in tracks.columns}
    return parse_condition(text, replace(tracks, columns=columns))


def with_tracks(scene: Scene, tracks: Tracks) -> Scene:
    return scene if tracks is scene.tracks else replace(picking_by_id(scene), tracks=tracks)


def picking_by_id(scene: Scene) -> Scene:
    """Not by number, as the numbers of a feed's tracks change."""
    queries = tuple(
        ById(frozenset(np.take(scene.tracks.ids, query.track_numbers, mode="clip").tolist()))
        if isinstance(query, ByIndex)
        else query
        for query in scene.question.queries
    )
    return scene.asked(queries=queries)


def framing_of(scene: Scene) -> Settings:
    return {name: getattr(scene, name) for name in FRAMING}


class AutoFramer:
    """The first fixes say little of a feed. So its view and grid are chosen again as it grows, until the user
    changes either."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._settings, self._chosen = settings, [framing_of(scene)]
        self._points, self._area = scene.tracks.points, main_area(scene.tracks)

    def reframed(self, scene: Scene, size: tuple[int, int]) -> Scene:
        settings = self._settings
        if framing_of(scene) not in self._chosen or "framing" in settings:
            return scene
        is_placed, area = "view" in settings or "bounds" in settings, main_area(scene.tracks)
        has_spread = not is_placed and not self._area.grown(self._area.longer_side / 20).contains(area)
        if not has_spread and scene.tracks.points < GROWTH * self._points:
            return scene
        lenses = place_lenses(scene.tracks, scene.fill) if settings.get("fisheye") == "auto" else scene.lenses
        place, home = (scene.area, scene.home) if is_placed else (None, None)
        framed = replace(scene, lenses=lenses).framed(
            size, place, home, settings.get("grid"), settings.get("cell")
        )
        self._chosen = [framing_of(scene), framing_of(framed)]
        self._points, self._area = scene.tracks.points, area
        return framed
