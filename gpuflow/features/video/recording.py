"""A video's tracks and the edits to them: other units, fewer tracks, and saving the result."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.video.images import Image
from gpuflow.io.footage import Footage, background_path, write_footage
from gpuflow.io.homography import Homography
from gpuflow.io.writers.csv_writer import CsvColumns, write_csv
from gpuflow.model.column import Column
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks


@dataclass(frozen=True, eq=False)
class TrackedVideo:
    """A video and its tracks as they were opened. The tracks are in the units of `footage`."""

    footage: Footage
    picture: Image
    tracks: Tracks
    notes: tuple[str, ...] = ()

    def edited(self, homography: Homography | None, removed: Collection[str]) -> Tracks:
        """Returns the tracks not `removed`, in metres or else in pixels. Removal keeps the frame."""
        tracks = self.tracks if homography is self.footage.homography else self._converted(homography)
        tracks = with_unit(tracks, homography)
        is_kept = ~np.isin(tracks.ids.astype(str), list(removed))
        if not is_kept.any():
            raise GpuflowError("That would remove every track. Keep at least one.")
        return tracks if is_kept.all() else Selection.whole(tracks).of_tracks(is_kept).copied()

    def _converted(self, homography: Homography | None) -> Tracks:
        tracks, before = self.tracks, self.footage.homography
        places = np.column_stack(tracks.frame.from_fixed(tracks.x, tracks.y))
        places = places if before is None else before.to_pixels(places)
        places = places if homography is None else homography.to_ground(places)
        is_known = np.isfinite(places[:, 0])
        if not is_known.any():
            raise GpuflowError("The point pairs put every track above the horizon. Check them.")
        changes = np.flatnonzero(np.diff(is_known, prepend=False, append=False))
        known = Selection.whole(tracks).between(changes[::2], changes[1::2]).copied()
        placed = Tracks.from_arrays(*places[is_known].T)
        report = replace(tracks.report, dropped=tracks.report.dropped.copy())
        report.drop("above the horizon", int((~is_known).sum()))
        y_down = homography is None or homography.y_down
        return replace(known, x=placed.x, y=placed.y, frame=placed.frame, y_down=y_down, report=report)

    def save(self, tracks: Tracks, homography: Homography | None, table: Path) -> None:
        """Writes the tracks as `gpuflow track` does, with any other columns that they have."""
        x, y = np.round(tracks.frame.from_fixed(tracks.x, tracks.y), 2 if homography is None else 3)
        owners = np.repeat(np.arange(len(tracks), dtype=np.int32), np.diff(tracks.offsets))
        times = np.full(tracks.points, NO_TIME) if tracks.time is None else tracks.time
        seconds = np.where(times == NO_TIME, np.nan, times / MICROS)
        others = dict(tracks.columns)
        track = Column(owners, tracks.ids)
        columns: CsvColumns = {"track": track, "frame": others.pop("frame"), "time": seconds}
        write_csv({**columns, "x": x, "y": y, **others}, table)
        footage = replace(self.footage, picture=background_path(table), homography=homography)
        write_footage(footage, self.picture[..., ::-1])


def with_unit(tracks: Tracks, homography: Homography | None) -> Tracks:
    return replace(tracks, frame=replace(tracks.frame, unit="px" if homography is None else "m"))
