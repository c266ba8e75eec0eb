"""The columns that are kept for colouring and filtering."""

import pickle
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpuflow
from gpuflow.model.column import take_columns


def values(column):
    """With None where there is none."""
    if column.labels is not None:
        return [*np.append(column.labels, None)[column.values]]
    return [None if value != value else value for value in column.values.tolist()]


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1|-2", [1, -2]),
        ("1.5||NA| 2e3", [1.5, None, None, 2000]),
        ("1\N{NO-BREAK SPACE}250,5|\N{MINUS SIGN}2", [1250.5, -2]),
        ("1,5|2", [1.5, 2]),
        ("1372636858620000589|1372636858620000590", [1372636858620000589, 1372636858620000590]),
        ("1372636858620000589|", ["1372636858620000589", None]),
        ("007|7", ["007", "7"]),
        ("14|14E", ["14", "14E"]),
        ("0x1F|2", ["0x1F", "2"]),
        ("40e999|3", ["40e999", "3"]),
        (" | ", [None, None]),
        ("NA|NA", ["NA", "NA"]),
        ("BOX413  |BOX413|", ["BOX413", "BOX413", None]),
    ],
)
def test_numbers_are_numbers_and_the_rest_are_labels(cells, expected, repeats, read_text):
    tracks = read_text("x;y;other\n" + "".join(f"1;2;{cell}\n" for cell in cells.split("|") * repeats))
    assert values(tracks.columns["other"]) == expected * repeats


def test_columns_follow_their_fixes_through_cleaning(read_text):
    tracks = read_text(
        "id,t,lon,lat,speed\n-,s,deg,deg,km/h\nb,2,8,41,1\na,1,8,41,2\nb,3,181,91,3\nb,1,8,41,4\n"
        ",1,8,41,5\na,2,0,0,6\na,0,8,41,7\n"
    )
    assert {name: values(column) for name, column in tracks.columns.items()} == {"speed": [4, 1, 7, 2]}


def test_which_columns_are_kept(read_text):
    tracks = read_text(",vehicle,trip,x,y,v,v,empty\n0,a,1,1,2,3,4,\n1,b,1,1,2,5,6,\n")
    assert list(tracks.columns) == ["column 1", "vehicle", "trip", "v", "v (7)"]
    assert values(tracks.columns["v (7)"]) == [4, 6]


def test_a_polyline_repeats_the_columns_of_its_row(read_text):
    tracks = read_text('TRIP_ID,CALL,POLYLINE\n1,A,"[[1,2],[3,4]]"\n2,B,"[]"\n3,C,"[[5,6]]"\n')
    assert values(tracks.columns["CALL"]) == ["A", "A", "C"]


def test_files_with_different_columns(write):
    first = write("id,t,x,y,route,speed\na,2,1,1,14,5\n", "1.csv")
    second = write("id,t,x,y,route,mode\na,1,1,1,14E,bus\na,3,1,1,14,\n", "2.csv")
    assert {name: values(column) for name, column in gpuflow.read([first, second]).columns.items()} == {
        "route": ["14E", "14", "14"],
        "speed": [None, 5, None],
        "mode": ["bus", None, None],
        "source": ["2", "1", "2"],
    }


def test_typed_columns():
    given = {
        "count": (pa.array([3, None], pa.int8()), [3, None]),
        "long": (pa.array([2**60 + 1, None]), [str(2**60 + 1), None]),
        "flag": (pa.array([True, False]), ["true", "false"]),
        "kind": (pa.array(["b", None]).dictionary_encode(), ["b", None]),
        "due": (pa.array([datetime(2024, 3, 4, 10, tzinfo=UTC), None]), ["2024-03-04T10:00:00Z", None]),
        "born": (pa.array([date(2024, 3, 4), None]), ["2024-03-04", None]),
        "late": (pa.array([timedelta(minutes=1), None]), [60, None]),
    }
    table = pa.table(
        {"x": [1, 2], "y": [1, 2], "tags": [[1], [2]]} | {n: pair[0] for n, pair in given.items()}
    )
    tracks = gpuflow.read(table)
    assert {name: values(each) for name, each in tracks.columns.items()} == {
        n: p[1] for n, p in given.items()
    }
    assert "not kept: 'tags'" in " ".join(tracks.report.notes)


def test_columns_do_not_change_with_their_source():
    frame = pd.DataFrame({"x": [1, 2], "y": [1, 2], "speed": [3.0, 4.0]})
    tracks = gpuflow.read(frame)
    frame.loc[0, "speed"] = 9
    assert values(pickle.loads(pickle.dumps(tracks)).columns["speed"]) == [3, 4]


def test_a_part_of_the_labels_stays_labels(read_text):
    columns = read_text("x,y,route\n1,1,14E\n1,1,14\n").columns
    assert values(take_columns(columns, np.array([1]))["route"]) == ["14"]
