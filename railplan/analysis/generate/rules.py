"""An operator's rules for a generated case: windows, daily limits, minimums, wagon types and bans."""

from datetime import date

import numpy as np
import polars as pl

from railplan.analysis.generate.geography import Indices
from railplan.model.case import Settings

WAGON_TYPES: dict[str, list] = {"wagon_type": ["open", "open-heavy", "covered"], "tariff_factor": [1.0, 1.1, 1.25]}
FLEET_SHARES = (0.55, 0.25, 0.2)
ALLOWED_TYPES = (None, None, None, "open", "open|open-heavy", "open|open-heavy", "covered")
BAN_KINDS = ("loaded", "empty", "all")


def add_rules(tables: dict[str, pl.DataFrame], settings: Settings, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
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


def _with_effect(bans: pl.DataFrame, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The reader would warn of a ban that fits no run."""
    railways = dict(tables["stations"].select("station", "railway").iter_rows())

    def fits(kind: str, railway: str | None, station: str) -> bool:
        origins = tables["requests" if kind == "loaded" else "routes"].filter(destination=station)["origin"]
        return any(railway in (None, railways[origin]) for origin in origins)

    return bans.filter([fits(*ban) for ban in bans.select("kind", "origin", "destination").iter_rows()])
