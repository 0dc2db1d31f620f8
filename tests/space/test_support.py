import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import session

from gridpipe.errors import InputError
from gridpipe.space.support import Support, from_observed, observed_samples, observed_share, to_observed

EDGES = st.one_of(st.integers(0, 20).map(float), st.sampled_from([-np.inf, np.inf]))
INTERVALS = st.lists(st.tuples(EDGES, EDGES).map(sorted), max_size=5)
#: They lie off every edge.
TIMES_S = np.arange(-1.5, 22)


def inside(intervals):
    return np.array([any(start < time_s < stop for start, stop in intervals) for time_s in TIMES_S])


@given(INTERVALS, INTERVALS)
def test_supports_combine_as_sets_of_times_do(first, second):
    one, other = Support(first), Support(second)
    np.testing.assert_array_equal(one.contains(TIMES_S), inside(first))
    np.testing.assert_array_equal((one & other).contains(TIMES_S), inside(first) & inside(second))
    np.testing.assert_array_equal((one | other).contains(TIMES_S), inside(first) | inside(second))
    assert bool(one) == inside(first).any()
    assert one.is_everything == inside(first).all()
    assert len({one | other, other | one, from_observed(to_observed(one | other))}) == 1


@given(INTERVALS)
def test_the_share_is_that_of_the_positions(intervals):
    support, trajectory = Support(np.multiply(intervals, 50)), session().trajectory
    assert observed_share(trajectory, support) == observed_samples(trajectory, support).mean()


def test_no_intervals_mean_never_but_in_the_released_arguments():
    assert not Support([])
    assert session().occupancy.during([]).time_s.sum() == 0
    assert from_observed([]).is_everything


@pytest.mark.parametrize("intervals_s", [[[2, 1]], [[0, np.nan]], [1, 2, 3], "all"])
def test_wrong_intervals_are_refused(intervals_s):
    with pytest.raises(InputError, match="intervals_s"):
        Support(intervals_s)
