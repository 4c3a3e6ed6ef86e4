"""Reasons and break-even rates as messages that a sales manager can use."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

from railplan.model.messages import Message, phrases, say
from railplan.model.plan import Summary

Row = Mapping[str, Any]  # of a plan's `requests`

SAME_RATE = 0.005  # rates closer than this share are told as one
CLOSE_GAP = 0.001  # with a wider gap, the prices may be far from those of the best plan


def sentences(parts: Iterable[Message | None]) -> Message | None:
    """One message of those that there are."""
    said = [part for part in parts if part]
    return reduce(lambda first, second: say("reasons.then", first=first, second=second), said) if said else None


def reason_message(row: Row) -> Message | None:
    """The cause, and the break-even rate with its condition. None for a request served in full."""
    return sentences([cause_message(row), break_even_message(row)])


def cause_message(row: Row) -> Message | None:
    if row["reason"] is None:
        return None
    priced = row["break_even_rate"] is not None
    return _cause(row["reason"], row["served"] > 0, priced, row["max_per_day"], row["min_group"], row["fleet_capacity"])


@lru_cache(maxsize=4096)
def _cause(
    reason: str, served: bool, priced: bool, limit: int | None, group: int | None, capacity: int | None
) -> Message | None:
    """A reason may have its own phrase for where a rate would help, or for a request served in part."""
    keys = [f"{reason}_priced"] * priced + [f"{reason}_in_part"] * served + [reason]
    key = next((key for key in keys if key in phrases("reasons")), "unknown")
    cause = say(f"reasons.{key}", limit=limit, group=group, code=reason)
    return sentences([say("reasons.small_fleet", capacity=capacity) if capacity else None, cause])


def has_break_even(row: Row) -> bool:
    """A request that pays already is in no need of one."""
    return row["break_even_rate"] is not None and row["reason"] not in (None, "not_fitted")


def break_even_message(row: Row) -> Message | None:
    """Always "at least": prices show that a lower rate loses money, but a tie can hide a higher threshold."""
    if not has_break_even(row):
        return None
    rate = row["break_even_rate"]
    if _is_series(row):
        needs = say("reasons.series", rate=rate, loads=_series_loads(row), single=row["single_load_rate"])
    else:
        needs = (
            say("reasons.break_even", rate=rate) if rates_differ(rate, row["rate"]) else say("reasons.tie", rate=rate)
        )
    return sentences([needs, say("reasons.whole_group", group=row["min_group"]) if _in_groups(row) else None])


def condition_message(row: Row) -> Message | None:
    """On what condition the break-even rate holds, in a few words: for the cell beside it."""
    if not has_break_even(row):
        return None
    if _is_series(row):
        condition = say("reasons.if_series", loads=_series_loads(row), single=row["single_load_rate"])
    elif rates_differ(row["break_even_rate"], row["rate"]):
        condition = say("reasons.if_single", date=row["best_date"])
    else:
        condition = say("reasons.if_tie")
    if _in_groups(row):
        condition = say("reasons.if_group", condition=condition, group=row["min_group"])
    return say("reasons.if_penalty", condition=condition) if saves_penalty(row) else condition


def saves_penalty(row: Row) -> bool:
    return bool(row["shortfall_penalty"]) and row["served"] < (row["min_wagons"] or 0)


def _is_series(row: Row) -> bool:
    return rates_differ(row["break_even_rate"], row["single_load_rate"]) or (row["break_even_loads"] or 1) > 1


def _series_loads(row: Row) -> Message:
    """Plans of the first release did not keep the number."""
    count = row["break_even_loads"]
    return say("reasons.loads", count=count) if count else say("reasons.some_loads")


def _in_groups(row: Row) -> bool:
    return (row["min_group"] or 1) > 1


def rates_differ(rate: float, other: float) -> bool:
    return abs(rate - other) > SAME_RATE * max(abs(rate), abs(other))


def price_caveat(summary: Summary) -> Message:
    """How far the plan's prices can be trusted."""
    caveat = say("reasons.marginal")
    if summary.expected_bound is not None:  # the gap of the schedule then says nothing of the prices
        return say("reasons.then", first=caveat, second=say("reasons.with_delays"))
    if summary.gap > CLOSE_GAP:
        return say("reasons.then", first=caveat, second=say("reasons.rough", gap=summary.gap))
    return caveat
