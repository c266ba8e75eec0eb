"""`gpuflow.plot`, whose keywords are the options of all the features."""

from typing import Any

from gpuflow.datasets.dataset import as_dataset
from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.model.grid import GridSize
from gpuflow.options.declaration import OptionSet
from gpuflow.options.keywords import takes_options
from gpuflow.registry import FEATURES
from gpuflow.render.options import ViewOptions
from gpuflow.render.outputs.picture import Picture, render_picture
from gpuflow.render.requests.scene_builder import build_scene


@takes_options(*FEATURES.picture_groups)
def plot(tracks: Any, grid: GridSize | None = None, *, ax: Any = None, **given: Any) -> Picture:
    """Draws the map of `tracks`, from `read`, from `scan` or in a data frame.

    The keywords are flags of `gpuflow render`. Without `grid` or `cell`, the grid is chosen to suit the
    tracks. With `ax`, the picture is also put on that matplotlib axis, in the input's coordinates.
    """
    dataset, options = as_dataset(tracks), OptionSet(given | {"grid": grid})
    if ax is not None:
        from gpuflow.render.outputs.axes import size_for_axes

        options = options.with_defaults(size=size_for_axes(ax))
    FEATURES.check(options)
    if isinstance(dataset, Scan):
        FEATURES.refuse_partitions(options)
        dataset = dataset.gathered()
    size = options[ViewOptions].size
    scene = build_scene(FEATURES, dataset, options, size)
    picture = render_picture(scene, size)
    if ax is not None:
        picture.draw(ax)
    return picture
