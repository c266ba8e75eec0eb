"""Workbooks and JSON records."""

import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.io.plain_table import read_plain_table
from tests.io.formats.samples import json_lines, sample, sheet_rows, xlsx_members, zipped


def test_every_sheet_with_positions_is_read(write):
    sheets = {"Notes": [["Made up"]], "Monday": sheet_rows(7), "Tuesday": sheet_rows("007")}
    path = write(zipped(xlsx_members(sheets)), "a.xlsx")
    tracks = gpuflow.read(path)
    assert (tracks.ids.tolist(), tracks.columns["Height"].values[-1]) == (["7", "007"], 15)
    assert "'Notes'" in " ".join(tracks.report.notes)
    assert gpuflow.read(path, table="Tuesday").ids.tolist() == ["007"]
    with pytest.raises(GpuflowError, match=r"no sheet 'Friday'.*'Monday'"):
        gpuflow.read(path, table="Friday")


@pytest.mark.parametrize("name", ["walk.xlsx", "walk.jsonl"])
def test_they_serve_as_plain_tables(name, write):
    table = read_plain_table(write(sample(name), name))
    assert table.numbers(table.find("height")).tolist() == [10, 11, 12, 13, 14, 15]


@pytest.mark.parametrize("last_id", [2**62 + 1, 2**64 + 1, "007", 0.5])
@pytest.mark.parametrize("rows", [2, 1500])
def test_json_ids_and_zones_are_exact_however_late_they_come(rows, last_id, write):
    row = {"id": 2**62, "time": "2024-01-01T01:00:00+01:00", "x": 1, "y": 2}
    tracks = gpuflow.read(write(json_lines([row] * rows + [row | {"id": last_id}])), tz="Asia/Tokyo")
    assert list(map(str, tracks.ids)) == [str(2**62), str(last_id)]
    assert set(tracks.time) == {1_704_067_200_000_000}


def test_nested_and_uneven_records(write, lines):
    rows = [
        {"id": "a", "position": {"lon": 1, "lat": 2.5}},
        {"id": "a"},
        7,
        {"id": "a", "position": {"lon": "3", "lat": 4}},
    ]
    tracks = gpuflow.read(write(json_lines(rows)))
    assert lines(tracks) == [("a", [(1, 2.5), (3, 4)])]
    assert tracks.report.dropped == {"no position": 1, "not a record": 1}


def test_pasted_json_with_a_comment(read_text):
    assert read_text(b"```json\n// A walk\n" + sample("list.json") + b"\n```\n").points == 6


def test_types_may_change_between_batches_of_records(write):
    rows = [{"x": 1, "y": 2}] * 2**14 + [{"x": 1.5, "y": 2, "late": "yes"}]
    tracks = gpuflow.read(write(json_lines(rows)))
    assert (tracks.bounds[2], tracks.columns["late"].values[-2:].tolist()) == (1.5, [-1, 0])


def test_a_new_name_in_every_record_is_limited(write):
    tracks = gpuflow.read(write(json_lines({f"n{n}": n, "x": n, "y": 0} for n in range(400))))
    assert (tracks.points, len(tracks.columns)) == (400, 254)
    assert "limit of 256" in " ".join(tracks.report.notes)


def test_a_damaged_line_is_dropped_but_a_damaged_list_is_refused(write, lines):
    rows = ['{"x": 1, "y": 2}', '{"x": 1, "y": ', '{"x": 3, "y": 4}']
    tracks = gpuflow.read(write("\n".join(rows)))
    assert (lines(tracks)[0][1], tracks.report.dropped) == ([(1, 2), (3, 4)], {"unreadable line": 1})
    with pytest.raises(GpuflowError, match="damaged or cut short at line 2"):
        gpuflow.read(write("[" + ",\n".join(rows) + "]"))
