"""Writing the diagrams and the tables from the window."""

from collections.abc import Generator
from functools import partial
from pathlib import Path

from gpuflow.features.traffic.controls.state import traffic_view_of
from gpuflow.features.traffic.drawing.figure import TrafficFigure, render_figure
from gpuflow.features.traffic.tables import diagram_tables, state_table
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.render.outputs.picture import require_png_name
from gpuflow.viewer import export, widgets
from gpuflow.viewer.session import Session

_EXPORTS = {
    "Diagrams": (".png", "The diagrams in view, as a picture on white"),
    "Curves": (".csv", "The curves and bands in view, as CSV"),
    "Values": (".csv", "Free-flow speed, capacity and critical density of every counted road, as CSV"),
    "States": (".csv", "Speed, flow and density of every road and interval of the periods, as CSV"),
}


def show_exports(session: Session) -> None:
    for (kind, (suffix, tip)), width in zip(_EXPORTS.items(), widgets.columns(len(_EXPORTS), 2), strict=True):
        if widgets.button(f"{kind}\N{HORIZONTAL ELLIPSIS}", tip, width):
            done, name = partial(_export, session, kind), f"traffic-{kind.lower()}{suffix}"
            session.tasks.dialog.ask(
                f"Export the {kind.lower()}", done, name, export.input_paths(session), suffix=suffix
            )


def _export(session: Session, kind: str, path: Path) -> None:
    view, tasks = traffic_view_of(session), session.tasks
    traffic, periods, edges = view.data.traffic, view.periods(session.scene), view.edges or [view.edge]

    def draw() -> Generator[float, None, None]:
        require_png_name(path)
        yield 0.0
        render_figure(session.canvas.renderer.gl, TrafficFigure(traffic, edges, periods, view.band)).save(
            path
        )
        tasks.say(f"Saved {path}")

    def write(_: object) -> None:
        require_csv_name(path)
        if kind == "States":
            write_csv(state_table(traffic, periods, with_conditions=True), path)
        else:
            chosen = edges if kind == "Curves" else traffic.counted_edges.tolist()
            curves, values = diagram_tables(traffic, chosen, periods, view.band)
            write_csv(curves if kind == "Curves" else values, path)

    if kind == "Diagrams":
        tasks.step_through(f"Writing {path.name}", draw())
    else:
        tasks.run(f"Writing {path.name}", write, lambda _: tasks.say(f"Saved {path}"))
