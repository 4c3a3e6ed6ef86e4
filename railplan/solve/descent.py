"""Minimises the smoothed bound over a box of prices, by a projected L-BFGS.

SciPy's L-BFGS-B spends several times longer on a step than the passes do, and cannot take the kink that a contract
minimum puts at price 0. Here each step keeps every price on one side of its kink.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats
from railplan.solve.compiled import kernel
from railplan.solve.soft_flow import SoftFlow, evaluate

MEMORY = 8  # past steps that shape the next one
_SUMS = 128


class Box(NamedTuple):
    """(R,) each, as shifts in units of τ. A limit adds `most` a unit of price above `kink`, and `least` below it."""

    low: Floats
    high: Floats
    kink: Floats
    most: Floats
    least: Floats


@kernel
def descend(flow: SoftFlow, box: Box, tolerance: float, steps: int) -> Floats:
    """The shifts at which uses miss their limits by `tolerance` wagons in all, or the best of `steps` evaluations.

    Leaves `flow` evaluated there.
    """
    size = len(box.low)
    shift, trial, gradient, direction = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    low, high, scale = np.zeros(size), np.zeros(size), np.zeros(size)
    used, trial_used = np.zeros(size + 1), np.zeros(size + 1)
    moves, turns = np.zeros((MEMORY, size), np.float32), np.zeros((MEMORY, size), np.float32)
    value = evaluate(flow, shift, used) + _limits_part(box, shift)
    stored, evaluations = 0, 1
    while evaluations < steps and _face(box, shift, used, gradient, scale, low, high) > tolerance:
        _direction(gradient, scale, moves, turns, stored, direction)
        length, trial_value, fell = 1.0, value, False
        while not fell and length > 1e-4:
            slope = _step(shift, direction, length, low, high, gradient, trial)
            trial_value = evaluate(flow, trial, trial_used) + _limits_part(box, trial)
            evaluations += 1
            fell = slope < 0 and -np.inf < trial_value <= value + 1e-4 * slope and np.isfinite(trial_used.sum())
            length *= 0.3
        if not fell:
            if stored == 0:
                break
            stored = 0
            continue
        for r in range(size):
            moves[stored % MEMORY, r] = trial[r] - shift[r]
            turns[stored % MEMORY, r] = used[r] - trial_used[r] if trial[r] != shift[r] else 0.0
        stored += 1
        shift, trial, used, trial_used, value = trial, shift, trial_used, used, trial_value
    evaluate(flow, shift, used)
    return shift


@kernel
def _limits_part(box: Box, shift: Floats) -> float:
    total = 0.0
    for r in range(len(shift)):
        kink = min(max(box.kink[r], box.low[r]), box.high[r])
        total += (shift[r] - kink) * (box.most[r] if shift[r] > kink else box.least[r])
    return total


@kernel
def _face(box: Box, shift: Floats, used: Floats, gradient: Floats, scale: Floats, low: Floats, high: Floats) -> float:
    """Choose each price's side of the kink, and hold those that press on an edge. Returns the wagons missed."""
    for r in range(len(shift)):
        above = shift[r] > box.kink[r] or (shift[r] == box.kink[r] and used[r] > box.least[r])
        low[r] = max(box.low[r], box.kink[r]) if above else box.low[r]
        high[r] = box.high[r] if above else min(box.high[r], box.kink[r])
        size = box.most[r] if above else box.least[r]
        slope = size - used[r]
        held = (shift[r] <= low[r] and slope >= 0) or (shift[r] >= high[r] and slope <= 0)
        gradient[r] = 0.0 if held else slope
        scale[r] = 0.0 if held else 1.0 / (0.5 * (size + used[r]) + 0.1)
    return _dot(gradient, np.sign(gradient))


@kernel
def _direction(gradient: Floats, scale: Floats, moves: Floats, turns: Floats, stored: int, out: Floats) -> None:
    """The two-loop recursion, on the prices that are not held."""
    size, kept = len(out), min(stored, MEMORY)
    alpha, rho, gamma = np.zeros(MEMORY), np.zeros(MEMORY), 0.0
    for r in range(size):
        out[r] = -gradient[r]
    for age in range(kept):
        m = (stored - 1 - age) % MEMORY
        curvature = _dot(moves[m], turns[m])
        if curvature <= 1e-14:
            continue
        if gamma == 0.0:
            gamma = min(curvature / (1e-30 + _dot(turns[m], turns[m] * scale)), 1e3)
        rho[m] = 1.0 / curvature
        alpha[m] = _dot(moves[m], out) / curvature
        for r in range(size):
            out[r] -= alpha[m] * turns[m, r]
    for r in range(size):
        out[r] *= scale[r] * (gamma if gamma > 0.0 else 0.5)
    for age in range(kept - 1, -1, -1):
        m = (stored - 1 - age) % MEMORY
        beta = alpha[m] - rho[m] * _dot(turns[m], out)
        for r in range(size):
            out[r] += beta * moves[m, r]
    for r in range(size):
        out[r] = out[r] if scale[r] > 0.0 else 0.0


@kernel
def _step(
    shift: Floats, direction: Floats, length: float, low: Floats, high: Floats, gradient: Floats, trial: Floats
) -> float:
    """Write the projected step into `trial`. Returns its slope."""
    for r in range(len(shift)):
        trial[r] = min(max(shift[r] + length * direction[r], low[r]), high[r])
    return _dot(gradient, trial - shift)


@kernel
def _dot(left: Floats, right: Floats) -> float:
    """In many running sums, which compile to SIMD with no change of order. BLAS's order varies with its threads."""
    sums = np.zeros(_SUMS)
    for start in range(0, len(left), _SUMS):
        these, those = left[start : start + _SUMS], right[start : start + _SUMS]
        for i in range(len(these)):
            sums[i] += these[i] * those[i]
    return float(sums.sum())
