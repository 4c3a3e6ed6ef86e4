"""The few lines that end a run, on a terminal and in Prefect."""

from collections.abc import Iterator

from railplan.analysis.bunching import bunching
from railplan.model.messages import Message, OptionNames, render, say, written
from railplan.model.plan import Plan, Summary
from railplan.reading.words import listing, quoted
from railplan.report import headline
from railplan.report.headline import figures, gains, periods
from railplan.report.labels import header, signed_money
from railplan.report.tables import bottlenecks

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


def summary_text(plan: Plan, lang: str = "en", options: OptionNames | None = None) -> str:
    """Station names in it are the user's text."""
    summary = plan.summary
    paragraphs: list[list[str]] = [
        [*headline.expectation(plan)],
        [*headline.whole_month(plan)],
        [_status(plan), *headline.pins_cost(summary), *headline.commitments(plan)],
        _table(plan, lang),
        [*_gain(summary, lang), *_best_bottlenecks(plan, lang)],
        [*_alerts(plan)],
        [say("terminal.warning", text=problem.cause) for problem in bunching(plan)],
    ]
    return "\n\n".join("\n".join(render(line, lang, options) for line in lines) for lines in paragraphs if lines)


def _status(plan: Plan) -> Message:
    summary = plan.summary
    proof = say("summary.status_proof", profit=summary.profit, bound=summary.bound, gap=summary.gap)
    if summary.status == "optimal":
        return say("summary.status_optimal", proof=proof, asked=summary.gap_asked)
    return say("summary.status_feasible", proof=proof, why=headline.why_wider(plan))


def _table(plan: Plan, lang: str) -> list[str]:
    known = figures(plan.summary)
    columns = {name: title for name, title in periods(plan, lang).items() if name != "horizon"}
    rows = [["", *(header("baseline", lang) if "baseline" in name else title for name, title in columns.items())]]
    for name in ("profit", *_PARTS_OF_PROFIT, *_RATIOS):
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
    for limit, place, worth in best.select("limit", "place", "worth").iter_rows():
        yield say("summary.bottleneck", limit=limit, place=" ".join(place.split()), worth=worth)
