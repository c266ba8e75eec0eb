"""Remakes the pictures of README.md and docs/: `make pictures DATA=FOLDER`.

FOLDER holds these public files, at any depth. A picture whose files are not there is skipped.

  train.1k.csv               the first 1,000 lines of train.csv, ECML/PKDD 2015 Taxi Service Trajectory
  taxi_trips_1000.csv.gz     1,000 trips of the same set, with Porto's roads as network.geojson beside it
  berlin_2019.csv.gz         Berlin's "Verkehrsdetektion" counts with the weather, and berlin_sites.csv
  RFID_PATHWAY_DATA_v2.txt   IEEE VAST 2008 Evacuation Traces, and BUILDING_DATA.txt
  ne_110m_admin_0_countries.geojson   Natural Earth
"""

import shlex
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from contextlib import ExitStack, chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from PIL import Image

from gpuflow.cli.main import run

IMAGES = Path(__file__).resolve().parents[1] / "assets"
MAX_BYTES = 300_000
DRAFT = "draft.png"


class Recipe(NamedTuple):
    steps: tuple[str | Callable[..., None], ...]
    """Commands, in which {0}, {1} are the files, or functions of the files. The last one writes DRAFT."""
    files: tuple[str, ...] = ()
    """All in one folder."""
    width: int | None = None
    """To scale it down to."""


def write_trip(*_: Path) -> None:
    from gpuflow.demos.geometry import spline

    stops = """
        8.54,47.37 7.45,46.95 6.63,46.52 6.9,46.2 4.83,45.76 5.37,43.9 2.9,43.2 1.6,41.8 -3.7,40.4 -8.4,39.2
        -8.2,41.1 -2.9,42.8 -0.3,43.6 -0.2,44.8 2.35,48.85 4.35,50.85 5.4,52 10,53.3 13.4,52.5 21,52.2 19.9,50
        19,47.5 16.37,48.2 14.4,50.08 11.58,48.14 13,47.6 14.5,46.05 12.6,46.1 11.3,44.5 12.5,42.1 11.25,43.8
        9.19,45.46 8.9,46.3 9.5,46.8 8.54,47.3
    """
    way = spline([complex(*map(float, stop.split(","))) for stop in stops.split()], 0.03)
    rows = (f"Traveller,{1715677200 + 600 * n},{at.real:.5f},{at.imag:.5f}\n" for n, at in enumerate(way))
    Path("trip.csv").write_text("id,time,lon,lat\n" + "".join(rows), "utf-8")


def write_yard() -> None:
    from benchmarks.street_video import Street

    Street((800, 450), 10, 70, 40).write(Path("yard.mp4"))


def shoot_explorer(trips: Path) -> None:
    import pytest

    from benchmarks.scenes import request_of
    from gpuflow.render.gl.context import headless_context
    from tests.viewer.user import User

    settings = {"title": "Taxi trips in Porto", "view": "-8.72,41.127,-8.55,41.27", "zone": "Europe/Lisbon"}
    request = request_of([str(trips)], {}, settings)
    with headless_context() as gl, pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        user = User.before(request, gl, stack, patch, (1400, 800))
        user.press("t")
        for centre, radius in ((-8.615 + 41.152j, 0.018), (-8.670 + 41.237j, 0.008)):
            turns = np.linspace(0, 2 * np.pi, 24)
            ring = centre + radius * (1.33 * np.cos(turns) + 1j * np.sin(turns))
            user.draw(*zip(ring.real, ring.imag, strict=True))
        if not user.scene.filters.queries:
            raise SystemExit("The Trip tool selected nothing.")
        user.click("Time")
        user.move((-100, -100))
        user.wait(3, seconds=10)  # Notes fade.
        user.picture().save(DRAFT)


BERLIN = "traffic --counts {0} --detectors {1} --tz Europe/Berlin --diagrams " + DRAFT
BERLIN_FILES = "berlin_2019.csv.gz", "berlin_sites.csv"
RENDER, DEMO = f"render -o {DRAFT}", f"demo -o {DRAFT}"
RECIPES = {
    "porto": Recipe((f"{RENDER} {{0}}",), ("train.1k.csv",)),
    "city": Recipe((f"{DEMO} city --size 1000x640",)),
    "plaza": Recipe((f"{DEMO} plaza --size 1000x640 --theme light",)),
    "explorer": Recipe((shoot_explorer,), ("train.1k.csv",)),
    "gates": Recipe(
        (
            RENDER + " {0} --gate 'The Narrows=-74.07,40.6,-74.02,40.615' --title 'New York harbour' "
            "--gate 'East River=-73.985,40.745,-73.945,40.725' --zone America/New_York --size 1300x900",
        ),
        ("ships.csv.gz",),
    ),
    "lenses-before": Recipe((f"{DEMO} journey --size 1600x1000 --fisheye off",)),
    "lenses-after": Recipe((f"{DEMO} journey --size 1600x1000",)),
    "topology-office": Recipe((f"{DEMO} office --map hybrid --open Studio --open Lab --open Workshop",)),
    "topology-evacuation": Recipe(
        (RENDER + " {0} --regions {1} --title 'VAST 2008 evacuation (synthetic)'",),
        ("RFID_PATHWAY_DATA_v2.txt", "BUILDING_DATA.txt"),
    ),
    "topology-trip": Recipe(
        (write_trip, RENDER + " trip.csv --regions {0} --open Switzerland --title 'A simulated trip'"),
        ("ne_110m_admin_0_countries.geojson",),
    ),
    "traffic-peak": Recipe((f"{BERLIN} --when peak --versus off-peak --road TE048",), BERLIN_FILES, 1400),
    "traffic-rain": Recipe((f"{BERLIN} --when rain --versus dry --road TE185 --series",), BERLIN_FILES, 1400),
    "traffic-porto": Recipe(
        (f"traffic {{0}} --roads {{1}} --speed-map {DRAFT} --size 1400x800 --title Porto",),
        ("taxi_trips_1000.csv.gz", "network.geojson"),
    ),
    "video": Recipe((write_yard, f"{RENDER} yard.mp4 --size 1000x620 --cell 25 --title 'Simulated yard'")),
}


def find_files(names: tuple[str, ...], data: Path | None) -> list[Path] | None:
    if not names:
        return []
    for first in sorted(data.resolve().rglob(names[0])) if data else ():
        files = [first.with_name(name) for name in names]
        if all(file.is_file() for file in files):
            return files
    return None


def make(recipe: Recipe, files: list[Path], output: Path) -> None:
    with TemporaryDirectory() as folder, chdir(folder):
        for step in recipe.steps:
            if callable(step):
                step(*files)
            elif run([word.format(*files) for word in shlex.split(step)]):
                raise SystemExit(f"{output.name} could not be made.")
        with Image.open(DRAFT) as draft:
            picture = draft.convert("RGB")
    if recipe.width:
        picture.thumbnail((recipe.width, picture.height), Image.Resampling.LANCZOS)
    save_small(picture, output)


def save_small(picture: Image.Image, output: Path) -> None:
    picture.save(output, optimize=True)
    if output.stat().st_size > MAX_BYTES:
        # Median cut would spend the palette on the background, and leave bands in the rare bright colours.
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(output, optimize=True)


def main(words: list[str] | None = None) -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(RECIPES)} (default all)")
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    arguments = parser.parse_args(words)
    if unknown := set(arguments.names) - set(RECIPES):
        parser.error(f"there is no picture called {min(unknown)}")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    for name in arguments.names or RECIPES:
        recipe, output = RECIPES[name], IMAGES / f"{name}.png"
        files = find_files(recipe.files, arguments.data)
        if files is None:
            print(f"Skipped {output.name}: it needs {' and '.join(recipe.files)} in the folder DATA.")
        else:
            make(recipe, files, output)
            print(f"Made {output.name} ({output.stat().st_size // 1000} kB).")


if __name__ == "__main__":
    main()
