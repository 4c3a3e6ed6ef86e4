"""The routes table: known stations, each pair once."""

import polars as pl

from railplan.reading.table import Table
from railplan.reading.tables.directory import Directory

_ENDS = ("origin", "destination")


def check_routes(table: Table, directory: Directory) -> pl.DataFrame | None:
    """The routes, if they are sound enough to look lanes up in."""
    for end in _ENDS:
        directory.resolve(table, end)
    if all(map(table.has, _ENDS)):
        table.refuse_repeats(*_ENDS)
    return table.frame if directory.usable and not table.errors else None


def routes_between(routes: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """The few of millions of routes that join the lanes' ends."""
    return routes.lazy().join(lanes.lazy().select(_ENDS).unique(), _ENDS, "semi").collect(engine="streaming")


def warn_of_no_route(requests: Table, routes: pl.DataFrame | None) -> None:
    if routes is None:
        return
    lanes = requests.frame.drop_nulls(_ENDS)
    stranded = lanes.join(routes_between(routes.select(_ENDS), lanes), _ENDS, "anti", maintain_order="left")
    requests.warnings += requests.problems(
        stranded,
        None,
        lambda row: f"no route from {row['origin']} to {row['destination']}: the request stays unserved.",
    )
