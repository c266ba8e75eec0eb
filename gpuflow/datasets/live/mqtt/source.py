"""An MQTT topic as the source of a feed. Its messages become JSON Lines."""

import json
import re
from functools import lru_cache
from pathlib import Path

from gpuflow.datasets.live.known_messages import gtfs_records
from gpuflow.datasets.live.layout import TOPIC
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection, new_client_id
from gpuflow.datasets.live.mqtt.journal import Journal
from gpuflow.datasets.live.sources import (
    MAX_LINE_BYTES,
    TOO_LONG,
    Batch,
    ByteQueue,
    FeedSource,
    LineStream,
    Outage,
)
from gpuflow.errors import GpuflowError
from gpuflow.model.report import Report

OVERLOAD = "messages lost to overload"
_AT_QOS_0 = "The connection was down, and messages come at QoS 0, which a broker does not usually keep."
_INSIDE_A_RECORD = re.compile(rb"(?<!\})\n|\n(?!\{)")


class MqttSource(FeedSource):
    """A subscription. A full queue drops its oldest messages, as a control room needs the present most."""

    def __init__(self, address: MqttAddress, folder: Path | None) -> None:
        self._stream, self._queue = LineStream(str(address), address.topic, topic=address.topic), ByteQueue()
        self._adds_topics = address.has_wildcards
        self._lost = self._too_long = 0
        self._reported = 0, 0
        self._journal = None if folder is None else Journal(folder, address)
        self._journalled = None if self._journal is None else self._journal.earlier()
        session = self._journal.session if self._journal else new_client_id()
        self._earlier_outages = self._journal.outages() if self._journal else []
        heard_at = self._journal.written_at if self._journal else None
        try:
            self._connection = MqttConnection(address, self._receive, session, heard_at)
        except GpuflowError:
            if self._journal is not None:
                self._journal.close()
            raise

    @property
    def problem(self) -> str:
        return self._connection.problem or (self._journal.problem if self._journal else "")

    @property
    def is_ready(self) -> bool:
        return self._connection.is_ready

    @property
    def why_outages_lose(self) -> str:
        return _AT_QOS_0 if self._connection.has_had_qos_0 else ""

    def take_outages(self) -> list[Outage]:
        if self._journalled is not None:  # The fixes from before them come first.
            return []
        earlier, self._earlier_outages, new = self._earlier_outages, [], self._connection.outages
        return earlier + [new.popleft() for _ in range(len(new))]

    def remember(self, outage: Outage) -> None:
        if self._journal is not None:
            self._journal.add_outage(outage)

    def take(self, report: Report) -> Batch:
        counts = self._lost, self._too_long
        for reason, count, reported in zip((OVERLOAD, TOO_LONG), counts, self._reported, strict=True):
            report.drop(reason, count - reported)
        self._reported, queued = counts, self._queue.size
        if self._journalled is not None and (lines := next(self._journalled, None)) is not None:
            self.is_behind = True
        else:
            self._journalled, lines = None, self._queue.take()
            self.is_behind = len(lines) < queued
        self.has_incoming = self._connection.has_unread
        return [(self._stream, lines)] if lines else []

    def forget_before(self, start: int, now: int) -> None:
        if self._journal is not None and self._journalled is None:
            self._journal.trim(start, now, has_all=not self.is_behind)

    def close(self) -> None:
        self._connection.close(keeps_session=self._journal is not None)
        if self._journal is not None:
            self._journal.close()

    def _receive(self, messages: list[tuple[bytes, bytes]]) -> None:
        fitting = [self._as_lines(*message) for message in messages if len(message[1]) <= MAX_LINE_BYTES]
        self._too_long += len(messages) - len(fitting)
        lines = b"\n".join([*fitting, b""])
        if self._journal is not None:
            self._journal.write(lines)
        self._lost += self._queue.push(lines)

    def _as_lines(self, topic: bytes, payload: bytes) -> bytes:
        # Protobuf's first byte happens to be a line end. As JSON it can be queued and kept like the rest.
        if payload.startswith(b"\n") and (records := gtfs_records(payload)) is not None:
            return json.dumps(records or None).encode()
        lines = payload.strip()
        if b"\n" in lines:
            lines = _INSIDE_A_RECORD.sub(b" ", lines.replace(b"\r", b""))
        if self._adds_topics and lines.startswith(b"["):
            lines = b'{"fixes":' + lines + b"}"
        if self._adds_topics and lines.startswith(b"{"):
            lines = _topic_prefix(topic) + lines[1:].replace(b"\n{", b"\n" + _topic_prefix(topic))
        return lines


@lru_cache(1 << 14)
def _topic_prefix(topic: bytes) -> bytes:
    return f'{{"{TOPIC}":{json.dumps(topic.decode(errors="replace"))},'.encode()
