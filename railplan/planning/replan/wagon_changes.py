"""What a replan means for each numbered wagon: whether it is late, its old order, its new one, and the cause."""

from datetime import date

import polars as pl

from railplan.model.plan import ORDER, Plan
from railplan.model.tables.outputs import LATE_WAGONS, WAGON_CHANGES

_RUN = ("depart_date", "kind", "origin", "destination", "request_id")
_FORCED = ["request_gone", "request_cut", "not_allowed", "turn_missed"]  # they lie in the run, whichever wagon had it


def late_wagons(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """Those that come free where the old plan had them, but later."""
    places = _places(old, new, as_of).filter(pl.col("station") == pl.col("planned_station"))
    late = places.with_columns(days_late=(pl.col("date") - pl.col("planned_date")).dt.total_days())
    return LATE_WAGONS.conform(late.filter(pl.col("days_late") > 0).sort(-pl.col("days_late"), "wagon_number"))


def changed_wagons(old: Plan, new: Plan, as_of: date, changes: pl.DataFrame, last_firm: date) -> pl.DataFrame:
    """Each wagon's first order of the month that differs, the earliest first. `changes` are the runs', with causes."""
    before, after = (_chains(plan, as_of, side, changes) for side, plan in (("old", old), ("new", new)))
    differs = pl.any_horizontal(pl.col(f"old_{name}").ne_missing(pl.col(f"new_{name}")) for name in _RUN)
    first = (
        before.join(after, ["wagon_number", "turn"], "full", coalesce=True)
        .filter(differs)
        .filter(pl.col("turn") == pl.min("turn").over("wagon_number"))
        .join(_places(old, new, as_of), "wagon_number", "left")
        .with_columns(due=pl.min_horizontal("old_depart_date", "new_depart_date"))
        .with_columns(firm=pl.col("due") <= last_firm, cause=_cause(new.case.pins["wagon_number"]))
    )
    return WAGON_CHANGES.conform(first.sort("due", "wagon_number"))


def _cause(pinned: pl.Series) -> pl.Expr:
    """The first that fits. An empty run is withdrawn for the same cause as the load that it led to."""
    station, planned_station = pl.col("station"), pl.col("planned_station")
    causes = [
        (station.is_null(), pl.lit("wagon_gone")),
        (pl.col("wagon_number").is_in(pinned.implode()), pl.lit("pinned")),
        (planned_station.is_null(), pl.lit("wagon_new")),
        (station != planned_station, pl.lit("wagon_elsewhere")),
        (pl.col("new_cause") == "turn_needed", pl.col("new_cause")),
        (pl.col("dates") != pl.col("planned_dates"), pl.lit("wagon_dates")),
        (pl.col("old_cause").is_in(_FORCED), pl.col("old_cause")),
        (pl.col("old_load_cause").is_in(_FORCED), pl.col("old_load_cause")),
        (pl.col("date") > pl.col("planned_date"), pl.lit("wagon_late")),
        (pl.col("date") < pl.col("planned_date"), pl.lit("wagon_early")),
        (pl.col("condition") != pl.col("planned_condition"), pl.lit("wagon_unfit")),
        (pl.col("new_kind").is_not_null() & ~pl.col("new_grown"), pl.lit("stands_in")),
        (pl.col("new_load_cause").is_in(["request_new", "pinned"]), pl.col("new_load_cause")),
    ]
    return pl.coalesce(*(pl.when(fits).then(cause) for fits, cause in causes), pl.lit("better_use"))


def _chains(plan: Plan, as_of: date, side: str, changes: pl.DataFrame) -> pl.DataFrame:
    """Each wagon's orders of the month in `turn`, with what happened to that run and to the wagon's next load."""
    grown = pl.col("wagons_after") > pl.col("wagons_before")
    own = changes.filter(grown == (side == "new")).select(*ORDER, "cause", grown=grown)
    orders = _numbered(plan, (pl.col("depart_date") >= as_of) & (pl.col("period") == 0))
    of_load = pl.when(kind="loaded").then(pl.col("cause").fill_null("")).backward_fill().over("wagon_number")
    return (
        orders.join(own, ORDER, "left", nulls_equal=True, maintain_order="left")
        .with_columns(pl.col("grown").fill_null(False), load_cause=of_load)
        .select(
            "wagon_number",
            pl.int_range(pl.len()).over("wagon_number").alias("turn"),
            pl.col(*_RUN, "cause", "load_cause", "grown").name.prefix(f"{side}_"),
        )
    )


def _places(old: Plan, new: Plan, as_of: date) -> pl.DataFrame:
    """Where, when and in what condition each wagon next comes free: now, and as the old plan had it."""

    def fleet(plan: Plan) -> pl.DataFrame:
        numbered = plan.case.fleet.drop_nulls("wagon_number")
        return numbered.select("wagon_number", "station", "date", pl.col("condition").fill_null("clean"))

    # After a run, the old plan's condition is not known here, and is taken to be as planned.
    sent = _numbered(old, pl.col("depart_date") < as_of)
    runs = sent.select("wagon_number", station="destination", date="arrive_date")
    planned = pl.concat([fleet(old), runs], how="diagonal").unique("wagon_number", keep="last")
    planned = planned.with_columns(pl.col("date").clip(lower_bound=as_of))
    planned = planned.select("wagon_number", pl.exclude("wagon_number").name.prefix("planned_"))
    terms = pl.concat_str("lease_end", "return_station", "repair_date", separator="|", ignore_nulls=True)
    before, now = (plan.case.fleet.select("wagon_number", dates=terms) for plan in (old, new))
    dates = now.join(before.rename({"dates": "planned_dates"}), "wagon_number")
    return fleet(new).join(planned, "wagon_number", "left").join(dates, "wagon_number", "left")


def _numbered(plan: Plan, which: pl.Expr) -> pl.DataFrame:
    if plan.orders is None:
        return plan.moves.clear().with_columns(wagon_number=pl.lit(None, pl.String))
    return plan.orders.filter(which, pl.col("wagon_number").is_not_null()).sort("wagon_number", "step")
