"""The metadata of a converted file, and the seal of checksums that shows whether it still holds.

Other programs copy a file's metadata while they sort, filter or edit its rows. So it is trusted only while
the bytes of the rows still match the seal.
"""

import json
import zlib
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

VERSION = 1
METADATA_KEY, SEAL_KEY = b"gpuflow", b"gpuflow:seal"
PAGE_CHECKSUMS = "pages"
"""The seal's key for pages that each have a checksum, so that a column can be trusted by itself."""
TRACK_NUMBER, X_FIXED, Y_FIXED = PRIVATE_COLUMNS = "gpuflow_track", "gpuflow_x", "gpuflow_y"
"""The columns that gpuflow reads. Projecting the real coordinates again would be slower, and not exact."""
_FRAME_KEYS = {"resolution": "step"}
"""The fields of a Frame that the file stores under another name."""


@dataclass(frozen=True)
class StoreMetadata:
    """What a converted file says of itself. The names of the fields are stored as JSON keys."""

    frame: Frame
    y_down: bool
    roles: dict[str, str]
    """The file's column for each of id, x, y, and perhaps time and segment."""
    others: dict[str, str]
    """The file's column for each name in Tracks.columns."""
    id_type: str
    """NumPy's code for the type of the ids."""
    ids_repeat: bool
    box: list[float]
    """The bounding box of the file's x and y."""
    report: Report

    def as_json(self) -> bytes:
        # Reasons are sorted, since partitions meet them in another order than the whole does.
        counts = {kind: dict(sorted(getattr(self.report, kind).items())) for kind in ("dropped", "repaired")}
        report = vars(self.report) | counts
        frame = {_FRAME_KEYS.get(name, name): value for name, value in asdict(self.frame).items()}
        info = {"version": VERSION, **vars(self), "frame": frame, "report": report}
        return json.dumps(info).encode()


def parse_metadata(metadata: dict[bytes, bytes] | None) -> StoreMetadata | None:
    """Returns gpuflow's part of a file's metadata, or None if it is missing or garbled."""
    try:
        info = json.loads((metadata or {})[METADATA_KEY])
        version = info.pop("version")
        if version == VERSION:
            return _validate(info)
        is_newer = version > VERSION
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError):
        return None
    if is_newer:
        raise GpuflowError(
            f"The file is in version {version} of the converted format, and this gpuflow reads up to version "
            f"{VERSION}. Upgrade gpuflow, or convert the original data again."
        )
    return None


def footer_checksum(info: bytes, schema: pa.Schema, rows_in_groups: list[int]) -> int:
    """Returns the checksum of the footer, which is all that renaming or retyping a column changes."""
    layout = [[each.name, str(each.type)] for each in schema], rows_in_groups
    return zlib.crc32(json.dumps(layout).encode(), zlib.crc32(info))


def _validate(info: dict[str, Any]) -> StoreMetadata | None:
    report = Report(**info["report"])
    report.dropped, report.repaired = Counter(report.dropped), Counter(report.repaired)
    frame = dict(info["frame"])
    frame |= {name: frame.pop(key) for name, key in _FRAME_KEYS.items()}
    info.update(frame=Frame(**frame), report=report)
    found = StoreMetadata(**info)
    names = [*(found.roles[role] for role in ("id", "x", "y")), *found.roles.values(), *found.others.values()]
    has_box = len([float(side) for side in found.box]) == 4
    return found if has_box and all(isinstance(name, str) for name in names) else None
