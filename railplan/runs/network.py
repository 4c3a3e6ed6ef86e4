"""A network that is built from exports, as the month's terms have it."""

from dataclasses import replace
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import sightings_of
from railplan.model.place_lists import SEPARATOR, places_of
from railplan.model.tables.inputs import SHAPES, conform
from railplan.model.tables.spec import Spelling
from railplan.reading.directory import Directory
from railplan.reading.names import is_known_railway
from railplan.reading.routes.bands import ExtraDays
from railplan.reading.routes.from_exports import NETWORK_TABLES, OF_THE_BUILD, network_from_exports, places_called_for
from railplan.reading.routes.seen_stations import Shown, find_stations
from railplan.record.shown import shown_in
from railplan.record.snapshots import fingerprint
from railplan.runs.standing import Standing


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
    is_same = all(_is_same(getattr(case, name), getattr(built_for, name)) for name in NETWORK_TABLES)
    if is_stale := not is_same or bool(_lacking(case, case.stations)):
        case = _rebuilt(case, standing)
    if (is_stale or is_fresh) and (varied := standing.routes_from("what_if")).height:
        case = replace(case, routes=case.routes.update(varied, ["origin", "destination"]))
    return case


def _rebuilt(case: Case, standing: Standing) -> Case:
    shown = shown_to(standing).with_exports([] if case.locations is None else [sightings_of(case.locations)])
    shown = replace(shown, stations=pl.concat([case.stations, shown.stations]))
    stations = find_stations([], {}, shown, Spelling())
    case = _with_codes(case, stations)
    unknown = conform("stations", pl.DataFrame({"station": _lacking(case, stations)}, {"station": pl.String}))
    defaults = standing.stated(case.settings).defaults
    extra = ExtraDays(defaults.loaded_extra_days, defaults.empty_extra_days)
    built = network_from_exports(pl.concat([stations, unknown]), case.tables(), shown, extra)
    warnings = (*(warning for warning in case.warnings if warning.code not in OF_THE_BUILD), *built.warnings)
    return replace(case, stations=built.stations, routes=conform("routes", built.routes), warnings=warnings)


def _lacking(case: Case, stations: pl.DataFrame) -> list[str]:
    """The stations that the case's tables name, and these lack. A rule may name a railway that has no station yet."""
    named = places_called_for(case.tables())
    return sorted(
        place for place in named - {*stations["station"], *stations["railway"]} if not is_known_railway(place)
    )


def _with_codes(case: Case, stations: pl.DataFrame) -> Case:
    """A station that went by its name takes its code, once an export has shown that."""
    directory = Directory(stations)
    found = {place: directory.candidates(place) for place in _lacking(case, stations)}
    codes = {place: min(one) for place, one in found.items() if len(one) == 1}
    renamed: dict[str, Any] = {}
    for name, rows in case.tables().items() if codes else ():
        places = [places_of(pl.col(column.name)) for column in SHAPES[name][0].columns if column.names]
        if places and name != "routes":
            renamed[name] = rows.with_columns(
                one.list.eval(pl.element().replace(codes)).list.join(SEPARATOR) for one in places
            )
    return replace(case, **renamed)


def _is_same(rows: pl.DataFrame, other: pl.DataFrame) -> bool:
    return rows.equals(other) or fingerprint(rows) == fingerprint(other)
