"""Dated bans on stations and railways.

    x[origin i, destination j, day t] = 0   where a ban of its kind has i and j in its places and first ≤ t ≤ last

Bans are not copied into the look-ahead.
"""

import numpy as np
import polars as pl

from railplan.case.model import Case
from railplan.network.model import Bans, Flags, Ints
from railplan.network.rules.windows import day_number


def bans_of(kind: str, case: Case, stations: pl.DataFrame) -> Bans:
    """The bans on `loaded` or `empty` runs. `stations` is in the order of the station indices."""
    bans = case.bans.filter(pl.col("kind").is_in([kind, "all"]))
    first, last = bans.select(day_number("first_date", case.settings), day_number("last_date", case.settings))
    return Bans(
        first.to_numpy(), last.to_numpy(), _places(bans["origin"], stations), _places(bans["destination"], stations)
    )


def closed_days(bans: Bans, origin: Ints, destination: Ints, horizon: int) -> tuple[Ints, Flags]:
    """For L pairs of stations: `pattern` (L,) and `closed` (P, H). Pair l is banned on day t if closed[pattern[l], t].

    Stations that the same bans name are alike, so there are few patterns however many pairs there are.
    """
    if not len(bans.first):
        return np.zeros(len(origin), np.int32), np.zeros((1, horizon), bool)
    leaving, origin_class = np.unique(bans.origins.T, axis=0, return_inverse=True)
    arriving, destination_class = np.unique(bans.destinations.T, axis=0, return_inverse=True)
    pairs, pattern = np.unique(
        origin_class[origin] * len(arriving) + destination_class[destination], return_inverse=True
    )
    applies = leaving[pairs // len(arriving)] & arriving[pairs % len(arriving)]
    days = np.arange(horizon)
    in_force = (bans.first[:, None] <= days) & (days <= bans.last[:, None])
    return pattern.astype(np.int32), applies.astype(np.float32) @ in_force.astype(np.float32) > 0


def without_banned(runs: pl.DataFrame, bans: Bans, horizon: int) -> pl.DataFrame:
    """The rows whose `origin`, `destination` and `day` no ban forbids."""
    pattern, closed = closed_days(bans, runs["origin"].to_numpy(), runs["destination"].to_numpy(), horizon)
    return runs.filter(pl.Series(~closed[pattern, runs["day"].to_numpy()]))


def _places(names: pl.Series, stations: pl.DataFrame) -> Flags:
    """(B, N): whether each name, a station, a railway or a blank, covers each station."""
    covers = {
        name: ((stations["station"] == name) | stations["railway"].eq_missing(name)).to_numpy()
        for name in names.drop_nulls().unique()
    }
    anywhere = np.ones(stations.height, bool)
    return np.array([covers.get(name, anywhere) for name in names], bool).reshape(len(names), stations.height)
