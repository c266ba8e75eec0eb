"""However a text file was saved, it gives the same tracks or says what is wrong."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

import gpuflow
from gpuflow import GpuflowError

HEADER = "trip_id,time,lon,lat\n"
ROWS = (
    "Zoë,2024-03-04T10:00:00Z,-8.618643,41.141412\n"
    "Zoë,2024-03-04T10:00:15Z,-8.618499,41.141376\n"
    "007,2024-03-04T11:00:00Z,-8.620326,41.14251\n"
)
CLEAN = HEADER + ROWS
LINES = [("Zoë", [(-8.618643, 41.141412), (-8.618499, 41.141376)]), ("007", [(-8.620326, 41.14251)])]
TIMES = [1709546400_000000, 1709546415_000000, 1709550000_000000]


def quoted(text, separator):
    return "".join(separator.join(f'"{cell}"' for cell in row.split(",")) + "\n" for row in text.split())


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ë".encode(), b"\xeb", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN, ",").replace(".", ","),
    "runs of spaces": "  " + CLEAN.replace(",", " \t  ").replace("\n", " \r\n  "),
    "spaces inside times too": CLEAN.replace(",", " ").replace("T", " "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "space after comma": CLEAN.replace(",", ", "),
    "space before quote": quoted(CLEAN, ", "),
    "title": 'Fleet export, 5" screen\nRows:,3\n\n' + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# lon: east, lat: north\n" + HEADER + "# a, b, 1, 2\n# end of notes\n" + ROWS,
    "header in a comment": "# made today\n# " + CLEAN,
    "spaced header in a comment": "# trip_id time lon/deg lat/deg\n" + ROWS.replace(",", "\t"),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "separator after each row": HEADER + ROWS.replace("\n", ",\n"),
    "separator after the header": HEADER.replace("\n", ",\n") + ROWS,
    "row numbers from R": HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.split(), 1)),
    "line break in a value": HEADER.replace("\n", ",note\n") + ROWS.replace("\n", ',"a,\nb"\n'),
    "typographic minus": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "hemispheres": CLEAN.replace(",-", ",").replace(",41", "° W,41"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_the_clean_file(form, read_text, lines):
    tracks = read_text(SAME[form])
    assert lines(tracks) == LINES
    assert tracks.time.tolist() == TIMES
    assert tracks.crs == "EPSG:4326"
    assert tracks.report.one_line() == ""


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (HEADER + "-,UTC,deg,deg\n" + ROWS, "unreadable position"),
        (CLEAN + HEADER, "unreadable position"),
        (CLEAN + "007,2024-03-04T12:00:00Z,#VALUE!,41\n", "unreadable position"),
        (CLEAN + "007,2024-03-04T12:00:00Z,NA,41\n", "no position"),
        (CLEAN + "007,2024-03-04T12:00:00Z,,\n", "no position"),
        (CLEAN + "007,2024-03-04T12:00:00Z,nan,inf\n", "no position"),
        (CLEAN + " ,2024-03-04T12:00:00Z,-8,41\n", "no id"),
        (CLEAN + "007,2024-03-04T12:00:00Z,-8,41,5\n", "wrong number of fields"),
        (CLEAN + "Total,,-25.9,83.4\n", "totals row"),
        (CLEAN + "007,2024-03-04T12:00:00Z,-8.6", "file cut short"),
        (CLEAN + '"007","2024-03-04T12:00:00Z","-8.6","4', "file cut short"),
    ],
)
def test_a_bad_row_is_dropped_and_counted(content, reason, read_text, lines):
    tracks = read_text(content)
    assert lines(tracks) == LINES
    assert tracks.time.tolist() == TIMES
    assert tracks.report.dropped == {reason: 1}


def test_a_cut_inside_the_last_number_is_noticed(read_text):
    whole = "x,y\n" + "".join(f"{n},41.{n:06}\n" for n in range(20))
    assert read_text(whole[:-1]).points == 20
    cut = read_text(whole[:-9])
    assert (cut.points, cut.report.dropped) == (19, {"file cut short": 1})


def test_a_cut_gzip_keeps_its_whole_rows(read_text, lines):
    points = [tuple(pair) for pair in np.random.default_rng(0).integers(10**5, size=(3000, 2)).tolist()]
    packed = gzip.compress(("x,y\n" + "".join(f"{x},{y}\n" for x, y in points)).encode())
    tracks = read_text(packed[: len(packed) // 2])
    assert 1000 < tracks.points < 2000
    assert lines(tracks)[0][1] == points[: tracks.points]
    assert tracks.report.dropped == {"file cut short": 1}


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,234.5", "2,000"], "\t", [1234.5, 2000]),
        (["1.234,5", "2.000"], "\t", [1234.5, 2000]),
        (["1 234,5", "7"], ";", [1234.5, 7]),
        (["1,234", "2,000"], ";", [1.234, 2]),
        (["1,234", "0,500"], "\t", [1.234, 0.5]),
        (["(2.5)", "3-"], ",", [-2.5, -3]),
    ],
)
def test_separators_in_numbers_are_settled_by_the_column(cells, separator, expected, read_text, lines):
    tracks = read_text(f"x{separator}y\n" + "".join(f"{cell}{separator}1\n" for cell in cells))
    assert [x for x, _ in lines(tracks)[0][1]] == expected


def test_positions_may_start_far_down_the_file(read_text):
    tracks = read_text("id,lon,lat\n" + "a,,\n" * 500 + "a,1.5,2.5\n" * 3)
    assert (tracks.points, tracks.report.dropped) == (3, {"no position": 500})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (HEADER, "header but no rows"),
        ("a,b,c\n", "header but no rows"),
        (HEADER + "a,1,,\n", "No row has a position in 'lon' and 'lat'"),
        ("hello\nworld\n", "No columns were found"),
        ("x\ty\n1,234\t1\n2,000\t2\n", "'1,234' could mark decimals or thousands"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "2 names but the rows have 4 fields"),
        ("lon,lat\neight,forty\n", "not numbers"),
        ('x,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "quote"),
        ('x,note,y\n0,a,0\n1,"open,2\n3,b,4\n', "quote"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "a picture, not a format that gpuflow reads"),
        (np.random.default_rng(0).bytes(500), "binary data, not a format that gpuflow reads"),
        (b"\x1f\x8b\x08\x00" + bytes(6) + b"\xff" * 50, "gzip file is damaged"),
        (b"PAR1" + bytes(50), "damaged or cut short"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_errors_name_the_file_and_the_cause(content, message, read_text):
    with pytest.raises(GpuflowError, match=rf"tracks\.csv: .*{message}"):
        read_text(content)


def test_empty_fields_at_the_end_of_a_row_may_be_left_off(read_text, lines):
    text = "id,x,y,speed,note\na,1,1,5,start\n\na,2,2\na,3,3,6,\n# remark\na,4,4,7\na,5,5,8,end,,\n"
    tracks = read_text(text)
    assert lines(tracks) == [("a", [(n, n) for n in range(1, 6)])]
    np.testing.assert_array_equal(tracks.columns["speed"].values, [5, np.nan, 6, 7, 8])
    assert (tracks.report.dropped, sum(tracks.report.repaired.values())) == ({}, 3)


@pytest.mark.parametrize(
    "text", ["t,x,y,v\n1:00,1,2,3\n1:01,1,2,3\n1,2,3\n", "t x y v\n0 1 2 3\n1 1 2 3\n2 2 3\n"]
)
def test_a_row_that_lost_a_field_further_up_is_not_shifted(text, read_text):
    tracks = read_text(text)
    assert (tracks.points, tracks.report.dropped) == (2, {"wrong number of fields": 1})


@pytest.mark.parametrize(
    ("encoding", "name", "header"),
    [
        ("cp1251", "Иван", "долгота,широта"),
        ("gbk", "京A12", "经度,纬度"),
        ("shift_jis", "ポート", "経度,緯度"),
    ],
)
def test_legacy_code_pages(encoding, name, header, read_text):
    assert read_text(f"id,{header}\n{name},1,2\n".encode(encoding)).ids.tolist() == [name]
    content = f"id,x,y\n{name},1,2\n".encode(encoding)
    assert "give --encoding" in read_text(content).report.notes[0]
    assert read_text(content, encoding=encoding).ids.tolist() == [name]


@pytest.mark.parametrize(
    ("encoding", "message"), [("ascii", "not ascii"), ("zip", "not a known"), ("?", "not a known")]
)
def test_a_wrong_encoding(encoding, message, read_text):
    with pytest.raises(GpuflowError, match=f"{message}.* `encoding`"):
        read_text(CLEAN, encoding=encoding)


def test_a_row_that_ends_in_half_a_value_is_not_mended(read_text):
    tracks = read_text("lon,lat,speed\n8.1234,41.1234,5\n8.1235,4\n8.1236,41.1236,5\n")
    assert (tracks.points, tracks.report.dropped) == (2, {"wrong number of fields": 1})


def test_a_gzip_bomb_is_refused_with_the_limit(read_text):
    with pytest.raises(GpuflowError, match="limit of 64 MB plus 200 times"):
        read_text(gzip.compress(bytes(1 << 22)) * 2000)


def test_reading_loads_no_heavy_library(write):
    paths = [
        write(SAME["decimal commas"].replace("2024-03-04T", "14/03/2024 ") + "a;;;\n"),
        write('TRIP_ID,TIMESTAMP,POLYLINE\n1,1372636858,"[[-8.6,41.1]]"\n2,,"[]"\n', "trips.csv"),
    ]
    script = (
        "import sys, gpuflow; tracks = gpuflow.read(sys.argv[1:], tz='Europe/Lisbon');"
        "print(tracks.points, *{'pandas', 'numba', 'pyproj', 'scipy'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("4\n", "")
    assert gpuflow.read(paths).points == 4
