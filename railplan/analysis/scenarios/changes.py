"""Reads each kind of change that a scenario can make."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from railplan.analysis.scenarios import values
from railplan.analysis.scenarios.model import SCALABLE, SETTABLE, SETTINGS, Ban, Hire, Lease, Override, Quota, Scaling
from railplan.analysis.scenarios.values import Fault, Table
from railplan.analysis.scenarios.variant import picked, rows_of
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.tables import limits

MAX_FACTOR = 4  # above it, a number is likelier a percentage or a count of wagons
MAX_PACE = 1000

_BAN_KINDS = ("loaded", "empty", "all")
_SCOPE = ("origin", "destination", "first_date", "last_date")
_OF_LOADS = ("cargo", "client", "request_id")
_READERS: dict[str, Callable[[Table, str, Fault], Any]] = {
    "weekdays": values.weekdays,
    "needs_clean": values.flag,
    "leaves_dirty": values.flag,
    "idle_cost_per_day": values.amount,
}


def scaling(what: str, given: Any, case: Case, fault: Fault) -> Scaling:
    target, table = SCALABLE[what], given if isinstance(given, dict) else {"factor": given}
    values.refuse_unknown(table, ("factor", *target.picked_by), fault)
    where, factor = _where(table, target.table, target.picked_by, case, fault), table.get("factor")
    rows = rows_of(case, target.table).filter(picked(case, where))
    is_limit = target.table in ("stations", "services", "quotas")
    if is_limit and (rows.height or not where) and not rows[target.columns[0]].count():
        fault(say("scenario_file.no_limit", column=target.columns[0], table=target.table))
    if not (type(factor) in (int, float) and 0 <= table["factor"] <= MAX_FACTOR and (factor or what != "transit")):
        key = "bad_transit_factor" if what == "transit" else "bad_factor"
        fault(say(f"scenario_file.{key}", most=MAX_FACTOR, found=values.found(factor)))
        return Scaling(what, 1.0, where)
    return Scaling(what, float(table["factor"]), where)


def override(what: str, given: Any, case: Case, fault: Fault) -> Override | None:
    target = SETTABLE[what]
    table = values.table_of(given, (*target.columns, *target.picked_by), f"{{ {target.columns[0]} = 10 }}", fault)
    if table is None:
        return None
    new = {key: _READERS.get(key, values.count)(table, key, fault) for key in target.columns if key in table}
    if not new:
        fault(say("scenario_file.sets_nothing", names=target.columns))
    return Override(what, new, _where(table, target.table, target.picked_by, case, fault))


def settings(given: Any, fault: Fault) -> dict[str, float]:
    table = values.table_of(given, SETTINGS, "{ max_pace = 2 }", fault) or {}
    ranges = {"max_pace": (1, MAX_PACE)}
    return {key: values.amount(table, key, fault, *ranges.get(key, ())) for key in SETTINGS if key in table}


def ban(given: Any, case: Case, fault: Fault) -> Ban | None:
    example = '{ kind = "loaded", destination = "CODE", first_date = 2027-04-10 }'
    table = values.table_of(given, ("kind", *_SCOPE, "wagon_type", *_OF_LOADS, "beyond_km"), example, fault)
    if table is None:
        return None
    if (kind := table.get("kind")) not in _BAN_KINDS:
        fault(say("scenario_file.bad_kind", kinds=_BAN_KINDS, found=values.found(kind)))
    where: dict[str, Any] = values.names_in(table, ("wagon_type", *_OF_LOADS), case, fault)
    if kind == "empty" and where.keys() & set(_OF_LOADS):
        fault(say("scenario_file.empty_has_no_load"))
    if "beyond_km" in table:
        where["beyond_km"] = values.amount(table, "beyond_km", fault, most=limits.DISTANCE_KM)
        if not case.routes["distance_km"].count():
            fault(say("scenario_file.no_distances"))
    return Ban(str(kind), *_scope(table, case, fault), where)


def quota(given: Any, case: Case, fault: Fault) -> Quota | None:
    table = values.table_of(given, ("wagons", *_SCOPE), '{ destination = "CODE", wagons = 100 }', fault)
    return None if table is None else Quota(values.count(table, "wagons", fault), *_scope(table, case, fault))


def hire(given: Any, case: Case, fault: Fault) -> Hire | None:
    if (table := _rental(given, ("date",), fault)) is None:
        return None
    where, types = values.names_in(table, ("station", "wagon_type"), case, fault), case.fleet["wagon_type"].unique()
    if where.get("station") not in ("", *case.stations["station"]):
        fault(say("scenario_file.hire_needs_station"))
    if "wagon_type" not in where and len(types) > 1:
        fault(say("scenario_file.hire_needs_type", types=types.drop_nulls().sort().to_list()))
    first, last = _horizon(case)
    if not first <= (day := values.calendar_date(table, "date", first, fault)) <= last:
        fault(say("scenario_file.outside", first=first, last=last))
    wagon_type = where.get("wagon_type", types[0] if len(types) else None)
    return Hire(*_wagons_and_rent(table, fault), where.get("station", ""), wagon_type, day)


def lease(given: Any, case: Case, fault: Fault) -> Lease | None:
    if (table := _rental(given, (), fault)) is None:
        return None
    return Lease(*_wagons_and_rent(table, fault), values.names_in(table, ("station", "wagon_type"), case, fault))


def _rental(given: Any, more: tuple[str, ...], fault: Fault) -> Table | None:
    example = '{ wagons = 100, station = "CODE", rent_per_day = 1500 }'
    return values.table_of(given, ("wagons", "rent_per_day", "station", "wagon_type", *more), example, fault)


def _wagons_and_rent(table: Table, fault: Fault) -> tuple[int, float]:
    return values.count(table, "wagons", fault, least=1), values.amount(table, "rent_per_day", fault)


def _where(table: Table, name: str, columns: tuple[str, ...], case: Case, fault: Fault) -> dict[str, str]:
    where = values.names_in(table, columns, case, fault)
    if where and all(where.values()) and rows_of(case, name).filter(picked(case, where)).is_empty():
        fault(say("scenario_file.fits_nothing", where=[f"{key} {name!r}" for key, name in where.items()]))
    return where


def _scope(table: Table, case: Case, fault: Fault) -> tuple[str | None, str | None, date, date]:
    ends = {end: values.places(table[end], case, fault) for end in _SCOPE[:2] if end in table}
    start, end = _horizon(case)
    first = values.calendar_date(table, "first_date", start, fault)
    last = values.calendar_date(table, "last_date", end, fault)
    if first > end or last < start:
        fault(say("scenario_file.outside", first=start, last=end))
    elif last < first:
        fault(say("scenario_file.ends_first", first=first, last=last))
    return ends.get("origin"), ends.get("destination"), first, last


def _horizon(case: Case) -> tuple[date, date]:
    return case.settings.start, case.settings.start + timedelta(case.settings.horizon - 1)
