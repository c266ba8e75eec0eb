"""Moving heads with fading trails."""

import numpy as np

from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import LinePainter, Lines

UNCROWDED = 300
"""With more trails than this, they get thinner."""


def draw_playback(drawing: Drawing, painter: LinePainter) -> None:
    trails = drawing.trails
    if trails is None:
        return
    theme, freshness = drawing.theme, 1 - trails.ages
    size = drawing.pixel_ratio * float(np.clip((UNCROWDED / max(len(trails.tracks), 1)) ** 0.25, 0.45, 1.0))
    colours = np.column_stack([np.broadcast_to(theme.accent, (len(freshness), 3)), 0.9 * freshness**1.5])
    painter.draw(Lines(trails.points, trails.offsets, colours, 1.2 + 2.0 * freshness), drawing.camera, size)
    painter.draw(Lines.dots(trails.heads, (*theme.text, 1.0), 6.0), drawing.camera, size)
