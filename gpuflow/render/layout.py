"""How a picture's room is shared between the map and the overlay."""

from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.render.camera import Camera

DEFAULT_SIZE = (1600, 1000)
EDGE = 24
TITLE_ROOM, LEGEND_ROOM, SCALE_BAR_ROOM = (480, 76), (260, 120), (180, 60)
"""Widths and heights from the top left, bottom left and bottom right corner."""
MAX_HIDDEN_SHARE = 0.003
MIN_OVERLAY_SIZE = (400, 240)


def pixel_ratio_for(size: tuple[int, int]) -> float:
    """A large picture is a sharper one, not one with finer lines and smaller text."""
    return max(1.0, min(side / usual for side, usual in zip(size, DEFAULT_SIZE, strict=True)))


def has_room_for_overlay(width: float, height: float) -> bool:
    return width >= MIN_OVERLAY_SIZE[0] and height >= MIN_OVERLAY_SIZE[1]


def fitted_view(shown: Points, area: Box, size: tuple[int, int], bare: bool) -> Box:
    """`area` as large as it can be without the overlay hiding any of the `shown` places to speak of."""
    width, height = (round(side / pixel_ratio_for(size)) for side in size)
    edge = min(EDGE, 0.03 * min(width, height))

    def camera_inside(left: float, bottom: float, top: float) -> Camera:
        scale = min((width - left - edge) / area.width, (height - bottom - top) / area.height)
        return Camera(*area.centre, scale, width, height).panned((left - edge) / 2, (bottom - top) / 2)

    if bare or not has_room_for_overlay(width, height - LEGEND_ROOM[1] - TITLE_ROOM[1]):
        return camera_inside(edge, edge, edge).visible
    x, y = shown.real, shown.imag
    covered = (
        Box(0, height - TITLE_ROOM[1], TITLE_ROOM[0], height),
        Box(0, 0, *LEGEND_ROOM),
        Box(width - SCALE_BAR_ROOM[0], 0, width, SCALE_BAR_ROOM[1]),
    )

    def hides_tracks(camera: Camera) -> bool:
        boxes = (Box(*camera.to_fixed(box.x0, box.y0), *camera.to_fixed(box.x1, box.y1)) for box in covered)
        return sum(float(box.holds(x, y).mean()) for box in boxes) > MAX_HIDDEN_SHARE

    cameras = [
        camera_inside(left, bottom, top)
        for left in (edge, LEGEND_ROOM[0])
        for bottom in (edge, SCALE_BAR_ROOM[1], LEGEND_ROOM[1])
        for top in (edge, TITLE_ROOM[1])
    ]
    cameras.sort(key=lambda camera: -camera.scale)
    return next((camera for camera in cameras if not hides_tracks(camera)), cameras[0]).visible
