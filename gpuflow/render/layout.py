"""What the first view shows, and how it shares the picture with the overlay."""

import numpy as np

from gpuflow.model.arrays import Ints32, Points
from gpuflow.model.box import Box
from gpuflow.model.grid import padded
from gpuflow.model.tracks import Tracks
from gpuflow.render.camera import Camera
from gpuflow.render.options import DEFAULT_SIZE

SAMPLE_POINTS = 200_000
OUTLIER_SHARE, MIN_OUTLIERS = 0.01, 3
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
    """Returns the box around the tracks, leaving out the few fixes that lie far from the rest."""
    x, y = sample_points(tracks)
    outliers = max(int(len(x) * OUTLIER_SHARE), min(MIN_OUTLIERS, len(x) // 10))
    core = Box.trimmed(x, y, outliers)
    if core.longer_side == 0 or core.grown(core.longer_side / 3).contains(tracks.extent):
        return padded(tracks.extent)
    kept = core.grown(core.longer_side / 10).holds(x, y)
    return padded(Box.around(x[kept], y[kept]))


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
