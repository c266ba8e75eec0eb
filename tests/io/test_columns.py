import pytest

from gpuflow import GpuflowError


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("MMSI,BaseDateTime,Lng,LAT", "EPSG:4326"),
        ("individual-local-identifier,timestamp,location-long,location-lat", "EPSG:4326"),
        ("Trip ID,Time (s),Longitude (°E),lat_deg", "EPSG:4326"),
        ("courierId,t,gpsLon,gpsLat", "EPSG:4326"),
        ("name,time,smoothed_lon,smoothed_lat", "EPSG:4326"),
        ("Person,Time,xcor,ycor", None),
        ("id,frame,pos_x [m],pos_y [m]", None),
    ],
)
def test_headers_in_any_spelling(header, crs, read_text, lines):
    tracks = read_text(header + "\na,2,3,4\na,1,5,6\n")
    assert tracks.report.columns == dict(zip(("id", "time", "x", "y"), header.split(","), strict=True))
    assert (lines(tracks), tracks.crs) == ([("a", [(5, 6), (3, 4)])], crs)


def test_flags_choose_the_kind_of_coordinates(read_text, lines):
    both = "x,y,lon,lat\n530000,180000,1,2\n"
    assert lines(read_text(both))[0][1] == [(1, 2)]
    assert lines(read_text(both, planar=True))[0][1] == [(530000, 180000)]
    # On the British grid this is central London.
    assert read_text(both, crs="EPSG:27700").bounds[:2] == pytest.approx((-0.128, 51.504), abs=0.002)
    assert read_text("x,y\n1,2\n", crs=4326).crs == "EPSG:4326"
    assert read_text("lon,lat\n500,600\n", planar=True).crs is None


def test_columns_by_name_or_number(read_text, lines):
    text = "Title\nwho,when,a,b\np,2,1,2\np,1,3,4\n"
    expected = [("p", [(4, 3), (2, 1)])]
    assert lines(read_text(text, id="WHO", time="when", x="b", y="a")) == expected
    assert lines(read_text(text, id="1", time=2, x="4", y="3")) == expected
    assert lines(read_text(text, id="none", time="none", x="a", y="b")) == [("tracks", [(1, 2), (3, 4)])]


def test_no_header_with_numbered_columns(read_text, lines):
    text = (
        "  3.0e+01  1.0e+00  8.5e+00  0.0e+00  3.5e+00\r\n  1.5e+01  1.0e+00  9.0e+00  0.0e+00  4.0e+00\r\n"
    )
    tracks = read_text(text, id="2", time="1", x="3", y="5", fps=15)
    assert lines(tracks) == [("1.0e+00", [(9, 4), (8.5, 3.5)])]
    assert tracks.time.tolist() == [1_000_000, 2_000_000]


def test_no_header_is_read_only_if_latitude_can_be_told(read_text, lines):
    tracks = read_text("1,2008-02-02 15:36:08,39.92123,116.51172\n")
    assert (lines(tracks), tracks.crs) == ([("1", [(116.51172, 39.92123)])], "EPSG:4326")
    with pytest.raises(GpuflowError, match=r"3: -2\.9, 4: 53\.4\. Give .* with `id`, `time`, `x` and `y`"):
        read_text("1,2008-02-02 15:36:08,-2.9,53.4\n")


def test_known_layouts_with_no_header(read_text, lines):
    tracks = read_text("7,2026-01-26 15:55:12,-2.91799,53.447185\n")
    assert (lines(tracks), tracks.crs) == ([("7", [(-2.91799, 53.447185)])], "EPSG:4326")
    assert "as in T-Drive: id, time, lon, lat" in tracks.report.notes[0]
    tracks = read_text("53.4616 -2.8947 1 1769443669\n53.46003 -2.8943 0 1769443637\n")
    assert lines(tracks) == [("tracks", [(-2.8943, 53.46003), (-2.8947, 53.4616)])]
    assert tracks.columns["occupied"].values.tolist() == [0, 1]


@pytest.mark.parametrize("frames_apart", [6, 10])
def test_eth_layout_has_a_fix_every_two_fifths_of_a_second(frames_apart, read_text, lines):
    rows = [(0, 12, 8.5, 0, 3.5, 1, 0, 2), (frames_apart, 12, 9, 0, 4, 1, 0, 2)]
    tracks = read_text("".join("".join(f"{cell:16.7e}" for cell in row) + "\r\n" for row in rows))
    assert (lines(tracks), tracks.crs) == ([(12, [(8.5, 3.5), (9, 4)])], None)
    assert tracks.time.tolist() == [0, 400_000]


def test_a_long_column_of_row_numbers_is_not_the_id(read_text):
    rows = "".join(f"{n},{n % 60_000},1,2\n" for n in range(120_000))
    assert len(read_text("id,vehicle,x,y\n" + rows)) == 60_000
    assert len(read_text("id,other,x,y\n" + rows)) == 1
    assert len(read_text("other,id,x,y\n" + rows)) == 60_000


@pytest.mark.parametrize(
    ("header", "rows", "ids"),
    [
        ("id,trip_id", "1,a 2,a 3,b 4,b", ["a", "b"]),
        ("id,vehicle_id", "1,a 2,a 3,b 4,b", ["a", "b"]),
        ("vehicle_id,trip_id", "v,a v,a v,b v,b", ["a", "b"]),
        ("vehicle_id,trip_id", "v,1 v,2 w,1 w,1", ["v/1", "v/2", "w/1"]),
        ("vehicle_id,trip_id", "v\0,a v,a v,b v,b", ["a", "b"]),
        ("id,vehicle", "1,car 1,car 2,car 2,car", ["1", "2"]),
        ("track_id,trip_id", "1,a 1,a 2,b", ["1", "2"]),
        ("trip_id,mmsi", ",5 ,5 ,6", ["5", "6"]),
        ("icao24,track", "a,10.5 a,11.25", ["a"]),
        ("id", "1 2 3 4", ["tracks"]),
        ("id", "a b c", ["a", "b", "c"]),
        ("id,time", "1,0 2,0 3,0", ["1", "2", "3"]),
    ],
)
def test_which_column_is_the_id(header, rows, ids, read_text):
    assert read_text(f"{header},x,y\n" + "".join(f"{row},1,2\n" for row in rows.split())).ids.tolist() == ids


def test_ids_stay_as_they_were_written(read_text):
    ids = ["007", "7", "7.0", "1372636858620000589", "1372636858620000590", "北京", "=1+1", "<b>", "#7", "NA"]
    assert read_text("track,x,y\n" + "".join(f"{each},1,2\n" for each in ids * 2)).ids.tolist() == ids


def test_ids_rounded_by_a_spreadsheet_are_pointed_out(read_text):
    assert "rounded" in " ".join(read_text("track,x,y\n1.37264E+18,1,2\n").report.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n", {}, "The columns are 'a', 'b'.* `x`"),
        ("x,y\n1,2\n", {"id": "who"}, "no column 'who'. The columns are 'x', 'y'.* `id`"),
        ("1,2\n3,4\n", {"x": "1", "y": "3"}, "no column '3'.* 1 to 2"),
        ("x,y\n1,2\n", {"x": "y"}, "both column 'y'"),
        ("raw_lon,raw_lat,map_lon,map_lat\n1,2,3,4\n", {}, "'raw_lon'.*'map_lon'.* `x`"),
        ("track,trip,x,y\na,1,1,2\na,2,1,2\n", {}, "'track'.*'trip'.* `id`"),
        ("sent_at,saved_at,x,y\n2024-01-01,2024-01-02,1,2\n", {}, "'sent_at'.*'saved_at'.* `time`"),
        ("x,y\n1,2\n", {"crs": 4326, "planar": True}, "contradict"),
        ("x,y\n1,2\n", {"fps": 0}, "`fps`"),
        ("x,y\n1,2\n", {"tz": "Mars/Olympus"}, "`tz`"),
        ("x,y\n1,2\n", {"crs": "nonsense"}, "`crs`"),
    ],
)
def test_errors_name_the_candidates_and_the_flag(text, options, message, read_text):
    with pytest.raises(GpuflowError, match=message):
        read_text(text, **options)
