"""Whether each wagon of an export is fit: by the words, flags and documents of repair, read with their dates."""

import polars as pl

from railplan.model.messages import say
from railplan.reading.cells.dates import parse_dates
from railplan.reading.export.cells import meanings
from railplan.reading.table import Table
from railplan.reading.terms import terms_of
from railplan.reading.words import is_wildcard, pattern, quoted

_TODAY, _START, _END = pl.col("reported").dt.date(), pl.col("repair_start"), pl.col("repair_end")
_NO_DATE = r"^(00\.00\.0000|01\.01\.(1900|0001)|30\.12\.1899|1900-01-01|1899-12-3[01])"  # as databases print a blank


def read_health(table: Table) -> None:
    """Adds `broken`. Leaves in `condition` only due, dirty or clean, and in `repair_end` only a date of return."""
    word, park = (meanings(table, column, "health") for column in ("condition", "park"))
    operation = pl.coalesce(meanings(table, column, "health") for column in ("operation", "operation_code"))
    for column, health in (("condition", word), ("park", park)):
        _warn_of_unknown_words(table, column, health.is_null() & meanings(table, column, "work").is_null())
    flagged_on, sent_on = (_dates_in(table, column) for column in ("non_working", "repair_trip"))
    table.change(
        repair_start=pl.max_horizontal(_START, flagged_on),
        non_working=pl.when(flagged_on.is_null()).then("non_working"),
    )

    # The dates may be those of a repair that is long over, or of one that is still to begin.
    is_planned = (_START > _TODAY).fill_null(False)
    ends_it = (_END >= _START).fill_null(_END.is_not_null())
    is_over = ends_it & (_END <= _TODAY)
    has_worked_since = pl.col("event").is_in(["moving", "loading"]) & (pl.col("seen").dt.date() > _START)
    is_open = _START.is_not_null() & ~ends_it & ~has_worked_since.fill_null(False)
    is_under_way = ~is_planned & (is_open | (ends_it & ~is_over))
    was_sent = _is_raised(table, "repair_trip") & ~(is_over & (sent_on <= _END)).fill_null(False)
    is_sent = pl.any_horizontal(was_sent, *(said.eq_missing("to_repair") for said in (word, park, operation)))
    is_current = "current" in terms_of(table.source.headers.get("fault", ""))
    out_of_work = pl.any_horizontal(
        is_under_way,
        (word == "repair") & operation.ne_missing("fit"),  # a word of state lags behind the release
        park == "repair",
        _is_raised(table, "non_working"),
        _is_raised(table, "fault") & ~(is_over & pl.lit(not is_current)),
        ~pl.col("fit"),
    )
    # A wagon that travels to a depot is out of the working fleet, yet it runs.
    runs_to_depot = is_sent & (pl.col("station") != pl.col("destination")).fill_null(False)
    said = [pl.when((word == name) | (park == name)).then(pl.lit(name)) for name in ("due", "dirty", "clean")]
    table.change(
        broken=((operation == "repair") | (out_of_work & ~runs_to_depot)).fill_null(False),
        condition=pl.coalesce(pl.when(is_sent | (operation == "due")).then(pl.lit("due")), *said),
        repair_end=pl.when(ends_it & ~is_planned & (pl.col("seen").dt.date() <= _END)).then(_END),
        repair_date=pl.min_horizontal("repair_date", pl.when(is_planned).then(_START)),
    )
    table.change(condition=pl.when(~pl.col("broken") | (pl.col("condition") != "due")).then("condition"))


def _dates_in(table: Table, column: str) -> pl.Expr:
    """A column for a form may hold its date, or only a yes or its number."""
    [dates] = parse_dates([table.frame[column]], table.spelling.date_order, table.source.epoch_1904)
    return pl.lit(dates.values.cast(pl.Date))


def _is_raised(table: Table, column: str) -> pl.Expr:
    """In a column of faults, any text is a fault unless it says that there is none."""
    denies = pl.col(column).str.contains(f"{pattern('no_fault')}|{_NO_DATE}") | (
        meanings(table, column, "health") == "fit"
    )
    return pl.col(column).is_not_null() & ~denies.fill_null(False)


def _warn_of_unknown_words(table: Table, column: str, unknown: pl.Expr) -> None:
    blanks = [text for text in table.distinct(column) if is_wildcard(text)]
    table.warn(
        ~pl.col(column).is_in(blanks) & pl.col(column).is_not_null() & unknown,
        column,
        lambda row: say("export.unknown_word", text=quoted(row[column])),
    )
