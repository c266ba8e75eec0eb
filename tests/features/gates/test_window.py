"""Gates in the window, in pictures, in saved views and in steering."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import gpuflow
from benchmarks.scenes import request_of, scene_of
from gpuflow.cli import main
from gpuflow.features.gates.gate import Gate
from gpuflow.features.gates.layer import GateLayer
from gpuflow.registry import FEATURES
from gpuflow.render import preparer
from gpuflow.render.requests.steering import steered, steering_message

SIZE = 500, 700


@pytest.fixture
def street(tmp_path):
    """Three go east along y = 10 at 7:00, and two go west along y = 30 at 9:00."""
    rows = [f"{k},2026-03-02T07:0{k}:{n:02}Z,{10 * n},10" for k in (0, 1, 2) for n in range(11)]
    rows += [f"{k},2026-03-02T09:0{k}:{n:02}Z,{100 - 10 * n},30" for k in (3, 4) for n in range(11)]
    (tmp_path / "in").mkdir()
    (path := tmp_path / "in/street.csv").write_text("\n".join(["id,time,x,y", *rows]))
    return path


def counted(user):
    return [each.totals.tolist() for each in user.session.canvas.content.results[GateLayer].found]


def test_a_gate_is_drawn_moved_swapped_named_exported_and_removed(open_app, street, tmp_path):
    user = open_app(request_of([str(street)], {}, {"view": "-20,-20,120,60"}), display=(900, 800))
    user.click("Gate")
    user.draw((55, 0), (55, 10), (55, 20))
    assert counted(user) == [[[3, 0]]]
    user.draw((55, 20), (55, 30), (55, 40))
    assert counted(user) == [[[3, 2]]]
    user.draw((55, 20), (55, 30), (65, 40))
    assert counted(user) == [[[0, 2]]]
    user.press("mod_ctrl", "z")
    user.click("Swap sides")
    assert counted(user) == [[[2, 3]]]
    user.click("Name")
    user.press("mod_ctrl", "a")
    user.type("=a##b")
    user.click("Interval")
    user.click("30 min")
    user.click("Export counts")
    user.type(str(tmp_path / "counts.csv"))
    user.rest()
    assert list(csv.reader((tmp_path / "counts.csv").open()))[1:] == [
        ["'=a##b", "2026-03-02T07:00:00Z", "0", "3"],
        *(["'=a##b", f"2026-03-02T{time}:00Z", "0", "0"] for time in ("07:30", "08:00", "08:30")),
        ["'=a##b", "2026-03-02T09:00:00Z", "2", "0"],
    ]
    chart = user.session.canvas.renderer.painter(GateLayer).charts[0]
    user.move((user.session.corner[0] + chart.left + 5, chart.top + 5))
    user.wait()
    assert "30 min from 2026-03-02 07:00:00|0|3" in "|".join(user.texts)
    user.press("delete")
    assert not user.scene.layer(GateLayer).gates and not user.problems


def test_a_click_makes_no_gate_and_a_file_adds_some(open_app, street):
    Path("gates.csv").write_text("gate,x0,y0,x1,y1\nA,5,0,5,20\nB,5,20,5,40\n")
    user = open_app(gpuflow.read(street))
    user.press("x")
    user.draw((50, 20))
    assert not user.scene.layer(GateLayer).gates
    user.click("From a file")
    user.type(str(Path("gates.csv").resolve()))
    user.rest()
    assert counted(user) == [[[3, 0], [0, 2]]]


def test_compared_times_are_counted_apart(open_app, street):
    user = open_app(gpuflow.read(street), gate=(55, 0, 55, 40), hours="7-8", versus="9-10")
    assert counted(user) == [[[3, 0]], [[0, 2]]]


def test_a_draft_shows_no_counts_but_exact_ones(street, monkeypatch):
    monkeypatch.setattr(preparer, "DRAFT_POINTS", 20)
    scene, exact = scene_of(gpuflow.read(street), {"gate": "55,0,55,40"}, SIZE), preparer.Preparer(True)
    drafts = preparer.PreviewBuilder(exact)
    assert drafts.prepare(scene, SIZE, 1.0).results[GateLayer] is None
    result = exact.prepare(scene, SIZE, 1.0).results[GateLayer]
    assert drafts.prepare(scene, SIZE, 1.0).results[GateLayer] is result


def test_a_view_keeps_its_gates_without_their_file(street, tmp_path):
    gates, view, picture = (tmp_path / name for name in ("gates.csv", "v.gpuflow", "v.svg"))
    gates.write_text("gate,x0,y0,x1,y1\n<b>&,55,0,55,40\n")
    assert (
        main.run(["render", str(street), "--gate", str(gates), "--gate-interval", "1h", "-o", str(view)]) == 0
    )
    gates.unlink()
    assert main.run(["render", str(view), "-o", str(picture)]) == 0
    texts = [each.text for each in ElementTree.parse(picture).iter("{http://www.w3.org/2000/svg}text")]
    assert texts[texts.index("<b>&") :][:5] == ["<b>&", "Right", "3", "Left", "2"]
    assert any(text.startswith("Up to 3 in 60 min") for text in texts)


def test_many_gates_are_listed_and_all_are_drawn(street, tmp_path):
    tracks, gates = gpuflow.read(street), [(x, 0, x, 40) for x in np.linspace(2, 98, 40)]
    plain, gated = (
        gpuflow.plot(tracks, gate=each, size=(800, 400), bare=True).pixels for each in ((), gates)
    )
    changed = np.abs(gated.astype(int) - plain)[200].max(axis=1) > 100
    assert np.count_nonzero(np.diff(changed.astype(int)) == 1) == 40
    words = [word for gate in gates for word in ("--gate", ",".join(map(str, gate)))]
    assert main.run(["render", str(street), *words, "-o", str(tmp_path / "p.svg")]) == 0
    assert "The busiest of 40 gates" in (tmp_path / "p.svg").read_text()


def test_steering_carries_gates_but_names_no_file(street):
    tracks = gpuflow.read(street)
    operator, wall = (
        scene_of(tracks, options, SIZE) for options in ({"gate": "A=55,0,55,40", "gate_interval": "1h"}, {})
    )
    message = steering_message(FEATURES, operator)
    assert steered(FEATURES, wall, message, SIZE).layer(GateLayer) == operator.layer(GateLayer)
    assert not steered(FEATURES, operator, steering_message(FEATURES, wall), SIZE).layer(GateLayer).gates
    document = json.loads(message)
    for view in ({"gate": [str(street)]}, {"gates": {"A": str(street)}}, {"gates": {"A": [1, 1, 1, 1]}}):
        with pytest.raises(gpuflow.GpuflowError):
            steered(FEATURES, wall, json.dumps(document | {"view": document["view"] | view}).encode(), SIZE)


def test_the_stored_samples_keep_their_gate():
    samples = Path(__file__).parents[2] / "samples"
    view = request_of([str(samples / "view-v3.gpuflow")], {}, {}).scene(lambda _: SIZE)
    plain = scene_of(gpuflow.read(samples / "van.csv"), {}, SIZE)
    for scene in (view, steered(FEATURES, plain, (samples / "steering-v2.json").read_bytes(), SIZE)):
        assert scene.layer(GateLayer) == GateLayer((Gate("Bridge", (1500 - 100j, 1500 + 100j)),), 3600)
