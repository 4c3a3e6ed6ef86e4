"""Plans cases of random shapes, to show that the solver does not stall on any of them.

The gap is given as a share of the money that the plan moves (rates plus tariffs), since profit can be near 0. Under
delays it is that of the expected profit.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from railplan import Case, Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.model.earnings import earnings_of

Random = np.random.Generator
RATE, WAGONS = pl.col("rate"), pl.col("wagons")
MOST_REQUESTS = 1000
GAPS = (1e-4, 1e-3, 1e-2)


def depots(case: Case, random: Random) -> Case:
    """The whole fleet stands at one to three stations on the first day."""
    places = random.choice(case.stations["station"], random.integers(1, 4))
    fleet = case.fleet.with_columns(station=random.choice(places, case.fleet.height), date=case.settings.start)
    return replace(case, fleet=fleet)


def hubs(case: Case, random: Random) -> Case:
    """Most requests leave from, or go to, a few stations."""
    end, other = random.permutation(["origin", "destination"])
    places = random.choice(case.stations["station"], random.integers(1, 4))
    hub = pl.lit(pl.Series(random.choice(places, case.requests.height)))
    moved = pl.lit(pl.Series(random.random(case.requests.height) < 0.8)) & (hub != pl.col(other))
    return replace(case, requests=case.requests.with_columns(pl.when(moved).then(hub).otherwise(end).alias(end)))


def ties(case: Case, random: Random) -> Case:
    """Rates and tariffs are rounded so coarsely that many are equal."""
    step = float(random.choice([5_000, 20_000, 50_000]))
    routes = case.routes.with_columns((pl.col("empty_tariff") / step).ceil() * step)
    return replace(case, routes=routes, requests=case.requests.with_columns((RATE / step).ceil() * step))


def rates_apart(case: Case, random: Random) -> Case:
    """Rates are far below or far above the tariffs."""
    return replace(case, requests=case.requests.with_columns(RATE * float(random.choice([0.001, 0.3, 10, 1000]))))


def dear_standing(case: Case, random: Random) -> Case:
    return replace(case, settings=replace(case.settings, idle_cost_per_day=float(random.choice([800, 3000, 20_000]))))


def contracts(case: Case, random: Random) -> Case:
    """Many requests have their whole volume as a minimum."""
    bound = pl.lit(pl.Series(random.random(case.requests.height) < random.choice([0.3, 1.0])))
    penalty = RATE * float(random.choice([0.5, 3, 10, 100]))
    requests = case.requests.with_columns(min_wagons=pl.when(bound).then(WAGONS), shortfall_penalty=penalty)
    return replace(case, requests=requests)


def tight_stations(case: Case, random: Random) -> Case:
    column = str(random.choice(["max_loadings_per_day", "max_unloadings_per_day"]))
    return replace(
        case, stations=case.stations.with_columns(pl.lit(int(random.integers(1, 8)), pl.Int64).alias(column))
    )


def even_pace(case: Case, random: Random) -> Case:
    return replace(case, settings=replace(case.settings, max_pace=float(random.choice([1, 1.5, 3]))))


def sparse_routes(case: Case, random: Random) -> Case:
    """Few pairs have a route, apart from those of the requests."""
    asked = case.routes.join(case.requests, ["origin", "destination"], "semi")
    some = case.routes.filter(random.random(case.routes.height) < random.choice([0.03, 0.1, 0.3]))
    return replace(case, routes=pl.concat([asked, some]).unique(["origin", "destination"], maintain_order=True))


def money_unit(case: Case, random: Random) -> Case:
    unit, settings = float(random.choice([1e-5, 1e-2, 1e3])), case.settings
    return replace(
        case,
        settings=replace(settings, idle_cost_per_day=settings.idle_cost_per_day * unit),
        routes=case.routes.with_columns(pl.col("empty_tariff") * unit),
        requests=case.requests.with_columns(pl.col("rate", "shortfall_penalty") * unit),
    )


TWISTS: tuple[Callable[[Case, Random], Case], ...] = (
    *(depots, hubs, ties, rates_apart, dear_standing, contracts, tight_stations, even_pace, sparse_routes, money_unit),
)


def random_case(seed: int) -> tuple[Case, str]:
    """20 to 100 stations with 1 to 50 requests each. Also its description.

    It has each twist and the basic rules one time in four, and field rules, groups and delays one time in five each.
    """
    random = np.random.default_rng(seed)
    stations = int(np.exp(random.uniform(np.log(20), np.log(100))))
    requests = min(int(stations * np.exp(random.uniform(0, np.log(50)))), MOST_REQUESTS)
    fleet, rules = float(random.choice([0.2, 0.7, 1.5])), bool(random.random() < 0.25)
    days, lookahead = int(random.choice([15, 20, 30])), int(random.choice([0, 10, 15]))
    field, groups, late = (np.random.default_rng([seed, 1]).random(3) < 0.2).tolist()
    case = generate_case(
        stations, requests, days, lookahead, fleet, rules, seed, field=field, groups=groups, delays=0.3 * late
    )
    twists = [twist for twist in TWISTS if random.random() < 0.25]
    for twist in twists:
        case = twist(case, random)
    names = (
        ["rules"] * rules
        + ["field"] * field
        + ["groups"] * groups
        + ["delays"] * late
        + [twist.__name__ for twist in twists]
    )
    return case, ", ".join(
        [f"{stations} stations", f"{requests} requests", f"{days}+{lookahead} days", f"fleet {fleet}", *names]
    )


def measure(seed: int) -> tuple[int, str, float, float]:
    """The seed, the shape, the gap and the seconds."""
    case, shape = random_case(seed)
    started = time.perf_counter()
    plan = plan_case(case, Options())
    seconds, earnings = time.perf_counter() - started, earnings_of(plan.summary)
    moved, short = float(plan.moves["amount"].abs().sum()), earnings.bound - earnings.horizon
    return seed, shape, max(short, 0) / moved if moved else 0.0, seconds


def _row(name: str, results: list[tuple[int, str, float, float]]) -> list[object]:
    gaps, seconds = np.array([result[2:] for result in results]).T
    within = [np.count_nonzero(gaps <= gap) for gap in GAPS]
    return [name, len(results), *within, f"{gaps.max():.3%}", f"{np.median(seconds):.1f}", f"{seconds.max():.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.shapes", description=__doc__)
    parser.add_argument("--cases", type=int, default=80, help="default: %(default)s")
    parser.add_argument("--first-seed", type=int, default=1, help="default: %(default)s")
    args, kinds = parser.parse_args(), defaultdict(list)
    for seed in range(args.first_seed, args.first_seed + args.cases):
        result = measure(seed)
        print("seed {}: {}: {:.4%} in {:.1f} s".format(*result), flush=True)
        kinds[" and ".join(name for name in ("groups", "delays") if name in result[1])].append(result)
    print()
    print_table(
        ["with", "cases", *(f"within {gap:.2%}" for gap in GAPS), "widest gap", "median seconds", "most seconds"],
        [_row(name or "neither", results) for name, results in sorted(kinds.items())],
    )


if __name__ == "__main__":
    main()
