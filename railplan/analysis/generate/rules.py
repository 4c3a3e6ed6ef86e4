"""The rules of a generated case.

An operator's are windows, daily limits, minimums, wagon types and bans. Field rules are pace and fee, weekdays,
unloading, storage, quotas, washes, repairs and groups.
"""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from railplan.analysis.generate.geography import Indices
from railplan.model.case import Settings

Tables = dict[str, pl.DataFrame]

WAGON_TYPES: dict[str, list] = {"wagon_type": ["open", "open-heavy", "covered"], "tariff_factor": [1.0, 1.1, 1.25]}
FLEET_SHARES = (0.55, 0.25, 0.2)
ALLOWED_TYPES = (None, None, None, "open", "open|open-heavy", "open|open-heavy", "covered")
BAN_KINDS = ("loaded", "empty", "all")

MAX_PACE = 2.0  # no day loads more than twice a request's even share
EMPTY_RUN_FEE = 1200.0  # enough that splitting an empty run in two rarely pays
OVERFLOW_COST_PER_DAY = 2500.0
DIRTY_CARGOES, CLEAN_CARGOES = ("cement", "fertiliser"), ("steel coil", "timber")
CONDITION_SHARES = {"clean": 0.8, "dirty": 0.16, "due": 0.04}
QUOTA_DAYS, RAILWAYS_WITH_QUOTAS = 7, 3
TRAIN, LONGEST_TRAIN = 55, 65
_REPAIR_CYCLE_DAYS = 1000


def add_rules(tables: Tables, settings: Settings, rng: np.random.Generator) -> Tables:
    """The tables with every rule in use. The fleet has one row a wagon."""
    requests, fleet = tables["requests"], tables["fleet"]
    kinds = rng.choice(len(FLEET_SHARES), fleet.height, p=FLEET_SHARES)
    return tables | {
        "requests": _contract_terms(requests, settings, rng),
        "stations": _loading_limits(tables["stations"], requests, settings),
        "fleet": fleet.with_columns(wagon_type=pl.Series(WAGON_TYPES["wagon_type"]).gather(kinds)),
        "wagon_types": pl.DataFrame(WAGON_TYPES),
        "bans": _with_effect(_bans(tables["stations"], settings, rng), tables),
    }


def _dates(start: date, days: Indices) -> pl.Series:
    return pl.Series(np.datetime64(start) + days.astype("timedelta64[D]"))


def _contract_terms(requests: pl.DataFrame, settings: Settings, rng: np.random.Generator) -> pl.DataFrame:
    count, wagons = requests.height, pl.col("wagons")
    windowed, paced, contracted = (pl.Series(rng.random(count) < share) for share in (0.35, 0.4, 0.2))
    first, last = np.sort(rng.integers(settings.days, size=(2, count)), axis=0)
    open_days = pl.Series(np.where(windowed, last - first + 1, settings.days))
    return requests.with_columns(
        first_date=pl.when(windowed).then(_dates(settings.start, first)),
        last_date=pl.when(windowed).then(_dates(settings.start, last)),
        max_per_day=pl.when(paced).then(wagons * 5 // (2 * open_days) + 1),
        min_wagons=pl.when(contracted).then((wagons + 1) // 2),
        shortfall_penalty=pl.when(contracted).then((pl.col("rate") * 0.004).round() * 100),
        wagon_types=pl.Series(ALLOWED_TYPES).gather(rng.integers(len(ALLOWED_TYPES), size=count)),
    )


def _loading_limits(stations: pl.DataFrame, requests: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The busiest third of the loading stations can load twice their average day, and a few wagons more."""
    asked = requests.group_by(station="origin").agg(pl.sum("wagons")).sort("wagons", "station")
    busiest = asked.tail(-(-asked.height // 3))
    limits = busiest.select("station", max_loadings_per_day=2 * pl.col("wagons") // settings.days + 3)
    return stations.join(limits, on="station", how="left", maintain_order="left")


def _bans(stations: pl.DataFrame, settings: Settings, rng: np.random.Generator) -> pl.DataFrame:
    """Of each kind: one on runs to a station, and one on runs from a railway to another station."""
    count = 2 * len(BAN_KINDS)
    places, first = rng.integers(stations.height, size=(2, count)), rng.integers(settings.days, size=count)
    return pl.DataFrame(
        {
            "kind": BAN_KINDS * 2,
            "origin": stations["railway"].gather(places[0]).scatter(range(len(BAN_KINDS)), None),
            "destination": stations["station"].gather(places[1]),
            "first_date": _dates(settings.start, first),
            "last_date": _dates(settings.start, np.minimum(first + rng.integers(1, 8, count), settings.days - 1)),
        }
    )


def _with_effect(bans: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The reader would warn of a ban that fits no run."""
    railways = dict(tables["stations"].select("station", "railway").iter_rows())

    def fits(kind: str, railway: str | None, station: str) -> bool:
        origins = tables["requests" if kind == "loaded" else "routes"].filter(destination=station)["origin"]
        return any(railway in (None, railways[origin]) for origin in origins)

    return bans.filter([fits(*ban) for ban in bans.select("kind", "origin", "destination").iter_rows()])


def field_settings(settings: Settings) -> Settings:
    return replace(
        settings, max_pace=MAX_PACE, empty_run_fee=EMPTY_RUN_FEE, overflow_cost_per_day=OVERFLOW_COST_PER_DAY
    )


def add_field_rules(tables: Tables, settings: Settings, rng: np.random.Generator) -> Tables:
    """The tables with every field rule but groups in use. The fleet has one row a wagon."""
    requests, fleet = tables["requests"], tables["fleet"]
    traffic = _traffic(tables["stations"], requests, settings)
    conditions = rng.choice(list(CONDITION_SHARES), fleet.height, p=list(CONDITION_SHARES.values()))
    return tables | {
        "requests": requests.with_columns(
            weekdays=pl.when(pl.Series(rng.random(requests.height) < 0.25)).then(pl.lit("1|2|3|4|5")),
            needs_clean=pl.col("cargo").is_in(CLEAN_CARGOES),
            leaves_dirty=pl.col("cargo").is_in(DIRTY_CARGOES),
        ),
        "stations": _station_limits(traffic, rng).drop("loads", "unloads"),
        "fleet": fleet.with_columns(condition=pl.Series(conditions, dtype=pl.String)),
        "services": _services(traffic, fleet.height, rng),
        "quotas": _quotas(traffic, settings, rng),
    }


def with_repair_dates(fleet: pl.DataFrame, settings: Settings, rng: np.random.Generator) -> pl.DataFrame:
    """A due wagon's date has come. The others have theirs well after the horizon."""
    later = pl.Series(2 * settings.horizon + 90 + rng.integers(_REPAIR_CYCLE_DAYS, size=fleet.height))
    days = pl.when(pl.col("condition") == "due").then(0).otherwise(later)
    return fleet.with_columns(repair_date=settings.start + pl.duration(days=days))


def add_groups(tables: Tables, rng: np.random.Generator) -> Tables:
    """About half of the larger requests load in groups, the largest in whole trains. Daily limits make room."""
    wagons, least = pl.col("wagons"), pl.col("min_group")
    size = pl.when(wagons >= 3 * TRAIN).then(TRAIN).when(wagons >= 50).then(8).when(wagons >= 16).then(4)
    chosen = pl.Series(rng.random(tables["requests"].height) < 0.55)
    requests = tables["requests"].with_columns(min_group=pl.when(chosen).then(size))
    own = _at_least("max_per_day", least) if "max_per_day" in requests.columns else None
    requests = requests.with_columns(max_per_day=pl.when(least == TRAIN).then(LONGEST_TRAIN).otherwise(own))
    stations = tables["stations"]
    for limit, end in (("max_loadings_per_day", "origin"), ("max_unloadings_per_day", "destination")):
        if limit in stations.columns:
            largest = requests.group_by(station=end).agg(least.max())
            stations = stations.join(largest, "station", "left", maintain_order="left")
            stations = stations.with_columns(_at_least(limit, least)).drop("min_group")
    return tables | {"requests": requests, "stations": stations}


def _at_least(limit: str, need: pl.Expr) -> pl.Expr:
    """A blank limit stays blank."""
    return pl.when(pl.col(limit) < need).then(need).otherwise(limit).alias(limit)


def _traffic(stations: pl.DataFrame, requests: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The stations with the `loads` and `unloads` that all requests would bring them on an average day."""
    for name, end in (("loads", "origin"), ("unloads", "destination")):
        daily = requests.group_by(station=end).agg((pl.sum("wagons") / settings.days).alias(name))
        stations = stations.join(daily, "station", "left", maintain_order="left")
    return stations.with_columns(pl.col("loads", "unloads").fill_null(0))


def _station_limits(traffic: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Every tenth station is a storage yard, with many cheap places. The others hold a few days of their traffic."""
    count, loads, unloads = traffic.height, pl.col("loads"), pl.col("unloads")
    is_yard = pl.Series(rng.permutation(count) % 10 == 0)
    places = pl.when(is_yard).then(pl.Series(rng.integers(5, 25, count) * 10)).otherwise(4 * (loads + unloads) + 8)
    return traffic.with_columns(
        max_unloadings_per_day=pl.when(pl.Series(rng.random(count) < 0.5)).then(1.6 * unloads + 4).cast(pl.Int64),
        max_standing=places.cast(pl.Int64),
        idle_cost_per_day=pl.when(is_yard).then(pl.Series(rng.integers(3, 9, count) * 50.0)),
    )


def _services(traffic: pl.DataFrame, wagons: int, rng: np.random.Generator) -> pl.DataFrame:
    """Washes stand where most is unloaded, and depots anywhere. Their capacity grows with the fleet."""
    count = 1 + traffic.height // 12
    washes = traffic.sort("unloads", "station")["station"].tail(count)
    depots = traffic["station"].gather(rng.choice(traffic.height, count, replace=False))
    kinds = [("wash", washes, (1, 3), (30, 80), 60), ("repair", depots, (4, 8), (100, 250), 400)]
    return pl.concat(
        pl.DataFrame(
            {
                "station": stations,
                "kind": kind,
                "days": rng.integers(*days, count),
                "cost": rng.integers(*hundreds, count) * 100.0,
                "max_per_day": 1 + rng.poisson(wagons / wagons_to_a_place / count, count),
            }
        )
        for kind, stations, days, hundreds, wagons_to_a_place in kinds
    )


def _quotas(traffic: pl.DataFrame, settings: Settings, rng: np.random.Generator) -> pl.DataFrame:
    """Week by week, the railways that load most let in fewer empties than all their requests would need."""
    busiest = traffic.group_by("railway").agg(pl.sum("loads")).sort("loads", "railway").tail(RAILWAYS_WITH_QUOTAS)
    return pl.DataFrame(
        {
            "quota_id": f"{railway}-{week}",
            "destination": railway,
            "first_date": settings.start + timedelta(first),
            "last_date": settings.start + timedelta(min(first + QUOTA_DAYS, settings.days) - 1),
            "wagons": 1 + int(QUOTA_DAYS * loads * rng.uniform(0.45, 0.9)),
        }
        for railway, loads in busiest.iter_rows()
        for week, first in enumerate(range(0, settings.days, QUOTA_DAYS), 1)
    )
