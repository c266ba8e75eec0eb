"""Draws every data set in a folder with no flags, on one sheet: `make contact-sheet DATA=FOLDER`.

Each file is a set, and so is a folder of many files of one kind. Files that gpuflow refuses are listed with
the reason. Three public pedestrian sets have layouts of their own, and are first rewritten as CSV.
"""

import io
import re
import tarfile
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from gpuflow.cli.main import run

NOT_TRACKS = {".avi", ".dbf", ".ini", ".jpg", ".md", ".mp4", ".png", ".prj", ".shx"}
MANY_FILES = 12
TILE, COLUMNS, GUTTER = (800, 500), 4, 4

Rows = Iterator[np.ndarray]
"""Blocks of rows of id, seconds, x, y."""


def ucy(path: Path) -> Rows:
    frame, person, x, y = np.loadtxt(path).T
    yield np.column_stack([person, frame / 25, x, y])


def grand_central(path: Path) -> Rows:
    with tarfile.open(path) as archive:
        for person, member in enumerate(each for each in archive if each.isfile()):
            stream = archive.extractfile(member)
            assert stream is not None
            x, y, frame = np.array(stream.read().split(), float).reshape(-1, 3).T
            yield np.column_stack([np.full(len(x), person), frame / 25, x, -y])


def edinburgh(path: Path) -> Rows:
    for person, text in re.findall(r"TRACK\.R(\d+)=(.*)", path.read_text("ascii")):
        x, y, frame = np.array(re.findall(r"[\d.]+", text), float).reshape(-1, 3).T
        yield np.column_stack([np.full(len(x), int(person)), frame / 9, x, -y])


LAYOUTS: dict[str, Callable[[Path], Rows]] = {
    "students00?.txt": ucy,
    "Annotation.tar.gz": grand_central,
    "tracks.[0-9][0-9]???.txt": edinburgh,
}


def data_sets(folder: Path) -> Iterator[Path]:
    entries = sorted(folder.iterdir())
    files = [each for each in entries if each.is_file() and each.suffix.lower() not in NOT_TRACKS]
    is_one_set = len(files) >= MANY_FILES and len({each.suffix for each in files}) == 1
    yield from [folder] if is_one_set else files
    for each in entries:
        if each.is_dir():
            yield from data_sets(each)


def readable(path: Path, scratch: Path) -> Path:
    """Returns the file itself, or a CSV copy in `scratch` if it has one of LAYOUTS."""
    for pattern, rows in LAYOUTS.items():
        if path.match(pattern):
            copy = scratch / f"{path.parent.name}-{path.stem}.csv"
            np.savetxt(
                copy, np.concatenate(list(rows(path))), "%.10g", ",", header="id,time,x,y", comments=""
            )
            return copy
    return path


def draw_all(folder: Path, pictures: Path, scratch: Path) -> Iterator[Path]:
    for path in data_sets(folder):
        picture = pictures / ("-".join(path.relative_to(folder.parent).parts) + ".png")
        with redirect_stderr(io.StringIO()) as messages, redirect_stdout(io.StringIO()):
            failed = run(["render", str(readable(path, scratch)), "-o", str(picture)])
        if failed:
            print(messages.getvalue().strip().splitlines()[-1])
        else:
            yield picture


def sheet_of(pictures: list[Path]) -> Image.Image:
    width, height = (side + GUTTER for side in TILE)
    sheet = Image.new(
        "RGB", (min(COLUMNS, len(pictures)) * width, -(-len(pictures) // COLUMNS) * height), "grey"
    )
    for number, path in enumerate(pictures):
        with Image.open(path) as picture:
            tile = picture.convert("RGB").resize(TILE, Image.Resampling.LANCZOS)
        sheet.paste(tile, (number % COLUMNS * width + GUTTER // 2, number // COLUMNS * height + GUTTER // 2))
    return sheet


def main(words: list[str] | None = None) -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, default=Path("contact-sheet.png"), metavar="X.png")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="also keep each picture at its full size")
    arguments = parser.parse_args(words)
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    with TemporaryDirectory() as scratch:
        kept = arguments.keep or Path(scratch)
        kept.mkdir(parents=True, exist_ok=True)
        pictures = list(draw_all(arguments.data.resolve(), kept, Path(scratch)))
        if not pictures:
            raise SystemExit(f"{arguments.data} holds no tracks that could be drawn.")
        sheet_of(pictures).save(arguments.output)
    print(f"Made {arguments.output}, of {len(pictures)} sets.")


if __name__ == "__main__":
    main()
