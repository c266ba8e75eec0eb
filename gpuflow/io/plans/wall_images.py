"""Plans from a picture or a grid of walls, placed among the tracks."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.options import PlanOptions
from gpuflow.io.plans.plan import RawPlan, make_valid
from gpuflow.io.plans.segmentation import find_rooms
from gpuflow.io.sources.files import open_file
from gpuflow.model.arrays import Bools, Floats
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm", ".pbm")
GRID_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".map")
MAX_PIXELS = 64_000_000
_WORKING_SIDE = 2000
_MIN_WALL_SHARE = 0.04
"""The shortest wall, as a share of the picture's longer side. Smaller lone marks are text or furniture."""
_WALL_MARKS, _FREE_MARKS = "1#@Xx", "0."


def plan_from_wall_image(path: Path, options: PlanOptions, frame: Frame, y_down: bool) -> RawPlan:
    content, is_picture = open_file(path).content.tobytes(), path.suffix.lower() in PICTURE_SUFFIXES
    if is_picture:
        mask, (columns, rows) = _picture_walls(content)
        area = Box(0, 0, columns, rows)
    else:
        mask = _grid_walls(content)
        area = Box(-0.5, -0.5, mask.shape[1] - 0.5, mask.shape[0] - 0.5)
    if mask.all() or not mask.any():
        raise GpuflowError("There are no walls with space between them. Draw walls dark, or as 1 among 0.")
    found = find_rooms(mask, is_picture)
    notes = [f"{len(found.names):,} rooms and {len(found.doors):,} doors were found."]
    if options.plan_bounds is not None:
        box = frame.box_to_fixed(Box.parse(options.plan_bounds, "--plan-bounds"), "--plan-bounds")
    elif frame.crs is None:
        box = frame.box_to_fixed(area, "The plan")
        notes.append(f"Each {'pixel' if is_picture else 'cell'} is one unit of the tracks (--plan-bounds).")
    else:
        raise GpuflowError("A picture has no place on the Earth. Give its corners with --plan-bounds.")
    top, bottom = (box.y0, box.y1) if y_down and not frame.mirrored else (box.y1, box.y0)

    def to_fixed(cells: Floats) -> Floats:
        return np.asarray(cells / mask.shape[::-1] * (box.width, bottom - top) + (box.x0, top))

    rooms, doors, walls = (shapely.transform(each, to_fixed) for each in found[1:])
    return RawPlan(found.names, make_valid(rooms)[0], doors, walls=walls, notes=notes)


def _grid_walls(content: bytes) -> Bools:
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = [marks for line in text.splitlines() if (marks := re.sub(r'[\s,;"]', "", line))]
    if strange := set("".join(lines)) - set(_WALL_MARKS + _FREE_MARKS):
        raise GpuflowError(
            f"A grid of walls holds 1 or # for a wall and 0 or . for free space, not {min(strange)!r}. "
            "For polygons, give GeoJSON, GeoPackage or Shapefile."
        )
    if len({len(line) for line in lines}) != 1:
        raise GpuflowError("The rows of the grid differ in length. Give each the same number of cells.")
    if max(len(lines), len(lines[0])) > 2 * _WORKING_SIDE:
        raise GpuflowError(
            f"The grid is over the limit of {2 * _WORKING_SIDE:,} cells a side. Use a coarser one."
        )
    cells = np.frombuffer("".join(lines).encode(), np.uint8).reshape(len(lines), -1)
    return np.isin(cells, list(_WALL_MARKS.encode()))


def _picture_walls(content: bytes) -> tuple[Bools, tuple[int, int]]:
    """Returns the mask of walls, perhaps scaled down, and the picture's own size."""
    import cv2
    from PIL import Image

    too_large = GpuflowError(f"The picture is over the limit of {MAX_PIXELS:,} pixels. Scale it down.")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content)) as picture:
            if (size := picture.size)[0] * size[1] > MAX_PIXELS:
                raise too_large
            on_white = Image.alpha_composite(Image.new("RGBA", size, "white"), picture.convert("RGBA"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError):
        raise GpuflowError("The picture cannot be read. Save it again as PNG.") from None
    on_white.thumbnail((_WORKING_SIDE, _WORKING_SIDE), Image.Resampling.BOX)
    _, dark = cv2.threshold(np.array(on_white.convert("L")), 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    ink = 1 - dark if dark.mean() > 0.6 else dark
    if not ink.any():
        return np.zeros(ink.shape, bool), size
    # Lines much thinner than the walls are door swings, text and furniture.
    depth = cv2.distanceTransform(np.pad(ink, 1), cv2.DIST_C, 3)
    ridge = depth[(depth > 0) & (depth >= cv2.dilate(depth, np.ones((3, 3), np.uint8)))]
    thin = int(np.quantile(ridge, 0.5, weights=ridge, method="inverted_cdf")) | 1
    ink = cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones((thin, thin), np.uint8))
    _, blob, boxes, _ = cv2.connectedComponentsWithStats(ink)
    is_wall = boxes[:, 2:4].max(axis=1) >= _MIN_WALL_SHARE * max(ink.shape)
    return np.asarray(is_wall[blob] & (ink > 0)), size
