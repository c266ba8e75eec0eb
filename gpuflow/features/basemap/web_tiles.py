"""Tiles from a server, and their cache on disk. This is the only part of the basemap that uses the network.

It keeps to the rules of OpenStreetMap's tile servers, whichever the server: it says who is asking, honours
cache headers, backs off, and asks only for tiles in view. No message quotes a URL.
"""

import hashlib
import http.client
import re
import sqlite3
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import platformdirs

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import attribution_for, fill_template
from gpuflow.features.basemap.images import MAX_TILE_BYTES, decode_tile
from gpuflow.features.basemap.tiles import Tile, WebMap
from gpuflow.model.arrays import Bytes
from gpuflow.model.frame import Frame

MAX_CACHE_BYTES = 512 << 20
CACHE_FILE_NAME = "tiles-v1.sqlite"
_SCHEMA = """
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS tiles (
        key BLOB PRIMARY KEY, used REAL, fresh_until REAL, etag TEXT, last_modified TEXT, content BLOB
    );
    CREATE INDEX IF NOT EXISTS by_use ON tiles (used);
"""
_SIZE = """
    SELECT (page_count - freelist_count) * page_size
    FROM pragma_page_count, pragma_freelist_count, pragma_page_size
"""
TIMEOUT_S = 8.0
FRESH_S, ABSENT_FRESH_S = 7 * 86_400, 600
"""The seconds for which a tile, or its absence, is cached if the server does not say."""
FIRST_PAUSE_S, MAX_PAUSE_S = 0.25, 300.0
"""The pause after a failure, and the most to which further failures in a row double it."""
MAX_WAIT_S = 1.0
"""The longest pause that is waited out. During a longer one, tiles fail at once."""
TRIES = 2
_ABSENT = (204, 400, 404, 410)


class CachedTile(NamedTuple):
    """A cached reply: its expiry in seconds since 1970, its validators, and its bytes (none if absent)."""

    fresh_until: float
    etag: str | None
    last_modified: str | None
    content: bytes


class TileCache:
    """An LRU cache of tiles for any number of threads and processes. If it cannot be used, it is empty."""

    def __init__(self, folder: Path | None = None, max_bytes: int = MAX_CACHE_BYTES) -> None:
        self._path = (folder or platformdirs.user_cache_path("gpuflow", appauthor=False)) / CACHE_FILE_NAME
        self._max_bytes = max_bytes

    def get(self, url: str) -> CachedTile | None:
        with suppress(sqlite3.Error, OSError), self._opened() as database:
            query = "SELECT fresh_until, etag, last_modified, content FROM tiles WHERE key = ?"
            if row := database.execute(query, (_key(url),)).fetchone():
                with suppress(sqlite3.Error):
                    database.execute("UPDATE tiles SET used = ? WHERE key = ?", (time.time(), _key(url)))
                return CachedTile(*row)
        return None

    def put(self, url: str, cached: CachedTile) -> None:
        with suppress(sqlite3.Error, OSError), self._opened() as database:
            row = _key(url), time.time(), *cached
            database.execute("REPLACE INTO tiles VALUES (?, ?, ?, ?, ?, ?)", row)
            oldest = "DELETE FROM tiles WHERE rowid = (SELECT rowid FROM tiles ORDER BY used LIMIT 1)"
            while database.execute(_SIZE).fetchone()[0] > self._max_bytes:
                if not database.execute(oldest).rowcount:
                    break

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self._path, timeout=2)) as database, database:
                database.executescript(_SCHEMA)
                yield database
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                self._path.unlink(missing_ok=True)
            raise


def _key(url: str) -> bytes:
    """Returns a hash of a URL, since the URL may hold the user's key."""
    return hashlib.sha256(url.encode()).digest()


class _FetchError(GpuflowError):
    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class WebTiles(WebMap):
    """The tiles of a server."""

    finest = 19
    max_tiles = 300
    empty_message = "The server has no tiles for this view. Check the address."

    def __init__(self, template: str, frame: Frame) -> None:
        super().__init__(frame)
        self.attribution = attribution_for(template)
        self._template, self._cache = template, TileCache()
        self._opener = _http_only_opener()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._failures, self._paused_until, self._cause = 0, 0.0, ""

    def load(self, tile: Tile) -> Bytes | None:
        url = quote(fill_template(self._template, *tile), safe="%/:=&?~#+!$,;'@()*[]")
        cached = self._cache.get(url)
        if cached is None or cached.fresh_until <= time.time():
            try:
                return self._fetch_with_retries(url, cached)
            except _FetchError:
                if cached is None:  # Otherwise an old tile is better than none.
                    raise
        return decode_tile(cached.content) if cached.content else None

    def close(self) -> None:
        self._closed.set()

    def _fetch_with_retries(self, url: str, cached: CachedTile | None) -> Bytes | None:
        for _ in range(TRIES):
            if not self._wait_out_pause():
                break
            try:
                pixels = self._fetch(url, cached)
            except GpuflowError as failure:
                self._pause(failure)
            else:
                self._failures = 0
                return pixels
        raise _FetchError(self._cause)

    def _wait_out_pause(self) -> bool:
        while (pause_s := self._paused_until - time.monotonic()) > 0:
            if pause_s > MAX_WAIT_S or self._closed.wait(pause_s):
                return False
        return not self._closed.is_set()

    def _pause(self, failure: GpuflowError) -> None:
        with self._lock:
            pause_s = min(FIRST_PAUSE_S * 2 ** min(self._failures, 20), MAX_PAUSE_S)
            pause_s = max(pause_s, getattr(failure, "retry_after_s", 0.0))
            self._failures, self._cause = self._failures + 1, failure.message
            self._paused_until = max(self._paused_until, time.monotonic() + pause_s)

    def _fetch(self, url: str, cached: CachedTile | None) -> Bytes | None:
        headers = {"User-Agent": _user_agent(), "Accept": "image/*"}
        if cached is not None:
            known = {"If-None-Match": cached.etag, "If-Modified-Since": cached.last_modified}
            headers |= {name: value for name, value in known.items() if value}
        status, reply, content = self._get(urllib.request.Request(url, headers=headers))
        etag, last_modified = reply["ETag"], reply["Last-Modified"]
        if status == 304 and cached is not None:
            etag, last_modified = etag or cached.etag, last_modified or cached.last_modified
            content = cached.content
        elif status in (401, 403):
            raise _FetchError(f"The server refuses (HTTP {status}). Check the key, and the provider's rules.")
        elif status != 200 and status not in _ABSENT:
            cause = "asks for fewer requests" if status == 429 else "fails"
            raise _FetchError(f"The server {cause} (HTTP {status}).", _retry_after_s(reply))
        pixels = decode_tile(content) if content else None  # A login page must not be cached.
        if "no-store" not in _cache_control(reply):
            fresh_s = _fresh_s(reply, FRESH_S if content else ABSENT_FRESH_S)
            self._cache.put(url, CachedTile(time.time() + fresh_s, etag, last_modified, content))
        return pixels

    def _get(self, request: urllib.request.Request) -> tuple[int, Message, bytes]:
        deadline = time.monotonic() + 2 * TIMEOUT_S
        try:
            with self._opener.open(request, timeout=TIMEOUT_S) as response:
                content = bytearray()
                while len(content) <= MAX_TILE_BYTES and (more := response.read1(1 << 16)):
                    content += more
                    if time.monotonic() > deadline:
                        raise TimeoutError("timed out")
                return response.status, response.headers, bytes(content)
        except urllib.error.HTTPError as error:
            error.close()
            return error.code, error.headers, b""
        except (OSError, http.client.HTTPException, ValueError) as error:
            reason = getattr(error, "reason", error)
            cause = "timed out" if isinstance(reason, TimeoutError) else getattr(reason, "strerror", None)
            raise _FetchError(f"The server cannot be reached ({cause or 'no usable reply'}).") from None


@cache
def _user_agent() -> str:
    name = "gpuflow"
    with suppress(metadata.PackageNotFoundError):  # It may run from a folder, uninstalled.
        name += f"/{metadata.version(name)}"
    return f"{name} (flow maps of movement data)"


def _http_only_opener() -> urllib.request.OpenerDirector:
    """Returns an opener that, unlike the usual one, follows no redirect to ftp."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler(),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.UnknownHandler(),
        urllib.request.HTTPRedirectHandler(),
        urllib.request.HTTPDefaultErrorHandler(),
        urllib.request.HTTPErrorProcessor(),
    ):
        opener.add_handler(handler)
    return opener


def _cache_control(reply: Message) -> str:
    return ",".join(reply.get_all("Cache-Control", [])).lower()


def _fresh_s(reply: Message, otherwise_s: float) -> float:
    control = _cache_control(reply)
    if "no-cache" in control:
        return 0.0
    if max_age := re.search(r'(?<![\w-])max-age="?(\d{1,10})', control):
        return int(max_age[1]) - (_whole_seconds(reply["Age"]) or 0)
    return otherwise_s if reply["Expires"] is None else _seconds_until(reply["Expires"])


def _retry_after_s(reply: Message) -> float:
    return _whole_seconds(reply["Retry-After"]) or _seconds_until(reply["Retry-After"] or "")


def _whole_seconds(text: str | None) -> int | None:
    return int(match[1]) if (match := re.fullmatch(r"\s*([0-9]{1,10})\s*", text or "")) else None


def _seconds_until(date: str) -> float:
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(date).timestamp() - time.time()
    return 0.0
