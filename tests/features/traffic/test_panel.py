import pandas as pd
import pytest
from imgui_bundle import implot
from PIL import Image

from benchmarks.scenes import request_of
from gpuflow.features.traffic.controls import plots
from gpuflow.features.traffic.drawing import figure
from gpuflow.features.traffic.layer import TrafficLayer
from gpuflow.features.traffic.state import TrafficView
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
    assert pd.read_csv("traffic-values.csv").period.tolist() == ["Peak", "Off-peak"] * 2
    assert Image.open("traffic-diagrams.png").width == 500
