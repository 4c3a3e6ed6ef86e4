"""Carries the moves and the orders out on paper: are they allowed, are the wagons there, and what do they earn?"""

import numpy as np
import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import (
    CONDITIONS,
    KEY,
    LIMIT,
    MENDS,
    Rulebook,
    fit_to_load,
    on_its_weekday,
    shared_volumes,
    sized,
    takes,
)
from railplan.check.scopes import Array

ROUNDING = 0.005  # an amount may be given to the nearest hundredth, for each wagon
_KIND = pl.col("kind")
_IS_EMPTY = _KIND.is_in(["empty", "redirect"])
_CONDITION = pl.col("condition")
_WAGON = ["wagon_type", "pools"]
PLACE = [*_WAGON, "condition", "station"]
RUN = ["kind", "origin", "destination", "depart_date", "arrive_date", "request_id", *_WAGON, "condition"]


def carried_out(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The moves that the case can price, each with its `days`, the amount `due`, and the wagons' condition `after`."""
    moves = _placed(book, moves, faults)
    runs = _on_routes(book, moves.filter(~_KIND.is_in(list(MENDS))), faults)
    parts = [
        _loaded(book, runs.filter(kind="loaded"), faults),
        _empty(book, runs.filter(_IS_EMPTY), faults),
        _serviced(book, moves.filter(_KIND.is_in(list(MENDS))), faults),
    ]
    moves = pl.concat(parts, how="diagonal_relaxed").sort("row")
    _check_limits(book, moves, faults)
    return moves


def check_figures(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> None:
    """The arrivals and amounts that the plan gives must be those of the case."""
    faults.sift("moves", moves, book.day("arrive_date") == pl.col("day") + pl.col("days"), "wrong_arrival")
    near = (pl.col("amount") - pl.col("due")).abs() <= ROUNDING * pl.col("wagons") + 1e-9 * pl.col("due").abs()
    faults.sift("moves", moves, near, "wrong_amount")


def volumes(book: Rulebook, loaded: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The demands, with the wagons `carried` and the `penalty` for a missed minimum."""
    carried = loaded.group_by(KEY).agg(carried=pl.sum("wagons"))
    demands = book.demands.join(carried, KEY, "left", maintain_order="left")
    demands = demands.with_columns(pl.col("carried").fill_null(0))
    faults.sift("moves", demands, pl.col("carried") <= pl.col("asked"), "over_volume")
    return demands.with_columns(
        penalty=(pl.col("min_wagons") - pl.col("carried")).clip(0) * pl.col("shortfall_penalty")
    )


def check_requests(demands: pl.DataFrame, requests: pl.DataFrame, faults: Faults) -> None:
    """The plan's own table of requests must agree with `volumes`."""
    faults.rows("requests", demands.join(requests, KEY, "anti", maintain_order="left"), "request_missing")
    faults.sift("requests", requests, pl.struct(KEY).is_first_distinct(), "request_twice")
    listed = requests.join(demands, KEY, "left", maintain_order="left")
    listed = faults.sift("requests", listed, pl.col("asked").is_not_null(), "request_unknown")
    faults.sift("requests", listed, pl.col("wagons") == pl.col("asked"), "wrong_asked")
    faults.sift("requests", listed, pl.col("served") == pl.col("carried"), "wrong_served")


def standing(book: Rulebook, fleet: pl.DataFrame, runs: pl.DataFrame, table: str, faults: Faults) -> Array:
    """(H, N): the wagons that stand while `fleet` makes `runs`. A stock that falls below 0 is a fault."""
    events = [fleet.select(*PLACE, "date", "wagons"), stock_changes(runs)]
    dated = pl.concat(events).with_columns(pl.col("date").clip(book.settings.start))
    changes = dated.filter(book.day("date") < book.horizon).group_by("date", *PLACE).agg(pl.sum("wagons"))
    stock = changes.sort("date", *PLACE).with_columns(lacking=-pl.col("wagons").cum_sum().over(PLACE))
    overdrawn = stock.filter(pl.col("lacking") > 0).unique(PLACE, keep="first", maintain_order=True)
    faults.rows(table, overdrawn.filter(pl.col("wagon_type").is_null()), "not_there")
    faults.rows(table, overdrawn.drop_nulls("wagon_type"), "type_not_there")
    day, i, wagons = changes.select(book.day("date"), book.index("station"), "wagons").drop_nulls()
    counts = np.zeros((book.horizon, book.size))
    np.add.at(counts, (day.to_numpy(), i.to_numpy()), wagons.to_numpy())
    return counts.cumsum(axis=0)


def stock_changes(runs: pl.DataFrame) -> pl.DataFrame:
    """The `wagons` that each run takes from its PLACE and adds to the next, by `date`."""
    leaving = runs.select(*_WAGON, "condition", station="origin", date="depart_date", wagons=-pl.col("wagons"))
    coming = runs.select(*_WAGON, condition="after", station="destination", date="arrive_date", wagons="wagons")
    return pl.concat([leaving, coming])


def standing_cost(book: Rulebook, wagons: Array) -> Array:
    """(H, N): each station's idle cost, and the overflow cost for each wagon above its places."""
    places = book.stations["max_standing"].cast(pl.Float64).fill_null(np.inf).to_numpy()
    return wagons * book.idle_cost + np.maximum(wagons - places, 0) * book.settings.overflow_cost_per_day


def check_orders(
    book: Rulebook, fleet: pl.DataFrame, orders: pl.DataFrame, moves: pl.DataFrame, faults: Faults
) -> None:
    """Orders by wagon number must add up to the moves, and each wagon must be able to follow its own.

    Wagons without a number share rows, which their own part of the fleet must be able to carry out.
    """
    numbered = pl.col("wagon_number").is_not_null()
    count = pl.when(numbered).then(pl.col("wagons") == 1).otherwise(pl.col("wagons") > 0)
    faults.sift("orders", orders, count, "order_count")
    counts = [moves.select(*RUN, "after", moved="wagons"), orders.select(*RUN, ordered="wagons")]
    runs = pl.concat(counts, how="diagonal").group_by(RUN, maintain_order=True)
    totals = runs.agg(pl.sum("moved", "ordered"), pl.first("after"))
    faults.sift("orders", totals, pl.col("moved") == pl.col("ordered"), "order_totals")
    orders = orders.join(totals.select(*RUN, "after"), RUN, nulls_equal=True, maintain_order="left")
    orders = orders.with_columns(pl.col("after").fill_null(pl.col("condition")))
    check_chains(fleet, orders.filter(numbered), "orders", faults)
    standing(book, fleet.filter(~numbered), orders.filter(~numbered), "orders", faults)


def check_chains(fleet: pl.DataFrame, orders: pl.DataFrame, table: str, faults: Faults) -> None:
    """Each run must start where, when and as the wagon's last one left it. A repair lifts the repair date."""
    fleet = fleet.select(
        "wagon_number",
        "repair_date",
        "lease_end",
        home="station",
        free="date",
        own_type="wagon_type",
        own_pools="pools",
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
        (pl.col("pools").eq_missing(pl.col("own_pools")), "wagon_of_other_pool"),
        (pl.col("origin") == pl.col("at"), "wagon_elsewhere"),
        (pl.col("depart_date") >= pl.col("since"), "wagon_not_free"),
        (pl.col("condition") == pl.col("left_as"), "wagon_in_other_condition"),
        (~overdue.fill_null(False), "past_repair_date"),
        (~off_lease.fill_null(False), "past_lease_end"),
    ]:
        faults.sift(table, orders, holds, key)


def _placed(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The moves that name a real kind, count, place, day, type and condition."""
    moves = moves.with_columns(i=book.index("origin"), j=book.index("destination"), day=book.day("depart_date"))
    moves = moves.join(book.types, "wagon_type", "left", nulls_equal=True, maintain_order="left")
    for holds, key in [
        (_KIND.is_in(["loaded", "empty", "redirect", *MENDS]), "unknown_kind"),
        (pl.col("wagons") > 0, "no_wagons"),
        (pl.col("i").is_not_null(), "unknown_origin"),
        (pl.col("j").is_not_null(), "unknown_destination"),
        (pl.col("day").is_between(0, book.horizon - 1), "outside_horizon"),
        (pl.col("tariff_factor").is_not_null(), "unknown_type"),
        (_CONDITION.is_in(CONDITIONS), "unknown_condition"),
    ]:
        moves = faults.sift("moves", moves, holds, key)
    faults.sift("moves", moves, (_KIND == "loaded") | pl.col("request_id").is_null(), "needless_request")
    return moves


def _on_routes(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    i, j = moves["i"].to_numpy(), moves["j"].to_numpy()
    days = np.where((moves["kind"] == "loaded").to_numpy(), book.loaded_days[i, j], book.empty_days[i, j])
    moves = moves.with_columns(days=days.astype(np.int64), tariff=book.tariff[i, j])
    return faults.sift("moves", moves, pl.col("days") > 0, "no_route")


def _loaded(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    moves = moves.join(book.demands, KEY, "left", suffix="_asked", maintain_order="left")
    moves = faults.sift("moves", moves, pl.col("asked").is_not_null(), "unknown_request")
    for holds, key in [
        ((pl.col("i") == pl.col("i_asked")) & (pl.col("j") == pl.col("j_asked")), "other_lane"),
        (pl.col("day").is_between("first", "last"), "outside_window"),
        (on_its_weekday(pl.col("day"), book.settings), "other_weekday"),
        (takes(pl.col("wagon_type")), "type_not_allowed"),
        (fit_to_load(_CONDITION), "unfit_to_load"),
    ]:
        faults.sift("moves", moves, holds, key)
    faults.rows("moves", moves.filter(~book.pools.may_load(moves)), "pool_not_allowed")
    faults.rows("moves", moves.filter(book.banned("loaded", moves)), "banned_loaded")
    after = pl.when(pl.col("leaves_dirty") & (_CONDITION == "clean")).then(pl.lit("dirty")).otherwise(_CONDITION)
    return moves.with_columns(due=pl.col("rate") * pl.col("wagons"), after=after)


def _empty(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    faults.rows("moves", moves.filter(book.banned("empty", moves)), "banned_empty")
    each = pl.col("tariff") * pl.col("tariff_factor") + book.settings.empty_run_fee
    each += (_KIND == "redirect") * (book.settings.redirect_fee or 0.0)
    return moves.with_columns(due=-each * pl.col("wagons"), after=_CONDITION)


def _serviced(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    moves = moves.join(book.services.select("kind", "i", "days", "cost"), ["kind", "i"], "left", maintain_order="left")
    moves = faults.sift("moves", moves, pl.col("days").is_not_null(), "no_service")
    faults.sift("moves", moves, pl.col("i") == pl.col("j"), "service_moves")
    faults.sift("moves", moves, _KIND.replace(MENDS) == _CONDITION, "needless_service")
    return moves.with_columns(due=-pl.col("cost") * pl.col("wagons"), after=pl.lit("clean"))


def _check_limits(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> None:
    """Standing is not among them: wagons above that limit only cost more."""
    loaded, services = moves.filter(kind="loaded"), moves.filter(_KIND.is_in(list(MENDS)))
    counts = [
        loaded.select("day", "wagons", kind=pl.lit("request_day"), name="request_id"),
        loaded.select("day", "wagons", kind=pl.lit("loading"), name="origin"),
        loaded.select("wagons", day=pl.col("day") + pl.col("days"), kind=pl.lit("unloading"), name="destination"),
        services.select("day", "wagons", "kind", name="origin"),
        shared_volumes(book, loaded).select(*LIMIT, "wagons"),
        _under_quotas(book, moves.filter(_IS_EMPTY)),
    ]
    taken = pl.concat(counts, how="diagonal").group_by(LIMIT, maintain_order=True).agg(pl.sum("wagons"))
    over = sized(book, taken).filter(pl.col("wagons") > pl.col("limit"))
    over = over.with_columns(date=book.settings.start + pl.duration(days="day"))
    for (kind,), rows in over.group_by("kind", maintain_order=True):
        faults.rows("moves", rows, f"over_{kind}")
    groups = loaded.group_by(*KEY, "depart_date", "min_group", maintain_order=True).agg(pl.sum("wagons"))
    gone = (
        book.case.used.filter(kind="request_day").group_by("request_id", depart_date="date").agg(gone=pl.sum("wagons"))
    )
    groups = groups.join(gone, ["request_id", "depart_date"], "left", maintain_order="left")
    faults.sift("moves", groups, pl.col("wagons") + pl.col("gone").fill_null(0) >= pl.col("min_group"), "below_group")


def _under_quotas(book: Rulebook, empty: pl.DataFrame) -> pl.DataFrame:
    quotas = book.scopes(book.case.quotas.drop("wagons"))
    runs = empty.select("day", "wagons", scope=pl.lit(0, pl.UInt32))
    by_shape = [runs.with_columns(scope=pl.Series(scopes, dtype=pl.UInt32)) for scopes in quotas.of(empty)]
    daily = pl.concat([runs.clear(), *by_shape]).group_by("scope", "day").agg(pl.sum("wagons"))
    counted = quotas.in_force.join(daily, ["scope", "day"], maintain_order="left")
    return counted.select("wagons", kind=pl.lit("quota"), name="quota_id")
