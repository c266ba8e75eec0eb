"""What a converted file says of itself, and the seal that shows whether that still holds.

Other programs copy a file's metadata while they sort, filter or edit its rows. So the facts are trusted
only while the bytes of the rows still match the seal.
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
"""In the seal, if each page has a checksum too. A column can then be trusted without reading the others."""
TRACK_NUMBER, X_FIXED, Y_FIXED = PRIVATE_COLUMNS = "gpuflow_track", "gpuflow_x", "gpuflow_y"
"""What gpuflow itself reads. Projecting the real coordinates again would be slower, and not exact."""
_FRAME_KEYS = {"resolution": "step"}
"""The fields of a Frame that the file stores under another name."""


@dataclass(frozen=True)
class StoreMetadata:
    frame: Frame
    y_down: bool
    roles: dict[str, str]
    """id, x, y, and perhaps time and segment -> the file's column."""
    others: dict[str, str]
    """The name in Tracks.columns -> the file's column."""
    id_type: str
    """NumPy's code for it."""
    ids_repeat: bool
    box: list[float]
    """Around the file's x and y."""
    report: Report

    def as_json(self) -> bytes:
        # Reasons are sorted, since parts meet them in another order than the whole does.
        counts = {kind: dict(sorted(getattr(self.report, kind).items())) for kind in ("dropped", "repaired")}
        report = vars(self.report) | counts
        frame = {_FRAME_KEYS.get(name, name): value for name, value in asdict(self.frame).items()}
        facts = {"version": VERSION, **vars(self), "frame": frame, "report": report}
        return json.dumps(facts).encode()


def parse_metadata(metadata: dict[bytes, bytes] | None) -> StoreMetadata | None:
    """None if the file is not one of ours, or its facts are garbled."""
    try:
        facts = json.loads((metadata or {})[METADATA_KEY])
        version = facts.pop("version")
        if version == VERSION:
            return _validate(facts)
        is_newer = version > VERSION
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError):
        return None
    if is_newer:
        raise GpuflowError(
            f"The file is in version {version} of the converted format, and this gpuflow reads up to version "
            f"{VERSION}. Upgrade gpuflow, or convert the original data again."
        )
    return None


def footer_checksum(facts: bytes, schema: pa.Schema, rows_in_groups: list[int]) -> int:
    """Renaming or retyping a column changes only the footer."""
    layout = [[each.name, str(each.type)] for each in schema], rows_in_groups
    return zlib.crc32(json.dumps(layout).encode(), zlib.crc32(facts))


def _validate(facts: dict[str, Any]) -> StoreMetadata | None:
    report = Report(**facts["report"])
    report.dropped, report.repaired = Counter(report.dropped), Counter(report.repaired)
    frame = dict(facts["frame"])
    frame |= {name: frame.pop(key) for name, key in _FRAME_KEYS.items()}
    facts.update(frame=Frame(**frame), report=report)
    found = StoreMetadata(**facts)
    names = [
        found.roles["id"],
        found.roles["x"],
        found.roles["y"],
        *found.roles.values(),
        *found.others.values(),
    ]
    has_box = len([float(side) for side in found.box]) == 4
    return found if has_box and all(isinstance(name, str) for name in names) else None
