"""What the record adds to a network that is built from exports."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import sightings_of
from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.model.tables.spec import Spelling
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.clean.across import stations_named
from railplan.reading.routes.bands import ExtraDays
from railplan.reading.routes.from_exports import NETWORK_TABLES, NO_CALL, build_network
from railplan.reading.routes.seen_stations import Shown, find_stations
from railplan.record.files import read_table
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint
from railplan.record.timeline import Timeline
from railplan.runs.standing import Standing

_MOST_SIGHTINGS = 1_000_000  # over a year of daily exports of 2,000 wagons


def shown_in(timeline: Timeline, run: Run | None = None) -> Shown:
    """The latest exports that count, with those of a `run` that may be only a draft."""
    own = timeline.withdrawals.counting(entry for entry in (run.entries if run else ()) if entry.kind == "export")
    by_time = {entry.moment or datetime.min: entry for entry in (*timeline.entries("export"), *own)}
    exports, stations = [SIGHTINGS.conform()], [conform("stations")]
    for moment in sorted(by_time, reverse=True):
        if sum(map(len, exports)) < _MOST_SIGHTINGS:
            with suppress(InputError):  # each new plan names what is damaged
                exports.append(SIGHTINGS.conform(by_time[moment].rows(timeline.workspace)))
    for one in filter(None, (run, *[turn.run for turn in reversed(timeline.months().values())][:2])):
        with suppress(InputError):
            stations.append(conform("stations", read_table(one.input_files()["stations"])))
    return Shown(pl.concat(exports), pl.concat(stations).unique("station", keep="first", maintain_order=True))


def shown_to(standing: Standing) -> Shown:
    """With the month's own list of stations, for files that come without it."""
    stored = standing.routes_from("stored")
    return replace(shown_in(standing.timeline, standing.run), listed=standing.listed_stations(), routes=stored)


def with_network(case: Case, standing: Standing, built_for: Case, is_fresh: bool = False) -> Case:
    """Builds the network again if the record has given the case more than it was `built_for`.

    A what-if that was put in force keeps the routes that it changed. A network that `is_fresh` lacks those changes.
    """
    if not standing.builds_network:
        return case
    tables, varied = case.tables(), standing.routes_from("what_if")
    lacking = stations_named({name: rows for name, rows in tables.items() if name not in NO_CALL}) - {
        *case.stations["station"],
        *case.stations["railway"],
    }
    if is_stale := lacking or not all(_is_same(tables[name], getattr(built_for, name)) for name in NETWORK_TABLES):
        shown = shown_to(standing).with_exports([] if case.locations is None else [sightings_of(case.locations)])
        new = conform("stations", pl.DataFrame({"station": sorted(lacking)}, {"station": pl.String}))
        shown = replace(shown, stations=pl.concat([case.stations, shown.stations, new]))
        defaults = standing.stated(case.settings).defaults
        extra = ExtraDays(defaults.loaded_extra_days, defaults.empty_extra_days)
        built = build_network(find_stations([], {}, shown, Spelling()), tables, shown, extra)
        warnings = tuple(dict.fromkeys([*case.warnings, *built.warnings]))
        case = replace(case, stations=built.stations, routes=conform("routes", built.routes), warnings=warnings)
    if varied.height and (is_stale or is_fresh):
        case = replace(case, routes=case.routes.update(varied, ["origin", "destination"]))
    return case


def _is_same(rows: pl.DataFrame, other: pl.DataFrame) -> bool:
    return rows.equals(other) or fingerprint(rows) == fingerprint(other)
