"""Checks of a released value, `old`, against a later one, `new`. Both are `release_results.plain`."""

import numpy as np

#: Processors differ a little in single precision.
TOLERANCE = 1e-3


def same(old, new):
    if not isinstance(old, np.ndarray):
        if not _is_complex(old):
            return not isinstance(new, np.ndarray) and old == new
        old, new = np.array(old), np.array(new)
    # A fixed allowance would free small values, such as a spread of 0.004.
    largest = np.abs(old[np.isfinite(old)]).max(initial=0)
    return within(np.clip(0.01 * largest, 1e-6, TOLERANCE), TOLERANCE)(old, new)


def _is_complex(value):
    return bool(value) and _is_complex(value[0]) if isinstance(value, list) else isinstance(value, complex)


def within(atol=0.0, rtol=0.0):
    return lambda old, new: old.shape == np.shape(new) and np.allclose(new, old, rtol, atol, equal_nan=True)


def between(low, high):
    return lambda old, new: old.shape == new.shape and np.all((low <= new) & (new <= high))


def planted(value, rtol):
    return between(value * (1 - rtol), value * (1 + rtol))


def times(low, high):
    """Each value has changed by a factor in this range."""
    return lambda old, new: within(rtol=(high - low) / (high + low))(old * (low + high) / 2, new)


def typically_within(atol):
    """For values of which a few may jump."""
    return lambda old, new: old.shape == new.shape and np.nanmedian(np.abs(new - old)) <= atol


def same_mean_and_spread(atol):
    """For other draws from nearly the same distribution."""

    def check(old, new):
        moments = (np.array([np.nanmean(each, axis=0), np.nanstd(each, axis=0)]) for each in (old, new))
        return old.shape == new.shape and within(atol)(*moments)

    return check


def by_row(bounds, others=same):
    """{row: bound}. A row whose bound is None is held only by the next release's record."""

    def check(old, new):
        rows = ((bounds.get(row, others), slice(row, row + 1)) for row in range(len(old)))
        return len(old) == len(new) and all(bound(old[at], new[at]) for bound, at in rows if bound)

    return check
