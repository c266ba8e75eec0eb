"""paho's client, with its credentials and TLS from the environment, on a buffered socket.

paho keeps the session. But it spends six system calls and some 60 microseconds of Python on each message that
comes, which leaves a window no time to draw. So the socket takes those out of the stream itself, in bulk.
"""

import os
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.errors import GpuflowError

Messages = list[tuple[bytes, bytes]]
"""Pairs of topic and payload."""
_PUBLISH, _QOS_BITS, _PUBACK = 3, 0b110, b"\x40\x02"
"""Packet types and flags, from sections 3.3 and 3.4 of MQTT 3.1.1."""
_READ_BYTES = 1 << 18
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """A socket for paho, which gets every packet but the messages. Writes wait for `flush`."""

    def __init__(self, inner: socket.socket) -> None:
        self._inner, self.fileno, self.setblocking = inner, inner.fileno, inner.setblocking
        self._partial, self.control_packets, self.unsent = bytearray(), bytearray(), bytearray()
        self.has_had_qos_0, self.heard_at = False, time.time()

    @property
    def has_decrypted(self) -> bool:
        """Whether TLS holds decrypted bytes, which `select` does not know of."""
        return hasattr(self._inner, "pending") and self._inner.pending() > 0

    def read(self, receive: Callable[[Messages], None]) -> None:
        """Reads what has arrived, passes its messages to `receive`, and then acknowledges them."""
        wanted, has_content = len(self._partial) + _READ_BYTES, False
        with suppress(*_WOULD_BLOCK):  # A WebSocket gives only one frame at a time.
            while len(self._partial) < wanted and (content := self._inner.recv(_READ_BYTES)):
                self._partial += content
                has_content, self.heard_at = True, time.time()
                if isinstance(self._inner, socket.socket):
                    break
            if not has_content:
                raise ConnectionResetError("it has closed the connection")
        if _body_range(self._partial, 0) is None:
            return
        packets, done, messages, acknowledgements = bytes(self._partial), 0, [], []
        while (body := _body_range(packets, done)) is not None:
            kind, (start, stop) = packets[done], body
            if kind >> 4 == _PUBLISH:
                payload = topic_end = start + 2 + (packets[start] << 8 | packets[start + 1])
                if kind & _QOS_BITS:  # The QoS is 1, the highest that is subscribed with.
                    payload += 2
                    acknowledgements.append(_PUBACK + packets[topic_end:payload])
                else:
                    self.has_had_qos_0 = True
                messages.append((packets[start + 2 : topic_end], packets[payload:stop]))
            else:
                self.control_packets += packets[done:stop]
            done = stop
        del self._partial[:done]
        if messages:
            receive(messages)
            self.unsent += b"".join(acknowledgements)

    def recv(self, size: int) -> bytes:
        if not self.control_packets:
            raise BlockingIOError
        content = bytes(self.control_packets[:size])
        del self.control_packets[:size]
        return content

    def send(self, content: bytes) -> int:
        self.unsent += content
        return len(content)

    def flush(self) -> None:
        with suppress(*_WOULD_BLOCK):
            while self.unsent:
                del self.unsent[: self._inner.send(self.unsent)]

    def close(self) -> None:
        with suppress(OSError):
            self.flush()
        self._inner.close()


def _body_range(packets: bytes | bytearray, first: int) -> tuple[int, int] | None:
    """Returns the start and stop of the body of the packet at `first`, or None if it is incomplete."""
    length = 0
    for digit, at in enumerate(range(first + 1, min(first + 5, len(packets)))):
        length |= (packets[at] & 127) << 7 * digit
        if packets[at] < 128:
            return (at + 1, at + 1 + length) if at + length < len(packets) else None
    return None


class BufferedClient(Client):
    """A paho client that connects through a BufferedSocket."""

    def __init__(self, address: MqttAddress, client_id: str, is_clean: bool, speaks_5: bool) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            None if speaks_5 else is_clean,
            protocol=MQTTProtocolVersion.MQTTv5 if speaks_5 else MQTTProtocolVersion.MQTTv311,
            transport="tcp" if address.path is None else "websockets",
        )
        if address.path is not None:
            self.ws_set_options(address.path)
        self.buffered: BufferedSocket | None = None
        self.on_socket_register_write = lambda *_: None  # Packets then wait for `loop_write`.
        if name := os.environ.get("GPUFLOW_MQTT_USERNAME"):
            self.username_pw_set(name, os.environ.get("GPUFLOW_MQTT_PASSWORD"))
        if address.uses_tls:
            self.tls_set_context(_tls_context())

    def _create_socket(self) -> BufferedSocket:  # type: ignore[override]
        self.buffered = BufferedSocket(super()._create_socket())  # type: ignore[arg-type]
        return self.buffered


def _tls_context() -> ssl.SSLContext:
    authority, certificate, key = (
        os.environ.get(f"GPUFLOW_MQTT_{name}") or None for name in ("CA", "CERT", "KEY")
    )
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise GpuflowError(
            f"The files for TLS cannot be used ({error.strerror}). Check that GPUFLOW_MQTT_CA, "
            "GPUFLOW_MQTT_CERT and GPUFLOW_MQTT_KEY name PEM files."
        ) from None
    return context
