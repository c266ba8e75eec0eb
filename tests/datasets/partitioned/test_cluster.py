"""On Dask clusters that the tests start themselves, on loopback."""

import os
import signal
import socket
import sys
from pathlib import Path

import distributed
import fsspec
import pyarrow.parquet
import pytest
from distributed import LocalCluster

import gpuflow
from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.datasets.partitioned import budget, executor, sums
from gpuflow.datasets.partitioned.inputs import list_urls
from gpuflow.datasets.partitioned.scan import scan
from gpuflow.model.report import Report
from tests.datasets.partitioned.logs import daily_rows, write_logs, written
from tests.datasets.partitioned.test_shuffle import columns_that_differ, odd_times, stand_ins

ON_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "n_workers": 2,
    "threads_per_worker": 1,
    "memory_limit": 0,
}


@pytest.fixture(scope="module")
def address():
    with LocalCluster(processes=False, **ON_LOOPBACK) as threads:
        yield threads.scheduler_address


@pytest.fixture(autouse=True)
def logs(in_miniature, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 200)
    write_logs(odd_times(columns_that_differ(stand_ins(daily_rows()))))


@pytest.fixture(autouse=True)
def clients(monkeypatch):
    """They are closed before their cluster is, or they would try to reconnect."""
    made, make = [], distributed.Client
    monkeypatch.setattr(
        distributed, "Client", lambda *given, **options: made.append(make(*given, **options)) or made[-1]
    )
    yield made
    for client in made:
        client.close()


@pytest.mark.parametrize(
    ("command", "outputs"),
    [
        ("convert logs -o out.parquet --max-speed 1", ["out.parquet"]),
        ("summarize logs -o b.csv --links l.csv", ["b.csv", "l.csv"]),
        (
            "render logs -o map.png --size 320x240 --layer curves --grid 24 --view -8.64,41.12,-8.56,41.18",
            ["map.png"],
        ),
    ],
)
def test_the_same_bytes_as_one_process(address, command, outputs):
    assert written(f"{command} --scheduler {address}", *outputs) == written(command, *outputs)


def test_urls_are_read_by_the_workers(address):
    expected, system = written("convert logs -o in.parquet", "in.parquet"), fsspec.filesystem("memory")
    for path in (*Path("logs").iterdir(), Path("in.parquet")):
        system.pipe(f"/fleet/{path}", path.read_bytes())
    written(f"convert memory://fleet/logs -o out.parquet --scheduler {address}")
    assert rows_of("out.parquet") == rows_of("in.parquet")
    for url in ("memory://fleet/logs/day*.csv", f"file://{Path.cwd()}/logs/"):
        (inputs, _), _ = list_urls([url])
        assert [each.files(Report())[0].content for each in inputs] == [
            path.read_bytes() for path in sorted(Path("logs").iterdir())
        ]
    assert (
        written(f"convert memory://fleet/in.parquet -o out.parquet --scheduler {address}", "out.parquet")
        == expected
    )
    system.rm("/fleet", recursive=True)


def rows_of(name):
    return pyarrow.parquet.read_table(name).replace_schema_metadata()


def test_workers_that_have_cuda_use_it(address, host_device, monkeypatch):
    backends = iter([CudaBackend(host_device)])
    choose = sums.choose_backend
    monkeypatch.setattr(sums, "choose_backend", lambda name: next(backends, None) or choose("cpu"))
    summary = gpuflow.summarize(gpuflow.scan("logs", scheduler=address))
    assert summary.backend == "cpu and cuda" and summary.sums.same_as(
        gpuflow.summarize(gpuflow.read("logs")).sums
    )


def test_the_same_bytes_when_workers_are_killed_midway(clients):
    expected = written("convert logs -o out.parquet", "out.parquet")
    with LocalCluster(processes=True, **ON_LOOPBACK) as processes, processes.get_client() as client:
        killed = []

        def kill_the_fullest():
            pids, held = client.run(os.getpid), client.has_what()
            fullest = max(pids, key=lambda worker: len(held.get(worker, ())))
            assert held[fullest]
            os.kill(pids[fullest], signal.SIGKILL)
            killed.append(fullest)

        def while_shuffling(share):
            if share > 0.55 and not killed:
                kill_the_fullest()

        scanned = scan("logs", scheduler=processes.scheduler_address, progress=while_shuffling)
        client.wait_for_workers(2)
        kill_the_fullest()
        gpuflow.write_tracks(scanned, "again.parquet")
        clients.pop().close()
    assert len(set(killed)) == 2 and [Path("again.parquet").read_bytes()] == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("summarize memory://nothing/*.csv -o b.csv", "No file matches"),
        ("summarize nonsense://a.csv -o b.csv", "nonsense://a.csv: It cannot be opened"),
        ("summarize logs memory://a.csv -o b.csv", "either paths or URLs"),
        ("summarize logs -o b.csv --x depth", "day0.csv: "),
        ("convert file://{here}/logs -o logs/day0.csv", "also an input"),
    ],
)
def test_errors_come_back_in_one_line(address, words, message, capsys):
    assert run([*words.format(here=Path.cwd()).split(), "--scheduler", address]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_workers_must_have_this_version(address, monkeypatch):
    monkeypatch.setattr("distributed.client.Client.run", lambda *_, **__: {"one": "0.0.1"})
    with pytest.raises(GpuflowError, match=f"at one has gpuflow 0.0.1. Install {gpuflow.__version__} on"):
        scan("logs", scheduler=address)


def test_no_scheduler_and_no_dask(monkeypatch):
    monkeypatch.setattr(executor, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard, pytest.raises(GpuflowError, match="No Dask scheduler answers"):
        unheard.bind(("127.0.0.1", 0))
        scan("logs", scheduler=f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GpuflowError, match=r"\.\[dask\]"):
        scan("logs", scheduler="unused")
