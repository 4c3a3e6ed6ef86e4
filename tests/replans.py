"""A replan with no record: what the case's actuals do not say, the old plan is taken to have done."""

from dataclasses import replace

import polars as pl

from railplan.model.tables.trip_tables import LEDGER
from railplan.planning.plan import plan
from railplan.planning.replan.done import typed_loads


def make_replan(old, case, terms, options):
    runs = (old.moves if old.orders is None else old.orders).filter(pl.col("depart_date") < terms.as_of)
    runs = runs.with_columns(
        date="depart_date",
        days=(pl.col("arrive_date") - pl.col("depart_date")).dt.total_days(),
        basis=pl.lit("assumed"),
        month=old.case.settings.start,
    )
    done = pl.concat([getattr(old.summary, "done", LEDGER.conform()), LEDGER.conform(runs)])
    if case.actuals.height:
        done = pl.concat([done.filter(pl.col("kind") != "loaded"), typed_loads(case)])
    made = plan(case, old, replace(terms, done=done), options)
    object.__setattr__(made.summary, "done", done)
    return made
