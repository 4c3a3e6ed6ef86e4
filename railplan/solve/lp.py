"""Any set of arcs as a sparse LP, built by Polars joins.

maximise    Σ margin·x − Σ penalty·short
each node   Σ x out − Σ x in = supply
each limit  least ≤ Σ x + short ≤ most,     0 ≤ short ≤ least
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
import polars.selectors as cs

from railplan.network.model import NONE, Floats, Ints
from railplan.solve.graph import arc_margins
from railplan.solve.limits import Limits
from railplan.solve.pricing import Pricer


@dataclass(frozen=True, eq=False)
class Lp:
    """Columns are the arcs, then the shortfalls. Rows are the nodes, then the limits numbered in `limit_rows`."""

    margin: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    column_starts: Ints
    rows: Ints
    coefficients: Floats
    arcs: int
    limit_rows: Ints
    offset: float  # penalties for minimums that no arc can serve


def build_lp(pricer: Pricer, chosen: Ints, supply: Ints, limits: Limits) -> Lp:
    """The LP of the arcs `chosen` (3, A)."""
    arcs = pl.DataFrame(dict(zip(("tail", "head", "load"), chosen.astype(np.int64), strict=True)))
    arcs = arcs.with_row_index("column")
    ends = pl.concat([arcs["tail"], arcs["head"]]).unique().sort()
    nodes = ends.filter(ends < pricer.horizon * pricer.nodes_a_day).to_frame("node").with_row_index("row")
    loads = pricer.network.loads.select(cs.ends_with("_limit"), load=pl.int_range(pl.len()))
    counted = arcs.join(loads, "load").unpivot(cs.ends_with("_limit"), index="column", value_name="limit")
    counted = counted.filter(pl.col("limit") != NONE)
    touched = counted.select(pl.col("limit").unique().sort()).with_row_index("row", nodes.height)
    limit_rows = touched["limit"].to_numpy()
    most, least, penalty = (column[limit_rows] for column in limits)
    shortfalls = touched.filter(pl.Series(least > 0)).with_row_index("column", arcs.height)
    blocks = [
        (arcs.join(nodes, left_on="tail", right_on="node"), 1.0),
        (arcs.join(nodes, left_on="head", right_on="node"), -1.0),
        (counted.join(touched, "limit"), 1.0),
        (shortfalls, 1.0),
    ]
    entries = pl.concat(block.select("column", "row", value=value) for block, value in blocks).sort("column", "row")
    free = supply[nodes["node"].to_numpy()].astype(np.float64)
    return Lp(
        margin=np.concatenate([arc_margins(pricer, chosen), -penalty[least > 0]]),
        upper=np.concatenate([np.full(arcs.height, np.inf), least[least > 0]]),
        row_lower=np.concatenate([free, np.where(least > 0, least, -np.inf)]),
        row_upper=np.concatenate([free, most]),
        column_starts=np.searchsorted(entries["column"].to_numpy(), np.arange(arcs.height + shortfalls.height + 1)),
        rows=entries["row"].to_numpy(),
        coefficients=entries["value"].to_numpy(),
        arcs=arcs.height,
        limit_rows=limit_rows,
        offset=float((penalty * least).sum() - (limits.penalty * limits.least).sum()),
    )
