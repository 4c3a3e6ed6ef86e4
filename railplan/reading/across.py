"""The checks that set one table against another. Each is a query in `sql/checks/` that gives the rows at fault."""

from collections.abc import Mapping

import polars as pl

from railplan.model.messages import say
from railplan.model.tables.frames_in_sql import Ask, frames_in_sql
from railplan.reading.table import Table
from railplan.reading.words import quoted

_LANE = ("origin", "destination")


def check_across(tables: Mapping[str, Table]) -> None:
    """Call once stations and ids are resolved. A table with errors is not looked up in, as that would echo them."""
    sound = {name: table for name, table in tables.items() if not table.errors}
    with frames_in_sql() as ask:
        for check, names, other in (
            (_no_route, ("requests", "forecast"), "routes"),
            (_unused_delays, ("delays",), "routes"),
            (_unknown_request, ("actuals", "waybills", "bans"), "requests"),
        ):
            for table in (tables[name] for name in names if name in tables and other in sound):
                check(ask, table, sound[other])
        if sound.keys() >= {"bans", "stations", "routes", "requests"} and sound["bans"].frame.height:
            _idle_bans(ask, sound)


def check_requests_named(table: Table, requests: pl.DataFrame) -> None:
    """For a table that came alone, against the requests of its case."""
    with frames_in_sql() as ask:
        _warn_of_unknown(ask, table, requests, "requests")


def _no_route(ask: Ask, requests: Table, routes: Table) -> None:
    rows = ask("checks/no_route", requests=requests.frame.select("row", *_LANE), routes=routes.frame.select(_LANE))
    requests.warnings += requests.problems(
        rows, None, lambda row: say("across.no_route", origin=row["origin"], destination=row["destination"])
    )


def _unused_delays(ask: Ask, delays: Table, routes: Table) -> None:
    lengths = routes.frame.select("loaded_days", "empty_days")
    rows = ask("checks/unused_delays", delays=delays.frame.select("row", "kind", "days"), routes=lengths)
    delays.warnings += delays.problems(rows, "days", lambda row: say(f"across.unused_{row['kind']}_delays"))


def _unknown_request(ask: Ask, table: Table, requests: Table) -> None:
    _warn_of_unknown(ask, table, requests.frame, requests.file)


def _warn_of_unknown(ask: Ask, table: Table, requests: pl.DataFrame, file: str) -> None:
    """Only a warning: a request may have been withdrawn since its wagons were loaded, or its ban was written."""
    naming, known = table.frame.select("row", "request_id"), requests.select("request_id")
    table.warnings += table.problems(
        ask("checks/unknown_request", naming=naming, requests=known),
        "request_id",
        lambda row: say("across.no_request", request=quoted(row["request_id"]), file=file),
    )


def _idle_bans(ask: Ask, tables: Mapping[str, Table]) -> None:
    """Such a ban may well have its ends the wrong way round. A row that has a warning already needs no second."""
    bans, stations, load = tables["bans"], tables["stations"].frame, (*_LANE, "cargo", "client", "request_id")
    places = pl.concat(stations.select("station", place=name) for name in ("station", "railway", pl.lit("")))
    rows = ask(
        "checks/idle_bans",
        bans=bans.frame.select("row", "kind", *load),
        places=places.drop_nulls(),
        loads=pl.concat(tables[name].frame.select(load) for name in ("requests", "forecast") if name in tables),
        routes=tables["routes"].frame.select(_LANE),
    )
    told = [warning.row for warning in bans.warnings if warning.row]
    bans.warnings += bans.problems(rows.filter(~pl.col("row").is_in(told)), None, say("across.idle_ban"))
