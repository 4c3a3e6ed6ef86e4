"""Pools: which wagons are alike in what they may load, and which loads those are."""

from collections import defaultdict

import polars as pl

from railplan.model.case import Case

_NAMED = ("client", "origin", "request_id")
Right = tuple[str | None, ...]


class Pools:
    """Pools with the same rows go by one name, a|b. Wagons that may load anything have none."""

    def __init__(self, case: Case) -> None:
        rights, alike = defaultdict[str, set[Right]](set), defaultdict[frozenset[Right], list[str]](list)
        for pool, *right in case.pools.select("pool", *_NAMED).iter_rows():
            rights[pool].add(tuple(right))
        for pool in sorted(rights):
            if (None,) * len(_NAMED) not in rights[pool]:
                alike[frozenset(rights[pool])].append(pool)
        self._rights = {"|".join(pools): own for own, pools in alike.items()}
        self._names = {pool: "|".join(pools) for pools in alike.values() for pool in pools}

    def name(self) -> pl.Expr:
        """Of rows of the fleet."""
        return pl.col("pool").replace_strict(self._names, default=None, return_dtype=pl.String)

    def may_load(self, loads: pl.DataFrame) -> pl.Series:
        """Whether each row's `pools` may take a load of its client, origin and request_id."""
        asked = loads.select("pools", *_NAMED)
        kinds = asked.unique()
        fits = pl.Series("fits", [self._fits(pools, load) for pools, *load in kinds.iter_rows()], pl.Boolean)
        return asked.join(kinds.with_columns(fits), kinds.columns, nulls_equal=True, maintain_order="left")["fits"]

    def _fits(self, pools: str | None, load: list[str | None]) -> bool:
        if pools is None:
            return True
        client, origin, request = load
        widened = {(c, o, r) for c in (client, None) for o in (origin, None) for r in (request, None)}
        return not widened.isdisjoint(self._rights.get(pools, ()))
