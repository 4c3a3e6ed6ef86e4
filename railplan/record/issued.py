"""The life of orders: which of them the plans in force gave, and what became of each.

An order is issued when its plan dates it on the day of an export that shows its wagon there. On a firm day with no
export, it counts as issued if the next export finds the wagon waiting for it. A later plan that gives the same order
again carries it on, and one that does not recalls it.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

import polars as pl

from railplan.model.tables.trip_tables import ISSUED
from railplan.record.entries import Entry
from railplan.record.timeline import Turn

RUN = ["kind", "origin", "destination", "request_id"]
_WAGON, _DATE = "wagon_number", pl.col("date")
_MENDS = {"wash": "dirty", "repair": "due"}
_EARLY_DAYS = 3  # a wagon may make a run so long before the day of its order

IS_OPEN = pl.col("is_issued") & pl.col("done_date").is_null() & pl.col("recalled_by").is_null()  # of GIVEN

# A row each time that a plan gives an order. `ended_by` is the first later plan to know better.
GIVEN = pl.Schema(
    {
        **{name: ISSUED.schema[name] for name in ("date", _WAGON, *RUN, "wagon_type", "run_id", "done_date")},
        **dict.fromkeys(["ended_by", "recalled_by"], pl.String()),
        **dict.fromkeys(["moment", "reported"], pl.Datetime("us")),
        "arrive_date": pl.Date(),
        "is_issued": pl.Boolean(),
    }
)


def orders_of(turns: Sequence[Turn], first: int, recalls: Sequence[Entry]) -> pl.DataFrame:
    """The orders of the turns from the `first` on, counted in `order`. Those that are `due` were in force on their day.

    The plan `ended_by` took their place at `ended_at`. A service `is_still_needed` if the next fleet shows so.
    Moves of wagons with no numbers are among them.
    """
    frames = [_orders(turns, index) for index in range(first, len(turns))]
    recalled = pl.DataFrame(
        [(entry.target, entry.details["run_id"], entry.last_date, entry.who or "") for entry in recalls],
        {_WAGON: pl.String, "run_id": pl.String, "date": pl.Date, "recalled_by": pl.String},
        orient="row",
    )
    orders = pl.concat(frames).join(recalled, [_WAGON, "run_id", "date"], "left", maintain_order="left")
    for index in range(first + 1, len(turns)):
        if turns[index].was_misled:
            orders = _not_ended_by(orders, turns, index)
    return orders.sort("turn", "date", maintain_order=True).with_row_index("order")


def _not_ended_by(orders: pl.DataFrame, turns: Sequence[Turn], index: int) -> pl.DataFrame:
    """A plan from an export that has been withdrawn ended no issued order, unless it issued its wagon another."""
    again = orders.filter("is_issued", turn=index)[_WAGON].implode()
    stands = pl.col("is_issued") & (pl.col("ended_by") == turns[index].run.run_id) & ~pl.col(_WAGON).is_in(again)
    fresh = next((turn for turn in turns[index + 1 :] if turn.is_fresh), None)
    ends = {"ended_by": fresh and fresh.run.run_id, "ended_at": fresh and fresh.moment}
    return orders.with_columns(
        pl.when(stands).then(pl.lit(end, orders.schema[name])).otherwise(name).alias(name) for name, end in ends.items()
    )


def _orders(turns: Sequence[Turn], index: int) -> pl.DataFrame:
    turn, later = turns[index], turns[index + 1 :]
    if (orders := turn.output("orders")).is_empty():
        orders = orders.vstack(turn.output("moves").select(_as_order(orders)))
    orders = orders.filter(pl.col("depart_date") <= turn.last + timedelta(_EARLY_DAYS), period=0)
    today = max(turn.day, turn.run.seen.date()) if turn.run.seen else turn.day
    governs, is_issued = _DATE.is_between(turn.day, turn.last), (today == _DATE) & (pl.col("step") == 1) & turn.is_fresh
    fresh, following = next((one for one in later if one.is_fresh), None), next(iter(later), None)

    def ended(value: str, dtype: pl.DataType) -> pl.Expr:
        own, other = (one and (one.run.run_id if value == "by" else one.moment) for one in (fresh, following))
        return pl.when(governs).then(pl.lit(own, dtype)).otherwise(pl.lit(other, dtype))

    is_still_needed = pl.lit(False)
    if fresh and orders["kind"].is_in(list(_MENDS)).any():
        needs = fresh.input("fleet").select(_WAGON, kind=pl.col("condition").replace({v: k for k, v in _MENDS.items()}))
        is_still_needed = pl.struct(_WAGON, "kind").is_in(needs.to_struct().implode())
    return orders.rename({"depart_date": "date"}).select(
        *(_WAGON, *RUN, "date", "arrive_date", "wagon_type", "wagons", "amount", "distance_km"),
        turn=pl.lit(index, pl.Int64),
        run_id=pl.lit(turn.run.run_id),
        month=pl.lit(turn.month),
        chosen_at=pl.lit(turn.choice.chosen_at, pl.Datetime("us")),
        moment=pl.lit(turn.moment, pl.Datetime("us")),
        is_issued=is_issued.fill_null(False),
        is_still_needed=is_still_needed,
        is_firm=today + timedelta(turn.run.firm_days) > _DATE,
        due=governs | is_issued.fill_null(False),
        ended_by=ended("by", pl.String()),
        ended_at=ended("at", pl.Datetime("us")),
    )


def _as_order(orders: pl.DataFrame) -> list[pl.Expr]:
    numbered = (_WAGON, "step", "changed")
    return [
        pl.lit(None, kind).alias(name) if name in numbered else pl.col(name) for name, kind in orders.schema.items()
    ]


def with_redirects(export: pl.DataFrame, turns: Sequence[Turn], moment: datetime | None) -> pl.DataFrame:
    """Adds `redirected_to`, by the last plan from before the export's `moment`."""
    turn = next((turn for turn in reversed(turns) if moment and turn.moment < moment), None)
    if turn is None or turn.run.settings.redirect_fee is None:
        return export
    orders = turn.output("orders").filter(kind="redirect").select(_WAGON, redirected_to="destination")
    return export.join(orders, _WAGON, "left", maintain_order="left")


def with_waiting_issued(orders: pl.DataFrame, turns: Sequence[Turn]) -> pl.DataFrame:
    """`orders` have their `done_date`. Marks the firm ones that came due between exports and were not carried out."""
    missed = orders.filter("due", "is_firm", pl.col("done_date").is_null(), pl.col("ended_by").is_not_null())
    missed = missed.drop_nulls(_WAGON).sort("order").unique([_WAGON, "origin", "ended_by"], keep="first")
    missed, by_id, waiting = missed.filter(~pl.col("is_issued")), {turn.run.run_id: turn for turn in turns}, []
    for (run_id,), own in missed.group_by("ended_by"):
        turn = by_id[run_id]
        free = turn.output("wagon_states").filter(pl.col("seen").dt.date() < turn.day, state="free")
        places = free.select(_WAGON, origin=pl.coalesce("destination", "station"))
        waiting += own.join(places, [_WAGON, "origin"], "semi")["order"].to_list()
    return orders.with_columns(pl.col("is_issued") | pl.col("order").is_in(waiting))


def without_stale_orders(orders: pl.DataFrame, turns: Sequence[Turn]) -> pl.DataFrame:
    """A plan that knew less than the one before it gives no order to a wagon that the other has taken elsewhere.

    That is a month planned ahead of a replan of the month before, or an older plan that is brought back.
    """
    is_open = pl.col("done_date").is_null()
    for index, turn in enumerate(turns):
        if (better := _knows_more(turns, index)) is None:
            continue
        before = turns[better]
        made = orders.filter("due", ~is_open | (turn.day > _DATE), turn=better)
        places = [
            before.input("fleet").select(_WAGON, "station", free="date"),
            made.select(_WAGON, station="destination", free="arrive_date"),
        ]
        first = orders.filter("due", turn=index).unique(_WAGON, keep="first", maintain_order=True)
        first = first.join(pl.concat(places).unique(_WAGON, keep="last"), _WAGON)
        stale = first.filter((pl.col("origin") != pl.col("station")) | (pl.col("free") > _DATE))[_WAGON]
        is_stale = (pl.col("turn") == index) & pl.col(_WAGON).is_in(stale.implode()) & is_open
        orders = orders.filter(~is_stale.fill_null(False))
    return orders


def _knows_more(turns: Sequence[Turn], index: int) -> int | None:
    """The turn before this one, passing over those that it replaced on its first day, if that has later news."""
    turn = turns[index]
    for earlier in reversed(range(index)):
        if (before := turns[earlier]).month != turn.month:
            is_older = turn.run.published_at.replace(tzinfo=None) < before.choice.chosen_at
            return earlier if is_older and not turn.is_fresh else None
        if (turn.run.seen or datetime.min) < (before.run.seen or datetime.min):
            return earlier
        if before.day < turn.day:
            break
    return None


def issued_orders(given: pl.DataFrame, trips: pl.DataFrame, clock: datetime) -> pl.DataFrame:
    """ISSUED, from all that is GIVEN."""
    today = clock.date() if clock > datetime.min else date.min
    last_trips = (
        trips.lazy().unique(_WAGON, keep="last").select(_WAGON, "ended", reported="first_reported", is_last=True)
    )
    repeats = (
        pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in (_WAGON, *RUN))
        & (pl.col("run_id") == pl.col("ended_by").shift())
        & IS_OPEN.shift()
        & pl.col("is_issued")
    ).fill_null(False)
    is_running = (
        pl.when(pl.col("reported").is_null())
        .then(pl.col("arrive_date") > today)
        .otherwise(pl.col("is_last").is_not_null() & pl.col("ended").is_null())
    )
    statuses = {
        "under_way": pl.col("done_date").is_not_null() & is_running,
        "done": pl.col("done_date").is_not_null(),
        "recalled": pl.col("recalled_by").is_not_null() | pl.col("ended_by").is_not_null(),
        "planned": ~pl.col("is_issued"),
        "overdue": today > _DATE,
    }
    orders = (
        given.lazy()
        .sort(_WAGON, "moment", "date", maintain_order=True)
        .with_columns(repeats=repeats, due_date="date", last_run_id="run_id")
        .with_columns(pl.when(~pl.col("repeats")).then(pl.col("date", "run_id")).forward_fill())
        .filter(~pl.col("repeats").shift(-1, fill_value=False))
        .join(last_trips, [_WAGON, "reported"], "left")
        .with_columns(
            status=pl.coalesce(*(pl.when(fits).then(pl.lit(name)) for name, fits in statuses.items()), pl.lit("issued"))
        )
    )
    return ISSUED.conform(orders.sort("date", _WAGON, "last_run_id").collect())
