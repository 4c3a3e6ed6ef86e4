"""The few lines that end a run."""

from collections.abc import Callable

from railplan.plan.model import Figures, Summary
from railplan.plan.numbers import gap_percent, money

_SHARE, _COUNT = "{:.1%}".format, "{:,}".format
_ROWS: dict[str, tuple[str, Callable[[float], str]]] = {
    "profit": ("Profit", money),
    "revenue": ("  revenue", money),
    "empty_tariffs": ("  empty tariffs", money),
    "idle_cost": ("  idle cost", money),
    "penalties": ("  penalties", money),
    "profit_per_wagon_day": ("Profit per wagon-day", money),
    "wagons_loaded": ("Wagons loaded", _COUNT),
    "served_share": ("Demand served", _SHARE),
    "empty_km_share": ("Empty kilometres", _SHARE),
    "turnover_days": ("Turnover, days", "{:,.1f}".format),
    "idle_wagon_days": ("Idle wagon-days", _COUNT),
}
_SHOWN_IF_ANY = ("idle_cost", "penalties")


def summary_text(summary: Summary) -> str:
    return "\n".join([_headline(summary), "", *_table(summary), *_gain(summary)])


def _headline(summary: Summary) -> str:
    proof = f"profit {money(summary.profit)}, bound {money(summary.bound)}, proven gap {gap_percent(summary.gap)}"
    asked = gap_percent(summary.gap_asked)
    if summary.status == "optimal":
        return f"Status optimal: {proof} (asked for {asked})."
    if summary.replan:
        late = " Time ran out before the search ended." if summary.stopped == "time_limit" else ""
        note = "The gap is to a plan made afresh, so it includes what keeping orders costs."
        return f"Status feasible: {proof}. {note}{late}"
    why = "Time ran out" if summary.stopped == "time_limit" else "The gap stopped closing"
    note = "This is the dispatcher's rule." if summary.method == "greedy" else f"{why} before it reached {asked}."
    return f"Status feasible: {proof}. {note}"


def _has_lookahead(summary: Summary) -> bool:
    return any(vars(summary.lookahead).values())


def _table(summary: Summary) -> list[str]:
    columns = [("Month", summary.month), ("greedy", summary.greedy_month)]
    if _has_lookahead(summary):
        columns += [("Look-ahead", summary.lookahead), ("greedy", summary.greedy_lookahead)]
    if summary.method == "greedy":
        columns = columns[::2]
    rows = [["", *(title for title, _ in columns)], *_cells([figures for _, figures in columns])]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows]


def _cells(columns: list[Figures]) -> list[list[str]]:
    rows = []
    for name, (label, show) in _ROWS.items():
        values = [getattr(figures, name) for figures in columns]
        if any(values) if name in _SHOWN_IF_ANY else any(value is not None for value in values):
            rows.append([label, *("-" if value is None else show(value) for value in values)])
    return rows


def _gain(summary: Summary) -> list[str]:
    if summary.method == "greedy":
        return []
    gain = f"Gain over the greedy dispatcher: {_change(summary.month.profit, summary.greedy_month.profit)} in the month"
    if _has_lookahead(summary):
        greedy = summary.greedy_month.profit + summary.greedy_lookahead.profit
        gain += f", {_change(summary.profit, greedy)} with the look-ahead"
    return ["", f"{gain}."]


def _change(profit: float, greedy: float) -> str:
    amount = money(profit - greedy)
    if amount == "0":
        return "none"
    share = f" ({(profit - greedy) / greedy:+.1%})" if greedy > 0 else ""
    return f"{'+' if profit > greedy else ''}{amount}{share}"
