"""What frozen empty runs waste, when the load that they were sent for has gone."""

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.tables.outputs import WASTED_RUNS
from railplan.network.arcs import empty_cost, with_arcs
from railplan.network.model import Floats, Network, Proof
from railplan.planning.tables import moves_table

# A loss below both of these shares, of the run's own cost and of the typical rate, is only the prices' roughness.
_OF_COST, _OF_RATE = 0.5, 0.05


def wasted_runs(case: Case, network: Network, proof: Proof, frozen: pl.DataFrame, typical_rate: float) -> pl.DataFrame:
    """`waste` is what the run's wagons would earn more if they were free to do their best, at the proof's prices."""
    runs = with_arcs(network, frozen.filter(kind="empty"))
    layer, day, origin, destination = (runs[name].to_numpy() for name in ("layer", "day", "origin", "destination"))
    cost = empty_cost(network, layer, day, origin, destination, proof.prices)
    loss = proof.worth[layer, day, origin] + cost - _worth_on_arrival(case, network, proof, runs)
    wasteful = loss > np.clip(_OF_COST * cost, 1e-6 * typical_rate, _OF_RATE * typical_rate)
    # The table of moves books each run's margin as its amount.
    wasted = moves_table(case.settings, network, runs.with_columns(margin=loss).filter(wasteful))
    return WASTED_RUNS.conform(wasted.rename({"amount": "waste"})).sort("waste", descending=True, maintain_order=True)


def _worth_on_arrival(case: Case, network: Network, proof: Proof, runs: pl.DataFrame) -> Floats:
    laws = case.delays.filter(kind="empty").drop("kind").sort(pl.all())
    arrivals = runs.with_row_index("run").join(laws, "days", "left", maintain_order="left_right")
    run, layer, day, station, share = arrivals.select(
        "run",
        "layer",
        (pl.col("day") + pl.coalesce("actual_days", "days")).clip(upper_bound=network.horizon),
        "destination",
        (pl.col("share") / pl.sum("share").over("run")).fill_null(1.0),
    )
    worth = proof.worth[layer.to_numpy(), day.to_numpy(), station.to_numpy()]
    return np.bincount(run.to_numpy(), share.to_numpy() * worth, runs.height).astype(np.float64)
