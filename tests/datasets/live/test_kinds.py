"""Feeds with several kinds of record, and the known formats. All messages are simulated."""

import logging
from datetime import UTC, datetime

import numpy as np
import pytest

import gpuflow
from gpuflow.datasets.live import chooser
from gpuflow.datasets.live import feed as feeds
from gpuflow.datasets.live.parsers import JsonParser
from gpuflow.io.options import ReadOptions
from gpuflow.render.live.banners import feed_banners
from tests.datasets.live.feeding import (
    START,
    Hand,
    csv_lines,
    json_lines,
    publish_each,
    records,
    subscribed,
    until,
)

ROWS = records(0, 6, tracks=3)
OTHER, NO_FIX = "other kind of record", "message that is no fix"


def renamed(rows, **names):
    return [{names.get(name, name): value for name, value in row.items()} for row in rows]


def tracks_of(window):
    tracks = window.snapshot()
    x, y = np.round(tracks.frame.from_fixed(tracks.x, tracks.y), 5)
    parts = np.split(np.column_stack([tracks.time / 1e6, x, y]), tracks.offsets[1:-1])
    return {str(name): part for name, part in zip(tracks.ids, parts, strict=True)}


def assert_tracks(window, rows, name=lambda id: id):
    found = tracks_of(window)
    assert window.frame.crs == "EPSG:4326"
    assert found.keys() == {name(row["id"]) for row in rows}
    for id in {row["id"] for row in rows}:
        wanted = [(row["time"], row["lon"], row["lat"]) for row in rows if row["id"] == id]
        np.testing.assert_allclose(found[name(id)], wanted, rtol=0, atol=2e-5)


def given(rows, size, hand=None):
    hand = hand or Hand()
    for first in range(0, len(rows), size):
        hand.give(json_lines(rows[first : first + size]))
    return hand


def headlines(feed):
    return [headline for headline, _ in feed_banners(feed.status(), 1e9)]


def with_trips(rows):
    return [row | {"trip_id": "t9"} if n >= 6 and n % 3 == 0 else row for n, row in enumerate(rows)]


STATUS = {"device": "gateway", "time": "starting", "battery": 97}
CASES = {
    "a status with a device": (ROWS, [STATUS]),
    "a status with a device and a place": (ROWS, [STATUS | {"time": START, "lon": -8.0, "lat": 41.0}] * 2),
    "a ship's metadata": (ROWS, [{"mmsi": 230000001, "name": "AINO", "timestamp": START * 1000}]),
    "an accelerometer": (ROWS, [{"id": "v0", "time": START, "x": n / 9, "y": 0.2} for n in range(3)]),
    "a next stop": (ROWS, [{"id": "v0", "stop": {"lon": -8 - n, "lat": 41.0}} for n in range(2)]),
    "an id that begins to send trips": (with_trips(ROWS), []),
    "a vehicle that begins to send trips": (renamed(with_trips(ROWS), id="vehicle"), []),
    "a device with other names": (
        [renamed([row], id="imei", time="ts", lon="lng")[0] if row["id"] == "v1" else row for row in ROWS],
        [],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_odd_records_spoil_nothing_in_any_order(case):
    fixes, odd = CASES[case]
    oddest_first = sorted(fixes, key=lambda row: -len(row) - ("imei" in row))
    shuffled = np.random.default_rng(len(case)).permutation(odd + fixes).tolist()
    for rows, size in (
        (odd + oddest_first, 1),
        (fixes[:7] + odd + fixes[7:], 2),
        (shuffled, 3),
        (shuffled, 99),
    ):
        hand = given(rows, size)
        assert_tracks(hand.window, ROWS)
        assert hand.window.report.dropped == ({OTHER: len(odd)} if odd else {})
        assert hand.feed.status().accepted == len(ROWS) and not hand.feed.status().problem


@pytest.mark.parametrize("case", CASES)
def test_odd_records_spoil_nothing_once_the_columns_are_settled(case, monkeypatch):
    monkeypatch.setattr(chooser, "SETTLING_RECORDS", 20)
    fixes, odd = CASES[case]
    name = "vehicle" if "vehicle" in fixes[0] else "id"
    hand = given(renamed(records(-10, 0, 3), id=name), 7)
    given(odd + fixes[:9] + odd + fixes[9:], 5, hand)
    assert_tracks(hand.window, records(-10, 6, 3))
    assert hand.window.report.dropped == ({OTHER: 2 * len(odd)} if odd else {})


@pytest.mark.parametrize("case", list(CASES)[:3] + list(CASES)[5:7])
def test_the_odd_record_first_through_a_broker(case, broker):
    broker.start()
    fixes, odd = CASES[case]
    first, *rest = odd + sorted(fixes, key=len, reverse=True)
    with subscribed(broker.address("fleet/#")) as feed:
        publish_each(broker, [("fleet/all", first)])
        until(lambda: feed.status().accepted or feed.status().cleaning)
        publish_each(broker, [("fleet/all", each) for each in rest])
        until(lambda: feed.status().accepted == len(ROWS))
        with feed.window() as window:
            assert_tracks(window, ROWS)


@pytest.mark.parametrize("size", [1, 99])
def test_a_trip_that_most_rows_of_a_table_lack_is_no_id(size):
    rows = [row | {"trip_id": row.get("trip_id", "")} for row in renamed(with_trips(ROWS), id="vehicle")]
    hand, lines = Hand(), csv_lines(rows[6:] + rows[:6], header=True).splitlines(True)
    for first in range(0, len(lines), size):
        hand.give("".join(lines[first : first + size]))
    assert_tracks(hand.window, ROWS)


def test_trips_that_all_fixes_have_stay_apart_and_a_vehicle_without_one_is_kept(monkeypatch):
    monkeypatch.setattr(chooser, "SETTLING_RECORDS", 10)
    rows = [row | {"trip_id": n // 9} for n, row in enumerate(renamed(ROWS, id="vehicle"))]
    hand = given(rows + renamed(records(6, 8, 1), id="vehicle"), 3)
    assert tracks_of(hand.window).keys() == {"v0", *(f"v{k}/{trip}" for k in range(3) for trip in range(2))}
    assert not hand.window.report.dropped


@pytest.mark.parametrize("has_history", [True, False])
def test_a_choice_that_is_changed_is_told(has_history, caplog, monkeypatch):
    monkeypatch.setattr(feeds, "MAX_EARLY_BYTES", 1 << 20 if has_history else 0)
    hand = given([ROWS[0] | {"trip_id": "t9"}, *ROWS[1:]], 1)
    assert tracks_of(hand.window).keys() == {"v0", "v1", "v2"} | (set() if has_history else {"t9"})
    assert headlines(hand.feed) == ["The columns were chosen again"]
    told = hand.feed.status().revision
    assert told.startswith("Now id 'id'") and ("read again" in told) == has_history and told in caplog.text


def test_a_feed_that_changes_all_its_names_goes_on(monkeypatch):
    monkeypatch.setattr(chooser, "SETTLING_RECORDS", 10)
    monkeypatch.setattr(chooser, "RETRY_SECONDS", 0)
    later = renamed(records(6, 12, 3), id="device", time="timestamp", lon="longitude", lat="latitude")
    assert_tracks(given(ROWS + later, 3).window, records(0, 12, 3))


@pytest.mark.parametrize(
    ("change", "headline", "reason"),
    [
        (lambda row: row | {"id": None}, "dropped", "no id"),
        (lambda row: row | {"lon": None}, "dropped", "no position"),
        (lambda row: row | {"time": 1e9}, "dropped", "older than the window"),
        (lambda row: {"id": row["id"], "a": row["lon"], "b": row["lat"]}, "passed over", OTHER),
    ],
)
def test_there_is_a_warning_while_most_is_left_out(change, headline, reason, caplog, monkeypatch):
    monkeypatch.setattr("gpuflow.datasets.live.drops.RECENT_SECONDS", 0)
    hand = given(records(0, 40), 50, Hand(seconds=600))
    given(records(0, 40) + list(map(change, records(40, 46))), 50, hand)
    assert not headlines(hand.feed)
    given(list(map(change, records(46, 66))), 50, hand)
    assert headlines(hand.feed) == [f"Most of the feed is being {headline}"]
    assert f"({reason})" in str(hand.feed.status().drops)
    assert [each.levelno for each in caplog.records if headline in each.message] == [logging.WARNING]
    assert not headlines(given(records(66, 96), 50, hand).feed)


@pytest.mark.parametrize("topic", [{}, {"mqtt_topic": "fleet/all"}])
def test_fixes_without_their_id_are_not_joined_however_many_they_are(topic):
    rows = ROWS + [row | {"id": None} for row in records(6, 30, 3)]
    hand = given([row | topic for row in rows], 6)
    assert_tracks(hand.window, ROWS)
    assert hand.window.report.dropped == {"no id": 72}


@pytest.mark.parametrize("form", ["nested", "dotted"])
def test_settled_records_with_dots_in_their_names_are_parsed_at_once(form, monkeypatch):
    def written(row):
        lon, lat = row["lon"], row["lat"]
        place = (
            {"gps": {"fix": {"lon": lon, "lat": lat}}}
            if form == "nested"
            else {"gps.lon": lon, "gps.lat": lat}
        )
        return {"id": row["id"], "time": row["time"], **place}

    monkeypatch.setattr(chooser, "SETTLING_RECORDS", 10)
    hand = given(list(map(written, ROWS)), 99)
    monkeypatch.setattr(JsonParser, "records", None)
    assert_tracks(given(list(map(written, records(6, 9, 3))), 4, hand).window, records(0, 9, 3))


def test_a_table_without_a_header_keeps_the_columns_that_its_values_showed(tmp_path):
    random = np.random.default_rng(0)
    steps = random.normal(0, 0.3, (12, 2)) + random.normal(0, 0.03, (60, 12, 2))
    places = random.uniform(0, 15, (12, 2)) + steps.cumsum(axis=0)
    lines = [f"{10 * n} {k + 1} {x:.3f} {y:.3f}\n" for n in range(60) for k, (x, y) in enumerate(places[n])]
    (tmp_path / "walks.txt").write_text("".join(lines))
    hand = Hand()
    for part in (lines[:700], *([line] for line in lines[700:])):
        hand.give("".join(part))
    assert hand.window.counts == (12, 720)
    assert hand.window.report.columns == gpuflow.read(tmp_path / "walks.txt").report.columns


def test_the_errors_that_gpsd_reports_are_no_positions():
    rows = [
        {"class": kind, "device": row["id"], "time": row["time"], "lon": lon, "lat": lat}
        for row in ROWS
        for kind, lon, lat in (("GST", 1.5, row["time"] % 7), ("TPV", row["lon"], row["lat"]))
    ]
    assert_tracks(given(rows, 5).window, ROWS)


def test_records_that_each_have_a_new_field_take_bounded_memory():
    hand = given([each for n, row in enumerate(records(0, 40)) for each in (row, {f"key{n}": n})], 100)
    assert (
        hand.window.counts == (5, 200) and len(hand._stream.decoder._chooser._samples) == chooser.MAX_SHAPES
    )


def owntracks(row):
    topic, place = f"owntracks/{row['id']}/phone", {"lat": row["lat"], "lon": row["lon"], "tst": row["time"]}
    yield f"{topic}/waypoint", {"_type": "waypoint", "desc": "home", "lat": 50, "lon": 7, "tst": START - 99}
    yield f"{topic}/event", {"_type": "transition", "tid": "ne", "event": "enter", **place, "lat": 41}
    yield f"{topic}/info", {"_type": "card", "name": "Someone"}
    yield topic, {"_type": "lwt", "tst": START}
    yield (
        topic,
        {"_type": "location", "tid": "ne", "t": "u", "created_at": START, "inregions": ["a"], **place},
    )


def hfp(row, version="v2"):
    """Three owners have a bus 12, and one operator runs them all."""
    time = datetime.fromtimestamp(row["time"], UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z")
    fields = {
        "desi": "55",
        "oper": 6,
        "veh": 12,
        "tst": time,
        "tsi": row["time"],
        "start": "20:25",
        "stop": None,
    }
    fields |= {"lat": row["lat"], "long": row["lon"]}

    def topic(when, event):
        kind = f"{when}/{event}" if version == "v2" else when
        return (
            f"/hfp/{version}/journey/{kind}/bus/004{row['id'][1]}/00012/1055/1/Koskela/20:25/1/5/{row['lat']}"
        )

    if version == "v2":
        yield topic("ongoing", "doo"), {"DOO": fields | {"lat": 60.0}}
    yield topic("upcoming", "vp"), {"VP": fields}
    yield topic("ongoing", "vp"), {"VP": fields | {"lat": None, "long": None}}
    yield topic("ongoing", "vp"), {"VP": fields}


def ships(row):
    topic = f"vessels-v2/23000000{row['id'][1]}"
    yield f"{topic}/metadata", {"timestamp": START * 1000, "name": "AINO", "callSign": "OJ1", "type": 70}
    yield "vessels-v2/status", {"updated": START}
    yield f"{topic}/location", {"time": row["time"], "sog": 9.5, "lon": row["lon"], "lat": row["lat"]}


def older_ships(row, wrap=lambda kind, data: data):
    mmsi = 230000000 + int(row["id"][1])
    point = {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
    properties = {"sog": 9.5, "timestamp": row["time"] % 60, "timestampExternal": row["time"] * 1000}
    feature = {"mmsi": mmsi, "type": "Feature", "geometry": point, "properties": properties}
    yield f"vessels/{mmsi}/metadata", wrap("VESSEL_METADATA", {"mmsi": mmsi, "timestamp": START * 1000})
    yield f"vessels/{mmsi}/locations", wrap("VESSEL_LOCATION", feature)


def gtfs(row, encode):
    header = {"gtfs_realtime_version": "2.0", "timestamp": row["time"] + 3}
    position = {"position": {"latitude": row["lat"], "longitude": row["lon"]}, "timestamp": row["time"]}
    vehicle = {"vehicle": {"id": row["id"]}, "trip": {"trip_id": "t9"}, **position}
    for entity in ({"trip_update": {"trip": {"trip_id": "t9"}}}, {"vehicle": vehicle}):
        yield f"/gtfsrt/vp/{row['lat']}", encode({"header": header, "entity": [{"id": "1", **entity}]})


def protobuf(message):
    from google.protobuf.json_format import ParseDict
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    return ParseDict(message, FeedMessage()).SerializeToString()


FORMATS = {
    "GTFS-realtime": (lambda row: gtfs(row, protobuf), "/gtfsrt/#", "v{}", {NO_FIX: 18}),
    "GTFS-realtime as JSON": (lambda row: gtfs(row, dict), "/gtfsrt/#", "v{}", {NO_FIX: 18}),
    "OwnTracks": (owntracks, "owntracks/#", "v{}/phone", {NO_FIX: 72}),
    "HFP": (hfp, "/hfp/v2/journey/#", "4{}/12", {NO_FIX: 36, "no position": 18}),
    "HFP 1": (lambda row: hfp(row, "v1"), "/hfp/#", "4{}/12", {NO_FIX: 18, "no position": 18}),
    "ships": (ships, "vessels-v2/#", "23000000{}", {NO_FIX: 36}),
    "older ships": (older_ships, "vessels/#", "23000000{}", {NO_FIX: 18}),
    "oldest ships": (
        lambda row: older_ships(row, lambda kind, data: {"type": kind, "data": data}),
        *("vessels/#", "23000000{}", {NO_FIX: 18}),
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_known_feed_needs_no_flags(name, broker):
    messages, topic, id, dropped = FORMATS[name]
    broker.start_with_websockets() if name == "ships" else broker.start()
    with subscribed(broker.address(topic, "ws" if name == "ships" else "mqtt")) as feed:
        publish_each(broker, [each for row in ROWS for each in messages(row)], 0, name == "ships")
        until(lambda: feed.status().accepted == len(ROWS))
        with feed.window() as window:
            assert_tracks(window, ROWS, lambda each: id.format(each[1]))
            assert window.report.dropped == dropped and not headlines(feed)


def test_one_phone_is_named_by_its_topic_and_a_flag_outranks_a_known_format(broker):
    broker.start()
    address, rows = broker.address("owntracks/v0/phone"), records(0, 3, 1)
    with subscribed(address) as plain, subscribed(address, reading=ReadOptions(id="tid")) as flagged:
        publish_each(broker, [each for row in rows for each in owntracks(row)])
        for feed, name in ((plain, "v0/phone"), (flagged, "ne")):
            until(lambda feed=feed: feed.status().accepted == 3)
            with feed.window() as window:
                assert tracks_of(window).keys() == {name}
