"""What every face opens a plan with: its warnings, what to expect, the whole month, and the proof."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from railplan.case.digest import digest
from railplan.case.problems import Problem
from railplan.explain.bunching import bunching
from railplan.plan.model import Plan, Summary, first_day, last_firm_day
from railplan.plan.period import last_day
from railplan.report.month import month_totals
from railplan.text.catalogue import Message, say


@dataclass(frozen=True)
class Notice:
    """A warning in words. A `grave` one says that the input is absurd."""

    text: str
    grave: bool = False


def title(plan: Plan) -> Message:
    return say("summary.title", first=plan.case.settings.start, last=last_day(plan))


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
    """A few sentences, the one that matters most first."""
    return [*expectation(plan), *whole_month(plan), *proof(plan.summary), *pins_cost(plan.summary), *commitments(plan)]


def expectation(plan: Plan) -> Iterator[Message]:
    summary = plan.summary
    if not (expected := summary.expected):
        return
    span = say("summary.rest_of_month" if summary.replan else "summary.in_month")
    yield say("summary.expect", profit=expected["profit"], wagons=expected["wagons_loaded"], span=span)
    yield say("summary.expected_bound", profit=expected["horizon_profit"], bound=summary.expected_bound)
    if at_risk := month_totals(plan).at_risk:
        yield say("summary.at_risk", count=at_risk)
    yield say("summary.if_on_time")


def whole_month(plan: Plan) -> Iterator[Message]:
    if plan.summary.replan:
        totals = month_totals(plan)
        yield say("summary.whole_month", **vars(totals), date=first_day(plan))
        revenue = totals.revenue_loaded + totals.revenue_planned
        yield say("summary.whole_revenue", revenue=revenue, loaded=totals.revenue_loaded, date=first_day(plan))


def proof(summary: Summary) -> Iterator[Message]:
    if summary.status == "optimal":
        yield say("summary.gap_reached", gap=summary.gap, asked=summary.gap_asked)
    else:
        yield say("summary.gap_missed", gap=summary.gap, why=why_wider(summary))
    yield say("summary.proof", profit=summary.profit, bound=summary.bound)


def why_wider(summary: Summary) -> Message:
    """Why the gap is wider than was asked for."""
    cause = "greedy" if summary.method == "greedy" else summary.stopped
    if summary.replan and cause in ("gap", "stalled"):
        cause = "orders"
    return say(f"summary.stopped_{'stalled' if cause == 'gap' else cause}", asked=summary.gap_asked)


def pins_cost(summary: Summary) -> Iterator[Message]:
    if summary.pins and summary.pins["count"]:
        yield say("summary.pins", count=int(summary.pins["count"]), cost=summary.pins["cost"])


def commitments(plan: Plan) -> Iterator[Message]:
    if first_day(plan) <= last_firm_day(plan) < last_day(plan):
        yield say("summary.commitments", date=last_firm_day(plan))
