"""The whole model written out a variable at a time. It shares no code with the product."""

import math
from collections import defaultdict
from datetime import date, timedelta
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array


class _Wagon(NamedTuple):
    wagon_type: str | None
    pool: str | None
    lease_end: float
    home: str | None
    due: float  # at home; after the lease's end where it cannot be there by then


def optimum(case, whole):
    """The greatest profit, in whole wagons or as the LP. Each pool and each lease has layers of its own."""
    model, settings, kinds = _Model(case), case.settings, set()
    for row in case.fleet.to_dicts():
        layer = _Wagon(row["wagon_type"], row["pool"], *_lease(case, row)), row["condition"] or "clean"
        _add_wagons(model, case, row, layer)
        kinds.add(layer[0])
    states = {"clean", *case.fleet["condition"].drop_nulls()}
    states |= {"dirty" for table in (case.requests, case.forecast) if table is not None and table["leaves_dirty"].any()}
    layers = sorted(product(kinds, states), key=str)
    for layer, day in product(layers, range(settings.horizon)):
        _add_unloaded(model, case, layer, day)
    for period in range(-(-settings.horizon // settings.days)):
        for request in (case.forecast if period and case.forecast is not None else case.requests).to_dicts():
            _add_request(model, case, request, period, layers)
    stations = {row["station"]: row for row in case.stations.to_dicts()}
    for (name, station, _), columns in model.daily.items():
        if name == "max_standing" and stations[station][name] is not None:
            over = model.variable(-settings.overflow_cost_per_day)
            model.rows.append((dict.fromkeys(columns, 1) | {over: -1}, -np.inf, stations[station][name]))
        else:
            model.limit(columns, most=stations[station][name])
    for columns, most in model.shared.values():
        model.limit(columns, most=most)
    return model.solve(settings.horizon, whole)


def _lease(case, row):
    """Only empty runs are tried for the way home."""
    if row["lease_end"] is None:
        return math.inf, None, math.inf
    end, home, horizon = _day(case, row["lease_end"]), row["return_station"], case.settings.horizon
    reached = {row["station"]: max(0, _day(case, row["date"]))}
    if home is None or reached[row["station"]] >= horizon:
        return end, None, end
    for day, route in product(range(horizon), case.routes.to_dicts()):
        if reached.get(route["origin"], math.inf) <= day and not _banned(case, "empty", route, day):
            reached[route["destination"]] = min(day + route["empty_days"], reached.get(route["destination"], math.inf))
    if any(max(day, horizon) + _days_home(case, station, home) <= end for station, day in reached.items()):
        return end, home, end
    return (end, home, max(end, reached[home])) if home in reached else (end, None, end)


def _days_home(case, station, home):
    direct = case.routes.filter(origin=station, destination=home)["empty_days"]
    return 0 if station == home else direct.item() if len(direct) else case.routes["empty_days"].max() or 0


def _add_wagons(model, case, row, layer):
    day, settings = max(0, _day(case, row["date"])), case.settings
    if row["passing"] is None or settings.redirect_fee is None:
        model.supply[layer, row["station"], day] += row["wagons"]
        return
    goes_on = model.variable(0.0)
    model.nodes[layer, row["station"], day][goes_on] = -1
    choices, today = [goes_on], _day(case, row["passing_date"])
    for route in case.routes.filter(origin=row["passing"]).to_dicts():
        if route["destination"] != row["station"] and not _banned(case, "empty", route, today):
            choices.append(turned := model.variable(-settings.redirect_fee - _empty_cost(case, route, layer)))
            model.nodes[layer, route["destination"], today + route["empty_days"]][turned] = -1
            _count_in_quotas(model, case, route, today, turned)
    model.limit(choices, least=1, most=1)


def _empty_cost(case, route, layer):
    factor = dict(case.wagon_types.rows()).get(layer[0].wagon_type, 1.0)
    return route["empty_tariff"] * factor + case.settings.empty_run_fee


def _count_in_quotas(model, case, route, day, column):
    for quota in case.quotas.to_dicts():
        if _covers(case, quota, route, day):
            model.shared.setdefault(quota["quota_id"], ([], quota["wagons"]))[0].append(column)


def _add_unloaded(model, case, layer, day):
    settings, (kind, state) = case.settings, layer
    for row in case.stations.to_dicts():
        here, cost = row["station"], row["idle_cost_per_day"]
        cost = settings.idle_cost_per_day if cost is None else cost
        model.daily["max_standing", here, day].append(model.run(layer, day, here, here, 1, -cost, by=math.inf))
    for route in case.routes.to_dicts():
        if not _banned(case, "empty", route, day):
            ends, cost = (route["origin"], route["destination"]), _empty_cost(case, route, layer)
            column = model.run(layer, day, *ends, route["empty_days"], -cost, by=kind.due)
            _count_in_quotas(model, case, route, day, column)
    for row in case.services.to_dicts():
        if (row["kind"], state) in (("wash", "dirty"), ("repair", "due")):
            here = row["station"]
            column = model.run(layer, day, here, here, row["days"], -(row["cost"] or 0), (kind, "clean"))
            model.shared.setdefault((here, row["kind"], day), ([], row["max_per_day"]))[0].append(column)


def _add_request(model, case, request, period, layers):
    settings, lane = case.settings, (request["origin"], request["destination"])
    route = next((row for row in case.routes.to_dicts() if (row["origin"], row["destination"]) == lane), None)
    first = _day(case, request["first_date"] or settings.start) + period * settings.days
    last = min(_day(case, request["last_date"] or date.max), settings.days - 1) + period * settings.days
    weekdays = request["weekdays"] or "1|2|3|4|5|6|7"
    days = [day for day in range(first, last + 1) if str((settings.start + timedelta(day)).isoweekday()) in weekdays]
    group, a_day = request["min_group"] or 1, request["max_per_day"]
    if a_day is None and settings.max_pace and days:
        a_day = max(group, math.ceil(settings.max_pace * request["wagons"] / len(days)))
    served = []
    for day in days:
        if day < settings.horizon and route and not _banned(case, "loaded", route, day):
            today = [
                model.run(layer, day, *lane, route["loaded_days"], request["rate"], after)
                for layer in layers
                if (after := _after_load(request, *layer)) and _pool_may_load(case, layer[0].pool, request)
            ]
            model.limit(today, most=a_day)
            if group > 1:
                model.none_or_between(today, group, request["wagons"])
            model.daily["max_loadings_per_day", lane[0], day] += today
            model.daily["max_unloadings_per_day", lane[1], day + route["loaded_days"]] += today
            served += today
    model.limit(served, most=request["wagons"])
    for volume, most in case.volumes.rows():
        if volume in (request["volume_ids"] or "").split("|"):
            model.shared.setdefault((volume, period), ([], most))[0].extend(served)
    short = model.variable(-(request["shortfall_penalty"] or 0))
    model.limit([*served, short], least=request["min_wagons"] or 0)


def _after_load(request, kind, state):
    """The wagon's layer after the load, or None if it may not take it."""
    fits = not request["wagon_types"] or kind.wagon_type in request["wagon_types"].split("|")
    if fits and (state == "clean" or (state == "dirty" and not request["needs_clean"])):
        return kind, "dirty" if request["leaves_dirty"] else state
    return None


def _pool_may_load(case, pool, request):
    rows = [row for row in case.pools.to_dicts() if row["pool"] == pool]
    return not rows or any(
        all(row[name] in (None, request[name]) for name in ("client", "origin", "request_id")) for row in rows
    )


def _day(case, on):
    return (on - case.settings.start).days


def _banned(case, kind, route, day):
    return any(ban["kind"] in (kind, "all") and _covers(case, ban, route, day) for ban in case.bans.to_dicts())


def _covers(case, rule, route, day):
    railway = dict(zip(case.stations["station"], case.stations["railway"], strict=True))
    return _day(case, rule["first_date"]) <= day <= _day(case, rule["last_date"]) and all(
        rule[end] is None or {route[end], railway[route[end]]} & set(rule[end].split("|"))
        for end in ("origin", "destination")
    )


class _Model:
    def __init__(self, case):
        self.case = case
        self.earnings, self.rows = [], []
        self.supply, self.nodes = defaultdict(int), defaultdict(dict)
        self.daily, self.shared = defaultdict(list), {}  # the columns under the limits of stations, and under others

    def variable(self, earning):
        self.earnings.append(earning)
        return len(self.earnings) - 1

    def run(self, layer, day, origin, destination, days, earning, after=None, by=None):
        """It must end `by` a day, which is the end of the wagon's lease unless it is given."""
        column, wagon, end, horizon = self.variable(earning), layer[0], day + days, self.case.settings.horizon
        is_astray = wagon.home not in (None, destination) and end >= horizon
        if end > (wagon.lease_end if by is None else by) or (
            is_astray
            and (wagon.due > wagon.lease_end or end + _days_home(self.case, destination, wagon.home) > wagon.due)
        ):
            self.limit([column], most=0)
        self.nodes[layer, origin, day][column] = 1
        self.nodes[after or layer, destination, day + days][column] = -1
        return column

    def limit(self, columns, least=0, most=None):
        self.rows.append((dict.fromkeys(columns, 1), least, np.inf if most is None else most))

    def none_or_between(self, columns, least, most):
        any_at_all = self.variable(0.0)
        self.limit([any_at_all], most=1)
        self.rows.append((dict.fromkeys(columns, 1) | {any_at_all: -least}, 0, np.inf))
        self.rows.append((dict.fromkeys(columns, 1) | {any_at_all: -most}, -np.inf, 0))

    def solve(self, horizon, whole):
        if not self.earnings:
            return 0.0
        balances = [
            (row, self.supply[node], self.supply[node]) for node, row in self.nodes.items() if node[2] < horizon
        ]
        entries, least, most = zip(*self.rows, *balances, strict=True)
        matrix = lil_array((len(entries), len(self.earnings)))
        for number, row in enumerate(entries):
            matrix[number, list(row)] = list(row.values())
        rows = LinearConstraint(matrix, least, most)
        found = milp(-np.array(self.earnings), constraints=rows, integrality=int(whole), options={"mip_rel_gap": 0})
        assert found.success, found.message
        return -found.fun
