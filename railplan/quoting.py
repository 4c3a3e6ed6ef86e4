"""Answers a sales manager's enquiry from a saved plan: finds the stations and type meant, and words the quote."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.case.problems import InputError, Problem
from railplan.plan.model import Plan
from railplan.plan.numbers import money
from railplan.plan.quote import TABLES_USED, Enquiry, NoQuote, Quote, quote
from railplan.plan.wording import differ, price_caveat, station_label
from railplan.reading.words import did_you_mean, fold, nearest, quoted
from railplan.store.plan_folder import read_plan

_NO_QUOTE = {
    "no_route": "the case has no route between them",
    "banned": "loading is banned",
    "station_limit": "the origin station's daily loading limit is 0",
    "no_wagon": "no wagon can get there on a day when loading is allowed",
}
_MOST_CANDIDATES = 10


def quote_text(folder: Path, origin: str, destination: str, on: date | None, wagon_type: str | None) -> str:
    plan = read_plan(folder, only=TABLES_USED)
    enquiry = _enquiry(plan, origin, destination, on, wagon_type)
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
    settings, stations = plan.case.settings, plan.case.stations
    ends = [_station(stations, typed, flag, problems) for flag, typed in (("--from", origin), ("--to", destination))]
    month_end, plan_end = (settings.start + timedelta(days - 1) for days in (settings.days, settings.horizon))
    if on and not settings.start <= on <= plan_end:
        problems.append(Problem(f"{on} is outside the plan, which runs from {settings.start} to {plan_end}.", "--date"))
    known_type = None if wagon_type is None else _wagon_type(plan, wagon_type, problems)
    if problems:
        raise InputError(problems)
    return Enquiry(ends[0], ends[1], on or settings.start, on or month_end, known_type)


def _wagon_type(plan: Plan, typed: str, problems: list[Problem]) -> str:
    types = plan.values["wagon_type"].unique().drop_nulls().sort().to_list()
    found = [typed] if typed in types else [name for name in types if fold(name) == fold(typed)]
    if len(found) == 1:
        return found[0]
    has = f"It has {', '.join(map(quoted, types))}." if types else "Its wagons have no types: leave --type out."
    problems.append(Problem(f"the fleet has no wagons of type {quoted(typed)}. {has}", "--type"))
    return typed


def _station(stations: pl.DataFrame, typed: str, flag: str, problems: list[Problem]) -> str:
    found = _readings(stations, typed.strip())
    if len(found) == 1:
        return found[0]
    if found:
        labels = ", ".join(station_label(stations, code) for code in found[:_MOST_CANDIDATES])
        problems.append(Problem(f"{quoted(typed)} fits {len(found)} stations: {labels}. Give the code.", flag))
    else:
        codes = {fold(text): code for code, name in stations["station", "name"].rows() for text in (code, name or code)}
        alike = dict.fromkeys(station_label(stations, codes[text]) for text in nearest(fold(typed), codes, limit=3))
        problems.append(Problem(f"no station {quoted(typed)}.{did_you_mean(list(alike))}", flag))
    return typed


def _readings(stations: pl.DataFrame, typed: str) -> list[str]:
    """By code, as `NAME (code)`, by name, or as a code without its leading zeros or its check digit."""
    names = dict(stations.sort("station")["station", "name"].rows())
    bracketed = re.search(r"\(([^()]+)\)$", typed)
    for code in (typed, bracketed and bracketed[1].strip()):
        if code in names:
            return [str(code)]
    folded = fold(typed)
    if folded and (found := [code for code, name in names.items() if folded in (fold(code), fold(name or ""))]):
        return found
    if not typed.isdigit():
        return []
    return [code for code in names if code.lstrip("0") == typed or (len(code) == 6 and code[:5] == typed)]
