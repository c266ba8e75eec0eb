"""The window on a feed, as a kiosk, and as a tile."""

import gc
import json
import signal
import weakref
from dataclasses import replace
from functools import partial
from pathlib import Path

import moderngl
import numpy as np
import pytest
from PIL import Image

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.cli import main
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.datasets.live import dataset as live_dataset
from gpuflow.datasets.live import feed as feeds
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.features.gates.layer import GateLayer
from gpuflow.features.trips.layer import trip_map
from gpuflow.filters.queries import ByIndex
from gpuflow.model.lens import Lens
from gpuflow.registry import FEATURES
from gpuflow.render.gl.resources import TrackBuffers
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.scene_builder import saved_options
from gpuflow.render.requests.steering import steered, steering_message
from gpuflow.viewer.app import App
from gpuflow.viewer.live import canvas, kiosk, steering
from gpuflow.viewer.live.display import DisplayConfig
from tests.datasets.live.feeding import append, csv_lines, json_lines, publish, records
from tests.features.trips import errands
from tests.viewer import user as users

LOG = Path("log.csv")


@pytest.fixture
def open_room(open_app, monkeypatch):
    for module, name in (
        (feeds, "BATCH_SECONDS"),
        (canvas, "MIN_INTERVAL_SECONDS"),
        (live_dataset, "MIN_COPY_SECONDS"),
        (steering, "MIN_INTERVAL_SECONDS"),
    ):
        monkeypatch.setattr(module, name, 0.01)
    monkeypatch.setattr(users.User, "rest", lambda user: user.wait(2))  # a live window never does

    def open_it(*views, display=(640, 480), **config):
        monkeypatch.setattr(users, "App", partial(App, display=DisplayConfig(views=views, **config)))
        return open_app(display=display)

    return open_it


def following(window="20", **settings):
    return request_of([str(LOG)], {}, settings, feed={"window": window})


def reading(**settings):
    LOG.write_text(csv_lines(records(0, 30), header=True))
    return request_of([str(LOG)], {}, settings)


def feed(user, rows):
    """Until they are on the screen."""
    wanted = (user.app.awaited or user.session.feed).status().accepted + len(rows)
    append(LOG, csv_lines(rows, header=not LOG.exists()))
    user.until(
        lambda: user.session and user.drawing and user.drawing.content.scene.dataset.accepted == wanted
    )
    user.until(lambda: user.scene.tracks.points == user.drawing.content.scene.dataset.counts[1])


def headlines(user):
    return [headline for headline, _ in user.app.kiosk.banners(user.session, user.app.awaited)]


def warning_share(user):
    user.wait(2)
    return (np.abs(user.picture().pixels - np.array([199, 20, 26])).max(axis=2) < 8).mean()


def test_a_window_waits_shows_the_exact_summary_and_warns_when_it_is_stale(open_room, monkeypatch):
    monkeypatch.setattr(TrackBuffers, "positions", property(lambda _: pytest.fail("tracks were uploaded")))
    user = open_room(following())
    assert headlines(user) == ["Waiting for the first fix"] and warning_share(user) > 0.02
    feed(user, records(0, 1))
    first_view = user.scene.view
    for start in (1, 21, 41):
        feed(user, records(start, start + 20, tracks=5 + start // 10))
    assert user.scene.view != first_view and not headlines(user) and warning_share(user) < 0.005
    Path("window.csv").write_text(csv_lines(records(40, 41, 7) + records(41, 61, 9), header=True))
    summary = flow_data(user.drawing.content).flows.summary
    assert len(summary) and summary.sums.same_as(
        CpuBackend().sum_flows(gpuflow.read("window.csv"), summary.grid, False)
    )
    assert not user.session.history.can_undo
    monkeypatch.setattr(DisplayConfig, "stale", 1e-3)
    assert headlines(user)[0].startswith("No new fixes for") and warning_share(user) > 0.02


def test_a_clicked_trip_stays_picked_and_stops_are_found_as_the_feed_moves(open_room):
    seconds, places = errands.log(errands.HOME, 600, errands.SHOP, 900, errands.WORK, 900, errands.FIELD)
    rows = [
        {"id": "van", "time": errands.MONDAY + time, "x": place.real, "y": place.imag}
        for time, place in zip(seconds.tolist(), places.tolist(), strict=True)
    ]
    LOG.write_text("id,time,x,y\n")
    view = (-500, -3500, 3500, 3500)
    user = open_room(following("1h", grid=12, view=view, stops=True, layer="curves"), display=(900, 700))

    def add(part, stops):
        append(LOG, "".join(",".join(map(str, row.values())) + "\n" for row in part))
        user.until(
            lambda: (
                user.session
                and user.drawing
                and user.drawing.content.scene.records.period[1] == np.datetime64(int(part[-1]["time"]), "s")
            )
        )
        assert len(trip_map(user.drawing.content).found.stops) == stops

    add(rows[:260], 3)
    user.draw((3000, 1500))
    user.until(lambda: user.drawing.content.trip_count == 1)
    add(rows[260:], 2)
    assert user.drawing.content.counts == (1, 31) and user.drawing.content.trip_count == 1


def test_filters_and_lenses_go_on_holding_as_the_feed_moves(open_room):
    user = open_room(following(where="kind!=ferry", colour="kind", grid=24))
    feed(user, records(0, 10))
    middle = Lens(*user.scene.area.centre, user.scene.area.width / 3, 3.0)
    user.session.scene = replace(user.scene.filtered(queries=(ByIndex.of(np.array([3])),)), lenses=(middle,))
    user.wait()
    first = weakref.ref(user.scene.tracks)
    for start in range(10, 60, 10):
        feed(user, [row for row in records(start, start + 10) if row["id"] != "v0"])
    assert (
        user.selected == ["v3"]
        and len(user.scene.tracks) == 4
        and flow_data(user.drawing.content).flows.colours.classes
    )
    assert len(user.drawing.content.heads.points) == 2  # one dot
    gc.collect()
    assert first() is None
    user.press("mod_ctrl", "z")
    assert not user.scene.filters.queries and not user.scene.lenses and len(user.scene.tracks) == 4


def test_a_wall_counts_the_crossings_in_its_window(open_room):
    def counted():
        return user.drawing.content.results[GateLayer].found[0].totals.tolist()

    user = open_room(following(window="60", gate="-8.6,41.1,-8.6,41.2"), kiosk=True)
    # Track k passes north of the middle, westward, whenever n / 4 + k is a quarter turn.
    times = np.array([4 * (np.pi / 2 + 2 * np.pi * turn - k) for turn in range(9) for k in range(5)])
    for start, stop in ((0, 30), (30, 121)):
        feed(user, records(start, stop))
        expected = [[0, int(np.sum((times > max(stop - 61, 0)) & (times < stop - 1)))]]
        user.until(lambda expected=expected: counted() == expected)
    assert expected[0][1] > 10 and user.drawing.content.subset.has_running_totals


def gl_objects(gl):
    gc.collect()
    kinds = (moderngl.Buffer, moderngl.Texture, moderngl.Framebuffer, moderngl.VertexArray, moderngl.Program)
    return sum(type(each) in kinds and each.ctx is gl for each in gc.get_objects()) + len(gl.objects)


def test_gl_objects_do_not_pile_up(open_room, gl):
    user, counts = open_room(following(grid=24), kiosk=True, display=(320, 200)), []
    for start in range(0, 240, 20):
        feed(user, [row | {"id": f"{row['id']}/{start}"} for row in records(start, start + 20)])
        counts += [gl_objects(gl)] if start in (60, 220) else []
    assert counts[1] <= counts[0] + 2


def test_a_kiosk_turns_through_views_and_takes_no_input(open_room, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(kiosk, "wall_time", lambda: now[0])
    views = reading(title="first"), following(title="second"), request_of(["gone.csv"], {}, {})
    user = open_room(*views, kiosk=True, rotate=30)
    for now[0], title in ((0, "first"), (31, "second"), (95, "first")):
        user.until(lambda: user.session and user.drawing and user.scene.style.title == title)  # noqa: B023
    view = user.scene.view
    user.scroll((300, 300), 3)
    user.press("p")
    assert user.scene.view == view and user.session.size == (640, 480) and user.session.pixel_ratio == 1.5
    now[0] = 61
    user.until(lambda: headlines(user) == ["This cannot be shown"])
    assert user.scene.style.title == "first"


def test_a_tile_in_a_window_is_the_rendered_tile(open_room, gl):
    request = reading()
    assert main.run(f"render {LOG} -o tile.png --size 320x240 --wall 2x2 --tile 0,1 --bezel 10".split()) == 0
    gl.__enter__()  # the command has used a context of its own
    user = open_room(request, wall=Wall(2, 2, 0, 1, (10, 10)), display=(320, 240))
    user.until(lambda: user.session and user.drawing)
    user.wait(4)
    assert np.abs(user.picture().pixels - np.array(Image.open("tile.png"), int)).mean() < 0.05


def test_an_operator_steers_and_a_tile_that_starts_later_catches_up(open_room, broker):
    broker.start()
    steer = broker.address("wall")
    operator = open_room(reading(), steer=steer)
    operator.until(lambda: operator.session and operator.drawing)
    operator.scroll((450, 200), 3)
    filters = scene_of(
        operator.scene.tracks, {"where": "kind=bus", "hours": "0-2", "zone": "Europe/Lisbon"}, (99, 99)
    ).filters
    operator.session.scene = replace(operator.scene, filters=filters).with_layers(
        operator.scene.layer(FlowLayer).styled(palette="ice")
    )
    publisher = operator.app.kiosk._steering
    operator.until(lambda: publisher._connection.is_ready and not publisher.is_due)
    broker.kill()  # it forgets the view
    broker.start()
    operator.until(lambda: publisher._connection.connections == 2)
    operator.wait()
    operator.until(lambda: not publisher.is_due and not publisher._connection.in_flight)
    wanted = operator.scene

    tile = open_room(following("60"), steer=steer, wall=Wall(2, 1, 1, 0))
    tile.until(lambda: tile.session and tile.drawing and tile.drawing.content.scene.filters == filters)
    assert np.allclose(tile.scene.view, wanted.view, atol=0.01) and tile.scene.style == wanted.style
    assert tile.scene.layer(FlowLayer).options.palette == "ice"
    assert np.allclose(
        tile.scene.layer(FlowLayer).base_grid.box, wanted.layer(FlowLayer).base_grid.box, atol=0.01
    ) and tile.selected == [
        "v1",
        "v3",
    ]
    publish(str(steer), [b"{nonsense"])
    tile.until(lambda: headlines(tile) == ["The operator's view was refused"])
    assert tile.scene.filters == filters


def test_a_view_that_the_broker_denies_does_not_look_sent(open_room, broker, monkeypatch):
    monkeypatch.setattr(steering, "RETRY_SECONDS", 0.05)
    (acl := broker.folder / "acl").write_text("topic read wall\n")
    broker.start(f"acl_file {acl}")
    operator = open_room(reading(), steer=broker.address("wall"))
    operator.until(lambda: headlines(operator) == ["The wall is not being steered"])
    assert warning_share(operator) > 0.02
    acl.write_text("topic write wall\n")
    broker.process.send_signal(signal.SIGHUP)
    operator.until(lambda: not headlines(operator))


def test_a_window_follows_columns_that_are_chosen_again_and_warns_of_drops(open_room):
    append(LOG, json_lines([{"id": "v0", "x": 0.1, "y": 0.2}]))
    user = open_room(following("60"))
    user.until(lambda: user.session and user.drawing)
    append(LOG, json_lines(records(0, 20)))
    user.until(lambda: user.scene.frame.crs is not None and user.drawing.content.counts == (5, 100))
    assert np.allclose(user.scene.frame.from_fixed(*user.scene.view.centre), (-8.6, 41.1), atol=0.02)
    assert headlines(user) == ["The columns were chosen again"] and warning_share(user) < 0.005
    append(LOG, json_lines(row | {"id": None} for row in records(20, 60)))
    user.until(lambda: "Most of the feed is being dropped" in headlines(user))
    assert warning_share(user) > 0.02


def test_a_picture_of_a_feed_that_has_ended_warns_of_drops(gl, tmp_path, monkeypatch):
    def red_share(rows):
        (tmp_path / "in").write_text(json_lines(rows))
        with (tmp_path / "in").open() as file:
            monkeypatch.setattr("gpuflow.render.requests.source.STDIN_DESCRIPTOR", file.fileno())
            assert (
                main.run(["render", "-", "--follow", "--size", "640x400", "-o", str(tmp_path / "o.png")]) == 0
            )
        pixels = np.array(Image.open(tmp_path / "o.png").convert("RGB"), int)
        return (np.abs(pixels - (199, 20, 26)).max(axis=2) < 8).mean()

    assert red_share(records(0, 9)) < 0.005
    assert red_share(records(0, 9) + [row | {"lon": None} for row in records(9, 40)]) > 0.02
    gl.__enter__()  # the command has used a context of its own


def test_a_feed_that_is_kept_can_be_opened_again_with_other_columns(open_room, broker):
    broker.start()
    address, kept = broker.address("fixes"), {"keep": "kept"}
    publish(address, [records(0, 5)], retain=True)
    user = open_room(request_of([address], {}, {}, feed=kept))
    user.until(lambda: user.session and user.drawing)
    user.app.open(request_of([address], {"id": "kind"}, {}, feed=kept))
    user.until(lambda: len(user.scene.tracks) == 2)


@pytest.mark.parametrize(
    "change",
    [
        {"background": ["plan.png"]},
        {"regions": "rooms.geojson"},
        {"files": ["other.csv"]},
        {"backend": "cuda"},
        {"zone": "../plan.png"},
        {"width": "wide"},
        {"width": 1e9},
        {"layer": [[]]},
        {"where": ["kind=bus"] * 99},
        {"lenses": [{"x": 0}]},
        {"framing": {}},
    ],
    ids=str,
)
def test_steering_changes_nothing_but_the_view(change):
    tracks = gpuflow.Tracks.from_arrays([0, 5, 9], [0, 4, 1], time=[0, 1, 2])
    scene = scene_of(tracks, {"title": "mine", "bare": True, "grid": 8}, (99, 99))
    wanted = scene_of(
        tracks, {"at": "1970-01-01T00:00:01", "theme": "light", "view": "1,1,3,3", "grid": 4}, (99, 99)
    )
    message = json.loads(steering_message(FEATURES, wanted))
    shown = saved_options(steered(FEATURES, scene, json.dumps(message).encode(), (99, 99))).given
    assert shown == saved_options(wanted).given | {"title": "mine", "bare": True}
    for bad in (message | {"view": message["view"] | change}, message | {"version": message["version"] + 1}):
        with pytest.raises(GpuflowError):
            steered(FEATURES, scene, json.dumps(bad).encode(), (99, 99))


def test_text_is_sized_for_the_distance_but_leaves_room_for_the_legend():
    near, far, absurd = (
        DisplayConfig(distance=metres).pixel_ratio((3840, 2160), 1.0, 1.6) for metres in (3, 6, 100)
    )
    assert far == pytest.approx(2 * near) and absurd == 9
    assert np.degrees(13 * far / 1.6 / 6000) * 60 == pytest.approx(18, abs=0.5)
