"""A GPS recording of one track, for readers that decode whole columns at once."""

from collections.abc import Iterable

from gpuflow.io.gps_recording import GpsRecording
from gpuflow.model.report import Report


class ColumnRecording(GpsRecording):
    """It holds only the count of its points. Their columns go straight to `to_file`."""

    def __init__(self, label: str, report: Report, points: int, segment_starts: Iterable[int] = ()) -> None:
        super().__init__(label, report)
        for start in segment_starts:
            self._length = int(start)
            self.start_segment()
        self._length = points

    def __len__(self) -> int:
        return self._length
