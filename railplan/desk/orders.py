"""A plan's orders with what has become of them, a day's orders as they were given, and recalling one."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from railplan.desk.history import ShownRun
from railplan.desk.listing import Listing
from railplan.desk.viewer import Viewer
from railplan.model.locations import day_spoken_for, reported_at
from railplan.model.messages import say
from railplan.record import acts
from railplan.record.desk.folder import Conflict, desk_lock
from railplan.record.issued import RUN
from railplan.report.labels import with_names
from railplan.report.orders import month_orders

RECALLABLE = ("issued", "overdue")

_WAGON, _LEAVES, _STATUS = "wagon_number", pl.col("depart_date"), pl.col("status")
_FATE = ("status", "done_date", "recalled_by")


def orders_of(viewer: Viewer, run: ShownRun, day: date | None = None) -> pl.DataFrame:
    """`month_orders` with their `status`. They are `ready` and `firm` only while they are to be carried out.

    `is_free` is what the run itself says of an order's wagon. On a day that the run governs, the orders that earlier
    plans gave for that day are there too.
    """
    listing = viewer.desk.history.listing()
    return orders_as_of(listing, run, listing.today(), day)


def orders_as_of(listing: Listing, run: ShownRun, today: date, day: date | None = None) -> pl.DataFrame:
    """As `orders_of`, for a command or a schedule that has its own `today`."""
    orders = listing.cached(_with_fates, run, today)
    if day is None:
        return orders
    own, turn = orders.filter(depart_date=day), listing.timeline.turn_on(day)
    if turn is None or turn.run.run_id != run.run_id:
        return own
    stood = (pl.col("due_date") >= day) | ((_STATUS == "overdue") & (day == today))
    others = listing.cached(_issued, run.month, run.last_day).filter(pl.col("date") <= day, stood)
    stands = _STATUS.is_in(RECALLABLE) & (day >= today)
    others = others.join(own, "given", "anti").select(
        *(_WAGON, *RUN, "wagon_type", *_FATE),
        depart_date=pl.lit(day),
        wagons=pl.lit(1, pl.Int64),
        ready=stands,
        firm=stands,
    )
    requests = run.plan.case.requests.select("request_id", "client", "cargo")
    others = with_names(run.plan, others.join(requests, "request_id", "left", maintain_order="left"))
    given = listing.cached(_given, day).filter(pl.col(_WAGON).is_in(others[_WAGON].implode()))
    others = others.join(given, [_WAGON, *RUN], "left", nulls_equal=True, maintain_order="left")
    both = pl.concat([own, others.with_columns(pl.coalesce("arrive_date", _LEAVES))], how="diagonal")
    return both.sort("origin_name", "origin", "kind", "destination", "request_id", _WAGON, nulls_last=True)


def rests_on_sightings(listing: Listing, run: ShownRun) -> bool:
    """Whether the wagons were seen where the run starts them, and are not just expected there.

    A first plan may take the export of the day before, as no order of ours has moved them since.
    """
    timeline = listing.timeline
    day = next((turn.day for turn in reversed(timeline.turns) if turn.run.run_id == run.run_id), run.first_day)
    seen = run.run.seen or reported_at(run.table("wagon_states"))
    if run.run.seen and run.run_id in listing.chosen and run.run.seen > timeline.clock:  # its export is withdrawn
        return False
    if seen is None:
        return day == run.month and (day <= listing.today() or not timeline.turn_on(day - timedelta(1)))
    return day_spoken_for(seen) >= day - timedelta(0 if timeline.turn_on(day - timedelta(1)) else 1)


def history_of(viewer: Viewer, run: ShownRun, wagon: str) -> pl.DataFrame:
    """Every order that a wagon was given, the latest first."""
    orders = viewer.desk.history.listing().book("issued", (pl.col(_WAGON) == wagon) & (_STATUS != "planned"))
    return with_names(run.plan, orders.reverse())


def recall(viewer: Viewer, wagons: Sequence[str], expected: str | None) -> pl.DataFrame:
    """`expected` is the run whose orders the person saw. A later one may have given these wagons others."""
    listing = viewer.desk.history.listing()
    if expected is not None:
        is_open = pl.col(_WAGON).is_in(wagons) & _STATUS.is_in(RECALLABLE)
        chosen = [choice.run.run_id for choice in reversed(listing.timeline.choices)]
        seen = chosen[chosen.index(expected) :] if expected in chosen else []
        if listing.book("issued", is_open & ~pl.col("run_id").is_in(seen)).height:
            raise Conflict(say("desk_faults.order_changed"))
    with desk_lock(viewer.workspace):
        orders = acts.recall(listing.workspace, wagons, viewer.user.name)
    return orders.with_columns(pl.col("recalled_by").fill_null(viewer.user.name), status=pl.lit("recalled"))


def _issued(listing: Listing, first: date, last: date) -> pl.DataFrame:
    bears = (pl.col("date") <= last) & ((pl.col("due_date") >= first) | (_STATUS == "overdue"))
    return listing.book("issued", bears).with_row_index("given")


def _given(listing: Listing, day: date) -> pl.DataFrame:
    given = listing.book("given", pl.col("date") == day)
    return given.select(_WAGON, *RUN, "arrive_date").unique([_WAGON, *RUN], keep="last")


def _with_fates(listing: Listing, run: ShownRun, today: date) -> pl.DataFrame:
    """An order has `lapsed` if the record does not have it as given. The past of one with no number is not known."""
    orders, has_governed = run.cached(month_orders).with_row_index("row"), run.run_id in listing.chosen
    issued = listing.cached(_issued, run.month, run.last_day).filter(has_governed)
    is_its_own = pl.col("last_run_id") == run.run_id
    fates = (
        orders.select("row", _WAGON, *RUN, _LEAVES)
        .join(issued, [_WAGON, *RUN], nulls_equal=True)
        .filter(_LEAVES.is_between("date", "due_date"), is_its_own | (_STATUS != "planned"))
        .sort(~is_its_own, pl.col("run_id") != run.run_id, _STATUS == "recalled", "given")
        .unique("row", keep="first")
    )
    orders = orders.join(fates.select("row", "given", *_FATE), "row", "left", maintain_order="left")

    turns = (turn for turn in listing.timeline.turns if turn.run.run_id == run.run_id)
    governs = pl.any_horizontal(False, *(_LEAVES.is_between(turn.day, turn.last) for turn in turns))
    unlisted = (
        pl.when(not has_governed)
        .then(pl.lit("planned"))
        .when(pl.col(_WAGON).is_not_null() | ~governs)
        .then(pl.lit("lapsed"))
        .when(today <= _LEAVES)
        .then(pl.lit("planned"))
    )
    is_seen, is_covered = rests_on_sightings(listing, run), listing.timeline.turn_on(today) is not None
    is_due = (_STATUS.is_in(["planned", *RECALLABLE]) & (today <= _LEAVES)) | ((_STATUS == "overdue") & is_covered)
    is_cut_off = pl.col("recalled_by").is_not_null().any().over(_WAGON)  # its later orders start from the recalled one
    stands = (is_due & ~is_cut_off & (has_governed and is_seen)).fill_null(False)
    firm = stands & (pl.col("firmness") == "firm")
    return orders.with_columns(status=pl.coalesce(_STATUS, unlisted)).with_columns(
        is_free=pl.when(pl.col("ready").is_not_null()).then(pl.col("ready") & is_seen),
        ready=pl.col("ready") & stands,
        firm=firm,
        firmness=pl.when(firm).then(pl.lit("firm")).when(is_due).then(pl.lit("outlook")),
    )
