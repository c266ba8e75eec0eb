"""A broker for tests and benchmarks. It listens on loopback only."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path


def program() -> str | None:
    return shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))


class Mosquitto:
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder = folder
        self.process: subprocess.Popen[bytes] | None = None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def address(self, topic: str, scheme: str = "mqtt") -> str:
        return f"{scheme}://127.0.0.1:{self.port}/{topic}"

    def start(self, *settings: str) -> None:
        lines = [
            f"listener {self.port} 127.0.0.1",
            f"user {getpass.getuser()}",
            "max_queued_messages 1000000",
        ]
        if not any(each.startswith("password_file") for each in settings):
            lines.append("allow_anonymous true")
        path = self.folder / "mosquitto.conf"
        path.write_text("\n".join([*lines, *settings, ""]))
        self.process = subprocess.Popen([str(program()), "-c", str(path)], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.01)
        raise RuntimeError("Mosquitto did not start.")

    def start_with_websockets(self, *settings: str) -> None:
        """Mosquitto needs a plain listener too, which is a socket in its folder."""
        self.start("protocol websockets", "socket_domain ipv4", *settings, f"listener 0 {self.folder}/socket")

    def start_durable(self) -> None:
        self.start(
            "persistence true",
            f"persistence_location {self.folder}/",
            "autosave_on_changes true",
            "autosave_interval 1",
        )

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
