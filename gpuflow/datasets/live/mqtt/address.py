"""The address of an MQTT topic. It never holds credentials, so it may be shown, logged and saved."""

import re
from dataclasses import dataclass

from gpuflow.errors import GpuflowError

_PATTERN = re.compile(r"(mqtts?|wss?)://(\[[0-9a-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?([/?].{1,1000})", re.I)
_PATH_AND_TOPIC = re.compile(r"(/[\w./~%-]*)?\?topic=([^&]+)", re.ASCII)
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_USUAL_PATH = "/mqtt"


def is_mqtt_address(text: str) -> bool:
    return text.lower().startswith(tuple(f"{scheme}://" for scheme in _DEFAULT_PORTS))


@dataclass(frozen=True)
class MqttAddress:
    """A broker and a topic, written as mqtt://HOST[:PORT]/TOPIC or ws://HOST[:PORT]/PATH?topic=TOPIC."""

    host: str
    port: int
    topic: str
    uses_tls: bool
    path: str | None = None
    """The path of the WebSocket, or None for plain MQTT."""

    @classmethod
    def parse(cls, text: str) -> "MqttAddress":
        """Parses an address. No error quotes `text`, as it may hold a password."""
        match = _PATTERN.fullmatch(text)
        if "@" in text.partition("://")[2].partition("/")[0] or ("@" in text and match is None):
            raise GpuflowError(
                "An MQTT address must not hold credentials. Set GPUFLOW_MQTT_USERNAME and "
                "GPUFLOW_MQTT_PASSWORD in the environment."
            )
        scheme, rest = text.partition(":")[0].lower(), match[4] if match else ""
        is_websocket = scheme in ("ws", "wss")
        path, topic = _path_and_topic(rest) if is_websocket else (None, rest[1:] * rest.startswith("/"))
        if match is None or not 0 < int(match[3] or 1) < 65536 or not topic or not topic.isprintable():
            raise GpuflowError(
                "The address of MQTT over a WebSocket is ws://HOST[:PORT]/PATH?topic=TOPIC, or wss://... for "
                "TLS. It takes no other parameter."
                if is_websocket
                else "An MQTT address is mqtt://HOST[:PORT]/TOPIC, or mqtts://HOST[:PORT]/TOPIC for TLS."
            )
        *upper, last = topic.split("/")
        levels = upper if last == "#" else [*upper, last]
        if any(re.search("[+#]", level) and level != "+" for level in levels):
            raise GpuflowError(
                "In an MQTT topic, + stands for one whole level, and a last # for all the rest."
            )
        port = int(match[3] or _DEFAULT_PORTS[scheme])
        return cls(match[2].strip("[]"), port, topic, scheme in ("mqtts", "wss"), path)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme, rest = ("mqtt", "/") if self.path is None else ("ws", f"{self.path}?topic=")
        return f"{scheme}{'s' * self.uses_tls}://{host}:{self.port}{rest}{self.topic}"

    @property
    def has_wildcards(self) -> bool:
        return "+" in self.topic or "#" in self.topic

    def to_publish(self) -> "MqttAddress":
        """Returns this address, or raises if its topic has wildcards."""
        if self.has_wildcards:
            raise GpuflowError(f"{self}: nothing can be sent to a topic with + or #. Name one topic.")
        return self


def _path_and_topic(rest: str) -> tuple[str, str]:
    """Splits what follows a WebSocket's host. Without `?topic=` the path is /mqtt, which may be left out."""
    if "?" in rest:
        match = _PATH_AND_TOPIC.fullmatch(rest)
        return (match[1] or "/", match[2]) if match else ("", "")
    has_path = f"{rest}/".startswith(f"{_USUAL_PATH}/")
    return _USUAL_PATH, rest[len(_USUAL_PATH) * has_path + 1 :]
