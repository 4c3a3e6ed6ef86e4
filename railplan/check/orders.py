"""Orders by wagon number must add up to the moves, and each wagon must be able to follow its own."""

import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.stock import standing_days

RUN = ["kind", "origin", "destination", "depart_date", "arrive_date", "request_id", "wagon_type"]


def check_orders(book: Rulebook, orders: pl.DataFrame, moves: pl.DataFrame, faults: Faults) -> None:
    """Wagons without a number share rows, which their own part of the fleet must be able to carry out."""
    numbered = pl.col("wagon_number").is_not_null()
    count = pl.when(numbered).then(pl.col("wagons") == 1).otherwise(pl.col("wagons") > 0)
    faults.sift("orders", orders, count, "one order cannot be for {wagons} wagons")
    _check_totals(orders, moves, faults)
    _check_chains(book, orders.filter(numbered), faults)
    standing_days(book, book.fleet.filter(~numbered), orders.filter(~numbered), "orders", faults)


def _check_totals(orders: pl.DataFrame, moves: pl.DataFrame, faults: Faults) -> None:
    counts = [moves.select(*RUN, moved="wagons"), orders.select(*RUN, ordered="wagons")]
    runs = pl.concat(counts, how="diagonal").group_by(RUN, maintain_order=True).agg(pl.sum("moved", "ordered"))
    cause = "{ordered} wagons have the {kind} run {origin} to {destination} on {depart_date}, but {moved} make it"
    faults.sift("orders", runs, pl.col("moved") == pl.col("ordered"), cause)


def _check_chains(book: Rulebook, orders: pl.DataFrame, faults: Faults) -> None:
    fleet = book.fleet.select("wagon_number", home="station", free="date", own_type="wagon_type")
    orders = orders.join(fleet, "wagon_number", "left").sort("wagon_number", "depart_date", "row")
    orders = faults.sift("orders", orders, pl.col("home").is_not_null(), "the fleet has no wagon {wagon_number!r}")
    follows = pl.col("wagon_number") == pl.col("wagon_number").shift()
    orders = orders.with_columns(
        at=pl.when(follows).then(pl.col("destination").shift()).otherwise("home"),
        since=pl.when(follows).then(pl.col("arrive_date").shift()).otherwise("free"),
    )
    for holds, cause in [
        (pl.col("wagon_type").eq_missing(pl.col("own_type")), "is of type {own_type!r}, not {wagon_type!r}"),
        (pl.col("origin") == pl.col("at"), "is at {at}, not {origin}"),
        (pl.col("depart_date") >= pl.col("since"), "is not free until {since}"),
    ]:
        faults.sift("orders", orders, holds, "wagon {wagon_number} " + cause)
