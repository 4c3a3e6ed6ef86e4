"""From a case's files to a `Case`: `ingest` takes them in, and `validate` checks each table, then all together."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from railplan.model.case import Case, case_from_tables
from railplan.model.locations import USUAL_PACE, from_day, sightings_of, unloadings, with_usual_pace
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.spread import USUAL_SPREAD, delays_for, with_delays_filled
from railplan.model.tables.inputs import ROUTES, STATIONS, conform
from railplan.reading.clean import across as size
from railplan.reading.clean import cargoes, fleet, pools, rates, requests, rules, stations, volumes, wagon_types
from railplan.reading.clean import stations as routes
from railplan.reading.clean.across import absurdities, check_across, check_requests_named, fleet_absurdities
from railplan.reading.clean.declared import apply_declared
from railplan.reading.clean.fleet import spell_as_fleet
from railplan.reading.clean.lanes import name_lanes, share_volumes, split_lanes
from railplan.reading.clean.matching import matched
from railplan.reading.demand_files import DEMAND
from railplan.reading.directory import Directory
from railplan.reading.export.earlier import EarlierExports
from railplan.reading.export.wagons import place_wagons, read_wagons
from railplan.reading.ingest import Snapshot, ingest, ingest_files
from railplan.reading.routes.bands import bands_of
from railplan.reading.routes.from_exports import BuiltNetwork
from railplan.reading.settings import StatedSettings
from railplan.reading.source import Source
from railplan.reading.survey import Survey
from railplan.reading.table import Table
from railplan.reading.words import listing, quoted

__all__ = ["Snapshot", "ingest", "ingest_files", "read_case", "validate"]


def read_case(path: str | Path) -> Case:
    """The case in a folder or a workbook. Raises `InputError`, with every error in it."""
    return validate(ingest(path))


def validate(snapshot: Snapshot) -> Case:
    found = review(snapshot)
    if found.case is None:
        raise InputError(found.errors)
    return found.case


@dataclass(frozen=True, eq=False)
class Review:
    """`case` is None where there are errors. `tables` holds those that could be read.

    `locations` is what a location export says of each wagon, and None for a plain fleet. `earlier` has the sightings
    of its earlier exports. `network` is there where the case has no routes of its own.
    """

    case: Case | None
    errors: list[Problem]
    warnings: list[Problem]
    tables: dict[str, Table]
    directory: Directory
    locations: pl.DataFrame | None = None
    earlier: dict[Path, pl.DataFrame] = field(default_factory=dict)
    network: BuiltNetwork | None = None

    def is_sound(self, table: str) -> bool:
        """Whether the table and its stations were read with no error, whatever is wrong with the others."""
        faulty = any(self.tables[name].errors for name in ("stations", table) if name in self.tables)
        return table in self.tables and self.directory.usable and not faulty


def review(snapshot: Snapshot) -> Review:
    return _review_case(snapshot) if snapshot.rest is None else _review_alone(snapshot, snapshot.rest)


def _review_case(snapshot: Snapshot) -> Review:
    given = snapshot.given
    tables, errors = _typed(snapshot)
    earlier = EarlierExports(snapshot.earlier, given)
    survey = Survey(snapshot.shown(), tables, earlier.tables, given) if snapshot.builds_network else None
    if survey:
        directory = survey.directory
    else:
        directory = stations.check_stations(tables["stations"]) if "stations" in tables else Directory(None)
    lanes = _declared(tables, directory, given)
    sightings = _sightings(tables.get("fleet"), directory, given)
    before = earlier.sightings(directory, *sightings)
    lanes = survey.routes([*before.values(), *sightings], {}) if survey else lanes
    whole = {name for name, table in tables.items() if not table.source.missing}
    types_known = not {"fleet", "wagon_types"} & (snapshot.failed | snapshot.sources.keys() - whole)
    locations, built = _clean(tables, directory, given, lanes, types_known), survey.built if survey else None
    if survey:
        errors += survey.errors
        locations = None if locations is None else survey.with_names(locations)
        before = {path: survey.with_names(rows) for path, rows in before.items()}
    every = tables | _as_tables(built)
    check_across(every)
    errors += _unmet_settings(tables, given) + [
        problem for table in tables.values() for problem in _by_row(table.errors)
    ]
    warnings = [*snapshot.warnings, *_idle_settings(tables, given), *_namesakes(directory)]
    warnings += [*(built.warnings if built else ()), *earlier.warnings]
    warnings += [problem for table in tables.values() for problem in _by_row(table.warnings)]
    case = None if errors else _case(every, given, locations)
    if case is not None:
        errors = size.too_large(case)
        try:
            case = matched(case, tables)
        except InputError as error:
            errors += error.problems
        warnings += case.warnings
        warnings += absurdities(case, tables, given.defaults.max_export_age_days)
        case = None if errors else replace(case, warnings=tuple(warnings))
    return Review(case, errors, warnings, tables, directory, locations, before, built)


def _as_tables(built: BuiltNetwork | None) -> dict[str, Table]:
    """For the checks that look something up in the stations or the routes."""
    if built is None or built.routes is None:
        return {}
    tables = {spec.name: Table(Source(say("network.built"), spec)) for spec in (STATIONS, ROUTES)}
    tables["stations"].frame, tables["routes"].frame = built.stations, built.routes
    return tables


def _review_alone(snapshot: Snapshot, rest: Case) -> Review:
    """The other tables are valid, and their warnings were told when they were new."""
    given, (tables, errors), notes = snapshot.given, _typed(snapshot), [*snapshot.warnings]
    directory, locations, survey = Directory(rest.stations, given.spelling), None, None
    directory.learn_routes(rest.routes.select("origin", "destination"))
    if snapshot.builds_network:
        shown = snapshot.shown()
        survey = Survey(replace(shown, stations=pl.concat([rest.stations, shown.stations])), tables, (), given)
        directory = survey.directory
    _declared(tables, directory, given)
    known = {*rest.wagon_types["wagon_type"], *rest.fleet["wagon_type"].drop_nulls()}
    if wagons := tables.get("fleet"):
        sightings = _sightings(wagons, directory, given)
        if survey:
            survey.routes(sightings, {name: rows for name, rows in rest.tables().items() if name != "fleet"})
            errors += survey.errors
        if survey and (built := survey.built):
            rest = replace(rest, stations=built.stations, routes=conform("routes", built.routes))
            notes += built.warnings
        locations = _clean_fleet(wagons, directory, given, rest.routes, rest.cargoes, rest.services)
        locations = survey.with_names(locations) if survey and locations is not None else locations
        wagon_types.check_fleet_types(wagons, known, "wagon_types" if rest.wagon_types.height else None)
    if waybills := tables.get("waybills"):
        spell_as_fleet(waybills, rest.fleet)
        name_lanes(tables, rest.requests)
        check_requests_named(waybills, rest.requests)
    if asked := tables.get("requests"):
        rates.give_rates(tables, rest.rates, directory, given.settings)
        requests.clean_requests(asked, given.settings, given.defaults.min_group)
        share_volumes(asked, is_paced=False)
        cargoes.mark_requests(asked, rest.cargoes)
        wagon_types.check_allowed_types(asked, known)
    errors += [problem for table in tables.values() for problem in _by_row(table.errors)]
    warnings = [*notes, *_namesakes(directory)]
    warnings += [problem for table in tables.values() for problem in _by_row(table.warnings)]
    if errors:
        return Review(None, errors, warnings, tables, directory, locations)
    case = replace(rest, waybills=conform("waybills", waybills.frame if waybills else None))
    case = replace(case, requests=conform("requests", asked.frame)) if asked else case
    if wagons:
        case = _with_fleet(case, wagons.frame, locations, given)
        errors = size.too_large(case)
        warnings += fleet_absurdities(case, wagons, given.defaults.max_export_age_days)
    case = replace(case, warnings=tuple(warnings), made_ids=frozenset())
    return Review(None if errors else case, errors, warnings, tables, directory, locations)


def _with_fleet(case: Case, wagons: pl.DataFrame, locations: pl.DataFrame | None, given: StatedSettings) -> Case:
    """The old wagons give up their places at unloading. Their types stay known, though no wagon has them now."""
    used = case.used.join(unloadings(case), case.used.columns, "anti", nulls_equal=True)
    wagons = wagon_types.with_types(conform("fleet", wagons), case.fleet["wagon_type"])
    return _ready(replace(case, fleet=wagons, used=used, locations=locations), given)


def _typed(snapshot: Snapshot) -> tuple[dict[str, Table], list[Problem]]:
    tables, errors, spelling = {}, [*snapshot.errors], snapshot.given.spelling
    for name, source in snapshot.sources.items():
        try:
            tables[name] = Table(*requests.without_cancelled(source, snapshot.rows(name), spelling), spelling)
        except InputError as error:
            errors += error.problems
    return tables, errors


def _declared(tables: dict[str, Table], directory: Directory, given: StatedSettings) -> pl.DataFrame | None:
    """Gives the case's own routes, if they are sound."""
    lanes = None
    for name, table in tables.items():
        if name in DEMAND:
            split_lanes(table, directory)
        apply_declared(table, directory, given.settings)
        if name == "routes":  # it comes before the tables that name stations
            lanes = routes.clean_routes(table, directory)
        elif not table.source.missing and (name == "tariffs" or (name == "norms" and table.frame.height)):
            bands_of(table)
    return lanes


def _sightings(wagons: Table | None, directory: Directory, given: StatedSettings) -> list[pl.DataFrame]:
    """Those of the fleet, if it is an export."""
    return [sightings_of(read_wagons(wagons, directory, given))] if wagons and wagons.source.spec.wide else []


def _clean(
    tables: dict[str, Table], directory: Directory, given: StatedSettings, lanes: pl.DataFrame | None, types_known: bool
) -> pl.DataFrame | None:
    """A rule that needs a table or a setting which could not be read is passed over, as it would only echo that."""
    locations, frames = None, {name: table.frame for name, table in tables.items()}
    if "fleet" in tables:
        locations = _clean_fleet(
            tables["fleet"], directory, given, lanes, frames.get("cargoes"), frames.get("services")
        )
    types = wagon_types.check_types(tables.get("wagon_types"), tables.get("fleet"))
    rates.give_rates(tables, None, directory, given.settings)
    pace = given.settings.max_pace if given.settings else None
    pace = USUAL_PACE if pace is None and locations is not None else pace
    for table in (tables[name] for name in DEMAND if name in tables):
        requests.clean_requests(table, given.settings, given.defaults.min_group)
        share_volumes(table, bool(pace))
        if types_known:
            wagon_types.check_allowed_types(table, types)
        if "cargoes" in tables:
            cargoes.mark_requests(table, tables["cargoes"].frame)
    volumes.check_volumes(tables)
    _clean_rules(
        tables, given, types, has_distances=lanes is None or "tariffs" in tables or lanes["distance_km"].count() > 0
    )
    if "requests" in tables:
        name_lanes(tables, tables["requests"].frame)
    for table in (tables[name] for name in ("pins", "waybills") if name in tables):
        spell_as_fleet(table, tables["fleet"].frame if "fleet" in tables else None)
    return locations


def _clean_fleet(
    wagons: Table,
    directory: Directory,
    given: StatedSettings,
    lanes: pl.DataFrame | None,
    cargoes: pl.DataFrame | None,
    services: pl.DataFrame | None,
) -> pl.DataFrame | None:
    locations = None
    if wagons.source.spec.name == "export":
        locations = place_wagons(wagons, directory, lanes, given)
    else:
        fleet.clean_fleet(wagons)
        pools.give_pools(wagons)
    fleet.warn_of_endless_leases(wagons)
    fleet.mark_conditions(wagons, cargoes, lanes, given)
    fleet.warn_of_no_service(wagons, services)
    if given.settings is not None:
        fleet.warn_of_late_wagons(wagons, given.settings)
    return locations


def _clean_rules(tables: dict[str, Table], given: StatedSettings, types: set[str], has_distances: bool) -> None:
    for name in ("bans", "quotas"):
        if name in tables and given.settings is not None:
            rules.warn_of_no_effect(tables[name], given.settings)
    if "bans" in tables:
        demand = [tables[name] for name in DEMAND if name in tables]
        rules.narrow_bans(tables["bans"], demand, tables.get("cargoes"), types, has_distances)
    if "quotas" in tables:
        rules.give_ids(tables["quotas"], "quota_id", "Q")
    if "pins" in tables:
        rules.clean_pins(tables["pins"], tables.get("requests"), types)
        if given.settings is not None:
            rules.warn_of_lapsed_pins(tables["pins"], given.settings)
    if "pools" in tables:
        pools.clean_pools(tables["pools"])
    if "delays" in tables:
        rules.clean_delays(tables["delays"])


def _case(tables: dict[str, Table], given: StatedSettings, locations: pl.DataFrame | None) -> Case | None:
    if given.settings is None:
        return None
    size.keep_used_stations(tables)
    case = case_from_tables(given.settings, {name: table.frame for name, table in tables.items()})
    return _ready(replace(case, made_ids=requests.made_ids(tables["requests"]), locations=locations), given)


def _ready(case: Case, given: StatedSettings) -> Case:
    """With the delays and the pace that an export calls for, and its wagons as they stand on the first day."""
    spread = USUAL_SPREAD if given.defaults.spread is None and case.locations is not None else given.defaults.spread
    if spread is not None:
        case = with_delays_filled(case, delays_for(case, spread))
    return from_day(with_usual_pace(case), case.settings.start)


def _by_row(problems: list[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.row or 0)


def _unmet_settings(tables: dict[str, Table], given: StatedSettings) -> list[Problem]:
    has_places = "stations" in tables and tables["stations"].frame["max_standing"].count()
    if has_places and given.settings is not None and "overflow_cost_per_day" not in given.stated:
        return [Problem(say("settings.no_overflow_cost"), given.file)]
    return []


def _idle_settings(tables: dict[str, Table], given: StatedSettings) -> list[Problem]:
    causes = []
    if given.spelling.vat_percent and not any(table.source.vat_removed for table in tables.values()):
        causes.append(say("settings.idle_vat"))
    if given.defaults.spread is not None and "delays" in tables and tables["delays"].frame.height:
        causes.append(say("settings.idle_spread"))
    shape = tables["fleet"].source.spec.name if "fleet" in tables else None
    if shape and (other := ({"fleet", "export"} - {shape}).pop()) in given.spelling.columns:
        causes.append(say("settings.idle_columns", table=other, shape=shape))
    return [Problem(cause, given.file) for cause in causes]


def _namesakes(directory: Directory) -> list[Problem]:
    chosen = [f"{quoted(text)} = {code}" for text, code in sorted(directory.chosen.items())]
    return [Problem(say("stations.namesakes", count=len(chosen), names=listing(chosen)))] if chosen else []
