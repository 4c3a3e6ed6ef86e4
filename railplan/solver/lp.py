"""Any set of arcs as a sparse LP, built by Polars joins and handed to HiGHS.

maximise    Σ margin·x − Σ penalty·short − Σ overflow·over
each node   Σ x out − Σ chance·x in = supply,      where the chance is that of arriving on the node's day
each limit  least ≤ Σ x + short − over ≤ most,     0 ≤ short ≤ least
each group  group·open ≤ Σ x ≤ most·open,          open is 0 or 1; only where whole wagons are asked for
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import polars as pl

from railplan.network.model import Floats, Ints
from railplan.solver.instance import Instance, Limits
from railplan.solver.kernels.arcs import Arcs, terms_of
from railplan.solver.monitor import Monitor
from railplan.solver.work import highs_work

# These parts of the MIP solver gain nothing on a flow that is nearly whole. They can take minutes, past any time limit.
_UNWANTED = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_find_analytic_centre",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_root_reduced_cost",
)


@dataclass(frozen=True, eq=False)
class Lp:
    """The first columns are the arcs. The first rows are the `nodes`, and then the limits numbered in `limit_rows`."""

    margin: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    column_starts: Ints
    rows: Ints
    coefficients: Floats
    arcs: int
    nodes: int
    limit_rows: Ints
    offset: float  # the instance's constant, less the penalties for minimums that no arc can serve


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
        done = self._highs.getInfo()
        self.monitor.spend(
            highs_work(len(self.lp.rows), done.simplex_iteration_count, done.ipm_iteration_count, self._whole)
        )
        ending = self._highs.getModelStatus()
        if ending != highspy.HighsModelStatus.kSolveError:  # a sound model can defeat its arithmetic
            _checked(status)
        return bool(ending == highspy.HighsModelStatus.kOptimal)

    def make_whole(self) -> None:
        self._whole = True
        self.set(**dict.fromkeys(_UNWANTED, False))
        _checked(
            self._highs.changeColsIntegrality(len(self._columns), self._columns, np.ones(len(self._columns), "u1"))
        )

    def start_from(self, values: Floats) -> None:
        """Offer a known whole answer for the first columns."""
        _checked(self._highs.setSolution(len(values), self._columns[: len(values)], values))

    def hold(self, weights: Floats, least: float, most: float = np.inf) -> None:
        """Add the row least ≤ weights · x ≤ most, over the first columns."""
        _checked(self._highs.addRow(least, most, len(weights), self._columns, weights))

    def allow(self, columns: Ints, upper: float, margin: Floats) -> None:
        """Give these columns a new upper bound and new margins."""
        count, columns = len(columns), columns.astype(np.int32)
        _checked(self._highs.changeColsBounds(count, columns, np.zeros(count), np.full(count, upper)))
        _checked(self._highs.changeColsCost(count, columns, margin / self.unit))

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Afterwards the rows added within are gone, and the simplex starts again from where it stands now."""
        rows, basis = self._highs.getNumRow(), self._highs.getBasis()
        yield
        added = np.arange(rows, self._highs.getNumRow(), dtype=np.int32)
        _checked(self._highs.deleteRows(len(added), added))
        if basis.valid:
            _checked(self._highs.setBasis(basis))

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
        if self._stop or self.monitor.out_of_time:
            event.interrupt()


def build_lp(
    instance: Instance,
    chosen: Arcs,
    supply: Ints | Floats,
    limits: Limits,
    with_groups: bool = False,
    arrivals: pl.DataFrame | None = None,
) -> Lp:
    """`arrivals` has each `column` with the `head` nodes that it may end at, and their `chance`. By default, one."""
    terms = terms_of(instance.flat, chosen)
    arcs = pl.DataFrame({"tail": chosen.tail, "head": chosen.head}).with_row_index("column")
    arrivals = arcs.with_columns(chance=1.0) if arrivals is None else arrivals
    ends = pl.concat([arcs["tail"], arrivals["head"]]).unique().sort()
    nodes = ends.filter(ends < instance.horizon * instance.nodes_a_day).to_frame("node").with_row_index("row")
    counted = pl.DataFrame({"column": np.repeat(arcs["column"].to_numpy(), np.diff(terms.first)), "limit": terms.limit})
    counted = counted.group_by("column", "limit").len("times")  # an arc that stands for a chain can count twice
    touched = _touched(instance, limits, np.unique(terms.limit)).with_row_index("row", nodes.height)
    short = touched.filter(pl.col("least") > 0).with_row_index("column", arcs.height)
    over = touched.filter(pl.col("overflow").is_finite()).with_row_index("column", arcs.height + short.height)
    groups = touched.filter((pl.col("group") > 1) & with_groups).drop("row")
    groups = groups.with_row_index("column", arcs.height + short.height + over.height)
    floors = groups.with_row_index("row", nodes.height + touched.height)
    ceilings = groups.with_row_index("row", nodes.height + touched.height + groups.height)
    times = pl.col("times").cast(pl.Float64)
    blocks: list[tuple[pl.DataFrame, float | pl.Expr]] = [
        (arcs.join(nodes, left_on="tail", right_on="node"), 1.0),
        (arrivals.join(nodes, left_on="head", right_on="node"), -pl.col("chance")),
        *((counted.join(rows.select("limit", "row"), "limit"), times) for rows in (touched, floors, ceilings)),
        (short, 1.0),
        (over, -1.0),
        (floors, -pl.col("group").cast(pl.Float64)),
        (ceilings, -pl.col("at_most")),
    ]
    entries = pl.concat(block.select("column", "row", value=value) for block, value in blocks).sort("column", "row")
    free, none = supply[nodes["node"].to_numpy()].astype(np.float64), np.zeros(groups.height)
    margin = np.concatenate([terms.margin, -short["penalty"], -over["overflow"], none])
    least = touched["least"].to_numpy()
    return Lp(
        margin=margin,
        upper=np.concatenate([np.full(arcs.height, np.inf), short["least"], np.full(over.height, np.inf), none + 1]),
        row_lower=np.concatenate([free, np.where(least > 0, least, -np.inf), none, none - np.inf]),
        row_upper=np.concatenate([free, touched["most"], none + np.inf, none]),
        column_starts=np.searchsorted(entries["column"].to_numpy(), np.arange(len(margin) + 1)),
        rows=entries["row"].to_numpy(),
        coefficients=entries["value"].to_numpy(),
        arcs=arcs.height,
        nodes=nodes.height,
        limit_rows=touched["limit"].to_numpy(),
        offset=instance.constant
        + float((touched["penalty"].to_numpy() * least).sum() - (limits.penalty * limits.least).sum()),
    )


def _touched(instance: Instance, limits: Limits, rows: Ints) -> pl.DataFrame:
    """`at_most` is the most that a limit can count, given its demand's volume."""
    described = instance.network.limits[rows]
    volume = pl.Series(limits.most).gather(described["demand"])
    table = pl.DataFrame({"limit": rows} | {name: column[rows] for name, column in limits._asdict().items()})
    return table.with_columns(group=described["group"], at_most=pl.min_horizontal("most", pl.lit(volume)))


def _checked(status: highspy.HighsStatus) -> None:
    """HiGHS returns its errors and does not raise them."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
