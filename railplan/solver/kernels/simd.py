"""Sums, exp, log and the step of a strip, in forms that compile to SIMD and give the same digits on every machine.

A plain sum must keep its order and the C library takes one number at a time, so neither uses SIMD. BLAS does, but its
order of summing varies with its threads.
"""

from math import factorial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from railplan.network.model import Floats
from railplan.solver.compiled import kernel

_SUMS = 64  # running sums, enough to keep the processor's adders busy
_LN2 = float(np.log(2))
_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number, which then stands in the lowest bits
_WHOLE_BITS, _HALF_ROOT_BITS = (int(np.float64(x).view(np.int64)) for x in (_WHOLE, 0.5**0.5))
_EXP_SERIES = tuple(1 / factorial(n) for n in range(11, -1, -1))
_LOG_SERIES = tuple(2 / n for n in range(17, 0, -2))
_WIDEST = 708.0  # the largest exponent that a float holds either way
_SMALLEST = float(np.finfo(np.float64).tiny)
WIDTH = 4  # 64-bit numbers in a register of most processors


@kernel
def exp(x: float) -> float:
    """Good to 13 digits: 2^k · exp(r), with the series for |r| ≤ ln 2 / 2."""
    rounded = np.float64(x * (1 / _LN2) + _WHOLE)
    r, series = x - (rounded - _WHOLE) * _LN2, 0.0
    for term in _EXP_SERIES:
        series = series * r + term
    power = np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if x < -_WIDEST else np.inf if x > _WIDEST else series * power


@kernel
def log(x: float) -> float:
    """Good to 13 digits: k · ln 2 + log(m), with the series for √½ ≤ m < √2. NaN if x has run out of range."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _HALF_ROOT_BITS) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s, series = (m - 1) / (m + 1), 0.0
    for term in _LOG_SERIES:
        series = series * (s * s) + term
    whole = np.int64(k + _WHOLE_BITS).view(np.float64) - _WHOLE
    return float(whole * _LN2 + s * series) if (x >= _SMALLEST) & (x < np.inf) else np.nan


@kernel
def total(values: Floats) -> float:
    sums, result = np.zeros(_SUMS), 0.0
    whole = len(values) - len(values) % _SUMS
    for start in range(0, whole, _SUMS):
        for i in range(_SUMS):
            sums[i] += values[np.uint64(start + i)]
    for r in range(whole, len(values)):
        result += values[r]
    for i in range(_SUMS):
        result += sums[i]
    return result


@kernel
def dot(left: Floats, right: Floats) -> float:
    """Of 32-bit floats."""
    sums, result = np.zeros(_SUMS, np.float32), 0.0
    whole = len(left) - len(left) % _SUMS
    for start in range(0, whole, _SUMS):
        for i in range(_SUMS):
            sums[i] += left[np.uint64(start + i)] * right[np.uint64(start + i)]
    for r in range(whole, len(left)):
        result += left[r] * right[r]
    for i in range(_SUMS):
        result += sums[i]
    return result


def _move_strip(
    _: Any, out: Any, to: Any, values: Any, start: Any, share: Any, first: Any, factor: Any, weights: Any
) -> tuple[Any, Any]:
    """In a kernel: add share[first:] · factor · values[start:] to out[to:], on WIDTH places of each.

    Returns the sum of that, weighted by weights[to:]. Numba vectorises only long loops, and four plain additions
    make the passes 30% slower.
    """
    vector, zero = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)(0)

    def emit(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        out, to, values, start, share, first, factor, weights = (
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )

        def address(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())

        def load(array: Any, index: Any) -> Any:
            return builder.load(address(array, index), align=8, typ=vector)

        def shuffled(numbers: Any, *order: int) -> Any:
            return builder.shuffle_vector(numbers, numbers, ir.VectorType(ir.IntType(32), len(order))(list(order)))

        factors = shuffled(builder.insert_element(vector(ir.Undefined), factor, zero), *[0] * WIDTH)
        moved = builder.fmul(builder.fmul(load(share, first), factors), load(values, start))
        weighed = builder.fmul(moved, load(weights, to))
        builder.store(builder.fadd(load(out, to), moved), address(out, to), align=8)
        halves = builder.fadd(shuffled(weighed, 0, 1), shuffled(weighed, 2, 3))
        return builder.extract_element(builder.fadd(halves, shuffled(halves, 1, 0)), zero)

    return types.float64(out, types.intp, values, types.intp, share, types.intp, types.float64, weights), emit


move_strip: Any = intrinsic(_move_strip)  # its callers leave out the first argument
