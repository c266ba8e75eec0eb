"""Pictures against what geometry says they must hold. One planar unit is one pixel."""

from contextlib import closing
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_fill_holes, find_objects, label, uniform_filter

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow import GpuflowError, Tracks, plot
from gpuflow.compute.density import UNITS_PER_PASS
from gpuflow.datasets.subset import Subset
from gpuflow.demos.walks import street_walks, walks_as_tracks
from gpuflow.features.flows import selftest
from gpuflow.features.flows.layer import flow_data
from gpuflow.features.flows.options import SUBLAYER_HINTS
from gpuflow.features.flows.sublayers import curve_painter, raw
from gpuflow.model.box import Box
from gpuflow.render.colours import palette_colours
from gpuflow.render.outputs.picture import read_picture
from gpuflow.render.renderer import Renderer
from gpuflow.render.themes import PALETTES, THEMES

SIDE = 200


def tracks_along(*paths):
    points = np.concatenate(paths)
    return Tracks.from_arrays(
        points.real, points.imag, np.repeat(np.arange(len(paths)), list(map(len, paths)))
    )


def ink(picture, theme="dark"):
    """[y, x]: how far each pixel is from the background."""
    return np.abs(picture.pixels[::-1] - np.rint(255 * np.array(THEMES[theme].background))).max(axis=2)


def draw(*paths, **settings):
    defaults = {"grid": 10, "layer": "curves", "arrows": False, "palette": "grey", "bare": True}
    return ink(plot(tracks_along(*paths), view=(0, 0, SIDE, SIDE), size=(SIDE, SIDE), **defaults | settings))


def east(y):
    return np.array([-50, 250]) + 1j * y


def centre_and_width(profile):
    return np.average(np.arange(len(profile)) + 0.5, weights=profile), profile.sum() / profile.max()


@pytest.mark.parametrize(
    ("layer", "y"), [("raw", 43.5), ("quantized", 40), ("bundles", 43.5), ("curves", 43.5)]
)
def test_each_layer_is_where_it_belongs(layer, y):
    assert centre_and_width(draw(east(43.5), layer=layer)[:, 110])[0] == pytest.approx(y, abs=0.05)


def test_width_and_colour_follow_the_count():
    column = draw(*[east(30)] * 4, *[east(90)] * 16, *[east(150)] * 64)[:, 100]
    flows = column[:60], column[60:120], column[120:]
    widths, shades = [centre_and_width(flow)[1] for flow in flows], [flow.max() for flow in flows]
    np.testing.assert_allclose(widths, 0.9 + (13 - 0.9) * (np.array([4, 16, 64]) / 64) ** 0.8, atol=0.15)
    assert shades == sorted(set(shades))


def test_weight_passes_shows_to_and_fro():
    paths = np.tile(east(50), 10), east(150), east(150)
    by_tracks, by_passes = (draw(*paths, weight=weight)[:, 100] for weight in ("tracks", "passes"))
    assert by_tracks[:100].sum() < by_tracks[100:].sum() and by_passes[:100].sum() > by_passes[100:].sum()


@pytest.mark.parametrize("heavy_is_upright", [False, True])
def test_the_heavy_flow_lies_on_top(heavy_is_upright):
    level, upright = east(103), 1j * east(103).conj()
    heavy, light = (upright, level) if heavy_is_upright else (level, upright)
    crossed, alone = draw(*[heavy] * 20, *[light] * 8), draw(*[heavy] * 20)
    core = alone == alone.max()
    assert (crossed[core] == alone.max()).all() and (crossed > alone).any()


@pytest.mark.parametrize("layer", ["bundles", "curves"])
def test_a_slanted_flow_is_antialiased_and_has_no_gap_or_blob_at_its_joins(layer):
    image = draw(*[np.array([-50 + 20j, 250 + 131j])] * 30, layer=layer)
    thickness = image.sum(axis=0) / image.max()
    assert np.ptp(thickness) < 0.15 and thickness.min() > 10
    assert len(np.unique(image)) > 50


def test_a_hairpin_has_no_hole():
    solid = draw(*[np.array([-50 + 103j, 129 + 104j, -50 + 106j])] * 30) > 20
    assert label(solid)[1] == 1 and (binary_fill_holes(solid) == solid).all()


def test_directions_lie_side_by_side_each_on_its_right():
    column = draw(*[east(103)] * 30, *[east(103)[::-1]] * 10, directed=True, width=1.5)[:, 100]
    eastbound, westbound = centre_and_width(column[:103]), centre_and_width(column[103:])
    assert eastbound[1] > 2 * westbound[1] > 8
    assert column[102:104].max() < 0.6 * column.max(), "a gap parts them"


@pytest.mark.parametrize("sense", [1, -1])
def test_arrowheads_point_the_way(sense):
    wing = draw(*[east(100)[::sense]] * 30, arrows=True)[107:].sum(axis=0)[::sense]
    rises = np.diff(wing)
    assert rises.max() > -2 * rises.min() > 0, "a wing starts all at once and tapers to the front"


def rendered(gl, scene, size, tessellate=None):
    target = gl.framebuffer(gl.texture(size, 4))
    with closing(Renderer(gl, tessellate)) as renderer:
        drawing = renderer.draw(scene, target)
    return ink(read_picture(target)), drawing


@pytest.mark.parametrize("directed", [False, True])
def test_tessellated_and_instanced_curves_agree_on_a_large_input(gl, directed):
    options, size = {"layer": "curves", "bare": True, "grid": 100, "directed": directed}, (900, 900)
    scene = scene_of(walks_as_tracks(*street_walks(3000)), options, size)
    (tessellated, drawing), (instanced, _) = (rendered(gl, scene, size, choice) for choice in (True, False))
    assert len(flow_data(drawing.content).flows.summary.links["a"]) > 20 * curve_painter.LLVMPIPE_PATCHES
    assert (instanced > 20).mean() > 0.05 and (np.abs(tessellated - instanced) > 8).mean() < 1e-4


@pytest.mark.parametrize("tessellate", [False, True])
def test_a_circle_comes_out_as_a_circle(gl, tessellate):
    assert selftest.draws_a_circle(gl, tessellate)


def test_lines_and_the_density_image_agree(gl, monkeypatch):
    scene = scene_of(
        walks_as_tracks(*street_walks(400)), {"layer": "raw", "palette": "grey", "bare": True}, (400, 400)
    )
    monkeypatch.setattr(raw, "STEPS_PER_DRAW", 30_000)
    lines = uniform_filter(rendered(gl, scene, (400, 400))[0], 5)
    monkeypatch.setattr(raw, "MAX_SOFTWARE_LINES", 0)
    density = uniform_filter(rendered(gl, scene, (400, 400))[0], 5)
    assert not np.array_equal(lines, density) and np.corrcoef(lines.ravel(), density.ravel())[0, 1] > 0.99


def test_raw_lines_never_join_two_tracks():
    image = draw(np.array([10 + 50.5j, 90 + 50.5j]), np.array([110 + 150.5j, 190 + 150.5j]), layer="raw")
    assert set(np.nonzero(image)[0]) == {50, 150}


@pytest.mark.parametrize("layer", ["raw", "curves"])
def test_a_straight_walk_stays_straight_at_full_zoom_far_from_the_origin(layer):
    steps = np.arange(-5, 26) * 1e-6  # about 10 cm
    tracks = Tracks.from_arrays(174.7 + steps, -41.3 + 0.3 * steps, crs=4326)
    view = (174.7, -41.300004, 174.70002, -41.29999)
    image = ink(plot(tracks, 8, view=view, size=(300, 300), layer=layer, arrows=False, bare=True))
    centres = [centre_and_width(column)[0] for column in image.T[5:-5]]
    assert np.abs(centres - np.polyval(np.polyfit(range(290), centres, 1), range(290))).max() < 1.0


@pytest.mark.parametrize(
    "points",
    [[5 + 5j], [5 + 5j] * 9, [3j, 9j], [0, 0, 4 + 1j, 4 + 1j, 9]],
    ids=["one", "equal", "upright", "repeats"],
)
def test_degenerate_tracks_show_in_the_middle(points):
    image = ink(plot(tracks_along(np.array(points, complex)), size=(SIDE, SIDE), bare=True))
    assert image[80:120, 80:120].max() > 60 and (image > 0).mean() < 0.1


def test_a_stray_fix_does_not_shrink_the_picture():
    circle = np.exp(1j * np.linspace(0, 7, 400))
    rows, columns = np.nonzero(
        ink(plot(tracks_along(circle, np.array([5000j])), size=(SIDE, SIDE), bare=True))
    )
    assert np.ptp(rows) > 0.9 * SIDE and np.ptp(columns) > 0.9 * SIDE


def test_the_overlay_is_in_the_corners_and_hides_no_track():
    frame = np.array([0, 160, 160 + 100j, 100j, 0])
    outline = np.concatenate([np.linspace(a, b, 200) for a, b in pairwise(frame)])
    image = ink(
        plot(tracks_along(outline), 200, size=(800, 500), title="%s a##b", palette="grey", arrows=False)
    )
    assert image[-60:, :200].max() > 100 and image[:100, :240].max() > 100 and image[:50, -100:].max() > 100

    shapes = label(image > 100, np.ones((3, 3)))[0]
    largest = np.argmax(np.bincount(shapes.ravel())[1:])
    sides = (shapes == largest + 1)[find_objects(shapes)[largest]][:, 3:-3]
    assert sides[:8].any(axis=0).all() and sides[-8:].any(axis=0).all(), "the outline is whole"


def test_the_scale_bar_is_as_long_as_it_says():
    image = ink(
        plot(tracks_along(np.array([300 + 300j, 400 + 300j])), view=(0, 0, 1600, 1000), size=(800, 500))
    )
    assert (image[26, 400:] > 100).sum() == pytest.approx(100, abs=1), "200 units at 2 a pixel"


@pytest.mark.parametrize("theme", THEMES)
@pytest.mark.parametrize("palette", PALETTES)
def test_palettes_move_evenly_away_from_the_background(palette, theme):
    srgb = np.vstack([THEMES[theme].background, palette_colours(palette, theme)[::15]])
    linear = np.where(srgb < 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    steps = np.diff(116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722])) * (
        1 if theme == "dark" else -1
    )  # CIE L*
    assert steps.min() > 0 and steps[1:].max() < 1.5 * steps[1:].min()


def test_too_many_bundles_are_refused(monkeypatch):
    monkeypatch.setattr("gpuflow.features.flows.flow_map.MAX_BUNDLES", 5)
    with pytest.raises(GpuflowError, match="limit of 5 for a picture"):
        draw(east(3))


def test_a_picture_saves_and_shows_inline(tmp_path):
    picture = plot(tracks_along(east(3)), size="120x80", theme="light", layer=list(SUBLAYER_HINTS))
    picture.save(tmp_path / "flows.png")
    assert np.array_equal(Image.open(tmp_path / "flows.png"), picture.pixels) and picture.pixels.shape == (
        80,
        120,
        3,
    )
    assert picture._repr_png_() == (tmp_path / "flows.png").read_bytes()
    assert ink(picture, "light")[0, 0] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": "big"}, "`size` must be"),
        ({"size": (999_999, 9)}, "100,000"),
        ({"layer": "heat"}, "raw, quantized, bundles, curves"),
        ({"palette": "jet"}, "`palette`"),
        ({"width": 0}, "`width`"),
        ({"view": (1, 1, 1, 1)}, "`view`"),
    ],
)
def test_bad_settings_name_the_keyword(settings, message):
    with pytest.raises(GpuflowError, match=message):
        plot(tracks_along(east(3)), **settings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("porto/train.1k.csv", {}),
        ("vast2008/RFID_PATHWAY_DATA_v2.txt", {}),
        ("pedestrians/eth/obsmat.txt", {"id": "2", "time": "1", "x": "3", "y": "5", "fps": 15}),
    ],
)
def test_real_data_fills_the_picture_without_flooding_it(real_data, name, settings):
    flows = ink(plot(gpuflow.read(real_data / name, **settings), size=(800, 500), bare=True)) > 60
    assert 0.01 < flows.mean() < 0.35
    assert flows.any(axis=0).mean() > 0.5 and flows.any(axis=1).mean() > 0.5


def test_the_densities_of_parts_add_up_past_32_bits():
    part = np.full((4, 4), 2**31, np.uint32)
    subset = SimpleNamespace(map=lambda work: iter([part] * 4))
    assert np.allclose(Subset.density(subset, Box(0, 0, 4, 4), 4, 4), 2**33 / UNITS_PER_PASS)
