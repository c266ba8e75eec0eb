"""How true the packaged land is, and what it costs.

python -m benchmarks.land accuracy [--on-land FILE] [--at-sea FILE]
python -m benchmarks.land speed FILE...
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
import tzfpy

import gpuflow
from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from gpuflow.features.basemap.land.sources import BORDERS, COASTS, LAKES, paths_near
from gpuflow.features.basemap.land.towns import all_towns
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.model.arrays import Floats
from gpuflow.model.box import Box
from gpuflow.model.mercator import METRES_PER_DEGREE
from gpuflow.render.gl.context import finish
from gpuflow.render.outputs.picture import headless_renderer

SAMPLES, RUNS, SIZE = 2000, 7, (1340, 912)
WORLD, FINEST, INTERMEDIATE = Box(-180, -60, 180, 75), 0.0, 1000.0
CELL_DEGREES, REACH_DEGREES = 2, 0.5


def distances(places: Floats, part: int, tolerance: float) -> Floats:
    """Returns the metres from rows of longitude and latitude to a part, negative inside its rings."""
    found = np.full(len(places), np.inf)
    cells = np.floor(places / CELL_DEGREES) @ [1000, 1]
    for cell in np.unique(cells):
        here = cells == cell
        paths = paths_near(Box.around(*places[here].T).grown(REACH_DEGREES), part, tolerance)
        paths = paths.take(np.flatnonzero(np.diff(paths.offsets) >= 4))
        if len(paths.points):
            metres = METRES_PER_DEGREE * np.array([np.cos(np.radians(places[here, 1].mean())), 1])
            numbers = np.repeat(np.arange(len(paths.offsets) - 1), np.diff(paths.offsets))
            rings = shapely.linearrings(paths.points * metres, indices=numbers)
            points = shapely.points(places[here] * metres)
            inside = shapely.STRtree(points).query(shapely.polygons(rings), "contains")[1]
            signs = 1 - 2 * (np.bincount(inside, minlength=len(points)) % 2)
            found[here] = signs * shapely.distance(points, shapely.multilinestrings(rings))
    return found


def points_on(part: int) -> Floats:
    """Returns random places on GSHHG's lines, evenly by length."""
    paths, rng = paths_near(WORLD, part, INTERMEDIATE), np.random.default_rng(0)
    steps = np.roll(paths.points, -1, axis=0) - paths.points
    weights = np.hypot(*steps.T.astype(np.float64)) * paths.is_edge * WORLD.holds(*paths.points.T)
    taken = rng.choice(len(steps), SAMPLES, p=weights / weights.sum())
    return np.asarray(paths.points[taken] + rng.random((SAMPLES, 1)) * steps[taken])


def distances_to_zones(places: Floats) -> Floats:
    """Returns the metres to the edge of each place's time zone, which OpenStreetMap's borders give."""
    zones, found = np.array([tzfpy.get_tz(*place) for place in places.tolist()]), np.empty(len(places))
    for zone in set(zones.tolist()):
        polygons = shapely.get_parts(
            shapely.get_parts(shapely.from_geojson(tzfpy.get_tz_polygon_geojson(zone)))
        )
        lines = shapely.shortest_line(
            shapely.points(places[zones == zone]), shapely.multipolygons(polygons).boundary
        )
        start, end = shapely.get_coordinates(lines).reshape(-1, 2, 2).transpose(1, 2, 0)
        found[zones == zone] = np.hypot((end - start)[0] * np.cos(np.radians(start[1])), (end - start)[1])
    return found * METRES_PER_DEGREE


def accuracy_rows(on_land: list[Path], at_sea: list[Path]) -> Iterator[list[str]]:
    def row(lines: str, against: str, errors: Floats, share: str = "") -> list[str]:
        sizes = np.percentile(errors, [50, 90], method="nearest") if len(errors) else [0, 0]
        return [lines, against, share, *(f"{size:,.0f}" for size in sizes)]

    def wrong_side(lines: str, against: str, signed: Floats) -> list[str]:
        return row(lines, against, signed[signed > 0], f"{(signed > 0).mean():.2%}")

    towns = np.column_stack([all_towns().longitude, all_towns().latitude])
    yield row("GSHHG's coasts", "OpenStreetMap's", np.abs(distances(points_on(COASTS), COASTS, FINEST)))
    yield row("GSHHG's borders", "OpenStreetMap's", distances_to_zones(points_on(BORDERS)))
    yield wrong_side("GSHHG's lakes", "towns", -distances(towns, LAKES, FINEST))
    for sign, paths in ((1, on_land), (-1, at_sea)):
        for path in paths:
            tracks = gpuflow.read(path)
            taken = slice(None, None, 1 + tracks.points // 50_000)
            fixes = np.column_stack(tracks.frame.fixed_to_degrees(tracks.x[taken], tracks.y[taken]))
            for lines, tolerance in (("GSHHG's coasts", INTERMEDIATE), ("OpenStreetMap's coasts", FINEST)):
                yield wrong_side(lines, path.name, sign * distances(fixes, COASTS, tolerance))


def frame_seconds(path: Path, options: dict[str, str], pan: int) -> float:
    """Returns the time to draw the window's map again, after it has moved by `pan` pixels."""
    with headless_renderer() as renderer:
        target = renderer.gl.framebuffer(renderer.gl.texture(SIZE, 4))
        drawing = renderer.draw(scene_of(gpuflow.read(path), options, SIZE), target)

        def paint(number: int) -> None:
            renderer.paint(replace(drawing, camera=drawing.camera.panned(pan * number, 0), waits=False))
            finish(renderer.gl)

        return statistics.median(seconds_for(partial(paint, number)) for number in range(3 * RUNS))


def command_seconds(path: Path, options: dict[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--{name}={value}" for name, value in options.items()]
        command = [sys.executable, "-m", "gpuflow", "render", str(path), "-o", f"{folder}/map.png", *flags]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        return statistics.median(seconds_for(run) for _ in range(RUNS))


def speed_rows(paths: list[Path]) -> Iterator[list[str]]:
    for path in paths:
        for name, measure in (
            ("`render`", partial(command_seconds, path)),
            ("a frame of a new view", partial(frame_seconds, path, pan=1)),
            ("a frame of the same view", partial(frame_seconds, path, pan=0)),
        ):
            land, none = measure({}), measure({"background": "none"})
            yield [path.name, name, f"{1000 * land:,.0f}", f"{1000 * none:,.0f}", f"{land / none:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("what", choices=["accuracy", "speed"])
    parser.add_argument("files", nargs="*", type=Path)
    for flag in ("--on-land", "--at-sea"):
        parser.add_argument(flag, action="append", default=[], type=Path)
    asked = parser.parse_args()
    if asked.what == "accuracy":
        introduction = "Distances between lines, or of the points on the wrong side from the line."
        header = ["lines", "against", "on the wrong side", "median, m", "90%, m"]
        write_table(
            "land-accuracy.md", introduction, header, list(accuracy_rows(asked.on_land, asked.at_sea))
        )
    else:
        header = ["tracks", "work", "with land, ms", "without, ms", "ratio"]
        write_table(
            "land-speed.md", "Medians.\n" + machine("moderngl"), header, list(speed_rows(asked.files))
        )


if __name__ == "__main__":
    main()
