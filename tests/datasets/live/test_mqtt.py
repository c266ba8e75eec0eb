"""Against a real Mosquitto."""

import json
import socket
import subprocess
from contextlib import closing
from functools import partial

import pytest

import gpuflow
from gpuflow.cli import main
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.datasets.live import sources
from gpuflow.datasets.live.mqtt import journal
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.sums import LiveSums
from gpuflow.errors import GpuflowError
from gpuflow.model.grid import Grid
from gpuflow.options.declaration import OptionSet
from gpuflow.render.requests.source import LiveSource
from tests.datasets.live.feeding import (
    START,
    certify,
    csv_lines,
    fixes_of,
    publish,
    records,
    subscribed,
    until,
    wait_for,
)


def from_a_file(rows, folder):
    (folder / "rows.csv").write_text(csv_lines(rows, header=True))
    return gpuflow.read(folder / "rows.csv")


def test_no_acknowledged_message_is_lost_or_counted_twice_when_the_broker_is_killed(broker, tmp_path):
    broker.start_durable()
    address, expected = broker.address("fixes"), from_a_file(records(9, 40), tmp_path)
    grid = Grid.over(expected.extent.grown(999), 24)
    with subscribed(address, window=30) as feed:
        publish(address, records(0, 12))
        wait_for(feed, 60)
        with feed.window() as window:
            live = window.aggregate("", partial(LiveSums, grid, False))
        # The subscriber stalls, so the broker dies with messages that it has acknowledged but not delivered.
        with feed.sources[0]._queue._changed:
            publish(address, records(12, 25))
            publish(broker.address("other"), [b"by now it has saved the last of them"])
            broker.kill()
        until(lambda: "broker" in feed.status().problem)
        broker.start_durable()
        publish(address, records(23, 40))  # before the subscriber is back, and with repeats
        wait_for(feed, 200)
        with feed.window() as window:
            assert window.accepted == 200 and window.report.dropped["repeated"] >= 10
            assert fixes_of(window.snapshot()) == fixes_of(expected)
            assert live.sums().same_as(CpuBackend().sum_flows(expected, grid, False))
        assert not feed.status().problem


def test_messages_of_every_shape_and_ids_from_topics(broker):
    broker.start()
    fix = {"lon": 1.5, "lat": 2.5}
    with subscribed(broker.address("fleet/+")) as feed:
        publish(
            broker.address("fleet/a"),
            [b"", b"{}", b"on", b" " * (2 << 20), json.dumps(fix | {"time": START}, indent=1).encode()],
        )
        publish(broker.address("fleet/b"), [[fix | {"time": START + n} for n in range(3)]])
        publish(broker.address("fleet/c"), [{"time": START, "points": [fix, fix | {"lon": 2}]}])
        wait_for(feed, 6)
        with feed.window() as window:
            lengths = {name: len(values[0]) for name, values in fixes_of(window.snapshot()).items()}
            assert (
                lengths == {"fleet/a": 1, "fleet/b": 3, "fleet/c": 2} and window.report.dropped.total() == 3
            )


def test_a_restart_with_keep_has_the_window_and_what_came_meanwhile(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "BATCH_BYTES", 2000)
    broker.start()
    address, kept = broker.address("fixes"), {"window": 10, "keep": str(tmp_path / "kept")}
    with subscribed(address, **kept) as feed:
        for second in range(0, 40, 8):
            publish(address, records(second, second + 8))
            wait_for(feed, 5 * second + 40)
    assert not (tmp_path / "kept" / "000000000001.jsonl").exists()
    publish(address, records(40, 44))
    with subscribed(address, **kept) as feed:
        until(lambda: feed.status().now == (START + 43) * 10**6)
        until(lambda: feed._window.counts[1] == 55)
        with feed.window() as window:
            assert fixes_of(window.snapshot()) == fixes_of(from_a_file(records(33, 44), tmp_path))
    with pytest.raises(GpuflowError, match="another feed"):
        LiveSource((broker.address("other"),), **kept).start(OptionSet())


def test_under_overload_the_oldest_messages_go_and_are_counted(broker, monkeypatch):
    monkeypatch.setattr(sources, "QUEUE_BYTES", 2000)
    broker.start()
    with subscribed(broker.address("fixes")) as feed:
        with feed.window() as window:
            until(feed._turnstile.locked)
            publish(broker.address("fixes"), records(0, 20))
            publish(broker.address("fixes"), records(20, 40))
            until(lambda: feed.sources[0]._lost > 50)
            assert feed.sources[0]._queue.size <= 2000 or len(feed.sources[0]._queue._chunks) == 1
        until(lambda: window.accepted + window.report.dropped["messages lost to overload"] == 200)
        assert window.clock.now == (START + 39) * 10**6


def test_tls_and_credentials_from_the_environment(broker, openssl, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(broker.folder)
    certify(openssl, "cert", "key")
    subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "wall", "s3cret"], check=True)
    broker.start("certfile cert", "keyfile key", "password_file passwords")
    address = broker.address("fixes", "mqtts")
    monkeypatch.setenv("GPUFLOW_MQTT_USERNAME", "wall")
    for setting, value, problem in (("PASSWORD", "wr0ng", "not trusted"), ("CA", "cert", "refuses")):
        monkeypatch.setenv(f"GPUFLOW_MQTT_{setting}", value)
        with closing(LiveSource((address,)).start(OptionSet())) as feed:
            until(lambda: problem in feed.status().problem)  # noqa: B023
    monkeypatch.setenv("GPUFLOW_MQTT_PASSWORD", "s3cret")
    expected = from_a_file(records(0, 5), tmp_path)
    with subscribed(address) as feed:
        assert (
            main.run(
                [
                    "replay",
                    str(tmp_path / "rows.csv"),
                    "--to",
                    address,
                    "--speed",
                    "max",
                    "--per-message",
                    "4",
                ]
            )
            == 0
        )
        wait_for(feed, 25)
        with feed.window() as window:
            assert fixes_of(window.snapshot()) == fixes_of(expected)

    publish(address, [records(0, 5)], retain=True)
    assert main.run(["render", address, "--window", "5m", "--every", "0.01", "-o", "v.gpuflow"]) == 0
    saved = (broker.folder / "v.gpuflow").read_text()
    assert json.loads(saved)["files"] == [address] and json.loads(saved)["follow"] == {"window": 300}
    assert main.run(["render", "v.gpuflow", "-o", "v.png"]) == 2 and "--online" in caplog.text
    assert main.run(["render", address.replace("//", "//wall:s3cret@"), "-o", "v.png"]) == 2
    assert not any(secret in saved + caplog.text for secret in ("s3cret", "wr0ng"))


@pytest.mark.parametrize(
    "text",
    [
        "mqtt://h",
        "mqtt://h/",
        "mqtt://h:0/t",
        "mqtt://h:99999/t",
        "mqtt://h/a#",
        "mqtt://h/#/a",
        "mqtt://u:pw@h/t",
        "mqtt://u:p/w@h/t",
        "mqtt://h?topic=t",
        "ws://h/mqtt",
        "ws://h/a b?topic=t",
        "wss://u:pw@h/t",
        "wss://h/mqtt?token=pw&topic=t",
        "wss://h/mqtt?topic=t&token=pw",
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(text):
    with pytest.raises(GpuflowError) as refusal:
        MqttAddress.parse(text)
    assert text not in str(refusal.value) and "pw" not in str(refusal.value)


def test_packets_are_put_together_however_the_stream_is_cut():
    pytest.importorskip("paho.mqtt")
    from gpuflow.datasets.live.mqtt.client import BufferedSocket

    ours, theirs = socket.socketpair()
    with closing(BufferedSocket(ours)) as link, theirs:
        got, pong = [], b"\xd0\x00"
        for byte in b"\x3a\xcd\x01\x00\x01t\x01\x02" + b"x" * 200 + pong + b"\x31\x04\x00\x02ab":
            theirs.send(bytes([byte]))
            link.read(got.extend)
    assert got == [(b"t", b"x" * 200), (b"ab", b"")]
    assert link.control_packets == pong and link.recv(1) == pong[:1]


@pytest.mark.parametrize(
    ("text", "full"),
    [
        ("wss://h/mqtt/ships/#", "wss://h:443/mqtt?topic=ships/#"),
        ("ws://h/ships/+", "ws://h:80/mqtt?topic=ships/+"),
        ("ws://h/mqttx/a", "ws://h:80/mqtt?topic=mqttx/a"),
        ("wss://h:1//hfp/#", "wss://h:1/mqtt?topic=/hfp/#"),
        ("WS://h?topic=/hfp/#", "ws://h:80/?topic=/hfp/#"),
        ("ws://h/a/ws?topic=mqtt/b", "ws://h:80/a/ws?topic=mqtt/b"),
    ],
)
def test_the_address_of_a_websocket_has_a_path_and_a_topic(text, full):
    assert str(MqttAddress.parse(text)) == full and MqttAddress.parse(full) == MqttAddress.parse(text)


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_websockets_with_credentials_and_a_saved_view(scheme, broker, openssl, tmp_path, monkeypatch):
    monkeypatch.chdir(broker.folder)
    certify(openssl, "cert", "key")
    subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "wall", "s3cret"], check=True)
    broker.start_with_websockets(
        "password_file passwords", *["certfile cert", "keyfile key"] * (scheme == "wss")
    )
    address = broker.address("some/path?topic=fixes", scheme)
    for name, value in (("USERNAME", "wall"), ("PASSWORD", "wr0ng"), ("CA", "cert")):
        monkeypatch.setenv(f"GPUFLOW_MQTT_{name}", value)
    with closing(LiveSource((address,)).start(OptionSet())) as feed:
        until(lambda: "refuses" in feed.status().problem)
    monkeypatch.setenv("GPUFLOW_MQTT_PASSWORD", "s3cret")
    with subscribed(address) as feed:
        publish(address, [*records(0, 40), records(40, 45)])
        wait_for(feed, 225)
        with feed.window() as window:
            assert fixes_of(window.snapshot()) == fixes_of(from_a_file(records(0, 45), tmp_path))
    publish(address, [records(0, 5)], retain=True)
    assert main.run(["render", address, "--every", "0.01", "-o", "v.gpuflow"]) == 0
    assert main.run(["render", "v.gpuflow", "-o", "w.gpuflow"]) == 2
    assert main.run(["render", "v.gpuflow", "--online", "--every", "0.01", "-o", "w.gpuflow"]) == 0
    saved = (broker.folder / "w.gpuflow").read_text()
    assert json.loads(saved)["files"] == [address] and "s3cret" not in saved


def test_addresses():
    assert MqttAddress.parse("mqtts://[::1]/a/+/b@c/#") == MqttAddress("::1", 8883, "a/+/b@c/#", True)
    assert str(MqttAddress.parse("MQTT://localhost/t")) == "mqtt://localhost:1883/t"
