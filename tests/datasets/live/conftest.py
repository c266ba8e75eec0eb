import shutil

import pytest

from tests.datasets.live.mosquitto import Mosquitto, program


@pytest.fixture
def broker(tmp_path, monkeypatch):
    """A real Mosquitto on loopback, not yet started."""
    pytest.importorskip("paho.mqtt")
    if program() is None:
        pytest.skip("needs Mosquitto")
    for name in ("USERNAME", "PASSWORD", "CA", "CERT", "KEY"):
        monkeypatch.delenv(f"GPUFLOW_MQTT_{name}", raising=False)
    broker = Mosquitto(tmp_path / "broker")
    yield broker
    broker.kill()


@pytest.fixture
def openssl():
    return shutil.which("openssl") or pytest.skip("needs openssl")
