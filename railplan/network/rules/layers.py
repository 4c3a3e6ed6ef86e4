"""Wagon types and conditions. Each pair of them is a layer, which flows through its own copy of the network.

    x[request, layer] exists only where the request allows the type, and the wagon is clean, or is dirty and the
    request does not need a clean one

A load that leaves the wagon dirty ends in the dirty layer of its type. An empty run stays in its layer, and its tariff
is multiplied by the type's `tariff_factor`.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.model import KIND

_LAYER = ["wagon_type", "condition"]


def fleet_layers(case: Case, enquiries: pl.DataFrame | None = None) -> pl.DataFrame:
    """`layer`, `wagon_type`, `condition` and `tariff_factor`, wherever a wagon can be. There is always one."""
    held = case.fleet.select("wagon_type", pl.col("condition").fill_null("clean")).unique()
    types = held.select("wagon_type").unique() if held.height else pl.select(wagon_type=pl.lit(None, pl.String))
    soils = any(table["leaves_dirty"].any() for table in (case.requests, case.forecast, enquiries) if table is not None)
    made = [types.with_columns(condition=pl.lit(condition)) for condition in ["clean", "dirty"][: 1 + soils]]
    return (
        pl.concat([held, *made])
        .unique()
        .sort(_LAYER)
        .join(case.wagon_types.select("wagon_type", "tariff_factor"), "wagon_type", "left", maintain_order="left")
        .select(pl.int_range(pl.len()).alias("layer"), *_LAYER, pl.col("tariff_factor").fill_null(1.0))
    )


def with_layer(rows: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    """Adds `layer` to rows that have a `wagon_type` and a `condition`. Rows that fit no layer are dropped."""
    rows = rows.with_columns(pl.col("condition").fill_null("clean"))
    return rows.join(layers.select("layer", *_LAYER), _LAYER, nulls_equal=True, maintain_order="left")


def with_next_layer(rows: pl.DataFrame, layers: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """Adds `to_layer`: that of each row's `wagon_type` in the given condition."""
    after = layers.select("wagon_type", after="condition", to_layer="layer")
    return rows.with_columns(after=condition).join(after, ["wagon_type", "after"], nulls_equal=True)


def allowed_layers(demands: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    """The pairs of `demand` and `layer` that may load, with the `to_layer` in which the wagon comes free."""
    pairs = demands.select("demand", "wagon_types", "needs_clean", "leaves_dirty").join(layers, how="cross")
    named = pl.col("wagon_types").is_null() | pl.col("wagon_types").str.split("|").list.contains(pl.col("wagon_type"))
    fit = (pl.col("condition") == "clean") | ((pl.col("condition") == "dirty") & pl.col("needs_clean").ne_missing(True))
    after = pl.when("leaves_dirty").then(pl.lit("dirty")).otherwise("condition")
    return with_next_layer(pairs.filter(named, fit), layers, after).select("demand", "layer", "to_layer")


def loaded_arcs(slots: pl.DataFrame, demands: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    """An arc for each slot, which is a demand on a day, and each layer that may load it."""
    loads = slots.select("demand", "day", "origin", "destination", "days", "limits", margin="rate")
    return loads.join(allowed_layers(demands, layers), "demand").with_columns(kind=pl.lit("loaded", KIND))
