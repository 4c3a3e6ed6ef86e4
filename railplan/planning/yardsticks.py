"""What simpler ways of dispatching earn on the same case. A second thread works them out during the solve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from railplan.model.case import Settings
from railplan.model.plan import Figures
from railplan.network.arcs import with_arcs
from railplan.network.model import Network
from railplan.planning.tables import figures_of
from railplan.solver.monitor import Monitor


class _Rule(Protocol):
    def __call__(self, network: Network, *, stop: Callable[[], bool]) -> pl.DataFrame:
        """Its RUNS, for the days until `stop` says so."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    runs: pl.DataFrame
    figures: tuple[Figures, Figures]  # of the month and of the look-ahead
    whole: bool  # the time limit did not cut it short


@dataclass(frozen=True, eq=False)
class Yardsticks:
    """Each waits for its result. `baseline` is a daily best assignment, and a plan to fall back on."""

    baseline: Callable[[], Yardstick] | None

    def baseline_figures(self) -> tuple[Figures, Figures] | tuple[None, None]:
        """A baseline that was cut short would flatter the plan, so it is left out."""
        return self.baseline().figures if self.baseline and self.baseline().whole else (None, None)


def start_yardsticks(settings: Settings, network: Network, monitor: Monitor, baseline: bool) -> Yardsticks:
    from railplan.solver.baseline import daily_assignment

    def start(rule: _Rule) -> Callable[[], Yardstick]:
        def follow() -> Yardstick:
            runs = rule(network, stop=lambda: monitor.overdue)
            whole = not monitor.overdue
            return Yardstick(runs, figures_of(settings, network, with_arcs(network, runs)), whole)

        return monitor.beside(follow)

    return Yardsticks(start(daily_assignment) if baseline else None)
