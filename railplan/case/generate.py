"""Invented cases of any size, for demonstrations, tests and templates. The same arguments give the same case."""

import math
from datetime import date

import numpy as np
import polars as pl

from railplan.case.generate_rules import add_rules
from railplan.case.geography import Geography, Indices, Numbers, invent_geography
from railplan.case.model import Case, Settings, case_from_tables
from railplan.case.problems import InputError, Problem

START = date(2027, 6, 1)
MOST_STATIONS, MOST_REQUESTS, MOST_DAYS, MOST_WAGONS = 5_000, 100_000, 366, 1_000_000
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
) -> Case:
    """`fleet` is the number of wagons over the number that would carry every request."""
    _refuse_bad_sizes(stations, requests, days, lookahead_days, fleet, seed)
    rng = np.random.default_rng(seed)
    settings = Settings(START, days, lookahead_days, IDLE_COST_PER_DAY if rules else 0.0)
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
    tables["fleet"] = _numbered(tables["fleet"], rng) if numbered else _counted(tables["fleet"])
    tables["stations"] = tables["stations"].sort("station")
    return case_from_tables(settings, tables)


def _refuse_bad_sizes(stations: int, requests: int, days: int, lookahead_days: int, fleet: float, seed: int) -> None:
    rules = [
        (2 <= stations <= MOST_STATIONS, f"stations must be from 2 to {MOST_STATIONS:,}, not {stations}"),
        (0 <= requests <= MOST_REQUESTS, f"requests must be from 0 to {MOST_REQUESTS:,}, not {requests}"),
        (days >= 1, f"days must be 1 or more, not {days}"),
        (lookahead_days >= 0, f"look-ahead days must be 0 or more, not {lookahead_days}"),
        (days + lookahead_days <= MOST_DAYS, f"days and look-ahead days together must be at most {MOST_DAYS}"),
        (0 <= fleet < math.inf, f"fleet must be a share from 0 up, such as 0.7, not {fleet}"),
        (seed >= 0, f"seed must be 0 or more, not {seed}"),
    ]
    if problems := [Problem(cause) for holds, cause in rules if not holds]:
        raise InputError(problems)


def _running_days(km: Numbers) -> Indices:
    """Long hauls make more kilometres a day than short ones."""
    return np.ceil(km / np.minimum(120 + 4.5 * np.sqrt(km), 430)).astype(np.int64)


def _tariff(km: Numbers) -> Numbers:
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
            "empty_tariff": _tariff(km),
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
    fair_rate = DAY_RATE * lanes["days"].to_numpy() + 0.5 * _tariff(lanes["km"].to_numpy())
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
        raise InputError(f"that needs more than {MOST_WAGONS:,} wagons: ask for fewer requests or a smaller fleet")
    count = math.ceil(needed)
    by_lane = rng.multinomial(count, wagon_days / wagon_days.sum()) if count else np.zeros(lanes.height, int)
    last = lanes[np.repeat(np.arange(lanes.height), by_lane)]
    progress = rng.uniform(-0.3, 1, count)
    station = np.where(rng.random(count) < 0.65, last["destination"], last["origin"])
    days_left = np.clip(progress * last["days"].to_numpy(), 0, settings.horizon - 1).astype("timedelta64[D]")
    return pl.DataFrame(
        {"station": country.stations["station"].gather(station), "date": np.datetime64(START) + days_left}
    )


def _counted(wagons: pl.DataFrame) -> pl.DataFrame:
    return wagons.group_by(wagons.columns).len("wagons").sort(wagons.columns)


def _numbered(wagons: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Eight digits, the last a Luhn check digit."""
    stems = 5_000_000 + rng.choice(2_000_000, wagons.height, replace=False)
    weighted = stems[:, None] // 10 ** np.arange(7) % 10 * np.array([2, 1, 2, 1, 2, 1, 2])
    numbers = stems * 10 + -(weighted // 10 + weighted % 10).sum(axis=1) % 10
    return wagons.with_columns(wagons=1, wagon_number=pl.Series(numbers).cast(pl.String)).sort("wagon_number")
