"""The order of fixes that have no times, from a column that numbers them."""

import numpy as np

from gpuflow.io import column_names
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report


def in_sequence(fixes: Fixes, report: Report) -> Fixes:
    """Orders each track by its sequence column, unless that starts again within a track."""
    names = list(fixes.columns)
    for name in (names[at] for at in column_names.find_all(column_names.SEQUENCE, names)):
        column = fixes.columns[name]
        values = column.values
        if column.labels is not None:  # Numbers with zeros in front are kept as labels.
            if not all(str(label).isdecimal() for label in column.labels):
                continue
            values = np.append(column.labels.astype(np.float64), np.nan)[values]
        order = np.lexsort((values, fixes.track))
        repeats = (np.diff(values[order]) == 0) & (np.diff(fixes.track[order]) == 0)
        if np.isnan(values).any() or np.count_nonzero(repeats) > len(order) / 10:
            continue
        report.columns["sequence"] = name
        report.notes.append(f"With no time column, fixes are in the order of {name!r}.")
        return fixes.take(order)
    return fixes
