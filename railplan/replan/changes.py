"""The orders that a replan changed."""

from datetime import date

import polars as pl

from railplan.plan.model import ORDER, Plan


def changes_between(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """One row a run of the month, from `as_of` on, whose wagons differ: `wagons_before` and `wagons_after`."""

    def orders(plan: Plan, name: str) -> pl.DataFrame:
        moves = plan.moves.filter(pl.col("depart_date") >= as_of, period=0)
        return moves.group_by(ORDER).agg(pl.sum("wagons").alias(name))

    both = orders(old, "wagons_before").join(
        orders(new, "wagons_after"), ORDER, "full", nulls_equal=True, coalesce=True
    )
    both = both.with_columns(pl.col("wagons_before", "wagons_after").fill_null(0))
    return both.filter(pl.col("wagons_before") != pl.col("wagons_after")).sort(ORDER)


def count_changes(changes: pl.DataFrame) -> tuple[int, int]:
    """Wagon runs withdrawn, and wagon runs added."""
    added = changes["wagons_after"] - changes["wagons_before"]
    return -int(added.clip(upper_bound=0).sum()), int(added.clip(lower_bound=0).sum())
