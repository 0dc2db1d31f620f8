"""A numba type for `WIDTH` single-precision numbers that travel together in vector registers.

A kernel written with it reads like scalar code and works on that many maps at once. Left to itself the
compiler keeps such sums in memory, which is several times slower. LLVM maps the type onto whichever
vector instructions the processor has.
"""

import operator
from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils, config
from numba.extending import lower_builtin, models, register_model, type_callable

# An intrinsic is called without its first argument, which numba's stubs do not say.
intrinsic: Any = extending.intrinsic

_LINE_FLOATS = 16


def _width() -> int:
    """Sums wider than a register would spill to memory. Lanes never mix, so no result depends on this."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        with suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    return 16 if "+avx512f" in (features or "") else 8


WIDTH = _width()
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGER = ir.IntType(32)
_INTEGERS = ir.VectorType(_INTEGER, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def zeros(count: int) -> np.ndarray:
    """Return room for `count` vectors, shape (count, WIDTH), aligned to a cache line."""
    raw = np.zeros(count * WIDTH + _LINE_FLOATS, np.float32)
    skip = -raw.ctypes.data % (4 * _LINE_FLOATS) // 4
    return raw[skip : skip + count * WIDTH].reshape(count, WIDTH)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _call(builder: Any, name: str, args: Any) -> Any:
    function_type = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, args)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Read one row of an array from `zeros`. The row is not checked against its bounds."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _LANES(array, row), build


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, row, value), build


@intrinsic
def tally(_: Any, counts: Any, rows: Any, place: Any, offsets: Any) -> Any:
    """In each lane, add 1 to the row `rows[place + offset]` of `counts`.

    The lanes of `offsets` and `counts` are taken as integers, which add faster. `rows` is unsigned.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counts, rows = (
            context.make_array(signature.args[at])(context, builder, args[at]).data for at in (0, 1)
        )
        index = context.get_value_type(types.intp)
        place = context.cast(builder, args[2], signature.args[2], types.intp)
        offsets = builder.bitcast(args[3], _INTEGERS)
        found = []
        for lane in range(WIDTH):
            offset = builder.sext(builder.extract_element(offsets, index(lane)), index)
            found.append(builder.load(builder.gep(builder.gep(rows, [offset]), [place])))
        for lane, row in enumerate(found):
            vector = builder.gep(builder.bitcast(counts, _INTEGERS.as_pointer()), [builder.zext(row, index)])
            address = builder.gep(builder.bitcast(vector, _INTEGER.as_pointer()), [index(lane)])
            builder.store(builder.add(builder.load(address), _INTEGER(1)), address)
        return context.get_dummy_value()

    return types.none(counts, rows, place, offsets), build


@intrinsic
def from_tallies(_: Any, a: Any) -> Any:
    """Turn the integers of `tally` into numbers."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sitofp(builder.bitcast(args[0], _INTEGERS), _VECTOR)

    return _LANES(a), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an item of a vector into the processor's cache. It may lie beyond the end."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, _INTEGER, _INTEGER, _INTEGER])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        # To read, into all levels, as data.
        builder.call(function, [address, _INTEGER(0), _INTEGER(3), _INTEGER(1)])
        return context.get_dummy_value()

    return types.none(array, index), build


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Put one number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = context.cast(builder, args[0], signature.args[0], types.float32)
        first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(number), build


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c."""
    return _LANES(a, b, c), lambda context, builder, signature, args: _call(builder, "fmuladd", args)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _LANES(a), lambda context, builder, signature, args: _call(builder, "sqrt", args)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _LANES(a, b), build


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _LANES(a), lambda context, builder, signature, args: _call(builder, "fabs", args)


@intrinsic
def where_below(_: Any, a: Any, limit: Any, value: Any) -> Any:
    """Return `value` in the lanes where a < limit, and 0 in the others."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], _VECTOR(None))

    return _LANES(a, limit, value), build


@intrinsic
def any_between(_: Any, a: Any, low: Any, high: Any) -> Any:
    """Return whether low <= a < high in any lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        inside = builder.and_(
            builder.fcmp_ordered(">=", args[0], args[1]), builder.fcmp_ordered("<", args[0], args[2])
        )
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(inside, bits), bits(0))

    return types.boolean(a, low, high), build


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    for each in operators:
        type_callable(each)(lambda _: lambda a, b: _LANES if a == b == _LANES else None)
        lower_builtin(each, _LANES, _LANES)(
            lambda context, builder, signature, args: getattr(builder, instruction)(*args)
        )


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul,), "fmul")
_define((operator.truediv,), "fdiv")
