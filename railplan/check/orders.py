"""Orders by wagon number must add up to the moves, and each wagon must be able to follow its own."""

import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.stock import standing

RUN = ["kind", "origin", "destination", "depart_date", "arrive_date", "request_id", "wagon_type", "condition"]


def check_orders(book: Rulebook, orders: pl.DataFrame, moves: pl.DataFrame, faults: Faults) -> None:
    """Wagons without a number share rows, which their own part of the fleet must be able to carry out."""
    numbered = pl.col("wagon_number").is_not_null()
    count = pl.when(numbered).then(pl.col("wagons") == 1).otherwise(pl.col("wagons") > 0)
    faults.sift("orders", orders, count, "order_count")
    counts = [moves.select(*RUN, "after", moved="wagons"), orders.select(*RUN, ordered="wagons")]
    runs = pl.concat(counts, how="diagonal").group_by(RUN, maintain_order=True)
    totals = runs.agg(pl.sum("moved", "ordered"), pl.first("after"))
    faults.sift("orders", totals, pl.col("moved") == pl.col("ordered"), "order_totals")
    orders = orders.join(totals.select(*RUN, "after"), RUN, nulls_equal=True, maintain_order="left")
    orders = orders.with_columns(pl.col("after").fill_null(pl.col("condition")))
    check_chains(book, orders.filter(numbered), "orders", faults)
    standing(book, book.fleet.filter(~numbered), orders.filter(~numbered), "orders", faults)


def check_chains(book: Rulebook, orders: pl.DataFrame, table: str, faults: Faults) -> None:
    """Each run must start where, when and as the wagon's last one left it. A repair lifts the repair date."""
    fleet = book.fleet.select(
        "wagon_number",
        "repair_date",
        "lease_end",
        home="station",
        free="date",
        own_type="wagon_type",
        own_condition="condition",
    )
    orders = orders.join(fleet, "wagon_number", "left").sort("wagon_number", "depart_date", "row")
    orders = faults.sift(table, orders, pl.col("home").is_not_null(), "unknown_wagon")
    follows = pl.col("wagon_number") == pl.col("wagon_number").shift()
    orders = orders.with_columns(
        at=pl.when(follows).then(pl.col("destination").shift()).otherwise("home"),
        since=pl.when(follows).then(pl.col("arrive_date").shift()).otherwise("free"),
        left_as=pl.when(follows).then(pl.col("after").shift()).otherwise("own_condition"),
        repaired=(pl.col("kind") == "repair").cum_sum().over("wagon_number") > 0,
    )
    overdue = (pl.col("kind") == "loaded") & ~pl.col("repaired") & (pl.col("arrive_date") > pl.col("repair_date"))
    off_lease = (pl.col("kind") == "loaded") & (pl.col("arrive_date") > pl.col("lease_end"))
    for holds, key in [
        (pl.col("wagon_type").eq_missing(pl.col("own_type")), "wagon_of_other_type"),
        (pl.col("origin") == pl.col("at"), "wagon_elsewhere"),
        (pl.col("depart_date") >= pl.col("since"), "wagon_not_free"),
        (pl.col("condition") == pl.col("left_as"), "wagon_in_other_condition"),
        (~overdue.fill_null(False), "past_repair_date"),
        (~off_lease.fill_null(False), "past_lease_end"),
    ]:
        faults.sift(table, orders, holds, key)
