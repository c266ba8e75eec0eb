"""The layouts in which real tables write positions, times, order and validity."""

import numpy as np
import pyarrow as pa
import pytest

import gpuflow
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.errors import GpuflowError


def instants(tracks):
    return np.datetime_as_string(tracks.time.astype("datetime64[us]"), "s").tolist()


def first_place(tracks):
    return pytest.approx(tracks.bounds[:2], abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "LATITUDE,N/S,LONGITUDE,E/W\n33.51,S,70.755,W",
        "lat,lon,lat_dir,lon_dir\n33.51,70.755,s,w",
        "a,lat,b,lon,c\n1,33.51,South,70.755,West",
        "lat,N/S,lon,E/W\n-33.51,S,-70.755,W",
        "lat,ns,lon,ew\n3330.6000,S,07045.3000,W",
        "Latitude N/S,Longitude E/W\n3330.6000S,07045.3000W",
        "lat,lon\nS33.51,W070.755",
        "lat;lon\n33,51 S;70,755 W",
        "lat\tlon\n33°30'36\"S\t70°45'18\"W",
        "lat,lon\nS 33° 30.6',W 70° 45.3'",
        "latitudeE7,longitudeE7\n-335100000,-707550000",
        "lat_e6,lng_e6\n-33510000,-70755000",
        "position_lat,position_long\n-399789872,-844140031",
        "Breite;Länge\n-33,51;-70,755",
        "VP.lat,VP.long,VP.spd\n-33.51,-70.755,3",
        "lonVelocity,latVelocity,ego_lon,ego_lat\n1,2,-70.755,-33.51",
        "dest_lon,dest_lat,bus_lon,bus_lat\n1,2,-70.755,-33.51",
        'latlng,n\n"(-33.51, -70.755)",1',
        "lon_lat,n\n-70.755 -33.51,1",
        'position,n\n"33.51S, 70.755W",1',
        '[{"location": {"type": "Point", "coordinates": [-70.755, -33.51]}}, {"n": 1}]',
    ],
)
def test_ways_to_write_a_position(text, read_text):
    tracks = read_text(text + "\n")
    assert (first_place(tracks), tracks.crs) == ((-70.755, -33.51), "EPSG:4326")
    again = read_text(text + "\n", **tracks.report.columns)
    assert again.bounds == tracks.bounds


def test_scaled_degrees_whose_name_has_no_scale_are_asked_about(read_text):
    with pytest.raises(GpuflowError, match="scaled degrees"):
        read_text("lat,lon\n481000070,115000160\n")


def test_a_date_and_a_clock_are_joined_under_any_names(read_text):
    tracks = read_text("fecha,hora,x,y\n" + "".join(f"17/09/2024,08:05:{n:02},{n},2\n" for n in range(9)))
    assert instants(tracks)[::8] == ["2024-09-17T08:05:00", "2024-09-17T08:05:08"]


def test_a_wind_direction_beside_a_coordinate_is_no_hemisphere(read_text):
    assert first_place(read_text("lat,lon,wind_direction\n33.5,70.5,W\n")) == (70.5, 33.5)


@pytest.mark.parametrize("names", ["xCenter,yCenter", "vehicle_x,vehicle_y", "center_x,center_y"])
def test_planar_names_beside_velocities(names, read_text):
    tracks = read_text(f"xVelocity,yVelocity,lonVelocity,latVelocity,{names}\n1,2,3,4,50,60\n")
    assert (first_place(tracks), tracks.crs) == ((50, 60), None)


def test_the_order_in_one_cell_is_shown_or_asked_for(read_text):
    assert first_place(read_text('place,n\n"37.5,-122.5",1\n')) == (-122.5, 37.5)
    assert read_text('place,n\n"[530000.5, 180000.5]",1\n').crs is None
    north = "".join(f'"{10 + n / 100:.2f},20.50",0\n' for n in range(9))
    assert first_place(read_text("place,heading\n" + north)) == (20.5, 10)
    assert first_place(read_text("place,heading\n" + north.replace(",0\n", ",90\n"))) == (10, 20.5)
    with pytest.raises(GpuflowError, match=r'latitude is first, give `x="place:2"`'):
        read_text("place,n\n" + north)
    assert first_place(read_text("place,n\n" + north, x="place:2")) == (20.5, 10)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date,time", "20240917,80509"),
        ("date,time", "17092024,080509.00"),
        ("ddmmyy,hhmmss", "170924,080509"),
        ("date,time", "170924,080509 180924,080509"),
        ("date,time", "240917,080509 240918,080509"),
        ("date,time", "17.09.2024,8:5:9"),
        ("year,month,day,hour,minute,second", "2024,9,17,8,5,9"),
        ("LOCAL DATE,LOCAL TIME,UTC DATE,UTC TIME", "2024/09/16,22:05:09,2024/09/17,08:05:09"),
        ("Lcl Date,Lcl Time,UTCOfst", "2024-09-17,04:05:09,-04:00"),
        ("date,time,utc_offset", "2024-09-17,13:35:09,5.5"),
        ("local_time,tz_offset", "2024-09-17T10:05:09,120"),
        ("serverTime,deviceTime,fixTime", "2024-09-17T09:00:00Z,2024-09-17T08:06:00Z,2024-09-17T08:05:09Z"),
        ("received_at,device_time", "2024-09-17T09:00:00Z,2024-09-17T08:05:09Z"),
        ("timestamp,gps_time", "2024-09-17T09:00:00Z,2024-09-17T08:05:09Z"),
        ("timestamp,gps_time", "2024-09-17T08:05:09Z,1410595527"),
        ("received_at,settings.timestamp", "2024-09-17T08:05:09Z,1234567890"),
        ("arrival_time,update_time", "2024-09-17T11:00:00Z,2024-09-17T08:05:09Z"),
        ("fecha,time", "17/09/2024,08:05:09"),
        ("t,tst", "u,1726560309"),
        ("UTC_datetime,UTC_date,UTC_time", "2024-09-17T08:05:09,2024-09-17,08:05:09"),
        ("Date & Time [Local],Date & Time [GMT]", "2024-09-17T10:05:09,2024-09-17T08:05:09"),
        ("Frame_ID,Global_Time", "10,1726560309000"),
    ],
)
def test_ways_to_write_a_time(header, rows, read_text):
    text = f"{header},x,y\n" + "".join(f"{row},1,2\n" for row in rows.split())
    tracks = read_text(text)
    assert instants(tracks)[0] == "2024-09-17T08:05:09"
    assert instants(read_text(text, **tracks.report.columns)) == instants(tracks)


def test_six_digits_that_may_start_with_the_year_or_the_day_are_asked_about(read_text):
    text = "date,time,x,y\n170924,105940,1,2\n"
    with pytest.raises(GpuflowError, match="year first or the day first"):
        read_text(text)
    assert instants(read_text(text, time=":ymd")) == ["2017-09-24T10:59:40"]


@pytest.mark.parametrize(
    "text",
    [
        "time,lat,ns,lon,ew,date\n105940.00,4806.0,N,01131.0,E,170924\n",
        "INDEX,Tag,Date,Time,LATITUDE N/S,LONGITUDE E/W\n1,T,240917.0,105940,48.1N,011.5E\n",
    ],
)
def test_a_receivers_layout_settles_six_digits(text, read_text):
    assert instants(read_text(text)) == ["2024-09-17T10:59:40"]


def test_seconds_of_the_day_are_not_taken_for_packed_digits(read_text):
    tracks = read_text("date,time,x,y\n" + "".join(f"20240917,{36_000 + n},{n},2\n" for n in range(200)))
    assert set(np.diff(tracks.time)) == {10**6}


def test_a_sequence_orders_fixes_unless_it_starts_again(read_text, lines):
    assert lines(read_text("id,seq,x,y\na,10,3,0\na,1,1,0\na,02,2,0\n")) == [("a", [(1, 0), (2, 0), (3, 0)])]
    twice = read_text("id,seq,x,y\na,1,1,0\na,2,2,0\na,1,3,0\na,2,4,0\n")
    assert [x for x, _ in lines(twice)[0][1]] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("name", "good", "bad", "dropped"),
    [
        ("visible", "true", "false", 1),
        ("VALID", "SPS", "No fix", 1),
        ("valid", "1", "0", 1),
        ("status", "A", "V", 1),
        ("fix_quality", "2", "0", 1),
        ("algorithm-marked-outlier", "", "TRUE", 1),
        ("status", "O", "V", 0),
        ("status", "1", "0", 0),
    ],
)
def test_flagged_fixes_are_dropped_and_counted(name, good, bad, dropped, read_text):
    tracks = read_text(f"lon,lat,{name}\n8,50,{good}\n9,51,{bad}\n8,50.1,{good}\n")
    assert (tracks.points, tracks.report.dropped[f"marked invalid in {name!r}"]) == (3 - dropped, dropped)


def test_a_flag_on_every_fix_is_only_warned_about(read_text):
    tracks = read_text("lon,lat,valid\n8,50,false\n9,51,false\n")
    assert tracks.points == 2 and "marks every fix" in tracks.report.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "tpep_pickup_datetime,tpep_dropoff_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
        "starttime,stoptime,start station longitude,start station latitude,"
        "end station longitude,end station latitude",
        "departure_time,arrival_time,from_lon,from_lat,to_lon,to_lat",
    ],
)
def test_a_trip_in_each_row_is_one_observed_step(header, read_text, lines):
    rows = [f"7,2024-06-15 08:{n:02}:00,2024-06-15 11:{n:02}:00,8,{n + 9},9,{n + 10}\n" for n in range(30)]
    tracks = read_text(f"vehicle_id,{header}\n" + "".join(rows))
    assert lines(tracks) == [(n + 1, [(8, n + 9), (9, n + 10)]) for n in range(30)]
    assert instants(tracks)[:2] == ["2024-06-15T08:00:00", "2024-06-15T11:00:00"]
    assert tracks.columns["vehicle_id"].values.tolist() == [7] * 60 and not tracks.report.warnings
    assert not any(MemoryDataset(tracks).left_out.counts)
    assert instants(read_text(f"vehicle_id,{header}\n" + "".join(rows), **tracks.report.columns)) == instants(
        tracks
    )


def test_a_trip_that_ends_before_it_starts_keeps_its_direction(lines):
    ends = {"start_x": [1, 1, 1], "start_y": [0, 0, 0], "end_x": [2, 2, None], "end_y": [0, 0, 0]}
    times = {"start_time": [1_700_000_100] * 3, "end_time": [1_700_000_200, 1_700_000_000, 1_700_000_200]}
    assert [line for _, line in lines(gpuflow.read(pa.table(ends | times)))] == [[(1, 0), (2, 0)]] * 2 + [
        [(1, 0)]
    ]
