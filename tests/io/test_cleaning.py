import pytest

from gpuflow import GpuflowError


def degrees(**tracks):
    return "track,lon,lat\n" + "".join(f"{name},{x},{y}\n" for name, line in tracks.items() for x, y in line)


def test_ais_stand_ins_are_dropped(read_text, lines):
    tracks = read_text(degrees(a=[(10, 57), (181, 91), (181, 57), (10, 91), (11, 57)]))
    assert lines(tracks) == [("a", [(10, 57), (11, 57)])]
    assert tracks.report.dropped == {"no position (181, 91)": 3}


def test_181_is_a_longitude_among_others_up_to_360(read_text):
    tracks = read_text(degrees(a=[(179, 5), (181, 5), (181, 91), (183, 6)]))
    assert tracks.points == 3
    assert tracks.bounds == pytest.approx((179, 5, 183, 6))


def test_null_island_is_dropped_only_from_tracks_far_from_it(read_text, lines):
    ship = [(-0.5, 0.1), (0, 0), (0.5, -0.1)]
    tracks = read_text(degrees(car=[(0, 0), (8, 41), (0.0001, -0.0002), (0, 51)], ship=ship))
    assert lines(tracks) == [("car", [(8, 41), (0, 51)]), ("ship", ship)]
    assert tracks.report.dropped == {"no position (0, 0)": 2}


def test_a_track_that_never_got_a_position_is_dropped(read_text):
    assert read_text(degrees(dead=[(0, 0), (0, 0)], car=[(8, 41)])).ids.tolist() == ["car"]
    assert read_text(degrees(buoy=[(0, 0), (0, 0)])).points == 2


def test_planar_data_has_no_stand_ins(read_text):
    assert read_text("x,y\n0,0\n181,91\n500,500\n").points == 3


def test_no_data_values_are_dropped_however_many(read_text):
    tracks = read_text(degrees(a=[(8, 41), *[(-999, -999)] * 5, (9, 42)]))
    assert (tracks.points, tracks.report.dropped) == (2, {"off the Earth": 5})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ([(39.9, 116.3), (39.8, 116.4)], "swapped"),
        ([(38, -80 - step / 100) for step in range(1010)], "swapped"),
        ([(530000, 180000), (530010, 180010)], "`crs`.* `planar`"),
        ([(step * 7, step * 5) for step in range(1, 30)], "`crs`.* `planar`"),
        ([(181, 91)], r"No fix is left.*181, 91"),
    ],
)
def test_columns_that_are_not_longitude_and_latitude(line, message, read_text):
    with pytest.raises(GpuflowError, match=rf"tracks\.csv: .*{message}"):
        read_text(degrees(a=line))
