"""Puts the fault of a cell into words. Whole columns carry only a fault's name, an entry of `phrases/cells.toml`."""

from railplan.reading.words import quoted
from railplan.tables import limits
from railplan.tables.model import Column
from railplan.text.catalogue import Message, say


def cell_fault(fault: str, cell: object, column: Column) -> Message:
    longest = limits.LIST_CHARACTERS if column.lists else limits.CELL_CHARACTERS
    limit = {"too_long": longest, "below_least": column.low, "above_limit": column.high}.get(fault)
    values = {} if limit is None else {"limit": int(limit) if limit == int(limit) else limit}
    return say(f"cells.{fault}", cell=quoted(cell), **values)
