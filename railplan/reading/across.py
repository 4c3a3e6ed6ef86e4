"""The checks that set one table against another. Those of optional tables are queries in `sql/checks/`."""

from collections.abc import Mapping

import polars as pl

from railplan.reading.table import Table
from railplan.reading.words import quoted
from railplan.tables.frames_in_sql import frames_in_sql
from railplan.text.catalogue import say

_LANE = ("origin", "destination")


def check_across(tables: Mapping[str, Table]) -> None:
    """Call once stations and ids are resolved. A table with errors is not looked up in, as that would echo them."""
    sound = {name: table for name, table in tables.items() if not table.errors}
    for check, names, other in (
        (_no_route, ("requests", "forecast"), "routes"),
        (_unused_delays, ("delays",), "routes"),
        (_unknown_request, ("actuals", "waybills", "bans"), "requests"),
    ):
        for table in (tables[name] for name in names if name in tables and other in sound):
            check(table, sound[other])


def _ask(name: str, **frames: pl.DataFrame) -> pl.DataFrame:
    with frames_in_sql() as ask:
        return ask(name, **frames)


def _no_route(requests: Table, routes: Table) -> None:
    """Every case needs this one, so it does without DuckDB, which takes a tenth of a small plan's time to load."""
    lanes = requests.frame.select("row", *_LANE).drop_nulls()
    served = routes.frame.lazy().select(_LANE).join(lanes.lazy(), _LANE, "semi").collect(engine="streaming")
    rows = lanes.join(served, _LANE, "anti", maintain_order="left")
    requests.warnings += requests.problems(
        rows, None, lambda row: say("across.no_route", origin=row["origin"], destination=row["destination"])
    )


def _unused_delays(delays: Table, routes: Table) -> None:
    lengths = routes.frame.select("loaded_days", "empty_days")
    rows = _ask("checks/unused_delays", delays=delays.frame.select("row", "kind", "days"), routes=lengths)
    delays.warnings += delays.problems(rows, "days", lambda row: say(f"across.unused_{row['kind']}_delays"))


def _unknown_request(table: Table, requests: Table) -> None:
    """Only a warning: a request may have been withdrawn since its wagons were loaded, or its ban was written."""
    naming, known = table.frame.select("row", "request_id"), requests.frame.select("request_id")
    table.warnings += table.problems(
        _ask("checks/unknown_request", naming=naming, requests=known),
        "request_id",
        lambda row: say("across.no_request", request=quoted(row["request_id"]), file=requests.file),
    )
