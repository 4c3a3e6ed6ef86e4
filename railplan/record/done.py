"""The runs that numbered wagons have really made, and the order that each carried out.

A run is seen in an export or a waybill. One that went unseen between two sightings is taken from the wagon's orders,
but only where they lead to the place of the later sighting.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from railplan.model.tables.outputs import SERVICE_KINDS
from railplan.record.issued import RUN

Day = date

LONGEST_GAP = 3  # days between two exports, as over a weekend. A whole trip may hide in a longer one
GRACE = timedelta(days=3)  # by so much, the dates that two sources give to one loading may differ

_WAGON, _DATE, _ORDER = "wagon_number", pl.col("date"), pl.col("order")
_FARTHEST_ORDER = 14  # days between a run and the order that it carries out

# `known_at` is when the record first knew of a run, and `reported` the time of the export that first showed it.
MADE = pl.Schema(
    {
        **dict.fromkeys([_WAGON, *RUN, "basis", "cargo", "client", "wagon_type", "first_station"], pl.String()),
        "waybill": pl.String(),
        "date": pl.Date(),
        **dict.fromkeys(["reported", "known_at"], pl.Datetime("us")),
        "wagons": pl.Int64(),
        "order": pl.UInt32(),
    }
)


def as_made(rows: pl.DataFrame, **values: Any) -> pl.DataFrame:
    rows = rows.with_columns(**{name: pl.lit(value) for name, value in values.items()})
    return rows.select((pl.col(name) if name in rows else pl.lit(None)).cast(MADE[name]).alias(name) for name in MADE)


def seen_runs(trips: pl.DataFrame, waybills: pl.DataFrame) -> pl.DataFrame:
    """MADE. A load that has a waybill takes its date and its names from it."""
    dated = trips.filter("seen_on_the_way", pl.col("origin").is_not_null() | (pl.col("kind") == "loaded"))
    dated = dated.drop_nulls("began").with_columns(date=pl.col("began").dt.date(), reported="first_reported")
    seen = as_made(dated, basis="export", wagons=1).with_row_index("run")
    listed = as_made(waybills, kind="loaded", basis="waybill", wagons=1).with_row_index("listed")
    apart = (_DATE - pl.col("date_seen")).abs()
    # A wagon may stand for days with its papers made out, so its very next run is that load too.
    is_next = (pl.col("date_before") < _DATE).fill_null(True) & pl.col("date_seen").is_between(
        _DATE, _DATE + timedelta(_FARTHEST_ORDER)
    )
    is_same = (pl.col("waybill") == pl.col("waybill_seen")).fill_null(False) | (
        ((apart <= GRACE) | is_next) & (pl.col("destination") == pl.col("destination_seen")).fill_null(True)
    )
    in_turn = (
        seen.sort("date").with_columns(date_before=_DATE.shift().over(_WAGON))
        if listed.height
        else seen.with_columns(date_before=_DATE)
    )
    pairs = listed.join(in_turn, [_WAGON, "kind"], suffix="_seen").filter(is_same).sort(apart, "listed", "run")
    pairs = _one_to_one(pairs, "listed", "run")
    merged = pairs.select(pl.coalesce(name, f"{name}_seen") if f"{name}_seen" in pairs else name for name in MADE)
    alone = (rows.join(pairs, key, "anti").drop(key) for rows, key in ((seen, "run"), (listed, "listed")))
    return pl.concat([merged, *alone]).sort("date", _WAGON, "reported", "destination")


def with_own_orders(runs: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """`runs` have their `turn`. Each gets its wagon's nearest `order` for it, of that turn or the one before."""
    runs = runs.drop("order").with_row_index("run")
    offered = orders.select(
        _WAGON, "kind", "destination", "order", "due", "moment", "chosen_at", start="origin", day="date", given="turn"
    )
    apart = (_DATE - pl.col("day")).dt.total_days().abs()
    offered = pl.concat(
        [offered.with_columns(turn="given"), offered.filter("due").with_columns(turn=pl.col("given") + 1)]
    )
    is_corrected = (pl.col("reported") == pl.col("moment")) & (pl.col("chosen_at") < pl.col("known_at"))
    came_first = (pl.col("moment") < pl.col("reported")) | is_corrected  # an export may have no time of day
    pairs = runs.join(offered, [_WAGON, "turn", "kind", "destination"]).filter(
        pl.col("origin").is_null()
        | (pl.col("kind") == "redirect")  # the wagon may have gone a little further before it was turned
        | (pl.col("start") == pl.col("origin"))
        | (pl.col("start") == pl.col("first_station")),
        apart <= _FARTHEST_ORDER,
        came_first.fill_null(pl.col("moment").dt.date() <= _DATE),
    )
    pairs = _one_to_one(pairs.sort(-pl.col("given"), apart, "order", "run"), "run", "order")
    matched = runs.join(pairs.select("run", "order", "start"), "run", "left", maintain_order="left")
    return matched.with_columns(origin=pl.coalesce("start", "origin")).select(*MADE, "turn")


def _one_to_one(pairs: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """`pairs` are sorted, the best first."""
    for key in keys:
        pairs = pairs.unique(key, keep="first", maintain_order=True)
    return pairs


class _Order(NamedTuple):
    order: int
    turn: int
    kind: str
    origin: str
    destination: str
    date: Day
    arrive_date: Day
    is_still_needed: bool


class _Gap(NamedTuple):
    gap: int
    since: datetime
    reported: datetime
    place: str | None
    reached: str
    by: date | None
    in_service: bool


def unseen_runs(gaps: pl.DataFrame, orders: pl.DataFrame, seen: pl.DataFrame) -> pl.DataFrame:
    """MADE, between sightings. Where no order tells how a wagon changed its place in a short gap, it ran empty."""
    own = seen.join(orders.select("order", before="date"), "order").select(_WAGON, "reported", "before")
    gaps = gaps.join(own.unique([_WAGON, "reported"]), [_WAGON, "reported"], "left").with_row_index("gap")
    open_orders = orders.filter("due", ~_ORDER.is_in(seen["order"].drop_nulls().implode()))
    pairs = gaps.join(open_orders.select(_WAGON, *_Order._fields, "moment", "ended_at"), _WAGON).filter(
        pl.col("moment") < pl.col("reported"),
        (pl.col("ended_at") > pl.col("since")).fill_null(True),
        pl.min_horizontal(pl.col("reported").dt.date(), "by", "before") >= _DATE,
    )
    found, width = [], len(_Gap._fields)
    rows = pairs.sort("gap", "order").select(*_Gap._fields, *_Order._fields).iter_rows()
    for head, group in groupby(rows, lambda row: row[:width]):
        gap = _Gap(*head)
        found += [(gap.gap, *made) for made in _carried_out(gap, [_Order(*row[width:]) for row in group])]
    made = pl.DataFrame(found, {"gap": pl.UInt32, "order": pl.UInt32, "left": pl.Date}, orient="row")

    days = (pl.col("reported").dt.date() - pl.col("since").dt.date()).dt.total_days()
    ordered = made.join(gaps, "gap").join(orders, "order").sort("gap").unique("order", keep="first")
    is_evident = (pl.len().over("gap") == 1) & (days <= LONGEST_GAP) & (pl.col("kind") != "loaded")
    is_evident &= pl.col("place").is_not_null() & (~pl.col("kind").is_in(SERVICE_KINDS) | pl.col("in_service"))
    ordered = ordered.with_columns(
        date="left", basis=pl.when(is_evident).then(pl.lit("export")).otherwise(pl.lit("assumed"))
    )
    strayed = gaps.join(made, "gap", "anti").filter(
        pl.col("place") != pl.col("reached"), days <= LONGEST_GAP, pl.col("was_there") | (days > 1)
    )
    strayed = strayed.join(
        seen.filter(basis="waybill").select(_WAGON, reached="destination"), [_WAGON, "reached"], "anti"
    )
    strayed = strayed.with_columns(origin="place", destination="reached", date=pl.col("since").dt.date())
    return pl.concat([as_made(ordered), as_made(strayed, kind="empty", basis="export", wagons=1)])


def _carried_out(gap: _Gap, orders: Sequence[_Order]) -> Iterator[tuple[int, date]]:
    """Each `order` that leads to the place reached, with its day. Of several ways, that which fits the time best."""
    chain = _chain(gap.place, orders)
    first = max(gap.since.date(), chain[0].date) if chain else gap.since.date()
    by, earliest = gap.by or date.max, first
    # The planned arrival, by the runs made.
    ways = {0: first} if chain and (gap.place or chain[0].origin) == gap.reached else {}
    for count, order in enumerate(chain, 1):
        # A run is seldom made in less than half of its norm.
        earliest = max(earliest, order.date) + timedelta(((order.arrive_date - order.date).days + 1) // 2)
        is_only_way = not ways and count - 1 <= (by - first).days
        if order.destination == gap.reached and (earliest <= by or is_only_way):
            ways[count] = order.arrive_date
    # Late wagons are commoner than early ones.
    count = min(ways, key=lambda n: max((by - ways[n]).days, 2 * (ways[n] - by).days), default=0)
    while count and chain[count - 1].is_still_needed:  # a wagon stays in its place through a service
        count -= 1
    if (
        gap.in_service
        and count < len(chain)
        and chain[count].kind in SERVICE_KINDS
        and chain[count].origin == gap.reached
    ):
        count += 1
    for order in chain[:count]:
        yield order.order, max(order.date, gap.since.date())


def _chain(place: str | None, orders: Sequence[_Order]) -> list[_Order]:
    """The orders that follow on from each other. With no `place` to start from, a later plan knows better.

    A wagon is turned short of its `place`, so a redirect can come first wherever it starts.
    """
    chain: list[_Order] = []
    for order in orders:
        if order.kind == "redirect":
            chain = [order]
        elif order.origin == (chain[-1].destination if chain else place or order.origin):
            chain.append(order)
        elif place is None and order.turn != chain[-1].turn:
            chain = [order]
    return chain
