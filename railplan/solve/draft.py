"""The whole model handed to HiGHS as a MIP, with the LP's prices as its proof."""

import highspy
import numpy as np
import polars as pl

from railplan.network.arcs import STANDING, all_arcs
from railplan.network.model import RUNS, Network, Solution
from railplan.solve.lp import build_lp
from railplan.solve.pricing import Pricer


def solve(network: Network) -> Solution:
    pricer = Pricer(network, 1)
    horizon, types, stations = network.horizon, pricer.types, pricer.stations
    arcs = all_arcs(network).with_columns(
        tail=(pl.col("day") * types + pl.col("type")) * stations + pl.col("origin"),
        head=((pl.col("day") + pl.col("days")).clip(upper_bound=horizon) * types + pl.col("type")) * stations
        + pl.col("destination"),
    )
    lp = build_lp(arcs, pricer.supply.ravel(), pricer.limits)
    h = highspy.Highs()
    h.setOptionValue("output_flag", False)
    n = len(lp.margin)
    h.passModel(
        n,
        len(lp.row_lower),
        len(lp.rows),
        1,
        -1,
        lp.offset,
        lp.margin,
        np.zeros(n),
        lp.upper,
        lp.row_lower,
        lp.row_upper,
        lp.column_starts,
        lp.rows,
        lp.coefficients,
        np.zeros(n, np.int32),
    )
    h.setOptionValue("solver", "ipm")
    h.run()
    prices = -pricer.limits.penalty * (pricer.limits.least > 0)
    prices[lp.limit_rows] = np.array(h.getSolution().row_dual)[len(lp.row_lower) - len(lp.limit_rows) :]
    prices = np.maximum(prices, -pricer.limits.penalty * (pricer.limits.least > 0))
    proof = pricer.prove(prices)
    loose = (
        (np.array(h.getSolution().col_dual)[: lp.arcs] < -0.05 * pricer.money)
        & (n > 5000)
        & (arcs["load"] != STANDING).to_numpy()
    )
    h.changeColsBounds(int(loose.sum()), np.flatnonzero(loose), np.zeros(loose.sum()), np.zeros(loose.sum()))
    h.changeColsIntegrality(n, np.arange(n), np.ones(n, np.uint8))
    h.setOptionValue("solver", "choose")
    h.setOptionValue("mip_rel_gap", 1e-4 if n > 5000 else 0.0)
    h.run()
    wagons = np.rint(h.getSolution().col_value[: lp.arcs]).astype(np.int64)
    runs = (
        arcs.with_columns(wagons=wagons).filter(pl.col("wagons") > 0, pl.col("load") != STANDING).select(RUNS.names())
    )
    cost = pricer.by_day(pricer.exact_potentials(proof).cost)[:horizon].transpose(1, 0, 2)
    cost = np.where(cost < 1e90, cost, np.inf)
    return Solution(runs, h.getObjectiveValue(), proof, cost, False)
