"""Pictures without a window."""

import numpy as np
import pytest
from PIL import Image
from shapely import box

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow.cli.main import run
from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.render.colours import class_colour
from gpuflow.render.outputs.picture import render_picture
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.preparer import Preparer
from tests.features.topology.test_plans import write_features

SIZE = (900, 600)


def colours_at(picture, camera, places):
    pixels = camera.pixels_of(places)
    return picture.pixels[camera.height - 1 - pixels.imag.astype(int), pixels.real.astype(int)] / 255


@pytest.mark.parametrize("view", ["plan", "topology", "hybrid"])
def test_shaders_draw_each_piece_where_the_geometry_puts_it(office, view):
    settings = {
        "regions": office.rooms,
        "doors": office.doors,
        "map": view,
        "bare": True,
        "pick": "Chloe",
        "width": 1.5,
    }
    scene = scene_of(office.tracks, settings | {"mark_meetings": False}, SIZE)
    diagram = Preparer(True).prepare(scene, SIZE, 1).results[GeoTopoLayer].diagram
    pieces = diagram.pieces.take(diagram.pieces.stay >= 0)
    picture, chloe = render_picture(scene, SIZE), class_colour(2, "dark")
    for kind in np.unique(pieces.kind):
        some = pieces.take(pieces.kind == kind)
        colours = colours_at(picture, scene.camera(SIZE), some.at(np.linspace(0.1, 0.9, 9)[:, None]))
        is_hers = np.abs(colours - chloe).max(axis=2) < 0.15
        assert is_hers[:, diagram.graph.stays.track[some.stay] == 2].mean() > 0.9
        assert is_hers[:, diagram.graph.stays.track[some.stay] != 2].mean() < 0.5  # paths share corridors


def test_what_is_still_to_come_is_faint_and_filters_apply():
    tracks = gpuflow.Tracks.from_arrays([1, 9], [1, 1], time=[0, 80])
    plan = {
        "regions": {"A": box(0, 0, 10, 2)},
        "map": "plan",
        "bare": True,
        "size": (200, 60),
        "view": (0, 0, 10, 2),
    }
    red = gpuflow.plot(tracks, at="1970-01-01T00:00:40", **plan).pixels[30, :, 0]
    assert red[40:80].min() > 200 > 110 > red[120:170].max()
    nobody = gpuflow.plot(tracks, hours="5-6", **plan).pixels[30, 40:170].astype(int)
    assert np.ptp(nobody, axis=1).max() < 60 and nobody.min() > 15  # a grey floor, and no line on it


@pytest.mark.parametrize("view", ["plan", "topology", "hybrid"])
def test_with_nobody_selected_the_regions_stay(office, view):
    settings = {"regions": office.rooms, "doors": office.doors, "map": view, "size": (300, 200), "bare": True}
    pixels = gpuflow.plot(office.tracks, hours="3", **settings).pixels
    assert (pixels != pixels[0, 0]).any(axis=2).mean() > 0.02


def test_the_legend_names_only_those_who_are_selected(office, monkeypatch):
    written = []
    monkeypatch.setattr(Pen, "text", lambda pen, x, y, text, *rest, **more: written.append(text))
    gpuflow.plot(office.tracks, regions=office.rooms, select="ids:Chloe", size=SIZE)
    assert set(written) & set(office.tracks.ids) == {"Chloe"}


def test_a_log_and_bad_flags(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("track,time,room\na,1,%s\na,5,a##b\nb,2,a##b\nb,7,<b>\n")
    assert run(["render", "log.csv", "--size", "500x400", "-o", "log.png"]) == 0
    assert (
        np.abs(np.array(Image.open("log.png")) / 255 - class_colour(1, "dark")).max(axis=2) < 0.05
    ).sum() > 200
    assert run(["render", "log.csv", "--size", "500x400", "--hours", "3", "-o", "nobody.png"]) == 0
    write_features(tmp_path / "r.geojson", (box(0, 0, 2, 2), {"name": "Hall"}))
    (tmp_path / "t.csv").write_text("x,y\n1,1\n")
    for words, message in (
        ("log.csv --map plan", "no paths"),
        ("t.csv --level 2", "--regions"),
        ("t.csv --regions r.geojson --map flat", "plan, topology, hybrid"),
        ("t.csv --regions r.geojson --open Hal", "Try Hall"),
    ):
        assert run(["render", *words.split(), "-o", "x.png"]) == 2
        assert message in capsys.readouterr().err
