"""What lenses cost on 20 million points in eight far-apart towns: python -m benchmarks.lenses"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.results import machine, write_table
from benchmarks.scenes import scene_of
from benchmarks.window import RATIO_HEADER, SIZE, ratio_row
from gpuflow.compute.warp import warp_tracks
from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.demos.walks import timed_walks
from gpuflow.features.flows.benchmark import seconds_for
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.features.flows.summarize import summarize
from gpuflow.features.lenses.placement import place_lenses
from gpuflow.model.tracks import Tracks
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.context import headless_context
from gpuflow.render.layout import main_area
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene
from gpuflow.viewer.canvas import ImageWarper

WALKS, TOWNS, ROUNDS = 100_000, 8, 3
SHRINK = 100
"""A town is so many times smaller than the walks as they come."""


def in_towns(walks: Tracks) -> Tracks:
    town = np.repeat(np.arange(len(walks), dtype=np.int32) % TOWNS, np.diff(walks.offsets))
    return replace(walks, x=walks.x // SHRINK + town % 4 * 2**28, y=walks.y // SHRINK + town // 4 * 2**28)


def main() -> None:
    walks = timed_walks(WALKS)
    towns = in_towns(walks)
    lenses = place_lenses(towns)
    assert len(lenses) == TOWNS, lenses
    summary = partial(summarize, towns, 256, backend="cpu")
    works: dict[str, Callable[[], object]] = {
        "Placing the lenses": partial(place_lenses, towns),
        "Choosing the first view": partial(main_area, towns),
        "Warping the tracks": partial(warp_tracks, towns, lenses),
    }
    rows = [
        ratio_row(
            name,
            "summary at grid 256",
            [(seconds_for(work), seconds_for(summary)) for _ in range(count + 1)][1:],
        )
        for (name, work), count in zip(works.items(), (5 * ROUNDS, 5 * ROUNDS, 2), strict=True)
    ]
    with headless_context() as gl, closing(Renderer(gl)) as renderer:
        target = gl.framebuffer(gl.texture(SIZE, 4))

        def drawing_of(scene: Scene) -> Drawing:
            return Drawing(scene, renderer.prepare(scene, SIZE, 1.0), scene.camera(SIZE), target)

        def frame(drawing: Drawing) -> float:
            return seconds_for(lambda: (renderer.paint(drawing), gl.finish()))  # type: ignore[func-returns-value]

        scene = scene_of(towns, {"fisheye": "auto", "backend": "cpu"}, SIZE)
        opened, dots = drawing_of(scene), drawing_of(replace(scene, lenses=()))
        shown = flow_data(opened.content).subset.warped
        scale = 1 / shown.unit
        area, home = scene.area.scaled(scale), scene.home.scaled(scale)
        plain = replace(
            scene,
            dataset=MemoryDataset(shown.tracks),
            lenses=(),
            area=area,
            home=home,
            view=home,
            detail=home,
        )
        alike = drawing_of(plain.edited(FlowLayer, base_grid=scene.layer(FlowLayer).base_grid.scaled(scale)))
        stronger = tuple(lens._replace(strength=1.1 * lens.strength) for lens in lenses)
        moving = replace(
            opened, camera=replace(opened.camera, lenses=stronger), target=gl.framebuffer(gl.texture(SIZE, 4))
        )
        rewarper = ImageWarper(gl)

        def rewarped() -> None:
            rewarper.paint(opened, moving)
            gl.finish()

        for name, ours, peer_name, peer in (
            ("Frame with 8 lenses", opened, "as many flows, no lens", alike),
            ("Frame with 8 lenses", opened, "eight dots, no lens", dots),
        ):
            rows.append(
                ratio_row(name, peer_name, [(frame(ours), frame(peer)) for _ in range(ROUNDS + 1)][1:])
            )
        pairs = [(seconds_for(rewarped), frame(alike)) for _ in range(ROUNDS + 1)][1:]
        rows.append(ratio_row("Frame while they change", "as many flows, no lens", pairs))
        introduction = f"{towns.points:,} simulated points, {SIZE[0]}x{SIZE[1]} on {gl.info['GL_RENDERER']}."
    write_table("lenses.md", f"{introduction} {machine('numba', 'moderngl')}", RATIO_HEADER, rows)


if __name__ == "__main__":
    main()
