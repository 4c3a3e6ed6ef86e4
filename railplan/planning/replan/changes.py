"""The runs whose wagons a replan changed, each with its cause."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from railplan.model.plan import ORDER, Plan, loaded_before


@dataclass(frozen=True, eq=False)
class OldOrders:
    """What became of the old plan's moves before any choice was made. Each has the columns of ORDER and `wagons`."""

    allowed: pl.DataFrame  # those that the new rules allow
    possible: pl.DataFrame  # those that also have wagons and room


def changes_between(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """One row a run of the month, from `as_of` on, whose wagons differ: `wagons_before` and `wagons_after`."""
    before, after = (
        _wagons(_of_month(plan, as_of), f"wagons_{side}") for side, plan in (("before", old), ("after", new))
    )
    both = before.join(after, ORDER, "full", nulls_equal=True, coalesce=True)
    both = both.with_columns(pl.col("wagons_before", "wagons_after").fill_null(0))
    return both.filter(pl.col("wagons_before") != pl.col("wagons_after")).sort(ORDER)


def count_changes(changes: pl.DataFrame) -> tuple[int, int]:
    """Wagon runs withdrawn, and wagon runs added."""
    added = changes["wagons_after"] - changes["wagons_before"]
    return -int(added.clip(upper_bound=0).sum()), int(added.clip(lower_bound=0).sum())


def with_causes(changes: pl.DataFrame, old: Plan, new: Plan, as_of: date, orders: OldOrders) -> pl.DataFrame:
    """Adds `cause`: the first that fits. `new.summary` must have the replan's `loaded`."""
    request, cut = pl.col("request_id"), pl.col("wagons_after") < pl.col("wagons_before")
    pins = new.case.pins
    pinned = request.is_in(pins["request_id"].implode()) | (
        request.is_null() & pl.col("destination").is_in(pins["station"].implode())
    )
    cause = (
        pl.when(cut & request.is_not_null() & pl.col("left").is_null())
        .then(pl.lit("request_gone"))
        .when(cut & pl.col("allowed").is_null())
        .then(pl.lit("not_allowed"))
        .when(cut & (pl.col("left") < pl.col("planned")))
        .then(pl.lit("request_cut"))
        .when(cut & (pl.col("possible").fill_null(0) < pl.col("wagons_before")))
        .then(pl.lit("wagons_missing"))
        .when(pinned)
        .then(pl.lit("pinned"))
        .when(~cut & (pl.col("asked") > pl.col("asked_before").fill_null(0)))
        .then(pl.lit("request_new"))
        .otherwise(pl.lit("better_use"))
    )
    facts = changes.join(_request_facts(old, new, as_of), "request_id", "left", maintain_order="left")
    for name, moves in (("allowed", orders.allowed), ("possible", orders.possible)):
        facts = facts.join(_wagons(moves, name), ORDER, "left", nulls_equal=True, maintain_order="left")
    return facts.select(*changes.columns, cause=cause)


def _request_facts(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """For each request: what is `left`, what the old plan had `planned` for it, and the month's volume then and now."""

    def asked(plan: Plan) -> pl.Expr:
        loaded = pl.Series([loaded_before(plan.summary).get(name, 0) for name in plan.case.requests["request_id"]])
        return pl.col("wagons") + loaded.cast(pl.Int64)

    planned = _of_month(old, as_of).group_by("request_id").agg(planned=pl.sum("wagons"))
    return (
        new.case.requests.select("request_id", left="wagons", asked=asked(new))
        .join(old.case.requests.select("request_id", asked_before=asked(old)), "request_id", "left")
        .join(planned, "request_id", "left")
    )


def _of_month(plan: Plan, as_of: date) -> pl.DataFrame:
    return plan.moves.filter(pl.col("depart_date") >= as_of, period=0)


def _wagons(moves: pl.DataFrame, name: str) -> pl.DataFrame:
    return moves.group_by(ORDER).agg(pl.sum("wagons").alias(name))
