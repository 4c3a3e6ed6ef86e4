"""The one SIMD step of the passes. Numba vectorises only long loops, so it is also given as LLVM instructions."""

from typing import Any

from railplan.network.model import Floats
from railplan.solver.compiled import lowered

WIDTH = 4  # 64-bit numbers in a register of most processors


def _instructions(builder: Any, arguments: list[Any]) -> Any:
    """An array comes as the address of its first number."""
    from llvmlite import ir

    out, to, values, start, share, first, factor, weights = arguments
    vector = ir.VectorType(ir.DoubleType(), WIDTH)

    def address(array: Any, index: Any) -> Any:
        return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())

    def load(array: Any, index: Any) -> Any:
        return builder.load(address(array, index), align=8, typ=vector)

    def shuffled(numbers: Any, *order: int) -> Any:
        return builder.shuffle_vector(numbers, numbers, ir.VectorType(ir.IntType(32), len(order))(list(order)))

    first_place = ir.IntType(32)(0)
    factors = shuffled(builder.insert_element(vector(ir.Undefined), factor, first_place), *[0] * WIDTH)
    moved = builder.fmul(builder.fmul(load(share, first), factors), load(values, start))
    weighed = builder.fmul(moved, load(weights, to))
    builder.store(builder.fadd(load(out, to), moved), address(out, to), align=8)
    halves = builder.fadd(shuffled(weighed, 0, 1), shuffled(weighed, 2, 3))
    return builder.extract_element(builder.fadd(halves, shuffled(halves, 1, 0)), first_place)


@lowered(_instructions)
def move_strip(
    out: Floats, to: int, values: Floats, start: int, share: Floats, first: int, factor: float, weights: Floats
) -> float:
    """Add share · factor · values to `out`, on WIDTH places of each. Returns the sum of that, by the weights."""
    moved = share[first : first + WIDTH] * factor * values[start : start + WIDTH]
    weighed = float(moved @ weights[to : to + WIDTH])
    out[to : to + WIDTH] += moved
    return weighed
