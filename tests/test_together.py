"""Every kind of view, with filters, goes through a saved file, an export and a wall."""

import csv
import json
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from gpuflow.cli import main
from tests.features.traffic.town import write_survey, write_town
from tests.features.video.clips import textured, two_walkers, write

ROOMS = {"West": (0, 0, 90, 130), "East": (90, 0, 200, 130)}


def run(line):
    assert main.run(line.split()) == 0, line


def pixels(name):
    return np.array(Image.open(name), int)


def differ(a, b):
    return (np.abs(a - b) > 12).any(axis=2).mean()


def write_rooms():
    rings = {name: [[a, b], [c, b], [c, d], [a, d], [a, b]] for name, (a, b, c, d) in ROOMS.items()}
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for name, ring in rings.items()
    ]
    Path("rooms.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_walks():
    random, lines = np.random.default_rng(0), ["id,time,x,y,kind"]
    for walker in range(6):
        path = (
            np.linspace(*([20 + 30j, 180 + 100j][:: 1 if walker % 2 else -1]), 30) + random.normal(0, 6) * 1j
        )
        lines += [
            f"{walker},2026-03-02T0{walker}:00:{n:02},{at.real},{at.imag},{'ab'[walker % 2]}"
            for n, at in enumerate(path)
        ]
    Path("walks.csv").write_text("\n".join(lines))


def lenses_over_a_picture():
    write_walks()
    Image.fromarray(textured()).save("plan.png")
    run("render walks.csv -o plain.gpuflow --background plan.png --at 2026-03-02T02:00:15")
    view = json.loads(Path("plain.gpuflow").read_text())
    view["settings"]["lenses"] = [{"x": 100, "y": 65, "radius": 50, "strength": 3}]
    Path("lens.gpuflow").write_text(json.dumps(view))
    return "lens.gpuflow", "--where kind=b"


def rooms(kind):
    write_walks()
    write_rooms()
    return f"walks.csv --regions rooms.geojson {kind}", "--hours 0-3"


def traffic():
    Path("drawn").mkdir()
    write_survey(Path(), write_town(Path("drawn/town.geojson")))
    return "probes.csv --roads town.geojson --counts counts.csv --detectors sites.csv", "--hours 7-9"


def video_with_rooms():
    write(Path("square.mp4"), two_walkers(textured()))
    write_rooms()
    run("track square.mp4 -o square.csv")
    run("visits square.csv --regions rooms.geojson -o visits.csv")
    visits = csv.DictReader(Path("visits.csv").read_text().splitlines())
    assert sorted(visit["region"] for visit in visits) == sorted([*ROOMS] * 2)
    return "square.csv --regions rooms.geojson --map plan", "--period 0/1"


VIEWS = {
    "lenses": lenses_over_a_picture,
    "topology": lambda: rooms("--map topology"),
    "hybrid": lambda: rooms("--open East"),
    "traffic": traffic,
    "video": video_with_rooms,
}


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_is_the_same_from_its_file_and_on_a_wall(view, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    what, filters = VIEWS[view]()
    run(f"render {what} {filters} -o saved.gpuflow --size 400x240 --bare")
    run(f"render {what} {filters} -o direct.png --size 400x240 --bare")
    run("render saved.gpuflow -o saved.png")
    assert differ(pixels("saved.png"), pixels("direct.png")) < 1e-3

    run(f"render {what} -o unfiltered.png --size 400x240 --bare")
    assert differ(pixels("unfiltered.png"), pixels("direct.png")) > 1e-3

    for column in (0, 1):
        run(f"render saved.gpuflow -o {column}.png --wall 2x1 --tile {column},0 --size 200x240")
    assert differ(np.hstack([pixels("0.png"), pixels("1.png")]), pixels("saved.png")) < 1e-3

    run("render saved.gpuflow -o played.mp4 --duration 0.1")
    with av.open("played.mp4") as played:
        assert [frame.to_ndarray(format="rgb24").max() > 100 for frame in played.decode(video=0)] == [
            True
        ] * 3
