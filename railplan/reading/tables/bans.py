"""Bans: their kind, their dates, and the station or railway at each end."""

from datetime import timedelta

import polars as pl

from railplan.case.model import Settings
from railplan.reading.table import Table
from railplan.reading.tables.directory import Directory
from railplan.reading.tables.requests import refuse_backward_dates
from railplan.reading.words import did_you_mean, fold, is_wildcard, meanings, nearest, quoted


def check_bans(table: Table, directory: Directory, settings: Settings | None) -> None:
    kinds = {text: meanings("ban_kinds").get(fold(text)) for text in table.distinct("kind")}
    table.translate("kind", kinds, lambda text: f"{quoted(text)} is not loaded, empty or all.")
    refuse_backward_dates(table)
    for end in ("origin", "destination") if directory.usable else ():
        _resolve_places(table, end, directory)
    if settings is not None:
        last = settings.start + timedelta(settings.horizon - 1)
        outside = (pl.col("last_date") < settings.start) | (pl.col("first_date") > last)
        table.warn(outside, None, f"the ban has no effect: the plan runs from {settings.start} to {last}.")


def _resolve_places(table: Table, column: str, directory: Directory) -> None:
    railways = set(directory.railways.values())

    def railways_like(text: str) -> set[str]:
        return {railway for railway in railways if fold(railway) == fold(text)}

    def place(text: str) -> str | None:
        found = (
            {text} if text in railways or text in directory.names else directory.candidates(text) | railways_like(text)
        )
        return min(found) if len(found) == 1 else None

    def cause(text: str) -> str:
        stations, named = directory.candidates(text), railways_like(text)
        if named:
            meant = [*(f"the railway {quoted(name)}" for name in sorted(named)), directory.described(stations)]
            return f"{quoted(text)} can mean {' or '.join(filter(None, meant))}. Write it exactly, or give the code."
        if stations:
            return directory.cause(text)
        like = [quoted(railway) for railway in nearest(text, railways, cutoff=55)] + directory.like(text)
        return f"no station or railway {quoted(text)}.{did_you_mean(like)}"

    places = {text: place(text) for text in table.distinct(column)}
    anywhere = [text for text, found in places.items() if found is None and is_wildcard(text)]
    table.frame = table.frame.with_columns(pl.when(~pl.col(column).is_in(anywhere)).then(column).alias(column))
    table.translate(column, places, cause)
