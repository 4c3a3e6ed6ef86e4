"""Rows of `Network.limits`: how a rule says which arcs count against them, and what they charge."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.model import LIMITS, Flags, Floats, Network

UNLIMITED = 10**9  # more than any fleet: the `most` of a limit that only asks for groups
_DEFAULTS = {"overflow": np.inf, "least": 0, "penalty": 0.0, "group": 1}


class Counting(NamedTuple):
    """The limits of one rule. An arc counts against the row whose columns equal these expressions of the arc."""

    limits: pl.DataFrame
    key: Mapping[str, pl.Expr]


def new_limits(rows: pl.DataFrame, kind: str | None = None) -> pl.DataFrame:
    """As LIMITS. Unless the rows say otherwise, a limit is hard and has no minimum and no group."""
    rows = rows if kind is None else rows.with_columns(kind=pl.lit(kind))
    rows = rows.with_columns(pl.lit(None).alias(name) for name in LIMITS if name not in rows.columns)
    rows = rows.select(pl.col(name).cast(dtype) for name, dtype in LIMITS.items())
    return rows.with_columns(pl.col(name).fill_null(value) for name, value in _DEFAULTS.items())


def with_limits(arcs: pl.DataFrame, rules: list[Counting], limits: pl.DataFrame) -> pl.DataFrame:
    """Adds the column `limits`: each arc's row numbers in `limits`, which holds the rows of all these rules."""
    numbered = limits.with_columns(row=pl.int_range(pl.len(), dtype=pl.Int32))
    found = [pl.Series("none", [], pl.Int32).extend_constant(None, arcs.height)]
    for number, (own, key) in enumerate(rule for rule in rules if rule.limits.height):
        own_rows = numbered.filter(pl.col("kind").is_in(own["kind"].unique().implode())).select(*key, "row")
        matched = arcs.select(**key).join(own_rows, list(key), "left", maintain_order="left")
        found.append(matched["row"].alias(str(number)))
    rows = pl.concat_arr(pl.all()).arr.to_list().list.filter(pl.element().is_not_null())  # quicker than drop_nulls
    return arcs.with_columns(pl.DataFrame(found).select(limits=rows))


def limit_costs(limits: pl.DataFrame, used: Floats) -> Floats:
    """(R,): what each limit charges for this many wagons, in penalties and overflow."""
    most, overflow, least, penalty = (limits[name].to_numpy() for name in ("most", "overflow", "least", "penalty"))
    above = np.where(np.isfinite(overflow), overflow, 0.0) * np.maximum(used - most, 0)
    costs: Floats = above + penalty * np.maximum(least - used, 0)
    return costs


def past_limits(network: Network, today: int) -> Flags:
    """(R,): those that no run from `today` on counts against. A price left on one would only loosen the bound."""
    on_no_list = pl.col("kind").is_in(["standing", "quota"]) & (pl.col("day") >= today).fill_null(True)
    past = ~network.limits.select(on_no_list).to_series().to_numpy()
    past[network.arcs.filter(pl.col("day") >= today)["limits"].explode().drop_nulls().to_numpy()] = False
    return past


def dear_amount(network: Network, worth: Floats) -> float:
    """The penalty that turns a minimum into a must: more than it can cost to turn one wagon to another use.

    `worth` holds what wagons are worth at good prices.
    """
    tariff = network.empties.tariff.max(where=network.empties.days > 0, initial=0) * network.empties.factor.max()
    rate = (network.demands["rate"] + network.demands["shortfall_penalty"].fill_null(0)).to_numpy().max(initial=0)
    standing = network.standing.cost.max(initial=0) * network.horizon
    return 2 * float(np.abs(worth).max(initial=0) + rate + tariff + network.empties.fee + standing) or 1.0
