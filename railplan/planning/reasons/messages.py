"""Reasons and break-even rates as messages that a sales manager can use."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

from railplan.model.earnings import earnings_of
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
    terms = (row[name] for name in ("max_per_day", "min_group", "fleet_capacity", "full_volumes"))
    return _cause(row["reason"], row["served"] > 0, priced, *terms)


@lru_cache(maxsize=4096)
def _cause(
    reason: str,
    served: bool,
    priced: bool,
    limit: int | None,
    group: int | None,
    capacity: int | None,
    volumes: str | None,
) -> Message | None:
    """A reason may have its own phrase for where a rate would help, or for a request served in part."""
    keys = [f"{reason}_priced"] * priced + [f"{reason}_in_part"] * served + [reason]
    key = next((key for key in keys if key in phrases("reasons")), "unknown")
    names = (volumes or "").split("|")
    cause = say(f"reasons.{key}", limit=limit, group=group, code=reason, volumes=names, count=len(names))
    return sentences([say("reasons.small_fleet", capacity=capacity) if capacity else None, cause])


def has_break_even(row: Row) -> bool:
    """A request that pays already is in no need of one."""
    return row["break_even_rate"] is not None and row["reason"] not in (None, "not_fitted")


def break_even_message(row: Row) -> Message | None:
    if not has_break_even(row):
        return None
    kind = _condition(row)
    if kind == "single":
        kind = "break_even" if rates_differ(row["break_even_rate"], row["rate"]) else "tie"
    needs = say(f"reasons.{kind}", rate=row["break_even_rate"], loads=_loads(row), single=row["single_load_rate"])
    return sentences([needs, say("reasons.whole_group", group=row["min_group"]) if _is_short_of_group(row) else None])


def condition_message(row: Row) -> Message | None:
    """On what condition the break-even rate holds, in a few words: for the cell beside it."""
    if not has_break_even(row):
        return None
    terms = {"loads": _loads(row), "single": row["single_load_rate"], "date": row["best_date"]}
    condition = say(f"reasons.if_{_condition(row)}", **terms)
    if _is_short_of_group(row):
        condition = say("reasons.if_group", condition=condition, group=row["min_group"])
    return say("reasons.if_penalty", condition=condition) if saves_penalty(row) else condition


def saves_penalty(row: Row) -> bool:
    return bool(row["shortfall_penalty"]) and row["served"] < (row["min_wagons"] or 0)


def _condition(row: Row) -> str:
    """A request that loads in groups has no rate for one load."""
    if rates_differ(row["break_even_rate"], row["single_load_rate"]) and (row["min_group"] or 1) == 1:
        return "series"
    return "together" if (row["break_even_loads"] or 1) > 1 else "single"


def _loads(row: Row) -> Message:
    """Plans of the first release did not keep the number."""
    count = row["break_even_loads"]
    return say("reasons.loads", count=count) if count else say("reasons.some_loads")


def _is_short_of_group(row: Row) -> bool:
    """In a large network a group is priced by its cheapest wagon."""
    return bool((row["break_even_loads"] or 1) < (row["min_group"] or 1))


def rates_differ(rate: float, other: float) -> bool:
    return abs(rate - other) > SAME_RATE * max(abs(rate), abs(other))


def price_caveat(summary: Summary) -> Message:
    """What a price is, and whether the plan was solved well enough for it."""
    caveat = say("reasons.marginal")
    if summary.expected_bound is not None:
        caveat = say("reasons.then", first=caveat, second=say("reasons.with_delays"))
    return say("reasons.then", first=caveat, second=say("reasons.rough")) if has_rough_prices(summary) else caveat


def has_rough_prices(summary: Summary) -> bool:
    """Whether a loose gap or the time limit ended the search while it still had much to find."""
    was_cut_short = summary.gap_asked > CLOSE_GAP or summary.stopped == "time_limit"
    return was_cut_short and earnings_of(summary).is_looser_than(CLOSE_GAP)
