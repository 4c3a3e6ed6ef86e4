"""The rules that follow from how a table is declared: its choices, stations, places, dates and key."""

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.place_lists import place_list
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import OPEN_END
from railplan.model.tables.spec import Column, Spelling
from railplan.reading.clean.windows import read_windows
from railplan.reading.directory import Directory
from railplan.reading.keywords import keywords_of
from railplan.reading.places import Places
from railplan.reading.table import Table
from railplan.reading.words import either, fold, quoted, unaliased

_NEUTRAL = {"wagon", "run", "ban"}  # as in "запрет порожних вагонов"


def apply_declared(table: Table, directory: Directory, settings: Settings | None) -> None:
    spec, typed, nowhere = table.source.spec, table.frame, []
    for column in (spec[name] for name in table.source.headers):
        if column.choices:
            read_choices(table, column)
        elif column.names == "place" and directory.usable:
            nowhere += _resolve_places(table, column.name, directory).to_list()
        elif column.names == "station" and not spec.wide:  # an export does without a station that it does not need
            directory.resolve(table, column.name)
    if table.has("window") and settings is not None:
        read_windows(table, settings.start)
    if {"first_date", "last_date"} <= set(table.frame.columns):
        if spec["last_date"].open_ended:
            table.change(pl.col("last_date").fill_null(OPEN_END))
        table.error(
            pl.col("last_date") < pl.col("first_date"),
            "last_date" if table.has("last_date") else "window",
            lambda row: say("rows.backward", first=row["first_date"], last=row["last_date"]),
        )
    if spec.key and all(map(table.has, spec.key)):
        table.refuse_repeats(*spec.key)
    if nowhere and spec.name == "pools":  # without the row, a pool might be free to load anything
        table.change(pl.when(pl.col("row").is_in(nowhere)).then(typed["origin"]).otherwise("origin").alias("origin"))
    elif nowhere and not table.errors:  # with a blank end they would hold everywhere
        table.frame = table.frame.filter(~pl.col("row").is_in(nowhere))


def read_choices(table: Table, column: Column) -> None:
    """Replaces each cell by the choice that it means."""

    def cause(text: str) -> str:
        english, russian = (either([words[k] for words in column.choices]) for k in (0, 1))
        return say("rows.no_choice", text=quoted(text), english=english, russian=russian)

    if not column.required:
        table.change(pl.when(~pl.col(column.name).is_in(["-", "–", "—"])).then(column.name))
    meanings = {text: choice_in(text, column, table.spelling) for text in table.distinct(column.name)}
    table.translate(column.name, meanings, cause)


def choice_in(text: str, column: Column, spelling: Spelling) -> str | None:
    text = unaliased(text, "words", spelling)
    if spelt := [words[0] for words in column.choices if fold(text) in map(fold, words)]:
        return spelt[0]
    meant = keywords_of(text) - _NEUTRAL
    alike = (words[0] for words in column.choices if meant and meant in (keywords_of(w) - _NEUTRAL for w in words))
    return next(alike, None)


def _resolve_places(table: Table, column: str, directory: Directory) -> pl.Series:
    """Writes each cell as exact names between bars. Gives the rows that are left with no place, and so hold nowhere."""
    places, cells = Places(directory), table.frame[column]
    scopes = {text: places.scope(text) for text in table.distinct(column)}
    for row, text in table.frame.select("row", column).drop_nulls().iter_rows():
        scope, where = scopes[text], (table.file, row, table.source.headers[column])
        table.errors += [Problem(cause, *where) for cause in scope.faults[: limits.ROWS_NAMED]]
        table.warnings += [Problem(cause, *where) for cause in scope.remarks[: limits.ROWS_NAMED]]
        directory.unknown.update(scope.unknown)
    exact = {text: None if scope.faults else place_list(scope.places or ()) or None for text, scope in scopes.items()}
    table.change(cells.replace(exact))
    return table.frame.filter(cells.is_in([t for t, s in scopes.items() if s.places == []]))["row"]
