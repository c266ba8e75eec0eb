"""A source that goes on growing."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.text.decoding import check_encoding
from gpuflow.io.times.zones import find_zone
from gpuflow.io.units import parse_duration, parse_speed
from gpuflow.live.address import Address, is_address
from gpuflow.live.following import Follower, check_followable, files_of
from gpuflow.live.inlets import Inlet, Pipe
from gpuflow.model.box import Box
from gpuflow.model.crs import crs_name
from gpuflow.render.methods import Settings
from gpuflow.render.opening import Source

if TYPE_CHECKING:
    from gpuflow.live.feed import Feed
    from gpuflow.live.window import Rules

STDIN, STDIN_DESCRIPTOR = "-", 0


@dataclass(frozen=True)
class LiveSource(Source):
    window: float | None = None
    """In seconds."""
    keep: str | None = None
    """The folder of its journal."""

    @property
    def addresses(self) -> list[Address]:
        return [Address.parse(name) for name in self.files if is_address(name)]

    @property
    def followed(self) -> list[str]:
        return [name for name in self.files if name != STDIN and not is_address(name)]

    @property
    def name(self) -> str:
        first = self.files[0]
        known_as = Address.parse(first).topic if is_address(first) else "Standard input" * (first == STDIN)
        return known_as if known_as and len(self.files) == 1 else super().name

    def all_paths(self, settings: Settings) -> list[Path]:
        return Source().all_paths(settings) + [path for name in self.followed for path in files_of(name)]

    def check(self) -> None:
        for name in self.followed:
            if "://" in name:
                raise GpuflowError("Of addresses, only mqtt:// and mqtts:// can be followed.")
            check_followable(name)
        if self.keep is not None and len(self.addresses) != 1:
            raise GpuflowError("--keep is for one MQTT address. Files are read again when gpuflow restarts.")
        if STDIN in self.files and os.isatty(STDIN_DESCRIPTOR):
            raise GpuflowError(
                "Standard input is the terminal. Send a feed to it: gpuflow replay FILE | gpuflow ..."
            )
        self._options()

    def start(self, settings: Settings) -> "Feed":
        """`settings` may tell where the fixes will be. Close it."""
        from gpuflow.live.feed import Feed
        from gpuflow.live.subscribing import Subscription
        from gpuflow.live.window import Window

        window, folder = Window(self._rules(settings)), None if self.keep is None else Path(self.keep)
        inlets: list[Inlet] = [Subscription(address, folder) for address in self.addresses]
        if self.followed:
            inlets.append(Follower(self.followed))
        if STDIN in self.files:
            inlets.append(Pipe(STDIN_DESCRIPTOR))
        return Feed(inlets, window, self._options()).start()

    def _options(self) -> ReadOptions:
        given = self.reading
        columns = {name: str(given[name]) for name in ("id", "time", "x", "y") if name in given}
        options = replace(ReadOptions(), **columns)  # type: ignore[arg-type]
        if "crs" in given and given.get("planar"):
            raise GpuflowError("--crs and --planar contradict each other. Give one of them.")
        if not given.get("fps", 1) > 0:
            raise GpuflowError(f"--fps must be a number above 0, not {given['fps']!r}.")
        if "tz" in given:
            find_zone(given["tz"])
        if "encoding" in given:
            check_encoding(given["encoding"])
        return replace(
            options,
            crs=crs_name(given["crs"]) if "crs" in given else None,
            planar=bool(given.get("planar")),
            tz=given.get("tz"),
            fps=given.get("fps"),
            encoding=given.get("encoding"),
        )

    def _rules(self, settings: Settings) -> "Rules":
        from gpuflow.live.window import Rules

        given = self.reading
        area = settings.get("bounds") or settings.get("view") or settings.get("framing", {}).get("area")
        return Rules(
            self.window,
            parse_duration(given["max_gap"], "--max-gap") if "max_gap" in given else None,
            parse_speed(given["max_speed"], "--max-speed") if "max_speed" in given else None,
            None if area is None else Box.parse(area, "--bounds" if "bounds" in settings else "--view"),
        )


def following(source: Source, flags: Settings) -> Source:
    """`source` as a live one, if it is an address or the flags `follow`, `window` or `keep` ask for that."""
    if not (flags or isinstance(source, LiveSource) or any(map(is_address, source.files))):
        return source
    if source.demo is not None:
        raise GpuflowError(
            "A demo cannot be followed. Try: gpuflow replay --demo city | gpuflow - --window 15m"
        )
    live = source if isinstance(source, LiveSource) else LiveSource(source.files, source.reading)
    if "window" in flags:
        live = replace(live, window=parse_duration(flags["window"], "--window"))
    return replace(live, keep=flags.get("keep"))
