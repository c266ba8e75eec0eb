"""Tiles from a server. This is the only part of gpuflow's backgrounds that uses the network.

It keeps to the rules of OpenStreetMap's tile servers, whichever the server: it says who is asking,
honours cache headers, backs off, and asks only for tiles in view. No message quotes a URL.
"""

import http.client
import re
import threading
import time
import urllib.error
import urllib.request
from contextlib import suppress
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from importlib import metadata
from urllib.parse import quote

from gpuflow.backgrounds.disk_cache import DiskCache, Kept
from gpuflow.backgrounds.images import MOST_TILE_BYTES, decode_tile
from gpuflow.backgrounds.templates import credit_for, filled
from gpuflow.backgrounds.tiles import Tile, WebMap
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bytes
from gpuflow.model.frame import Frame

TIMEOUT_S = 8.0
FRESH_S, ABSENT_FRESH_S = 7 * 86_400, 600
"""How long an answer is kept if the server does not say."""
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.25, 300.0
"""The pause after a failure doubles with each further one in a row."""
LONGEST_WAIT_S = 1.0
"""During a longer pause, tiles fail at once."""
TRIES = 2
_ABSENT = (204, 400, 404, 410)


class _Failure(GpuflowError):
    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class WebTiles(WebMap):
    finest = 19
    most_tiles = 300
    if_empty = "The server has no tiles for this view. Check the address."

    def __init__(self, template: str, frame: Frame) -> None:
        super().__init__(frame)
        self.attribution = credit_for(template)
        self._template, self._cache = template, DiskCache()
        self._opener = _http_only_opener()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._failures, self._paused_until, self._cause = 0, 0.0, ""

    def load(self, tile: Tile) -> Bytes | None:
        url = quote(filled(self._template, *tile), safe="%/:=&?~#+!$,;'@()*[]")
        kept = self._cache.get(url)
        if kept is None or kept.fresh_until <= time.time():
            try:
                return self._fetched(url, kept)
            except _Failure:
                if kept is None:  # otherwise an old tile is better than none
                    raise
        return decode_tile(kept.content) if kept.content else None

    def close(self) -> None:
        self._closed.set()

    def _fetched(self, url: str, kept: Kept | None) -> Bytes | None:
        for _ in range(TRIES):
            if not self._waited_for_its_turn():
                break
            try:
                pixels = self._ask(url, kept)
            except GpuflowError as failure:
                self._pause(failure)
            else:
                self._failures = 0
                return pixels
        raise _Failure(self._cause)

    def _waited_for_its_turn(self) -> bool:
        while (pause_s := self._paused_until - time.monotonic()) > 0:
            if pause_s > LONGEST_WAIT_S or self._closed.wait(pause_s):
                return False
        return not self._closed.is_set()

    def _pause(self, failure: GpuflowError) -> None:
        with self._lock:
            pause_s = min(FIRST_PAUSE_S * 2 ** min(self._failures, 20), LONGEST_PAUSE_S)
            pause_s = max(pause_s, getattr(failure, "retry_after_s", 0.0))
            self._failures, self._cause = self._failures + 1, str(failure)
            self._paused_until = max(self._paused_until, time.monotonic() + pause_s)

    def _ask(self, url: str, kept: Kept | None) -> Bytes | None:
        headers = {"User-Agent": _user_agent(), "Accept": "image/*"}
        if kept is not None:
            known = {"If-None-Match": kept.etag, "If-Modified-Since": kept.last_modified}
            headers |= {name: value for name, value in known.items() if value}
        status, answer, content = self._get(urllib.request.Request(url, headers=headers))
        etag, last_modified = answer["ETag"], answer["Last-Modified"]
        if status == 304 and kept is not None:
            etag, last_modified, content = (
                etag or kept.etag,
                last_modified or kept.last_modified,
                kept.content,
            )
        elif status in (401, 403):
            raise _Failure(f"The server refuses (HTTP {status}). Check the key, and the provider's rules.")
        elif status != 200 and status not in _ABSENT:
            cause = "asks for fewer requests" if status == 429 else "fails"
            raise _Failure(f"The server {cause} (HTTP {status}).", _retry_after_s(answer))
        pixels = decode_tile(content) if content else None  # before it is kept: it may be a login page
        if "no-store" not in _cache_control(answer):
            fresh_s = _fresh_s(answer, FRESH_S if content else ABSENT_FRESH_S)
            self._cache.put(url, Kept(time.time() + fresh_s, etag, last_modified, content))
        return pixels

    def _get(self, request: urllib.request.Request) -> tuple[int, Message, bytes]:
        deadline = time.monotonic() + 2 * TIMEOUT_S
        try:
            with self._opener.open(request, timeout=TIMEOUT_S) as response:
                content = bytearray()
                while len(content) <= MOST_TILE_BYTES and (more := response.read1(1 << 16)):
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
            raise _Failure(f"The server cannot be reached ({cause or 'no usable answer'}).") from None


@cache
def _user_agent() -> str:
    name = "gpuflow"
    with suppress(metadata.PackageNotFoundError):  # run from a folder, and never installed
        name += f"/{metadata.version(name)}"
    return f"{name} (flow maps of movement data)"


def _http_only_opener() -> urllib.request.OpenerDirector:
    """The usual one would also follow a redirect to ftp."""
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


def _cache_control(answer: Message) -> str:
    return ",".join(answer.get_all("Cache-Control", [])).lower()


def _fresh_s(answer: Message, otherwise_s: float) -> float:
    control = _cache_control(answer)
    if "no-cache" in control:
        return 0.0
    if max_age := re.search(r'(?<![\w-])max-age="?(\d{1,10})', control):
        return int(max_age[1]) - (_whole_seconds(answer["Age"]) or 0)
    return otherwise_s if answer["Expires"] is None else _seconds_until(answer["Expires"])


def _retry_after_s(answer: Message) -> float:
    return _whole_seconds(answer["Retry-After"]) or _seconds_until(answer["Retry-After"] or "")


def _whole_seconds(text: str | None) -> int | None:
    return int(match[1]) if (match := re.fullmatch(r"\s*([0-9]{1,10})\s*", text or "")) else None


def _seconds_until(date: str) -> float:
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(date).timestamp() - time.time()
    return 0.0
