"""The bound as docs/method.md states it, one arc at a time."""

import math
from collections import defaultdict
from datetime import timedelta
from functools import cache


def plain_bound(case, volume_prices, limit_prices, delays=()):
    """`limit_prices` is by (kind, name, day), with no day for a quota. Wagons come free on the fleet's dates."""
    settings, horizon = case.settings, case.settings.horizon
    stations = {row["station"]: row for row in case.stations.to_dicts()}
    routes = {(row["origin"], row["destination"]): row for row in case.routes.to_dicts()}
    factors, price = dict(case.wagon_types.rows()), defaultdict(float, limit_prices)
    demands = {
        (row["request_id"], period): demand(settings, row, period)
        for row in case.requests.to_dicts()
        for period in periods(settings)
    }

    def covers(rule, origin, destination, day):
        ends = ((rule["origin"], origin), (rule["destination"], destination))
        in_places = all(name is None or {code, stations[code]["railway"]} & {*name.split("|")} for name, code in ends)
        return in_places and rule["first_date"] <= settings.start + timedelta(day) <= rule["last_date"]

    def banned(kind, lane, day, run):
        return any(
            ban["kind"] in (kind, "all")
            and covers(ban, *lane, day)
            and all(ban[name] in (None, run.get(name)) for name in ("wagon_type", "cargo", "client", "request_id"))
            and (ban["beyond_km"] is None or routes[lane]["distance_km"] > ban["beyond_km"])
            for ban in case.bans.to_dicts()
        )

    def on_arrival(kind, day, days, *wagon):
        times = [(row["actual_days"], row["share"]) for row in delays if (row["kind"], row["days"]) == (kind, days)]
        return sum(share * worth(day + actual, *wagon) for actual, share in times or [(days, 1)])

    def choices(day, at, wagon_type, condition):
        idle = stations[at]["idle_cost_per_day"]
        stay = (settings.idle_cost_per_day if idle is None else idle) + price["standing", at, day]
        yield worth(day + 1, at, wagon_type, condition) - stay
        for lane in (lane for lane in routes if lane[0] == at):
            if not banned("empty", lane, day, {"wagon_type": wagon_type}):
                tolls = sum(
                    price["quota", row["quota_id"], None] for row in case.quotas.to_dicts() if covers(row, *lane, day)
                )
                cost = routes[lane]["empty_tariff"] * factors.get(wagon_type, 1) + settings.empty_run_fee + tolls
                yield on_arrival("empty", day, routes[lane]["empty_days"], lane[1], wagon_type, condition) - cost
        for key, row in demands.items():
            lane, fits = (row["origin"], row["destination"]), ("clean",) if row["needs_clean"] else ("clean", "dirty")
            allowed = condition in fits and wagon_type in (row["wagon_types"] or wagon_type).split("|")
            if (
                lane[0] == at
                and lane in routes
                and day in row["open"]
                and allowed
                and not banned("loaded", lane, day, row | {"wagon_type": wagon_type})
            ):
                days, after = routes[lane]["loaded_days"], "dirty" if row["leaves_dirty"] else condition
                met = [("request_day", key[0], day), ("loading", at, day), ("unloading", lane[1], day + days)]
                margin = row["rate"] - volume_prices[key] - sum(price[limit] for limit in met)
                yield margin + on_arrival("loaded", day, days, lane[1], wagon_type, after)
        for row in case.services.filter(station=at).to_dicts():
            if (row["kind"], condition) in (("wash", "dirty"), ("repair", "due")):
                yield worth(day + row["days"], at, wagon_type, "clean") - row["cost"] - price[row["kind"], at, day]

    @cache
    def worth(day, *wagon):
        return max(choices(day, *wagon)) if day < horizon else 0.0

    total = sum(size * price[limit] for limit, size in limit_sizes(case).items())
    for key, row in demands.items():
        short = [max(0, (row["min_wagons"] or 0) - count) for count in range(row["usable"] + 1)]
        total += max(
            volume_prices[key] * count - row["shortfall_penalty"] * lacking for count, lacking in enumerate(short)
        )
    for row in case.fleet.to_dicts():
        day = max(0, (row["date"] - settings.start).days)
        total += row["wagons"] * worth(day, row["station"], row["wagon_type"], row["condition"] or "clean")
    return total


def periods(settings):
    return range(math.ceil(settings.horizon / settings.days))


def demand(settings, row, period):
    first, last = (0 if row["first_date"] is None else (row["first_date"] - settings.start).days), settings.days - 1
    last = last if row["last_date"] is None else min(last, (row["last_date"] - settings.start).days)
    window = range(first + period * settings.days, last + period * settings.days + 1)
    days = [
        day for day in window if str((settings.start + timedelta(day)).isoweekday()) in (row["weekdays"] or "1234567")
    ]
    group, limit = row["min_group"] or 1, row["max_per_day"]
    if limit is None:
        limit = max(group, math.ceil(settings.max_pace * row["wagons"] / max(1, len(days))))
    usable = row["wagons"] if group == 1 else min(row["wagons"], row["wagons"] // group * limit)
    return row | {"open": days, "limit": limit, "usable": usable}


def limit_sizes(case):
    """Every limit of a case that has a pace, by (kind, name, day)."""
    days, sizes = range(case.settings.horizon), {}
    for row in case.requests.to_dicts():
        for period in periods(case.settings):
            own = demand(case.settings, row, period)
            sizes |= {("request_day", row["request_id"], day): own["limit"] for day in own["open"] if day in days}
    columns = {"loading": "max_loadings_per_day", "unloading": "max_unloadings_per_day", "standing": "max_standing"}
    daily = [
        (kind, row["station"], row[column]) for row in case.stations.to_dicts() for kind, column in columns.items()
    ]
    for kind, name, size in [*daily, *case.services.select("kind", "station", "max_per_day").rows()]:
        if size is not None:
            sizes |= {(kind, name, day): size for day in range(len(days) + 3 * (kind == "unloading"))}
    return sizes | {("quota", name, None): size for name, size in case.quotas.select("quota_id", "wagons").rows()}
