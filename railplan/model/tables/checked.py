"""Holds a frame to its table's declaration: types, cells that must be filled, and the range of each number.

Pandera is the judge, but loading it takes a quarter of the time of a small plan. So a column goes to it only if a first
look finds something amiss. A property test shows that the look clears nothing that pandera would refuse.
"""

import polars as pl

from railplan.model.tables.spec import Breach, Column, TableSpec


def breaches(frame: pl.DataFrame, spec: TableSpec) -> list[tuple[str, Breach]]:
    """Each of the frame's columns that breaks the table's schema, and how."""
    doubtful = [c for c in spec.columns if c.name in frame.columns and not _is_plainly_sound(frame[c.name], c)]
    if not doubtful:
        return []
    from railplan.model.tables.pandera_schemas import judge

    return judge(frame, doubtful)


def _is_plainly_sound(values: pl.Series, column: Column) -> bool:
    if values.dtype != column.dtype or (values.dtype.is_float() and values.is_nan().any()):
        return False
    is_filled = column.may_be_empty or not values.has_nulls()
    return is_filled and (not column.has_range or values.is_between(*column.bounds).all())
