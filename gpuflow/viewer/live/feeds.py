"""The feeds that a window has open."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import LiveSource, Source

if TYPE_CHECKING:
    from gpuflow.datasets.live.feed import Feed


class FeedPool:
    """The open feeds. Views of one source share its feed."""

    def __init__(self) -> None:
        self._open: list[tuple[Source, Feed]] = []

    def of(self, request: Request) -> "Feed | None":
        """Returns the request's feed, started if need be, or None if its source is not live."""
        if not isinstance(request.source, LiveSource):
            return None
        feed = next((feed for source, feed in self._open if source == request.source), None)
        if feed is None:
            self._open.append((request.source, feed := request.source.start(request.options)))
        return feed

    def keep_only(self, sources: Sequence[Source]) -> None:
        for source, feed in self._open:
            if source not in sources:
                feed.close()
        self._open = [entry for entry in self._open if entry[0] in sources]
