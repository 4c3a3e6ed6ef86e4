"""Invented cases of any size, for demonstrations, tests and templates. The same arguments give the same case."""

import math
from datetime import date

import numpy as np
import polars as pl

from railplan.analysis.generate.contracts import with_contracts
from railplan.analysis.generate.geography import Geography, Indices, Numbers, invent_geography
from railplan.analysis.generate.rules import add_field_rules, add_groups, add_rules, field_settings, with_repair_dates
from railplan.model.case import Case, Settings, case_from_tables
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.spread import delays_of

START, YEARS = date(2027, 6, 1), range(2000, 2091)
MOST_STATIONS, MOST_REQUESTS, MOST_DAYS, MOST_WAGONS = 5_000, 100_000, 366, 1_000_000
MOST_POOLS = 1_000
IDLE_COST_PER_DAY = 600.0
HANDLING_DAYS = 4  # loading and unloading
DAY_RATE = 1750  # what a client pays, on average, for a day of a wagon's time
CARGOES = ("coal", "iron ore", "crushed stone", "timber", "steel coil", "scrap", "cement", "fertiliser")
CLIENT_TRADES = ("Coal", "Mining", "Quarries", "Timber", "Steel", "Metals", "Cement", "Chemicals")


def generate_case(
    stations: int = 60,
    requests: int = 90,
    days: int = 30,
    lookahead_days: int = 30,
    fleet: float = 0.7,
    rules: bool = False,
    seed: int = 1,
    numbered: bool = False,
    *,
    field: bool = False,
    groups: bool = False,
    delays: float = 0.0,
    start: date = START,
    pools: int = 0,
) -> Case:
    """`fleet` is the number of wagons over the number that would carry every request.

    `delays` is the spread of real run times, as a share of their mean. With `pools` come leases, shared volumes and a
    redirect fee.
    """
    settings = Settings(start, days, lookahead_days, IDLE_COST_PER_DAY if rules or field else 0.0)
    _refuse_bad_sizes(stations, requests, settings, fleet, seed, delays, pools)
    rng = np.random.default_rng(seed)
    # Draws of their own keep the rest of a seed's case the same, with these rules or without.
    field_rng, groups_rng = rng.spawn(2)
    country = invent_geography(stations, rng)
    lanes = _lanes(country, requests, rng)
    tables = {
        "stations": country.stations,
        "routes": _routes(country),
        "requests": _requests(country, lanes, rng),
        "fleet": _wagons(country, lanes, fleet, settings, rng),
    }
    if rules:
        tables = add_rules(tables, settings, rng)
    if field:
        settings, tables = field_settings(settings), add_field_rules(tables, settings, field_rng)
    if groups:
        tables = add_groups(tables, groups_rng)
    if field and numbered:
        tables["fleet"] = with_repair_dates(tables["fleet"], settings, field_rng)
    if delays:
        tables["delays"] = delays_of(delays, range(1, tables["routes"].select(pl.max("loaded_days")).item() + 1))
    else:
        tables["fleet"] = tables["fleet"].drop("run_kind", "run_days", "left_date")
    tables["fleet"] = numbered_wagons(tables["fleet"], rng) if numbered else _counted(tables["fleet"])
    tables["stations"] = tables["stations"].sort("station")
    case = case_from_tables(settings, tables)
    return with_contracts(case, pools, seed=seed) if pools else case


def _refuse_bad_sizes(
    stations: int, requests: int, settings: Settings, fleet: float, seed: int, delays: float, pools: int
) -> None:
    start = settings.start
    rules = [
        (2 <= stations <= MOST_STATIONS, say("generate.stations", most=MOST_STATIONS, given=stations)),
        (0 <= requests <= MOST_REQUESTS, say("generate.requests", most=MOST_REQUESTS, given=requests)),
        (settings.days >= 1, say("generate.days", given=settings.days)),
        (settings.lookahead_days >= 0, say("generate.lookahead", given=settings.lookahead_days)),
        (settings.horizon <= MOST_DAYS, say("generate.horizon", most=MOST_DAYS)),
        (0 <= fleet < math.inf, say("generate.fleet", given=fleet)),
        (seed >= 0, say("generate.seed", given=seed)),
        (0 <= delays <= 1, say("generate.delays", given=delays)),
        (0 <= pools <= MOST_POOLS, say("generate.pools", most=MOST_POOLS, given=pools)),
        (start.year in YEARS, say("generate.start", first=YEARS[0], last=YEARS[-1], given=start.year)),
    ]
    if problems := [Problem(cause) for holds, cause in rules if not holds]:
        raise InputError(problems)


def _running_days(km: Numbers) -> Indices:
    """Long hauls make more kilometres a day than short ones."""
    return np.ceil(km / np.minimum(120 + 4.5 * np.sqrt(km), 430)).astype(np.int64)


def tariff_of(km: Numbers) -> Numbers:
    return np.round(1500 + 125 * km**0.77, -1)


def _routes(country: Geography) -> pl.DataFrame:
    origin, destination = np.nonzero(~np.eye(len(country.km), dtype=bool))
    codes, km = country.stations["station"], country.km[origin, destination]
    running = _running_days(km)
    return pl.DataFrame(
        {
            "origin": codes.gather(origin),
            "destination": codes.gather(destination),
            "loaded_days": running + HANDLING_DAYS,
            "empty_days": running + 1,
            "empty_tariff": tariff_of(km),
            "distance_km": km,
        }
    )


def _lanes(country: Geography, count: int, rng: np.random.Generator) -> pl.DataFrame:
    """A few stations ship most of the cargo, each to the nearest of three buyers that it is offered."""
    size = len(country.km)
    ships, buys = rng.gamma(0.35, size=size) + 1e-6, rng.gamma(0.9, size=size) + 1e-6
    origin = rng.choice(size, count, p=ships / ships.sum())
    offers = rng.choice(size, (count, 3), p=buys / buys.sum())
    offers = np.where(offers == origin[:, None], (offers + 1) % size, offers)
    destination = offers[np.arange(count), country.km[origin[:, None], offers].argmin(axis=1)]
    wagons = np.ceil(rng.weibull(0.8, count) * 35 + 1e-9).astype(np.int64)
    km = country.km[origin, destination]
    trip_days = _running_days(km) + HANDLING_DAYS
    return pl.DataFrame({"origin": origin, "destination": destination, "wagons": wagons, "km": km, "days": trip_days})


def _requests(country: Geography, lanes: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """A rate pays for the wagon's time and for about half of the way back. A station ships one cargo."""
    stations, count = country.stations, lanes.height
    cargo = rng.integers(len(CARGOES), size=stations.height)[lanes["origin"].to_numpy()]
    fair_rate = DAY_RATE * lanes["days"].to_numpy() + 0.5 * tariff_of(lanes["km"].to_numpy())
    return pl.DataFrame(
        {
            "request_id": "R" + pl.Series(np.arange(1, count + 1)).cast(pl.String).str.zfill(len(str(count))),
            "origin": stations["station"].gather(lanes["origin"]),
            "destination": stations["station"].gather(lanes["destination"]),
            "wagons": lanes["wagons"],
            "rate": np.round(fair_rate * rng.triangular(0.5, 1.0, 1.6, count), -2),
            "cargo": pl.Series(CARGOES).gather(cargo),
            "client": stations["railway"].gather(lanes["origin"]) + " " + pl.Series(CLIENT_TRADES).gather(cargo),
        }
    )


def _wagons(
    country: Geography, lanes: pl.DataFrame, fleet: float, settings: Settings, rng: np.random.Generator
) -> pl.DataFrame:
    """One row a wagon, caught somewhere in last month's work: on its way loaded, or back at the loading station."""
    wagon_days = (lanes["wagons"] * lanes["days"]).to_numpy() * 1.25  # a quarter more for the empty runs
    needed = fleet * wagon_days.sum() / settings.days
    if needed > MOST_WAGONS:
        raise InputError(say("generate.too_many_wagons", most=MOST_WAGONS))
    count = math.ceil(needed)
    by_lane = rng.multinomial(count, wagon_days / wagon_days.sum()) if count else np.zeros(lanes.height, int)
    last = lanes[np.repeat(np.arange(lanes.height), by_lane)]
    progress = rng.uniform(-0.3, 1, count)
    is_loaded = rng.random(count) < 0.65
    station = country.stations["station"].gather(np.where(is_loaded, last["destination"], last["origin"]))
    days_left = np.clip(progress * last["days"].to_numpy(), 0, settings.horizon - 1).astype("timedelta64[D]")
    under_way = pl.col("date") > settings.start
    return pl.DataFrame({"station": station, "date": np.datetime64(settings.start) + days_left}).with_columns(
        run_kind=pl.when(under_way).then(pl.Series(np.where(is_loaded, "loaded", "empty"), dtype=pl.String)),
        run_days=pl.when(under_way).then(last["days"]),
        left_date=pl.when(under_way).then(pl.col("date") - pl.duration(days=pl.lit(last["days"]))),
    )


def _counted(wagons: pl.DataFrame) -> pl.DataFrame:
    return wagons.group_by(wagons.columns).len("wagons").sort(wagons.columns)


def numbered_wagons(wagons: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Eight digits, the last a Luhn check digit."""
    stems = 5_000_000 + rng.choice(2_000_000, wagons.height, replace=False)
    weighted = stems[:, None] // 10 ** np.arange(7) % 10 * np.array([2, 1, 2, 1, 2, 1, 2])
    numbers = stems * 10 + -(weighted // 10 + weighted % 10).sum(axis=1) % 10
    return wagons.with_columns(wagons=1, wagon_number=pl.Series(numbers).cast(pl.String)).sort("wagon_number")
