"""Decoding, and following files and pipes."""

import json
import os
from contextlib import closing

import numpy as np
import pytest

import gpuflow
from gpuflow.cli import main
from gpuflow.datasets.live import feed as feeds
from gpuflow.datasets.live import file_source, sources
from gpuflow.datasets.live.feed import Feed
from gpuflow.datasets.live.file_source import FileSource
from gpuflow.datasets.live.sources import PipeSource
from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig
from gpuflow.io.options import ReadOptions
from tests.datasets.live.feeding import Hand, append, csv_lines, fixes_of, json_lines, records, until

ROWS = records(0, 6)
FORMS = {
    "csv": csv_lines(ROWS, header=True),
    "json": json_lines(ROWS),
    "titled": "\ufeffFleet log\r\n" + csv_lines(ROWS, True).translate({44: ";", 46: ",", 10: "\r\n"}),
    "nested": json_lines(
        {"Vehicle": r["id"], "ts": r["time"] * 1000, "position": {"lng": r["lon"], "lat": r["lat"]}}
        for r in ROWS
    ),
}


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "whole.csv").write_text(FORMS["csv"])
    yield fixes_of(gpuflow.read(tmp_path / "whole.csv"))


@pytest.mark.parametrize("size", [1, 7, 100])
@pytest.mark.parametrize("form", FORMS)
def test_any_batches_give_the_fixes_of_the_file(form, size, expected):
    hand, lines = Hand(), FORMS[form].splitlines(keepends=True)
    for first in range(0, len(lines), size):
        hand.give("".join(lines[first : first + size]))
    assert fixes_of(hand.window.snapshot()) == expected and not hand.window.report.dropped


@pytest.mark.parametrize("form", ["csv", "json"])
def test_malformed_lines_are_counted_and_spoil_nothing_else(form, expected):
    bad = [
        b"\xff\xfe\x00garbage",
        b'{"id": "v1", "lon"',
        b"[" * 5000,
        b'{"a":' * 200 + b"1" + b"}" * 200,
        b"17",
    ]
    bad += [
        b'{"id": "v1", "lon": "east", "lat": true}',
        b"v1,soon,east,north,bus",
        b'v1,"open',
        b"v9,1767225600,0,0,bus",
    ]
    hand, lines = Hand(), FORMS[form].encode().splitlines()
    hand.give(b"\n".join(lines[:12]) + b"\n")
    for line, good in zip(bad, lines[12:], strict=False):
        hand.give(line + b"\n")
        hand.give(line + b"\n" + good + b"\n" + line + b"\n")
    hand.give(b"\n".join(lines[12 + len(bad) :]) + b"\n")
    assert fixes_of(hand.window.snapshot()) == expected
    assert hand.window.report.dropped.total() == 3 * len(bad) and not hand.feed.status().problem


def test_a_feed_that_cannot_be_read_says_why():
    hand = Hand()
    hand.give('{"id": 1, "east": 3, "north": 4}\n')
    assert "--x" in hand.feed.status().problem
    hand = Hand(ReadOptions(x="east", y="north"))
    hand.give('{"id": 1, "east": 3, "north": 4}\n{"id": "1", "east": 5, "north": 4}\n')
    assert hand.window.counts == (1, 2)


def test_the_order_of_day_and_month_is_remembered():
    hand = Hand()
    hand.give("id,time,x,y\n1,31/03/2026 23:59:59,0,0\n")
    hand.give("1,01/04/2026 00:00:01,1,1\n")
    assert np.diff(hand.window.snapshot().time).tolist() == [2_000_000]


def test_lines_break_at_segments_and_at_the_edge_of_the_map_but_not_at_the_date_line():
    hand = Hand()
    hand.give("id,time,lon,lat,track_segment\n")
    for second, (lon, segment) in enumerate([(179, 0), (-179, 0), (-178, 1), (-1, 1), (1, 1)]):
        hand.give(f"a,{second},{lon},40,{segment}\n")
    assert hand.window.snapshot().breaks.tolist() == [2, 4]


@pytest.fixture
def follow(monkeypatch):
    monkeypatch.setattr(file_source, "SCAN_SECONDS", 0)
    monkeypatch.setattr(file_source, "MAX_SCAN_FRACTION", 1e9)
    window, opened = SlidingWindow(SlidingWindowConfig()), []

    def start(path):
        opened.append(Feed([FileSource([str(path)])], window, ReadOptions()))
        return opened[0], window

    yield start
    opened[0].close()


def test_a_log_is_followed_through_half_lines_and_both_kinds_of_rotation(tmp_path, follow):
    log, (feed, window) = tmp_path / "log.csv", follow(tmp_path / "log.csv")

    def holds(seconds):
        feed.step()
        return window.counts == (5, 5 * seconds)

    assert not holds(0) and "nothing at" in feed.status().problem
    text = csv_lines(records(0, 3), header=True)
    append(log, text[:-12])
    assert not holds(3) and window.counts[1] == 14
    append(log, text[-12:])
    assert holds(3)
    append(log, csv_lines(records(3, 4)))
    log.rename(tmp_path / "log.csv.1")
    append(log, json_lines(records(5, 6)))
    assert holds(5)
    append(tmp_path / "log.csv.1", csv_lines(records(4, 5)))
    append(log, '{"id": "v0", "ti')
    assert holds(6)
    log.write_text(csv_lines(records(6, 30), header=True))  # emptied, and already longer than before
    assert holds(30)
    assert window.report.dropped == {"half-written line": 1}
    (tmp_path / "all.csv").write_text(csv_lines(records(0, 30), header=True))
    assert fixes_of(window.snapshot()) == fixes_of(gpuflow.read(tmp_path / "all.csv"))


def test_a_folder_is_followed_with_few_files_open(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(file_source, "MAX_OPEN_FILES", 2)
    feed, window = follow(tmp_path)
    (tmp_path / "day").mkdir()
    (tmp_path / "notes.md").write_text("id,x,y\n1,2,3\n")
    for rows, header in ((records(0, 2), True), (records(2, 4), False)):
        for k in range(5):
            append(tmp_path / "day" / f"{k}.csv", csv_lines(rows[k::5], header))
        until(lambda: window.counts[1] == 20 - 10 * header, feed.step)  # noqa: B023
    (tmp_path / "day" / "0.csv").rename(tmp_path / "day" / "renamed.csv")
    feed.step()
    assert window.counts == (5, 20) and not window.report.dropped


def test_only_the_latest_files_of_a_folder_keep_their_samples(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(feeds, "MAX_SAMPLED_STREAMS", 2)
    for k in range(5):
        (tmp_path / f"{k}.csv").write_text(csv_lines(records(0, 30)[k::5], header=True))
    feed, window = follow(tmp_path)
    until(lambda: window.counts == (5, 150), feed.step)
    choosers = [log.stream.decoder._chooser for log in feed.sources[0]._logs.values()]
    assert [len(sample.records) for each in choosers for sample in each._samples.values()] == [10] * 3 + [
        30
    ] * 2


def test_a_flooded_pipe_is_bounded_says_so_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(sources, "QUEUE_BYTES", 20_000)
    monkeypatch.setattr(sources, "BATCH_BYTES", 2_000)
    monkeypatch.setattr(sources, "READ_BYTES", 5_000)
    monkeypatch.setattr(sources, "MAX_LINE_BYTES", 500)
    monkeypatch.setattr(feeds, "BEHIND_SECONDS", 0)
    (reader, writer), window = os.pipe(), SlidingWindow(SlidingWindowConfig())
    os.write(
        writer,
        (csv_lines(records(0, 100), True) + "x" * 9000 + "\n" + csv_lines(records(100, 150)))[:-1].encode(),
    )
    os.close(writer)
    with closing(Feed([pipe := PipeSource(reader)], window, ReadOptions())) as feed:
        until(lambda: pipe._queue.size >= 20_000)
        feed.step()
        assert feed.status().behind > 0 and pipe._queue.size <= 25_000
        until(lambda: feed.has_ended, feed.step)
    os.close(reader)
    assert not feed.status().behind and window.counts == (5, 750) and window.report.dropped.total() == 1


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_replay_comes_back_as_the_same_tracks(name, tmp_path, follow):
    rows = [
        row | {"id": {"v0": "007", "v1": "7", "v2": "=1+1", "v3": 'a"b'}.get(row["id"], "é")}
        for row in records(0, 9)
    ]
    (tmp_path / "in.json").write_text(json.dumps(rows[::-1]))
    words = ["replay", str(tmp_path / "in.json"), "--speed", "400", "--to", str(tmp_path / name)]
    assert main.run(words) == 0 and main.run(words) == 2
    feed, window = follow(tmp_path / name)
    feed.step()
    assert fixes_of(window.snapshot()) == fixes_of(gpuflow.read(tmp_path / "in.json"))
    assert not window.report.repaired and set(window.snapshot().columns["kind"].labels) == {"bus", "tram"}


def test_a_replay_keeps_its_pace_and_loops_forward(monkeypatch):
    from gpuflow.datasets.live import replay

    clock = [0.0]
    monkeypatch.setattr(replay.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(replay.time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    batches = replay.Replay(gpuflow.Tracks.from_arrays([0, 1, 2], [0, 0, 0], time=[100, 120, 160])).batches(
        10, True
    )
    seen = [(int(next(batches)["time"].values[0].astype(int)) // 10**6, round(clock[0], 2)) for _ in range(5)]
    assert seen == [(100, 0), (120, 2), (160, 6), (161, 6.1), (181, 8.1)]
