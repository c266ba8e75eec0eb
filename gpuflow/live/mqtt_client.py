"""paho's client, with its credentials and TLS from the environment, on a buffered socket.

By itself paho makes six system calls for each message. After each it must win Python's lock back from the
threads that draw, which holds it to about 2,000 messages a second.
"""

import os
import socket
import ssl
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gpuflow.errors import GpuflowError
from gpuflow.live.address import Address

_READ_BYTES = 1 << 18
_WOULD_WAIT = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """As much of a socket as paho uses. What is sent waits for `flush`."""

    def __init__(self, inner: socket.socket) -> None:
        self._inner, self.fileno, self.setblocking = inner, inner.fileno, inner.setblocking
        self._read, self._taken = b"", 0
        self.unsent = bytearray()

    def pending(self) -> int:
        return len(self._read) - self._taken

    def recv(self, size: int) -> bytes:
        if self._taken == len(self._read):
            self._read, self._taken = self._inner.recv(_READ_BYTES), 0
        content = self._read[self._taken : self._taken + size]
        self._taken += len(content)
        return content

    def send(self, content: bytes) -> int:
        self.unsent += content
        return len(content)

    def flush(self) -> None:
        with suppress(*_WOULD_WAIT):
            while self.unsent:
                del self.unsent[: self._inner.send(self.unsent)]

    def close(self) -> None:
        with suppress(OSError):
            self.flush()
        self._inner.close()


class BufferedClient(Client):
    def __init__(self, address: Address, client_id: str, is_clean: bool) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, is_clean)
        self.buffered: BufferedSocket | None = None
        self.on_socket_register_write = lambda *_: None  # packets then wait for `loop_write`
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
