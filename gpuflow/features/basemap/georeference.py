"""Files that say where a picture lies: matrices, world files and GeoTIFF tags."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from gpuflow.errors import GpuflowError
from gpuflow.io import homography
from gpuflow.model.arrays import Floats
from gpuflow.model.crs import crs_name

MAX_FILE_BYTES = 1 << 16
_MODIFIERS = re.compile(r"(.*?)((?::(?:inverse|yx))*)", re.DOTALL)
_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION, _GEO_KEYS = 33550, 33922, 34264, 34735
_RASTER_TYPE, _GEOGRAPHIC_CODE, _PROJECTED_CODE = 1025, 2048, 3072
_PIXEL_IS_POINT, _USER_DEFINED = 2, 32767
FROM_CENTRES = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
"""The matrix from pixels whose centres are whole numbers to pixels whose corners are."""


class Georeference(NamedTuple):
    """The place of a picture: a matrix as in Background.homography, and its coordinate system."""

    matrix: Floats
    crs: str | None


def read_homography(source: str | os.PathLike[str]) -> Floats:
    """Reads a matrix from a file with nine numbers, as text or JSON, or with a table of point pairs.

    `source` is FILE, and then :inverse or :yx where they apply.
    """
    match = _MODIFIERS.fullmatch(os.fspath(source))
    assert match is not None
    path, modifiers = Path(match[1]), match[2].split(":")
    numbers = _numbers_in(path)
    if len(numbers) != 9:
        try:
            return np.asarray(homography.read_homography(path).matrix @ FROM_CENTRES)
        except GpuflowError as error:
            cause = error.message.removeprefix(f"{path}: ")
            raise GpuflowError(
                f"{path} is not a 3 x 3 matrix (nine plain numbers and nothing else, as text or JSON). "
                f"Read as a table of point pairs: {cause}"
            ) from None
    matrix = _invertible(np.reshape(numbers, (3, 3)), path.name)
    if "inverse" in modifiers:
        matrix = np.asarray(np.linalg.inv(matrix))
    return matrix[:, [1, 0, 2]] if "yx" in modifiers else matrix


def from_world_file(picture: Path) -> Georeference | None:
    """Reads plan.pgw, plan.pngw or plan.wld for plan.png, and the coordinate system in plan.prj."""
    kind = picture.suffix[1:].lower()
    path = _beside(picture, f"{kind[:1]}{kind[-1:]}w", f"{kind}w", "wld")
    if path is None:
        return None
    numbers = _numbers_in(path, decimal_comma=True)
    if len(numbers) != 6:
        raise GpuflowError(f"The world file {path.name} must hold six numbers, one a line.")
    matrix = _invertible(np.vstack([np.reshape(numbers, (3, 2)).T, [0, 0, 1]]), path.name)
    if (projection := _beside(picture, "prj")) is None:
        return Georeference(matrix, None)
    try:
        return Georeference(matrix, crs_name(_text_of(projection)))
    except GpuflowError:
        raise GpuflowError(
            f"{projection.name} names no known coordinate system. Mend or remove it."
        ) from None


def from_geotiff(image: Image.Image) -> Georeference | None:
    tags = getattr(image, "tag_v2", {})
    if _TRANSFORMATION in tags:
        matrix = np.reshape(tags[_TRANSFORMATION], (4, 4))[np.ix_([0, 1, 3], [0, 1, 3])]
    elif _PIXEL_SCALE in tags and _TIE_POINT in tags:
        (width, height), (column, row, _, x, y) = tags[_PIXEL_SCALE][:2], tags[_TIE_POINT][:5]
        matrix = np.array([[width, 0, x - column * width], [0, -height, y + row * height], [0, 0, 1]])
    else:
        return None
    keys = {key: value for key, _, _, value in np.reshape(tags.get(_GEO_KEYS, ()), (-1, 4))[1:].tolist()}
    code = keys.get(_PROJECTED_CODE) or keys.get(_GEOGRAPHIC_CODE) or _USER_DEFINED
    if keys.get(_RASTER_TYPE) != _PIXEL_IS_POINT:
        matrix = matrix @ FROM_CENTRES
    return Georeference(matrix, None if code == _USER_DEFINED else crs_name(f"EPSG:{code}"))


def _beside(picture: Path, *suffixes: str) -> Path | None:
    paths = (picture.with_suffix(f".{case}") for suffix in suffixes for case in (suffix, suffix.upper()))
    return next((path for path in paths if path.is_file()), None)


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise GpuflowError(f"{path}: {error.strerror}. Check the name.") from None
    if len(content) > MAX_FILE_BYTES:
        raise GpuflowError(f"{path} is over {MAX_FILE_BYTES:,} bytes, too large to be a placement.")
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _numbers_in(path: Path, decimal_comma: bool = False) -> list[float]:
    """Returns a file's numbers, or none at all if it has anything else but separators and # comments."""
    text = _text_of(path).strip()
    try:
        if text.startswith("{"):
            return _matrix_in(json.loads(text))
        text = re.sub(r"#[^\r\n]*", "", text)
        if decimal_comma or (";" in text and "." not in text):
            text = text.replace(",", ".")
        return [float(word) for word in re.findall(r'[^\s,;"\[\]]+', text)]
    except (ValueError, TypeError, OverflowError, RecursionError):
        return []


def _matrix_in(members: dict[str, Any]) -> list[float]:
    """Returns the one member of a JSON object that has nine numbers."""
    arrays = (np.array(value, object).ravel() for value in members.values())
    (matrix,) = (array for array in arrays if len(array) == 9)
    return [float(number) for number in matrix]


def _invertible(matrix: Floats, name: str) -> Floats:
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) == 0:
        raise GpuflowError(f"The numbers in {name} are not finite, or squash the picture flat. Check them.")
    return matrix
