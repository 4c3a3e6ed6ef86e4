"""What the workbook and the report both open with: the period, the proof and the figures."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from railplan.plan.model import Plan, Summary, first_day
from railplan.report.words import Words, decimals_for

PERIODS = ("month", "greedy_month", "lookahead", "greedy_lookahead")
GAP_DECIMALS = 4
_MONEY = ("revenue", "empty_tariffs", "idle_cost", "penalties")
_COUNTS = ("wagons_asked", "wagons_loaded", "idle_wagon_days")


@dataclass(frozen=True)
class Figure:
    """A row of the table of figures. `values` is by period; a share's `decimals` are those of its percentage."""

    name: str
    values: dict[str, float | None]
    decimals: int
    is_share: bool = False

    def text(self, period: str, words: Words) -> str:
        if period not in self.values:
            return ""
        return (words.percent if self.is_share else words.number)(self.values[period], self.decimals)


def last_day(plan: Plan) -> date:
    return plan.case.settings.start + timedelta(plan.case.settings.days - 1)


def title(plan: Plan, words: Words) -> str:
    return words("title", first=words.date(plan.case.settings.start), last=words.date(last_day(plan)))


def size_text(plan: Plan, words: Words) -> str:
    case = plan.case
    counts = {"wagons": case.fleet["wagons"].sum(), "requests": case.requests.height, "stations": case.stations.height}
    texts = {name: words.number(int(count)) for name, count in counts.items()}
    return words("size", lookahead=case.settings.lookahead_days, **texts)


def proof_lines(plan: Plan, words: Words) -> list[str]:
    summary = plan.summary
    gap, asked = (words.gap(share) for share in (summary.gap, summary.gap_asked))
    status = "feasible_replan" if summary.replan and summary.status == "feasible" else summary.status
    lines = [
        words(status, gap=gap, asked=asked),
        words("proof", profit=words.number(summary.profit), bound=words.number(summary.bound)),
    ]
    return [*lines, words("replanned", date=words.date(first_day(plan)))] if summary.replan else lines


def periods(plan: Plan) -> tuple[str, ...]:
    """The columns of the table of figures."""
    return (*(PERIODS if plan.case.settings.lookahead_days else PERIODS[:2]), "horizon")


def figures(summary: Summary) -> dict[str, Figure]:
    def by_period(name: str) -> dict[str, float | None]:
        return {period: getattr(getattr(summary, period), name) for period in PERIODS}

    def money(name: str, values: dict[str, float | None]) -> Figure:
        return Figure(name, values, decimals_for(pl.Series(list(values.values()), dtype=pl.Float64, strict=False)))

    month = summary.month.profit - summary.greedy_month.profit
    lookahead = summary.lookahead.profit - summary.greedy_lookahead.profit
    rows = [
        money("profit", by_period("profit") | {"horizon": summary.profit}),
        money("gain", {"month": month, "lookahead": lookahead, "horizon": month + lookahead}),
        money("bound", {"horizon": summary.bound}),
        Figure("gap", {"horizon": summary.gap}, GAP_DECIMALS, is_share=True),
        *(money(name, by_period(name)) for name in (*_MONEY, "profit_per_wagon_day")),
        *(Figure(name, by_period(name), 0) for name in _COUNTS),
        *(Figure(name, by_period(name), 1, is_share=True) for name in ("served_share", "empty_km_share")),
        Figure("turnover_days", by_period("turnover_days"), 1),
    ]
    return {row.name: row for row in rows}
