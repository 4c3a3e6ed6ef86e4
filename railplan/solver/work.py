"""Work, counted from sizes and steps and never from the clock, so that a budget of it gives the same plan everywhere.

The weights are rough: a unit takes about a second on one core of the machine of docs/performance.md, but a MIP can take
several times longer than it counts for.
"""


def tuning_work(steps: int, arcs: int, prices: int) -> float:
    return 1e-9 * (steps * (arcs + 20 * prices) + 10 * arcs + 500_000)


def set_work(arcs: int, passed: int) -> float:
    """Of a working set of so many `arcs`, which was chosen by passes over `passed` arcs."""
    return 1e-9 * (60 * arcs + 10 * passed + 500_000)


def scan_work(pairs: int) -> float:
    return 1e-9 * (10 * pairs + 1_000_000)


def highs_work(nonzeros: int, simplex_steps: int, interior_steps: int, is_whole: bool) -> float:
    return 1e-9 * nonzeros * (2 * max(simplex_steps, 0) + 500 * max(interior_steps, 0) + 80_000 * is_whole)
