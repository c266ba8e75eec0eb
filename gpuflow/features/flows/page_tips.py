"""The numbers of the window's tooltip, for all the flows of a page at once."""

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.passes import lengths_and_seconds, list_passes, pass_batches
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.features.flows.sublayers.bundles import BundlesSublayer, Readings
from gpuflow.model.arrays import Bools, Floats, Ints, ratio, sums_by
from gpuflow.model.selection import TRACK
from gpuflow.model.summary import PASSES
from gpuflow.model.text import heading_names
from gpuflow.model.time_filter import time_filter_label
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import speed_unit
from gpuflow.render.page_parts import Number, Template, TipForm, TipTable
from gpuflow.render.scene import Scene

MAX_MEASURED_PASSES = 10_000_000
"""Speeds and distinct tracks need every pass to be listed, so a level with more goes without them."""
NO_SPEED, MAX_DECIMALS = -1, 7


Row = tuple[str, Template]


class _Columns(list[Ints]):
    def number(self, values: Floats | Ints, decimals: int = 0, is_signed: bool = False) -> Number:
        self.append(np.rint(values * 10**decimals).astype(np.int64))
        return Number(len(self) - 1, decimals, is_signed)


def tip_table(drawing: Drawing, sublayer: BundlesSublayer, data: LayerData) -> TipTable:
    flows, scale, scene, columns = data.flows, data.scale, drawing.scene, _Columns()
    assert flows is not None and scale is not None
    segments, readings = sublayer.segments(flows), sublayer.readings(flows)
    passes, forward, nothing = readings.passes, readings.forward, np.zeros(len(readings.passes), np.int64)
    total, greater = columns.number(passes), columns.number(np.maximum(forward, passes - forward))
    lesser = columns.number(np.minimum(forward, passes - forward))
    tracks = None if readings.tracks is None else columns.number(readings.tracks)

    comparison: list[Row] = []
    is_scaled = nothing > 0
    if flows.colours.mode == ColourMode.DIFFERENCE:
        comparison, is_scaled = _comparison(scene, sublayer, flows, columns)
    (unit, to_unit), decimals = speed_unit(scene.frame), nothing + NO_SPEED
    nearby: list[Row] = []
    if scene.dataset.is_complete and flows.summary.sums.totals[PASSES].sum() <= MAX_MEASURED_PASSES:
        distinct, speeds = _tracks_and_speeds(flows, readings)
        digits, decimals = _three_digits(to_unit * speeds)
        speed = columns.number(digits)
        if tracks is None:
            nearby.append(("Tracks nearby", [columns.number(distinct)]))
    names = heading_names(bool(scene.frame.crs))

    def form(eighth: int, is_one_pass: int, is_one_track: int, is_scaled: int, speed_kind: int) -> TipForm:
        start: Template = (
            ["About "] if tracks is None else [tracks, " track, " if is_one_track else " tracks, "]
        )
        heading = [*start, total, " pass" if is_one_pass else " passes"]
        ways = [(f"Going {names[eighth]}", [greater]), (f"Going {names[(eighth + 4) % 8]}", [lesser])]
        rows: list[Row] = [*ways[: 1 if flows.summary.directed else 2], *nearby]
        if (places := speed_kind + NO_SPEED) != NO_SPEED:
            rows.append(("Mean speed", [speed._replace(decimals=places), f" {unit}"]))
        if not comparison:
            return TipForm(heading, rows)
        a, b, scaled, difference = comparison
        title = flows.weight.capitalize() + ", about" * (tracks is None)
        return TipForm(
            [title], [a, b, *[scaled] * is_scaled, difference, ("A and B together", heading), *rows]
        )

    # The way that most passes go comes first.
    eighths = np.rint(np.angle(segments.heading) / (np.pi / 4)).astype(np.int64) + 4 * (2 * forward <= passes)
    is_one_track = (nothing if readings.tracks is None else readings.tracks) == 1
    kinds, shape = (
        (eighths % 8, passes == 1, is_one_track, is_scaled, decimals - NO_SPEED),
        (8, 2, 2, 2, MAX_DECIMALS + 2),
    )
    used, form_of_segment = np.unique(np.ravel_multi_index(kinds, shape), return_inverse=True)
    return TipTable(
        data.camera_for(drawing.camera).pixels_of(np.column_stack([segments.end0, segments.end1])),
        scale.widths(segments.counts),
        np.where(segments.forward_share < 0.5, -1, 1) * flows.summary.directed,
        segments.counts,
        [form(*kind) for kind in np.transpose(np.unravel_index(used, shape)).tolist()],
        form_of_segment,
        columns,
    )


def _comparison(
    scene: Scene, sublayer: BundlesSublayer, flows: FlowMap, columns: _Columns
) -> tuple[list[Row], Bools]:
    """Returns the rows of A, B, B scaled to A's time and the difference, and where scaling changes B."""
    a, b = sublayer.term_counts(flows, np.arange(len(sublayer.segments(flows).counts)))
    factor, (first, second) = -flows.terms[1].factor, map(time_filter_label, scene.filters.clocks)
    scaled = (factor * b).round(1)
    rows: list[Row] = [
        (f"A: {first or 'all times'}", [columns.number(a, 1)]),
        (f"B: {second or 'all times'}", [columns.number(b, 1)]),
        (f"B \N{MULTIPLICATION SIGN} {factor:.3g}, in a time as long as A", [columns.number(scaled, 1)]),
        ("Difference", [columns.number(a.round(1) - scaled, 1, is_signed=True)]),
    ]
    return rows, scaled != b.round(1)


def _tracks_and_speeds(flows: FlowMap, readings: Readings) -> tuple[Ints, Floats]:
    """Returns for each segment what `bundle_stats` gives of its bundles: distinct tracks, and mean speed."""
    from scipy.sparse import csr_array

    summary, warped, shown = flows.summary, flows.subset.warped, flows.subset.shown
    # The last group stands for the bundles that are in none.
    groups = int(max(readings.group_of_bundle.max(), readings.groups.max(initial=0))) + 2
    totals, pairs = np.zeros((2, groups)), []
    for part in pass_batches(cull_to_box(shown, summary.grid.reach)):
        check_cancelled()
        passes = list_passes(part, summary.grid)
        bundles = np.searchsorted(summary.sums.keys, passes.bundle_keys(summary.directed))
        group = readings.group_of_bundle[bundles] % groups
        pairs.append(np.array([group, part.runs[passes.runs, TRACK]], np.int32))
        if warped.original.time is not None:
            lengths, seconds = lengths_and_seconds(warped.original, warped.original_places(passes.places))
            totals += [
                sums_by(group, np.where(seconds > 0, each, 0.0), groups) for each in (lengths, seconds)
            ]
    rows, columns = np.hstack(pairs)
    tracks = csr_array((np.ones(len(rows), bool), (rows, columns)), (groups, len(shown.tracks)))
    either = tracks[readings.groups[:, 0]] + tracks[readings.groups[:, -1]]
    return np.diff(either.indptr), ratio(*totals[:, readings.groups].sum(axis=2))


def _three_digits(values: Floats) -> tuple[Floats, Ints]:
    """Returns the digits that `number_label` shows of each value, and how many of them are decimals."""
    known = np.nan_to_num(values)
    decimals = np.clip(2 - np.floor(np.log10(np.where(known > 0, known, 100))), 0, MAX_DECIMALS)
    return known * 10**decimals, np.where(np.isfinite(values), decimals, NO_SPEED).astype(np.int64)
