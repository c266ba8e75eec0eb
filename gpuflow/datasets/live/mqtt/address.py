"""The address of an MQTT topic. It never holds credentials, so it may be shown, logged and saved."""

import re
from dataclasses import dataclass

from gpuflow.errors import GpuflowError

_PATTERN = re.compile(r"(mqtts?)://(\[[0-9a-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?/(.{1,1000})", re.IGNORECASE)
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


def is_mqtt_address(text: str) -> bool:
    return text.lower().startswith(("mqtt://", "mqtts://"))


@dataclass(frozen=True)
class MqttAddress:
    """A broker and a topic, written as mqtt://HOST[:PORT]/TOPIC or mqtts://..."""

    host: str
    port: int
    topic: str
    uses_tls: bool

    @classmethod
    def parse(cls, text: str) -> "MqttAddress":
        """Parses an address. No error quotes `text`, as it may hold a password."""
        match = _PATTERN.fullmatch(text)
        if "@" in text.partition("://")[2].partition("/")[0] or ("@" in text and match is None):
            raise GpuflowError(
                "An MQTT address must not hold credentials. Set GPUFLOW_MQTT_USERNAME and "
                "GPUFLOW_MQTT_PASSWORD in the environment."
            )
        if match is None or not 0 < int(match[3] or 1) < 65536 or not match[4].isprintable():
            raise GpuflowError(
                "An MQTT address is mqtt://HOST[:PORT]/TOPIC, or mqtts://HOST[:PORT]/TOPIC for TLS."
            )
        scheme, (*upper, last) = match[1].lower(), match[4].split("/")
        levels = upper if last == "#" else [*upper, last]
        if any(re.search("[+#]", level) and level != "+" for level in levels):
            raise GpuflowError(
                "In an MQTT topic, + stands for one whole level, and a last # for all the rest."
            )
        return cls(match[2].strip("[]"), int(match[3] or _DEFAULT_PORTS[scheme]), match[4], scheme == "mqtts")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' * self.uses_tls}://{host}:{self.port}/{self.topic}"

    @property
    def has_wildcards(self) -> bool:
        return "+" in self.topic or "#" in self.topic

    def to_publish(self) -> "MqttAddress":
        """Returns this address, or raises if its topic has wildcards."""
        if self.has_wildcards:
            raise GpuflowError(f"{self}: nothing can be sent to a topic with + or #. Name one topic.")
        return self
