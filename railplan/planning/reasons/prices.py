"""A plan's prices: what a wagon is worth and costs to have by layer, day and station, and what each limit is worth."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.plan import Plan, last_day
from railplan.model.tables.outputs import BOTTLENECKS, LIMITS
from railplan.network.rules.layers import FAMILY, LAYER

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_LIMIT = ["kind", "station", "request_id", "quota_id", "volume_id"]
_NOISE = 0.001  # of the typical rate: the search leaves prices this small on limits that hold nothing back


@dataclass(frozen=True, eq=False)
class Prices:
    """A layer is a wagon type and some pools in one condition. A dirtying load leaves it in the layer `soiled`."""

    start: date
    stations: pl.Enum
    layers: pl.DataFrame  # `layer`, LAYER, `soiled`, and `family`: the first layer of its type and pools
    worth: Floats  # (layer, day, station), with one more day of zeros for all that lies past the horizon
    fetch_cost: Floats  # (layer, day, station); inf where no wagon can be
    delays: pl.DataFrame  # of loaded runs: days, actual_days, share

    def fetch(self, rows: pl.DataFrame) -> Floats:
        """The cost of having a wagon of each row's `layer` at its `origin` on its `date`."""
        return self.fetch_cost[self._nodes(rows, "layer", "origin")]

    def after_load(self, rows: pl.DataFrame) -> Floats:
        """The worth, in `layer_after`, of a wagon that leaves loaded on `date` for `destination`, `days` away.

        Under delays it is the mean over the run's real times.
        """
        layer, day, station = self._nodes(rows, "layer_after", "destination")
        days, past_horizon = rows["days"].to_numpy(), self.worth.shape[1] - 1
        worth = self.worth[layer, np.minimum(day + days, past_horizon), station]
        for (planned,), times in self.delays.filter(pl.col("days").is_in(np.unique(days))).group_by("days"):
            runs = np.flatnonzero(days == planned)
            arrivals = np.minimum(day[runs, None] + times["actual_days"].to_numpy(), past_horizon)
            shares = times["share"].to_numpy()
            worth[runs] = (self.worth[layer[runs, None], arrivals, station[runs, None]] * shares).sum(1) / shares.sum()
        return worth

    def _nodes(self, rows: pl.DataFrame, layer: str, station: str) -> tuple[Ints, Ints, Ints]:
        return rows[layer].to_numpy(), day_numbers(rows["date"], self.start), indices(rows[station], self.stations)


def prices_of(plan: Plan, stations: pl.Series | None = None) -> Prices:
    """At these `stations` only, if any are given, which keeps a quote quick."""
    settings, values = plan.case.settings, plan.values
    if stations is not None:
        values = values.filter(pl.col("station").is_in(stations.implode()))
    places = pl.Enum((plan.case.stations["station"] if stations is None else stations).unique().sort())
    values = values.with_columns(pl.col("condition").fill_null("clean"))
    layers = values.select(LAYER).unique().sort(LAYER).with_row_index("layer")
    values = values.join(layers, LAYER, nulls_equal=True)
    nodes = values["layer"].to_numpy(), day_numbers(values["date"], settings.start), indices(values["station"], places)
    worth = np.zeros((layers.height, settings.horizon + 1, len(places.categories)))
    fetch_cost = np.full(worth.shape, np.inf)
    worth[nodes], fetch_cost[nodes] = values["worth"], values["fetch_cost"].fill_null(np.inf)
    dirty = pl.col("layer").filter(pl.col("condition") == "dirty").first().over(FAMILY)
    delays = plan.case.delays.filter(pl.col("share") > 0, kind="loaded").sort("days", "actual_days")
    layers = layers.with_columns(soiled=pl.coalesce(dirty, "layer"), family=pl.min("layer").over(FAMILY))
    return Prices(settings.start, places, layers, worth, fetch_cost, delays)


def day_numbers(dates: pl.Series, start: date) -> Ints:
    return dates.to_physical().to_numpy().astype(np.int64) - (start - date(1970, 1, 1)).days


def indices(codes: pl.Series, stations: pl.Enum) -> Ints:
    return codes.cast(stations).to_physical().to_numpy()


def bottlenecks(plan: Plan) -> pl.DataFrame:
    """A row a limit, best first, with its prices added up over the days of the month."""
    typical_rate = plan.requests.select(pl.col("rate").median().fill_null(0)).item()
    in_month = pl.col("date").is_null() | (pl.col("date") <= last_day(plan))
    priced = LIMITS.conform(plan.limits).filter(in_month, pl.col("shadow_price") > _NOISE * typical_rate)
    limits = priced.group_by(_LIMIT).agg(worth=pl.col("shadow_price").sort().sum(), days=pl.len())
    return BOTTLENECKS.conform(limits.sort(-pl.col("worth"), *_LIMIT))
