"""The few lines that end a run, on a terminal and in Prefect: its figures, and what a replan has changed."""

from collections.abc import Iterator
from typing import Any

from railplan.analysis.bunching import bunching
from railplan.model.messages import Message, OptionNames, render, say, words, written
from railplan.model.plan import Plan, Summary, first_day, last_firm_day
from railplan.reading.words import listing, quoted
from railplan.report import headline
from railplan.report.headline import figures, gains, gap_or_money, periods
from railplan.report.labels import header, signed_money
from railplan.report.orders import changed_orders, wagon_changes
from railplan.report.tables import bottlenecks
from railplan.report.text_table import frame_text

_PARTS_OF_PROFIT = ("revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties")
_RATIOS = (
    "profit_per_wagon_day",
    "wagons_loaded",
    "served_share",
    "empty_km_share",
    "turnover_days",
    "idle_wagon_days",
)
_SHOWN_IF_ANY = ("idle_cost", "penalties")
_WAGONS_NAMED = 5

MOST_CHANGES = 20


def summary_text(plan: Plan, lang: str = "en", options: OptionNames | None = None) -> str:
    """Station names in it are the user's text."""
    summary = plan.summary
    paragraphs: list[list[str]] = [
        [*headline.expectation(plan)],
        [*headline.whole_month(plan)],
        [*_status(plan), *headline.pins_cost(summary), *headline.commitments(plan), *headline.inferred(summary)],
        _table(plan, lang),
        [*_gain(summary, lang), *_best_bottlenecks(plan, lang)],
        [*_alerts(plan)],
        [say("terminal.warning", text=problem.cause) for problem in bunching(plan)],
    ]
    return "\n\n".join("\n".join(render(line, lang, options) for line in lines) for lines in paragraphs if lines)


def _status(plan: Plan) -> Iterator[Message]:
    """Nothing under delays, where the schedule's gap is no measure of the plan."""
    summary = plan.summary
    if summary.expected:
        return
    gap = gap_or_money(summary.gap, summary.bound - summary.profit)
    proof = say("summary.status_proof", profit=summary.profit, bound=summary.bound, gap=gap)
    if summary.status == "optimal":
        yield say("summary.status_optimal", proof=proof, asked=summary.gap_asked)
    else:
        yield say("summary.status_feasible", proof=proof, why=headline.why_wider(plan))


def _table(plan: Plan, lang: str) -> list[str]:
    known = figures(plan)
    columns = {name: title for name, title in periods(plan, lang).items() if name != "horizon"}
    rows = [["", *(header("baseline", lang) if "baseline" in name else title for name, title in columns.items())]]
    for name in (*headline.PROFITS.values(), "profit_on_time", *_PARTS_OF_PROFIT, *_RATIOS):
        if name in known and (name not in _SHOWN_IF_ANY or any(known[name].values.values())):
            label = f"  {header(name, lang).lower()}" if name in _PARTS_OF_PROFIT else header(name, lang)
            rows.append([label, *(known[name].text(period, lang).replace("−", "-") for period in columns)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows]


def _gain(summary: Summary, lang: str) -> Iterator[Message]:
    def change(gain: float, baseline: float) -> str:
        amount = signed_money(gain, lang)
        if amount == "0":
            return say("summary.no_gain")
        return f"{amount} ({written(gain / baseline, lang, '+.1%')})" if baseline > 0 else amount

    if found := gains(summary):
        key = "summary.gain_with_lookahead" if any(vars(summary.lookahead).values()) else "summary.gain"
        yield say(key, month=change(*found["month"]), horizon=change(*found["horizon"]))


def _alerts(plan: Plan) -> Iterator[Message]:
    if (alerts := plan.more.get("wagon_alerts")) is None or alerts.is_empty():
        return
    yield say("wagons.need_a_person")
    for alert, numbers in alerts.group_by("alert", maintain_order=True).agg("wagon_number").iter_rows():
        wagons = listing([number if number.isprintable() else quoted(number) for number in numbers], _WAGONS_NAMED)
        yield say("wagons.with_alert", alert=say(f"wagons.alert_{alert}"), count=len(numbers), wagons=wagons)


def _best_bottlenecks(plan: Plan, lang: str) -> Iterator[Message]:
    """The best of each kind."""
    best = bottlenecks(plan, lang).unique("kind", keep="first", maintain_order=True)
    if best.height:
        yield say("summary.bottlenecks")
    for limit, place, worth in best.select("limit", "place", "limit_worth").iter_rows():
        yield say("summary.bottleneck", limit=limit, place=" ".join(place.split()), worth=worth)


def changes_text(plan: Plan, lang: str = "en", options: OptionNames | None = None) -> str:
    """A replan's changes: the commitments in full, and the outlook as a count. Empty for any other plan."""
    facts, changes = plan.summary.replan, plan.changes
    if facts is None or changes is None:
        return ""
    lines = [render(message, lang, options) for message in _counts(plan, facts)]
    if (by_wagon := plan.more.get("wagon_changes")) is None:
        name, firm = "changes", changed_orders(plan, changes.filter("firm"), lang)
    else:
        name, firm = "wagon_changes", wagon_changes(plan, by_wagon.filter("firm"), lang)
    if firm.height:
        first = firm.head(MOST_CHANGES).drop("firm", "origin", "destination", strict=False)
        lines += ["", words("replan.for_dispatchers", lang), frame_text(first, lang)]
    if firm.height > MOST_CHANGES:
        lines.append(words("replan.more_changes", lang, count=firm.height - MOST_CHANGES, file=f"{name}.parquet"))
    return "\n".join(lines)


def _counts(plan: Plan, facts: dict[str, Any]) -> list[str]:
    withdrawn, added, last = facts["firm_withdrawn"], facts["firm_added"], last_firm_day(plan)
    terms = {"frozen": facts["freeze_days"], "firm": facts["firm_days"], "cost": facts["change_cost"]}
    lines: list[str] = [say("replan.terms", as_of=first_day(plan), **terms)]
    if not (facts["orders_withdrawn"] or facts["orders_added"] or facts["wagons_changed"]):
        return [*lines, say("replan.no_changes")]
    if facts["firm_days"]:
        lines.append(say("replan.firm_changes", last=last, withdrawn=withdrawn, added=added))
    later = {"withdrawn": facts["orders_withdrawn"] - withdrawn, "added": facts["orders_added"] - added}
    if any(later.values()):
        lines.append(say("replan.outlook_changes", **later))
    if facts["wagons_changed"]:
        lines.append(say("replan.wagons_changed", count=facts["wagons_changed"], firm=facts["firm_wagons_changed"]))
    return lines
