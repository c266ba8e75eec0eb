"""Lenses in pictures."""

from contextlib import closing
from dataclasses import replace

import moderngl
import numpy as np
import pytest
from scipy.ndimage import label
from scipy.spatial import KDTree

import gpuflow
from benchmarks.scenes import scene_of
from gpuflow import Tracks
from gpuflow.model.box import Box
from gpuflow.model.lens import Lens, warp
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.programs import _source, set_uniforms
from gpuflow.render.outputs.picture import read_picture
from gpuflow.render.renderer import Renderer

SIDE = 400


def on_the_gpu(gl, expression, points, camera):
    main = f"in vec2 a; out vec2 b; void main() {{ b = {expression}; }}"
    source = f"#version 410 core\n{_source('lib/projection.glsl')}{main}"
    program = gl.program(vertex_shader=source, varyings=["b"])
    set_uniforms(program, camera.uniforms())
    given, results = gl.buffer(points.astype(np.complex64)), gl.buffer(reserve=8 * len(points))
    gl.framebuffer(gl.texture((1, 1), 4)).use()
    gl.vertex_array(program, [(given, "2f", "a")]).transform(results, moderngl.POINTS)
    return np.frombuffer(results.read(), np.complex64).astype(complex)


@pytest.mark.parametrize("strength", [1, 1.5, 30, 1000])
def test_glsl_agrees_with_numpy_within_a_tenth_of_a_pixel(gl, strength):
    random = np.random.default_rng(0)
    lenses = Lens(1.3e9, -2e8, 5e7, strength), Lens(1.37e9, -2.1e8, 2e7, 7)
    camera = Camera.fitting(Box(1.24e9, -2.6e8, 1.40e9, -1.4e8), 1920, 1080, lenses)
    reach = 6e7 * 10 ** random.uniform(-6, 0, (2, 4000)) * np.exp(2j * np.pi * random.random((2, 4000)))
    places = (np.array([[lens.centre] for lens in lenses]) + reach).ravel()
    offsets, pixels = places - complex(camera.x, camera.y), camera.pixels_of(places)
    assert np.abs(on_the_gpu(gl, "to_pixels(a)", offsets, camera) - pixels).max() < 0.1
    back = on_the_gpu(gl, "from_pixels(a)", pixels, camera) + complex(camera.x, camera.y)
    assert np.abs(camera.pixels_of(back) - pixels).max() < 0.1


def assert_is_the_warped_line(pixels, true_pixels, widest):
    """One unbroken stroke along all of the true curve, and nowhere else."""
    ink = pixels[::-1].max(axis=2) > 45
    rows, columns = np.nonzero(ink)
    inked, wanted = np.c_[columns, rows] + 0.5, np.c_[true_pixels.real, true_pixels.imag]
    wanted = wanted[((wanted > 0) & (wanted < SIDE)).all(axis=1)]
    assert label(ink, np.ones((3, 3)))[1] == 1
    assert KDTree(inked).query(wanted)[0].max() < widest and KDTree(wanted).query(inked)[0].max() < widest


def fine_line(miss):
    return 200 + 1j * (200 + miss) + np.sinh(np.linspace(-12, 12, 200_001)) * 300 / np.sinh(12)


@pytest.mark.parametrize(("strength", "miss"), [(4, 30), (100, 0.5), (1000, 0.02), (1000, 120)])
@pytest.mark.parametrize(("layer", "widest"), [("raw", 1.3), ("curves", 3.5)])
def test_a_straight_step_through_a_lens_has_no_gap(gl, strength, miss, layer, widest):
    tracks = Tracks.from_arrays([-100, 500], [200 + miss] * 2)
    lens = {"x": 200, "y": 200, "radius": 150, "strength": strength}
    settings = {"layer": layer, "grid": 80, "view": (0, 0, SIDE, SIDE), "lenses": [lens], "arrows": False}
    target = gl.framebuffer(gl.texture((SIDE, SIDE), 4))
    with closing(Renderer(gl)) as renderer:
        renderer.draw(scene_of(tracks, settings | {"bare": True}, target.size), target)
    assert_is_the_warped_line(read_picture(target).pixels, warp(fine_line(miss), [Lens(**lens)]), widest)


def test_a_polyline_is_bent_in_the_vertex_stage_and_keeps_its_width(gl):
    unit, target = 1e6, gl.framebuffer(gl.texture((SIDE, SIDE), 4))
    camera = Camera.fitting(
        Box(0, 0, SIDE, SIDE).scaled(unit), SIDE, SIDE, (Lens(200 * unit, 200 * unit, 150 * unit, 60),)
    )
    target.use()
    target.clear()
    gl.enable_only(moderngl.BLEND)
    gl.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
    LinePainter(gl).draw(
        Lines.joined([unit * np.array([-1e5 + 201j, 1e5 + 201j])], (1, 1, 1, 0.5), 6), camera
    )
    pixels = read_picture(target).pixels
    assert_is_the_warped_line(pixels, camera.pixels_of(unit * fine_line(1)), 3.6)
    assert pixels[:, [10, 200], 0].sum(axis=0) / 127.5 == pytest.approx([6, 6], abs=0.2)
    assert np.quantile(pixels[pixels > 0], 0.95) < 135, "joins are no darker"


@pytest.mark.parametrize("layer", ["raw", "curves"])
def test_content_made_for_other_lenses_is_moved_to_where_it_belongs(gl, layer):
    lens, target = (
        {"x": 200, "y": 200, "radius": 150, "strength": 2},
        gl.framebuffer(gl.texture((SIDE, SIDE), 4)),
    )
    settings = {"layer": layer, "grid": 80, "view": (0, 0, SIDE, SIDE), "arrows": False, "bare": True}
    scene = scene_of(Tracks.from_arrays([-100, 500], [230, 230]), settings | {"lenses": [lens]}, target.size)
    stronger = replace(scene, lenses=(scene.lenses[0]._replace(strength=2.6),))
    with closing(Renderer(gl)) as renderer:
        renderer.paint(
            Drawing(stronger, renderer.prepare(scene, target.size, 1), stronger.camera(target.size), target)
        )
    pixels, bulge = read_picture(target).pixels[::-1], 200 + 150 * (1 - 0.8**2.6)
    assert np.average(np.arange(SIDE) + 0.5, weights=pixels[:, 200, 0] > 45) == pytest.approx(bulge, abs=1)


def test_two_far_towns_open_up_into_their_streets():
    random, streets = np.random.default_rng(0), np.linspace(-2, 2, 5)
    along = [np.linspace(-2, 2, 30) + 1j * street for street in streets]
    town = np.array([*along, *(1j * np.array(along))])
    points = np.concatenate([town] * 12 + [town + 1000] * 6)
    points += random.normal(0, 0.002, points.shape)
    tracks = Tracks.from_arrays(points.real.ravel(), points.imag.ravel(), np.arange(len(points)).repeat(30))

    def blocks(**settings):
        picture = gpuflow.plot(tracks, layer="curves", arrows=False, bare=True, size=(900, 500), **settings)
        return np.count_nonzero(np.bincount(label(picture.pixels.max(axis=2) < 45)[0].ravel())[2:] > 100)

    assert blocks() == 0 and 28 <= blocks(fisheye="auto") <= 32


def test_even_data_gets_no_lens_and_says_so(caplog):
    tracks = Tracks.from_arrays(*np.random.default_rng(0).random((2, 5000)), np.arange(5000) // 2)
    with_flag, without = (gpuflow.plot(tracks, size=(90, 90), fisheye=each).pixels for each in ("auto", None))
    assert np.array_equal(with_flag, without) and "evenly spread" in caplog.text
