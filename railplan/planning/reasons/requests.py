"""Why each request is not served in full, and the rate at which one more wagon would be. See docs/analysis.md."""

from dataclasses import replace

import polars as pl

from railplan.model.case import without_leases
from railplan.model.plan import Plan, first_day
from railplan.model.tables.outputs import REQUESTS, SHORTFALLS
from railplan.network.model import Network
from railplan.planning.prices.break_even import break_even_rates
from railplan.planning.reasons.loads import ALLOWED, possible_loads, with_routes
from railplan.planning.reasons.messages import SAME_RATE
from railplan.planning.reasons.prices import Prices, bottlenecks, prices_of
from railplan.planning.reasons.reach import fleet_capacities, with_turns_in_reach
from railplan.planning.reasons.runs import binding_quotas, with_empty_costs
from railplan.solver.monitor import Monitor

ADVICE = (
    "reason",
    "break_even_rate",
    "break_even_loads",
    "single_load_rate",
    "best_date",
    "fleet_capacity",
    "full_volumes",
)
# Prices that are near the optimum, not at it, put a tie this share of the money involved to either side.
TIE = 0.005
_DEMANDS_AT_A_TIME = 4000  # each has up to some hundreds of possible loads
_REACHED = pl.col("bare").is_finite()
_USABLE = ALLOWED & _REACHED
_COST = pl.col("bare") + pl.col("slots")
_SAVED = pl.when(pl.col("served") < pl.col("min_wagons")).then("shortfall_penalty").fill_null(0.0)
_EARNS = pl.col("rate") + _SAVED
_EXHAUSTED = (pl.col("fleet_capacity") <= pl.col("served")).fill_null(False)
_CLEARLY_PAYS_BELOW = _EARNS - TIE * _EARNS.abs()
_MAY_PAY_UP_TO = pl.col("rate") + TIE * _EARNS.abs()  # for a true price, which is after the penalty saved
_PAYS_IN_FACT = pl.col("single_cost") <= _MAY_PAY_UP_TO


def with_advice(plan: Plan, network: Network | None = None, monitor: Monitor | None = None) -> Plan:
    """Fills in the requests' reasons and break-even rates, and adds `shortfalls` and `bottlenecks`."""
    requests = REQUESTS.conform(_explained_requests(plan, network, monitor))
    short = pl.col("min_wagons") - pl.col("served")
    missed = requests.filter(short > 0).with_columns(short=short, cost=short * pl.col("shortfall_penalty").fill_null(0))
    more = {**plan.more, "bottlenecks": bottlenecks(plan)}
    return replace(plan, requests=requests, shortfalls=SHORTFALLS.conform(missed), more=more)


def requests_with_rules(plan: Plan) -> pl.DataFrame:
    """The plan's requests with the rules that only the case holds. `paced`: its daily limit comes from `max_pace`."""
    case, own = plan.case, ("weekdays", "min_group", "needs_clean", "leaves_dirty")
    lists = {False: case.requests, True: case.ahead}
    terms = pl.concat(
        rows.select("request_id", *own, ahead=ahead, paced=pl.col("max_per_day").is_null())
        for ahead, rows in lists.items()
    )
    requests = plan.requests.drop(own, strict=False).with_columns(ahead=pl.col("period") > 0)
    return requests.join(terms, ["request_id", "ahead"], "left", maintain_order="left").drop("ahead")


def closed_reason(plan: Plan) -> pl.Expr:
    """Over `load_facts`: the reason why a demand can have no load at all, or null."""
    causes = {
        "past_horizon": pl.col("first_date").is_null(),
        "past_window": pl.col("last_date") < first_day(plan),
        "no_route": pl.col("days").is_null(),
        "no_wagon": pl.col("all_blocked").is_null(),  # the fleet has none of its types in pools that may load it
    }
    return pl.coalesce(*(pl.when(holds).then(pl.lit(code)) for code, holds in causes.items()), "closed")


def why_no_wagon() -> pl.Expr:
    """For a demand that no further wagon can serve: what keeps those that could reach it away, if there are any."""
    causes = {"lease": "unleased_cost", "pool": "pool_cost"}
    found = (pl.when(pl.col(cost).is_not_null()).then(pl.lit(code)) for code, cost in causes.items())
    return pl.coalesce(*found, pl.lit("no_wagon"))


def load_facts(loads: pl.DataFrame) -> pl.DataFrame:
    """By demand: what its loads would cost, and what stands in the way of the cheapest."""
    working, open_day, fit = pl.col("working"), pl.col("working") & ~pl.col("banned"), _REACHED & pl.col("fit")
    sieves = [  # the first that lets no load through is the reason
        ("weekdays", working),
        ("banned", open_day),
        ("no_wagon", _REACHED),
        ("condition", fit),
        ("weekdays", fit & working),
        ("banned", fit & open_day),
    ]
    blocked, free = _USABLE & pl.col("blocker").is_not_null(), pl.col("blocker").is_null()
    least = {
        "blocked_cost": pl.when(blocked).then("bare"),
        "one_wagon_cost": pl.when(_USABLE, free, pl.col("needs") == 1).then(_COST),
        "group_cost": pl.when(_USABLE, free, pl.col("needs") > 1).then(_COST),
        "rest_day_cost": pl.when(fit, ~working, ~pl.col("banned"), free).then(_COST),
        "dirty_cost": pl.when(open_day, free, ~pl.col("fit"), pl.col("condition") == "dirty").then(_COST),
        "first": pl.when(_USABLE).then("date"),
    }
    some = {f"sieve_{number}": passes for number, (_, passes) in enumerate(sieves)}
    some |= {"some_free": _USABLE & free, "too_few_left": _USABLE & (pl.col("needs") > pl.col("wanted"))}
    marked = loads.select("demand", **least, **some)
    facts = marked.group_by("demand").agg(pl.col(*least).min(), pl.col(*some).any(), last=pl.max("first"))
    blockers = loads.filter(blocked).select("demand", "date", "blocker", "full_volumes", blocked_cost="bare")
    blockers = blockers.join(facts.select("demand", "blocked_cost"), ["demand", "blocked_cost"]).sort("date")
    families = loads.filter(_USABLE).group_by("demand").agg(families=pl.col("family").unique())
    for more in (blockers.group_by("demand").agg(pl.first("blocker", "full_volumes")), families):
        facts = facts.join(more, "demand", "left")
    closed = pl.coalesce(pl.when(~pl.col(f"sieve_{n}")).then(pl.lit(code)) for n, (code, _) in enumerate(sieves))
    return facts.with_columns(closed=closed, all_blocked=~pl.col("some_free"))


def _explained_requests(plan: Plan, network: Network | None, monitor: Monitor | None) -> pl.DataFrame:
    """The plan's requests, with the columns of `ADVICE` filled for those that get less than they ask."""
    requests = with_routes(plan, requests_with_rules(plan).drop(ADVICE, strict=False)).with_row_index("demand")
    demands = requests.with_columns(wanted=pl.col("wagons") - pl.col("served")).filter(pl.col("wanted") > 0)
    prices = with_turns_in_reach(plan, prices_of(plan), requests)
    parts = [demands.slice(first, _DEMANDS_AT_A_TIME) for first in range(0, max(demands.height, 1), _DEMANDS_AT_A_TIME)]
    facts = pl.concat(_facts(plan, prices, part) for part in parts)
    facts = facts.with_columns(closed=closed_reason(plan))

    def priced(plan: Plan, facts: pl.DataFrame) -> pl.DataFrame:
        facts = facts.join(fleet_capacities(plan, prices, facts.drop_nulls("first"), requests), "demand", "left")
        rates = break_even_rates(plan, facts.filter(pl.col("closed").is_null(), ~_EXHAUSTED), network, monitor)
        return facts.join(rates, ["request_id", "period"], "left")

    found, no_price = priced(plan, facts), pl.col("single_cost").is_null()
    is_puzzling = pl.col("closed").is_null() & (
        no_price | ((pl.col("one_wagon_cost") - _SAVED <= _MAY_PAY_UP_TO) & ~_PAYS_IN_FACT)
    )
    doubted = found.filter(is_puzzling, "some_free", plan.case.fleet["lease_end"].count() > 0).select(facts.columns)
    # What a load would cost if no lease ended tells whether the leases are in the way.
    no_leases = replace(plan, case=without_leases(plan.case))
    unleased = priced(no_leases, doubted).select("demand", unleased_cost="single_cost")
    advice = _judged(plan, found.join(unleased, "demand", "left"))
    return requests.join(advice, "demand", "left", maintain_order="left")


def _facts(plan: Plan, prices: Prices, demands: pl.DataFrame) -> pl.DataFrame:
    loads, in_other_pools = possible_loads(plan, prices, demands)
    for more in (load_facts(loads), in_other_pools, _costs_without_quotas(plan, prices, loads)):
        demands = demands.join(more, "demand", "left")
    return demands


def _costs_without_quotas(plan: Plan, prices: Prices, loads: pl.DataFrame) -> pl.DataFrame:
    """By demand: what its best load would cost if its wagon came by an empty run that a quota now holds back.

    Only runs that would make it cheaper are looked at.
    """
    quotas, case = binding_quotas(plan), plan.case
    if quotas.is_empty():
        return loads.select("demand", unquoted_cost=pl.col("bare")).clear()
    wanted = loads.filter(ALLOWED, pl.col("blocker").is_null())
    best = wanted.sort("demand", _COST, pl.col("date").cast(pl.Int32).neg(), "layer").unique("demand", keep="first")
    feeders = case.routes.filter(pl.col("destination").is_in(best["origin"].implode()))
    runs = best.join(case.wagon_types, "wagon_type", "left").select(
        *("demand", "layer", "wagon_type", "date"),
        rest=pl.col("slots") - pl.col("after"),
        destination="origin",
        to_beat=pl.col("fetch") - case.settings.empty_run_fee,
        factor=pl.col("tariff_factor").fill_null(1),
    )
    runs = runs.join(feeders.select("origin", "destination", "empty_days", "empty_tariff"), "destination")
    runs = runs.with_columns(pl.col("date") - pl.duration(days="empty_days")).filter(pl.col("date") >= prices.start)
    runs = runs.with_columns(fetch=prices.fetch(runs))
    runs = runs.filter(pl.col("fetch") + pl.col("empty_tariff") * pl.col("factor") < pl.col("to_beat"))
    runs = with_empty_costs(plan, runs.drop("empty_days", "empty_tariff")).filter(pl.col("quota_price") > 0)
    return runs.group_by("demand").agg(unquoted_cost=(pl.col("fetch") + pl.col("cost") + pl.col("rest")).min())


def _pays(cost: str) -> pl.Expr:
    return pl.col(cost) < _CLEARLY_PAYS_BELOW


def _judged(plan: Plan, facts: pl.DataFrame) -> pl.DataFrame:
    forbids = plan.case.pins.filter(action="forbid").drop_nulls("request_id")
    for_all = forbids.filter(
        pl.all_horizontal(pl.col("wagon_number", "wagons", "wagon_type", "origin", "until").is_null())
    )
    pinned, barred = (
        (pl.col("period") == 0) & pl.col("request_id").is_in(pins["request_id"].implode())
        for pins in (forbids, for_all)
    )
    closed, has_price = pl.col("closed"), pl.col("single_cost").is_not_null()
    is_fitting = _pays("one_wagon_cost") & _PAYS_IN_FACT
    blocker = pl.when(pl.col("blocker") == "request_limit", "paced").then(pl.lit("pace")).otherwise("blocker")
    causes = [
        (barred, pl.lit("pinned")),
        ((closed == "no_wagon") & pl.col("unquoted_cost").is_finite(), pl.lit("quota")),
        ((closed == "no_wagon") | (closed.is_null() & _EXHAUSTED), why_no_wagon()),
        (closed.is_not_null(), closed),
        (pl.col("all_blocked") & pl.col("too_few_left"), pl.lit("group")),
        (pl.col("all_blocked") | _pays("blocked_cost"), blocker),
        (_pays("one_wagon_cost") & pinned, pl.lit("pinned")),
        (is_fitting, pl.lit("not_fitted")),
        (has_price & (pl.col("unleased_cost") <= _MAY_PAY_UP_TO), pl.lit("lease")),
        (_pays("group_cost"), pl.lit("group")),
        (_pays("unquoted_cost"), pl.lit("quota")),
        (_pays("dirty_cost"), pl.lit("condition")),
        (_pays("rest_day_cost"), pl.lit("weekdays")),
        (~has_price, why_no_wagon()),
        (_pays("pool_cost"), pl.lit("pool")),
        (pl.lit(True), pl.lit("other_work")),
    ]
    facts = facts.with_columns(reason=pl.coalesce(pl.when(holds).then(code) for holds, code in causes))
    priced = has_price & (pl.col("reason") != "pinned")
    floor = pl.when(pl.col("reason") != "not_fitted").then("rate")  # it was declined at its own rate
    series, single = (pl.max_horizontal(cost, floor) for cost in ("series_cost", "single_cost"))
    is_series = series + SAME_RATE * series.abs() < single
    return facts.select(
        "demand",
        "reason",
        break_even_rate=pl.when(priced).then(pl.when(is_series).then(series).otherwise(single)),
        break_even_loads=pl.when(priced).then(pl.when(is_series).then("series_loads").otherwise("single_loads")),
        single_load_rate=pl.when(priced).then(single),
        best_date=pl.when(priced).then("best_date"),
        fleet_capacity="fleet_capacity",
        full_volumes=pl.when(reason="shared_volume").then("full_volumes"),
    )
