"""Wagon types. Each type flows through its own copy of the network.

x[request, type k] exists only where the request allows k
an empty run of type k costs   empty_tariff × tariff_factor[k]
"""

import polars as pl

from railplan.case.model import Case


def fleet_types(case: Case) -> pl.DataFrame:
    """`type` (the index), `wagon_type` and `tariff_factor` of the types in the fleet. There is always one."""
    names = (
        case.fleet["wagon_type"].unique().sort() if case.fleet.height else pl.Series("wagon_type", [None], pl.String)
    )
    return (
        names.to_frame()
        .join(case.wagon_types, "wagon_type", "left", maintain_order="left")
        .with_columns(pl.col("tariff_factor").fill_null(1.0), type=pl.int_range(pl.len()))
    )


def allowed_types(demands: pl.DataFrame, types: pl.DataFrame) -> pl.DataFrame:
    """The pairs of `demand` and `type` that may load."""
    named = pl.col("wagon_types").str.split("|").list.contains(pl.col("wagon_type"))
    pairs = demands.select("demand", "wagon_types").join(types, how="cross")
    return pairs.filter(pl.col("wagon_types").is_null() | named).select("demand", "type")
