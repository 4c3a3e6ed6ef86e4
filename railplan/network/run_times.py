"""A case's `delays` in the indices of its network: how long runs really take, and when wagons really come free."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import station_indices
from railplan.network.model import Floats, Ints, Network, RunTimeLaws
from railplan.network.rules.layers import with_layer
from railplan.network.rules.windows import day_number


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
    under_way, arrivals = _under_way(case, network, today)
    guessed = under_way.join(arrivals, "row", "semi").with_columns(wagons=-pl.col("wagons").cast(pl.Float64))
    supply = network.supply.astype(np.float64)
    for rows in (guessed, arrivals):
        rows = rows.filter(pl.col("day") < network.horizon).sort("layer", "day", "station", "wagons")
        np.add.at(
            supply, tuple(rows[axis].to_numpy() for axis in ("layer", "day", "station")), rows["wagons"].to_numpy()
        )
    return supply


class WorthAhead:
    """What wagons are worth where they come free, on average over the `delays` of a case. `worth` is (K, H + 1, N)."""

    def __init__(self, network: Network, worth: Floats, delays: pl.DataFrame, today: date) -> None:
        self.network, self.worth, self.delays, self.today = network, worth, delays, today

    def after_empty_runs(self, layer: Ints, day: Ints, days: Ints, destination: Ints) -> Floats:
        """For runs that leave on `day`, and are planned to take `days`."""
        times, horizon = run_time_laws(self.delays, self.network), self.network.horizon
        leaving, which = np.unique(day, return_inverse=True)
        shares = times.share[times.first_empty_law :]
        means = np.stack([shares[:, : horizon - first] @ self.worth[:, first:horizon] for first in leaving])
        ahead: Floats = means[which.reshape(day.shape), layer, days, destination]
        return ahead

    def of_wagons(self, case: Case, numbers: pl.Series) -> Floats:
        """For these wagons of the case's fleet, in their order."""
        case = replace(
            case, fleet=case.fleet.filter(pl.col("wagon_number").is_in(numbers.implode())), delays=self.delays
        )
        spread = _under_way(case, self.network, self.today)[1] if self.delays.height else None
        days = _placed(case, self.network).with_columns(share=1.0)
        if spread is not None:
            days = pl.concat([days.join(spread, "row", "anti"), spread.select(days.columns)], how="vertical_relaxed")
        nodes = days.select("layer", pl.col("day").clip(upper_bound=self.network.horizon), "station").to_numpy().T
        means = (
            days.with_columns(worth=self.worth[tuple(nodes)]).group_by("wagon_number").agg(pl.col("worth").dot("share"))
        )
        return numbers.to_frame().join(means, "wagon_number", maintain_order="left")["worth"].to_numpy()


def spare_by_day(change: Floats) -> Floats:
    """(K, H, N): of the wagons that this `change` has brought by each day, those that no later day takes away."""
    spare: Floats = np.maximum(np.minimum.accumulate(change.cumsum(axis=1)[:, ::-1], axis=1)[:, ::-1], 0.0)
    return spare


def supply_variance(case: Case, network: Network, today: date) -> Floats:
    """(P, H + 1): a wagon that has come with the chance F adds F · (1 − F), which each day of arrival moves."""
    layers, horizon, stations = network.supply.shape
    arrivals = _under_way(case, network, today)[1].sort("row", "day")
    come = pl.col("share").cum_sum().over("row")
    rows = arrivals.with_columns(step=pl.col("wagons") * (1 - 2 * come + pl.col("share")))
    rows = rows.filter(pl.col("day") < horizon).sort("layer", "day", "station", "step")
    steps = np.zeros((layers * stations, horizon + 1))
    place = rows["layer"].to_numpy() * stations + rows["station"].to_numpy()
    np.add.at(steps, (place, rows["day"].to_numpy()), rows["step"].to_numpy())
    return np.maximum(steps.cumsum(axis=1), 0.0)


def _placed(case: Case, network: Network) -> pl.DataFrame:
    return (
        with_layer(case.fleet, network.layers)
        .with_row_index("row")
        .with_columns(station_indices(network.stations, "station"), day=day_number("date", case.settings).clip(0))
    )


def _under_way(case: Case, network: Network, today: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fleet's rows that name their run, and for each day on which one may end, its `share` and its `wagons`."""
    under_way = _placed(case, network).drop_nulls(["run_kind", "run_days", "left_date"])
    laws = _shares(case.delays).rename({"kind": "run_kind", "days": "run_days"})
    share = pl.col("share") / pl.sum("share").over("row")
    return under_way, (
        under_way.join(laws, ["run_kind", "run_days"], "left", maintain_order="left_right")
        .with_columns(pl.col("actual_days").fill_null(pl.col("run_days")), pl.col("share").fill_null(1.0))
        .with_columns(day=day_number("left_date", case.settings) + pl.col("actual_days"))
        .filter(pl.col("day") > (today - case.settings.start).days)
        .with_columns(share, wagons=pl.col("wagons") * pl.col("share") / pl.sum("share").over("row"))
    )


def _shares(delays: pl.DataFrame) -> pl.DataFrame:
    rows = delays.filter(pl.col("share") > 0).sort(pl.all())
    return rows.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))
