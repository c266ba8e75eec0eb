"""A connection to an MQTT broker that reconnects by itself."""

import logging
import secrets
import select
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.errors import needs_extra

if TYPE_CHECKING:
    from gpuflow.datasets.live.mqtt.client import BufferedClient, Messages

    Receiver = Callable[[Messages], None]

KEEPALIVE_SECONDS = 10
POLL_SECONDS, CLOSING_SECONDS = 0.02, 2.0
MIN_RETRY_SECONDS, MAX_RETRY_SECONDS = 0.25, 5.0
"""The shortest and the longest wait between attempts to connect."""
MAX_UNACKNOWLEDGED = 1000
AT_LEAST_ONCE = 1


def new_client_id() -> str:
    """Returns a random client id of 23 letters and digits, the most that brokers must accept."""
    return "gpuflow" + secrets.token_hex(8)


class MqttConnection:
    """A connection that runs in its own thread. With `receive` it subscribes to the address's topic.

    Messages are acknowledged once `receive` returns. `session` is a client id, for which the broker keeps
    messages while the connection is down.
    """

    def __init__(
        self, address: MqttAddress, receive: "Receiver | None" = None, session: str | None = None
    ) -> None:
        self.address, self._receive, self._session = address, receive, session
        self.problem = ""
        """The reason why it is not connected. It is empty before the first attempt has failed."""
        self.is_ready = False
        self.connections = 0
        self._sent = self._acknowledged = 0
        self._client = client = _new_client(address, session or new_client_id(), session is None)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_publish = self._on_publish
        self._stop, self._keeps_session = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="gpuflow broker", daemon=True)
        self._thread.start()

    @property
    def in_flight(self) -> int:
        """The number of sent messages that the broker has not yet acknowledged."""
        return self._sent - self._acknowledged

    @property
    def has_unread(self) -> bool:
        stream = self._client.buffered
        with suppress(OSError, ValueError):  # The socket may close at any moment.
            return stream is not None and bool(select.select([stream], [], [], 0)[0])
        return False

    def publish(self, payload: bytes, retain: bool = False) -> None:
        """Sends a message until it is acknowledged. Keep `in_flight` below MAX_UNACKNOWLEDGED."""
        self._sent += 1
        self._client.publish(self.address.topic, payload, AT_LEAST_ONCE, retain)

    def close(self, keeps_session: bool = False) -> None:
        self._keeps_session = keeps_session
        self._stop.set()
        self._thread.join(CLOSING_SECONDS)

    def _run(self) -> None:
        client, wait = self._client, MIN_RETRY_SECONDS
        while not self._stop.is_set():
            try:
                client.reconnect()
                while _exchange(client, POLL_SECONDS, self._receive):
                    wait = MIN_RETRY_SECONDS if self.is_ready else wait
                    if self._stop.is_set():
                        self._disconnect()
                        return
                self._report(self.problem or "The connection to the broker was lost.")
            except ssl.SSLCertVerificationError as error:
                self._report(
                    f"The broker's certificate is not trusted ({error.verify_message}). See GPUFLOW_MQTT_CA."
                )
            except (ConnectionResetError, BrokenPipeError):
                self._report("The connection to the broker was lost.")
            except Exception as error:  # Whatever a network or a broker does, it tries again.
                self._report(f"The broker cannot be reached ({getattr(error, 'strerror', None) or error}).")
            self._stop.wait(wait)
            wait = min(2 * wait, MAX_RETRY_SECONDS)

    def _disconnect(self) -> None:
        self._client.disconnect()
        _exchange(self._client, 0)
        if self._session is not None and not self._keeps_session:  # Or the broker would go on queueing.
            client = _new_client(self.address, self._session, is_clean=True)
            client.reconnect()
            _exchange(client, CLOSING_SECONDS)
            client.disconnect()
            _exchange(client, 0)

    def _on_connect(self, client: Any, _: object, __: object, reason: Any, ___: object) -> None:
        if reason.is_failure:
            self._report(
                f"The broker refuses ({reason}). Check GPUFLOW_MQTT_USERNAME and GPUFLOW_MQTT_PASSWORD."
            )
        elif self._receive is None:
            self._report("")
        else:
            client.subscribe(self.address.topic, AT_LEAST_ONCE)

    def _on_subscribe(self, _: object, __: object, ___: object, reasons: Any, ____: object) -> None:
        self._report("The broker does not let this user read the topic." if reasons[0].is_failure else "")

    def _on_publish(self, *_: object) -> None:
        self._acknowledged += 1

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            logging.getLogger("gpuflow").warning("%s: %s", self.address, problem or "Connected.")
        self.connections += not problem
        self.problem, self.is_ready = problem, not problem


def _new_client(address: MqttAddress, client_id: str, is_clean: bool) -> "BufferedClient":
    with needs_extra("mqtt", "MQTT"):
        from gpuflow.datasets.live.mqtt.client import BufferedClient

    client = BufferedClient(address, client_id, is_clean)
    client.max_inflight_messages_set(MAX_UNACKNOWLEDGED)
    client.connect_async(address.host, address.port, KEEPALIVE_SECONDS)
    return client


def _exchange(client: "BufferedClient", timeout: float, receive: "Receiver | None" = None) -> bool:
    """Reads and writes what can be. Returns whether the connection is still open."""
    stream = client.buffered
    assert stream is not None
    if client.socket() is not None:
        client.loop_write()
    if client.socket() is None:
        return False
    stream.flush()
    if stream.has_decrypted or select.select([stream], [stream] if stream.unsent else [], [], timeout)[0]:
        stream.read(receive or (lambda _: None))
    while stream.control_packets and client.socket() is not None:
        client.loop_read()
    client.loop_misc()
    return client.socket() is not None
