import numpy as np
import pytest

from gpuflow.model.column import NO_LABEL, Column


@pytest.mark.parametrize(
    ("values", "order", "fixes"),
    [
        ([3, 2, NO_LABEL, 0, 2, NO_LABEL, NO_LABEL], [2, 0, 3], [2, 1, 1]),
        ([NO_LABEL], [], []),
        ([], [], []),
    ],
)
def test_labels_rank_by_their_fixes_with_ties_in_order_and_no_unused_ones(values, order, fixes):
    column = Column(np.array(values, np.int32), np.array(["bus", "car", "tram", "van", "walk"], object))
    assert [each.tolist() for each in column.label_ranking()] == [order, fixes]
