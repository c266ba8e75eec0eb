from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gpuflow.cli.flags import PictureFlags, SummaryFlags


def demo(
    name: Annotated[str, Argument(help="city or plaza.")] = "city",
    output: Annotated[Path | None, Option("--output", "-o", help="Write this PNG file instead.")] = None,
    *,
    summary: SummaryFlags,
    picture: PictureFlags,
) -> None:
    """Show a simulated scene. With no display, write it to a PNG file."""
    from gpuflow.cli.pictures import open_window, save_picture
    from gpuflow.cli.steps import check_outputs, log
    from gpuflow.demos.catalogue import simulate
    from gpuflow.errors import NoDisplay

    scene = cache(lambda: simulate(name)), f"Simulated {name}", summary, picture
    if output is None:
        try:
            open_window(*scene)
            return
        except NoDisplay:
            log.info("There is no display, so the picture goes to a file.")
            output = Path(f"gpuflow-{name}.png").absolute()
    check_outputs([output], [])
    save_picture(*scene, output)
