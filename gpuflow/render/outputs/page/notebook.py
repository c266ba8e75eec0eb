"""A page as a Python object, which a notebook shows in a frame."""

import html
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write
from gpuflow.model.arrays import Bytes
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.outputs.page.builder import page_steps
from gpuflow.render.outputs.page.packing import to_base64
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene


@dataclass(frozen=True, eq=False, repr=False)
class Page:
    """An interactive map, as `Picture.interactive` returns it."""

    html: str
    """The whole file."""
    width: int
    """That of the first view, in a browser's pixels."""
    png: bytes
    """The picture, for viewers that run no scripts."""

    @classmethod
    def of(cls, renderer: Renderer, scene: Scene, pixels: Bytes, png: bytes) -> Self:
        steps, size = page_steps(renderer, scene, pixels), (pixels.shape[1], pixels.shape[0])
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return cls(end.value, round(size[0] / pixel_ratio_for(size)), png)
        finally:
            steps.close()

    def __repr__(self) -> str:
        return f"<Page: {len(self.html) / 1e6:.1f} MB>"

    def save(self, path: str | os.PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".html":
            raise GpuflowError(f"{path}: a page is written as HTML. Give a name that ends in .html.")
        with atomic_write(path) as stream:
            stream.write(self.html.encode())

    def _repr_png_(self) -> bytes:
        return self.png

    def _repr_html_(self) -> str:
        """Returns a sandboxed frame, over the picture, which shows wherever frames or scripts are refused."""
        image = f"data:image/png;base64,{to_base64(self.png)}"
        source = html.escape(self.html, quote=False).replace('"', "&quot;")
        cover = "position: absolute; top: 0; left: 0; width: 100%; height: 100%; border: 0"
        return (
            f'<div style="position: relative; width: {self.width}px; max-width: 100%">'
            f'<img alt="Flow map" style="display: block; width: 100%; margin: 0" src="{image}">'
            f'<iframe title="Flow map" sandbox="allow-scripts" style="{cover}" srcdoc="{source}"></iframe>'
            "</div>"
        )
