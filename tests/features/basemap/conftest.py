from types import SimpleNamespace

import moderngl
import numpy as np
import pytest

from gpuflow.features.basemap import web_tiles
from gpuflow.features.basemap.painter import BackgroundPainter
from gpuflow.render.gl.context import headless_context
from gpuflow.render.themes import THEMES
from tests.features.basemap.tile_sets import TileServer


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    # Only the tiles get a new folder, since the land takes seconds to derive.
    folders = SimpleNamespace(user_cache_path=lambda name, **_: tmp_path / "cache")
    monkeypatch.setattr(web_tiles, "platformdirs", folders)
    monkeypatch.setattr(web_tiles, "FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(web_tiles, "MAX_WAIT_S", 0.05)
    monkeypatch.setenv("no_proxy", "*")
    return tmp_path / "cache"


@pytest.fixture
def server():
    with TileServer() as running:
        yield running


class Canvas:
    def __init__(self, gl):
        self.gl, self.layer = gl, BackgroundPainter(gl)

    def draw(self, backgrounds, frame, camera, wait=True, theme="dark", pixel_ratio=1.0):
        """RGBA over nothing, with row 0 at the bottom."""
        target = self.gl.simple_framebuffer((camera.width, camera.height))
        target.use()
        target.clear()
        self.gl.enable(moderngl.BLEND)
        self.gl.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        self.layer.draw(backgrounds, frame, camera, THEMES[theme], wait, pixel_ratio)
        pixels = np.frombuffer(target.read(components=4), np.uint8)
        return pixels.reshape(camera.height, camera.width, 4).astype(int)


@pytest.fixture(scope="module")
def module_canvas():
    with headless_context() as gl:
        yield Canvas(gl)


@pytest.fixture
def canvas(module_canvas):
    yield module_canvas
    module_canvas.layer.close()
    assert module_canvas.gl.error == "GL_NO_ERROR"
