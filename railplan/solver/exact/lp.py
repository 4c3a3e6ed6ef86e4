"""Any set of arcs as a sparse LP, built by Polars joins.

maximise    Σ margin·x − Σ penalty·short − Σ overflow·over
each node   Σ x out − Σ x in = supply
each limit  least ≤ Σ x + short − over ≤ most,     0 ≤ short ≤ least
each group  group·open ≤ Σ x ≤ most·open,          open is 0 or 1; only where whole wagons are asked for
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.model import Floats, Ints
from railplan.solver.kernels.grid import Arcs, terms_of
from railplan.solver.limits import Limits
from railplan.solver.model import Instance


@dataclass(frozen=True, eq=False)
class Lp:
    """The first columns are the arcs. The first rows are the `nodes`, and then the limits numbered in `limit_rows`."""

    margin: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    column_starts: Ints
    rows: Ints
    coefficients: Floats
    arcs: int
    nodes: int
    limit_rows: Ints
    offset: float  # the instance's constant, less the penalties for minimums that no arc can serve


def build_lp(instance: Instance, chosen: Arcs, supply: Ints, limits: Limits, with_groups: bool = False) -> Lp:
    terms = terms_of(instance.flat, chosen)
    arcs = pl.DataFrame({"tail": chosen.tail, "head": chosen.head}).with_row_index("column")
    ends = pl.concat([arcs["tail"], arcs["head"]]).unique().sort()
    nodes = ends.filter(ends < instance.horizon * instance.nodes_a_day).to_frame("node").with_row_index("row")
    counted = pl.DataFrame({"column": np.repeat(arcs["column"].to_numpy(), np.diff(terms.first)), "limit": terms.limit})
    touched = _touched(instance, limits, np.unique(terms.limit)).with_row_index("row", nodes.height)
    short = touched.filter(pl.col("least") > 0).with_row_index("column", arcs.height)
    over = touched.filter(pl.col("overflow").is_finite()).with_row_index("column", arcs.height + short.height)
    groups = touched.filter((pl.col("group") > 1) & with_groups).drop("row")
    groups = groups.with_row_index("column", arcs.height + short.height + over.height)
    floors = groups.with_row_index("row", nodes.height + touched.height)
    ceilings = groups.with_row_index("row", nodes.height + touched.height + groups.height)
    blocks: list[tuple[pl.DataFrame, float | pl.Expr]] = [
        (arcs.join(nodes, left_on="tail", right_on="node"), 1.0),
        (arcs.join(nodes, left_on="head", right_on="node"), -1.0),
        *((counted.join(rows.select("limit", "row"), "limit"), 1.0) for rows in (touched, floors, ceilings)),
        (short, 1.0),
        (over, -1.0),
        (floors, -pl.col("group").cast(pl.Float64)),
        (ceilings, -pl.col("at_most")),
    ]
    entries = pl.concat(block.select("column", "row", value=value) for block, value in blocks).sort("column", "row")
    free, none = supply[nodes["node"].to_numpy()].astype(np.float64), np.zeros(groups.height)
    margin = np.concatenate([terms.margin, -short["penalty"], -over["overflow"], none])
    least = touched["least"].to_numpy()
    return Lp(
        margin=margin,
        upper=np.concatenate([np.full(arcs.height, np.inf), short["least"], np.full(over.height, np.inf), none + 1]),
        row_lower=np.concatenate([free, np.where(least > 0, least, -np.inf), none, none - np.inf]),
        row_upper=np.concatenate([free, touched["most"], none + np.inf, none]),
        column_starts=np.searchsorted(entries["column"].to_numpy(), np.arange(len(margin) + 1)),
        rows=entries["row"].to_numpy(),
        coefficients=entries["value"].to_numpy(),
        arcs=arcs.height,
        nodes=nodes.height,
        limit_rows=touched["limit"].to_numpy(),
        offset=instance.constant
        + float((touched["penalty"].to_numpy() * least).sum() - (limits.penalty * limits.least).sum()),
    )


def _touched(instance: Instance, limits: Limits, rows: Ints) -> pl.DataFrame:
    """`at_most` is the most that a limit can count, given its demand's volume."""
    described = instance.network.limits[rows]
    volume = pl.Series(limits.most).gather(described["demand"])
    table = pl.DataFrame({"limit": rows} | {name: column[rows] for name, column in limits._asdict().items()})
    return table.with_columns(group=described["group"], at_most=pl.min_horizontal("most", pl.lit(volume)))
