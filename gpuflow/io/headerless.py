"""Columns of a file that has no header: told from their values where that is safe, else asked for."""

import re
from dataclasses import replace

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.model.crs import WGS84

_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]+\d\d?:\d\d.*|1\d{9}(\d{3})?(\.\d+)?")
_FRACTION = re.compile(r"[-+]?\d+[.,]\d+")


def complete_options(rows: list[list[str]], options: ReadOptions) -> ReadOptions:
    """Only latitude's limit of 90 degrees can tell it from longitude, so most files need flags."""
    if options.x is not None and options.y is not None:
        return options
    columns = {str(number): cells for number, cells in enumerate(zip(*rows, strict=True), 1)}
    times = [number for number, cells in columns.items() if all(map(_TIME.fullmatch, cells))]
    reach = {
        number: max(abs(float(cell.replace(",", "."))) for cell in cells)
        for number, cells in columns.items()
        if number not in times and all(map(_FRACTION.fullmatch, cells))
    }
    others = [number for number in columns if number not in times and number not in reach]
    example = "--id 1 --time 2 --x 3 --y 4" if len(columns) >= 4 else "--x 1 --y 2"
    if len(times) == 1 and len(reach) == 2 and len(others) <= 1:
        y, x = sorted(reach, key=reach.__getitem__)
        # An id leads its row. Further along, a number is as likely a flag or a speed.
        is_plain = others in ([], ["1"]) and options.x is None and options.y is None
        if is_plain and reach[y] <= 90 < reach[x] <= 180 and not options.planar and options.crs is None:
            id_column = options.id or ("1" if others else None)
            return replace(options, id=id_column, time=options.time or times[0], x=x, y=y, crs=WGS84)
        x, y = reach
        example = f"{'--id 1 ' if others == ['1'] else ''}--time {times[0]} --x {x} --y {y}"
    first_row = ", ".join(f"{number}: {cells[0][:30]}" for number, cells in list(columns.items())[:20])
    raise GpuflowError(
        f"The file has no header, and its columns cannot be told from their values. Its first row is "
        f"{first_row}. Give the columns by number, such as {example}. Add --crs {WGS84} if --x is a "
        "longitude and --y a latitude, and --fps if the times are frame numbers."
    )
