"""How long runs really take, and when the wagons under way will come free."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.model import Floats, Ints, Network
from railplan.network.rules.layers import with_layer

_RANDOM_KINDS = ("loaded", "empty")  # standing and services take the days that they are given


class RunTimeLaws(NamedTuple):
    """A law is a kind of run and its planned days. A run of law l takes k days with the chance share[l, k].

    Only first[l] ≤ k < stop[l] can happen within the horizon. A wagon that comes later is worth nothing.
    """

    share: Floats  # (3·D, H), for certain, loaded and empty runs of 0 to D − 1 planned days
    first: Ints  # (3·D,)
    stop: Ints  # (3·D,)

    @property
    def first_empty_law(self) -> int:
        return 2 * len(self.share) // 3

    def laws(self, kind: pl.Series, days: pl.Series) -> Ints:
        block = kind.cast(pl.String).replace_strict(_RANDOM_KINDS, (1, 2), default=0, return_dtype=pl.Int64)
        laws: Ints = block.to_numpy() * (len(self.share) // 3) + days.to_numpy()
        return laws


def run_time_laws(delays: pl.DataFrame, network: Network) -> RunTimeLaws:
    horizon = network.horizon
    lengths = 1 + max(1, int(network.empties.days.max(initial=0)), int(network.arcs["days"].to_numpy().max(initial=0)))
    share = np.tile(np.eye(lengths, horizon), (3, 1))
    rows = _shares(delays).filter(pl.col("days") < lengths)
    unknown = np.zeros(len(share), np.int64)
    laws = RunTimeLaws(share, unknown, unknown).laws(rows["kind"], rows["days"])
    actual, chance = rows["actual_days"].to_numpy(), rows["share"].to_numpy()
    share[laws] = 0.0
    np.add.at(share, (laws[actual < horizon], actual[actual < horizon]), chance[actual < horizon])
    possible = share > 0
    stop = np.where(possible.any(axis=1), horizon - possible[:, ::-1].argmax(axis=1), 0)
    return RunTimeLaws(share, possible.argmax(axis=1), stop)


def likely_supply(case: Case, network: Network, today: date) -> Floats:
    """(K, H, N): the wagons expected to come free. One that is under way is known not to have arrived by `today`."""
    start = pl.lit(case.settings.start)
    under_way = (
        with_layer(case.fleet, network.layers)
        .with_row_index("row")
        .drop_nulls(["run_kind", "run_days", "left_date"])
        .with_columns(
            pl.col("station").cast(pl.Enum(network.stations)).to_physical(),
            day=(pl.col("date") - start).dt.total_days().clip(lower_bound=0),
        )
    )
    laws = _shares(case.delays).rename({"kind": "run_kind", "days": "run_days"})
    arrivals = (
        under_way.join(laws, ["run_kind", "run_days"], "left", maintain_order="left_right")
        .with_columns(pl.col("actual_days").fill_null(pl.col("run_days")), pl.col("share").fill_null(1.0))
        .with_columns(day=(pl.col("left_date") - start).dt.total_days() + pl.col("actual_days"))
        .filter(pl.col("day") > (today - case.settings.start).days)
        .with_columns(wagons=pl.col("wagons") * pl.col("share") / pl.sum("share").over("row"))
    )
    guessed = under_way.join(arrivals, "row", "semi").with_columns(wagons=-pl.col("wagons").cast(pl.Float64))
    supply = network.supply.astype(np.float64)
    for rows in (guessed, arrivals):
        rows = rows.filter(pl.col("day") < network.horizon).sort("layer", "day", "station", "wagons")
        np.add.at(
            supply, tuple(rows[axis].to_numpy() for axis in ("layer", "day", "station")), rows["wagons"].to_numpy()
        )
    return supply


def _shares(delays: pl.DataFrame) -> pl.DataFrame:
    rows = delays.filter(pl.col("share") > 0).sort(pl.all())
    return rows.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))
