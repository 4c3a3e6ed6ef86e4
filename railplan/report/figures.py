"""The table of figures: the month and the look-ahead, each beside the baseline where the plan has one."""

from dataclasses import dataclass

import polars as pl

from railplan.model.messages import words
from railplan.model.plan import Plan, Summary
from railplan.report.labels import decimals_for, header, number, percent

GAP_DECIMALS = 4
_PERIODS = ("month", "baseline_month", "lookahead", "baseline_lookahead")
_MONEY = ("revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties", "profit_per_wagon_day")
_COUNTS = ("wagons_asked", "wagons_loaded", "idle_wagon_days")


@dataclass(frozen=True)
class FigureRow:
    """A row of the table of figures. `values` is by period; a share's `decimals` are those of its percentage."""

    name: str
    values: dict[str, float | None]
    decimals: int
    is_share: bool = False

    def text(self, period: str, lang: str) -> str:
        if period not in self.values:
            return ""
        return (percent if self.is_share else number)(self.values[period], lang, self.decimals)


def periods(plan: Plan, lang: str) -> dict[str, str]:
    """The table's columns, with their headers."""
    names = [name for name in _PERIODS[: 4 if plan.case.settings.lookahead_days else 2] if getattr(plan.summary, name)]
    headers = {name: header(name, lang) for name in (*names, "horizon")}
    return headers | {"month": words("columns.rest_of_month", lang)} if plan.summary.replan else headers


def gains(summary: Summary) -> dict[str, tuple[float, float]]:
    """The plan's gain and the baseline's profit, by period. Plans of the first release have no baseline."""
    if summary.baseline_month is None or summary.baseline_lookahead is None:
        return {}
    month, lookahead = summary.baseline_month.profit, summary.baseline_lookahead.profit
    return {
        "month": (summary.month.profit - month, month),
        "lookahead": (summary.lookahead.profit - lookahead, lookahead),
        "horizon": (summary.profit - month - lookahead, month + lookahead),
    }


def figures(summary: Summary) -> dict[str, FigureRow]:
    def by_period(name: str) -> dict[str, float | None]:
        return {period: getattr(one, name) for period in _PERIODS if (one := getattr(summary, period))}

    def money(name: str, values: dict[str, float | None]) -> FigureRow:
        return FigureRow(name, values, decimals_for(pl.Series(list(values.values()), dtype=pl.Float64, strict=False)))

    expected = summary.expected or {}
    rows = [
        money("expected_profit", {"month": expected.get("profit"), "horizon": expected.get("horizon_profit")}),
        money("expected_bound", {"horizon": summary.expected_bound}),
        FigureRow("expected_loaded", {"month": expected.get("wagons_loaded")}, 0),
        money("profit", by_period("profit") | {"horizon": summary.profit}),
        money("gain", {period: gain for period, (gain, _) in gains(summary).items()}),
        money("pins_cost", {"horizon": (summary.pins or {}).get("cost")}),
        money("bound", {"horizon": summary.bound}),
        FigureRow("gap", {"horizon": summary.gap}, GAP_DECIMALS, is_share=True),
        *(money(name, by_period(name)) for name in _MONEY if name != "service_cost" or any(by_period(name).values())),
        *(FigureRow(name, by_period(name), 0) for name in _COUNTS),
        *(FigureRow(name, by_period(name), 1, is_share=True) for name in ("served_share", "empty_km_share")),
        FigureRow("turnover_days", by_period("turnover_days"), 1),
    ]
    return {row.name: row for row in rows if any(value is not None for value in row.values.values())}
