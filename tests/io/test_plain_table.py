"""Tables that are not tracks, read and written."""

import csv

import numpy as np
import pyarrow as pa
import pytest

from gpuflow import GpuflowError
from gpuflow.io.plain_table import read_plain_table
from gpuflow.io.writers.csv_writer import write_csv
from gpuflow.model.column import Column
from gpuflow.model.fixes import NO_TIME

COUNTS = "Counts for March\nDetector ID;Start;Speed (km/h)\n007;14.03.2024 10:00;31,5\n7;;\n"


def test_columns_by_likely_names(write):
    table = read_plain_table(write(COUNTS.encode("utf-16")))
    assert (len(table), table.find("flow"), table.find("v", "speed")) == (2, None, "Speed (km/h)")
    assert table.ids(table.require("the detector", "detector_id")).tolist() == ["007", "7"]
    assert table.times("start", tz="Europe/Berlin").tolist() == [1710406800_000000, NO_TIME]
    np.testing.assert_array_equal(table.numbers("speed"), [31.5, np.nan])


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("time,rain,sky\n2024-03-15 00:00,,fog\n2024-03-15 01:00,2,rain\n", 2),
        ("time,rain,sky\n-,mm,\n2024-03-15 01:00,2,rain\n", 1),
        ("time,rain,sky\n,,fog\n2024-03-15 01:00,2,rain\n", 2),
        ("Log\ntime\train\tsky\n15 Mar 2024 01:00\tsome 2 mm\tfog\n", 1),
        ("time,rain,sky\n15 Mar 2024 01:00,none,fog\n15 Mar 2024 02:00,none,fog\n", 2),
    ],
)
def test_the_header_of_a_table_that_is_mostly_text(text, rows, write):
    table = read_plain_table(write(text))
    assert (table.names, len(table)) == (["time", "rain", "sky"], rows)


def test_ids_of_a_typed_table_are_text():
    table = read_plain_table(pa.table({"a": [2**62 + 1, None], "b": [3.0, float("nan")]}))
    assert (table.ids("a").tolist(), table.ids("b").tolist()) == ([str(2**62 + 1), ""], ["3", ""])


def test_errors_name_the_file(write):
    table = read_plain_table(write("a,b\n1,2\n3,many\n", "counts.csv"))
    with pytest.raises(GpuflowError, match=r"counts\.csv: No column holds the flow.* 'a', 'b'.* 'flow'"):
        table.require("the flow", "flow")
    with pytest.raises(GpuflowError, match=r"counts\.csv: Column 'b' holds 'many'"):
        table.numbers("b")


def test_written_cells(tmp_path):
    columns = {
        "track": Column(np.array([1, 0, -1]), np.array(["007", 'a,"b'], object)),
        "time": np.array(["2024-03-04T10:00:00.25", "NaT", "1970-01-01"], "datetime64[us]"),
        "=sum": np.array([0.1, np.nan, -3]),
        "note": np.array(["=1+1", None, "-5"], object),
    }
    write_csv(columns, tmp_path / "a.csv")
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        ["track", "time", "'=sum", "note"],
        ['a,"b', "2024-03-04T10:00:00.250Z", "0.1", "'=1+1"],
        ["007", "", "", ""],
        ["", "1970-01-01T00:00:00.000Z", "-3", "-5"],
    ]


def test_no_rows_leave_a_header(tmp_path):
    write_csv({"a": np.empty(0), "b": np.empty(0, object), "c": np.empty(0, "M8[us]")}, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "a,b,c\n"
