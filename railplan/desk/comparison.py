"""Two runs side by side."""

from dataclasses import dataclass

import polars as pl

from railplan.analysis.diff import diff_plans
from railplan.desk.history import ShownRun
from railplan.report.month import month_totals
from railplan.report.names import named

_COSTS = ("empty_tariffs", "service_cost", "idle_cost", "penalties")
_MONEY = ("profit", "revenue", *_COSTS)


@dataclass(frozen=True)
class ComparedFigure:
    name: str
    kind: str
    before: float
    after: float

    @property
    def gain(self) -> float:
        return (self.after - self.before) * (-1 if self.name in _COSTS else 1)


@dataclass(frozen=True, eq=False)
class RunComparison:
    """Runs that start on different days have only the whole month's figures in common."""

    first: ShownRun
    second: ShownRun
    lines: list[ComparedFigure]

    @property
    def is_like_for_like(self) -> bool:
        return _days_left(self.first) == _days_left(self.second)

    def requests(self) -> pl.DataFrame:
        """Those whose loadings differ, the largest difference first."""
        plans = self.first.plan, self.second.plan
        clients = pl.concat(plan.case.requests.select("request_id", "client") for plan in plans).unique(
            "request_id", keep="last"
        )
        loadings = diff_plans(*plans).loadings.rename(
            {"a": "wagons_before", "b": "wagons_after", "change": "wagons_more"}
        )
        return named(
            plans[1], loadings.join(clients, "request_id", "left", maintain_order="left"), "origin", "destination"
        )


def compare(first: ShownRun, second: ShownRun) -> RunComparison:
    a, b = (_figures(run, with_remainder=_days_left(first) == _days_left(second)) for run in (first, second))
    lines = [
        ComparedFigure(name, "count" if name == "whole_wagons" else "money", a[name], b[name])
        for name in a
        if name in b
    ]
    return RunComparison(first, second, [line for line in lines if line.before or line.after])


def _days_left(run: ShownRun) -> tuple[int, int]:
    """So that two whole months compare, whatever their lengths."""
    return (0, 0) if run.first_day == run.month else (run.first_day.toordinal(), run.last_day.toordinal())


def _figures(run: ShownRun, with_remainder: bool) -> dict[str, float]:
    summary, totals = run.plan.summary, run.cached(month_totals)
    figures = {name: getattr(summary.month, name) for name in _MONEY} if with_remainder else {}
    if with_remainder and summary.expected:
        figures["expected_profit"] = summary.expected["profit"]
    if with_remainder and run.run.settings.lookahead_days:
        figures["horizon_profit"] = summary.profit
    if not with_remainder:
        figures["whole_revenue"] = totals.revenue_loaded + totals.revenue_planned
    return figures | {"whole_wagons": totals.loaded + totals.planned}
