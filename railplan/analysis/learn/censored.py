"""Allows for trips that have not ended. Left out, they would make runs look quick, as the slow ones are still out."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def chances(values: Floats, ended: Flags) -> Floats:
    """The Kaplan-Meier estimate: a trip under way hands its weight on to the trips that took longer.

    For a trip under way, `values` is the least that it will take. The longest trip counts as ended.
    """
    order = np.lexsort((~ended, values))
    hazard = ended[order] / np.arange(len(values), 0, -1)
    hazard[-1] = 1
    weights = np.empty(len(values))
    weights[order] = hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]])
    return weights


def completed(values: Floats, ended: Flags) -> Floats:
    """The values, with each trip under way at the mean of the trips that took longer (Buckley and James)."""
    order = np.lexsort((~ended, values))
    weights = chances(values, ended)[order]
    mean_onward = np.empty(len(values))
    mean_onward[order] = np.cumsum((weights * values[order])[::-1])[::-1] / np.cumsum(weights[::-1])[::-1]
    return np.where(ended, values, mean_onward)
