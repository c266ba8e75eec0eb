import threading
import time
from dataclasses import replace
from email.utils import formatdate

import numpy as np
import pytest

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap import tile_loader, web_tiles
from gpuflow.features.basemap.images import MAX_TILE_BYTES
from gpuflow.features.basemap.tiles import Tile
from gpuflow.features.basemap.web_tiles import CACHE_FILE_NAME, CachedTile, TileCache
from gpuflow.model.frame import Frame
from gpuflow.model.lens import Lens
from tests.features.basemap.tile_sets import (
    EARTH,
    PORTO,
    TileServer,
    as_it_is,
    camera_at,
    share_in_place,
    tile,
)

ONE = Tile(3, 2, 1)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_only_tiles_in_view_are_asked_for_once_and_by_name(canvas, server, cache_folder):
    background, camera = as_it_is(server.template), camera_at((0, 0), 5)
    canvas.draw([replace(background, visible=False)], EARTH, camera)
    assert background.needs_network and server.requests == []
    for _ in range(2):  # the second time, from the disk
        assert share_in_place(canvas.draw([background], EARTH, camera), EARTH, camera) > 0.99
        assert canvas.layer.attributions == ["Tiles from 127.0.0.1"]
        canvas.layer.close()
    assert sorted(address for address, _ in server.requests) == [
        (5, x, y) for x in (15, 16) for y in (15, 16)
    ]
    assert all(headers["User-Agent"].startswith("gpuflow/") for _, headers in server.requests)
    assert b"SECRET" not in (cache_folder / CACHE_FILE_NAME).read_bytes()


def test_a_view_across_the_date_line_has_tiles_from_both_sides(canvas, server):
    frame = Frame.geographic(central_longitude=171.3)
    camera = camera_at((180, -17), 6, frame)
    assert share_in_place(canvas.draw([as_it_is(server.template)], frame, camera), frame, camera) > 0.99
    assert {column for (_, column, _), _ in server.requests} == {0, 63}


def test_a_dense_screen_keeps_the_size_of_a_maps_lettering(canvas, server):
    picture = canvas.draw([as_it_is(server.template)], EARTH, camera_at(PORTO, 10), pixel_ratio=2)
    assert (picture[..., 2] == 90).all()


@pytest.mark.parametrize("strength", [8, 1000])
def test_a_lens_warps_the_map_and_has_finer_tiles(canvas, server, strength):
    plain = camera_at(PORTO, 6)
    camera = replace(plain, lenses=(Lens(*plain.to_fixed(170, 140), 120 / plain.scale, strength),))
    picture = canvas.draw([background := as_it_is(server.template)], EARTH, camera)
    assert picture[..., 3].min() == 255 and share_in_place(picture, EARTH, camera) > 0.98
    assert picture[140, 170, 2] / 10 == pytest.approx(6 + np.log2(strength), abs=1)
    assert picture[-1, -1, 2] <= 70 and len(server.requests) < 10 * np.log2(strength)
    part = camera.tile(150, 100, 130, 90)
    assert share_in_place(canvas.draw([background], EARTH, part), EARTH, part) > 0.98


@pytest.mark.parametrize("next_zoom", [12, 9])
def test_other_tiles_stand_in_while_two_at_a_time_are_fetched(canvas, server, next_zoom):
    background, go_on = as_it_is(server.template), threading.Event()
    canvas.draw([background], EARTH, camera_at(PORTO, 10))
    server.requests.clear()
    server.answer = lambda address, _: go_on.wait(30) and (200, {}, tile(*address))
    camera, version = camera_at(PORTO, next_zoom, size=(600, 300)), canvas.layer.version
    picture = canvas.draw([background], EARTH, camera, wait=False)
    assert picture[150, 300, 2] == 100 and canvas.layer.is_loading
    assert share_in_place(picture, EARTH, camera) == pytest.approx((picture[..., 3] > 0).mean(), abs=0.01)
    eventually(lambda: len(server.requests) >= 2)
    time.sleep(0.05)
    assert len(server.requests) == 2
    go_on.set()
    eventually(lambda: not canvas.layer.is_loading)
    assert canvas.layer.version > version
    assert (canvas.draw([background], EARTH, camera, wait=False)[..., 2] == 10 * next_zoom).all()


def test_past_a_servers_last_zoom_its_finest_tiles_are_used(canvas, server):
    server.answer = lambda address, _: (200, {}, tile(*address)) if address[0] <= 8 else (404, {}, b"no")
    picture = canvas.draw([as_it_is(server.template)], EARTH, camera_at(PORTO, 11))
    assert (picture[..., 2] == 80).all() and canvas.layer.problems == []


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        ((500, {}, b""), "fails (HTTP 500)"),
        ((429, {}, b""), "fewer requests"),
        ((403, {}, b""), "Check the key"),
        ((200, {}, b"<html>Log in</html>"), "not a PNG"),
        ((200, {}, tile(1, 1, 1)[:300]), "damaged"),
        ((200, {}, bytes(MAX_TILE_BYTES + 70_000)), "limit of 8 MB"),
        ((200, {}, tile(1, 1, 1, 2049)), "limit is 2,048"),
        ((302, {"Location": "/1/1/1.png?key=SECRET"}, b""), "HTTP 302"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failing_server_is_reported_and_soon_left_alone(canvas, server, caplog, answer, told):
    server.answer = lambda *_: answer
    camera = camera_at(PORTO, 10, size=(1200, 900))
    assert canvas.draw([as_it_is(server.template)], EARTH, camera).max() == 0
    (problem,) = canvas.layer.problems
    assert problem.startswith("127.0.0.1: ") and told in problem and "SECRET" not in problem + caplog.text
    assert sum(address[0] == 10 for address, _ in server.requests) < 12 and not canvas.layer.is_loading


def test_a_wrong_address_is_reported(canvas, server):
    server.answer = lambda *_: (404, {}, b"")
    canvas.draw([as_it_is(server.template)], EARTH, camera_at(PORTO, 3))
    assert "Check the address" in canvas.layer.problems[0]


def test_tiles_come_by_themselves_when_a_server_recovers(canvas, server, monkeypatch):
    monkeypatch.setattr(tile_loader, "RETRY_S", 0.02)
    working, server.answer = server.answer, lambda *_: (503, {}, b"")
    canvas.draw([background := as_it_is(server.template)], EARTH, camera := camera_at(PORTO, 10))
    assert canvas.layer.problems
    server.answer = working
    eventually(lambda: not canvas.layer.problems)
    assert canvas.draw([background], EARTH, camera, wait=False)[..., 3].min() == 255


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(web_tiles, "TIMEOUT_S", 0.05)
    go_on = threading.Event()
    server.answer = lambda *_: go_on.wait(30) and (500, {}, b"")
    with pytest.raises(GpuflowError, match="timed out"):
        web_tiles.WebTiles(server.template, EARTH).load(ONE)
    go_on.set()


def test_one_failure_costs_no_tile(server):
    answers = [(200, {}, tile(*ONE)), (503, {}, b"")]
    server.answer = lambda *_: answers.pop()
    assert web_tiles.WebTiles(server.template, EARTH).load(ONE).shape == (256, 256, 4)


@pytest.mark.parametrize("later", ["3600", formatdate(time.time() + 86_400, usegmt=True)], ids=["s", "date"])
def test_retry_after_is_honoured(server, later):
    server.answer = lambda *_: (429, {"Retry-After": later}, b"")
    source = web_tiles.WebTiles(server.template, EARTH)
    for column in range(3):
        with pytest.raises(GpuflowError, match="429"):
            source.load(Tile(3, column, 0))
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("headers", "asked_again", "conditional"),
    [
        ({}, False, False),
        ({"Cache-Control": "public, max-age=3600", "Expires": "0"}, False, False),
        ({"Expires": "Fri, 01 Jan 2100 00:00:00 GMT"}, False, False),
        ({"Cache-Control": "s-maxage=999, max-age=0"}, True, True),
        ({"Cache-Control": "max-age=3600", "Age": "3600"}, True, True),
        ({"Expires": "0"}, True, True),
        ({"Cache-Control": "no-cache"}, True, True),
        ({"Cache-Control": "no-store"}, True, False),
    ],
)
def test_cache_headers_are_honoured(server, headers, asked_again, conditional):
    def answer(address, asked):
        is_same = asked["If-None-Match"] == '"v1"'
        return (304, headers, b"") if is_same else (200, headers | {"ETag": '"v1"'}, tile(*address))

    server.answer = answer
    first, second = (web_tiles.WebTiles(server.template, EARTH).load(ONE) for _ in range(2))
    assert (first == second).all()
    assert (len(server.requests) == 2, "If-None-Match" in server.requests[-1][1]) == (
        asked_again,
        conditional,
    )


def test_stale_tiles_serve_when_the_server_is_gone():
    with TileServer() as server:
        server.answer = lambda address, _: (200, {"Cache-Control": "max-age=0"}, tile(*address))
        source = web_tiles.WebTiles(server.template, EARTH)
        first = source.load(ONE)
    assert (source.load(ONE) == first).all()
    with pytest.raises(GpuflowError, match="cannot be reached"):
        web_tiles.WebTiles(server.template, EARTH).load(Tile(0, 0, 0))


def test_the_disk_cache_is_bounded_and_keeps_what_is_used(tmp_path):
    cache = TileCache(tmp_path, max_bytes=300_000)
    for number in range(40):
        cache.put(str(number), CachedTile(0, None, None, bytes([number]) * 20_000))
        assert cache.get("0").content[0] == 0
    assert cache.get("1") is None and cache.get("39") is not None
    assert (tmp_path / CACHE_FILE_NAME).stat().st_size < 350_000


def test_a_damaged_or_unwritable_cache_does_no_harm(tmp_path):
    kept = CachedTile(1, "a", None, b"tile")
    (tmp_path / CACHE_FILE_NAME).write_bytes(b"rubbish" * 999)
    cache, blocked = TileCache(tmp_path), TileCache(tmp_path / CACHE_FILE_NAME / "folder")
    assert cache.get("url") is None
    for each in (cache, blocked):
        each.put("url", kept)
    assert (cache.get("url"), blocked.get("url")) == (kept, None)
