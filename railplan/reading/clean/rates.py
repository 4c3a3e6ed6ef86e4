"""The table of rates, and the rate that it gives to each request that has none of its own.

On each day of a request, the rows of its lane that fit it compete. One that names the client or the cargo beats one
that does not, and of two alike the one that began later holds. All the winners of all its days must agree.
"""

import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import Any

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.reading.demand_files import DEMAND
from railplan.reading.directory import Directory
from railplan.reading.keywords import stems_of
from railplan.reading.table import EMPTY, Table
from railplan.reading.words import is_wildcard, listing, pattern, quoted, unaliased

_LANE, _WHOSE = ["origin", "destination"], ["cargo", "client"]
_ASKED = [*_LANE, *_WHOSE, "first_date", "last_date", "load_tonnes"]
_RATE, _DAY = pl.col("rate"), pl.col("day")
_DIGITS = 6
_MOST_MATCHES = 10_000_000  # days of requests x rates of their lanes, which are held in memory together
_UNSAID = -1  # how well a row fits that names a cargo or a client where the request names none: worse than a blank


def give_rates(
    tables: Mapping[str, Table], standing: pl.DataFrame | None, directory: Directory, settings: Settings | None
) -> None:
    """By the table of rates among `tables`, or else the `standing` one. Faults of the rates are not echoed."""
    if own := tables.get("rates"):
        _clean_rates(own)
    if settings is None or not directory.usable or (own and own.errors):
        return
    listed = _listed(own if own and own.frame.height else standing, directory)
    for table in (tables[name] for name in DEMAND if name in tables and listed.height):
        _give(table, listed, directory, settings)


def _clean_rates(table: Table) -> None:
    """A word such as «все» in place of a cargo or a client means any."""
    for name in _WHOSE:
        anything = [text for text in table.distinct(name) if is_wildcard(text)]
        table.change(pl.when(~pl.col(name).is_in(anything)).then(name))
    if not table.source.missing:
        lacking = table.is_empty("rate") & table.is_empty("rate_per_tonne")
        table.error(lacking, "rate" if table.has("rate") else "rate_per_tonne", EMPTY)


def _give(table: Table, listed: pl.DataFrame, directory: Directory, settings: Settings) -> None:
    lacking = table.is_empty("rate") & table.is_empty("rate_per_tonne")
    if table.source.spec["rate"].required or table.source.missing or not lacking.any():
        return
    faulty = [problem.row for problem in table.errors if problem.row]
    asked = table.frame.with_row_index("at").filter(lacking, ~pl.col("row").is_in(faulty)).drop_nulls(_LANE)
    asked = asked.with_columns(asked=pl.col("at").min().over(_ASKED))
    days = _days(asked.unique("asked", keep="first", maintain_order=True), table, settings)
    by_lane = days.group_by(_LANE).len().join(listed.group_by(_LANE).len(), _LANE)
    if by_lane.select((pl.col("len").cast(pl.Int64) * pl.col("len_right")).sum()).item() > _MOST_MATCHES:
        table.errors.append(Problem(say("rates.too_many", limit=_MOST_MATCHES), table.file))
        return
    found = (
        _winners(days, listed, table)
        .group_by("asked", maintain_order=True)
        .agg(
            pl.first("row", *_LANE, *_WHOSE),
            _RATE.first(),
            rates=_RATE.drop_nulls().unique().sort(),
            rows=pl.col("listed_row").drop_nulls().unique().sort(),
            bare_day=_DAY.filter(pl.col("fits").is_null()).min(),
            doubtful=pl.struct("day", "rate").n_unique() > _DAY.n_unique(),
            needs_load=(pl.col("fits") & _RATE.is_null()).any(),
        )
    )
    sound = pl.col("bare_day").is_null() & (pl.col("rates").list.len() == 1) & ~pl.col("needs_load")
    sound &= _RATE <= limits.MONEY
    _tell_faults(table, found.filter(~sound.fill_null(False)), listed, directory)
    given = asked.select("at", "asked").join(found.filter(sound), "asked")
    table.change(table.frame["rate"].clone().scatter(given["at"], given["rate"]))
    table.source.notes.append(say("rates.given", count=given.height))


def _listed(rates: Table | pl.DataFrame | None, directory: Directory) -> pl.DataFrame:
    """A table that was stored keeps a station as it was typed, until the case has it."""
    if isinstance(rates, Table):
        rows = conform("rates", rates.frame).with_columns(listed_row=rates.frame["row"])
    else:
        rows = conform("rates", rates).with_columns(listed_row=pl.lit(None, pl.UInt32))
    return rows.with_columns(directory.codes(rows[end]).fill_null(rows[end]).alias(end) for end in _LANE)


def _days(asked: pl.DataFrame, table: Table, settings: Settings) -> pl.DataFrame:
    """A row for each `day` on which a request may load. A forecast with no dates is for the period after the month."""
    start, length = settings.start, timedelta(settings.days - 1)
    end, first, last = start + length, pl.col("first_date"), pl.col("last_date")
    if table.source.spec.name == "forecast":
        opens = pl.coalesce(first, last, pl.lit(end + timedelta(1)))
        closes = pl.min_horizontal(last, opens + length)
    else:
        opens, closes = pl.max_horizontal(first, pl.lit(start)), pl.min_horizontal(last, pl.lit(end))
    return asked.select("asked", "row", *_ASKED, day=pl.date_ranges(opens, closes)).explode("day").drop_nulls("day")


def _winners(days: pl.DataFrame, listed: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The best rows of each request and day. On a day that has none, `fits` is null."""
    pairs = days.unique("asked").drop("day").join(listed, _LANE, suffix="_listed")
    keys: dict[str, Callable[[str], frozenset[str]]] = {
        "cargo": lambda text: frozenset(stems_of(unaliased(text, "cargoes", table.spelling)) or [text]),
        "client": lambda text: frozenset(stems_of(re.sub(pattern("legal_form"), " ", text)) or [text]),
    }
    for name, words in keys.items():
        both = pairs.select(name, f"{name}_listed").unique()
        fits = pl.Series(
            f"{name}_fit", [_fit(one, other, words, name == "cargo") for one, other in both.rows()], pl.Int64
        )
        pairs = pairs.join(both.with_columns(fits).drop_nulls(fits.name), both.columns, nulls_equal=True)
    by_weight = pl.col("rate_per_tonne") * pl.coalesce(
        pl.when(pl.col(load) > 0).then(load) for load in ("load_tonnes", "load_tonnes_listed")
    )
    pairs = pairs.select(
        "asked",
        "listed_row",
        "cargo_fit",
        "client_fit",
        "cargo_listed",
        "client_listed",
        since=pl.col("first_date_listed").fill_null(date.min),
        until=pl.col("last_date_listed").fill_null(date.max),
        rate=pl.coalesce(_RATE, by_weight.round(_DIGITS)),
        fits=True,
    )
    valid = days.select("asked", "day").join(pairs, "asked").filter(_DAY.is_between("since", "until"))
    # Neither of a row for the client and a row for the cargo is the more particular, so both win.
    best = pl.concat(
        _best(valid, *order, "since") for order in (("client_fit", "cargo_fit"), ("cargo_fit", "client_fit"))
    )
    return days.join(best, ["asked", "day"], "left", maintain_order="left")


def _fit(asked: str | None, listed: str | None, words: Callable[[str], frozenset[str]], covers: bool) -> int | None:
    """Coal covers hard coal, but a client is not another with a longer name. None if the row is for something else."""
    if listed is None or asked is None:
        return 0 if listed is None else _UNSAID
    fits = words(listed) <= words(asked) if covers else words(listed) == words(asked)
    return len(words(listed)) if fits else None


def _best(rows: pl.DataFrame, *marks: str) -> pl.DataFrame:
    """A later date supersedes only a row for the same cargo and client."""
    for mark in marks:
        among = ["asked", "day", *(["cargo_listed", "client_listed"] if mark == "since" else [])]
        rows = rows.filter(pl.col(mark) == pl.col(mark).max().over(among))
    return rows


def _tell_faults(table: Table, faults: pl.DataFrame, listed: pl.DataFrame, directory: Directory) -> None:
    """Each lane once for each kind of fault, at its first row."""
    lanes = set(listed.select(_LANE).iter_rows())
    told: dict[tuple[object, ...], Problem] = {}
    for row in faults.iter_rows(named=True):
        is_listed = (row["origin"], row["destination"]) in lanes
        problem = Problem(_cause(row, is_listed, directory), table.file, row["row"])
        told.setdefault((row["origin"], row["destination"], problem.code), problem)
        if len(told) == limits.ROWS_NAMED:
            break
    table.errors += told.values()


def _cause(row: dict[str, Any], is_listed: bool, directory: Directory) -> str:
    origin, destination = (directory.names.get(row[end]) or row[end] for end in _LANE)
    lane = f"{origin} → {destination}"
    if not is_listed:
        return say("rates.no_lane", lane=lane)
    if row["bare_day"]:
        whose = "".join(f", {quoted(row[name])}" for name in _WHOSE if row[name])
        return say("rates.none_fits", lane=lane, whose=whose, day=row["bare_day"])
    if row["needs_load"]:
        return say("rates.no_load", lane=lane)
    if len(row["rates"]) == 1:
        return say("rows.too_much", column="rate", limit=int(limits.MONEY))
    rows = say("rates.in_rows", rows=listing(row["rows"])) if row["rows"] else ""
    return say("rates.in_doubt" if row["doubtful"] else "rates.changes", lane=lane, rows=rows)
