"""Wagon types: those that the fleet or the types table names, and those that a request allows."""

import re

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.spec import Spelling
from railplan.reading.names import named, type_key
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, fold, is_wildcard, listing, nearest, quoted, unaliased

_TYPE = pl.col("wagon_type")


def check_types(factors: Table | None, fleet: Table | None) -> set[str]:
    """The known types. Gives the fleet one spelling of each."""
    listed = set() if factors is None else _check_factors(factors)
    if fleet is None:
        return listed
    return check_fleet_types(fleet, listed, factors.file if factors and listed else None)


def check_fleet_types(fleet: Table, listed: set[str], factors_file: str | None) -> set[str]:
    """`listed` are the types known so far. With a file of tariff factors, any other gets a warning."""
    if fleet.frame["wagon_type"].drop_nulls().n_unique() > limits.WAGON_TYPES:
        cause = say("rows.too_many_types", limit=limits.WAGON_TYPES)
        fleet.errors.append(Problem(cause, fleet.file, column=fleet.source.headers["wagon_type"]))
        return listed | set(fleet.distinct("wagon_type")[: limits.WAGON_TYPES])
    known = _unify_spellings(fleet, listed)
    fleet.error(_TYPE.str.contains("|", literal=True), "wagon_type", say("rows.one_type"))
    first = _TYPE.is_first_distinct()
    if factors_file:
        fleet.warn(
            first & ~_TYPE.is_in(sorted(listed)),
            "wagon_type",
            lambda row: say("rows.no_factor", text=quoted(row["wagon_type"]), file=factors_file),
        )
    if known:
        fleet.warn(first & _TYPE.is_null(), "wagon_type", say("rows.no_type"))
    return known


def with_types(fleet: pl.DataFrame, types: pl.Series) -> pl.DataFrame:
    """A row of no wagons keeps a type known, so a request for it is no error while all its wagons are away."""
    absent = (
        types.drop_nulls()
        .unique()
        .sort()
        .to_frame("wagon_type")
        .join(fleet, "wagon_type", "anti", maintain_order="left")
    )
    place = fleet.head(1).select(pl.selectors.by_name("row", "station", "date", require_all=False))
    return pl.concat([fleet, place.with_columns(wagons=pl.lit(0, pl.Int64)).join(absent, how="cross")], how="diagonal")


def _check_factors(table: Table) -> set[str]:
    table.refuse_repeats("wagon_type")
    table.error(pl.col("tariff_factor") <= 0, "tariff_factor", say("rows.factor_not_positive"))
    return set(table.distinct("wagon_type"))


def _unify_spellings(fleet: Table, listed: set[str]) -> set[str]:
    """The types table has the last word on a spelling, and after it the most rows."""
    counts = fleet.frame.drop_nulls("wagon_type").group_by("wagon_type").len()
    known, spellings = set(listed), {}
    for text in counts.sort("len", "wagon_type", descending=[True, False])["wagon_type"]:
        plain = unaliased(text, "wagon_types", fleet.spelling)
        same = {name for name in known if type_key(name) == type_key(plain)}  # "Хоппер (зерно)" is not "Хоппер"
        spellings[text] = type_named(text, listed, fleet.spelling) or min(same, default=plain)
        known.add(spellings[text])
    fleet.change(_TYPE.replace(spellings))
    fleet.source.notes += [
        say("rows.type_read", text=quoted(a), name=quoted(b)) for a, b in spellings.items() if a != b
    ]
    return known


def type_named(text: str, known: set[str], spelling: Spelling) -> str | None:
    found = named(unaliased(text, "wagon_types", spelling), known, type_key)
    return min(found) if len(found) == 1 else None


def types_in(text: str, known: set[str], spelling: Spelling) -> tuple[list[str], list[str]]:
    """The known types that a cell lists, and the rest. A type's own name may have a comma or a slash in it."""

    def meant(name: str) -> list[str]:
        return sorted(named(unaliased(name, "wagon_types", spelling), known, type_key))

    names = [name.strip() for name in text.split("|")]
    pieces = [[name] if meant(name) else re.split(r"[,;/\n]| (?:или|и|or|and) ", name) for name in names]
    parts = [piece.strip() for some in pieces for piece in some if piece.strip()] or [text]
    return list(dict.fromkeys(name for part in parts for name in meant(part))), [p for p in parts if not meant(p)]


def check_allowed_types(requests: Table, known: set[str]) -> None:
    """Rewrites each `wagon_types` cell as exact names between bars."""
    found = {text: types_in(text, known, requests.spelling) for text in requests.distinct("wagon_types")}
    anything = [text for text, (names, _) in found.items() if is_wildcard(text) and not names]
    requests.change(pl.when(~pl.col("wagon_types").is_in(anything)).then("wagon_types"))

    def cause(text: str) -> str:
        name = found[text][1][0]
        like = [quoted(one) for one in sorted(known) if fold(one) in nearest(fold(name), map(fold, known))]
        choices = say("rows.types_are", types=listing([*map(quoted, sorted(known))])) if known else say("rows.no_types")
        return say("rows.unknown_type", text=quoted(name), hint=did_you_mean(like) or choices)

    cells = {text: None if unknown else "|".join(names) for text, (names, unknown) in found.items()}
    requests.translate("wagon_types", cells, cause)
