"""Decode the arrays of numbers in a pickled NumPy array of dictionaries or lists, without running it.

The opcodes are read as data. No name in them is imported or called.
"""

import math
import pickletools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

_MAX_OPCODES = 5_000_000
_NUMPY = re.compile(r"numpy(\._?core\.multiarray)? (_reconstruct|scalar|ndarray|dtype)")
_LITERALS = re.compile(r"BININT[12]?|LONG1|BINFLOAT|(SHORT_)?BIN(UNICODE|BYTES)8?")
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}


class UnsafePickleError(ValueError):
    """The pickle holds more than plain arrays and containers."""


@dataclass
class _Call:
    """A call that the pickle asks for, and that is never made."""

    name: str
    arguments: tuple[Any, ...] = ()
    state: Any = None


def _named(name: str) -> _Call:
    match = _NUMPY.fullmatch(name)
    if not match:
        raise UnsafePickleError(name)
    return _Call(match[2])


def _parse(pickled: bytes) -> Any:
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[int, Any] = {}

    def take(count: int) -> list[Any]:
        return [stack.pop() for _ in range(count)][::-1]

    def marked() -> list[Any]:
        return take(len(stack) - marks.pop())

    for count, (code, argument, _) in enumerate(pickletools.genops(pickled)):
        if count > _MAX_OPCODES:
            raise UnsafePickleError("too many objects")
        match code.name:
            case "PROTO" | "FRAME" | "STOP":
                pass
            case "MARK":
                marks.append(len(stack))
            case "EMPTY_LIST":
                stack.append([])
            case "EMPTY_DICT":
                stack.append({})
            case "TUPLE":
                stack.append(tuple(marked()))
            case "TUPLE1" | "TUPLE2" | "TUPLE3":
                stack.append(tuple(take(int(code.name[-1]))))
            case "APPEND" | "APPENDS":
                items = take(1) if code.name == "APPEND" else marked()
                stack[-1].extend(items)
            case "SETITEM" | "SETITEMS":
                items = take(2) if code.name == "SETITEM" else marked()
                stack[-1].update(zip(map(_key, items[::2]), items[1::2], strict=True))
            case "MEMOIZE":
                memo[len(memo)] = stack[-1]
            case "BINPUT" | "LONG_BINPUT":
                memo[int(argument or 0)] = stack[-1]
            case "BINGET" | "LONG_BINGET":
                stack.append(memo[int(argument or 0)])
            case "GLOBAL":
                stack.append(_named(str(argument)))
            case "STACK_GLOBAL":
                stack.append(_named(" ".join(take(2))))
            case "REDUCE":
                called, arguments = take(2)
                stack.append(_Call(called.name, arguments))
            case "BUILD":
                state = stack.pop()
                stack[-1].state = state
            case name if name in _CONSTANTS:
                stack.append(_CONSTANTS[name])
            case name if _LITERALS.fullmatch(name):
                stack.append(argument)
            case name:
                raise UnsafePickleError(name)
    return stack.pop()


def _from_bytes(dtype: _Call, data: Any) -> np.ndarray:
    kind = dtype.arguments[0]
    if not (
        isinstance(kind, str) and re.fullmatch(r"[iufb][1248]|U\d{1,4}", kind) and isinstance(data, bytes)
    ):
        raise UnsafePickleError("an array of other things than numbers")
    return np.frombuffer(data, (">" if dtype.state[1] == ">" else "<") + kind)


def _key(value: Any) -> str:
    if isinstance(value, _Call) and value.name == "scalar":
        value = _from_bytes(*value.arguments).item()
    if not isinstance(value, str | int | float):
        raise UnsafePickleError("a key that is neither text nor a number")
    return str(value)


def _train(value: Any) -> np.ndarray:
    if isinstance(value, list) and all(isinstance(each, int | float) for each in value):
        return np.array(value, dtype=float)
    if not (isinstance(value, _Call) and value.name == "_reconstruct"):
        raise UnsafePickleError("something other than an array")
    _, shape, dtype, _, data = value.state
    values = _from_bytes(dtype, data)
    if values.size != math.prod(shape) or values.size not in (0, max(shape, default=1)):
        raise UnsafePickleError("an array that is not a list of numbers")
    return values


def _items(pickled: bytes) -> list[Any]:
    array = _parse(pickled)
    items = array.state[-1] if isinstance(array, _Call) and array.state else None
    if not isinstance(items, list):
        raise UnsafePickleError("something other than an array")
    return items


def decode_texts(pickled: bytes) -> list[str] | None:
    """The entries of a pickled array of text, which is how pandas hands over names. None for any other."""
    items = _items(pickled)
    return items if items and all(isinstance(each, str) and len(each) < 1000 for each in items) else None


def decode_trains(pickled: bytes) -> dict[str, np.ndarray]:
    """The arrays in a pickled dictionary by their keys, or those in a list by their number from 1."""
    items = _items(pickled)
    is_dictionary = len(items) == 1 and isinstance(items[0], dict)
    entries = items[0] if is_dictionary else {str(index + 1): each for index, each in enumerate(items)}
    trains = {}
    n_values = 0
    for key, value in entries.items():
        trains[key] = _train(value)
        n_values += trains[key].size
        # A pickle can refer to one array any number of times.
        if n_values > len(pickled):
            raise UnsafePickleError("one array many times over")
    return trains
