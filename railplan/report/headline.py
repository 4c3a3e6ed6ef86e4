"""What every face opens a plan with: its warnings, what to expect, the whole month, the proof and the main figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from railplan.analysis.bunching import bunching
from railplan.model.earnings import PROFIT_NAMES, ProfitChange, earnings_of
from railplan.model.messages import Message, say, words
from railplan.model.plan import Plan, Summary, first_day, last_day, last_firm_day
from railplan.model.problems import Problem, digest
from railplan.planning.reasons.messages import sentences
from railplan.report.labels import decimals_for, header, number, percent
from railplan.report.month import has_begun, month_totals

GAP_DECIMALS = 4
WHOLE = "whole_month"  # the column of figures for a month that has begun
PROFITS = {basis: month for basis, (_, month) in PROFIT_NAMES.items()}  # the leading figure
_PERIODS = ("month", "baseline_month", "lookahead", "baseline_lookahead")
_MONEY = ("revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties", "profit_per_wagon_day")
_CARDS = ("profit_per_wagon_day", "served_share", "empty_km_share", "turnover_days")
_WAGONS = ("ordered", "loaded", "left", "planned")
_COUNTS = ("wagons_asked", "wagons_loaded", "idle_wagon_days")


@dataclass(frozen=True)
class Notice:
    """A warning in words. A `grave` one says that the input is absurd."""

    text: str
    grave: bool = False


@dataclass(frozen=True)
class Card:
    label: str
    value: str
    note: str = ""


def title(plan: Plan) -> Message:
    text = say("summary.title", first=plan.case.settings.start, last=last_day(plan))
    return say("summary.draft_title", title=text) if plan.summary.draft else text


def draft(plan: Plan) -> list[Message]:
    """For the files of a draft, which cannot know whether it has been put in force since."""
    reasons = [say(f"drafts.{reason}") for reason in plan.summary.draft or ()]
    return [say("summary.draft", reasons=reasons)] if reasons else []


def size(plan: Plan) -> Message:
    case = plan.case
    counts = {"wagons": case.fleet["wagons"].sum(), "requests": case.requests.height, "stations": case.stations.height}
    return say("summary.size", lookahead=case.settings.lookahead_days, **counts)


def warnings(plan: Plan, lang: str) -> list[Notice]:
    """Those about the input, and that of bunched loadings."""
    return notices([*bunching(plan), *plan.case.warnings], lang)


def notices(problems: Sequence[Problem], lang: str) -> list[Notice]:
    """One for each cause, the grave ones first."""
    return [
        Notice(line, grave)
        for grave in (True, False)
        for line in digest([problem for problem in problems if problem.grave == grave], lang)
    ]


def lead(plan: Plan) -> list[Message]:
    """A message for each topic, the one that matters most first."""
    topics = (expectation(plan), whole_month(plan), proof(plan), pins_cost(plan.summary), commitments(plan))
    return [*filter(None, map(sentences, topics)), *inferred(plan.summary)]


def inferred(summary: Summary) -> list[Message]:
    """How much of the plan rests on distances that nobody gave."""
    shares = summary.distances or {}
    if "inferred" not in shares and "export" not in shares:
        return []
    return [say("summary.inferred", inferred=shares.get("inferred", 0), shown=shares.get("export", 0))]


def expectation(plan: Plan) -> Iterator[Message]:
    """Under delays: the profit to expect, for the whole month where that is known, and its distance from the best."""
    summary, earnings = plan.summary, earnings_of(plan.summary)
    if earnings.basis == "certain":
        return
    totals, code = month_totals(plan), f"summary.{earnings.basis}"
    if has_begun(plan) and totals.earned_profit is not None and totals.likely is not None:
        yield say(code, profit=totals.earned_profit, wagons=totals.likely, span=say("summary.in_whole_month"))
        yield say("summary.still_to_earn", profit=earnings.month, date=first_day(plan))
    else:
        span = say("summary.rest_of_month" if has_begun(plan) else "summary.in_month")
        yield say(code, profit=earnings.month, wagons=earnings.wagons_loaded, span=span)
    if earnings.gap is None:
        yield say("summary.at_most_why")
    else:
        gap = gap_or_money(earnings.gap, earnings.bound - earnings.horizon)
        yield say("summary.expected_gap", profit=earnings.horizon, gap=gap, bound=earnings.bound)
        if summary.stopped == "repairs":
            yield say("summary.expected_gap_dates")
    if summary.stopped == "time_limit":
        yield say("summary.cut_short")
    if totals.at_risk:
        yield say("summary.at_risk", count=totals.at_risk)
    yield say("summary.if_on_time")


def whole_month(plan: Plan) -> Iterator[Message]:
    if not has_begun(plan):
        return
    totals, day = month_totals(plan), first_day(plan)
    yield say("summary.whole_month", date=day, **{name: vars(totals)[name] for name in _WAGONS})
    if totals.assumed:
        yield say("summary.loads_assumed", count=totals.assumed)
    if totals.only_ordered:
        yield say("summary.loads_only_ordered", count=totals.only_ordered)
    money = {"revenue": totals.whole_revenue, "loaded": totals.revenue_loaded, "date": day}
    if totals.whole_profit is None:
        yield say("summary.whole_revenue", **money)
    elif plan.summary.expected:
        yield say("summary.whole_revenue_on_time", **money)
    else:
        yield say("summary.whole_profit", profit=totals.whole_profit, **money)
    if totals.unseen_tariffs:
        yield say("summary.unseen_tariffs", cost=totals.unseen_tariffs)


def proof(plan: Plan) -> Iterator[Message]:
    """Nothing under delays, where the schedule's gap is no measure of the plan."""
    summary = plan.summary
    if summary.expected:
        return
    if summary.status == "optimal":
        yield say("summary.gap_reached", gap=summary.gap, asked=summary.gap_asked)
    else:
        yield say(
            "summary.gap_missed", gap=gap_or_money(summary.gap, summary.bound - summary.profit), why=why_wider(plan)
        )
    yield say("summary.proof", profit=summary.profit, bound=summary.bound)


def gap_or_money(gap: float, distance: float) -> float | Message:
    """A share of a bound near 0 tells nothing, so a gap of over 100% is given as the `distance` in money."""
    return say("summary.gap_in_money", amount=distance) if gap > 1 else gap


def why_wider(plan: Plan) -> Message:
    """Why the gap is wider than was asked for: the cause that the search gave, and any others that the plan has."""
    summary = plan.summary
    cause = "greedy" if summary.method == "greedy" else "stalled" if summary.stopped == "gap" else summary.stopped
    keeps_orders = plan.changes is not None
    if keeps_orders and cause == "stalled":
        cause = "orders"
    others = {
        "groups": bool((plan.case.requests["min_group"] > 1).any()),
        "orders": keeps_orders,
        "pins": bool((summary.pins or {}).get("cost")),
    }
    first = say(f"summary.stopped_{cause}", asked=summary.gap_asked)
    also = [say(f"summary.also_{name}") for name, applies in others.items() if applies and name != cause]
    return say("summary.also", first=first, causes=also) if also else first


def change_verdict(change: ProfitChange | None, has_lookahead: bool) -> Message:
    """What the second of two plans gains or loses against the first."""
    if change is None:
        return say("summary.change_unlike")
    span = say("summary.over_horizon" if has_lookahead else "summary.in_month")
    amounts = {"amount": abs(change.horizon), "uncertainty": change.uncertainty}
    return say(f"summary.change_{change.verdict}" if change.horizon else "summary.change_none", span=span, **amounts)


def pins_cost(summary: Summary) -> Iterator[Message]:
    if summary.pins and summary.pins["count"]:
        yield say("summary.pins", count=int(summary.pins["count"]), cost=summary.pins["cost"])


def commitments(plan: Plan) -> Iterator[Message]:
    if first_day(plan) <= last_firm_day(plan) < last_day(plan):
        yield say("summary.commitments", date=last_firm_day(plan))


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
    if not has_begun(plan):
        return headers
    whole = {WHOLE: header(WHOLE, lang)} if _whole_figures(plan) else {}
    return whole | headers | {"month": words("columns.rest_of_month", lang)}


def _whole_figures(plan: Plan) -> dict[str, float | None]:
    if not has_begun(plan) or (totals := month_totals(plan)).whole_profit is None:
        return {}
    return {name: value for name, value in vars(totals).items() if name in _MONEY} | {
        "profit": totals.whole_profit,
        "earned_profit": totals.earned_profit,
        "likely": totals.likely,
        "revenue": totals.whole_revenue,
        "wagons_asked": totals.ordered,
        "wagons_loaded": totals.whole_wagons,
        "served_share": totals.whole_wagons / totals.ordered if totals.ordered else None,
    }


def gains(summary: Summary) -> dict[str, tuple[float, float]]:
    """The plan's gain and the baseline's profit, by period. Empty for a plan that has no baseline."""
    if summary.baseline_month is None or summary.baseline_lookahead is None:
        return {}
    month, lookahead = summary.baseline_month.profit, summary.baseline_lookahead.profit
    return {
        "month": (summary.month.profit - month, month),
        "lookahead": (summary.lookahead.profit - lookahead, lookahead),
        "horizon": (summary.profit - month - lookahead, month + lookahead),
    }


def figures(plan: Plan) -> dict[str, FigureRow]:
    summary, whole = plan.summary, _whole_figures(plan)

    def by_period(name: str) -> dict[str, float | None]:
        own = {period: getattr(one, name) for period in _PERIODS if (one := getattr(summary, period))}
        return own | {WHOLE: whole[name]} if name in whole else own

    def money(name: str, values: dict[str, float | None]) -> FigureRow:
        return FigureRow(name, values, decimals_for(pl.Series(list(values.values()), dtype=pl.Float64, strict=False)))

    def gap(name: str) -> FigureRow:
        if (earnings.gap or 0) > 1:
            return money(name, {"horizon": earnings.bound - earnings.horizon})
        return FigureRow(name, {"horizon": earnings.gap}, GAP_DECIMALS if is_certain else 2, is_share=True)

    def with_whole(name: str, values: dict[str, float | None]) -> dict[str, float | None]:
        return values | {WHOLE: whole[name]} if whole else values

    earnings = earnings_of(summary)
    is_certain = earnings.basis == "certain"
    profits: dict[str, float | None] = {"month": earnings.month, "horizon": earnings.horizon}
    if plan.case.settings.lookahead_days:
        profits["lookahead"] = earnings.horizon - earnings.month
    expected = [
        money(PROFITS[earnings.basis], with_whole("earned_profit", profits)),
        money("expected_bound", {"horizon": earnings.bound}),
        gap("expected_gap"),
        FigureRow("expected_loaded", with_whole("likely", {"month": earnings.wagons_loaded}), 0),
    ]
    rows = [
        *([] if is_certain else expected),
        money("profit" if is_certain else "profit_on_time", by_period("profit") | {"horizon": summary.profit}),
        money("gain", {period: gain for period, (gain, _) in gains(summary).items()}),
        money("pins_cost", {"horizon": (summary.pins or {}).get("cost")}),
        *([money("bound", {"horizon": summary.bound}), gap("gap")] if is_certain else []),
        *(money(name, by_period(name)) for name in _MONEY if name != "service_cost" or any(by_period(name).values())),
        *(FigureRow(name, by_period(name), 0) for name in _COUNTS),
        *(FigureRow(name, by_period(name), 1, is_share=True) for name in ("served_share", "empty_km_share")),
        FigureRow("turnover_days", by_period("turnover_days"), 1),
    ]
    return {row.name: row for row in rows if any(value is not None for value in row.values.values())}


def cards(plan: Plan, lang: str) -> list[Card]:
    """The figures at the top of the report."""
    basis = earnings_of(plan.summary).basis
    text = figures(plan)[PROFITS[basis]].text(WHOLE, lang)
    whole = [Card(words(f"report.card_{basis}_whole", lang), text)] if text else []
    return [*_volume_cards(plan, lang), *whole, *own_cards(plan, lang)]


def own_cards(plan: Plan, lang: str) -> list[Card]:
    """Those of the plan's own days, which the desk's month shows too."""
    known = figures(plan)
    names = _CARDS[:1] if plan.summary.replan else _CARDS  # shares of a part of the month would pass for the month's
    return [profit_card(plan, lang), *(_card(header(name, lang), known[name], lang) for name in names if name in known)]


def profit_card(plan: Plan, lang: str) -> Card:
    """Under delays, the profit to expect."""
    known, basis = figures(plan), earnings_of(plan.summary).basis
    label = words(f"report.card_{basis}_{'rest' if has_begun(plan) else 'month'}", lang)
    if basis == "certain":
        return _card(label, known["profit"], lang)
    on_time = words("report.card_on_time", lang, value=known["profit_on_time"].text("month", lang))
    return Card(label, known[PROFITS[basis]].text("month", lang), on_time)


def _card(label: str, figure: FigureRow, lang: str) -> Card:
    baseline = figure.text("baseline_month", lang)
    return Card(label, figure.text("month", lang), baseline and words("report.card_baseline", lang, value=baseline))


def _volume_cards(plan: Plan, lang: str) -> Iterator[Card]:
    if plan.summary.replan:
        totals, by = month_totals(plan), words("report.card_by", lang, date=first_day(plan))
        if unseen := totals.assumed + totals.only_ordered:
            by = words("report.card_unseen", lang, by=by, count=unseen)
        yield Card(words("report.card_ordered", lang), number(totals.ordered, lang))
        yield Card(header("loaded", lang), number(totals.loaded, lang), by)
        planned = words("report.card_planned", lang, count=totals.planned)
        yield Card(header("left", lang), number(totals.left, lang), planned)
