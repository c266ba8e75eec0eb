"""The sublayer `gaps`: the steps that were not observed."""

import numpy as np

from gpuflow.features.flows.flow_map import LayerData
from gpuflow.features.flows.sublayers.base import Sublayer
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.lines import Lines
from gpuflow.render.gl.resources import GlResources


class GapsSublayer(Sublayer):
    name = "gaps"
    needs_summary = is_vector = False

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        tracks = data.subset.warped.tracks
        ends = (tracks.breaks[:, None] - [1, 0]).ravel()
        points, offsets = tracks.x[ends] + 1j * tracks.y[ends], np.arange(0, len(ends) + 1, 2)
        lines = Lines(points, offsets, (*drawing.theme.context, 0.5), 1.0)
        resources.lines.draw(lines, data.camera_for(drawing.camera), drawing.pixel_ratio)
