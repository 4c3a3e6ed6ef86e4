"""Validates a snapshot: each table by its own rules, then the tables against each other."""

from dataclasses import dataclass, replace

from railplan.case.model import Case, case_from_tables
from railplan.case.problems import InputError, Problem
from railplan.case.spread import delays_of
from railplan.reading.settings import Given
from railplan.reading.snapshot import Snapshot
from railplan.reading.table import Table
from railplan.reading.tables import bans, export, fleet, requests, routes, size, stations, wagon_types
from railplan.reading.tables.directory import Directory


@dataclass(frozen=True)
class Review:
    """`case` is None where there are errors. `tables` holds those that could be read."""

    case: Case | None
    errors: list[Problem]
    warnings: list[Problem]
    tables: dict[str, Table]


def review(snapshot: Snapshot) -> Review:
    given, errors, tables = snapshot.given, [*snapshot.errors], {}
    for name, source in snapshot.sources.items():
        try:
            tables[name] = Table(source, snapshot.rows(name), given.spelling)
        except InputError as error:
            errors += error.problems
    _apply_rules(
        tables, given, types_known=not {"fleet", "wagon_types"} & (snapshot.failed | {*snapshot.sources} - {*tables})
    )
    errors += [problem for table in tables.values() for problem in _by_row(table.errors)]
    warnings = [*snapshot.warnings, *_unused_vat(tables, given)]
    warnings += [problem for table in tables.values() for problem in _by_row(table.warnings)]
    if errors or given.settings is None:
        return Review(None, errors, warnings, tables)
    case = case_from_tables(given.settings, {name: table.frame for name, table in tables.items()}, tuple(warnings))
    case = replace(case, made_ids=requests.made_ids(tables["requests"]))
    if given.spread and case.delays.is_empty():
        lengths = [*case.routes["loaded_days"].unique(), *case.routes["empty_days"].unique()]
        case = replace(case, delays=delays_of(given.spread, [*lengths, *case.fleet["run_days"].drop_nulls()]))
    errors = size.too_large(case)
    return Review(None if errors else case, errors, warnings, tables)


def _apply_rules(tables: dict[str, Table], given: Given, types_known: bool) -> None:
    """A rule that needs a table or a setting which could not be read is passed over, as it would only echo that."""
    directory = stations.check_stations(tables["stations"]) if "stations" in tables else Directory(None)
    lanes = routes.check_routes(tables["routes"], directory) if "routes" in tables else None
    if wagons := tables.get("fleet"):
        if wagons.source.spec.name == "export":
            export.place_wagons(wagons, directory, lanes, given.pace)
        else:
            fleet.check_fleet(wagons, directory)
        fleet.warn_of_late_wagons(wagons, given.settings)
    types = wagon_types.check_types(tables.get("wagon_types"), tables.get("fleet"))
    for name in ("requests", "forecast"):
        if table := tables.get(name):
            requests.check_requests(table, directory, given.settings)
            routes.warn_of_no_route(table, lanes)
            if types_known:
                wagon_types.check_allowed_types(table, types)
    if "bans" in tables:
        bans.check_bans(tables["bans"], directory, given.settings)
    if "actuals" in tables and "requests" in tables:
        requests.check_actuals(tables["actuals"], tables["requests"])


def _by_row(problems: list[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: problem.row or 0)


def _unused_vat(tables: dict[str, Table], given: Given) -> list[Problem]:
    if not given.spelling.vat_percent or any(table.source.vat_removed for table in tables.values()):
        return []
    cause = 'vat_percent changes nothing, as no header mentions VAT. Add "incl. VAT" to one whose figures include it.'
    return [Problem(cause, given.file)]
