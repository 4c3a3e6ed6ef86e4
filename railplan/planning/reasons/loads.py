"""Every way to carry one more wagon of a request: on which day and in which wagon, at what cost, past what obstacle.

A demand is a request in one period, or an enquiry: a row of `DEMAND`. One more load that leaves on day t costs the plan

    fetch_cost[origin, t] + the prices of its daily limits − worth[destination, t + days]

The cheapest of them gives the break-even rate. A wagon that comes back empty for more loads is fetched only once, so
each load of a series may cost less than a single one. No series is longer than the demand has loads left.
"""

import numpy as np
import polars as pl

from railplan.model.plan import Plan, first_day
from railplan.planning.reasons.messages import SAME_RATE
from railplan.planning.reasons.prices import Floats, Ints, Prices
from railplan.planning.reasons.runs import ENDS, routes_for, with_bans, with_empty_costs

DEMAND = (
    *("demand", "request_id", "origin", "destination", "cargo", "client", "first_date", "last_date", "wagon_types"),
    *("max_per_day", "weekdays", "min_group", "needs_clean", "leaves_dirty"),
    "wanted",  # wagons that it could still take
)

# The daily limits of a load, by the reason that each gives: its kind, and the load's columns that say whose and when.
LIMITS = {
    "request_limit": ("request_day", "request_id", "date"),
    "station_limit": ("loading", "origin", "date"),
    "unloading_limit": ("unloading", "destination", "arrive_date"),
}

ALLOWED = pl.col("working") & ~pl.col("banned") & pl.col("fit")
_TO_BE_HAD = ALLOWED & ~pl.col("shut") & pl.col("bare").is_finite()
_LANE = ["demand", "layer"]


def with_routes(plan: Plan, demands: pl.DataFrame) -> pl.DataFrame:
    """Adds `days` and `distance_km`, which are null where there is no route."""
    routes = routes_for(plan.case, demands).select(*ENDS, "distance_km", days="loaded_days")
    return demands.join(routes, ENDS, "left", maintain_order="left")


def loading_days(plan: Plan, demands: pl.DataFrame) -> pl.DataFrame:
    """A row for each `date` of each window that is still to come, and whether `weekdays` makes it a `working` day."""
    first = pl.col("first_date").clip(lower_bound=first_day(plan))
    days = demands.filter(first <= pl.col("last_date")).with_columns(date=pl.date_ranges(first, "last_date"))
    weekday = pl.col("date").dt.weekday().cast(pl.String)
    return days.explode("date").with_columns(
        working=pl.col("weekdays").str.contains(weekday, literal=True).fill_null(True)
    )


def possible_loads(plan: Plan, prices: Prices, demands: pl.DataFrame) -> pl.DataFrame:
    """A row for each demand, day of its window and layer of an allowed type. `demands` come from `with_routes`.

    `bare` is the load's cost without its limits, whose prices add up to `slots`; it is infinite where no wagon gets
    there. `working`, `banned` and `fit` say whether weekdays, bans and the wagon's condition allow it. `blocker` names
    the dearest limit that is full, and `shut` says that no rate would free it.
    """
    demands = demands.drop_nulls("days").select(*DEMAND, "days", "distance_km")
    days = _with_limits(plan, loading_days(plan, demands))
    allowed = pl.col("wagon_types").is_null() | pl.col("wagon_types").str.split("|").list.contains(pl.col("wagon_type"))
    types = demands.select("demand", "wagon_types").join(prices.layers.select("wagon_type").unique(), how="cross")
    typed = with_bans(plan.case, "loaded", days.join(types.filter(allowed).drop("wagon_types"), "demand"))
    condition = pl.col("condition")
    loads = typed.join(prices.layers, "wagon_type", nulls_equal=True).with_columns(
        fit=(condition == "clean") | ((condition == "dirty") & ~pl.col("needs_clean").fill_null(False)),
        layer_after=pl.when("leaves_dirty").then("soiled").otherwise("layer"),
    )
    loads = loads.with_columns(fetch=prices.fetch(loads), after=prices.after_load(loads))
    return loads.with_columns(bare=pl.col("fetch") - pl.col("after"))


def _with_limits(plan: Plan, days: pl.DataFrame) -> pl.DataFrame:
    """On a day when a request loads nothing yet, a load `needs` room for a whole group."""
    loaded = plan.moves.filter(kind="loaded").rename({"depart_date": "date"})
    stations = plan.case.stations
    days = _joined(days, loaded, ["request_id", "date"], own=pl.sum("wagons")).with_columns(
        arrive_date=pl.col("date") + pl.duration(days="days"),
        needs=pl.when(pl.col("own") > 0).then(1).otherwise(pl.col("min_group").fill_null(1).clip(lower_bound=1)),
        request_limit="max_per_day",
    )
    for limits in (
        stations.select(origin="station", station_limit="max_loadings_per_day"),
        stations.select(destination="station", unloading_limit="max_unloadings_per_day"),
    ):
        days = days.join(limits, limits.columns[0], "left")
    small = pl.col("needs") > pl.col("wanted")
    days = days.with_columns(slots=0.0, shut=small, blocker=pl.when(small).then(pl.lit("group")), dearest=-1.0)
    for reason in LIMITS:
        if days[reason].count():
            days = _with_limit(plan, days, loaded, reason)
    return days.drop("own", "dearest", "arrive_date", *LIMITS)


def _with_limit(plan: Plan, days: pl.DataFrame, loaded: pl.DataFrame, reason: str) -> pl.DataFrame:
    kind, *key = LIMITS[reason]
    names = dict(zip(("request_id" if kind == "request_day" else "station", "date"), key, strict=True))
    days = _joined(days, loaded, key, planned=pl.sum("wagons"))
    days = _joined(days, plan.case.used.filter(kind=kind).rename(names), key, used=pl.sum("wagons"))
    days = _joined(days, plan.limits.filter(kind=kind).rename(names), key, price=pl.max("shadow_price"))
    room = pl.col(reason) - pl.col("used")
    blocks = (room - pl.col("planned") < pl.col("needs")) & (pl.col("price") > pl.col("dearest"))
    return days.with_columns(
        slots=pl.col("slots") + pl.col("price"),
        shut=pl.col("shut") | (room - pl.col("own") < pl.col("needs")).fill_null(False),
        blocker=pl.when(blocks).then(pl.lit(reason)).otherwise("blocker"),
        dearest=pl.when(blocks).then("price").otherwise("dearest"),
    ).drop("planned", "used", "price")


def _joined(days: pl.DataFrame, rows: pl.DataFrame, key: list[str], **total: pl.Expr) -> pl.DataFrame:
    return days.join(rows.group_by(key).agg(**total), key, "left").with_columns(pl.col(*total).fill_null(0))


def cheapest_loads(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Of `possible_loads`, each demand's cheapest that some rate could win, with that load's `single_cost`.

    `series_cost` is the least cost a load when one wagon makes `series_loads` of them, which may be 1.
    """
    offered = loads.filter(_TO_BE_HAD).with_columns(single_cost=pl.col("bare") + pl.col("slots"))
    least = offered.filter(pl.col("single_cost") == pl.min("single_cost").over("demand"))
    best = least.sort("demand", "date", "layer").unique("demand", keep="first", maintain_order=True)
    comes_back_fit = ~(pl.col("needs_clean") & pl.col("leaves_dirty")).fill_null(False)
    repeatable = offered.filter(comes_back_fit, _most_loads() > 1).select(_LANE).unique()
    series = _cheapest_series(plan, loads.join(repeatable, _LANE))
    saves = _cheaper(pl.col("series_cost"), pl.col("single_cost"))
    return best.join(series, "demand", "left", maintain_order="left").with_columns(
        series_cost=pl.when(saves).then("series_cost").otherwise("single_cost"),
        series_loads=pl.when(saves).then("series_loads").otherwise(1),
    )


def _most_loads() -> pl.Expr:
    return pl.col("wanted") // pl.col("min_group").fill_null(1).clip(lower_bound=1)


def _cheaper(cost: pl.Expr, other: pl.Expr) -> pl.Expr:
    return cost + SAME_RATE * cost.abs() < other


def _cheapest_series(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Over series of 1, 2, … loads by one wagon. Arrays are (lane, day of its window)."""
    loads = _with_return(plan, loads).sort(*_LANE, "date")
    opens = pl.col("date") == pl.min("date").over("demand")
    lanes = loads.filter(opens)
    cell = loads.select(lane=opens.cum_sum() - 1, day=(pl.col("date") - pl.min("date").over("demand")).dt.total_days())
    place = cell["lane"].to_numpy(), cell["day"].to_numpy()

    def by_day(value: pl.Expr) -> Floats:
        table = np.full((lanes.height, place[1].max(initial=0) + 1), np.inf)
        table[place] = loads.select(value.fill_null(np.inf)).to_series()
        return table

    ready, back = by_day(pl.col("fetch")), by_day(pl.col("back_cost"))
    slots, finish = by_day(pl.when(_TO_BE_HAD).then("slots")), by_day(-pl.col("after"))
    days, back_days, most = (lanes.select(x).to_series().to_numpy() for x in ("days", "back_days", _most_loads()))
    idle_here, idle_there = (_idle_costs(plan, lanes[end]) for end in ("origin", "destination"))
    lowest, length, live = np.full(lanes.height, np.inf), np.ones(lanes.height, np.int64), np.arange(lanes.height)
    for count in range(1, ready.shape[1] + 1):
        spent = ready + slots[live]
        goes_on = np.isfinite(spent).any(axis=1) & (count <= most[live])
        live, spent = live[goes_on], spent[goes_on]
        if not len(live):
            break
        cost = (spent + finish[live]).min(axis=1) / count
        saves = cost + SAME_RATE * np.abs(cost) < lowest[live]
        lowest[live[saves]], length[live[saves]] = cost[saves], count
        unloaded = _run_then_stand(spent, days[live], idle_there[live])
        ready = _run_then_stand(unloaded + back[live], back_days[live], idle_here[live])
    series = lanes.select("demand").with_columns(series_cost=lowest, series_loads=length)
    return series.sort("demand", "series_cost", "series_loads").unique("demand", keep="first")


def _with_return(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Adds the days and the cost of an empty run back that leaves on the row's date."""
    run = ["origin", "destination", "wagon_type", "date"]
    turned = {"origin": "destination", "destination": "origin"}
    back = with_empty_costs(plan, loads.select(run).unique().rename(turned)).rename(turned)
    back = back.select(
        *run, back_days=pl.col("empty_days").fill_null(1), back_cost=pl.col("cost") + pl.col("quota_price")
    )
    needed = [*_LANE, *run, "days", "wanted", "min_group", "working", "banned", "fit", "shut", "slots"]
    return loads.select(*needed, "fetch", "after", "bare").join(back, run, nulls_equal=True)


def _idle_costs(plan: Plan, codes: pl.Series) -> Floats:
    own = codes.to_frame("station").join(plan.case.stations, "station", "left", maintain_order="left")
    return own["idle_cost_per_day"].fill_null(plan.case.settings.idle_cost_per_day).to_numpy()


def _run_then_stand(cost_by_departure: Floats, days: Ints, idle_cost: Floats) -> Floats:
    """The least cost of being at the run's end on each day."""
    day = np.arange(cost_by_departure.shape[1])
    left, standing = day - days[:, None], idle_cost[:, None] * day
    arriving = np.where(left >= 0, np.take_along_axis(cost_by_departure, left.clip(0), axis=1), np.inf)
    return np.minimum.accumulate(arriving - standing, axis=1) + standing
