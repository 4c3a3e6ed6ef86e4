"""Hands an LP to HiGHS. HiGHS returns its errors and does not raise them, so every call is checked."""

from typing import Any

import highspy
import numpy as np

from railplan.network.model import Floats
from railplan.solver.exact.lp import Lp
from railplan.solver.monitor import Monitor

# These parts of the MIP solver gain nothing on a flow that is nearly whole. They can take minutes, past any time limit.
_UNWANTED = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_find_analytic_centre",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_root_reduced_cost",
)


class Highs:
    """One model. Money is divided by `unit` on the way in, so that tolerances do not depend on the currency."""

    def __init__(self, lp: Lp, unit: float, monitor: Monitor) -> None:
        self.lp, self.unit, self.monitor = lp, unit, monitor
        highs: Any = highspy.Highs()
        self._highs = highs
        self._stop: BaseException | None = None
        self._whole = False
        self._columns = np.arange(len(lp.margin), dtype=np.int32)
        self.set(output_flag=False, parallel="off")
        size = len(lp.margin), len(lp.row_lower), len(lp.rows)
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), lp.offset / unit
        columns = lp.margin / unit, np.zeros(size[0]), lp.upper
        matrix = lp.column_starts, lp.rows, lp.coefficients
        _checked(highs.passModel(*size, *form, *columns, lp.row_lower, lp.row_upper, *matrix, np.zeros(size[0], "i4")))

    def set(self, **options: object) -> None:
        for name, value in options.items():
            _checked(self._highs.setOptionValue(name, value))

    def solve(self) -> bool:
        """Whether the answer is proved optimal. HiGHS counts a MIP's time for each run, and an LP's over all runs."""
        self.set(time_limit=self.monitor.seconds_left + (0.0 if self._whole else self._highs.getRunTime()))
        events = self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt
        for event in events:
            event.subscribe(self._report)
        status = self._highs.run()
        for event in events:
            event.clear()
        if self._stop:
            raise self._stop
        _checked(status)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def make_whole(self) -> None:
        self._whole = True
        self.set(**dict.fromkeys(_UNWANTED, False))
        _checked(
            self._highs.changeColsIntegrality(len(self._columns), self._columns, np.ones(len(self._columns), "u1"))
        )

    def start_from(self, values: Floats) -> None:
        """Offer a known whole answer for the first columns."""
        _checked(self._highs.setSolution(len(values), self._columns[: len(values)], values))

    def hold(self, objective: Floats, least: float) -> None:
        """Add the row objective · x ≥ least."""
        _checked(self._highs.addRow(least, np.inf, len(objective), self._columns, objective))

    def maximise(self, objective: Floats) -> None:
        _checked(self._highs.changeObjectiveOffset(0.0))
        _checked(self._highs.changeColsCost(len(objective), self._columns, objective))

    @property
    def values(self) -> Floats | None:
        """The columns, if HiGHS has a feasible point."""
        feasible = self._highs.getInfo().primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        return np.array(self._highs.getSolution().col_value) if feasible else None

    @property
    def limit_prices(self) -> Floats:
        duals = np.array(self._highs.getSolution().row_dual)
        return duals[self.lp.nodes : self.lp.nodes + len(self.lp.limit_rows)] * self.unit

    @property
    def reduced_costs(self) -> Floats:
        return np.abs(self._highs.getSolution().col_dual) * self.unit

    def _report(self, event: Any) -> None:
        """An exception must not cross HiGHS's own frames: keep it, and raise it when HiGHS has stopped."""
        try:
            self.monitor.report()
        except BaseException as stop:
            self._stop = stop
        if self._stop:
            event.interrupt()


def _checked(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
