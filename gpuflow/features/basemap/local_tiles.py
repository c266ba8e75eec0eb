"""Raster tiles on this computer: MBTiles, PMTiles, and folders."""

import html
import json
import re
import sqlite3
import threading
import zlib
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import fill_template
from gpuflow.features.basemap.images import MAX_TILE_BYTES, decode_tile, resized
from gpuflow.features.basemap.tiles import Tile, WebMap
from gpuflow.model.arrays import Bytes
from gpuflow.model.frame import Frame

MAX_LEVELS_COMPOSED = 4
"""The number of levels past a set's coarsest for which tiles are composed from its own."""
MAX_DIRECTORY_DEPTH = 4
MAX_QUERY_STEPS = 200_000_000
_FORMAT_ERRORS = (sqlite3.Error, zlib.error, EOFError, RecursionError)
_DAMAGE_ERRORS = (*_FORMAT_ERRORS, ValueError, TypeError, IndexError, OverflowError)
_IS_VECTOR = "These are vector tiles, which are not drawn. Give a set of raster tiles: PNG, JPEG or WebP."


class _StoredTiles(WebMap):
    first_level = 0

    @abstractmethod
    def _content(self, tile: Tile) -> bytes | None: ...

    def load(self, tile: Tile) -> Bytes | None:
        if tile.level >= self.first_level:
            content = self._content(tile)
            return decode_tile(content) if content else None
        if self.first_level - tile.level > MAX_LEVELS_COMPOSED:
            return None
        quarters = [self.load(child) for child in tile.children]
        side = max((len(quarter) for quarter in quarters if quarter is not None), default=0)
        if not side:
            return None
        nothing = np.zeros((side, side, 4), np.uint8)
        a, b, c, d = (nothing if quarter is None else resized(quarter, side) for quarter in quarters)
        return resized(np.vstack([np.hstack([a, b]), np.hstack([c, d])]), side)

    def _set_levels(self, first: int, last: int) -> None:
        if not 0 <= first <= last <= 30:
            raise ValueError
        self.first_level, self.finest = first, last
        self.empty_message = f"It has no tiles for this view. Its zoom levels are {first} to {last}."


class TileFolder(_StoredTiles):
    """Tiles in files that a {z}/{x}/{y} template names."""

    def __init__(self, template: str, frame: Frame) -> None:
        super().__init__(frame)
        self._template = template

    def _content(self, tile: Tile) -> bytes | None:
        try:
            with Path(fill_template(self._template, *tile)).open("rb") as file:
                return file.read(MAX_TILE_BYTES + 1)
        except FileNotFoundError:
            return None


def _read_only_uri(path: PurePath) -> str:
    """Returns SQLite's URI for a file. It refuses a host, so that of a Windows share joins the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest if rest.startswith('/') else '//' + rest}?mode=ro"


class MbTiles(_StoredTiles):
    """An MBTiles database."""

    def __init__(self, path: str, frame: Frame) -> None:
        super().__init__(frame)
        self._lock = threading.Lock()
        with _explain_damage("MBTiles"):
            uri = _read_only_uri(Path(path).absolute())
            # With cached statements, the steps of all runs of a query would count together.
            self._database = sqlite3.connect(uri, uri=True, check_same_thread=False, cached_statements=0)
            self._database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES)
            self._database.set_progress_handler(lambda: True, MAX_QUERY_STEPS)  # A view may never end.
            first, last = (self._query(f"SELECT {end}(zoom_level) FROM tiles") for end in ("min", "max"))
            if first is None:
                raise GpuflowError("The file has no tiles. Export it again.")
            self._set_levels(first, last)
            if self._metadata("format") in ("pbf", "mvt"):
                raise GpuflowError(_IS_VECTOR)
            self.attribution = _plain_text(self._metadata("attribution"))

    def _metadata(self, name: str) -> Any:
        has_metadata = self._query("SELECT 1 FROM sqlite_master WHERE name = 'metadata'")
        return has_metadata and self._query("SELECT value FROM metadata WHERE name = ?", name)

    def _query(self, query: str, *values: object) -> Any:
        with self._lock:
            row = self._database.execute(query, values).fetchone()
        return row and row[0]

    def _content(self, tile: Tile) -> bytes | None:
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        with _explain_damage("MBTiles"):
            content = self._query(query, tile.level, tile.column, (1 << tile.level) - 1 - tile.row)
            return content and bytes(memoryview(content))

    def close(self) -> None:
        self._database.interrupt()
        with self._lock:
            self._database.close()


class PmTiles(_StoredTiles):
    """A PMTiles archive. The library's Reader parses directories for each tile, and unpacks with no limit."""

    def __init__(self, path: str, frame: Frame) -> None:
        from pmtiles import tile as pm

        super().__init__(frame)
        self._path, self._directory = Path(path), lru_cache(64)(self._read_directory)
        with _explain_damage("PMTiles version 3", pm.MagicNumberNotFound, pm.SpecVersionUnsupported):
            header = self._header = pm.deserialize_header(self._read(0, 127))
            if header["tile_type"].name in ("MVT", "MLT"):
                raise GpuflowError(_IS_VECTOR)
            self._set_levels(header["min_zoom"], header["max_zoom"])
            stated = self._decompress(header["metadata_offset"], header["metadata_length"], "internal")
            self.attribution = _plain_text(dict(json.loads(stated or b"{}")).get("attribution"))

    def _read(self, offset: int, length: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(offset)
            content = file.read(min(length, MAX_TILE_BYTES))
        if len(content) < length:
            raise EOFError
        return content

    def _decompress(self, offset: int, length: int, part: str) -> bytes:
        content, compression = self._read(offset, length), self._header[f"{part}_compression"].name
        if compression not in ("UNKNOWN", "NONE", "GZIP"):
            raise GpuflowError(f"The file is packed with {compression.lower()}. Convert it to use gzip.")
        if not content.startswith(b"\x1f\x8b"):
            return content
        return zlib.decompressobj(wbits=31).decompress(content, MAX_TILE_BYTES)

    def _read_directory(self, offset: int, length: int) -> Any:
        from pmtiles.tile import deserialize_directory

        plain = self._decompress(offset, length, "internal")
        return deserialize_directory(zlib.compress(plain, 0, wbits=31))  # It takes only gzip.

    def _content(self, tile: Tile) -> bytes | None:
        from pmtiles.tile import find_tile, zxy_to_tileid

        header = self._header
        with _explain_damage("PMTiles version 3"):
            place = header["root_offset"], header["root_length"]
            for _ in range(MAX_DIRECTORY_DEPTH):
                entry = find_tile(self._directory(*place), zxy_to_tileid(*tile))
                if entry is None:
                    return None
                if entry.run_length:
                    return self._decompress(header["tile_data_offset"] + entry.offset, entry.length, "tile")
                place = header["leaf_directory_offset"] + entry.offset, entry.length
            raise ValueError


@contextmanager
def _explain_damage(kind: str, *others: type[Exception]) -> Iterator[None]:
    errors = _DAMAGE_ERRORS + others
    try:
        yield
    except GpuflowError:
        raise
    except errors:
        raise GpuflowError(f"The file is damaged, or is not {kind}. Export or copy it again.") from None


def _plain_text(markup: object) -> str:
    """Returns the text of the HTML in which tile sets state their attribution."""
    text = re.sub(r"<[^<>]*>", "", markup[:4000]) if isinstance(markup, str) else ""
    return " ".join(html.unescape(text).split())[:300]
