"""A long file is parsed in blocks. Where they are cut must make no difference."""

import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest

from gpuflow.io import arrow, text_encoding
from gpuflow.io.text import column_builders, csv_blocks
from gpuflow.model import parallel
from gpuflow.model.assembly import order

START = 1_709_546_400
NOTES = ["", "plain", "a,b", 'say "hi"', "two\nlines", "Zoë 北京"]


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(csv_blocks, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(text_encoding, "_BYTES_PER_CHUNK", 1001)
    monkeypatch.setattr(arrow, "_ROWS_PER_CAST", 50)
    monkeypatch.setattr(order, "_FIXES_PER_SORT", 40)
    monkeypatch.setattr(parallel, "_ROWS_PER_TASK", 70)


def fleet(seed, count=500):
    random = np.random.default_rng(seed)
    names = [f"{'bus-' * (n % 5)}{n:03}" for n in range(40)]
    draws = random.integers((40, 300, 999, 999, len(NOTES)), size=(count, 5)).tolist()
    return [[names[who], START + when, x, y, NOTES[note]] for who, when, x, y, note in draws]


def as_text(rows, ending="\n"):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=ending)
    writer.writerow(["id", "time", "x", "y", "note"])
    for who, when, *rest in rows:
        writer.writerow(
            [who, datetime.fromtimestamp(when, UTC).isoformat() if isinstance(when, int) else when, *rest]
        )
    return text.getvalue()


def in_order(rows):
    first_seen = list(dict.fromkeys(row[0] for row in rows))
    return sorted(rows, key=lambda row: (first_seen.index(row[0]), row[1]))


def as_rows(tracks):
    note = tracks.columns["note"]
    columns = np.repeat(tracks.ids, np.diff(tracks.offsets)), tracks.time // 10**6
    columns += (*tracks.frame.from_fixed(tracks.x, tracks.y), np.append(note.labels, "")[note.values])
    return [list(row) for row in zip(*(each.tolist() for each in columns), strict=True)]


@pytest.mark.parametrize(("seed", "ending"), [(0, "\n"), (1, "\r\n"), (2, "\n")])
def test_agrees_with_the_csv_module(seed, ending, read_text):
    rows = fleet(seed)
    tracks = read_text(as_text(rows, ending))
    assert as_rows(tracks) == in_order(rows)
    assert not tracks.report.dropped
    assert tracks.report.notes == tracks.report.warnings, "only that random positions leap about"


@pytest.mark.parametrize(
    ("row", "dropped"),
    [
        (["id", "time", "x", "y", "note"], {"unreadable position": 1}),
        (["001", START, "#VALUE!", 1, ""], {"unreadable position": 1}),
        (["001", START, "NA", 1, ""], {"no position": 1}),
        (["", START, 1, 1, ""], {"no id": 1}),
        (["001", START, 1, 1, "", "more"], {"wrong number of fields": 1}),
    ],
)
def test_a_late_bad_row_spoils_only_itself(row, dropped, read_text):
    rows = fleet(3)
    tracks = read_text(as_text([*rows[:450], row, *rows[450:]]))
    assert (as_rows(tracks), tracks.report.dropped) == (in_order(rows), dropped)


def test_a_late_time_in_another_form(read_text):
    rows = fleet(4)
    tracks = read_text(as_text([*rows, ["001", "4 March 2024 11:00 CET", 1, 1, ""]]))
    assert as_rows(tracks) == in_order([*rows, ["001", START, 1, 1, ""]])


def test_a_late_missing_time(read_text):
    tracks = read_text(as_text([*fleet(5), ["last", "", 1, 1, ""]]))
    assert np.flatnonzero(np.isnat(tracks.time.view("M8[us]"))).tolist() == [500]


@pytest.mark.parametrize("slot_bits", [3, 8, 22])
def test_ids_are_exact_however_they_collide(slot_bits, read_text, monkeypatch):
    monkeypatch.setattr(column_builders, "SLOT_BITS", slot_bits)
    stems = ["", "a" * 7, "a" * 15, "b" * 39, "b" * 40, "北京" * 20]
    names = [stem + end for stem in stems for end in ("1", "2", "01", "1\x001", "é")] + [""]
    chosen = [names[n] for n in np.random.default_rng(0).integers(len(names), size=900)] + ["7"] * 900
    tracks = read_text("id,x,y\n" + "".join(f"{name},{row},0\n" for row, name in enumerate(chosen)))
    rows = tracks.frame.from_fixed(tracks.x, tracks.y)[0].astype(int).tolist()
    assert tracks.ids.tolist() == list(filter(None, dict.fromkeys(chosen)))
    assert np.repeat(tracks.ids, np.diff(tracks.offsets)).tolist() == [chosen[row] for row in rows]
    assert tracks.report.dropped == {"no id": chosen.count("")}


def test_stray_quotes(read_text):
    rows = "".join(f'{n},1,{n}" screen\n' if n % 97 == 5 else f"{n},1,-\n" for n in range(1500))
    tracks = read_text("x,y,note\n" + rows)
    assert tracks.frame.from_fixed(tracks.x, tracks.y)[0].tolist() == list(range(1500))


def test_progress_rises_to_one_and_can_cancel(read_text):
    shares = []
    read_text(as_text([*fleet(6), ["001", START, "?!", 1, ""]]), progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 10

    def cancel(share):
        shares.append(share)
        if share > 0.2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        read_text(as_text(fleet(6)), progress=cancel)
    assert shares[-1] < 0.3
