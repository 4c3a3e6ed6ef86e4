"""What the case says of a run that the plan does not make: how long it takes, what it costs, and what forbids it.

A run is a row with `origin`, `destination`, `date` (of leaving) and `wagon_type`.
"""

import polars as pl

from railplan.model.case import Case
from railplan.model.place_lists import stations_covered
from railplan.model.plan import Plan

ENDS = ["origin", "destination"]
_NARROWING = ("wagon_type", "cargo", "client", "request_id")


def routes_for(case: Case, lanes: pl.DataFrame) -> pl.DataFrame:
    """The routes of these lanes, picked out of what may be millions."""
    near = case.routes.lazy().filter(pl.col(end).is_in(lanes[end].unique().implode()) for end in ENDS)
    return near.join(lanes.lazy().select(ENDS).unique(), ENDS, "semi").collect(engine="streaming")


def covering(case: Case, lanes: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    """Each lane with each ban or quota whose places cover it. The rule's columns are named `rule_…`."""
    for end in ENDS:
        named = stations_covered(case.stations, rules[end])
        lanes = lanes.join(named.rename({"station": end, "listed": f"rule_{end}"}), end)
    return lanes.join(rules.rename(lambda name: f"rule_{name}"), [f"rule_{end}" for end in ENDS], nulls_equal=True)


def bans_on(case: Case, kind: str, lanes: pl.DataFrame) -> pl.DataFrame:
    """Each lane with each ban that fits its `loaded` or `empty` runs, whatever their dates."""
    pairs = covering(case, lanes, case.bans.filter(pl.col("kind").is_in([kind, "all"])))
    fits = [
        pl.col(f"rule_{name}").is_null() | (name in lanes.columns and pl.col(f"rule_{name}") == pl.col(name))
        for name in _NARROWING
    ]
    return pairs.filter(*fits, pl.col("rule_beyond_km").is_null() | (pl.col("distance_km") > pl.col("rule_beyond_km")))


def with_bans(case: Case, kind: str, runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `banned`. The runs also need `distance_km`."""
    if case.bans.is_empty():
        return runs.with_columns(banned=False)
    lane = [name for name in (*ENDS, *_NARROWING, "distance_km") if name in runs.columns]
    closed = _by_date(case, bans_on(case, kind, runs.select(lane).unique())).select(*lane, "date").unique()
    marked = runs.join(
        closed.with_columns(banned=True), [*lane, "date"], "left", nulls_equal=True, maintain_order="left"
    )
    return marked.with_columns(pl.col("banned").fill_null(False))


def with_empty_costs(plan: Plan, runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `empty_days`, `cost` and `quota_price`. The cost, tariff and fee, is null where the run is not allowed."""
    case = plan.case
    runs = runs.join(routes_for(case, runs), ENDS, "left", maintain_order="left")
    runs = runs.join(case.wagon_types, "wagon_type", "left", maintain_order="left")
    cost = pl.col("empty_tariff") * pl.col("tariff_factor").fill_null(1) + case.settings.empty_run_fee
    runs = with_bans(case, "empty", runs).with_columns(cost=pl.when(~pl.col("banned")).then(cost))
    quotas = _by_date(case, covering(case, runs.select(ENDS).unique(), binding_quotas(plan)))
    prices = quotas.group_by(*ENDS, "date").agg(quota_price=pl.col("rule_price").sort().sum())
    priced = runs.join(prices, [*ENDS, "date"], "left", maintain_order="left")
    return priced.with_columns(pl.col("quota_price").fill_null(0))


def binding_quotas(plan: Plan) -> pl.DataFrame:
    """The quotas that cost the plan something, with their `price`: infinite where none of the quota was to be had."""
    used = plan.case.used.filter(kind="quota").group_by("quota_id").agg(used=pl.sum("wagons"))
    prices = plan.limits.drop_nulls("quota_id").group_by("quota_id").agg(price=pl.max("shadow_price"))
    quotas = plan.case.quotas.join(used, "quota_id", "left").join(prices, "quota_id", "left")
    price = pl.when(pl.col("wagons") <= pl.col("used").fill_null(0)).then(float("inf")).otherwise("price")
    return quotas.with_columns(price=price).filter(pl.col("price") > 0).sort("quota_id")


def _by_date(case: Case, pairs: pl.DataFrame) -> pl.DataFrame:
    """A row for each `date` of the horizon on which the rule holds."""
    start = pl.lit(case.settings.start)
    first = pl.max_horizontal("rule_first_date", start)
    last = pl.min_horizontal("rule_last_date", start + pl.duration(days=case.settings.horizon - 1))
    return pairs.filter(first <= last).with_columns(date=pl.date_ranges(first, last)).explode("date")
