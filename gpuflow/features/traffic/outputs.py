"""The work of the command `traffic`: its tables, its diagrams and its speed map."""

from argparse import Namespace
from dataclasses import replace

from gpuflow.commands.files import check_outputs, log
from gpuflow.commands.pictures import open_window, picture_options
from gpuflow.commands.progress import terminal_progress
from gpuflow.errors import GpuflowError, NoDisplay
from gpuflow.features.traffic.options import CITY
from gpuflow.features.traffic.state import TrafficView
from gpuflow.features.traffic.tables import diagram_tables, state_table
from gpuflow.io.options import ReadOptions
from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
from gpuflow.render.options import parse_size
from gpuflow.render.outputs.export import save
from gpuflow.render.outputs.picture import require_png_name
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from gpuflow.render.scene import Scene


def run_traffic(arguments: Namespace) -> None:
    options = picture_options(arguments).updated(road=arguments.road and arguments.road[0])
    if not (arguments.roads if arguments.files else arguments.counts):
        raise GpuflowError("Give tracks with --roads, or the detectors' --counts, or both.")
    source = Source(tuple(arguments.files or [arguments.counts]), ReadOptions.of(vars(arguments)))
    request = Request(arguments.features, source, options).checked()
    tables = list(filter(None, (arguments.output, arguments.curves, arguments.values)))
    pictures = list(filter(None, (arguments.diagrams, arguments.speed_map)))
    outputs = tables + pictures
    if not outputs:
        try:
            open_window(arguments.features, request)
        except NoDisplay:
            raise GpuflowError(
                "No window can be opened. Name an output: -o, --diagrams or --speed-map."
            ) from None
        return

    check_outputs(outputs, request.input_paths())
    size = request.size()
    for path in tables:
        require_csv_name(path)
    for path in pictures:
        require_png_name(path)
    with terminal_progress(f"Reading {request.source.name}") as progress:
        scene = request.scene(lambda _: size, progress)
    for line in scene.records.report.notes:
        log.info("%s", line)
    view = scene.layer(TrafficView)
    if arguments.speed_map and not view.is_to_scale:
        raise GpuflowError(
            "--speed-map needs positions. Give --detectors a table with lon and lat, or give --roads."
        )
    _write(arguments, scene, view)
    if arguments.speed_map:
        shown = scene if arguments.road else scene.with_layers(replace(view, level=CITY))
        save(shown, request, size, arguments.speed_map, 0, lambda _: None)
    print(*outputs, sep="\n")


def _write(arguments: Namespace, scene: Scene, view: TrafficView) -> None:
    traffic, periods = view.data.traffic, view.periods(scene)
    named = [traffic.find_edge(name) for name in arguments.road or ()]
    nearby = view.edges if arguments.neighbours else []
    edges = list(dict.fromkeys(named + nearby)) or traffic.counted_edges.tolist()
    if not edges and (arguments.diagrams or arguments.curves or arguments.values):
        raise GpuflowError(
            "Diagrams need flows. Give the detectors' --counts, or name a --road for its speeds over time."
        )
    for period in periods:
        if not traffic.within(period).any():
            log.warning("No interval lies in the period %r.", period.label)
    if arguments.output:
        write_csv(state_table(traffic, periods, arguments.conditions is not None), arguments.output)
    if arguments.curves or arguments.values:
        curves, values = diagram_tables(traffic, edges, periods, view.band)
        for path, table in ((arguments.curves, curves), (arguments.values, values)):
            if path:
                write_csv(table, path)
    if arguments.diagrams:
        from gpuflow.features.traffic.drawing.figure import MAX_ROADS, TrafficFigure, render_figure
        from gpuflow.render.gl.context import headless_context

        if len(edges) > MAX_ROADS and not named:
            log.info("The picture has %d of the %d counted roads. Choose with --road.", MAX_ROADS, len(edges))
            edges = edges[:MAX_ROADS]
        theme, title = arguments.theme or "light", arguments.title or ""
        figure = TrafficFigure(traffic, edges, periods, view.band, theme, title, arguments.series)
        with headless_context() as gl:
            render_figure(gl, figure, arguments.size and parse_size(arguments.size)).save(arguments.diagrams)
