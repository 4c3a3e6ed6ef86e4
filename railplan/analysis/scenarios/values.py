"""Reads single values of a scenario, each checked against the case. A fault is told, and reading goes on."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any

import polars as pl

from railplan.analysis.scenarios.model import PLACES
from railplan.analysis.scenarios.variant import rows_of
from railplan.model.case import Case
from railplan.model.messages import Message, first_few, say
from railplan.model.tables import limits
from railplan.reading.clean.requests import weekdays_of
from railplan.reading.directory import Directory
from railplan.reading.names import named, type_key
from railplan.reading.places import Places
from railplan.reading.words import words_of

Fault = Callable[[Message], None]
Table = dict[str, Any]

_LONGEST_SHOWN, _MOST_LISTED = 60, 12
_HOMES = {"wagon_type": "fleet", "kind": "services", "quota_id": "quotas"}  # the other names are those of requests


def shown(given: Any) -> str:
    return repr(given)[:_LONGEST_SHOWN]


def table_of(given: Any, keys: Collection[str], example: str, fault: Fault) -> Table | None:
    if not isinstance(given, dict):
        fault(say("scenario_file.not_table", example=example))
        return None
    refuse_unknown(given, keys, fault)
    return given


def refuse_unknown(given: Iterable[str], known: Collection[str], fault: Fault) -> None:
    for key in given:
        if key not in known:
            fault(say("scenario_file.unknown_key", key=shown(key), hint=hint(key, known)))


def hint(text: str, known: Collection[str]) -> Message:
    if close := get_close_matches(text[:_LONGEST_SHOWN], known):
        return say("scenario_file.did_you_mean", names=close)
    listed = first_few(list(known), _MOST_LISTED)
    return say("scenario_file.there_are", names=listed) if known else say("scenario_file.there_are_none")


def names_in(table: Table, columns: Iterable[str], case: Case, fault: Fault) -> dict[str, str]:
    return {column: known_name(column, table[column], case, fault) for column in columns if column in table}


def known_name(column: str, given: Any, case: Case, fault: Fault) -> str:
    """The name as the case spells it, or "" after a fault. It may be spelt as in any input file."""
    if column in PLACES:
        values = pl.concat([case.stations["station"], case.stations["railway"]])
    else:
        values = rows_of(case, _HOMES.get(column, "requests"))[column]
    if column == "wagon_type":
        values = pl.concat([values, case.wagon_types[column]])
    names, text = values.drop_nulls().unique().sort().to_list(), str(given).strip()
    if column in PLACES:
        stations = Directory(case.stations)
        alike = sorted({text} & set(names) or stations.candidates(text) | stations.railways_named(text))
    else:
        alike = sorted(named(text, names, type_key if column == "wagon_type" else _spelling))
    if len(alike) == 1:
        return str(alike[0])
    if alike:
        fault(say("scenario_file.ambiguous", name=shown(text), names=alike))
    else:
        lack = say(f"scenario_file.no_{'place' if column in PLACES else column}")
        fault(say("scenario_file.unknown_name", lack=lack, name=shown(text), hint=hint(text, names)))
    return ""


def places(given: Any, case: Case, fault: Fault) -> str | None:
    """One end of a ban or a quota, which may list several places: their exact names between bars, or None for any."""
    text = "; ".join(map(str, given)) if isinstance(given, list) else str(given).strip()
    scope = Places(Directory(case.stations)).scope(text)
    if scope.unknown == [text]:
        return known_name("origin", text, case, fault)
    for cause in scope.faults + scope.remarks:  # a scenario has no warnings
        fault(cause)
    return None if scope.places is None else "|".join(scope.places)


def _spelling(name: str) -> str:
    return " ".join(words_of(name)) or name


def count(table: Table, key: str, fault: Fault, least: int = 0) -> int:
    given = table.get(key)
    if type(given) is int and least <= given <= limits.COUNT:
        return given
    fault(say("scenario_file.not_count", key=key, least=least, most=int(limits.COUNT), found=found(given)))
    return least


def amount(table: Table, key: str, fault: Fault, least: float = 0, most: float = limits.MONEY) -> float:
    given = table.get(key)
    if type(given) in (int, float) and least <= table[key] <= most:
        return float(table[key])
    fault(say("scenario_file.not_amount", key=key, least=least, most=most, found=found(given)))
    return least


def flag(table: Table, key: str, fault: Fault) -> bool:
    if not isinstance(table[key], bool):
        fault(say("scenario_file.not_flag", key=key, found=found(table[key])))
    return table[key] is True


def weekdays(table: Table, key: str, fault: Fault) -> str:
    given = table[key]
    days = weekdays_of("|".join(map(str, given)) if isinstance(given, list) else str(given))
    if days is None:
        fault(say("scenario_file.not_weekdays", found=found(given)))
    return days or ""


def calendar_date(table: Table, key: str, default: date, fault: Fault) -> date:
    given = table.get(key, default)
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(str(given).strip(), spelling).date()
    fault(say("scenario_file.not_date", key=key, found=found(given)))
    return default


def found(given: Any) -> Message:
    return say("scenario_file.found_nothing") if given is None else say("scenario_file.found", value=shown(given))
