"""Let a plot function take its arguments in the forms that `Results` returns."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, ParamSpec, Union, get_args, get_origin

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe._store.codec import decode
from gridpipe.errors import InputError
from gridpipe.space.lattice import Lattice

P = ParamSpec("P")


def _array(value: Any) -> Floats:
    """A table's column may hold pandas' own missing value."""
    if hasattr(value, "to_numpy") and hasattr(value, "isna"):
        return value.to_numpy(float, na_value=np.nan)
    return value if isinstance(value, np.ndarray) else np.array(value, float)


def _record(value: Any, kind: Any) -> Any:
    if isinstance(value, kind):
        return value
    if kind is Lattice and isinstance(value, np.ndarray):
        return Lattice(value)
    return decode(value, kind) if isinstance(value, Mapping) else _with_fields(value, kind)


def _with_fields(value: Any, kind: Any) -> Any:
    if not all(hasattr(value, field.name) for field in dataclasses.fields(kind)):
        raise TypeError
    return value


def _converted(value: Any, annotation: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        if len(parts) == 2 and parts[1] is NoneType:
            return None if value is None else _converted(value, parts[0])
        return value
    is_array, is_record = annotation == Floats, dataclasses.is_dataclass(annotation)
    if value is None and (is_array or is_record):
        raise TypeError
    if origin is Sequence:
        return [_converted(each, parts[0]) for each in value]
    if origin in (dict, Mapping):
        return {key: _converted(each, parts[1]) for key, each in value.items()}
    if is_record:
        return _record(value, annotation)
    return _array(value) if is_array else value


def _refusal(plot: Callable[..., None], name: str, value: Any) -> InputError:
    if value is None:
        cause = "it is None, as a result is that could not be had. The status in its table says why"
    else:
        cause = f"got a {type(value).__name__} of another form. See help({plot.__name__})"
    return InputError(f"{plot.__name__} cannot draw its argument {name}: {cause}.")


def takes_stored(plot: Callable[P, None]) -> Callable[P, None]:
    """Turn stored dictionaries into the annotated classes, and columns and lists into arrays."""
    signature = cache(lambda: inspect.signature(plot, eval_str=True))

    @wraps(plot)
    def converting(*arguments: P.args, **options: P.kwargs) -> None:
        given = signature().bind(*arguments, **options)
        if not isinstance(given.arguments["ax"], Axes):
            raise InputError(f"{plot.__name__} takes matplotlib axes first, as from plt.subplots().")
        for name, value in given.arguments.items():
            try:
                given.arguments[name] = _converted(value, signature().parameters[name].annotation)
            except (TypeError, ValueError, AttributeError):
                raise _refusal(plot, name, value) from None
        plot(*given.args, **given.kwargs)

    return converting
