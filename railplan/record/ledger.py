"""The ledger: every run of every month, as it was made or, where its day is still to come, as it is planned."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

import polars as pl

from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import LEDGER
from railplan.record.done import GRACE, as_made, seen_runs, unseen_runs, with_own_orders
from railplan.record.entries import OPENING, POSITIONS, Entry
from railplan.record.issued import GIVEN, orders_of, with_waiting_issued, without_stale_orders
from railplan.record.loadings import Listed, spoken_for, typed_of, waybills_of, with_requests, with_typed
from railplan.record.money import priced, standing, with_offers
from railplan.record.timeline import Timeline, Turn
from railplan.record.trips import GAPS, Journeys

_LEAD = timedelta(days=14)  # what happened so long before a day can still tell how to read it
_WAGON, _DATE, _BASIS = "wagon_number", pl.col("date"), pl.col("basis")
_IS_LOAD, _IS_NUMBERED = pl.col("kind") == "loaded", pl.col(_WAGON).is_not_null()


def ledger_from(timeline: Timeline, journeys: Journeys, start: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """LEDGER and GIVEN, from the first day of a month on. The record begins with its first plan."""
    turns = timeline.turns
    since = max(start - _LEAD, turns[0].month)
    first = max(0, bisect_right([turn.day for turn in turns], since - timedelta(1)) - 1)
    orders = orders_of(turns, first, timeline.entries("recall"))
    offers = pl.concat(
        turn.input("requests").with_columns(turn=pl.lit(index, pl.Int64), month=turn.month)
        for index, turn in enumerate(turns)
        if index >= first
    )
    waybills, actuals = (_lists(timeline, kind, since) for kind in ("waybills", "actuals"))
    is_spoken_for, today = spoken_for([*waybills, *actuals]), timeline.clock.date()
    is_past = pl.col("ended_by").is_not_null() | ((today > _DATE) & ~pl.col("is_issued"))

    trips = journeys.trips.filter(pl.col("began").dt.date() >= since)
    seen = seen_runs(trips, waybills_of(waybills).filter(since <= _DATE))
    seen = with_own_orders(_with_turns(seen, timeline), orders)
    unseen = _with_turns(unseen_runs(_gaps(timeline, journeys, since), orders, seen), timeline)
    runs = pl.concat([seen, unseen]).filter(since <= _DATE)
    runs = _with_requests(runs, turns, orders, offers, _typed(actuals, timeline, offers, since))
    unwatched = _unwatched(orders.filter("due", ~_IS_NUMBERED, is_past, ~is_spoken_for), timeline, journeys)
    runs = pl.concat([runs, as_made(unwatched, basis="assumed").hstack(unwatched["turn", "month"])], how="diagonal")
    runs = priced(with_offers(_with_types(runs, turns), offers), turns)

    orders = with_waiting_issued(_with_fates(orders, runs), turns)
    is_open = (
        pl.col("due") & pl.col("done_date").is_null() & pl.col("recalled_by").is_null() & ~is_past & ~is_spoken_for
    )
    planned = with_offers(orders.filter(is_open), offers).with_columns(
        basis=pl.lit("planned"), days=(pl.col("arrive_date") - _DATE).dt.total_days()
    )
    runs = pl.concat([runs, planned.select(name for name in runs.columns if name in planned)], how="diagonal")
    ledger = pl.concat([runs, *_standing(runs, turns, start, today)], how="diagonal_relaxed")
    run_ids = pl.lit(pl.Series([turn.run.run_id for turn in turns])).gather(pl.col("turn"))
    ledger = LEDGER.conform(ledger.filter(start <= _DATE).with_columns(run_id=run_ids))

    is_given = pl.col("is_issued") | pl.col("done_date").is_not_null() | is_open
    given = without_stale_orders(orders, turns).filter(_IS_NUMBERED, is_given, start <= _DATE)
    return ledger.sort("date", "kind", "origin", "destination", "request_id", _WAGON, "basis"), given.select(
        GIVEN.names()
    )


def _lists(timeline: Timeline, kind: str, since: date) -> Listed:
    """`railplan verify` and each new plan name a list that is damaged."""
    lists = []
    for entry in timeline.entries(kind):
        with suppress(InputError):
            if entry.last_date and entry.last_date >= since:
                lists.append((entry, conform(kind, entry.rows(timeline.workspace))))
    return lists


def _gaps(timeline: Timeline, journeys: Journeys, since: date) -> pl.DataFrame:
    """Those between exports, and up to each plain fleet. A first sighting looks back to the evidence before it."""
    positions, gaps = _positions(timeline), [journeys.gaps.filter(pl.col("reported").dt.date() >= since)]
    for entry in positions:
        with suppress(InputError):
            if entry.kind != "export" and entry.moment and entry.moment.date() >= since:
                wagons = conform("fleet", entry.rows(timeline.workspace)).drop_nulls(_WAGON)
                gaps.append(
                    wagons.select(_WAGON, reported=entry.moment, reached="station", by="date", in_service=False)
                )
    moments = pl.Series(
        "before", sorted({datetime(1900, 1, 1), *(entry.moment for entry in positions if entry.moment)})
    )
    found = pl.concat(gaps, how="diagonal").sort("reported", _WAGON)
    found = found.join_asof(moments.to_frame(), left_on="reported", right_on="before", allow_exact_matches=False)
    return found.with_columns(since=pl.coalesce("since", "before")).select(GAPS.names())


def _positions(timeline: Timeline) -> list[Entry]:
    """A month's opening fleet counts once that month has begun, if nothing of the days before it came later."""
    seen = timeline.entries(*POSITIONS)
    latest = {entry.moment: entry for entry in timeline.entries(OPENING)}
    return seen + [
        entry
        for moment, entry in latest.items()
        if moment and moment < timeline.clock
        if not any(one.entered_at > entry.entered_at and (one.moment or moment) <= moment for one in seen)
    ]


def _with_turns(runs: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """Adds `turn` and `known_at`. On a day with two plans, a run is the first's unless it was known only later."""
    turns, key = timeline.turns, ["date", "reported", "known_at"]
    days, first_told = [turn.day for turn in turns], {entry.entry_id: entry for entry in reversed(timeline.every_entry)}
    told_at = {entry.moment: first_told[entry.entry_id].entered_at for entry in timeline.entries(*POSITIONS)}

    def turn_of(day: date, reported: datetime | None, known_at: datetime | None) -> int:
        index, known_at = max(0, bisect_right(days, day) - 1), told_at.get(reported) or known_at or datetime.max
        if day > turns[index].last and index + 1 < len(turns) and turns[index + 1].month <= day:
            return index + 1  # the record has this month only from a later day
        while index and (turn := turns[index]).day == day and turns[index - 1].month == turn.month:
            if turn.choice.chosen_at < known_at and turn.moment <= (reported or datetime.max):
                break
            index -= 1
        return index

    times = runs.select(key).unique()
    times = times.with_columns(turn=pl.Series([turn_of(*row) for row in times.iter_rows()], dtype=pl.Int64))
    told = pl.col("reported").replace_strict(told_at, default=pl.col("known_at"), return_dtype=pl.Datetime("us"))
    runs = runs.join(times, key, "left", nulls_equal=True, maintain_order="left")
    return runs.with_columns(known_at=told) if told_at else runs


def _month(turns: Sequence[Turn]) -> pl.Expr:
    """Null on a day that no plan covers."""
    month, last = (
        pl.lit(pl.Series(days)).gather(pl.col("turn"))
        for days in zip(*((t.month, t.run.last_date) for t in turns), strict=True)
    )
    return pl.when(last >= _DATE).then(month)


def _typed(lists: Listed, timeline: Timeline, offers: pl.DataFrame, since: date) -> pl.DataFrame:
    typed = typed_of(lists).filter(since <= _DATE).with_columns(reported=pl.lit(None, pl.Datetime("us")))
    typed = _with_turns(typed, timeline).with_columns(month=_month(timeline.turns), origin=None, destination=None)
    return with_offers(typed, offers).sort("date", "request_id")


def _with_requests(
    runs: pl.DataFrame, turns: Sequence[Turn], orders: pl.DataFrame, offers: pl.DataFrame, typed: pl.DataFrame
) -> pl.DataFrame:
    """Adds `month`. A load that carries out an order counts for that order's month."""
    own = orders.select("order", ordered="request_id", of_month="month")
    runs = runs.join(own, "order", "left", maintain_order="left")
    runs = runs.with_columns(month=pl.coalesce(pl.when(_IS_LOAD).then("of_month"), _month(turns))).drop("of_month")
    loads = with_requests(runs.filter(_IS_LOAD), offers, orders.filter("due", _IS_LOAD))
    loads = with_typed(_with_first_orders(loads, orders), typed).drop("ordered_on") if typed.height else loads
    return pl.concat([loads, runs.filter(~_IS_LOAD)], how="diagonal").drop("ordered")


def _with_first_orders(loads: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Adds `ordered_on`: the first of the last few days on which each wagon was to load its request."""
    key = [_WAGON, "request_id", "date"]
    given = loads.select(key).join(orders.filter("due").select(*key[:2], ordered_on="date"), key[:2])
    first = given.filter(pl.col("ordered_on") >= _DATE - GRACE).group_by(key).agg(pl.min("ordered_on"))
    return loads.join(first, key, "left", maintain_order="left")


def _unwatched(orders: pl.DataFrame, timeline: Timeline, journeys: Journeys) -> pl.DataFrame:
    """The orders to wagons with no numbers that no export can bear out or refute. One would show a run under way."""
    days = sorted({entry.moment.date() for entry in timeline.entries("export") if entry.moment})
    if days and orders.height and not journeys.trips.filter(~pl.col("seen_from_start"))["departed"].count():
        orders = orders.with_columns(arrive_date=pl.when(days[0] > _DATE).then(_DATE).otherwise("arrive_date"))
    exports = pl.DataFrame({"exported": days}, {"exported": pl.Date})
    orders = orders.sort("date").join_asof(
        exports, left_on="date", right_on="exported", strategy="forward", allow_exact_matches=False
    )
    return orders.filter((pl.col("arrive_date") <= pl.col("exported")).fill_null(True))


def _with_types(runs: pl.DataFrame, turns: Sequence[Turn]) -> pl.DataFrame:
    """As the case spells them, which an export may not."""
    latest = {turns[index].month: turns[index] for index in runs.filter(_IS_NUMBERED)["turn"].unique().sort()}
    fleet = pl.concat([conform("fleet"), *(turn.input("fleet") for turn in latest.values())])
    return runs.update(fleet.select(_WAGON, "wagon_type").drop_nulls().unique(_WAGON, keep="last"), _WAGON)


def _with_fates(orders: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `done_date`, and `reported` for a run that has a trip of its own."""
    fates = runs.drop_nulls("order").select(
        "order",
        done_date="date",
        reported=pl.when(pl.col("first_station").is_not_null()).then("reported"),
        arrival=pl.when(pl.col("reported").is_null() | (_BASIS == "assumed")).then(_DATE + pl.duration(days="days")),
    )
    orders = orders.join(fates, "order", "left", maintain_order="left")
    is_done = pl.col("done_date").is_not_null()
    return orders.with_columns(
        arrive_date=pl.when(is_done).then(pl.coalesce("arrival", "done_date")).otherwise("arrive_date")
    )


def _standing(runs: pl.DataFrame, turns: Sequence[Turn], start: date, today: date) -> list[pl.DataFrame]:
    """A run that began before its turn is in that turn's fleet already."""
    day, moment = (
        pl.lit(pl.Series([getattr(turn, name) for turn in turns])).gather(pl.col("turn")) for name in ("day", "moment")
    )
    runs = runs.filter(day <= _DATE, (pl.col("reported") > moment).fill_null(True))
    runs = runs.select("turn", _WAGON, "kind", "origin", "destination", "date", "days", "wagons")
    by_turn = runs.partition_by("turn", as_dict=True)
    basis = pl.when(today > _DATE).then(pl.lit("assumed")).otherwise(pl.lit("planned"))
    return [
        standing(turn, by_turn.get((index,), runs.clear())).with_columns(
            kind=pl.lit("standing"), basis=basis, month=turn.month, turn=index
        )
        for index, turn in enumerate(turns)
        if turn.last >= max(turn.day, start)
    ]
