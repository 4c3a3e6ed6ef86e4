"""Tells a dispatcher what a plan does with one wagon, and what its pool and its lease allow. It names no money."""

import re
from collections.abc import Iterator

import polars as pl

from railplan.analysis.explain import station_label
from railplan.model.messages import Message, say
from railplan.model.plan import Plan, first_day, issue_day
from railplan.model.problems import InputError
from railplan.model.tables.outputs import ORDERS, WAGON_ALERTS, WAGON_STATES
from railplan.network.rules.pools import pool_names
from railplan.planning.reasons.messages import Row
from railplan.reading.words import listing

_MOST_RIGHTS = 10  # rows of a pool that are listed


def is_wagon(plan: Plan, typed: str) -> bool:
    """A request's id comes first. What looks like the number of a wagon that the plan lacks is refused."""
    if typed in plan.requests["request_id"]:
        return False
    is_known = typed in plan.case.fleet["wagon_number"] or not _state(plan, typed).is_empty()
    if not is_known and re.fullmatch(r"\d{8}", typed):
        raise InputError(say("wagon.unknown", wagon=typed))
    return is_known


def explain_wagon(plan: Plan, number: str) -> list[Message]:
    """Where it comes free, its terms, its orders of the month, and what needs a person."""
    orders = _orders(plan, number)
    told = [
        say("wagon.free", station=station_label(plan, station), date=max(day, first_day(plan)))
        for station, day in plan.case.fleet.filter(wagon_number=number)["station", "date"].rows()
        if "redirect" not in orders["kind"]
    ]
    told += wagon_terms(plan, number)
    for order in orders.filter(period=0).iter_rows(named=True):
        told.append(say(f"wagon.order_{order['kind']}", **_run(plan, order)))
    for why in _state(plan, number)["no_order"].drop_nulls():
        told.append(say("wagon.no_order", date=issue_day(plan), why=say(f"wagons.no_order_{why}")))
    alerts = [say(f"wagons.alert_{alert}") for alert in _alerts(plan, number)]
    return [*told, say("wagon.alerts", alerts=alerts)] if alerts else told


def wagon_terms(plan: Plan, number: str) -> list[Message]:
    """Of its pool, its lease with the return run, and its redirection."""
    wagons, orders = plan.case.fleet.filter(wagon_number=number).to_dicts(), _orders(plan, number)
    return [told for wagon in wagons for part in (_pool, _lease, _redirection) for told in part(plan, wagon, orders)]


def _pool(plan: Plan, wagon: Row, _: pl.DataFrame) -> Iterator[Message]:
    if (pool := wagon["pool"]) is None:
        return
    if pool not in pool_names(plan.case)["pool"]:
        yield say("wagon.free_pool", pool=pool)
        return
    rights = []
    for client, origin, request in plan.case.pools.filter(pool=pool)["client", "origin", "request_id"].rows():
        terms = {"request": request, "client": client, "origin": origin and station_label(plan, origin)}
        parts = [say(f"wagon.for_{name}", **{name: value}) for name, value in terms.items() if value]
        rights.append(say(f"wagon.right_{len(parts)}", **dict(zip("abc", parts, strict=False))))
    yield say("wagon.bound_pool", pool=pool, rights=listing(rights, _MOST_RIGHTS))


def _lease(plan: Plan, wagon: Row, orders: pl.DataFrame) -> Iterator[Message]:
    end, home = wagon["lease_end"], wagon["return_station"]
    if end is None:
        return
    if home is None:
        yield say("wagon.lease", date=end)
        return
    yield say("wagon.lease_with_return", date=end, station=station_label(plan, home))
    last = next(orders.filter(pl.col("origin") != pl.col("destination")).tail(1).iter_rows(named=True), None)
    alerts = _alerts(plan, wagon["wagon_number"])
    if last and last["destination"] == home:
        yield say("wagon.returns_loaded" if last["kind"] == "loaded" else "wagon.returns", **_run(plan, last))
        if (days := (last["arrive_date"] - end).days) > 0:
            yield say("wagon.returns_late", days=days)
    elif last is None and wagon["station"] == home:
        yield say("wagon.is_back")
    elif "lease_no_return" in alerts:
        yield say("wagon.no_return")
    else:
        yield say("wagon.returns_later")


def _redirection(plan: Plan, wagon: Row, orders: pl.DataFrame) -> Iterator[Message]:
    bound_for = station_label(plan, wagon["station"])
    if turns := orders.filter(kind="redirect").to_dicts():
        yield say("wagon.turned", bound_for=bound_for, **_run(plan, turns[0]))
    elif wagon["passing"] and plan.case.settings.redirect_fee is not None:
        yield say("wagon.not_turned", station=station_label(plan, wagon["passing"]), bound_for=bound_for)


def _run(plan: Plan, order: Row) -> dict[str, object]:
    ends = {end: station_label(plan, order[end]) for end in ("origin", "destination")}
    return {**ends, "date": order["depart_date"], "arrives": order["arrive_date"], "request": order["request_id"]}


def _orders(plan: Plan, number: str) -> pl.DataFrame:
    return ORDERS.conform(plan.orders).filter(wagon_number=number).sort("step")


def _state(plan: Plan, number: str) -> pl.DataFrame:
    return WAGON_STATES.conform(plan.more.get(WAGON_STATES.name)).filter(wagon_number=number).head(1)


def _alerts(plan: Plan, number: str) -> list[str]:
    return WAGON_ALERTS.conform(plan.more.get(WAGON_ALERTS.name)).filter(wagon_number=number)["alert"].to_list()
