"""The routes table: each pair of stations once."""

import polars as pl

from railplan.reading.directory import Directory
from railplan.reading.table import Table

_ENDS = ("origin", "destination")


def clean_routes(table: Table, directory: Directory) -> pl.DataFrame | None:
    """The routes, if they are sound enough to look lanes up in. Tells the directory which stations have any."""
    if all(map(table.has, _ENDS)):
        table.refuse_repeats(*_ENDS)
    directory.learn_routes(table.frame.select(_ENDS))
    return table.frame if directory.usable and not table.errors else None
