"""What a column's declaration asks of its cells."""

from math import inf
from typing import Literal

from railplan.model.tables.model import Column

Breach = Literal["type", "empty", "range"]


def bounds(column: Column) -> tuple[float, float]:
    return -inf if column.low is None else column.low, inf if column.high is None else column.high


def has_range(column: Column) -> bool:
    return column.low is not None or column.high is not None


def may_be_empty(column: Column) -> bool:
    return column.blanks or not column.required
