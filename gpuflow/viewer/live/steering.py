"""The two ends of steering: the operator's window sends its view, and tiles take it.

The broker retains the last message, so a tile that starts later gets it at once.
"""

import time

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection
from gpuflow.errors import GpuflowError
from gpuflow.render.live.banners import Banner
from gpuflow.render.requests.steering import steered, steering_message
from gpuflow.viewer.session import Session

MIN_INTERVAL_SECONDS = 0.1
RETRY_SECONDS = 5.0
"""How soon a refused view is tried again. A tile's feed may get a column, or the operator a permission."""


class ViewPublisher:
    """Sends the view of an operator's window whenever it changes."""

    def __init__(self, address: MqttAddress) -> None:
        self._connection = MqttConnection(address, wants_verdicts=True)
        self._sent: object = None
        self._sent_at = 0.0
        self._problem = ""
        self.is_due = False

    @property
    def banners(self) -> list[Banner]:
        problem = self._connection.problem or self._problem or self._connection.denial
        return [("The wall is not being steered", problem)] if problem else []

    def update(self, session: Session) -> None:
        scene, connection = session.scene, self._connection
        # After a restart the broker may have forgotten the view, so it is sent again.
        state = scene.state(detail=scene.view), connection.connections
        is_retry_due = bool(connection.denial) and time.monotonic() > self._sent_at + RETRY_SECONDS
        self.is_due = (state != self._sent or is_retry_due) and connection.is_ready
        is_allowed = time.monotonic() > self._sent_at + MIN_INTERVAL_SECONDS
        if self.is_due and is_allowed and not connection.in_flight:
            self._sent, self._sent_at, self._problem = state, time.monotonic(), ""
            try:
                connection.publish(steering_message(session.features, scene), retain=True)
            except GpuflowError as error:
                self._problem = error.message

    def close(self) -> None:
        self._connection.close()


class ViewSubscriber:
    """Applies the operator's view to a tile or a kiosk."""

    def __init__(self, address: MqttAddress) -> None:
        self._message = self._taken = b""
        self._session: Session | None = None
        self._problem, self._retry_at = "", 0.0
        self._connection = MqttConnection(address, self._receive)

    @property
    def is_due(self) -> bool:
        return self._message != self._taken and self._session is not None

    @property
    def banners(self) -> list[Banner]:
        if self._problem:
            return [("The operator's view was refused", self._problem)]
        return [] if self._message else [("Waiting for the operator's view", self._connection.problem)]

    def update(self, session: Session) -> None:
        message, is_new = self._message, session is not self._session
        self._session = session
        is_retry_due = self._problem and time.monotonic() > self._retry_at
        if message and (is_new or message != self._taken or is_retry_due):
            self._taken, self._problem = message, ""
            try:
                session.scene = steered(session.features, session.scene, message, session.size)
            except GpuflowError as error:
                self._problem, self._retry_at = error.message[:300], time.monotonic() + RETRY_SECONDS

    def close(self) -> None:
        self._connection.close()

    def _receive(self, messages: list[tuple[bytes, bytes]]) -> None:
        _, payload = messages[-1]
        self._message = payload or self._message  # An empty one only clears what the broker retains.
