"""Shared volumes, and the requests that name them.

Many sheets have a column «ГУ-12» and no table of volumes. That table may come later, or from another source, so the
record keeps the cells as they were typed, and they are matched to each case that is planned.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.lanes import IS_OF_LANES, lanes_in, with_lane_volumes
from railplan.model.messages import first_few, say
from railplan.model.place_lists import SEPARATOR, places_of
from railplan.model.problems import Problem
from railplan.reading.demand_files import DEMAND
from railplan.reading.names import members, name_key
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, nearest, pattern, quoted

MATCHING = ("volumes.no_table", "volumes.not_listed", "volumes.unused")  # its warnings
_IDS, _ID = pl.col("volume_ids"), pl.col("volume_id")


def _key(text: str) -> str:
    """As of «ГУ-12 № 0031234567 от 25.03», and of the same number once Excel has dropped its zeros."""
    return name_key(re.sub(pattern("around_volume"), "", text) or text).lstrip("0") or text


def volumes_listed(texts: Iterable[str], known: set[str]) -> dict[str, tuple[list[str], list[str]]]:
    """For each cell, the known volumes that it lists, and the rest."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(_key(name), []).append(name)

    def meant(text: str) -> str | None:
        alike = [text] if text in known else spellings.get(_key(text), [])
        return alike[0] if len(alike) == 1 else None

    def parts_of(text: str) -> list[str]:
        parts = [text] if meant(text) else members(text, lambda run: bool(meant(run)))
        pieces = {part: re.split(r"[\s/]+", part) for part in parts if not meant(part)}
        split = {part: names for part, names in pieces.items() if all(map(meant, names))}
        return [name for part in parts for name in split.get(part, [part])]

    found = {}
    for text in texts:
        parts = [part for piece in text.split(SEPARATOR) for part in parts_of(piece.strip())]
        unknown = [part for part in parts if not meant(part) and not re.search(pattern("nothing"), part)]
        found[text] = list(dict.fromkeys(filter(None, map(meant, parts)))), unknown
    return found


def check_volumes(tables: Mapping[str, Table]) -> None:
    """With a table of volumes, a request may name only those."""
    if (volumes := tables.get("volumes")) is None:
        return
    volumes.error(_ID.str.contains(SEPARATOR, literal=True), "volume_id", say("volumes.bar_in_id"))
    if not volumes.errors and (known := set(volumes.frame.filter(~IS_OF_LANES)["volume_id"])):
        for table in (tables[name] for name in DEMAND if name in tables):
            _refuse_unknown(table, known | set(lanes_in(table.frame)["volume_id"]), volumes.file)


def _refuse_unknown(requests: Table, known: set[str], file: str) -> None:
    unknown = {
        text: rest[0] for text, (_, rest) in volumes_listed(requests.distinct("volume_ids"), known).items() if rest
    }

    def cause(row: dict[str, str]) -> str:
        hint = did_you_mean([*map(quoted, nearest(name := unknown[row["volume_ids"]], known))])
        return say("volumes.unknown", volume=quoted(name), file=file, hint=hint)

    requests.error(_IDS.is_in(list(unknown)), "volume_ids", cause)


def with_volumes_matched(case: Case, tables: Mapping[str, Table] | None = None) -> Case:
    """Leaves the requests only known volumes, as `a|b`. `tables` are the files, if they have just been read."""
    stated, case = set(case.volumes.filter(~IS_OF_LANES)["volume_id"]), with_lane_volumes(case)
    known, warnings = set(case.volumes["volume_id"]), list[Problem]()
    files = {name: name for name in (*DEMAND, "volumes")} | {name: it.file for name, it in (tables or {}).items()}
    demand: dict[str, Any] = {name: rows for name, rows in case.tables().items() if name in DEMAND}
    for name, rows in demand.items():
        if found := volumes_listed(rows["volume_ids"].drop_nulls().unique(), known):
            exact = {text: SEPARATOR.join(ids) or None for text, (ids, _) in found.items()}
            demand[name] = rows.with_columns(_IDS.replace_strict(exact, default=None, return_dtype=pl.String))
        if unknown := sorted({part for _, rest in found.values() for part in rest}):
            code = "volumes.not_listed" if stated else "volumes.no_table"
            warnings.append(Problem(say(code, volumes=first_few([*map(quoted, unknown)])), files[name]))
    named = {
        name for rows in demand.values() for ids in rows.select(places_of(_IDS.drop_nulls()))[:, 0] for name in ids
    }
    if unused := sorted(stated - named):
        warnings.append(Problem(say("volumes.unused", volumes=first_few([*map(quoted, unused)])), files["volumes"]))
    return replace(case, warnings=(*case.warnings, *warnings), **demand)
