"""How a solve is steered."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem

Method = Literal["priced", "full"]
LEAST_BOUND = 1e-9  # what a gap is a share of, where the bound is 0
METHODS: tuple[Method, ...] = get_args(Method)
GAP_NOISE = 1e-9  # a gap this much above the one asked for comes from adding floats in another order


@dataclass(frozen=True, kw_only=True)
class Options:
    """`gap` is the proven relative gap to stop at, `time_limit` is in seconds, and `threads` defaults to all cores."""

    method: Method = "priced"
    gap: float = 1e-4
    time_limit: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        limit, threads = self.time_limit, self.threads
        rules: list[tuple[bool, str, dict[str, object]]] = [
            (self.method in METHODS, "method", {"methods": METHODS, "given": repr(self.method)}),
            (0 <= self.gap < 1, "gap", {"given": self.gap}),
            (limit is None or 0 < limit < math.inf, "time_limit", {"given": limit}),
            (threads is None or threads >= 1, "threads", {"given": threads}),
        ]
        if problems := [Problem(say(f"solve.bad_{name}", **values)) for holds, name, values in rules if not holds]:
            raise InputError(problems)


def relative_gap(profit: float, bound: float) -> float:
    """(bound − profit) / |bound|, and never below 0."""
    return max(0.0, bound - profit) / max(abs(bound), LEAST_BOUND)
