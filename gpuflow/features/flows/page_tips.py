"""The numbers of the window's tooltip, for all the flows of a page at once."""

import numpy as np

from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.passes import lengths_and_seconds, list_passes, pass_batches
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import FlowMap, LayerData
from gpuflow.features.flows.geometry import heading_names
from gpuflow.features.flows.sublayers.bundles import BundlesSublayer, Readings
from gpuflow.model.arrays import Floats, Ints, ratio, sums_by
from gpuflow.model.selection import TRACK
from gpuflow.model.summary import PASSES
from gpuflow.model.time_filter import time_filter_label
from gpuflow.render.drawing import Drawing
from gpuflow.render.overlays.labels import speed_unit
from gpuflow.render.page_parts import Number, Template, TipForm, TipTable

MAX_MEASURED_PASSES = 10_000_000
"""Speeds and distinct tracks need every pass to be listed, so a level with more goes without them."""
NO_SPEED, MAX_DECIMALS = -1, 7


def tip_table(drawing: Drawing, sublayer: BundlesSublayer, data: LayerData) -> TipTable:
    flows, scale, scene = data.flows, data.scale, drawing.scene
    assert flows is not None and scale is not None
    segments, readings = sublayer.segments(flows), sublayer.readings(flows)
    passes, forward, columns = readings.passes, readings.forward, []

    def number(values: Floats | Ints, decimals: int = 0, is_signed: bool = False) -> Number:
        columns.append(np.rint(values * 10**decimals).astype(np.int64))
        return Number(len(columns) - 1, decimals, is_signed)

    comparison, extra = [], []
    if flows.colours.mode == ColourMode.DIFFERENCE:
        (a, b), factor = sublayer.term_counts(flows, np.arange(len(passes))), -flows.terms[1].factor
        for name, counts, clock in zip("AB", (a, b), scene.filters.clocks, strict=True):
            comparison.append((f"{name}: {time_filter_label(clock) or 'all times'}", [number(counts, 1)]))
        if abs(factor - 1) > 1e-9:
            label = f"B \N{MULTIPLICATION SIGN} {factor:.3g}, in a time as long as A"
            comparison.append((label, [number(factor * b, 1)]))
        comparison.append(("Difference", [number(a.round(1) - (factor * b).round(1), 1, is_signed=True)]))
    is_forward = 2 * forward > passes
    total, lesser = number(passes), number(np.minimum(forward, passes - forward))
    greater = number(np.maximum(forward, passes - forward))
    tracks = None if readings.tracks is None else number(readings.tracks)
    (unit, to_unit), decimals = speed_unit(scene.frame), np.full(len(passes), NO_SPEED)
    if scene.dataset.is_complete and flows.summary.sums.totals[PASSES].sum() <= MAX_MEASURED_PASSES:
        nearby, speeds = _tracks_and_speeds(flows, readings)
        digits, decimals = _three_digits(to_unit * speeds)
        extra, speed = [("Tracks nearby", [number(nearby)])] if tracks is None else [], number(digits)
    names = heading_names(scene.frame)

    def form(eighth: int, is_one_pass: int, is_one_track: int, speed_kind: int) -> TipForm:
        start: Template = (
            ["About "] if tracks is None else [tracks, " track, " if is_one_track else " tracks, "]
        )
        heading = [*start, total, " pass" if is_one_pass else " passes"]
        ways = [(f"Going {names[eighth]}", [greater]), (f"Going {names[(eighth + 4) % 8]}", [lesser])]
        rows: list[tuple[str, Template]] = [*ways[: 1 if flows.summary.directed else 2], *extra]
        if (places := speed_kind + NO_SPEED) != NO_SPEED:
            rows.append(("Mean speed", [speed._replace(decimals=places), f" {unit}"]))
        if not comparison:
            return TipForm(heading, rows)
        title = flows.weight.capitalize() + ", about" * (tracks is None)
        return TipForm([title], [*comparison, ("A and B together", heading), *rows])

    eighths = (np.rint(np.angle(segments.heading) / (np.pi / 4)).astype(np.int64) + 4 * ~is_forward) % 8
    shape = 8, 2, 2, MAX_DECIMALS + 2
    are_one_track = np.zeros(len(passes), bool) if readings.tracks is None else readings.tracks == 1
    kinds = np.ravel_multi_index((eighths, passes == 1, are_one_track, decimals - NO_SPEED), shape)
    used, form_of_segment = np.unique(kinds, return_inverse=True)
    forms = [form(*kind) for kind in np.transpose(np.unravel_index(used, shape)).tolist()]
    return TipTable(
        data.camera_for(drawing.camera).pixels_of(np.column_stack([segments.end0, segments.end1])),
        scale.widths(segments.counts),
        np.where(segments.forward_share < 0.5, -1, 1) * flows.summary.directed,
        segments.counts,
        forms,
        form_of_segment,
        columns,
    )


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
