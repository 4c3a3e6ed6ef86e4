"""The projected L-BFGS of the price search, for a function that is written in Python."""

from collections.abc import Callable

import numpy as np

from railplan.network.model import Floats
from railplan.solver.kernels.descent import Box, advance, new_descent, restart
from railplan.solver.parameters import PARAMETERS

__all__ = ["Box", "minimise"]


def minimise(evaluate: Callable[[Floats], tuple[float, Floats]], box: Box, tolerance: float, steps: int) -> Floats:
    """The shifts at which uses miss their limits by `tolerance` wagons in all, or the best of `steps` evaluations.

    `evaluate(shift)` gives the smooth part of the bound, in units of τ, and the use of each limit.
    """
    descent = new_descent(len(box.low), PARAMETERS.remembered_steps)
    restart(descent, box)
    for _ in range(steps):
        value, used = evaluate(descent.trial.copy())
        if not advance(descent, box, float(value), np.array(used, np.float64), float(tolerance)):
            break
    return descent.shift
