"""One id in two places at once, in two files, is two tracks. Partitions must agree."""

from pathlib import Path

import numpy as np
import pytest

import gpuflow
from gpuflow.datasets.partitioned import budget
from gpuflow.datasets.partitioned import scan as scanning

NOTE = "in two places at once in different files"


@pytest.fixture(params=["x,y", "lon,lat"])
def read(request, tmp_path, monkeypatch):
    """Reads files of (id, mover, seconds). Each mover drives east at 10 m/s, on a road of its own."""
    monkeypatch.chdir(tmp_path)
    # With so little memory the longer files are cut up.
    monkeypatch.setattr(budget, "MIN_ALLOWANCE", 200_000)
    monkeypatch.setattr(scanning, "_local_budget", lambda *_: budget.MemoryBudget.with_allowance(0))
    unit = 1 if request.param == "x,y" else 111_200

    def read(*files):
        names = [f"{number}.csv" for number in range(len(files))]
        for name, pieces in zip(names, files, strict=True):
            rows = sorted((t, label, mover) for label, mover, seconds in pieces for t in seconds)
            lines = (
                f"{i},{1e9 + t},{10 * t / unit:.7f},{900 * (m + 1) / unit:.7f},{m}\n" for t, i, m in rows
            )
            Path(name).write_text(f"id,time,{request.param},truth\n" + "".join(lines))
        gpuflow.write_tracks(tracks := gpuflow.read(names), "whole.parquet")
        gpuflow.write_tracks(gpuflow.scan(names), "parts.parquet")
        assert Path("parts.parquet").read_bytes() == Path("whole.parquet").read_bytes()
        movers = np.split(tracks.columns["truth"].values, tracks.offsets[1:-1])
        found = sorted((label, *set(each.tolist())) for label, each in zip(tracks.ids, movers, strict=True))
        return found, any(NOTE in note for note in tracks.report.notes)

    return read


def test_only_the_id_that_clashes_is_split(read):
    first = [("a", 0, range(600)), ("b", 1, range(50))]
    second = [("a", 2, np.arange(300, 900) + 0.4), ("b", 1, range(700, 750))]
    assert read(first, second) == ([("a", 0), ("a", 2), ("b", 1)], True)


def test_if_ids_restart_so_do_those_that_do_not_meet(read):
    first = [("1", 0, range(30)), ("2", 1, range(20, 50)), ("3", 2, range(40, 60))]
    second = [("1", 3, range(5, 35)), ("2", 4, range(30, 60)), ("3", 5, range(200, 230))]
    assert read(first, second) == (sorted((label, mover) for label, mover, _ in first + second), True)


def test_ids_go_on_within_each_of_two_fleets(read):
    days = range(40), range(45, 80), range(90, 120)
    files = [[("1", fleet, day), ("2", fleet + 2, day)] for fleet in (0, 1) for day in days]
    assert read(*files, files[0]) == ([("1", 0), ("1", 1), ("2", 2), ("2", 3)], True)


@pytest.mark.parametrize(
    "times",
    [
        (range(50), range(50, 99)),
        (range(50), range(49, 99)),
        (range(50), range(50)),
        (range(0, 900, 2), range(1, 900, 2)),
        (range(900), range(7, 900, 60)),
        ([*range(20), *range(880, 900)], range(400, 450)),
        ([5], [5]),
    ],
)
def test_one_mover_in_two_files_stays_one(read, times):
    assert read(*([("a", 0, each)] for each in times)) == ([("a", 0)], False)


def test_a_trip_made_during_a_pause_of_another_file_is_no_clash(read):
    at_home, away = [("a", 0, [*range(20), *range(9000, 9020)])], [("a", 7, range(4000, 4050))]
    assert read(at_home, away) == ([("a", 0, 7)], False)
