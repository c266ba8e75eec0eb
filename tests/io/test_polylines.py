import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gpuflow

TEXT = """"TRIP_ID","TAXI_ID","TIMESTAMP","POLYLINE"
"7","1","1372636858","[[-8.61,41.14],[-8.62,41.15],[-8.63,41.16]]"
"8","1","1372636900","[]"
"7","2","1372630000","[ [-8.5, 41.0], [-8.4, 41.1] ]"
"""
LINES = [("7", [(-8.61, 41.14), (-8.62, 41.15), (-8.63, 41.16)]), ("7", [(-8.5, 41.0), (-8.4, 41.1)])]
SECONDS = [1372636858, 1372636873, 1372636888, 1372630000, 1372630015]


def test_each_row_is_a_trip_even_if_ids_repeat(read_text, lines):
    tracks = read_text(TEXT)
    assert (lines(tracks), tracks.crs) == (LINES, "EPSG:4326")
    assert (tracks.time / 1e6).tolist() == SECONDS
    assert tracks.report.dropped == {"empty polyline": 1}


@pytest.mark.parametrize("as_text", [True, False])
def test_polylines_in_parquet(as_text, tmp_path, lines):
    lists = [[list(point) for point in line] for _, line in LINES]
    polylines = [str(each) for each in lists] if as_text else lists
    table = pa.table({"TRIP_ID": ["7", "7"], "TIMESTAMP": SECONDS[::3], "POLYLINE": polylines})
    pq.write_table(table, tmp_path / "trips.parquet", row_group_size=1)
    tracks = gpuflow.read(tmp_path / "trips.parquet")
    assert (lines(tracks), (tracks.time / 1e6).tolist()) == (LINES, SECONDS)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ('"9","1","1372636900","[[1,2],[3,4,5],[6]]"\n', "unreadable polyline"),
        ('"9","1","1372636900","[[null,2]]"\n', "no position"),
        ('"9","1","1372636900","[[-8.6,41.1],[-8.', "file cut short"),
    ],
)
def test_a_bad_polyline_spoils_no_other(row, reason, read_text, lines):
    tracks = read_text(TEXT + row)
    assert lines(tracks) == LINES
    assert tracks.report.dropped == {"empty polyline": 1, reason: 1}


def test_trips_with_no_id_or_time(read_text):
    tracks = read_text('POLYLINE\n"[[1,2],[3,4]]"\n"[[5,6]]"\n')
    assert (tracks.ids.tolist(), tracks.offsets.tolist(), tracks.time) == ([1, 2], [0, 2, 3], None)
    tracks = read_text('id,time,POLYLINE\n,,"[[1,2],[3,4]]"\nb,5,"[[5,6]]"\n')
    assert tracks.ids.tolist() == ["", "b"]
    assert tracks.time.astype("datetime64[us]").astype(str).tolist()[:2] == ["NaT", "NaT"]


def test_a_very_long_trip(read_text):
    polyline = ",".join(f"[-8.{n:06},41.1]" for n in range(20_000))
    assert read_text(f'TRIP_ID,POLYLINE\n1,"[{polyline}]"\n2,"[[1,2]]"').offsets.tolist() == [
        0,
        20_000,
        20_001,
    ]


def test_encoded_polylines_are_refused(read_text):
    with pytest.raises(gpuflow.GpuflowError, match="not lists such as"):
        read_text("id,polyline\n1,_p~iF~ps\n")
