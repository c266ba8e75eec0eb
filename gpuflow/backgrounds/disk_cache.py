"""Fetched tiles, kept between runs. A cache that cannot be read or written is the same as an empty one."""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

MOST_BYTES = 512 << 20
FILE_NAME = "tiles-v1.sqlite"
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


class Kept(NamedTuple):
    fresh_until: float
    """Seconds since 1970."""
    etag: str | None
    last_modified: str | None
    content: bytes
    """Empty if the server has no such tile."""


class DiskCache:
    """Any number of threads and processes may share it. The tiles used longest ago go first."""

    def __init__(self, folder: Path | None = None, most_bytes: int = MOST_BYTES) -> None:
        self._path = (folder or platformdirs.user_cache_path("gpuflow", appauthor=False)) / FILE_NAME
        self._most_bytes = most_bytes

    def get(self, url: str) -> Kept | None:
        with suppress(sqlite3.Error, OSError), self._opened() as database:
            query = "SELECT fresh_until, etag, last_modified, content FROM tiles WHERE key = ?"
            if row := database.execute(query, (_key(url),)).fetchone():
                with suppress(sqlite3.Error):
                    database.execute("UPDATE tiles SET used = ? WHERE key = ?", (time.time(), _key(url)))
                return Kept(*row)
        return None

    def put(self, url: str, kept: Kept) -> None:
        with suppress(sqlite3.Error, OSError), self._opened() as database:
            database.execute("REPLACE INTO tiles VALUES (?, ?, ?, ?, ?, ?)", (_key(url), time.time(), *kept))
            oldest = "DELETE FROM tiles WHERE rowid = (SELECT rowid FROM tiles ORDER BY used LIMIT 1)"
            while database.execute(_SIZE).fetchone()[0] > self._most_bytes:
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
    """A hash, since the URL may hold the user's key."""
    return hashlib.sha256(url.encode()).digest()
