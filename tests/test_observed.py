"""Only observed movement counts, in the same way whichever way the fixes come and go."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from shapely import box

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.cli.main import run
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.observation.observe import observe, observed
from gpuflow.compute.passes import lengths_and_seconds, list_passes
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.datasets.export import selected_tracks
from gpuflow.datasets.live import window as live_window
from gpuflow.datasets.live.dataset import LiveDataset
from gpuflow.datasets.live.sums import LiveSums
from gpuflow.datasets.partitioned import budget
from gpuflow.filters.filter_set import FilterSet
from gpuflow.io.writers import parquet_writer
from gpuflow.model.grid import Grid
from gpuflow.model.limits import NO_LIMITS, Limits
from gpuflow.model.tracks import with_mirroring
from gpuflow.render.preparer import Preparer
from tests.compute.observation.simulation import simulate, tracks_of
from tests.datasets.live.feeding import Hand, fixes_of
from tests.datasets.partitioned.logs import written

NONE = "--max-gap none --max-speed none"
SIZE = 400, 300


@pytest.fixture(params=[True, False], ids=["earth", "plane"])
def log(request, tmp_path, monkeypatch):
    """Two days of four cars in log.csv, in order of time."""
    monkeypatch.chdir(tmp_path)
    tracks = tracks_of([simulate(seed, 120, days=2, wild_share=0.01) for seed in range(4)], request.param)
    gpuflow.write_tracks(tracks, "log.csv")
    header, *rows = Path("log.csv").read_text().splitlines(keepends=True)
    Path("log.csv").write_text("".join([header, *sorted(rows, key=lambda row: row.split(",")[1])]))
    tracks = gpuflow.read("log.csv")
    found = observe(tracks).left_out
    assert min(found.gaps, found.wild_fixes, found.stops) > 5
    return tracks


def summary(source, flags=""):
    return written(f"summarize {source} -o b.csv --links l.csv {flags}", "b.csv", "l.csv")


def prepared(tracks, **options):
    return Preparer(software_gl=True).prepare(scene_of(tracks, options, SIZE), SIZE, 1.0)


def test_memory_partitions_and_converted_files_agree(log, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 1500)
    monkeypatch.setattr(parquet_writer, "ROWS_PER_GROUP", 1000)
    expected = {flags: summary("log.csv", flags) for flags in ("", NONE, "--max-gap 1h", "--max-speed none")}
    assert len({each[0] for each in expected.values()}) == 4
    for stored in ("", NONE, "--max-gap 10m --max-speed 9"):
        written(f"convert log.csv -o log.parquet {stored}")
        assert summary("log.parquet") == summary("log.parquet", "--memory 1G") == summary("log.csv", stored)
        for flags, bundles in expected.items():
            flags = f"--max-gap auto --max-speed auto {flags}"
            assert summary("log.parquet", flags) == summary("log.parquet", f"{flags} --memory 1G") == bundles
    assert summary("log.csv", "--memory 1G") == expected[""]
    assert gpuflow.scan("log.csv").left_out == gpuflow.scan("log.parquet", **Limits()._asdict()).left_out
    assert gpuflow.scan("log.csv").left_out == observe(log).left_out


def test_none_joins_every_step_and_numbers_only_break_lines(log):
    def passes(tracks):
        return gpuflow.summarize(tracks).bundles["passes"].tolist()

    assert passes(gpuflow.read("log.csv", max_gap="none", max_speed="none")) == passes(
        replace(log, time=None)
    )
    limited = gpuflow.read("log.csv", max_gap="5m", max_speed=30)
    assert observed(limited) is limited and passes(limited) == passes(replace(limited, time=None))
    assert sum(observe(limited).left_out.counts) == len(limited.breaks) > 0


def test_tables_and_arrays_are_judged_as_files_are(log):
    x, y = log.frame.from_fixed(log.x, log.y)
    track, time = np.repeat(log.ids, np.diff(log.offsets)), log.time.view("datetime64[us]")
    table = pa.table({"id": track, "time": time, "x": x, "y": y})
    for other in (gpuflow.Tracks.from_arrays(x, y, track, time, log.crs), gpuflow.read(table, crs=log.crs)):
        assert observe(other).left_out == observe(log).left_out
    upside_down = observed(with_mirroring(log, True))
    assert np.array_equal(with_mirroring(upside_down, False).y, observed(log).y)


def test_what_is_written_is_as_it_was_read(log):
    selected = selected_tracks(MemoryDataset(log), FilterSet())
    gpuflow.write_tracks(log, "out.parquet")
    gpuflow.write_tracks(gpuflow.scan("log.csv"), "parts.parquet")
    for copy in (selected, gpuflow.read("out.parquet"), gpuflow.read("parts.parquet")):
        assert fixes_of(copy) == fixes_of(log) and not len(copy.breaks)


@pytest.mark.parametrize(("size", "seconds"), [(37, None), (400, 20 * 3600)])
def test_the_running_sums_of_a_feed_are_those_of_a_file_of_its_rows(log, size, seconds, monkeypatch):
    monkeypatch.setattr(live_window, "PROMPT_JUDGING_SECONDS", np.inf)
    header, *rows = Path("log.csv").read_text().splitlines(keepends=True)
    rows[1000:1100] = rows[1000:1100][::-1]
    hand, window, bounds = Hand(seconds=seconds), None, observed(log).bounds
    for start in range(0, len(rows), size):
        hand.give(header * (start == 0) + "".join(rows[start : start + size]))
        window, grid = hand.window, Grid.over(hand.window.frame.box_to_fixed(bounds, ""), 500)
        live = window.aggregate("sums", lambda: LiveSums(grid, True))  # noqa: B023
        if start // size % 7 < 2:  # Between pictures, fixes pile up that have not been judged.
            window.judge_if_due()
            sums = live.sums()
            assert sums.same_as(CpuBackend().sum_flows(observed(window.snapshot()), grid, True))
    if seconds is None:
        assert observe(window.snapshot()).left_out.counts == observe(log).left_out.counts
    for limits in (Limits(600.0, "none"), NO_LIMITS, Limits()):
        live = window.aggregate("sums", lambda: LiveSums(grid, True))
        before = LiveDataset.of(hand.feed).with_limits(limits)
        after = LiveDataset.of(hand.feed, before, needs_fixes=False)
        assert after.limits == limits and (after.left_out.gaps == 0) == (limits == NO_LIMITS)
        assert live.sums().same_as(CpuBackend().sum_flows(after.tracks, grid, True))


def test_a_feed_with_no_times_is_left_whole():
    hand = Hand()
    for n in range(40):
        hand.give(json.dumps({"id": "a", "x": n, "y": 9000 * (n == 20)}) + "\n")
    assert observed(hand.window.snapshot()).bounds.y1 == 9000


def test_speeds_and_queries_know_nothing_of_wild_fixes(log):
    shown = prepared(log, grid=64).subset.shown
    passes = list_passes(shown, Grid.over(shown.tracks.extent, 64))
    assert 5 < np.divide(*lengths_and_seconds(shown.tracks, passes.places)).max() < 20
    wild = observe(log).wild[0]
    x, y = log.frame.from_fixed(log.x[wild], log.y[wild])
    joined, query = gpuflow.read("log.csv", **NO_LIMITS._asdict()), f"near:50:{x},{y}"
    assert [prepared(each, select=query).counts[0] for each in (log, joined)] == [0, 1]


def test_a_car_parked_on_a_border_is_there_all_night_and_crosses_once():
    seconds, random = np.arange(0, 30_000.0, 10), np.random.default_rng(0)
    x = np.interp(seconds, [0, 600, 29_400, 30_000], [-6000, 0, 0, 6000]) + random.normal(0, 5, 3000)
    x[30] = 50_000
    tracks = gpuflow.Tracks.from_arrays(x, random.normal(0, 5, 3000), time=seconds)
    regions = {"west": box(-7000, -99, 0, 99), "east": box(0, -99, 7000, 99)}
    visits = gpuflow.find_visits(tracks, regions)
    assert [visits.count(0, name) for name in regions] == [1, 1]
    content = prepared(tracks, at="1970-01-01T04:00")
    (head,) = content.player.at(content.scene.now, 10**6).heads
    assert np.hypot(*tracks.frame.from_fixed(head.real, head.imag)) < 5
    assert prepared(tracks, period="1970-01-01T03:00/1970-01-01T04:00").counts == (1, 360)
    assert gpuflow.find_visits(replace(tracks, limits=NO_LIMITS), regions).count(0, "east") > 500


def test_info_and_the_caption_say_what_was_left_out(log, capsys, caplog):
    found = observe(log).left_out
    lengths = [np.abs(np.diff(each.x + 1j * each.y)) for each in (log, observed(log))]
    as_read, seen = (
        np.delete(*pair).sum()
        for pair in zip(lengths, (log.offsets[1:-1] - 1, observed(log).line_offsets[1:-1] - 1), strict=True)
    )
    assert run(["info", "log.csv", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["left_out"] == pytest.approx(1 - seen / as_read, abs=0.005)
    assert (facts["gaps"]["count"], facts["wild_fixes"]["count"]) == (found.gaps, found.wild_fixes)
    assert run(["info", "log.csv"]) == 0 and f"left out  {facts['left_out']:.0%}" in capsys.readouterr().out
    for flags, is_said in (("", True), (NONE, False)):
        caplog.clear()
        (svg,) = written(f"render log.csv -o map.svg --size 900x600 --background none {flags}", "map.svg")
        assert (found.one_line() in svg.decode()) == ("Left out" in caplog.text) == is_said


def test_stored_files_of_both_versions_keep_their_meaning(tmp_path):
    samples = shutil.copytree(Path(__file__).with_name("samples"), tmp_path / "samples")

    def limits_of(view, **flags):
        return request_of([str(samples / view)], flags, {}).scene(lambda _: SIZE).dataset.limits

    assert limits_of("regions-v1.gpuflow") == NO_LIMITS
    assert limits_of("regions-v1.gpuflow", max_gap="auto") == ("auto", "none")
    assert limits_of("view-v2.gpuflow") == (300, "auto")
    old, new = samples / "converted-v1.parquet", samples / "converted-v2.parquet"
    assert [gpuflow.read(each).limits for each in (old, new)] == [("none", "auto"), (3600, "auto")]
    assert [len(gpuflow.read(new, **flags).breaks) for flags in ({}, {"max_gap": "none"})] == [1, 0]


@pytest.mark.parametrize("flag", ["--max-gap", "--max-speed"])
def test_a_wrong_limit_is_told_the_choices(flag, capsys):
    assert run(["info", "log.csv", flag, "off"]) == 2
    assert f"{flag} must be auto, none or a " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("pedestrians/eth/obsmat.txt", {"time": 1, "id": 2, "x": 3, "y": 5}),
        ("pedestrians/ucy/students001.txt", {"time": 1, "id": 2, "x": 3, "y": 4}),
        ("pedestrians/juelich", {}),
        ("vast2008/RFID_PATHWAY_DATA_v2.txt", {}),
        ("formats/csv/liverpool_bus_route14.csv", {}),
        ("formats/gpx/strava_bus.gpx", {}),
    ],
)
def test_clean_real_data_is_untouched(real_data, name, columns):
    tracks = gpuflow.read(real_data / name, **columns)
    assert observed(tracks) is tracks


def test_no_aircraft_is_drawn_between_its_flights_and_none_loses_a_step_in_one(real_data):
    tracks = gpuflow.read(real_data / "flights/switzerland.json.gz")
    silences = np.setdiff1d(np.flatnonzero(np.diff(tracks.time) > 3600e6) + 1, tracks.offsets)
    view = observed(tracks)
    kept = np.setdiff1d(silences, view.breaks)
    assert np.isin(view.breaks, silences).all() and len(kept) < 0.02 * len(silences)
