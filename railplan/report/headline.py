"""What every face opens a plan with: its warnings, what to expect, the whole month, and the proof."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from railplan.analysis.bunching import bunching
from railplan.model.messages import Message, say
from railplan.model.period import last_day
from railplan.model.plan import Plan, Summary, first_day, last_firm_day
from railplan.model.problems import Problem, digest
from railplan.planning.reasons.messages import sentences
from railplan.report.month import month_totals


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
    """A message for each topic, the one that matters most first."""
    topics = (expectation(plan), whole_month(plan), proof(plan), pins_cost(plan.summary), commitments(plan))
    return [*filter(None, map(sentences, topics))]


def expectation(plan: Plan) -> Iterator[Message]:
    summary = plan.summary
    if not (expected := summary.expected):
        return
    span = say("summary.rest_of_month" if summary.replan else "summary.in_month")
    yield say("summary.expect", profit=expected["profit"], wagons=expected["wagons_loaded"], span=span)
    yield say("summary.expected_bound", profit=expected["horizon_profit"], bound=summary.expected_bound)
    if _has_groups(plan):
        yield say("summary.expect_less")
    if at_risk := month_totals(plan).at_risk:
        yield say("summary.at_risk", count=at_risk)
    yield say("summary.if_on_time")


def whole_month(plan: Plan) -> Iterator[Message]:
    if plan.summary.replan:
        totals = month_totals(plan)
        yield say("summary.whole_month", **vars(totals), date=first_day(plan))
        revenue = totals.revenue_loaded + totals.revenue_planned
        yield say("summary.whole_revenue", revenue=revenue, loaded=totals.revenue_loaded, date=first_day(plan))


def proof(plan: Plan) -> Iterator[Message]:
    summary = plan.summary
    if summary.status == "optimal":
        yield say("summary.gap_reached", gap=summary.gap, asked=summary.gap_asked)
    else:
        yield say("summary.gap_missed", gap=summary.gap, why=why_wider(plan))
    yield say("summary.proof", profit=summary.profit, bound=summary.bound)


def why_wider(plan: Plan) -> Message:
    """Why the gap is wider than was asked for: the cause that the search gave, and any others that the plan has."""
    summary = plan.summary
    cause = "greedy" if summary.method == "greedy" else "stalled" if summary.stopped == "gap" else summary.stopped
    if summary.replan and cause == "stalled":
        cause = "orders"
    others = {
        "groups": _has_groups(plan),
        "delays": summary.expected is not None,
        "orders": summary.replan is not None,
        "pins": bool((summary.pins or {}).get("cost")),
    }
    first = say(f"summary.stopped_{cause}", asked=summary.gap_asked)
    also = [say(f"summary.also_{name}") for name, applies in others.items() if applies and name != cause]
    return say("summary.also", first=first, causes=also) if also else first


def _has_groups(plan: Plan) -> bool:
    return bool((plan.case.requests["min_group"] > 1).any())


def pins_cost(summary: Summary) -> Iterator[Message]:
    if summary.pins and summary.pins["count"]:
        yield say("summary.pins", count=int(summary.pins["count"]), cost=summary.pins["cost"])


def commitments(plan: Plan) -> Iterator[Message]:
    if first_day(plan) <= last_firm_day(plan) < last_day(plan):
        yield say("summary.commitments", date=last_firm_day(plan))
