from gpuflow.cli.flags import Files, InputFlags, PictureFlags, SummaryFlags


def view(files: Files, reading: InputFlags, summary: SummaryFlags, picture: PictureFlags) -> None:
    """Show the flow map in a window. `gpuflow FILES` does the same."""
    from gpuflow.cli.pictures import open_window
    from gpuflow.cli.steps import name_of, read_tracks

    open_window(lambda: read_tracks(files, reading), name_of(files), summary, picture)
