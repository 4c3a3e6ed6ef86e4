"""Minimises a smooth convex function plus the limits' part of the bound over a box, by a projected L-BFGS.

SciPy's L-BFGS-B spends several times longer on a step than the passes do, and cannot take the kink that a contract
minimum puts at price 0. Here each step keeps every price on one side of its kink. The caller evaluates the function:
`advance` takes the value at the last trial point and writes the next one, so any function can be minimised.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats
from railplan.solver.compiled import kernel
from railplan.solver.kernels.simd import dot, total
from railplan.solver.kernels.smooth_bound import Sources, Sums, Sweep, evaluate

_VALUE, _LENGTH, _SLOPE, _STORED = range(4)  # the places of `Descent.numbers`
_ENOUGH = 1e-4  # of the fall that the slope promises: Armijo's condition
_BACK_OFF, _SHORTEST = 0.3, 1e-4  # a step that fails is shortened by this factor, down to this length
_FIRST_STEP, _LONGEST_STEP = 0.5, 1e3  # the scale of a step before any curvature is known, and at most
_FEW_WAGONS = 0.1  # keeps the scale of an empty limit finite


class Box(NamedTuple):
    """(R,) each, as shifts in units of τ. A limit adds `most` a unit of price above `kink`, and `least` below it."""

    low: Floats
    high: Floats
    kink: Floats
    most: Floats
    least: Floats


class Descent(NamedTuple):
    """The state of a descent, which `advance` changes. Its curvature stays useful for a function much like the last."""

    shift: Floats  # (R,) the best point so far
    used: Floats  # (R,) minus the smooth part's gradient there
    trial: Floats  # (R,) the point to evaluate next
    gradient: Floats  # (R,)
    direction: Floats  # (R,)
    scale: Floats  # (R,) the guess of the inverse Hessian's diagonal; 0 for a price that is held
    low: Floats  # (R,) the box, on the price's present side of its kink
    high: Floats  # (R,)
    moves: Floats  # (M, R) the last steps
    turns: Floats  # (M, R) and the gradient's changes over them
    curvature: Floats  # (M,)
    numbers: Floats  # (4,)


def new_descent(size: int, memory: int = 8) -> Descent:
    """From shifts of 0, remembering `memory` steps."""
    shift, used, trial, gradient, low, high = np.zeros((6, size))
    direction, scale = np.zeros((2, size), np.float32)
    moves, turns = np.zeros((2, memory, size), np.float32)
    return Descent(
        shift, used, trial, gradient, direction, scale, low, high, moves, turns, np.zeros(memory), np.zeros(4)
    )


def restart(descent: Descent, box: Box) -> None:
    """Go on from the best point, moved into the box, with a function that may have changed."""
    descent.shift[:] = descent.trial[:] = np.clip(descent.shift, box.low, box.high)
    descent.numbers[_LENGTH] = 0.0


@kernel
def descend(sweep: Sweep, sources: Sources, sums: Sums, descent: Descent, box: Box, missed: float, steps: int) -> int:
    """Go on until uses miss their limits by at most `missed` wagons in all, or for `steps` evaluations.

    Returns the number of evaluations, and leaves `sums` evaluated at the best point.
    """
    size, step = len(box.low), 0
    while step < steps:
        step += 1
        if not advance(descent, box, evaluate(sweep, sources, descent.trial, sums), sums.use[:size], missed):
            break
    if step == steps or descent.numbers[_LENGTH] > 0:
        evaluate(sweep, sources, descent.shift, sums)
    return step


@kernel
def advance(descent: Descent, box: Box, value: float, used: Floats, missed: float) -> bool:
    """Take in the smooth part's `value` and the limits' use at `descent.trial`. Returns whether to go on."""
    numbers = descent.numbers
    value += _limits_part(box, descent.trial, used)
    if numbers[_LENGTH] == 0 or (numbers[_SLOPE] < 0 and value <= numbers[_VALUE] + _ENOUGH * numbers[_SLOPE]):
        _accept(descent, used)
        numbers[_VALUE], numbers[_LENGTH] = value, 0.0
    elif numbers[_LENGTH] * _BACK_OFF > _SHORTEST:
        _step(descent, numbers[_LENGTH] * _BACK_OFF)
        return True
    elif numbers[_STORED] == 0:
        return False
    else:
        numbers[_STORED] = 0
    if not (_face(descent, box) > missed and np.isfinite(numbers[_VALUE])):
        return False
    _direction(descent)
    _step(descent, 1.0)
    return True


@kernel
def _limits_part(box: Box, shift: Floats, used: Floats) -> float:
    """NaN where the weights have overflowed, so that the step fails."""
    low, high, kink, most, least = box
    part = np.empty(len(shift))
    for r in range(len(shift)):
        beyond, above, below = shift[r] - _within(kink[r], low[r], high[r]), most[r], least[r]
        part[r] = beyond * (above if beyond > 0 else below) + 0.0 * used[r]
    return total(part)


@kernel
def _accept(descent: Descent, used: Floats) -> None:
    shift, trial, before = descent.shift, descent.trial, descent.used
    if descent.numbers[_LENGTH] > 0:
        m = int(descent.numbers[_STORED]) % len(descent.moves)
        move, turn = descent.moves[m], descent.turns[m]
        for r in range(len(shift)):
            step, change = trial[r] - shift[r], before[r] - used[r]
            move[r], turn[r] = step, change if step != 0.0 else 0.0
        descent.curvature[m] = dot(move, turn)
        descent.numbers[_STORED] += 1
    for r in range(len(shift)):
        shift[r], before[r] = trial[r], used[r]


@kernel
def _face(descent: Descent, box: Box) -> float:
    """Choose each price's side of the kink, and hold those that press on an edge. Returns the wagons missed."""
    shift, used, _, gradient, _, scale, low, high = descent[:8]
    floor, ceiling, kink, most, least = box
    size = np.empty(len(shift))
    for r in range(len(shift)):  # a loop over more arrays than these would not get SIMD
        at, bend, lowest, highest, upper, lower = shift[r], kink[r], floor[r], ceiling[r], most[r], least[r]
        above = (at > bend) | ((at == bend) & (used[r] > lower))
        low[r] = bend if above & (bend > lowest) else lowest
        high[r] = highest if above | (bend > highest) else bend
        size[r] = upper if above else lower
    for r in range(len(shift)):
        slope, guess = size[r] - used[r], 1.0 / (0.5 * (size[r] + used[r]) + _FEW_WAGONS)
        held = ((shift[r] <= low[r]) & (slope >= 0)) | ((shift[r] >= high[r]) & (slope <= 0))
        gradient[r], scale[r], size[r] = 0.0 if held else slope, 0.0 if held else guess, 0.0 if held else abs(slope)
    return total(size)


@kernel
def _direction(descent: Descent) -> None:
    """The two-loop recursion, on the prices that are not held."""
    out, scale, moves, turns = descent.direction, descent.scale, descent.moves, descent.turns
    gradient, curvature = descent.gradient, descent.curvature
    stored, memory = int(descent.numbers[_STORED]), len(moves)
    alpha, gamma = np.zeros(memory), 0.0
    for age in range(min(stored, memory)):
        m = (stored - 1 - age) % memory
        if gamma == 0.0 and curvature[m] > 0:
            turn = turns[m]
            for r in range(len(out)):
                out[r] = turn[r] * scale[r]
            gamma = min(curvature[m] / (1e-30 + dot(turn, out)), _LONGEST_STEP)
    for r in range(len(out)):
        out[r] = -gradient[r]
    for age in range(min(stored, memory)):
        m = (stored - 1 - age) % memory
        if curvature[m] > 1e-14:
            alpha[m] = dot(moves[m], out) / curvature[m]
            _add(out, -alpha[m], turns[m])
    factor = np.float32(gamma if gamma > 0.0 else _FIRST_STEP)
    for r in range(len(out)):
        out[r] *= scale[r] * factor
    for age in range(min(stored, memory) - 1, -1, -1):
        m = (stored - 1 - age) % memory
        if curvature[m] > 1e-14:
            _add(out, alpha[m] - dot(turns[m], out) / curvature[m], moves[m])
    for r in range(len(out)):
        out[r] *= np.float32(scale[r] > 0.0)


@kernel
def _step(descent: Descent, length: float) -> None:
    """Write the projected step into `trial`."""
    shift, _, trial, gradient, direction, _, low, high = descent[:8]
    fall = np.empty(len(shift))
    for r in range(len(shift)):
        trial[r] = _within(shift[r] + length * direction[r], low[r], high[r])
        fall[r] = gradient[r] * (trial[r] - shift[r])
    descent.numbers[_LENGTH], descent.numbers[_SLOPE] = length, total(fall)


@kernel
def _within(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value


@kernel
def _add(out: Floats, times: float, other: Floats) -> None:
    factor = np.float32(times)
    for r in range(len(out)):
        out[r] += factor * other[r]
