"""What the tests of feeds share."""

import json
import subprocess
import time
from contextlib import closing

import numpy as np

from gpuflow.datasets.live.feed import Feed
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection
from gpuflow.datasets.live.sources import FeedSource, LineStream
from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.render.requests.source import LiveSource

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


def publish_each(broker, messages, qos=1, over_websocket=False):
    """Sends pairs of topic and payload in order, with paho alone."""
    from paho.mqtt.publish import multiple

    encoded = ((topic, each if isinstance(each, bytes) else json.dumps(each)) for topic, each in messages)
    # The broker has dealt with them all once it acknowledges the last.
    multiple(
        [*((*each, qos) for each in encoded), ("end", b"", 1)],
        "127.0.0.1",
        broker.port,
        transport="websockets" if over_websocket else "tcp",
    )


def subscribed(address, **fields):
    feed = LiveSource((address,), **fields).start(OptionSet())
    until(lambda: feed.sources[0].is_ready)
    return closing(feed)


def wait_for(feed, fixes):
    until(lambda: feed.status().accepted >= fixes)


def certify(openssl, certificate, key):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    files = ["-keyout", key, "-out", certificate, "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([openssl, *request.split(), *files], check=True, capture_output=True)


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
