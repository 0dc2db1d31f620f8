"""A lab's own module labels, laid over the clustering."""

import numpy as np
import pytest

from gridpipe.population.grouping.labels import impose

FOUND, SCALES = np.array([1, 1, 1, 2, 2, 2, 0]), np.array([40.0, 41, 42, 60, 61, 62, 90])


@pytest.mark.parametrize(
    ("names", "labels", "named"),
    [
        (".......", [1, 1, 1, 2, 2, 2, 0], {}),
        ("..2....", [1, 1, 2, 2, 2, 2, 0], {2: "2"}),
        ("AA.BB..", [1, 1, 1, 2, 2, 2, 0], {1: "A", 2: "B"}),
        ("..BB...", [1, 1, 2, 2, 3, 3, 0], {2: "B"}),
        ("22.11.1", [1, 1, 1, 2, 2, 2, 2], {1: "2", 2: "1"}),
    ],
)
def test_names_move_their_own_cells_and_no_others(names, labels, named):
    found = impose(FOUND, [name.strip(".") or None for name in names], np.log(SCALES)[:, None])
    assert (found[0].tolist(), found[1]) == (labels, named)
