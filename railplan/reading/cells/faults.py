"""Puts the fault of a cell into words. Whole columns carry only a fault's name, an entry of `phrases/cells.toml`."""

from railplan.model.messages import Message, say
from railplan.model.tables import limits
from railplan.model.tables.model import Column
from railplan.reading.words import quoted


def cell_fault(fault: str, cell: object, column: Column) -> Message:
    longest = limits.LIST_CHARACTERS if column.lists else limits.CELL_CHARACTERS
    limit = {"too_long": longest, "below_least": column.low, "above_limit": column.high}.get(fault)
    values = {} if limit is None else {"limit": int(limit) if limit == int(limit) else limit}
    return say(f"cells.{fault}", cell=quoted(cell), **values)
