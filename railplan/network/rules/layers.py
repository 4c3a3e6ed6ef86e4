"""Wagon types and conditions. Each pair of them is a layer for each set of pools, with its own copy of the network.

    x[request, layer] exists only where the request allows the type, and the wagon is clean, or is dirty and the
    request does not need a clean one

A load that leaves the wagon dirty ends in the dirty layer of its type. An empty run stays in its layer, and its tariff
is multiplied by the type's `tariff_factor`.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.model import KIND
from railplan.network.rules.pools import pool_names, with_pools

FAMILY = ["wagon_type", "pools"]  # a wagon keeps these, whatever its condition
LAYER = [*FAMILY, "condition"]
TYPE_FITS = pl.col("wagon_types").is_null() | pl.col("wagon_types").str.split("|").list.contains(pl.col("wagon_type"))


def fleet_layers(case: Case, enquiries: pl.DataFrame | None = None) -> pl.DataFrame:
    """`layer`, `wagon_type`, `pools`, `condition` and `tariff_factor`, wherever a wagon can be. There is always one.

    `members` lists the layer's pools.
    """
    held = with_pools(case).select(*FAMILY, pl.col("condition").fill_null("clean")).unique()
    families = held.select(FAMILY).unique() if held.height else held.select(FAMILY).clear(1)
    soils = leaves_any_dirty(case) or (enquiries is not None and enquiries["leaves_dirty"].any())
    made = [families.with_columns(condition=pl.lit(condition)) for condition in ["clean", "dirty"][: 1 + soils]]
    return (
        pl.concat([held, *made])
        .unique()
        .join(case.wagon_types.select("wagon_type", "tariff_factor"), "wagon_type", "left")
        .join(pool_names(case).group_by("pools").agg(members="pool"), "pools", "left")
        .sort(LAYER)
        .select(pl.int_range(pl.len()).alias("layer"), *LAYER, "members", pl.col("tariff_factor").fill_null(1.0))
    )


def leaves_any_dirty(case: Case) -> bool:
    return any(table["leaves_dirty"].any() for table in (case.requests, case.forecast) if table is not None)


def with_layer(rows: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    """Adds `layer` to rows that have a `wagon_type`, a `condition` and perhaps a `pool` or `pools`.

    Rows that fit no layer are dropped. An older plan's pools may have been regrouped, and go with the first of them.
    """
    names = dict(layers.select("members", "pools").explode("members").drop_nulls().iter_rows())
    names |= {pools: pools for pools in names.values()}
    given = pl.coalesce(*(name for name in ("pool", "pools") if name in rows.columns), pl.lit(None, pl.String))
    known = (name.replace_strict(names, default=None, return_dtype=pl.String) for name in (given, _first(given)))
    rows = rows.with_columns(pl.col("condition").fill_null("clean"), pools=pl.coalesce(known))
    return rows.join(layers.select("layer", *LAYER), LAYER, nulls_equal=True, maintain_order="left")


def _first(names: pl.Expr) -> pl.Expr:
    return names.str.split("|").list.first()


def family_of(layers: pl.DataFrame, layer: int) -> tuple[int, ...]:
    """The layers that a wagon of this one can come to be in."""
    return tuple(layers.join(layers[layer], FAMILY, "semi", nulls_equal=True)["layer"].sort())


def with_next_layer(rows: pl.DataFrame, layers: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """Adds `to_layer`: that of each row's `wagon_type` and `pools` in the given condition."""
    after = layers.select(*FAMILY, after="condition", to_layer="layer")
    return rows.with_columns(after=condition).join(after, [*FAMILY, "after"], nulls_equal=True)


def allowed_layers(requests: pl.DataFrame, layers: pl.DataFrame, open_to: pl.DataFrame) -> pl.DataFrame:
    """The pairs of `demand` and `layer` that may load, with the `to_layer` in which the wagon comes free.

    `open_to` are the requests' `open_to_pools`.
    """
    pairs = (
        requests.select("demand", "wagon_types", "needs_clean", "leaves_dirty")
        .join(open_to, "demand")
        .join(layers.select("layer", *LAYER), "pools", nulls_equal=True)
    )
    fit = (pl.col("condition") == "clean") | ((pl.col("condition") == "dirty") & pl.col("needs_clean").ne_missing(True))
    after = pl.when("leaves_dirty").then(pl.lit("dirty")).otherwise("condition")
    return with_next_layer(pairs.filter(TYPE_FITS, fit), layers, after).select("demand", "layer", "to_layer")


def loaded_arcs(slots: pl.DataFrame, allowed: pl.DataFrame) -> pl.DataFrame:
    """An arc for each slot, which is a demand on a day, and each of its `allowed_layers`."""
    loads = slots.select("demand", "day", "origin", "destination", "days", "limits", margin="rate")
    return loads.join(allowed, "demand").with_columns(kind=pl.lit("loaded", KIND))
