"""A connection to an MQTT broker that mends itself."""

import logging
import os
import secrets
import select
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.live.address import Address

KEEPALIVE_SECONDS = 10
LONGEST_WAIT_SECONDS = 5
"""Between attempts to connect."""
MOST_UNACKNOWLEDGED = 1000
AT_LEAST_ONCE = 1


def new_client_id() -> str:
    """Brokers need take only 23 letters and digits."""
    return "gpuflow" + secrets.token_hex(8)


class Connection:
    def __init__(
        self,
        address: Address,
        on_message: Callable[[str, bytes], None] | None = None,
        session: str | None = None,
    ) -> None:
        """With `on_message` it subscribes. A message is acknowledged once that returns.

        `session` is a client id, for which the broker keeps messages while the connection is down.
        """
        self.address, self._on_message, self._session = address, on_message, session
        self.problem = ""
        """Why it is not connected. It is empty before the first attempt has failed."""
        self.is_ready = False
        self.connections = 0
        self._sent = self._acknowledged = 0
        self._client = client = _client_for(address, session or new_client_id(), session is None)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail, client.on_disconnect = self._failed, self._disconnected
        client.on_publish = self._published
        if on_message is not None:
            client.on_message = lambda _, __, message: on_message(message.topic, message.payload)
        client.connect_async(address.host, address.port, KEEPALIVE_SECONDS)
        client.loop_start()

    @property
    def under_way(self) -> int:
        """How many of the messages that were sent the broker has not yet acknowledged."""
        return self._sent - self._acknowledged

    @property
    def has_unread(self) -> bool:
        with suppress(OSError, ValueError, TypeError):  # it may close at any moment
            return bool(select.select([self._client.socket()], [], [], 0)[0])
        return False

    def publish(self, payload: bytes, retain: bool = False) -> None:
        """It is sent again until it is acknowledged. Keep `under_way` below MOST_UNACKNOWLEDGED."""
        self._sent += 1
        self._client.publish(self.address.topic, payload, AT_LEAST_ONCE, retain)

    def close(self, keeps_session: bool = False) -> None:
        was_ready, self._client.on_disconnect = self.is_ready, None
        self._client.disconnect()
        self._client.loop_stop()
        if self._session is not None and was_ready and not keeps_session:
            with suppress(OSError, GpuflowError):  # or the broker would go on queueing for nobody
                client = _client_for(self.address, self._session, is_clean=True)
                client.connect(self.address.host, self.address.port)
                client.loop(1.0)
                client.disconnect()

    def _connected(self, client: Any, _: object, __: object, reason: Any, ___: object) -> None:
        if reason.is_failure:
            self._report(
                f"The broker refuses ({reason}). Check GPUFLOW_MQTT_USERNAME and GPUFLOW_MQTT_PASSWORD."
            )
        elif self._on_message is None:
            self._report("")
        else:
            client.subscribe(self.address.topic, AT_LEAST_ONCE)

    def _subscribed(self, _: object, __: object, ___: object, reasons: Any, ____: object) -> None:
        self._report("The broker does not let this user read the topic." if reasons[0].is_failure else "")

    def _failed(self, *_: object) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            self._report(
                f"The broker's certificate is not trusted ({error.verify_message}). See GPUFLOW_MQTT_CA."
            )
        else:
            self._report(f"The broker cannot be reached ({getattr(error, 'strerror', None) or error}).")

    def _disconnected(self, *_: object) -> None:
        self._report(self.problem or "The connection to the broker was lost.")

    def _published(self, *_: object) -> None:
        self._acknowledged += 1

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            logging.getLogger("gpuflow").warning("%s: %s", self.address, problem or "Connected.")
        self.connections += not problem
        self.problem, self.is_ready = problem, not problem


def _client_for(address: Address, client_id: str, is_clean: bool) -> Any:
    try:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion
    except ImportError:
        raise GpuflowError("MQTT needs paho-mqtt. Install gpuflow with its extra `mqtt`.") from None
    client = Client(CallbackAPIVersion.VERSION2, client_id, is_clean)
    client.suppress_exceptions = True  # as from a topic that is not UTF-8; its thread must outlive that
    client.reconnect_delay_set(1, LONGEST_WAIT_SECONDS)
    client.max_inflight_messages_set(MOST_UNACKNOWLEDGED)
    if name := os.environ.get("GPUFLOW_MQTT_USERNAME"):
        client.username_pw_set(name, os.environ.get("GPUFLOW_MQTT_PASSWORD"))
    if address.uses_tls:
        client.tls_set_context(_tls_context())
    return client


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
