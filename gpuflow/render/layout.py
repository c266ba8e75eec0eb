"""What the first view shows, and how it shares the picture with the overlay."""

import math

import numpy as np

from gpuflow.datasets.dataset import Dataset
from gpuflow.model.arrays import Floats, Ints, Ints32, Points
from gpuflow.model.box import Box
from gpuflow.model.grid import padded
from gpuflow.model.movement import Movement
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.render.camera import Camera
from gpuflow.render.options import DEFAULT_SIZE

SAMPLE_POINTS = 200_000
KEPT_POWER = 7
"""The price of zooming in: twice the scale is worth a tenth of the movement."""
MIN_KEPT = 2 / 3
"""No gain in scale is worth more of the movement than this leaves."""
MOST_TRACKS, MIN_KEPT_OF_MOST_TRACKS = 3 / 4, 1 / 2
"""A box that holds most tracks from end to end may keep less, since what it loses is a few long journeys."""
MIN_GAIN = 1.5
"""All the tracks are shown unless a crop gains so much, once the price is paid."""
AREA_MARGIN = 0.08
OUTGROWN_SHARE = 0.02
MAX_OUTING, MAX_OUTING_POINTS = np.timedelta64(24, "h"), 100_000
"""A lone track within these is one hike or ride, and loses only its wild fixes."""
_CUTS = np.r_[0, 0.001, 0.003, 0.006, np.arange(1, 51) / 100]
EDGE = 24
TITLE_SPACE, LEGEND_SPACE, SCALE_BAR_SPACE = (480, 76), (260, 120), (180, 60)
"""Widths and heights from the top left, bottom left and bottom right corner."""
MAX_HIDDEN_SHARE = 0.003
MIN_OVERLAY_SIZE = (400, 240)


def pixel_ratio_for(size: tuple[int, int]) -> float:
    """Returns the factor on widths that makes a large picture sharper, rather than its lines finer."""
    return max(1.0, min(side / usual for side, usual in zip(size, DEFAULT_SIZE, strict=True)))


def fits_overlay(width: float, height: float) -> bool:
    return width >= MIN_OVERLAY_SIZE[0] and height >= MIN_OVERLAY_SIZE[1]


def sample_points(tracks: Tracks) -> tuple[Ints32, Ints32]:
    if tracks.points <= SAMPLE_POINTS:
        return tracks.x, tracks.y
    taken = np.random.default_rng(0).integers(0, tracks.points, SAMPLE_POINTS)
    return tracks.x[taken], tracks.y[taken]


def main_area(tracks: Tracks) -> Box:
    """Returns the box around the tracks, or around most of their movement if that is much smaller."""
    return _main_area(tracks, Movement.of(Selection.whole(tracks)))


def whole_area(dataset: Dataset) -> Box:
    """Returns the box around all the lines.

    Lone fixes are left out, since wild ones are among them. In a sample they stand for the furthest tracks.
    """
    tracks, offsets = dataset.tracks, dataset.tracks.line_offsets
    is_line = np.diff(offsets) > 1
    lone = offsets[:-1][~is_line]
    is_on_rim = ~tracks.extent.grown(-1).holds(tracks.x[lone], tracks.y[lone])
    if not (is_on_rim.any() and is_line.any() and dataset.is_complete):
        return padded(tracks.extent)
    lines = Selection.whole(tracks).of_runs(is_line)
    fixes = np.r_[lines.sampled_points(SAMPLE_POINTS), lines.runs[:, START], lines.runs[:, STOP] - 1]
    return padded(Box.around(tracks.x[fixes], tracks.y[fixes]))


def has_outgrown(tracks: Tracks, area: Box) -> bool:
    """Whether a feed's movement has left `area`, so that a new main area would hold notably more of it."""
    movement = Movement.of(Selection.whole(tracks))
    held = movement.share_in(area.grown(AREA_MARGIN / 2 * area.longer_side))
    return (
        held < 1 - OUTGROWN_SHARE and held < movement.share_in(_main_area(tracks, movement)) - OUTGROWN_SHARE
    )


def _main_area(tracks: Tracks, movement: Movement) -> Box:
    if _is_one_outing(tracks):
        core = Box.around(movement.places.real, movement.places.imag)
    else:
        core = _best_crop(movement, MIN_KEPT_OF_MOST_TRACKS)
        if movement.share_in(core) < MIN_KEPT and _share_of_tracks_in(core, tracks) < MOST_TRACKS:
            core = _best_crop(movement, MIN_KEPT)
    gain = _diagonal(padded(tracks.extent)) / _diagonal(padded(core))
    if gain * movement.share_in(core) ** KEPT_POWER < MIN_GAIN:
        return padded(tracks.extent)
    # Lines that end just beyond the core are shown to their ends.
    near = np.r_[movement.places, tracks.places(movement.fixes)]
    near = near[core.grown(AREA_MARGIN * core.longer_side).holds(near.real, near.imag)]
    return padded(Box.around(near.real, near.imag))


def _is_one_outing(tracks: Tracks) -> bool:
    if len(tracks) > 1 or tracks.points > MAX_OUTING_POINTS:
        return False
    return tracks.period is None or bool(tracks.period[1] - tracks.period[0] <= MAX_OUTING)


def _share_of_tracks_in(box: Box, tracks: Tracks) -> float:
    """Returns about the share of the tracks that never leave `box`."""
    chosen = np.linspace(0, len(tracks) - 1, min(len(tracks), 2000)).astype(np.int64)
    fixes = np.linspace(tracks.offsets[chosen], tracks.offsets[chosen + 1] - 1, 32).astype(np.int64)
    return float(box.grown(box.longer_side / 4).holds(tracks.x[fixes], tracks.y[fixes]).all(axis=0).mean())


def _best_crop(movement: Movement, min_kept: float) -> Box:
    """Returns the box with the greatest kept ** KEPT_POWER / diagonal, where `kept` is its share of movement.

    Each of its sides cuts off one of `_CUTS`. A summed-area table gives what each such box keeps.
    """
    sides, quantiles = len(_CUTS), np.append(_CUTS, 1 - _CUTS[::-1])
    edges, cells = [], []
    for values in (movement.places.real, movement.places.imag):
        edges.append(cuts := np.quantile(values, quantiles, weights=movement.shares, method="inverted_cdf"))
        cells.append(np.searchsorted(cuts[:sides], values, "right") + np.searchsorted(cuts[sides:], values))
    size = 2 * sides + 1
    table = np.bincount(cells[0] * size + cells[1], movement.shares, size**2).reshape(size, size)
    table = table.cumsum(axis=0).cumsum(axis=1)
    low, high = np.nonzero(_CUTS[:, None] + _CUTS[::-1] <= 1 - min_kept)
    high += sides
    widths, heights = (each[high] - each[low] + 1 for each in edges)

    def score(kept: Floats, squared_diagonal: Floats) -> Floats:
        worth = 2 * KEPT_POWER * np.log(np.maximum(kept, min_kept)) - np.log(squared_diagonal)
        return np.where(kept >= min_kept, worth, -np.inf)

    def scores(across: Ints, up: Ints) -> Floats:
        strips = table[high[across]] - table[low[across]]
        return score(strips[:, high[up]] - strips[:, low[up]], widths[across, None] ** 2 + heights[up] ** 2)

    # No box is better than the strip between two of its sides, so a few trials rule out most pairs of sides.
    trials = np.arange(0, len(low), 11)
    to_beat, least = scores(trials, trials).max() - 1e-9, (heights.min(), widths.min())
    across, up = (
        np.flatnonzero(score(totals[high] - totals[low], lengths**2 + other**2) >= to_beat)
        for totals, lengths, other in zip((table[:, -1], table[-1]), (widths, heights), least, strict=True)
    )
    column, row = np.unravel_index(scores(across, up).argmax(), (len(across), len(up)))
    pairs = np.column_stack([low, high])
    return Box.around(edges[0][pairs[across[column]]], edges[1][pairs[up[row]]])


def _diagonal(box: Box) -> float:
    return math.hypot(box.width, box.height)


def fitted_view(shown: Points, area: Box, size: tuple[int, int], bare: bool) -> Box:
    """Returns the view in which `area` is largest while the overlay hides next to none of `shown`."""
    width, height = (round(side / pixel_ratio_for(size)) for side in size)
    edge = min(EDGE, 0.03 * min(width, height))

    def camera_inside(left: float, bottom: float, top: float) -> Camera:
        scale = min((width - left - edge) / area.width, (height - bottom - top) / area.height)
        return Camera(*area.centre, scale, width, height).panned((left - edge) / 2, (bottom - top) / 2)

    if bare or not fits_overlay(width, height - LEGEND_SPACE[1] - TITLE_SPACE[1]):
        return camera_inside(edge, edge, edge).visible
    x, y = shown.real, shown.imag
    covered = (
        Box(0, height - TITLE_SPACE[1], TITLE_SPACE[0], height),
        Box(0, 0, *LEGEND_SPACE),
        Box(width - SCALE_BAR_SPACE[0], 0, width, SCALE_BAR_SPACE[1]),
    )

    def hides_tracks(camera: Camera) -> bool:
        boxes = (Box(*camera.to_fixed(box.x0, box.y0), *camera.to_fixed(box.x1, box.y1)) for box in covered)
        return sum(float(box.holds(x, y).mean()) for box in boxes) > MAX_HIDDEN_SHARE

    cameras = [
        camera_inside(left, bottom, top)
        for left in (edge, LEGEND_SPACE[0])
        for bottom in (edge, SCALE_BAR_SPACE[1], LEGEND_SPACE[1])
        for top in (edge, TITLE_SPACE[1])
    ]
    cameras.sort(key=lambda camera: -camera.scale)
    return next((camera for camera in cameras if not hides_tracks(camera)), cameras[0]).visible
