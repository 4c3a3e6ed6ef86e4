"""An export's cells made whole: numbers and times that are split over columns, and the meaning of its words."""

import re
from datetime import date, datetime, time

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.cells import readings
from railplan.reading.clean.fleet import NUMBER, standard
from railplan.reading.table import Table
from railplan.reading.words import first_fit, quoted, unaliased, words_of

_DAY = r"(\d{4}-\d\d-\d\d|\d\d?\.\d\d\.\d\d(?:\d\d)?)\b"
_STAMP = re.compile(rf"{_DAY}(?: ?г\.?)?,?(?: в)?[ T](\d\d?:\d\d)|(?i:\bна|\bas of) {_DAY}(?![ ,гв.]*\d\d?:)")
_MISTYPED = 0.01  # the share of operations whose date may be wrong, and so does not date the export
_SEEN = pl.col("seen")


def join_numbers(table: Table) -> None:
    """Adds `is_numbered`. A North American car's mark may stand in a column before its number."""
    number = pl.coalesce(standard(NUMBER), standard(pl.format("{} {}", "mark", NUMBER)))
    table.change(is_numbered=number.is_not_null(), wagon_number=pl.coalesce(number, NUMBER))


def join_times(table: Table, near: date) -> None:
    """Makes `seen` of its parts. A month and a day with no year are those nearest to `near`."""
    if table.has("day") and not table.has("seen"):
        if not table.has("month"):
            table.errors.append(Problem(say("export.no_month"), table.file, column=table.source.headers["day"]))
            return
        parts = table.frame.select("year", "month", "day")
        days = {(year, month, day): _day(year, month, day, near) for year, month, day in parts.unique().iter_rows()}
        table.change(seen=pl.Series([days[row] for row in parts.iter_rows()], dtype=pl.Datetime("us")))
        table.error(
            _SEEN.is_null() & pl.any_horizontal(pl.col("month", "day").is_not_null()),
            "day",
            lambda row: say("export.not_a_day", month=quoted(row["month"] or ""), day=quoted(row["day"] or "")),
        )
    table.change(clock=pl.coalesce("clock", pl.format("{}:{}", "hour", pl.col("minute").fill_null("0").str.zfill(2))))
    if clocks := {text: _minutes(text) for text in table.distinct("clock")}:
        minutes = pl.col("clock").replace_strict(clocks, default=None, return_dtype=pl.Int64)
        table.warn(
            minutes.is_null() & pl.col("clock").is_not_null(),
            "clock" if table.has("clock") else "hour",
            lambda row: say("export.not_a_time", text=quoted(row["clock"])),
        )
        lacks_time = _SEEN.dt.time() == time()
        table.change(seen=pl.coalesce(pl.when(lacks_time).then(_SEEN + pl.duration(minutes=minutes)), _SEEN))


def _day(year: str | None, month: str | None, day: str | None, near: date) -> datetime | None:
    years = [year] if year else [near.year + step for step in (-1, 0, 1)]
    texts = [f"{day}.{month}.{one}" if (month or "").isdigit() else f"{day} {month} {one}" for one in years]
    found = [moment for text in texts for moment in readings(text).values()]
    return min(found, key=lambda moment: abs(moment.date() - near), default=None)


def _minutes(clock: str) -> int | None:
    """Of 06:30, 0630, 6:30 pm, or the fraction of a day that a spreadsheet keeps."""
    if re.fullmatch(r"0[.,]\d+", clock):
        return round(float(clock.replace(",", ".")) * 24 * 60)
    digits = clock.zfill(4)
    typed = f"{digits[:2]}:{digits[2:]}" if clock.isdigit() else re.sub(r"^\S{8,}[ T](?=\d)", "", clock)
    return next((moment.hour * 60 + moment.minute for moment in readings(f"2000-01-01 {typed}").values()), None)


def export_time(table: Table, latest: date) -> datetime | None:
    """The time that stands above the header, as the portal puts it, or else that of the newest operation.

    An operation that is far ahead of the others is mistyped, and so is one after `latest` unless all are.
    """
    seen = table.frame.select("seen")
    seen = timely if (timely := seen.filter(_SEEN.dt.date() <= latest)).height else seen
    credible = _SEEN.quantile(1 - _MISTYPED, "higher") + pl.duration(days=1)
    newest: datetime | None = seen.select(_SEEN.filter(credible >= _SEEN).max()).item()
    stamps = (" ".join(parts) for parts in _STAMP.findall(table.source.title))
    moments = {moment for stamp in stamps for moment in readings(stamp).values()}
    if len({moment.date() for moment in moments}) != 1:
        return newest
    stated = max(moments)
    table.source.notes.append(say("export.reported", day=stated.date()))
    return max(stated, newest) if newest and stated.time() == time() else stated  # a day alone is only the earliest


def meaning_of(table: Table, column: str, section: str) -> pl.Expr:
    """For each cell, the key of `wagon_words.toml` that it means, even with Latin letters in a Russian word."""
    plain = {text: " ".join(words_of(unaliased(text, "words", table.spelling))) for text in table.distinct(column)}
    found = {text: meaning for text, words in plain.items() if (meaning := first_fit(section, words, "wagon_words"))}
    if not found:
        return pl.lit(None, pl.String)
    return pl.col(column).replace_strict(found, default=None, return_dtype=pl.String)
