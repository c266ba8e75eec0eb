"""Breaks, locks and denials, against a real Mosquitto."""

import json
import re
import shutil
import socket
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from gpuflow.cli import main
from gpuflow.datasets.live import outages
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection
from gpuflow.datasets.live.mqtt.journal import Journal
from gpuflow.errors import GpuflowError
from gpuflow.render.live.banners import feed_banners
from tests.datasets.live.feeding import (
    START,
    certify,
    csv_lines,
    publish,
    publish_each,
    records,
    subscribed,
    until,
    wait_for,
)

GUIDE = (Path(__file__).parents[3] / "docs" / "control-room.md").read_text()
CONFIGURATION, ACL = (textwrap.dedent(each) for each in re.findall(r"```ini\n(.*?) *```", GUIDE, re.DOTALL))


@pytest.fixture(autouse=True)
def no_settling(monkeypatch):
    monkeypatch.setattr(outages, "SETTLING_SECONDS", 0)


def send(broker, first, stop, qos):
    publish_each(broker, [("fleet/all", row) for row in records(first, stop)], qos)


def restarted(broker, folder, qos, meanwhile=lambda: None):
    """A third of the fixes is sent while gpuflow is down. Returns the status, and when it was down."""
    address = broker.address("fleet/+")
    with subscribed(address, keep=str(folder)) as feed:
        started = time.time()
        send(broker, 0, 20, qos)
        wait_for(feed, 100)
        assert not feed.status().losses
    stopped = time.time()
    meanwhile()
    send(broker, 20, 40, qos)
    with subscribed(address, keep=str(folder)) as feed:
        back = time.time()
        send(broker, 40, 60, qos)
        until(lambda: feed.status().now == (START + 59) * 10**6 and feed.status().accepted % 5 == 0)
        feed.close()
        return feed.status(), (started, stopped, back)


@pytest.mark.parametrize("cause", ["QoS 0", "no longer had gpuflow's session"])
def test_a_restart_that_loses_fixes_says_from_when_to_when(cause, broker, tmp_path, caplog):
    broker.start()
    forget = (lambda: None) if cause == "QoS 0" else (lambda: (broker.kill(), broker.start()))
    status, (started, stopped, back) = restarted(broker, tmp_path / "kept", int(cause != "QoS 0"), forget)
    (loss,), ((headline, detail),) = status.losses, feed_banners(status, 30)
    assert status.accepted == 200 and started - 0.1 < loss.start <= stopped < loss.end <= back
    assert headline.startswith("Fixes are missing for") and cause in detail and detail in caplog.text
    assert "of the feed is missing" in status.cleaning
    with subscribed(broker.address("fleet/+"), keep=str(tmp_path / "kept")) as feed:
        until(lambda: loss in feed.status().losses)


def test_a_queue_that_overflowed_shows_in_the_times(broker, tmp_path, monkeypatch):
    broker.start("max_queued_messages 25")
    address, folder = broker.address("fleet/+"), str(tmp_path / "kept")
    with subscribed(address, keep=folder) as feed:
        publish_each(broker, [("fleet/all", records(0, 20))])
        wait_for(feed, 100)
    send(broker, 20, 40, 1)
    monkeypatch.setattr(outages, "SETTLING_SECONDS", 99)
    with subscribed(address, keep=folder) as feed:
        wait_for(feed, 125)
        publish_each(broker, [("fleet/all", records(40, 60))])
        wait_for(feed, 225)
        monkeypatch.setattr(outages, "SETTLING_SECONDS", 0)
        until(lambda: feed.status().losses)
        assert [(loss.start, loss.end) for loss in feed.status().losses] == [(START + 24, START + 40)]


def test_a_restart_that_loses_nothing_says_nothing(broker, tmp_path):
    broker.start()
    status, _ = restarted(broker, tmp_path / "kept", 1)
    assert status.accepted == 300 and not feed_banners(status, 30) and not status.cleaning


def test_a_broker_that_restarts_under_a_running_feed_is_a_loss_until_it_is_old(broker, monkeypatch):
    broker.start()
    with subscribed(broker.address("fleet/+")) as feed:
        broker.kill()
        killed = time.time()
        broker.start()
        until(lambda: feed.status().losses)
        assert feed.status().losses[0].start < killed < feed.status().losses[0].end
        monkeypatch.setattr(outages, "SHOWN_SECONDS", 0)
        until(lambda: not feed.status().losses)
        assert "is missing" in feed.status().cleaning


def test_the_wall_guide_works_as_written(broker, openssl, tmp_path, monkeypatch, caplog):
    """Only its folders, host and port are changed."""
    folder = broker.folder
    monkeypatch.chdir(folder)
    certify(openssl, "cert.pem", "key.pem")
    Path("acl").write_text(ACL)
    for line in re.findall(r"^ *(mosquitto_passwd .*)", GUIDE, re.MULTILINE):
        program, *words = line.replace("/etc/mosquitto/", "").split()
        subprocess.run([program, "-b", *words, "s3cret"], check=True)
    listener, *settings = re.sub("/(etc|var/lib)/mosquitto", str(folder), CONFIGURATION).splitlines()
    assert listener == f"listener {MqttAddress.parse('mqtts://broker.example/wall').port}"
    broker.start(*settings)
    tile, operator = re.findall(r"export GPUFLOW_MQTT_USERNAME=(\w+)", GUIDE)
    monkeypatch.setenv("GPUFLOW_MQTT_PASSWORD", "s3cret")
    monkeypatch.setenv("GPUFLOW_MQTT_CA", "cert.pem")
    fleet, wall = (broker.address(topic, "mqtts") for topic in ("fleet/+", "wall"))

    def log_in(user):
        monkeypatch.setenv("GPUFLOW_MQTT_USERNAME", user)

    def send_at_qos_0(first, stop):
        from paho.mqtt.publish import multiple

        messages = [("fleet/all", json.dumps(row), 0) for row in records(first, stop)]
        login = {"auth": {"username": "fleet", "password": "s3cret"}, "tls": {"ca_certs": "cert.pem"}}
        multiple([*messages, ("fleet/all/end", b"", 1)], "127.0.0.1", broker.port, **login)

    log_in(tile)
    with subscribed(fleet, keep="kept") as feed:
        send_at_qos_0(0, 20)
        wait_for(feed, 100)
    send_at_qos_0(20, 40)
    with subscribed(fleet, keep="kept") as feed:
        log_in(operator)
        with subscribed(fleet) as operators:
            send_at_qos_0(40, 60)
            wait_for(operators, 100)
        wait_for(feed, 300)
        assert not feed_banners(feed.status(), 30)

    for user in (operator, tile):
        log_in(user)
        with closing(MqttConnection(MqttAddress.parse(wall), wants_verdicts=True)) as steering:
            until(lambda: steering.is_ready)
            steering.publish(user.encode(), retain=True)
            until(lambda: not steering.in_flight)
            assert bool(steering.denial) == (user == tile)
    views = []
    with closing(MqttConnection(MqttAddress.parse(wall), views.extend)):
        until(lambda: views)
    assert views == [(b"wall", operator.encode())]

    Path("rows.csv").write_text(csv_lines(records(0, 2), header=True))
    assert main.run(["replay", "rows.csv", "--speed", "max", "--to", fleet.replace("+", "all")]) == 2
    assert "denies" in caplog.text


def test_a_sender_falls_back_to_mqtt_3_and_says_what_that_hides(caplog):
    pytest.importorskip("paho.mqtt")
    versions = []
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            for code in (1, 0):  # An old broker refuses the version, and closes.
                with server.accept()[0] as link:
                    versions.append(link.recv(99)[8])
                    link.sendall(bytes([0x20, 2, 0, code]))
                    link.recv(99)

        threading.Thread(target=answer, daemon=True).start()
        address = MqttAddress("127.0.0.1", server.getsockname()[1], "wall", False)
        with closing(MqttConnection(address, wants_verdicts=True)) as connection:
            until(lambda: connection.is_ready)
    assert versions == [5, 4] and "without saying so" in caplog.text


def test_a_folder_in_use_is_refused_and_a_crash_frees_it(broker, tmp_path):
    broker.start()
    address, folder = broker.address("fixes"), tmp_path / "kept"
    script = (
        "import pathlib, sys; from gpuflow.datasets.live.mqtt import address, journal;"
        "kept = journal.Journal(pathlib.Path(sys.argv[1]), address.MqttAddress.parse(sys.argv[2]));"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parents[3]}
    with subprocess.Popen([sys.executable, "-c", script, folder, address], **pipes) as other:
        assert other.stdout.readline()
        with pytest.raises(GpuflowError, match="in use"):
            subscribed(address, keep=str(folder))
        other.kill()
    with subscribed(address, keep=str(folder)) as feed:
        publish(address, records(0, 1))
        wait_for(feed, 5)
        with pytest.raises(GpuflowError, match="in use"):
            subscribed(address, keep=str(folder))


def test_a_refused_folder_is_left_unlocked_and_another_is_left_untouched(tmp_path):
    pytest.importorskip("filelock")
    folder = shutil.copytree(Path(__file__).parents[2] / "samples" / "journal-v1", tmp_path / "kept")
    with pytest.raises(GpuflowError, match="another feed"):
        Journal(folder, MqttAddress.parse("mqtt://localhost/other"))
    Journal(folder, MqttAddress.parse("mqtt://localhost/fleet")).close()
    with pytest.raises(GpuflowError, match="other files"):
        Journal(tmp_path, MqttAddress.parse("mqtt://localhost/fleet"))
    assert list(tmp_path.iterdir()) == [folder]
