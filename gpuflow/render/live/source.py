"""A source that goes on growing."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.io.rules import Rules
from gpuflow.io.units import parse_duration
from gpuflow.live.address import Address, is_address
from gpuflow.live.following import Follower, check_followable, files_of
from gpuflow.live.inlets import Inlet, Pipe
from gpuflow.model.box import Box
from gpuflow.render.methods import Settings
from gpuflow.render.requests.opening import Source

if TYPE_CHECKING:
    from gpuflow.live.feed import Feed
    from gpuflow.live.window import WindowRules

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
        if len(self.files) == 1 and is_address(first):
            return Address.parse(first).topic
        return "Standard input" if self.files == (STDIN,) else super().name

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
        Rules.of(**self.reading)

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
        return Feed(inlets, window, Rules.of(**self.reading).options).start()

    def _rules(self, settings: Settings) -> "WindowRules":
        from gpuflow.live.window import WindowRules

        rules = Rules.of(**self.reading)
        area = settings.get("bounds") or settings.get("view") or settings.get("framing", {}).get("area")
        return WindowRules(
            self.window,
            rules.max_gap,
            rules.max_speed,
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
