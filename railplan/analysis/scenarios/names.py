"""The names in a scenario: how the case spells them, and the rows that they pick."""

from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.lanes import IS_OF_LANES, lanes_by_request
from railplan.model.messages import Message, first_few, say
from railplan.model.place_lists import place_list
from railplan.reading.directory import Directory
from railplan.reading.names import name_key, named, type_key
from railplan.reading.places import Places
from railplan.reading.words import nearest, words_of

PLACES = ("station", "origin", "destination")  # each names a station or a railway, as in a ban

_LONGEST_SHOWN, _MOST_LISTED = 60, 12
# The other names are those of requests.
_HOMES = {"wagon_type": "fleet", "pool": "fleet", "kind": "services", "quota_id": "quotas", "volume_id": "volumes"}


def known_name(column: str, given: Any, case: Case) -> str:
    """The name as the case spells it. It may be spelt as in any input file. Raises `ValueError`."""
    if column in PLACES:
        values = pl.concat([case.stations["station"], case.stations["railway"]])
    else:
        values = rows_of(case, _HOMES.get(column, "requests"))[column]
    if column == "volume_id":  # that of a request's lanes changes with the request
        values = case.volumes.filter(~IS_OF_LANES)[column]
    elif column == "request_id":
        values = pl.concat([values, pl.Series([*lanes_by_request(rows_of(case, "requests"))], dtype=pl.String)])
    elif column == "wagon_type":
        values = pl.concat([values, case.wagon_types[column]])
    names, text = values.drop_nulls().unique().sort().to_list(), str(given).strip()
    if column in PLACES:
        stations = Directory(case.stations)
        alike = sorted({text} & set(names) or stations.candidates(text) | stations.railways_named(text))
    else:
        alike = sorted(named(text, names, {"wagon_type": type_key, "pool": name_key}.get(column, _spelling)))
    if len(alike) == 1:
        return str(alike[0])
    if alike:
        raise ValueError(say("scenario_file.ambiguous", name=shown(text), names=alike))
    lack = say(f"scenario_file.no_{'place' if column in PLACES else column}")
    raise ValueError(say("scenario_file.unknown_name", lack=lack, name=shown(text), hint=hint(text, names)))


def known_places(given: Any, case: Case) -> str | None:
    """One end of a ban or a quota, which may list several places: their exact names, or None for any."""
    text = "; ".join(map(str, given)) if isinstance(given, list) else str(given).strip()
    scope = Places(Directory(case.stations)).scope(text)
    if scope.unknown == [text]:
        return known_name("origin", text, case)
    if faults := scope.faults + scope.remarks:  # a scenario has no warnings
        raise ValueError(*faults)
    return None if scope.places is None else place_list(scope.places)


def rows_of(case: Case, table: str) -> pl.DataFrame:
    """What a scenario says of requests holds for the forecast too."""
    if table == "requests" and case.forecast is not None:
        return pl.concat([case.requests, case.forecast])
    rows: pl.DataFrame = getattr(case, table)
    return rows


def picked(case: Case, where: Mapping[str, str]) -> pl.Expr:
    fits = [pl.col(column).is_in(covered(case, column, name)).fill_null(False) for column, name in where.items()]
    return pl.all_horizontal(fits) if fits else pl.lit(True)


def hint(text: str, known: Collection[str]) -> Message:
    if close := nearest(text[:_LONGEST_SHOWN], known, limit=3):
        return say("scenario_file.did_you_mean", names=close)
    listed = first_few(list(known), _MOST_LISTED)
    return say("scenario_file.there_are", names=listed) if known else say("scenario_file.there_are_none")


def shown(given: Any) -> str:
    return repr(given)[:_LONGEST_SHOWN]


def covered(case: Case, column: str, name: str) -> list[str]:
    """A railway stands for its stations, and a request that lists several stations for its lanes."""
    if column in PLACES:
        return case.stations.filter((pl.col("station") == name) | (pl.col("railway") == name))["station"].to_list()
    return lanes_by_request(rows_of(case, "requests")).get(name, [name]) if column == "request_id" else [name]


def _spelling(name: str) -> str:
    return " ".join(words_of(name)) or name
