"""Tiles whose colours tell where they are, in each kind of store."""

import io
import math
import sqlite3
import threading
from contextlib import closing, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write

from gpuflow.features.basemap.resolver import resolve_background
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera

EARTH = Frame.geographic()
PORTO = -8.61, 41.15


def as_it_is(source, **placement):
    return resolve_background(source, opacity=1, own_colours=True, **placement)


@cache
def tile(zoom, column, row, side=256):
    """Red rises eastward and green southward, each over four tiles. Blue is ten times the zoom."""
    pixels = np.full((side, side, 3), 10 * zoom, np.uint8)
    ramp = np.arange(side) * 64 // side
    pixels[..., 0], pixels[..., 1] = column % 4 * 64 + ramp, (row % 4 * 64 + ramp)[:, None]
    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG", compress_level=1)
    return file.getvalue()


def world_shares(longitude, latitude):
    """The textbook formula of web maps: from 0 to 1, east and south."""
    phi = np.radians(latitude)
    return (longitude + 180) / 360 % 1, (1 - np.log(np.tan(phi) + 1 / np.cos(phi)) / math.pi) / 2


def share_in_place(picture, frame, camera):
    """Of the picture's pixels, those whose red and green are right for their place, at their blue's zoom."""
    rows, columns = np.indices(picture.shape[:2]) + 0.5
    places = camera.places_at(columns + 1j * rows)
    zoom = np.rint(picture[..., 2] / 10)
    is_right = picture[..., 3] == 255
    for channel, share in enumerate(world_shares(*frame.fixed_to_degrees(places.real, places.imag))):
        is_right &= abs((picture[..., channel] + 0.5 - share * 2**zoom * 64 + 128) % 256 - 128) < 1.3
    return is_right.mean()


def camera_at(place, zoom, frame=EARTH, size=(400, 300)):
    return Camera(*map(float, frame.degrees_to_fixed(*place)), 2.0 ** (zoom - 24), *size)


def tiles_around(place, zooms):
    for zoom in zooms:
        column, row = (int(share * 2**zoom) for share in world_shares(*place))
        yield from ((zoom, column + x, row + y) for x in (-1, 0, 1) for y in (-1, 0, 1))


CREDIT = '<a href="https://example.org">&copy; Test &amp; Co</a>'


def write_mbtiles(path, addresses, side=256, kind="png"):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.executemany(
            "INSERT INTO metadata VALUES (?, ?)", [("format", kind), ("attribution", CREDIT)]
        )
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        rows = [(z, x, 2**z - 1 - y, tile(z, x, y, side)) for z, x, y in addresses]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


def write_pmtiles(path, addresses, side=256, kind="png"):
    with write(path) as writer:
        for address in sorted(addresses, key=lambda address: zxy_to_tileid(*address)):
            writer.write_tile(zxy_to_tileid(*address), tile(*address, side))
        header = {"tile_type": TileType.PNG if kind == "png" else TileType.MVT}
        writer.finalize(header | {"tile_compression": Compression.NONE}, {"attribution": CREDIT})
    return path


class TileServer(ThreadingHTTPServer):
    """On loopback. `answer(address, headers)` gives the status, headers and body."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.template = f"http://127.0.0.1:{self.server_port}/{{z}}/{{x}}/{{y}}.png?key=SECRET"
        self.answer = lambda address, headers: (200, {}, tile(*address))
        self.requests = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = tuple(map(int, self.path.partition(".")[0].split("/")[1:]))
        self.server.requests.append((address, self.headers))
        status, headers, body = self.server.answer(address, self.headers)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass
