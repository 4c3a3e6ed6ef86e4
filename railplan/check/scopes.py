"""Which runs a table of bans or quotas speaks of, found without a loop over its rows.

Rules that name the same places, and are narrowed alike, share a scope. Scopes that leave the same columns blank share
a shape. A run falls in at most one scope of each shape, so one look-up for each shape finds them all.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[Any]

_ENDS = ("i", "i_railway", "j", "j_railway")


class Scopes:
    """`rules` has origin, destination, the days `first` to `last`, and the `narrowing` columns. Blank means any."""

    def __init__(self, rules: pl.DataFrame, stations: pl.DataFrame, horizon: int, narrowing: Sequence[str] = ()):
        self._horizon, self._railways = horizon, stations["railway"].rank("dense").cast(pl.Int64)
        places = self._places(stations)
        for end, index in (("origin", "i"), ("destination", "j")):
            named = _members(rules[end], places).rename({"station": index, "railway": f"{index}_railway"})
            rules = rules.join(named, end, nulls_equal=True, maintain_order="left")
        keys = [*_ENDS, *narrowing]
        scopes = rules.select(keys).unique(maintain_order=True).with_row_index("scope", 1)
        self._count = scopes.height + 1  # scope 0 is that of runs which no rule speaks of
        self._shapes = [_filled(shape) for _, shape in scopes.group_by(pl.col(keys).is_null().name.suffix("_blank"))]
        self._shapes.sort(key=lambda shape: shape["scope"][0])
        days = pl.int_ranges(pl.col("first").clip(0), pl.col("last").clip(upper_bound=horizon - 1) + 1)
        rules = rules.join(scopes, keys, nulls_equal=True, maintain_order="left").with_columns(day=days)
        self.in_force = rules.filter(pl.col("day").list.len() > 0).drop(keys).explode("day")  # a row a rule and day

    def of(self, runs: pl.DataFrame) -> Array:
        """(shapes, runs): the scopes of each run. `runs` has i, j and the narrowing columns."""
        found = np.zeros((len(self._shapes), runs.height), np.intp)
        places = {end: runs[end].to_numpy() for end in "ij"}
        for end in "ij":
            if any(f"{end}_railway" in shape for shape in self._shapes):
                places[f"{end}_railway"] = self._railways.fill_null(0).to_numpy()[places[end]]
        for scopes, shape in zip(found, self._shapes, strict=True):
            keys = shape.columns[1:]
            if not keys:
                scopes[:] = shape["scope"].item()
            elif places.keys() >= set(keys):  # an array is much quicker than a join
                table = np.zeros([len(self._railways) + 1] * len(keys), np.int32)
                table[tuple(shape[key].to_numpy() for key in keys)] = shape["scope"]
                scopes[:] = table[tuple(places[key] for key in keys)]
            else:
                named = runs.with_columns(**places).select(keys)
                scopes[:] = named.join(shape, keys, "left", maintain_order="left")["scope"].fill_null(0)
        return found

    def by_day(self, value: pl.Expr, without_rule: float) -> Array:
        """(H, scopes): `value` sums up the rules of a scope that are in force on a day."""
        table = np.full((self._horizon, self._count), without_rule)
        day, scope, found = self.in_force.group_by("day", "scope").agg(value)
        table[day.to_numpy(), scope.to_numpy()] = found.to_numpy()
        return table

    def _places(self, stations: pl.DataFrame) -> pl.DataFrame:
        """What each name stands for. A station that is named like its own railway is covered by the railway."""
        numbered = stations.with_columns(number=self._railways)
        single = numbered.filter(pl.col("station").ne_missing(pl.col("railway")))
        single = single.select(name="station", station="i", lies_on="number")
        railways = numbered.select(name="railway", railway="number").drop_nulls().unique(maintain_order=True)
        anywhere = pl.DataFrame({"name": pl.Series([None], dtype=pl.String)})
        return pl.concat([single, railways, anywhere], how="diagonal")


def _members(cells: pl.Series, places: pl.DataFrame) -> pl.DataFrame:
    """A row for each place of a list such as a|b. A station listed beside its railway is dropped, to count once."""
    listed = cells.unique(maintain_order=True).to_frame().with_columns(name=pl.first().str.split("|")).explode("name")
    members = listed.unique(maintain_order=True).join(places, "name", nulls_equal=True, maintain_order="left")
    whole_railways = members.select(cells.name, lies_on="railway")
    return members.join(whole_railways, [cells.name, "lies_on"], "anti", maintain_order="left").drop("name", "lies_on")


def _filled(shape: pl.DataFrame) -> pl.DataFrame:
    return shape.select(column for column in shape.columns if not shape[column].has_nulls())
