"""A Geo-Topo map in the window."""

import json
from dataclasses import replace

import pytest

from benchmarks.scenes import request_of
from gpuflow.features.topology.controls.state import map_of, shown_marks
from gpuflow.features.topology.demo import simulate_office
from gpuflow.features.topology.layer import GeoTopoLayer
from gpuflow.features.topology.maps.pieces import PieceKind
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source


def test_ask_scrub_open_drag_group_and_save(open_app, tmp_path):
    user, office = open_app(Request(FEATURES, Source(demo="office")), display=(800, 640)), simulate_office()
    session = user.session

    def on_screen(place):
        return tuple(session.to_screen(complex(session.camera.pixels_of(place))))

    def centre(name):
        diagram = shown_marks(session).diagram
        return diagram.layout.places[diagram.graph.names.index(name)]

    def lasso(name):
        reach = 4 * shown_marks(session).diagram.layout.pitch
        user.drag(*(on_screen(centre(name) + reach * 1j**turn) for turn in range(5)))

    # A click on a node asks about it, and hovering enlarges it.
    before = user.picture().pixels
    user.move(on_screen(centre("East hall")))
    user.wait()
    assert (user.picture().pixels != before).any(axis=2).sum() > 10_000
    assert not session.history.can_undo
    user.drag(on_screen(centre("Kitchen")))
    user.wait()
    first = min((row for row in office.truth if row.room == "Kitchen"), key=lambda row: row.clock_s)
    assert user.texts[user.texts.index("Who reached Kitchen first?") + 1] == first.person

    # Dragging along a line moves time.
    diagram = shown_marks(session).diagram
    ring = diagram.pieces.take((diagram.pieces.kind == PieceKind.RING) & (diagram.pieces.stay == 0))
    user.drag(*(on_screen(ring.at(share)[0]) for share in (0.1, 0.4, 0.75)))
    assert (user.scene.now - diagram.period[0]) / 1e6 == pytest.approx(0.75 * ring.end[0], rel=0.15)

    session.scene = replace(session.scene, now=None)

    # The lasso opens a room, which can then be dragged, and undone.
    user.press("s", rests=False)
    lasso("Board")
    user.rest()
    assert (map_of(session).arrangement.view, map_of(session).arrangement.opened) == ("hybrid", {"Board"})
    user.press("v", rests=False)
    grip = shown_marks(session).name_places[shown_marks(session).diagram.graph.names.index("Board")]
    was, (x, y) = centre("Board"), on_screen(grip)
    user.drag((x, y), (x - 10, y + 10), (x - 30, y + 20))
    user.rest()
    assert (centre("Board") - was) * session.camera.scale == pytest.approx(-30 - 20j, abs=2)

    user.press("a", rests=False)
    lasso("Kitchen")
    user.hold("mod_shift")
    lasso("Lounge")
    user.hold("mod_shift", False)
    user.click("Group")
    assert "Kitchen +1" in shown_marks(session).diagram.graph.names

    # All of that is saved with the view.
    user.press("mod_ctrl", "s")
    user.press("enter")
    (saved,) = tmp_path.glob("*.gpuflow")
    assert json.loads(saved.read_text())["settings"]["arrangement"]["version"] == 1
    reopened = request_of([str(saved)], {}, {}).scene(lambda _: session.size)
    assert reopened.layer(GeoTopoLayer).arrangement == map_of(session).arrangement
    user.press("mod_ctrl", "z", rests=False)
    assert not map_of(session).arrangement.groups
    user.press("_1")
    assert shown_marks(session).diagram.is_plan
    assert not user.problems
