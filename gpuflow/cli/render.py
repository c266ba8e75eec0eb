from pathlib import Path
from typing import Annotated

from typer import Option

from gpuflow.cli.flags import Files, InputFlags, PictureFlags, SummaryFlags


def render(
    files: Files,
    output: Annotated[Path, Option("--output", "-o", help="The PNG file to write.")],
    reading: InputFlags,
    summary: SummaryFlags,
    picture: PictureFlags,
) -> None:
    """Draw the flow map into a PNG file, without a window."""
    from gpuflow.cli.pictures import save_picture
    from gpuflow.cli.steps import check_outputs, name_of, read_tracks

    check_outputs([output], files)
    save_picture(lambda: read_tracks(files, reading), name_of(files), summary, picture, output)
