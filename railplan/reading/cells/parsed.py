"""The outcome of reading a column."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True, eq=False)
class Parsed:
    """`values` is null where a cell is empty or bad. `causes` names each bad cell's fault; None if none is bad."""

    values: pl.Series
    causes: pl.Series | None = None


def spread(cells: pl.Series, distinct: pl.Series, values: pl.Series, causes: pl.Series) -> Parsed:
    """From the outcome for each distinct cell to that for the whole column."""

    def mapped(outcomes: pl.Series) -> pl.Series:
        return cells.replace_strict(distinct, outcomes, default=None, return_dtype=outcomes.dtype)

    same = values.dtype == distinct.dtype and values.equals(distinct)
    return Parsed(cells if same else mapped(values), mapped(causes) if causes.count() else None)
