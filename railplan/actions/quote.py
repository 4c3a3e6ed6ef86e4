"""Answers a sales manager's enquiry from a saved plan: finds the stations and type meant, and words the quote."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.case.problems import InputError, Problem
from railplan.explain.quote import TABLES_USED, Enquiry, NoQuote, Quote, quote
from railplan.explain.wording import differ, price_caveat, station_label
from railplan.plan.model import Plan, first_day
from railplan.plan.numbers import money
from railplan.reading.tables.directory import Directory
from railplan.reading.words import fold, quoted
from railplan.store.files import damaged
from railplan.store.plan_folder import read_plan
from railplan.store.run_file import RUN, read_run

_NO_QUOTE = {
    "no_route": "the case has no route between them",
    "banned": "loading is banned",
    "station_limit": "the origin station's daily loading limit is 0",
    "no_wagon": "no wagon can get there on a day when loading is allowed",
}


def quote_text(folder: Path, origin: str, destination: str, on: date | None, wagon_type: str | None) -> str:
    plan = read_plan(folder, only=TABLES_USED)
    enquiry = _enquiry(plan, origin, destination, on, wagon_type)
    routes = _routes_among(folder, [enquiry.origin, enquiry.destination])
    if read_plan(folder, only=()).summary != plan.summary:  # replaced meanwhile: the routes may be the new plan's
        return quote_text(folder, origin, destination, on, wagon_type)
    plan = replace(plan, case=replace(plan.case, routes=routes))
    start, end = (station_label(plan.case.stations, code) for code in (enquiry.origin, enquiry.destination))
    dates = f"on {on}" if on else f"from {enquiry.first_date} to {enquiry.last_date}"
    title = f"{start} to {end}, loading {dates}" + (f", {enquiry.wagon_type}" if enquiry.wagon_type else "")
    if isinstance(found := quote(plan, enquiry), NoQuote):
        return f"{title}\nNo rate is worth accepting: {_NO_QUOTE[found.reason]}."
    return "\n".join([title, *_priced(found), "", price_caveat(plan.summary)])


def _priced(found: Quote) -> Iterator[str]:
    yield f"Lowest rate worth accepting: {money(found.rate)} a wagon."
    if differ(found.rate, found.single_load_rate):
        yield f"That needs one wagon to come back for more loads. For a single load: {money(found.single_load_rate)}."
    if found.rate < 0:
        yield "It is below 0 because the load takes a wagon to where it is worth more."
    yield ""
    yield f"A load on {found.date}" + (f", in a wagon of type {found.wagon_type}:" if found.wagon_type else ":")
    yield f"  having a wagon there gives up {money(found.fetch_cost)}"
    if found.slot_price:
        yield f"  the station's loading slot is worth {money(found.slot_price)}"
    yield f"  after unloading, the wagon is worth {money(found.worth_after)}"


def _enquiry(plan: Plan, origin: str, destination: str, on: date | None, wagon_type: str | None) -> Enquiry:
    problems: list[Problem] = []
    settings, stations = plan.case.settings, Directory(plan.case.stations)
    ends = [_station(stations, typed, flag, problems) for flag, typed in (("--from", origin), ("--to", destination))]
    month_end, plan_end = (settings.start + timedelta(days - 1) for days in (settings.days, settings.horizon))
    first = first_day(plan)
    if on and not first <= on <= plan_end:
        problems.append(Problem(f"{on} is outside the plan, which runs from {first} to {plan_end}.", "--date"))
    known_type = None if wagon_type is None else _wagon_type(plan, wagon_type, problems)
    if problems:
        raise InputError(problems)
    return Enquiry(ends[0], ends[1], on or first, on or month_end, known_type)


def _wagon_type(plan: Plan, typed: str, problems: list[Problem]) -> str:
    types = plan.values["wagon_type"].unique().drop_nulls().sort().to_list()
    found = [typed] if typed in types else [name for name in types if fold(name) == fold(typed)]
    if len(found) == 1:
        return found[0]
    has = f"It has {', '.join(map(quoted, types))}." if types else "Its wagons have no types: leave --type out."
    problems.append(Problem(f"the fleet has no wagons of type {quoted(typed)}. {has}", "--type"))
    return typed


def _station(directory: Directory, typed: str, flag: str, problems: list[Problem]) -> str:
    found = directory.candidates(typed.strip())
    if len(found) != 1:
        problems.append(Problem(directory.cause(typed.strip()), flag))
    return min(found, default=typed)


def _routes_among(folder: Path, stations: list[str]) -> pl.DataFrame:
    """The few that a quote needs, without loading the millions of others."""
    path = read_run(folder).input_files()["routes"] if (folder / RUN).exists() else folder / "case" / "routes.parquet"
    try:
        routes = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        return routes.filter(pl.col("origin").is_in(stations), pl.col("destination").is_in(stations)).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged(path, "it cannot be read as the routes table") from None
