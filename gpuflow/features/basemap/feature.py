"""Backgrounds under the map: land and town names, pictures, outlines and map tiles."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.options import LAND, NONE, BackgroundOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, given_flags
from gpuflow.render.options import StyleOptions

if TYPE_CHECKING:
    from gpuflow.datasets.dataset import Dataset
    from gpuflow.features.basemap.background import Background
    from gpuflow.model.tracks import Tracks
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


class BasemapFeature(Feature):
    order = -10
    options = (BackgroundOptions,)

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.basemap.land.layer import LandLayer
        from gpuflow.features.basemap.layer import BasemapLayer
        from gpuflow.model.tracks import Tracks

        land = LandLayer(_land_mode(options))
        given = BasemapLayer().adding(scene.frame, *_backgrounds(options))
        if scene.frame.crs is None:
            return scene.with_layers(given)
        scene = scene.with_layers(land, given)
        if land.is_shown(scene) and isinstance(scene.records, Tracks):
            from gpuflow.features.basemap.land.prefetch import prefetch

            prefetch(scene.records)
        return scene

    def prefetch(self, tracks: "Tracks", options: OptionSet) -> None:
        from gpuflow.features.basemap.land.prefetch import prefetch

        if tracks.crs and not (options[BackgroundOptions].background or options[StyleOptions].bare):
            prefetch(tracks)

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.basemap.panel import BasemapPanel

        return BasemapPanel()

    def check(self, options: OptionSet) -> None:
        _backgrounds(options)

    def adjust(self, dataset: "Dataset", options: OptionSet) -> OptionSet:
        """Tracks over a picture that nothing places are in its pixels."""
        backgrounds = _backgrounds(options)
        if dataset.records.crs is None and LAND in _words(options):
            raise GpuflowError("Land needs tracks on the Earth, and these are planar. Give their --crs.")
        # `add_layer` then opens no file again.
        options = options.updated(background=backgrounds, land=_land_mode(options))
        return options.updated(y_down=True) if any(each.implies_y_down for each in backgrounds) else options

    def offline(self, options: OptionSet, view_file: Path) -> OptionSet:
        import logging

        from gpuflow.features.basemap.background import is_url

        if "background" not in options.given:
            return options
        saved = [{**each} for each in options[BackgroundOptions].background]
        for background in saved:
            if is_url(background["source"]) and background.get("visible", True):
                background["visible"] = False
                logging.getLogger("gpuflow").warning(
                    "%s has tiles from a server. They are off until you switch them on, or give --online.",
                    view_file,
                )
        return options.updated(background=saved)


def _words(options: OptionSet) -> set[str]:
    """Returns the values of --background that name no file."""
    return {each for each in options[BackgroundOptions].background if each in (LAND, NONE)}


def _land_mode(options: OptionSet) -> str:
    """Returns the LandLayer's mode. A view saved before there was land lists backgrounds, but no mode."""
    asked, words = options[BackgroundOptions], _words(options)
    if words:
        return "on" if LAND in words else "off"
    is_saved = "background" in asked.given and all(isinstance(each, Mapping) for each in asked.background)
    return asked.land or ("off" if is_saved else "auto")


def _backgrounds(options: OptionSet) -> list["Background"]:
    from gpuflow.features.basemap.background import DEFAULT_OPACITY, Background
    from gpuflow.features.basemap.resolver import resolve_background

    asked = options[BackgroundOptions]
    sources = [each for each in asked.background if each not in (LAND, NONE)]
    if NONE in _words(options) and len(asked.background) > 1:
        raise GpuflowError("--background none cannot go with another background. Leave one of them out.")
    placing = [flag for flag in given_flags(options, BackgroundOptions) if flag.startswith("--background-")]
    if placing and not sources:
        raise GpuflowError(f"{min(placing)} describes a background. Name one with --background.")

    def resolved(source: Any) -> Background:
        if isinstance(source, Mapping | Background):
            return source if isinstance(source, Background) else Background.from_json(source)
        return resolve_background(
            source,
            extent=asked.background_bounds,
            homography=asked.background_homography,
            crs=asked.background_crs,
            opacity=DEFAULT_OPACITY if asked.background_opacity is None else asked.background_opacity,
            own_colours=asked.own_colours,
            attribution=asked.attribution,
        )

    return list(map(resolved, sources))


BASEMAP = BasemapFeature()
