"""The whole model written out a variable at a time. It shares no code with the product."""

from collections import defaultdict
from datetime import date
from itertools import product

import numpy as np
from scipy.optimize import LinearConstraint, milp


def optimum(case, whole):
    """The greatest profit, in whole wagons or as the LP."""
    model, settings = _Model(), case.settings
    types = set(case.fleet["wagon_type"])
    for row in case.fleet.to_dicts():
        model.supply[row["wagon_type"], row["station"], max(0, _day(case, row["date"]))] += row["wagons"]
    factors = dict(case.wagon_types.rows())
    for kind, day in product(sorted(types, key=str), range(settings.horizon)):
        for station in case.stations["station"]:
            model.run(kind, day, station, station, 1, -settings.idle_cost_per_day)
        for route in case.routes.to_dicts():
            if not _banned(case, "empty", route, day):
                cost = route["empty_tariff"] * factors.get(kind, 1.0)
                model.run(kind, day, route["origin"], route["destination"], route["empty_days"], -cost)
    for period in range(-(-settings.horizon // settings.days)):
        for request in (case.forecast if period and case.forecast is not None else case.requests).to_dicts():
            _add_request(model, case, request, period, sorted(types, key=str))
    for station, day in product(case.stations.to_dicts(), range(settings.horizon)):
        model.limit(model.loadings[station["station"], day], most=station["max_loadings_per_day"])
    return model.solve(settings.horizon, whole)


def _add_request(model, case, request, period, types):
    settings, lane = case.settings, (request["origin"], request["destination"])
    route = next((row for row in case.routes.to_dicts() if (row["origin"], row["destination"]) == lane), None)
    first = _day(case, request["first_date"] or settings.start)
    last = min(_day(case, request["last_date"] or date.max), settings.days - 1)
    allowed = [kind for kind in types if not request["wagon_types"] or kind in request["wagon_types"].split("|")]
    served = []
    for day in range(first + period * settings.days, min(last + period * settings.days + 1, settings.horizon)):
        if route and not _banned(case, "loaded", route, day):
            today = [model.run(kind, day, *lane, route["loaded_days"], request["rate"]) for kind in allowed]
            model.limit(today, most=request["max_per_day"])
            model.loadings[request["origin"], day] += today
            served += today
    model.limit(served, most=request["wagons"])
    short = model.variable(-(request["shortfall_penalty"] or 0))
    model.limit([*served, short], least=request["min_wagons"] or 0)


def _day(case, on):
    return (on - case.settings.start).days


def _banned(case, kind, route, day):
    railway = dict(zip(case.stations["station"], case.stations["railway"], strict=True))
    return any(
        ban["kind"] in (kind, "all")
        and _day(case, ban["first_date"]) <= day <= _day(case, ban["last_date"])
        and all(ban[end] in (None, route[end], railway[route[end]]) for end in ("origin", "destination"))
        for ban in case.bans.to_dicts()
    )


class _Model:
    def __init__(self):
        self.earnings, self.rows = [], []
        self.supply, self.nodes, self.loadings = defaultdict(int), defaultdict(dict), defaultdict(list)

    def variable(self, earning):
        self.earnings.append(earning)
        return len(self.earnings) - 1

    def run(self, kind, day, origin, destination, days, earning):
        column = self.variable(earning)
        self.nodes[kind, origin, day][column] = 1
        self.nodes[kind, destination, day + days][column] = -1
        return column

    def limit(self, columns, least=0, most=None):
        self.rows.append((dict.fromkeys(columns, 1), least, np.inf if most is None else most))

    def solve(self, horizon, whole):
        if not self.earnings:
            return 0.0
        balances = [
            (row, self.supply[node], self.supply[node]) for node, row in self.nodes.items() if node[2] < horizon
        ]
        entries, least, most = zip(*self.rows, *balances, strict=True)
        matrix = np.zeros((len(entries), len(self.earnings)))
        for line, row in zip(matrix, entries, strict=True):
            line[list(row)] = list(row.values())
        rows = LinearConstraint(matrix, least, most)
        found = milp(-np.array(self.earnings), constraints=rows, integrality=int(whole), options={"mip_rel_gap": 0})
        assert found.success, found.message
        return -found.fun
