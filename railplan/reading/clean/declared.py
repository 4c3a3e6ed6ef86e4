"""The rules that follow from how a table is declared: its choices, stations, places, dates and key."""

import polars as pl

from railplan.case.model import Settings
from railplan.reading.clean.windows import read_windows
from railplan.reading.directory import Directory
from railplan.reading.table import Table
from railplan.reading.terms import terms_of
from railplan.reading.words import did_you_mean, either, fold, is_wildcard, nearest, quoted, unaliased
from railplan.tables.model import Column
from railplan.text.catalogue import say

_NEUTRAL = {"wagon", "run", "ban"}  # as in "запрет порожних вагонов"


def apply_declared(table: Table, directory: Directory, settings: Settings | None) -> None:
    spec = table.source.spec
    for column in (spec[name] for name in table.source.headers):
        if column.choices:
            read_choices(table, column)
        elif column.names == "place" and directory.usable:
            _resolve_places(table, column.name, directory)
        elif column.names == "station" and not spec.wide:  # an export does without a station that it does not need
            directory.resolve(table, column.name)
    if table.has("window") and settings is not None:
        read_windows(table, settings.start)
    if {"first_date", "last_date"} <= set(table.frame.columns):
        table.error(
            pl.col("last_date") < pl.col("first_date"),
            "last_date" if table.has("last_date") else "window",
            lambda row: say("rows.backward", first=row["first_date"], last=row["last_date"]),
        )
    if spec.key and all(map(table.has, spec.key)):
        table.refuse_repeats(*spec.key)


def read_choices(table: Table, column: Column) -> None:
    """Replaces each cell by the choice that it means."""

    def choice(text: str) -> str | None:
        text = unaliased(text, "words", table.spelling)
        if spelt := [words[0] for words in column.choices if fold(text) in map(fold, words)]:
            return spelt[0]
        meant = terms_of(text) - _NEUTRAL
        alike = (words[0] for words in column.choices if meant and meant in (terms_of(w) - _NEUTRAL for w in words))
        return next(alike, None)

    def cause(text: str) -> str:
        english, russian = (either([words[k] for words in column.choices]) for k in (0, 1))
        return say("rows.no_choice", text=quoted(text), english=english, russian=russian)

    if not column.required:
        table.change(pl.when(~pl.col(column.name).is_in(["-", "–", "—"])).then(column.name))
    table.translate(column.name, {text: choice(text) for text in table.distinct(column.name)}, cause)


def _resolve_places(table: Table, column: str, directory: Directory) -> None:
    railways = set(directory.railways.values())

    def meant(text: str) -> tuple[set[str], set[str]]:
        """The stations and the railways. "Северная" may be either."""
        if text in railways or text in directory.names:
            return {text} - railways, {text} & railways
        return directory.candidates(text), directory.railways_named(text)

    def cause(text: str) -> str:
        stations, named = meant(text)
        if named:
            choices = [say("stations.railway", name=quoted(name)) for name in sorted(named)]
            choices_and_stations = [*choices, *([directory.described(stations)] if stations else [])]
            return say("stations.ambiguous_place", text=quoted(text), choices=either(choices_and_stations))
        directory.unknown[text] += 1
        if stations:
            return directory.cause(text)
        like = [quoted(railway) for railway in nearest(text, railways, cutoff=55)] + directory.like(text)
        return say("stations.unknown_place", text=quoted(text), hint=did_you_mean(like))

    found = {text: set.union(*meant(text)) for text in table.distinct(column)}
    anywhere = [text for text, places in found.items() if not places and is_wildcard(text)]
    table.change(pl.when(~pl.col(column).is_in(anywhere)).then(column))
    table.translate(column, {text: min(places) if len(places) == 1 else None for text, places in found.items()}, cause)
