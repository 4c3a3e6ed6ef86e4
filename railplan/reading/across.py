"""The checks that set one table against another. Each is a query in `sql/checks/` that gives the rows at fault."""

from collections.abc import Mapping

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.table import Table
from railplan.reading.words import quoted
from railplan.tables.frames_in_sql import Ask, frames_in_sql
from railplan.text.catalogue import say

_LANE = ("origin", "destination")


def check_across(tables: Mapping[str, Table]) -> None:
    """Call once stations and ids are resolved. A table with errors is not looked up in, as that would echo them."""
    sound = {name: table for name, table in tables.items() if not table.errors}
    with frames_in_sql() as ask:
        for check, names, other in (
            (_no_route, ("requests", "forecast"), "routes"),
            (_unused_delays, ("delays",), "routes"),
            (_unknown_request, ("actuals", "waybills"), "requests"),
            (_unknown_wagon, ("pins",), "fleet"),
        ):
            for table in (tables[name] for name in names if name in tables and other in sound):
                check(ask, table, sound[other])
        if "requests" in sound:
            for table in (tables[name] for name in ("bans", "pins") if name in tables):
                _rule_on_unknown_request(ask, table, [tables[n] for n in ("requests", "forecast") if n in tables])


def _no_route(ask: Ask, requests: Table, routes: Table) -> None:
    rows = ask("checks/no_route", requests=requests.frame.select("row", *_LANE), routes=routes.frame.select(_LANE))
    requests.warnings += requests.problems(
        rows, None, lambda row: say("across.no_route", origin=row["origin"], destination=row["destination"])
    )


def _unused_delays(ask: Ask, delays: Table, routes: Table) -> None:
    lengths = routes.frame.select("loaded_days", "empty_days")
    rows = ask("checks/unused_delays", delays=delays.frame.select("row", "kind", "days"), routes=lengths)
    delays.warnings += delays.problems(rows, "days", lambda row: say(f"across.unused_{row['kind']}_delays"))


def _unknown_wagon(ask: Ask, pins: Table, fleet: Table) -> None:
    numbers = pins.frame.select("row", "wagon_number")
    rows = ask("checks/unknown_wagon", pins=numbers, fleet=fleet.frame.select("wagon_number"))
    pins.warnings += pins.problems(
        rows, "wagon_number", lambda row: say("across.no_wagon", wagon=row["wagon_number"], file=fleet.file)
    )


def _unknown_request(ask: Ask, loadings: Table, requests: Table) -> None:
    """Only a warning: a request may have been withdrawn after its wagons were loaded."""
    loadings.warnings += _naming_no_request(ask, loadings, [requests])


def _rule_on_unknown_request(ask: Ask, rules: Table, lists: list[Table]) -> None:
    """An error: with a slip in the id, the rule would hold for nothing."""
    rules.errors += _naming_no_request(ask, rules, lists)


def _naming_no_request(ask: Ask, table: Table, lists: list[Table]) -> list[Problem]:
    if not table.has("request_id"):
        return []
    known = pl.concat(requests.frame.select("request_id") for requests in lists)
    rows = ask("checks/unknown_request", naming=table.frame.select("row", "request_id"), requests=known)
    return table.problems(
        rows, "request_id", lambda row: say("across.no_request", request=quoted(row["request_id"]), file=lists[0].file)
    )
