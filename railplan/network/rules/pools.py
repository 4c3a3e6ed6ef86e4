"""Pools. A wagon of a pool that has rows in `pools` loads only the requests that fit one of those rows.

    x[request, layer] exists only where a row of the layer's pools has the request's client, origin and id, or blanks

Pools with the same rows may load the same requests, today's and any that are yet to come, so they share a layer. It is
named in `pools`, as a|b. All the wagons that may load anything share the layer whose `pools` is null.
"""

import polars as pl

from railplan.model.case import Case

_NAMED = ["client", "origin", "request_id"]


def pool_names(case: Case) -> pl.DataFrame:
    """Each `pool` that is kept from some requests, with the `pools` of its layer."""
    rows = case.pools.select("pool", *_NAMED).unique().sort("pool", *_NAMED)
    rights = rows.group_by("pool", maintain_order=True).agg(
        rights=pl.struct(_NAMED).struct.json_encode().str.join(),
        is_free=pl.all_horizontal(pl.col(_NAMED).is_null()).any(),
    )
    return rights.filter(~pl.col("is_free")).select("pool", pools=pl.col("pool").str.join("|").over("rights"))


def with_pools(case: Case) -> pl.DataFrame:
    """The fleet, with the `pools` of each row's layer."""
    return case.fleet.join(pool_names(case), "pool", "left", maintain_order="left")


def open_to_pools(requests: pl.DataFrame, case: Case) -> pl.DataFrame:
    """The pairs of a `demand` and the `pools` that may load it. The requests' `origin` is a station's code."""
    rights = case.pools.join(pool_names(case), "pool").select("pools", *_NAMED).unique()
    pairs = [requests.select("demand", pools=pl.lit(None, pl.String))]
    for alike in rights.with_columns(filled=pl.concat_str(pl.col(_NAMED).is_null())).partition_by("filled"):
        on = [name for name in _NAMED if alike[name][0] is not None]
        pairs.append(requests.select("demand", *on).join(alike.select("pools", *on), on).select("demand", "pools"))
    return pl.concat(pairs).unique()
