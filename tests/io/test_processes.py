"""Folders of formats that are parsed in Python go to other processes."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import gpuflow
from gpuflow.io.batches import parsing
from gpuflow.io.batches.processes import ProcessPool
from tests.io.formats.samples import sample
from tests.io.test_like_files import outcome

EAGER = {"SECONDS_BEFORE_PROCESSES": 0, "SECONDS_WORTH_PROCESSES": 0, "usable_cores": lambda: 2}


@pytest.fixture
def rides(write, tmp_path):
    for number in range(4):
        for name in ("walk.gpx", "walk.fit", "walk.tcx"):
            write(sample(name), f"rides/{number}{name}")
    write(sample("walk.gpx")[:-200], "rides/cut.gpx")
    write(b"", "rides/empty.gpx")
    return tmp_path / "rides"


@pytest.fixture
def received(monkeypatch):
    """Starts the processes at once, leaves every file to them, and lists what comes back."""
    for name, value in EAGER.items():
        monkeypatch.setattr(parsing, name, value)
    futures, submit = [], ProcessPool.submit

    def insist(pool, work):
        futures.append(future := submit(pool, work))
        future.cancel = lambda: False
        return future

    monkeypatch.setattr(ProcessPool, "submit", insist)
    return futures


def workers(pid=None):
    children = psutil.Process(pid).children()
    return [each for each in children if "serve()" in " ".join(each.as_dict(["cmdline"])["cmdline"] or [])]


def test_a_few_small_files_start_no_process(rides, monkeypatch):
    monkeypatch.setattr(parsing, "ProcessPool", None)
    assert len(gpuflow.read(rides).ids) == 13


def test_processes_give_the_same_from_another_thread(rides, request):
    alone, futures = outcome(rides), request.getfixturevalue("received")
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(outcome, rides).result() == alone
    assert sum(each.exception() is None for each in futures) == 13 and not workers()


def test_an_error_names_its_file(rides, received):
    (rides / "2walk.fit").write_bytes(sample("walk.fit")[:-1] + b"?")
    with pytest.raises(gpuflow.GpuflowError, match=r"2walk\.fit: The FIT file is damaged"):
        gpuflow.read(rides)
    assert received and not workers()


def test_the_work_of_dead_processes_is_done_here(rides, received):
    def kill(_):
        for each in workers():
            each.kill()

    assert len(gpuflow.read(rides, progress=kill).ids) == 13
    assert any(each.exception() for each in received)


def test_cancelling_ends_the_processes(rides, received):
    def cancel(_):
        if workers():
            raise InterruptedError

    with pytest.raises(InterruptedError):
        gpuflow.read(rides, progress=cancel)
    assert not workers()


@pytest.mark.skipif(os.name != "posix", reason="It sends Ctrl-C to a process group.")
def test_a_script_with_no_guard_runs_once_and_obeys_ctrl_c(rides, write):
    script = f"""
import time, gpuflow
from gpuflow.io.batches import parsing
parsing.SECONDS_BEFORE_PROCESSES = parsing.SECONDS_WORTH_PROCESSES = 0
parsing.usable_cores = lambda: 2
open({str(rides.parent / "runs")!r}, "a").write("run")
gpuflow.read({str(rides)!r}, progress=lambda share: share > 0.3 and (print(flush=True) or time.sleep(60)))
"""
    command, pipe = [sys.executable, write(script, "script.py")], subprocess.PIPE
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, env=settings, start_new_session=True) as process:
        process.stdout.readline()
        while not (started := workers(process.pid)) and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=30)[1]
    assert errors.count(b"Traceback") == 1 and b"KeyboardInterrupt" in errors
    assert (rides.parent / "runs").read_text() == "run" and not any(each.is_running() for each in started)
