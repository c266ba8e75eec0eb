"""Where a Scene's data comes from: files, a demo, or a feed that goes on growing."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.datasets.live.file_source import FileSource, check_followable, followed_files
from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
from gpuflow.datasets.live.sources import FeedSource, PipeSource
from gpuflow.datasets.options import FeedOptions, ScaleOptions
from gpuflow.datasets.partitioned.inputs import local_paths
from gpuflow.errors import GpuflowError
from gpuflow.io.footage import companion_files
from gpuflow.io.options import ReadOptions
from gpuflow.io.reader import FileList
from gpuflow.io.sources.files import searched_folders
from gpuflow.model.box import Box
from gpuflow.model.text import files_label
from gpuflow.options.declaration import OptionSet
from gpuflow.render.options import AnalysisOptions, ViewOptions

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed

STDIN, STDIN_DESCRIPTOR = "-", 0


@dataclass(frozen=True)
class Source:
    """Files and how to read them, or the name of a demo."""

    files: tuple[str, ...] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    demo: str | None = None

    @cached_property
    def listing(self) -> FileList:
        return FileList.of(self.files)

    @property
    def name(self) -> str:
        return files_label(self.files) if self.demo is None else f"Simulated {self.demo}"

    def paths(self, scale: ScaleOptions) -> list[Path]:
        """Returns every file that is read, and the folders that are searched for them."""
        companions = companion_files(Path(self.files[0])) if len(self.files) == 1 else []
        if scale.scheduler is not None:
            return [*companions, *local_paths(self.files)]
        return [*companions, *(self.listing.places if self.files else [])]

    def check(self) -> None:
        """Refuses what it can without reading."""


@dataclass(frozen=True)
class LiveSource(Source):
    """Files, standard input or MQTT addresses that are followed as they grow."""

    window: float | None = None
    """The seconds of fixes that are kept."""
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
        if len(self.files) == 1 and self.addresses:
            return self.addresses[0].topic
        return "Standard input" if self.files == (STDIN,) else super().name

    def paths(self, scale: ScaleOptions) -> list[Path]:
        files = (path for name in self.followed for path in followed_files(name))
        return [*files, *searched_folders(self.followed)]

    def check(self) -> None:
        for name in self.followed:
            if "://" in name:
                raise GpuflowError("Of addresses, only mqtt://, mqtts://, ws:// and wss:// can be followed.")
            check_followable(name)
        if self.keep is not None and len(self.addresses) != 1:
            raise GpuflowError("--keep is for one MQTT address. Files are read again when gpuflow restarts.")
        if STDIN in self.files and os.isatty(STDIN_DESCRIPTOR):
            raise GpuflowError(
                "Standard input is the terminal. Send a feed to it: gpuflow replay FILE | gpuflow ..."
            )

    def start(self, options: OptionSet) -> "Feed":
        """Starts a feed, which the caller closes. `options` may tell where the fixes will be."""
        from gpuflow.datasets.live.feed import Feed
        from gpuflow.datasets.live.mqtt.source import MqttSource
        from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig

        bounds, view, reading = options[AnalysisOptions].bounds, options[ViewOptions], self.reading
        area = bounds or view.view or (view.framing or {}).get("area")
        box = None if area is None else Box.parse(area, "--view" if bounds is None else "--bounds")
        window = SlidingWindow(SlidingWindowConfig(self.window, reading.limits(), box))
        journal = None if self.keep is None else Path(self.keep)
        sources: list[FeedSource] = [MqttSource(address, journal) for address in self.addresses]
        if self.followed:
            sources.append(FileSource(self.followed))
        if STDIN in self.files:
            sources.append(PipeSource(STDIN_DESCRIPTOR))
        return Feed(sources, window, reading).start()


def followed_if_asked(source: Source, feed: FeedOptions) -> Source:
    """Returns `source` as a live one, if it is an address or any option of feeds is given."""
    if not (feed.given or isinstance(source, LiveSource) or any(map(is_mqtt_address, source.files))):
        return source
    if source.demo is not None:
        raise GpuflowError(
            "A demo cannot be followed. Try: gpuflow replay --demo city | gpuflow - --window 15m"
        )
    live = source if isinstance(source, LiveSource) else LiveSource(source.files, source.reading)
    return replace(live, window=feed.window or live.window, keep=feed.keep)
