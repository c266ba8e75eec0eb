from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow import GpuflowError


@pytest.fixture
def times(read_text):
    """The times of one fix for each value, in the values' order, as UTC."""

    def times(values, name="time", **options):
        rows = "".join(f'a,{x},0,"{value}"\n' for x, value in enumerate(values))
        tracks = read_text(f"track,x,y,{name}\n{rows}", **options)
        return tracks.time[tracks.x.argsort()].view("datetime64[us]").tolist()

    return times


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-14T15:09:26Z",
        "2024-03-14 15:09:26",
        " 2024-03-14 15:09:26.000000000 ",
        "2024-03-14T20:39:26+05:30",
        "2024-03-14T10:09:26-0500",
        "2024-03-14 16:09:26 +01",
        "2024-03-14 15:09:26 UTC",
        "2024-03-14 17:09:26 GMT+2",
        "2024-03-14 16:09:26 CET",
        "2024-03-14 11:09:26 America/New_York",
        "2024-03-14T16:09:26+01:00[Europe/Paris]",
        "2024/3/14 15:09:26",
        "2024:03:14 15:09:26",
        "14/03/2024 15:09:26",
        "14.03.24 15:09:26,0",
        "3/14/2024 3:09:26 PM",
        "14-Mar-2024 15:09:26",
        "March 14, 2024, 3:09:26 pm",
        "Thu, 14 Mar 2024 15:09:26 GMT",
        "Thu Mar 14 15:09:26 UTC 2024",
        "20240314T150926Z",
        "20240314150926",
        "1710428966",
        "1710428966,0",
        "1.710428966e9",
        "1710428966000",
        "1710428966000000",
        "1710428966000000000",
        "45365.631550926",
    ],
)
def test_one_instant_in_many_forms(written, times):
    assert times([written]) == [datetime(2024, 3, 14, 15, 9, 26)]


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), st.none() | st.integers(-48, 56)),
        min_size=1,
    )
)
def test_iso_times_with_mixed_offsets(times, moments):
    written = [
        moment if quarters is None else moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarters)))
        for moment, quarters in moments
    ]
    expected = [moment - timedelta(minutes=15 * (quarters or 0)) for moment, quarters in moments]
    assert times([each.isoformat() for each in written]) == expected


@pytest.mark.parametrize(
    ("value", "name", "options", "seconds", "note"),
    [
        (1710428966.001, "time", {}, 1710428966.001, "seconds since 1970"),
        (45000.25, "time", {}, 45000.25, "as seconds."),
        (25570, "date", {}, 86400, "spreadsheet days"),
        (25570, "time", {"time": "time:days"}, 86400, "spreadsheet days"),
        (19700102, "date", {}, 86400, "digits"),
        (1500, "time_ms", {}, 1.5, "milliseconds"),
        (1500, "t", {"time": ":ms"}, 1.5, "milliseconds"),
        (50, "frame", {"fps": 25}, 2, "frame numbers"),
        (50, "frame", {}, 50, "--fps"),
    ],
)
def test_numbers_are_read_with_a_note(value, name, options, seconds, note, read_text):
    tracks = read_text(f"x,y,{name}\n1,2,{value}\n", **options)
    assert tracks.time.tolist() == [round(seconds * 1e6)]
    assert note in " ".join(tracks.report.notes)


def test_fps_picks_the_frame_column(read_text):
    text = "time,frame,x,y\n7,50,1,2\n"
    assert (read_text(text).time[0], read_text(text, fps=25).time[0]) == (7e6, 2e6)


def test_day_and_month_are_settled_by_other_rows_or_the_flag(times):
    assert times(["03/04/2024", "13/04/2024"])[0] == datetime(2024, 4, 3)
    assert times(["03/04/2024", "03/14/2024"])[0] == datetime(2024, 3, 4)
    assert times(["03/04/2024"], time="time:dmy") == [datetime(2024, 4, 3)]
    assert times(["03/04/2024"], time="time:mdy") == [datetime(2024, 3, 4)]
    assert times(["04/04/2024"]) == [datetime(2024, 4, 4)]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["03/04/2024", "04/04/2024"], """'03/04/2024'.* `time="time:dmy"` or `time="time:mdy"`"""),
        (["13/04/2024", "04/13/2024"], "day first in '13/04/2024' but the month first in '04/13/2024'"),
        (["soon", "later"], "'soon'.* cannot be read as times"),
        (["24-03-14 10:00"], "cannot be read as times"),
        (["2024-03-14 10:00 CST"], "'CST'.* `tz`"),
    ],
)
def test_times_are_never_guessed(values, message, times):
    with pytest.raises(GpuflowError, match=message):
        times(values)


def test_tz_applies_only_to_times_with_no_zone(times):
    written = ["2024-07-01 12:00", "2024-01-01 12:00", "2024-07-01 12:00Z", "2024-07-01 12:00 CST"]
    assert [each.hour for each in times(written, tz="America/Chicago")] == [17, 18, 12, 18]
    assert times(["2024-07-01 12:00"], tz="+05:30") == [datetime(2024, 7, 1, 6, 30)]
    assert times([1710428966], tz="Asia/Tokyo") == [datetime(2024, 3, 14, 15, 9, 26)]


@pytest.mark.parametrize("direction", [1, -1])
def test_order_survives_the_autumn_clock_change(direction, read_text):
    start = datetime(2024, 10, 26, 23, tzinfo=UTC)
    instants = [start + timedelta(minutes=20 * step) for step in range(13)]
    walls = [f"{each.astimezone(ZoneInfo('Europe/Berlin')):%F %T}" for each in instants]
    rows = [f"{track},{wall},{x},0\n" for x, wall in enumerate(walls) for track in "ab"]
    tracks = read_text("track,time,x,y\n" + "".join(rows[::direction]), tz="Europe/Berlin")
    assert tracks.time.tolist() == [each.timestamp() * 1e6 for each in instants] * 2
    assert tracks.frame.from_fixed(tracks.x, tracks.y)[0].tolist() == list(range(13)) * 2
    assert tracks.report.repaired["time in the hour that clocks repeat"] == 12


def test_a_skipped_hour_is_counted(read_text):
    tracks = read_text("time,x,y\n2024-03-31 02:30,1,2\n", tz="Europe/Berlin")
    assert tracks.period[0].item() == datetime(2024, 3, 31, 1, 30)
    assert tracks.report.repaired == {"time in the hour that clocks skip": 1}


def test_date_and_time_in_two_columns(read_text):
    tracks = read_text("Date,Time,x,y\n14/03/2024,23:59:59,1,2\n15/03/2024,0:00:01,1,2\n")
    assert [each.item() for each in tracks.period] == [
        datetime(2024, 3, 14, 23, 59, 59),
        datetime(2024, 3, 15, 0, 0, 1),
    ]
    assert tracks.report.columns["time"] == "Date,Time"


def test_times_of_day_run_on_past_midnight(times):
    assert times(["23:59:59", "00:00:01"]) == [
        datetime(1970, 1, 1, 23, 59, 59),
        datetime(1970, 1, 2, 0, 0, 1),
    ]


@pytest.mark.parametrize(
    ("good", "bad"),
    [("2024-03-14 15:09:26", "2024-02-30 10:00:00"), ("1710428966", "0"), ("1710428966000", "1710428966")],
)
def test_fixes_with_a_missing_or_bad_time_are_kept(good, bad, read_text):
    cells = [good, "", good, bad, "NA", good]
    tracks = read_text("x,y,time\n" + "".join(f"{x},0,{cell}\n" for x, cell in enumerate(cells)))
    moment = datetime(2024, 3, 14, 15, 9, 26)
    assert tracks.time.view("datetime64[us]").tolist() == [moment, None, moment, None, None, moment]
    assert tracks.report.repaired == {"unreadable time left out": 1}


@pytest.mark.parametrize("text", ["x,y,time\n1,2,\n", "x,y,time\n1,2,NA\n", "x,y,travel_time\n1,2,35\n"])
def test_no_times_at_all(text, read_text):
    tracks = read_text(text)
    assert (tracks.points, tracks.time) == (1, None)
