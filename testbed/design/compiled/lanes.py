"""Four complex numbers side by side in the processor's vector registers, as a numba type.

numba's own vectoriser does not pay on rows of 4 to 16 entries, and a call of BLAS costs more than such a product. LLVM
maps these vectors onto the registers that the processor has, so nothing here depends on one.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 4

_PARTS = 2 * LANES
_VECTOR = ir.VectorType(ir.DoubleType(), _PARTS)
"""Real and imaginary parts in turn, as in an array."""
_BITS = ir.VectorType(ir.IntType(64), _PARTS)
_REAL_SIGNS = _BITS([1 << 63, 0] * LANES)
_IMAGINARY_SIGNS = _BITS([0, 1 << 63] * LANES)
_IS_REAL = ir.VectorType(ir.IntType(1), _PARTS)([1, 0] * LANES)
_LANE_OF_PART = _BITS([part // 2 for part in range(_PARTS)])
_PLACES = ir.VectorType(ir.IntType(32), _PARTS)
_MAY_FUSE = ("contract",)
_ALIGNMENT = 8

_Typed = tuple[Any, Any]
"""What numba asks of an intrinsic: its signature, and the function that emits its instructions."""


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


@intrinsic
def zeros(typing: Any) -> _Typed:
    """zeros(): 0 in every lane."""
    return _lanes(), lambda *_: _VECTOR(None)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> _Typed:
    """load(array, start): array.flat[start : start + LANES] of a contiguous complex array, with no check."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=_ALIGNMENT)

    return _lanes(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> _Typed:
    """store(array, start, lanes): the reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=_ALIGNMENT)

    return types.void(array, types.intp, _lanes), emit


@intrinsic
def conjugate(typing: Any, lanes: Any) -> _Typed:
    """conjugate(lanes): that of each."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _negated(builder, values[0], _IMAGINARY_SIGNS)

    return _lanes(_lanes), emit


@intrinsic
def replaced(typing: Any, lanes: Any, lane: Any, number: Any) -> _Typed:
    """replaced(lanes, lane, number): with a real number in that lane, if it is one from 0 to LANES - 1."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, place, real = values
        is_there = builder.icmp_signed("==", _in_every_part(builder, place), _LANE_OF_PART)
        new = builder.select(_IS_REAL, _in_every_part(builder, real), _VECTOR(None))
        return builder.select(is_there, new, vector)

    return _lanes(_lanes, types.int64, types.float64), emit


@intrinsic
def _sum(typing: Any, first: Any, second: Any) -> _Typed:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(*values, flags=_MAY_FUSE)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def _scaled(typing: Any, weight: Any, lanes: Any) -> _Typed:
    """(a + jb) z = a z + b (jz), where jz is z with its parts swapped and the new real part negated."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, vector = context.make_complex(builder, types.complex128, values[0]), values[1]
        swapped = builder.shuffle_vector(vector, vector, _PLACES([place ^ 1 for place in range(_PARTS)]))
        turned = _negated(builder, swapped, _REAL_SIGNS)
        by_real = builder.fmul(_in_every_part(builder, number.real), vector, flags=_MAY_FUSE)
        by_imaginary = builder.fmul(_in_every_part(builder, number.imag), turned, flags=_MAY_FUSE)
        return builder.fadd(by_real, by_imaginary, flags=_MAY_FUSE)

    return _lanes(types.complex128, _lanes), emit


@overload(operator.add)
@overload(operator.iadd)
def _plus(first: Any, second: Any) -> Any:
    def plus(first: Any, second: Any) -> Any:
        return _sum(first, second)

    return plus if first == second == _lanes else None


@overload(operator.mul)
def _times(weight: Any, lanes: Any) -> Any:
    def times(weight: Any, lanes: Any) -> Any:
        return _scaled(weight, lanes)

    return times if lanes == _lanes else None


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if (kind.dtype, kind.layout) != (types.complex128, "C"):
        raise TypeError(f"lanes need a contiguous complex array, not {kind}")
    entries = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(entries, [start]), _VECTOR.as_pointer())


def _negated(builder: Any, vector: Any, signs: Any) -> Any:
    """Flipping sign bits leaves the multipliers free."""
    return builder.bitcast(builder.xor(builder.bitcast(vector, _BITS), signs), _VECTOR)


def _in_every_part(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, _PARTS)(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _PLACES([0] * _PARTS))
