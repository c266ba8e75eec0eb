"""A connection to an MQTT broker that reconnects by itself."""

import logging
import secrets
import select
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.sources import Outage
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
_SESSION_LOST = "The connection was down, and the broker no longer had gpuflow's session."
_LOST = "The connection to the broker was lost."
_NO_VERDICTS = "The broker does not speak MQTT 5, so it may deny a message without saying so."
_UNSUPPORTED_VERSION = 132


def new_client_id() -> str:
    """Returns a random client id of 23 letters and digits, the most that brokers must accept."""
    return "gpuflow" + secrets.token_hex(8)


class MqttConnection:
    """A connection that runs in its own thread. With `receive` it subscribes to the address's topic.

    Messages are acknowledged once `receive` returns. `session` is a client id, for which the broker keeps
    messages while the connection is down, and `heard_at` is when an earlier run last used it.

    A broker acknowledges even a message that it denies, and only in MQTT 5 does it say so. A sender that
    `wants_verdicts` therefore speaks that, if the broker does. It should have one message in flight.
    """

    def __init__(
        self,
        address: MqttAddress,
        receive: "Receiver | None" = None,
        session: str | None = None,
        heard_at: float | None = None,
        wants_verdicts: bool = False,
    ) -> None:
        self.address, self._receive, self._session = address, receive, session
        self.problem = ""
        """The reason why it is not connected. It is empty before the first attempt has failed."""
        self.denial = ""
        """The reason why the broker denied the last message, if it did."""
        self.is_ready = False
        self.connections = 0
        self.outages: deque[Outage] = deque(maxlen=100)
        self._heard_at, self._has_had_qos_0 = heard_at, False
        self._sent = self._acknowledged = 0
        self._wants_verdicts = self._speaks_5 = wants_verdicts
        self._is_answered = False
        self._client = self._own_client()
        self._stop, self._keeps_session = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="gpuflow broker", daemon=True)
        self._thread.start()

    @property
    def in_flight(self) -> int:
        """The number of sent messages that the broker has not yet acknowledged."""
        return self._sent - self._acknowledged

    @property
    def has_had_qos_0(self) -> bool:
        """Whether any message has come at QoS 0."""
        stream = self._client.buffered
        return self._has_had_qos_0 or (stream is not None and stream.has_had_qos_0)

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

    def _own_client(self) -> "BufferedClient":
        session = self._session
        client = _new_client(self.address, session or new_client_id(), session is None, self._speaks_5)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_publish = self._on_publish
        return client

    def _run(self) -> None:
        wait = MIN_RETRY_SECONDS
        while not self._stop.is_set():
            client, self._has_had_qos_0 = self._client, self.has_had_qos_0
            try:
                client.reconnect()
                while self._exchange():
                    wait = MIN_RETRY_SECONDS if self.is_ready else wait
                    if self._stop.is_set():
                        self._disconnect()
                        return
                if self._wants_verdicts and not self._is_answered:  # It tries the two versions in turn.
                    self._speaks_5 = not self._speaks_5
                    self._client = self._own_client()
                    if not self._speaks_5:
                        continue
                self._report(self.problem or _LOST)
            except ssl.SSLCertVerificationError as error:
                self._report(
                    f"The broker's certificate is not trusted ({error.verify_message}). See GPUFLOW_MQTT_CA."
                )
            except (ConnectionResetError, BrokenPipeError):
                self._report(_LOST)
            except Exception as error:  # Whatever a network or a broker does, it tries again.
                self._report(f"The broker cannot be reached ({getattr(error, 'strerror', None) or error}).")
            self._stop.wait(wait)
            wait = min(2 * wait, MAX_RETRY_SECONDS)

    def _exchange(self) -> bool:
        try:
            return _exchange(self._client, POLL_SECONDS, self._receive)
        except (ConnectionResetError, BrokenPipeError):
            return False
        finally:
            if self.is_ready and self._client.buffered is not None:
                self._heard_at = self._client.buffered.heard_at

    def _disconnect(self) -> None:
        self._client.disconnect()
        _exchange(self._client, 0)
        if self._session is not None and not self._keeps_session:  # Or the broker would go on queueing.
            client = _new_client(self.address, self._session, is_clean=True)
            client.reconnect()
            _exchange(client, CLOSING_SECONDS)
            client.disconnect()
            _exchange(client, 0)

    def _on_connect(self, client: Any, _: object, flags: Any, reason: Any, __: object) -> None:
        if self._speaks_5 and reason == _UNSUPPORTED_VERSION:
            return
        if self._wants_verdicts and not (self._speaks_5 or self._is_answered):
            logging.getLogger("gpuflow").warning("%s: %s", self.address, _NO_VERDICTS)
        self._is_answered = True
        if not reason.is_failure and self._heard_at is not None:
            cause = "" if flags.session_present else _SESSION_LOST
            self.outages.append(Outage(self._heard_at, time.time(), cause))
            self._heard_at = time.time()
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

    def _on_publish(self, _: object, __: object, ___: object, reason: Any, ____: object) -> None:
        denial = (
            f"The broker denies the message ({reason}). Check that GPUFLOW_MQTT_USERNAME is a user who may "
            f"write to {self.address.topic}."
        )
        self.denial = denial if reason.is_failure else ""
        self._acknowledged += 1

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            logging.getLogger("gpuflow").warning("%s: %s", self.address, problem or "Connected.")
        self.connections += not problem
        self.problem, self.is_ready = problem, not problem


def _new_client(
    address: MqttAddress, client_id: str, is_clean: bool, speaks_5: bool = False
) -> "BufferedClient":
    with needs_extra("mqtt", "MQTT"):
        from gpuflow.datasets.live.mqtt.client import BufferedClient

    client = BufferedClient(address, client_id, is_clean, speaks_5)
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

    def read_control_packets() -> None:
        while stream.control_packets and client.socket() is not None:
            client.loop_read()

    def deliver(messages: "Messages") -> None:
        read_control_packets()  # An outage is then known before the messages that follow it.
        if receive is not None:
            receive(messages)

    stream.flush()
    if stream.has_decrypted or select.select([stream], [stream] if stream.unsent else [], [], timeout)[0]:
        stream.read(deliver)
    read_control_packets()
    client.loop_misc()
    return client.socket() is not None
