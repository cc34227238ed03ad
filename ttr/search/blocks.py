"""Sixty-four single-precision numbers as one value: the costs of that many shifts at once.

LLVM splits a block over whatever vector unit the processor has. No operation is fused or
reordered, so every processor computes the same bits.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ttr.search.lanes import address, broadcast, vector_type

WIDTH = 64

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_BLOCK = vector_type("Block", _VECTOR)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, signature, values, _VECTOR), align=4)

    return _BLOCK(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], address(context, builder, signature, values, _VECTOR), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _BLOCK), emit


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The value in every place."""
    return _BLOCK(types.float32), lambda _, builder, __, v: broadcast(builder, v[0], _VECTOR)


@intrinsic
def places(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _BLOCK(), lambda *_: ir.Constant(_VECTOR, [float(place) for place in range(WIDTH)])


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return _BLOCK(_BLOCK, _BLOCK), lambda _, builder, __, values: builder.fadd(*values)


@intrinsic
def times(_: Any, left: Any, right: Any) -> Any:
    return _BLOCK(_BLOCK, _BLOCK), lambda _, builder, __, values: builder.fmul(*values)


@intrinsic
def fraction(_: Any, block: Any) -> Any:
    """What is left above the next lower whole number."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        floor = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.floor.v{WIDTH}f32"
        )
        return builder.fsub(values[0], builder.call(floor, values))

    return _BLOCK(_BLOCK), emit


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return _BLOCK(_BLOCK, _BLOCK, _BLOCK, _BLOCK), emit


@intrinsic
def cheapest(_: Any, block: Any) -> Any:
    """The first place that holds the least value."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        reduce = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(_VECTOR.element, [_VECTOR]),
            f"llvm.vector.reduce.fmin.v{WIDTH}f32",
        )
        least = broadcast(builder, builder.call(reduce, values, fastmath=("nnan",)), _VECTOR)
        bits = builder.bitcast(builder.fcmp_unordered("<=", values[0], least), ir.IntType(WIDTH))
        return builder.cttz(bits, ir.IntType(1)(0))

    return types.int64(_BLOCK), emit
