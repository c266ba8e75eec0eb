from dataclasses import replace
from datetime import UTC
from pathlib import Path

import pandas as pd
import pytest
from imgui_bundle import implot
from PIL import Image

from benchmarks.scenes import request_of
from gpuflow.features.traffic.controls import plots
from gpuflow.features.traffic.drawing import figure
from gpuflow.features.traffic.layer import TrafficLayer
from gpuflow.features.traffic.state import TrafficView
from gpuflow.model.time_filter import parse_time
from gpuflow.render.outputs.export import save
from gpuflow.render.overlays import overlay
from gpuflow.render.overlays.overlay import SEPARATOR, caption
from tests.features.traffic.town import write_survey, write_town

DOTS = "\N{HORIZONTAL ELLIPSIS}"


@pytest.fixture
def engineer(open_app, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(figure, "WIDTH", 500)
    monkeypatch.setattr(plots, "MAX_POINTS", 60)
    write_survey(tmp_path, write_town(tmp_path_factory.mktemp("roads") / "town.geojson"))

    def start(files=("counts.csv",), **settings):
        sources = {"counts": "counts.csv", "detectors": "sites.csv", "conditions": "weather.csv"}
        return open_app(request_of(files, {}, sources | settings), display=(760, 600))

    return start


def findings(user):
    return user.session.canvas.content.results[TrafficLayer]


def counts_of_points(user):
    return {edge: [len(fit.states) for fit in fits] for edge, fits in findings(user).fits.items()}


def test_the_map_the_filters_and_the_diagrams_are_linked(engineer, monkeypatch):
    corners, end_plot = [], implot.end_plot
    monkeypatch.setattr(
        implot,
        "end_plot",
        lambda: (corners.append((implot.get_plot_pos(), implot.get_plot_size())), end_plot()),
    )

    def drag_across(plot, start, stop):
        corner, size = corners[plot]
        user.drag(*((corner.x + share * size.x, corner.y + size.y / 2) for share in (start, stop)))
        user.rest()

    user = engineer(["probes.csv"], roads="town.geojson")
    traffic = user.scene.layer(TrafficView).data.traffic
    a, b = traffic.detectors["A"], traffic.detectors["B"]
    user.draw((300, 1000))
    assert counts_of_points(user) == {b: [14 * 96]} and "Öst (road 15-25, detector B)" in user.texts
    user.click("Rain")
    assert counts_of_points(user) == {b: [5 * 96, 9 * 96]}

    drag_across(-1, 6 / 24, 12 / 24)
    assert user.scene.filters.clock.hours == set(range(6, 12))
    drag_across(-2, 0.02, 0.48)
    assert counts_of_points(user) == {b: [3 * 24, 4 * 24]}
    user.click("Zone")
    assert list(counts_of_points(user)) == [b, a]
    user.press("left_ctrl", "mod_ctrl", "z")
    assert list(counts_of_points(user)) == [b]

    user.draw((700, -1))
    assert traffic.edge_name(user.scene.layer(TrafficView).edge) == "30-40"
    assert any("lacks" in text for text in user.texts) and not user.problems


def test_periods_are_typed_and_the_diagrams_exported(engineer):
    user = engineer(road="A")
    assert "a##b %s (detector A)" in user.texts
    user.click("##terms")
    user.type("soon")
    assert "no period" in user.problems[0]
    user.click("##terms")
    user.type("2024-03-05, 8-10h")
    user.rest()
    assert any("Too few points" in text for text in user.texts)

    user.click("Peak")
    for button in ("Values", "Diagrams"):
        user.click(button + DOTS)
        user.press("enter")
    folder = user.app.tasks.dialog.folder
    assert pd.read_csv(folder / "traffic-values.csv").period.tolist() == ["Peak", "Off-peak"] * 2
    assert Image.open(folder / "traffic-diagrams.png").width == 500


def test_a_period_that_is_switched_off_comes_back_and_no_other_filter_changes(engineer):
    user = engineer(when="sat", versus="rain", hours="6-20", map_versus=True)
    before = user.scene.layer(TrafficView), user.scene.filters
    user.click("Peak")
    assert user.scene.layer(TrafficView).when.name == "Peak"
    for label in ("Peak", "Overlay a second", "Overlay a second"):
        user.click(label)
    view = user.scene.layer(TrafficView)
    assert (view.when, view.against, user.scene.filters) == (before[0].when, before[0].against, before[1])


def test_the_tooltip_of_two_periods_gives_both_and_their_difference(engineer):
    user = engineer(when="rain", versus="dry")
    traffic = user.scene.layer(TrafficView).data.traffic
    table = pd.DataFrame(dict(traffic.table)).assign(is_wet=traffic.conditions["rain_mm"].values > 0)
    flows = table[table.edge == "B"].groupby("is_wet").flow_veh_h.mean().round()
    place = complex(user.session.camera.pixels_of(traffic.places[traffic.detectors["B"]]))
    user.move(tuple(user.session.to_screen(place)))
    user.wait()
    lines = [text.strip() for text in user.texts if "veh/h" in text or text[:2] in ("A:", "B:")][-5:]
    wet, dry = flows[True], flows[False]
    assert lines == [
        "A: Rain",
        f"{wet:,.0f} veh/h",
        "B: Dry",
        f"{dry:,.0f} veh/h",
        f"{wet - dry:+,.0f} veh/h",
    ]


def test_the_playback_runs_through_the_periods_intervals_and_the_caption_follows(engineer):
    user = engineer(when="Morning: 8-9h", versus="Evening: 17-18h")
    user.press("space", rests=False)
    user.until(lambda: user.drawing.content.scene.now is not None)
    seen = []
    for _ in range(24):
        user.wait(seconds=0.125)
        seen.append(tuple(caption(user.drawing).split(SEPARATOR)[:2]))
    shown = list(dict.fromkeys(seen))
    assert 11 <= len(shown) <= 13 and {period for _, period in shown} == {"Morning", "Evening"}
    assert all(times[11:13] == {"Morning": "08", "Evening": "17"}[period] for times, period in shown)
    assert ("2024-03-04 17:15 to 17:30", "Evening") in shown

    user.press("space")
    user.session.scene = replace(user.scene, now=parse_time("2024-03-05T12:05", UTC, ""))
    user.rest()
    assert "12:00 to 12:15  ·  outside Morning and Evening" in caption(user.drawing)
    assert not user.scene.layer(TrafficView).moment(user.drawing).means.intervals.any()


def test_each_frame_of_a_video_is_captioned_with_its_own_interval(tmp_path, tmp_path_factory, monkeypatch):
    pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    write_survey(tmp_path, write_town(tmp_path_factory.mktemp("roads") / "town.geojson"))
    periods = {"when": "Morning: 8-9h", "versus": "Evening: 17-18h"}
    request = request_of(["counts.csv"], {}, {"counts": "counts.csv", "detectors": "sites.csv", **periods})
    scene, captions = request.scene(lambda _: (640, 400)), {}
    monkeypatch.setattr(
        overlay, "caption", lambda drawing: captions.setdefault(drawing.scene.now, caption(drawing))
    )
    save(scene, request, (640, 400), Path("days.mp4"), 0.2, lambda _: None)
    assert len(captions) == 6
    for now, text in captions.items():
        start = pd.Timestamp(now, unit="us").floor("15min")
        assert text.startswith(f"{start:%Y-%m-%d %H:%M} to ")
        assert text.split(SEPARATOR)[1] == {8: "Morning", 17: "Evening"}[start.hour]
