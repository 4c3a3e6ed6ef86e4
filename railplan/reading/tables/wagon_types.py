"""Wagon types: those that the fleet or the types table names, and those that a request allows."""

import re

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.source import listing
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, fold, is_wildcard, nearest, quoted, words_of
from railplan.tables import limits

_TYPE = pl.col("wagon_type")


def check_types(factors: Table | None, fleet: Table | None) -> set[str]:
    """The known types. Gives the fleet one spelling of each."""
    listed = set() if factors is None else _check_factors(factors)
    if fleet is None:
        return listed
    if fleet.frame["wagon_type"].drop_nulls().n_unique() > limits.WAGON_TYPES:
        cause = f"there are more wagon types than the limit of {limits.WAGON_TYPES}."
        fleet.errors.append(Problem(cause, fleet.file, column=fleet.source.headers["wagon_type"]))
        return listed | set(fleet.distinct("wagon_type")[: limits.WAGON_TYPES])
    known = _unify_spellings(fleet, listed)
    fleet.error(_TYPE.str.contains("|", literal=True), "wagon_type", 'a wagon has one type, with no "|" in its name.')
    first = _TYPE.is_first_distinct()
    if factors is not None and listed:
        fleet.warn(
            first & ~_TYPE.is_in(sorted(listed)),
            "wagon_type",
            lambda row: f"{quoted(row['wagon_type'])} is not in {factors.file}: its tariff factor is 1.",
        )
    if known:
        cause = "wagons with no type, from this row on, serve only requests that take any type."
        fleet.warn(first & _TYPE.is_null(), "wagon_type", cause)
    return known


def _check_factors(table: Table) -> set[str]:
    table.refuse_repeats("wagon_type")
    table.error(pl.col("tariff_factor") <= 0, "tariff_factor", "a tariff factor must be above 0.")
    return set(table.distinct("wagon_type"))


def _unify_spellings(fleet: Table, listed: set[str]) -> set[str]:
    """The types table has the last word on a spelling, and after it the most rows."""
    counts = fleet.frame.drop_nulls("wagon_type").group_by("wagon_type").len()
    known, spellings = set(listed), {}
    for text in counts.sort("len", "wagon_type", descending=[True, False])["wagon_type"]:
        spellings[text] = _type_named(text, known) or text
        known.add(spellings[text])
    fleet.frame = fleet.frame.with_columns(_TYPE.replace(spellings))
    fleet.source.notes += [f"type {quoted(a)} read as {quoted(b)}" for a, b in spellings.items() if a != b]
    return known


def _type_named(text: str, known: set[str]) -> str | None:
    def key(name: str) -> str:
        return " ".join(words_of(name)) + "+" * name.count("+") or name

    found = {text} & known or {name for name in known if key(name) == key(text)}
    return min(found) if len(found) == 1 else None


def check_allowed_types(requests: Table, known: set[str]) -> None:
    """Rewrites each `wagon_types` cell as exact names between bars."""
    parts = {text: _split(text, known) for text in requests.distinct("wagon_types")}
    anything = [text for text, names in parts.items() if is_wildcard(text) and not _type_named(text, known)]
    allowed = pl.col("wagon_types")
    requests.frame = requests.frame.with_columns(pl.when(~allowed.is_in(anything)).then(allowed))

    def joined(names: list[str]) -> str | None:
        found = [_type_named(name, known) for name in names]
        return "|".join(dict.fromkeys(filter(None, found))) if found and all(found) else None

    def cause(text: str) -> str:
        name = next((name for name in parts[text] if not _type_named(name, known)), text)
        like = [quoted(one) for one in sorted(known) if fold(one) in nearest(fold(name), map(fold, known))]
        choices = f" The types are {listing([*map(quoted, sorted(known))])}." if known else " The fleet has no types."
        return f"no wagon type {quoted(name)}.{did_you_mean(like) or choices}"

    requests.translate("wagon_types", {text: joined(names) for text, names in parts.items()}, cause)


def _split(text: str, known: set[str]) -> list[str]:
    """People put commas and slashes between types, but a type's own name may have them too."""
    names = [name.strip() for name in text.split("|")]
    pieces = [[name] if _type_named(name, known) else re.split(r"[,;/]| или | or ", name) for name in names]
    return [piece.strip() for some in pieces for piece in some if piece.strip()]
