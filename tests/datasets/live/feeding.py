"""What the tests of feeds share."""

import json
import time
from contextlib import closing

import numpy as np

from gpuflow.datasets.live.feed import Feed
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection
from gpuflow.datasets.live.sources import FeedSource, LineStream
from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig
from gpuflow.io.options import ReadOptions

START = 1_767_225_600


def until(condition, each=lambda: None):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
        each()


def records(first, stop, tracks=5):
    """Each track goes round a ring of its own, with a fix each second."""
    return [
        {
            "id": f"v{k}",
            "time": START + n,
            "lon": round(-8.6 + 0.002 * (k + 2) * np.cos(n / 4 + k), 6),
            "lat": round(41.1 + 0.002 * (k + 2) * np.sin(n / 4 + k), 6),
            "kind": "bus" if k % 2 else "tram",
        }
        for n in range(first, stop)
        for k in range(tracks)
    ]


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def csv_lines(rows, header=False):
    lines = [list(rows[0])] * header + [row.values() for row in rows]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def publish(address, payloads, retain=False):
    """Returns when the broker has acknowledged them all."""
    with closing(MqttConnection(MqttAddress.parse(address))) as connection:
        until(lambda: connection.is_ready)
        for payload in payloads:
            connection.publish(
                payload if isinstance(payload, bytes) else json.dumps(payload).encode(), retain
            )
        until(lambda: not connection.in_flight)


class Hand(FeedSource):
    """Gives a feed one batch at a time."""

    def __init__(self, options=None, max_gap=None, max_speed=None, **rules):
        limits = ReadOptions.of({"max_gap": max_gap, "max_speed": max_speed}).limits()
        self.window, self._stream, self._lines = (
            SlidingWindow(SlidingWindowConfig(limits=limits, **rules)),
            LineStream("feed", "feed"),
            b"",
        )
        self.feed = Feed([self], self.window, options or ReadOptions())

    def give(self, lines):
        self._lines = lines.encode() if isinstance(lines, str) else lines
        self.feed.step()

    def take(self, report):
        return [(self._stream, self._lines)]


def fixes_of(tracks):
    """By id."""
    parts = (np.split(values, tracks.offsets[1:-1]) for values in (tracks.x, tracks.y, tracks.time))
    return {str(name): np.array(values).tolist() for name, *values in zip(tracks.ids, *parts, strict=True)}
