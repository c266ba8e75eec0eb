"""The table in which results are handed to users."""

from collections.abc import Mapping
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import needs_extra


class ResultTable(dict[str, NDArray[Any]]):
    """Columns of one length, by name. Times are datetime64 in UTC, and `zone` is where they are shown."""

    def __init__(self, columns: Mapping[str, NDArray[Any]], zone: tzinfo = UTC) -> None:
        super().__init__(columns)
        self.zone = zone

    def to_pandas(self) -> Any:
        """Returns a copy as a data frame, whose times know their zone. Needs pandas."""
        with needs_extra("notebook", "A data frame"):
            import pandas

        def converted(values: NDArray[Any]) -> Any:
            if values.dtype.kind != "M":
                return values
            return pandas.DatetimeIndex(values, tz=UTC).tz_convert(self.zone)

        return pandas.DataFrame({name: converted(np.asarray(values)) for name, values in self.items()})

    def _repr_html_(self) -> str | None:
        try:
            return self.to_pandas()._repr_html_()  # type: ignore[no-any-return]
        except ValueError:  # Without pandas, a notebook shows the plain text.
            return None
