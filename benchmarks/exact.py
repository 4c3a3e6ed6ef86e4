"""The best profit of a small case, from HiGHS on every arc. It shares no code with the solver or the prices."""

from typing import Any

import highspy
import numpy as np
import polars as pl
from scipy.sparse import csc_array

from railplan import Case
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.model import KIND, NONE, Network
from railplan.network.run_times import likely_supply


def best_profit(case: Case, whole: bool, within: float) -> float:
    """In `whole` wagons and to `within` this much money, or else in shares of them. Under delays, what is expected."""
    network = build_network(case)
    arcs, limits = _every_arc(network), network.limits.with_row_index("limit")
    supply = likely_supply(case, network, case.settings.start)
    _, horizon, stations = supply.shape

    def node(layer: str, day: pl.Expr, station: str) -> pl.Expr:
        return (pl.col(layer) * horizon + day) * stations + pl.col(station)

    times = case.delays.with_columns(pl.col("kind").cast(KIND), pl.col("share") / pl.sum("share").over("kind", "days"))
    ends = arcs.join(times, ["kind", "days"], "left").with_columns(
        end=pl.col("day") + pl.coalesce("actual_days", "days")
    )
    short, over = arcs.height + pl.col("limit"), arcs.height + limits.height + pl.col("limit")
    counted = arcs.select("column", "limits").explode("limits").drop_nulls()
    entries = pl.concat(
        [
            arcs.select(row=node("layer", pl.col("day"), "origin"), column="column", value=1.0),
            ends.filter(pl.col("end") < horizon).select(
                row=node("to_layer", pl.col("end"), "destination"), column="column", value=-pl.col("share").fill_null(1)
            ),
            counted.select(row=supply.size + pl.col("limits"), column="column", value=1.0),
            limits.select(row=supply.size + pl.col("limit"), column=short, value=1.0),
            limits.select(row=supply.size + pl.col("limit"), column=over, value=-1.0),
        ],
        how="vertical_relaxed",
    )
    is_soft = limits["overflow"].is_finite().to_numpy()
    margin = np.concatenate([arcs["margin"], -limits["penalty"], -np.where(is_soft, limits["overflow"], 0)])
    upper = np.concatenate([np.full(arcs.height, np.inf), limits["least"], np.where(is_soft, np.inf, 0)])
    matrix = csc_array(
        (entries["value"], (entries["row"], entries["column"])), (supply.size + limits.height, len(margin))
    )
    highs: Any = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1.0,
        "solver": "choose" if whole else "ipm",
    }.items():
        highs.setOptionValue(name, value)
    highs.addRows(matrix.shape[0], np.append(supply, limits["least"]), np.append(supply, limits["most"]), 0, [], [], [])
    highs.addCols(
        len(margin),
        -margin / within,
        np.zeros(len(margin)),
        upper,
        matrix.nnz,
        matrix.indptr[:-1],
        matrix.indices,
        matrix.data,
    )
    highs.changeColsIntegrality(arcs.height, np.arange(arcs.height), np.full(arcs.height, whole, np.uint8))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(-highs.getObjectiveValue() * within)


def _every_arc(network: Network) -> pl.DataFrame:
    layers, horizon, stations = network.supply.shape
    layer, day, origin, destination = np.indices((layers, horizon, stations, stations)).reshape(4, -1)
    runs = pl.DataFrame({"layer": layer, "day": day, "origin": origin, "destination": destination, "demand": NONE})
    kind = pl.when(pl.col("origin") == pl.col("destination")).then(pl.lit("standing")).otherwise(pl.lit("empty"))
    others = with_arcs(network, runs.with_columns(kind=kind.cast(KIND)))
    return pl.concat([network.arcs, others], how="diagonal_relaxed").with_row_index("column")
