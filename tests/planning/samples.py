"""Seeded small cases with every rule, and plans for them."""

import numpy as np

from railplan.model.options import Options
from railplan.planning.plan import plan_case
from tests.cases import ban, day, request, route, small_case, wagons


def best_plan(case):
    return plan_case(case, Options(method="full", gap=0))


def both_ways(a, b, **terms):
    return [route(a, b, **terms), route(b, a, **terms)]


def ruled_case(seed, stations="ABCDE", days=6, lookahead_days=5):
    """Missing routes, runs longer than the horizon, and no triangle inequality."""
    random = np.random.default_rng(seed)

    def some(low, high, share=1.0):
        return int(random.integers(low, high + 1)) if random.random() < share else None

    def one(*choices):
        return choices[random.integers(len(choices))]

    def ask(name):
        origin, destination = map(str, random.choice(list(stations), 2, replace=False))
        first, count = some(0, days - 1, 0.4), some(1, 6)
        return request(
            name, origin, destination, count, random.uniform(5, 60),
            first_date=None if first is None else day(first),
            last_date=None if first is None else day(first + some(0, 3)),
            max_per_day=some(1, 2, 0.4),
            min_wagons=some(1, count, 0.3),
            shortfall_penalty=random.uniform(0, 30),
            wagon_types=one(None, None, "box", "box|tank"),
        )  # fmt: skip

    pairs = [(a, b) for a in stations for b in stations if a != b and random.random() < 0.8]
    places = (None, "north", *stations)
    return small_case(
        days=days,
        lookahead_days=lookahead_days,
        idle_cost_per_day=one(0.0, 2.5, 9.0),
        stations=[
            {"station": code, "railway": one("north", "south"), "max_loadings_per_day": some(1, 3, 0.4)}
            for code in stations
        ],
        routes=[route(a, b, some(1, 4), one(1, 1, 2, 3, 5, 7, 40), random.uniform(0, 25)) for a, b in pairs],
        requests=[ask(f"R{number}") for number in range(7)],
        fleet=[wagons(one(*stations), some(1, 3), some(-1, 4), wagon_type=one("box", "tank")) for _ in range(5)],
        wagon_types=[{"wagon_type": "tank", "tariff_factor": 1.5}],
        bans=[
            ban(kind, first := some(0, days), first + some(0, 3), one(*places), one(*places))
            for kind in ("loaded", "empty", "all")
        ],
    )
