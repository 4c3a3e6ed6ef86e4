"""The checks that take several tables: what they name of each other, the size of the case, and absurd input.

The first are queries in `sql/checks/` that give the rows at fault. Input that is well formed and absurd gets grave
warnings, on which a scheduled run fails.
"""

from collections.abc import Iterator, Mapping
from datetime import timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.place_lists import places_in
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.frames_in_sql import Query, frames_in_sql
from railplan.model.tables.inputs import SHAPES
from railplan.reading.table import Table
from railplan.reading.words import quoted

_LANE = ("origin", "destination")

_MOST_LEFT_OUT = 0.1
_LONGEST_RUN = timedelta(30)  # a wagon that comes free so soon after the plan ends is simply on a long run
_DATE, _WAGONS = pl.col("date"), pl.col("wagons")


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


def _no_route(ask: Query, requests: Table, routes: Table) -> None:
    rows = ask("checks/no_route", requests=requests.frame.select("row", *_LANE), routes=routes.frame.select(_LANE))
    requests.warnings += requests.problems(
        rows, None, lambda row: say("across.no_route", origin=row["origin"], destination=row["destination"])
    )


def _unused_delays(ask: Query, delays: Table, routes: Table) -> None:
    lengths = routes.frame.select("loaded_days", "empty_days")
    rows = ask("checks/unused_delays", delays=delays.frame.select("row", "kind", "days"), routes=lengths)
    delays.warnings += delays.problems(rows, "days", lambda row: say(f"across.unused_{row['kind']}_delays"))


def _unknown_request(ask: Query, table: Table, requests: Table) -> None:
    _warn_of_unknown(ask, table, requests.frame, requests.file)


def _warn_of_unknown(ask: Query, table: Table, requests: pl.DataFrame, file: str) -> None:
    """Only a warning: a request may have been withdrawn since its wagons were loaded, or its ban was written."""
    naming, known = table.frame.select("row", "request_id"), requests.select("request_id")
    table.warnings += table.problems(
        ask("checks/unknown_request", naming=naming, requests=known),
        "request_id",
        lambda row: say("across.no_request", request=quoted(row["request_id"]), file=file),
    )


def _idle_bans(ask: Query, tables: Mapping[str, Table]) -> None:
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


def stations_named(tables: Mapping[str, pl.DataFrame]) -> set[str]:
    """With the railways that rules name."""
    return {
        place
        for name, rows in tables.items()
        for column in SHAPES[name][0].columns
        if column.names and column.name in rows.columns
        for text in rows[column.name].unique().drop_nulls()
        for place in (places_in(text) if column.names == "place" else [text])
    }


def keep_used_stations(tables: dict[str, Table]) -> None:
    """A railway that a rule names keeps one station, so that the stored case still knows it."""
    stations = tables["stations"]
    if (listed := stations.frame.height) <= limits.STATIONS:
        return
    named = stations_named({name: table.frame for name, table in tables.items()})
    railway = pl.col("railway")
    is_used = pl.col("station").is_in(list(named)) | (railway.is_in(list(named)) & railway.is_first_distinct())
    stations.frame = stations.frame.filter(is_used)
    stations.source.notes.append(say("stations.kept", kept=stations.frame.height, listed=listed))


def too_large(case: Case) -> list[Problem]:
    days, stations = case.settings.horizon, case.stations.height
    types = max(1, case.fleet["wagon_type"].n_unique())
    requests = max(case.requests.height, 0 if case.forecast is None else case.forecast.height)
    by_day = {"types": types, "days": days}
    sizes = [
        (say("reading.size_stations"), stations, limits.STATIONS),
        (say("reading.size_station_days", **by_day, count=stations), types * days * stations, limits.STATION_DAYS),
        (say("reading.size_request_days", **by_day, count=requests), types * days * requests, limits.REQUEST_DAYS),
        (say("reading.size_wagons"), int(case.fleet["wagons"].sum()), limits.FLEET_WAGONS),
    ]
    return [
        Problem(say("reading.too_large", what=what, size=size, limit=limit))
        for what, size, limit in sizes
        if size > limit
    ]


def absurdities(case: Case, tables: dict[str, Table], max_age_days: int) -> Iterator[Problem]:
    requests = tables["requests"]
    if not case.requests["wagons"].sum():
        yield Problem(say("absurd.no_requests"), requests.file, grave=True)
    elif not case.requests.select((_WAGONS * pl.col("rate")).sum() + pl.col("shortfall_penalty").sum()).item():
        yield Problem(say("absurd.no_rates"), requests.file, grave=True)
    yield from fleet_absurdities(case, tables["fleet"], max_age_days)


def fleet_absurdities(case: Case, fleet: Table, max_age_days: int) -> Iterator[Problem]:
    yield from _lost_wagons(case, fleet)
    if case.seen is not None and (age := (case.settings.start - case.seen).days) > max_age_days:
        cause = say("absurd.stale_export", seen=case.seen, age=age, start=case.settings.start)
        yield Problem(cause, fleet.file, grave=True)


def _lost_wagons(case: Case, fleet: Table) -> Iterator[Problem]:
    left_out = 0 if case.locations is None else case.locations["left_out"].count()
    last = case.settings.start + timedelta(case.settings.horizon - 1)
    has_route = pl.col("station").is_in(case.routes["origin"].unique().to_list())

    def wagons(which: pl.Expr) -> int:
        return int(case.fleet.filter(which)["wagons"].sum())

    stranded = fleet.frame.filter(~has_route, last >= _DATE, _WAGONS > 0)
    yield from fleet.problems(stranded, None, lambda row: say("absurd.stranded", station=row["station"]))
    total = left_out + wagons(pl.lit(True))
    lost = left_out + wagons(~has_route | (last + _LONGEST_RUN < _DATE))
    if not wagons(has_route & (last >= _DATE)):
        yield Problem(say("absurd.no_wagons"), fleet.file, grave=True)
    elif lost >= _MOST_LEFT_OUT * total:
        yield Problem(say("absurd.left_out", count=lost, total=total, share=lost / total), fleet.file, grave=True)
