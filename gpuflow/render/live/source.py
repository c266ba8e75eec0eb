"""A source that goes on growing."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.datasets.live.file_source import FileSource, check_followable, followed_files
from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
from gpuflow.datasets.live.sources import FeedSource, PipeSource
from gpuflow.errors import GpuflowError
from gpuflow.io.read_config import ReadConfig
from gpuflow.io.units import parse_duration
from gpuflow.model.box import Box
from gpuflow.render.layer import Settings
from gpuflow.render.requests.source import Source

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed
    from gpuflow.datasets.live.window import SlidingWindowConfig

STDIN, STDIN_DESCRIPTOR = "-", 0


@dataclass(frozen=True)
class LiveSource(Source):
    window: float | None = None
    """In seconds."""
    keep: str | None = None
    """The folder of its journal."""

    @property
    def addresses(self) -> list[MqttAddress]:
        return [MqttAddress.parse(name) for name in self.files if is_mqtt_address(name)]

    @property
    def followed(self) -> list[str]:
        return [name for name in self.files if name != STDIN and not is_mqtt_address(name)]

    @property
    def name(self) -> str:
        first = self.files[0]
        if len(self.files) == 1 and is_mqtt_address(first):
            return MqttAddress.parse(first).topic
        return "Standard input" if self.files == (STDIN,) else super().name

    def all_paths(self, settings: Settings) -> list[Path]:
        return Source().all_paths(settings) + [
            path for name in self.followed for path in followed_files(name)
        ]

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
        ReadConfig.of(**self.reading)

    def start(self, settings: Settings) -> "Feed":
        """`settings` may tell where the fixes will be. Close it."""
        from gpuflow.datasets.live.feed import Feed
        from gpuflow.datasets.live.mqtt.source import MqttSource
        from gpuflow.datasets.live.window import SlidingWindow

        window, folder = SlidingWindow(self._rules(settings)), None if self.keep is None else Path(self.keep)
        inlets: list[FeedSource] = [MqttSource(address, folder) for address in self.addresses]
        if self.followed:
            inlets.append(FileSource(self.followed))
        if STDIN in self.files:
            inlets.append(PipeSource(STDIN_DESCRIPTOR))
        return Feed(inlets, window, ReadConfig.of(**self.reading).options).start()

    def _rules(self, settings: Settings) -> "SlidingWindowConfig":
        from gpuflow.datasets.live.window import SlidingWindowConfig

        rules = ReadConfig.of(**self.reading)
        area = settings.get("bounds") or settings.get("view") or settings.get("framing", {}).get("area")
        return SlidingWindowConfig(
            self.window,
            rules.max_gap,
            rules.max_speed,
            None if area is None else Box.parse(area, "--bounds" if "bounds" in settings else "--view"),
        )


def following(source: Source, flags: Settings) -> Source:
    """`source` as a live one, if it is an address or the flags `follow`, `window` or `keep` ask for that."""
    if not (flags or isinstance(source, LiveSource) or any(map(is_mqtt_address, source.files))):
        return source
    if source.demo is not None:
        raise GpuflowError(
            "A demo cannot be followed. Try: gpuflow replay --demo city | gpuflow - --window 15m"
        )
    live = source if isinstance(source, LiveSource) else LiveSource(source.files, source.reading)
    if "window" in flags:
        live = replace(live, window=parse_duration(flags["window"], "--window"))
    return replace(live, keep=flags.get("keep"))
