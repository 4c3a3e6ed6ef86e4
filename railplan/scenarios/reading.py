"""Reads the scenarios of a TOML file, and checks them against the case they are to change."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.scenarios.model import BASE, PLACES, SCALABLE, Ban, Scaling, Scenario
from railplan.scenarios.toml_file import line_of, read_toml
from railplan.scenarios.variant import picked

MAX_SCENARIOS = 100
MAX_NAME = 60
MAX_FACTOR = 4  # above it, a number is likelier a percentage or a count of wagons

_BAN_KINDS = ("loaded", "empty", "all")
_BAN_KEYS = ("kind", "origin", "destination", "first_date", "last_date")

Fault = Callable[[str], None]


def read_scenarios(path: Path, case: Case) -> list[Scenario]:
    """The base, then the file's scenarios. Every error is raised at once."""
    content, lines = read_toml(path)
    problems: list[Problem] = []

    def file_fault(cause: str) -> None:
        problems.append(Problem(cause, str(path)))

    def fault(number: int, key: str | None, cause: str) -> None:
        place = f"scenario {number + 1}" + (f", {key}" if key else "")
        problems.append(Problem(f"{place}: {cause}", str(path), line_of(lines, number, key)))

    scenarios = [Scenario(BASE)]
    for number, entry in enumerate(_entries(content, file_fault)):
        scenarios.append(_scenario(entry, case, [earlier.name for earlier in scenarios], partial(fault, number)))
    if problems:
        raise InputError(problems)
    return scenarios


def _entries(content: dict[str, Any], fault: Fault) -> list[dict[str, Any]]:
    for key in sorted(content.keys() - {"scenario"}):
        fault(f"unknown setting {key!r}. Each setting belongs under a [[scenario]] line.")
    entries = content.get("scenario")
    if not (entries and isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        fault("no scenarios. Start each with the line [[scenario]], in double brackets.")
    elif len(entries) > MAX_SCENARIOS:
        fault(f"{len(entries):,} scenarios; the limit is {MAX_SCENARIOS}.")
    else:
        return entries
    return []


def _scenario(
    entry: dict[str, Any], case: Case, taken: list[str], fault: Callable[[str | None, str], None]
) -> Scenario:
    known = ("name", *SCALABLE, "lost_clients", "bans")
    for key in entry:
        if key not in known:
            fault(key, f"unknown setting. {_hint(key, known)}")
    if all(value == [] for key, value in entry.items() if key != "name"):
        fault(None, f"it changes nothing. The unchanged case is planned anyway, as {BASE!r}.")

    def each(key: str, read: Callable[[Any, Case, Fault], Any]) -> tuple[Any, ...]:
        given = entry.get(key, [])
        return tuple(read(one, case, partial(fault, key)) for one in (given if isinstance(given, list) else [given]))

    return Scenario(
        name=_name(entry.get("name"), taken, partial(fault, "name")),
        scalings=tuple(scaling for what in SCALABLE for scaling in each(what, partial(_scaling, what))),
        lost_clients=each("lost_clients", partial(_known_name, "client")),
        bans=each("bans", _ban),
    )


def _name(given: Any, taken: list[str], fault: Fault) -> str:
    name = " ".join(given.split()) if isinstance(given, str) else ""
    if not name:
        fault('give it a name, such as name = "Smaller fleet".')
    elif len(name) > MAX_NAME or not name.isprintable():
        fault(f"a name is plain text of at most {MAX_NAME} characters.")
    elif name.casefold() in map(str.casefold, taken):
        fault(f"{name!r} is the name of {'the unchanged case' if name.casefold() == BASE else 'an earlier scenario'}.")
    return name


def _scaling(what: str, given: Any, case: Case, fault: Fault) -> Scaling:
    table = given if isinstance(given, dict) else {"factor": given}
    _refuse_unknown(table, ("factor", *SCALABLE[what]), fault)
    where = {key: _known_name(key, table[key], case, fault) for key in SCALABLE[what] if key in table}
    scaling = Scaling(what, _factor(what, table.get("factor"), fault), where)
    rows = {"fleet": case.fleet, "rates": _demand(case)}.get(what, case.routes)
    if where and all(where.values()) and rows.filter(picked(case, scaling)).is_empty():
        fault(f"nothing in the case has {' and '.join(f'{key} {name!r}' for key, name in where.items())}.")
    return scaling


def _factor(what: str, given: Any, fault: Fault) -> float:
    if type(given) in (int, float) and 0 <= given <= MAX_FACTOR and (given or what != "transit"):
        return float(given)
    found = "there is none" if given is None else f"not {given!r}"
    least = "above 0" if what == "transit" else "from 0"
    fault(f"give a factor {least} up to {MAX_FACTOR}, such as 1.1 for 10% more or 0.9 for 10% less; {found}.")
    return 1.0


def _known_name(column: str, given: Any, case: Case, fault: Fault) -> str:
    """The name as the case spells it, or "" after a fault."""
    if column in PLACES:
        thing, values = "station or railway", pl.concat([case.stations["station"], case.stations["railway"]])
    else:
        thing, values = column.replace("_", " "), (case.fleet if column == "wagon_type" else _demand(case))[column]
    names, text = values.drop_nulls().unique().sort().to_list(), str(given).strip()
    alike = [text] if text in names else [name for name in names if name.casefold() == text.casefold()]
    if not alike and column in PLACES:
        alike = case.stations.filter(pl.col("name").str.to_lowercase() == text.lower())["station"].sort().to_list()
    if len(alike) == 1:
        return str(alike[0])
    fault(f"{text!r} may be {' or '.join(alike)}." if alike else f"no {thing} {text!r}. {_hint(text, names)}")
    return ""


def _demand(case: Case) -> pl.DataFrame:
    return case.requests if case.forecast is None else pl.concat([case.requests, case.forecast])


def _ban(given: Any, case: Case, fault: Fault) -> Ban | None:
    if not isinstance(given, dict):
        fault('write a ban as { kind = "loaded", destination = "CODE", first_date = 2027-04-10 }.')
        return None
    _refuse_unknown(given, _BAN_KEYS, fault)
    if (kind := given.get("kind")) not in _BAN_KINDS:
        fault(f"kind must be one of {', '.join(_BAN_KINDS)}" + ("." if kind is None else f", not {kind!r}."))
    origin, destination = (
        _known_name(end, given[end], case, fault) if end in given else None for end in _BAN_KEYS[1:3]
    )
    start = case.settings.start
    end = start + timedelta(case.settings.horizon - 1)
    first, last = _date(given, "first_date", start, fault), _date(given, "last_date", end, fault)
    if first > end or last < start:
        fault(f"the ban lies outside the planned days, {start} to {end}.")
    elif last < first:
        fault(f"the ban ends on {last}, before it starts on {first}.")
    return Ban(str(kind), origin, destination, first, last)


def _date(table: dict[str, Any], key: str, default: date, fault: Fault) -> date:
    given = table.get(key, default)
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(str(given).strip(), spelling).date()
    fault(f"{key} must be a date such as 2027-04-15, not {given!r}.")
    return default


def _refuse_unknown(given: Iterable[str], known: Collection[str], fault: Fault) -> None:
    for key in given:
        if key not in known:
            fault(f"unknown setting {key!r}. {_hint(key, known)}")


def _hint(text: str, known: Collection[str]) -> str:
    if close := get_close_matches(text[:MAX_NAME], known):
        return f"Did you mean {' or '.join(close)}?"
    return f"There are: {', '.join(list(known)[:10])}{', …' * (len(known) > 10)}." if known else "The case has none."
