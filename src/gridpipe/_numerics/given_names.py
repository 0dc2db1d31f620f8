"""Values that a program gives as names."""

from numbers import Real


def as_name(value: object) -> str:
    """None, NaN and pandas' NA are no name. pandas writes 1.0 for 1 in a column with gaps, so that is 1."""
    try:
        if value is None or value != value:
            return ""
    except TypeError:
        # pandas' NA is neither equal nor unequal to itself.
        return ""
    except ValueError:
        return str(value)
    is_whole_float = isinstance(value, Real) and str(value).endswith(".0")
    return str(value).removesuffix(".0") if is_whole_float else str(value)
