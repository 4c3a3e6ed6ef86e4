"""Gives each column of a file its type, and names the fault of each bad cell. A typed column is not parsed.

A number is read twice, as if the point and as if the comma were the decimal mark. Most cells allow one reading. Those
that allow two, such as 1,234 or 05/04/2027, follow the other cells of the file, and are refused where these do not
decide. A time zone is ignored: the day is the one that is written.
"""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from railplan.model.tables import limits
from railplan.model.tables.spec import TYPES, Kind, Spelling
from railplan.reading.formats.grid import Dialect
from railplan.reading.words import meanings, pattern

_NUMBERS, _DATES = ("whole", "number", "money"), ("date", "moment")
_LARGEST_WHOLE = 2**53

SHEET_ERROR = r"^(#(N/A|Н/Д|[A-ZА-Я/0_]{3,12}[!?]|GETTING_DATA|ERROR|FORMULA)|(Err|Ошибка):\d{3})$"
_INVISIBLE = r"\x1b\[[0-9;]*m|[\p{Cc}\u200b\u200e\u200f\u00ad\ufeff&&\S]"
_BREAKS = r"\s*[\s&&[^ ]]\s*"

# A cross is a tick in a column of marks, in either alphabet. A drawn cross, such as ✗, is a no.
_YES = ("true", "t", "yes", "y", "on", "1", "истина", "да", "д", "есть", "+", "x", "х", "v", "✓", "✔", "☑", "✅", "√")
_NEEDED = ("required", "needed", "требуется", "нужен", "нужна", "нужно", "обязательно")
_NO = ("false", "f", "no", "n", "off", "0", "ложь", "нет", "н", "-", "–", "—", "−", "✗", "✘", "☐", "❌")
_FLAGS = {
    **dict.fromkeys((*_YES, *_NEEDED), True),
    **dict.fromkeys((*_NO, *(f"{no} {word}" for no in ("not", "не") for word in _NEEDED)), False),
}

_NUMBER = r"^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?)$"
_SPACED = r"^[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?$"
_SPELT, _POINT, _COMMA = pl.col("text"), pl.col("point"), pl.col("comma")

EARLIEST, LATEST = datetime(1950, 1, 1), datetime(9999, 12, 31, 23, 59, 59)
_SERIAL_ZERO, _SERIAL_ZERO_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
_SERIAL_YEARS = range(1990, 2100)  # a number outside these is more likely a count or a code
_TIME = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|мск|[+-]\d\d(?::?\d\d)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-./]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d)")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[ -]?([^\W\d]{3,9})\.?|([^\W\d]{3,9})\.? (\d\d?)),?[ -](\d{4}|\d\d)")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|-?го)\b( of)?")
_DOCUMENT = re.compile(r"^(no|n|#) ?\S+ от ")  # as in «№ 55 от 10.01.2027», once № is normalised
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")


@dataclass(frozen=True, eq=False)
class ParsedColumn:
    """`values` is null where a cell is empty or bad. `causes` names each bad cell's fault; None if none is bad."""

    values: pl.Series
    causes: pl.Series | None = None


def _for_each_cell(cells: pl.Series, distinct: pl.Series, values: pl.Series, causes: pl.Series) -> ParsedColumn:
    """From the outcome for each distinct cell to that for the whole column."""

    def mapped(outcomes: pl.Series) -> pl.Series:
        return cells.replace_strict(distinct, outcomes, default=None, return_dtype=outcomes.dtype)

    same = values.dtype == distinct.dtype and values.equals(distinct)
    return ParsedColumn(cells if same else mapped(values), mapped(causes) if causes.count() else None)


def parse_columns(
    cells: pl.DataFrame,
    kinds: dict[str, Kind],
    dialect: Dialect,
    spelling: Spelling,
    epoch_1904: bool = False,
    lists: Collection[str] = (),
) -> dict[str, ParsedColumn]:
    columns = {name: _usable(cells[name], kind) for name, kind in kinds.items()}
    parsed = {name: ParsedColumn(values) for name, values in columns.items()}
    texts = {name: kinds[name] for name, values in columns.items() if values.dtype == pl.String}
    numbers, dates = ([name for name, kind in texts.items() if kind in group] for group in (_NUMBERS, _DATES))
    parsed.update(
        zip(numbers, _parse_numbers([columns[n] for n in numbers], dialect, spelling.decimal_mark), strict=True)
    )
    parsed.update(zip(dates, parse_dates([columns[n] for n in dates], spelling.date_order, epoch_1904), strict=True))
    return {name: _typed(parsed[name], kind, name in lists) for name, kind in kinds.items()}


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type, as a person would see them."""
    if cells.dtype == pl.List(pl.String):
        return cells.list.join("|")
    try:
        return cells.cast(pl.String)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        shown = pl.when(pl.first().is_not_null()).then(pl.lit("#ERROR"))
        return cells.to_frame().select(shown).to_series()


def _usable(cells: pl.Series, kind: Kind) -> pl.Series:
    if kind in _NUMBERS and cells.dtype.is_numeric():
        return cells
    if kind in _DATES and cells.dtype in (pl.Date, pl.Datetime):
        return cells
    return as_text(cells.fill_nan(None) if cells.dtype.is_float() else cells)


def _typed(parsed: ParsedColumn, kind: Kind, is_list: bool) -> ParsedColumn:
    if kind in _NUMBERS and not (kind == "whole" and parsed.values.dtype == pl.Int64):
        parsed = ParsedColumn(parsed.values.cast(pl.Float64), parsed.causes)
        parsed = _refusing(parsed, ~parsed.values.is_finite(), "not_a_number")
        if kind == "whole":
            parsed = _refusing(parsed, parsed.values != parsed.values.floor(), "not_whole")
            parsed = _refusing(parsed, parsed.values.abs() > _LARGEST_WHOLE, "too_large")
    elif kind in _DATES:
        days = parsed.values.cast(pl.Date)
        parsed = _refusing(parsed, ~days.is_between(EARLIEST.date(), LATEST.date()), "not_a_date")
    elif kind == "flag":
        parsed = _parse_flags(parsed.values)
    elif kind not in _NUMBERS:
        parsed = _parse_text(parsed.values, is_code=kind == "code", is_list=is_list)
    return ParsedColumn(parsed.values.cast(TYPES[kind]), parsed.causes)


def _refusing(parsed: ParsedColumn, bad: pl.Series, cause: str) -> ParsedColumn:
    if not bad.any():
        return parsed
    earlier = pl.lit(None, pl.String) if parsed.causes is None else pl.lit(parsed.causes)
    values = pl.select(pl.when(~bad).then(parsed.values)).to_series()
    return ParsedColumn(values, pl.select(pl.when(bad).then(pl.lit(cause)).otherwise(earlier)).to_series())


def _sheet_error(text: pl.Expr) -> pl.Expr:
    """The cause for a cell that shows a spreadsheet's error; null for any other."""
    return (
        pl.when(text == "#FORMULA")
        .then(pl.lit("uncalculated"))
        .when(text.str.contains(SHEET_ERROR))
        .then(pl.lit("sheet_error"))
    )


def _parse_text(cells: pl.Series, is_code: bool, is_list: bool = False) -> ParsedColumn:
    distinct = cells.unique().drop_nulls()
    clean = pl.first().str.replace_all(_INVISIBLE, "")
    if is_list:
        clean = clean.str.replace_all(r"\s*[\n\r\t]\s*", "\n").str.replace_all(r"[\s&&[^\n]]+", " ").str.strip_chars()
    else:
        clean = clean.str.replace_all(_BREAKS, " ").str.strip_chars()
    texts = distinct.to_frame().select(clean.str.normalize("NFC").replace("", None)).to_series()
    too_long = pl.when(pl.first().str.len_chars() > (limits.LIST_CHARACTERS if is_list else limits.CELL_CHARACTERS))
    cause = pl.coalesce(
        too_long.then(pl.lit("too_long")),
        _sheet_error(pl.first()),
    )
    causes = texts.to_frame().select(cause).to_series()
    values = (_as_codes(texts) if is_code else texts).set(causes.is_not_null(), None)
    return _for_each_cell(cells, distinct, values, causes)


def _as_codes(texts: pl.Series) -> pl.Series:
    """Undoes the tricks that keep digits as text, and the ".0" of a code that went through a number."""
    texts = texts.str.replace(r"""^(?:'|=")(\d+)"?$""", "$1")
    decimals = texts.filter(texts.str.contains(r"^\d+[.,]\d+$"))
    is_numbering = not decimals.str.contains(r"[.,]0{1,2}$").all()  # as in 1.0, 1.1, 1.2
    return texts if is_numbering else texts.str.replace(r"^(\d+)[.,]0{1,2}$", "$1")


def _parse_flags(cells: pl.Series) -> ParsedColumn:
    distinct = cells.unique().drop_nulls()
    words = pl.Series([_flag_word(text) for text in distinct], dtype=pl.String)
    values = pl.Series([_FLAGS.get(word) for word in words], dtype=pl.Boolean)
    cause = pl.when(values.is_null() & (words != "")).then(pl.coalesce(_sheet_error(pl.first()), pl.lit("not_a_flag")))
    return _for_each_cell(cells, distinct, values, distinct.to_frame().select(cause).to_series())


def _flag_word(text: str) -> str:
    """Without case, a full stop, the style mark of an emoji, or the ".0" of a number."""
    word = " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().replace("\ufe0f", "").split())
    whole, _, decimals = word.replace(",", ".").partition(".")
    return word if decimals.strip("0") or not whole else whole


def _parse_numbers(columns: list[pl.Series], dialect: Dialect, decimal_mark: str | None) -> list[ParsedColumn]:
    """The text columns of one file, as floats."""
    if dialect == "plain" and decimal_mark != ",":
        clean = [cells.cast(pl.Float64, strict=False) for cells in columns]
        if all(a.null_count() == b.null_count() for a, b in zip(clean, columns, strict=True)):
            return [ParsedColumn(values) for values in clean]
    readings = [_both_readings(cells.unique().drop_nulls()) for cells in columns]
    value = _number(pl.concat(readings), dialect, decimal_mark) if readings else pl.lit(None)
    outcomes = [both.with_columns(value=value).with_columns(cause=_number_fault()) for both in readings]
    return [_for_each_cell(c, o["cell"], o["value"], o["cause"]) for c, o in zip(columns, outcomes, strict=True)]


def _both_readings(distinct: pl.Series) -> pl.DataFrame:
    text = pl.col("cell").str.normalize("NFKC").str.replace_all(r"[\p{Cf}\x00]", "").str.strip_chars(" '")
    text = text.str.replace(pattern("number_unit"), "").str.replace(r"^[−–—]", "-")
    text = text.str.replace(r"^\((.+)\)$", "-$1").str.replace(r"^([0-9].*)-$", "-$1")
    unspaced = pl.when(_SPELT.str.contains(_SPACED)).then(_SPELT.str.replace_all(r"[ '’]", "")).otherwise(_SPELT)
    texts = distinct.to_frame("cell").with_columns(text=text).with_columns(text=unspaced)
    return texts.with_columns(point=_as_float(_SPELT), comma=_as_float(_SPELT.str.replace_many([".", ","], [",", "."])))


def _as_float(text: pl.Expr) -> pl.Expr:
    return pl.when(text.str.contains(_NUMBER)).then(text.str.replace_all(",", "").cast(pl.Float64, strict=False))


def _number(readings: pl.DataFrame, dialect: Dialect, decimal_mark: str | None) -> pl.Expr:
    sure = readings.filter(_POINT.is_null() != _COMMA.is_null())
    sure = sure.select(_SPELT, mark=pl.when(_COMMA.is_null()).then(pl.lit(".")).otherwise(pl.lit(",")))
    # The decimal marks that go with each sign, in the cells that leave no doubt.
    with_point, with_comma = (set(sure.filter(_SPELT.str.contains(sign, literal=True))["mark"]) for sign in ".,")

    def reading(marks: set[str]) -> pl.Expr:
        marks = {decimal_mark} if decimal_mark else marks
        return _POINT if marks == {"."} else _COMMA if marks == {","} else pl.lit(None, pl.Float64)

    if dialect == "sheet":  # a real number cell always comes with a point, and never with a zero at its end
        may_be_real = _POINT if "," not in with_point else pl.lit(None, pl.Float64)
        pointed = pl.when(_SPELT.str.ends_with("0")).then(reading(with_point - {"."})).otherwise(may_be_real)
    else:
        pointed = reading(with_point or ({"."} if dialect == "plain" and "," not in with_comma else set()))
    doubtful = pl.when(_SPELT.str.contains(",")).then(reading(with_comma)).otherwise(pointed)
    return pl.when(_POINT != _COMMA).then(doubtful).otherwise(pl.coalesce(_POINT, _COMMA))


def _number_fault() -> pl.Expr:
    cause = (
        pl.when(_POINT.is_not_null())
        .then(pl.lit("doubtful_mark"))
        .when(_SPELT.str.contains(pattern("not_agreed")))
        .then(pl.lit("not_agreed"))
        .otherwise(pl.lit("not_a_number"))
    )
    is_blank = _SPELT.is_in(["", "-"])
    return pl.when(pl.col("value").is_null() & ~is_blank).then(pl.coalesce(_sheet_error(pl.col("cell")), cause))


def parse_dates(columns: list[pl.Series], order: str | None, epoch_1904: bool = False) -> list[ParsedColumn]:
    """The text columns of one file, as datetimes. 05/04/2027 follows `order`, or else the file's other dates."""
    distinct = [cells.unique().drop_nulls() for cells in columns]
    found = {text: readings(text, epoch_1904) for texts in distinct for text in texts}
    shown = {next(iter(both)) for both in found.values() if len(both) == 1} - {"any"}
    order = order or (shown.pop() if len(shown) == 1 else None)
    parsed = []
    for cells, texts in zip(columns, distinct, strict=True):
        outcomes = [_outcome(text, found[text], order) for text in texts]
        values = pl.Series([value for value, _ in outcomes], dtype=pl.Datetime("us"))
        parsed.append(
            _for_each_cell(cells, texts, values, pl.Series([cause for _, cause in outcomes], dtype=pl.String))
        )
    return parsed


def _outcome(text: str, found: dict[str, datetime], order: str | None) -> tuple[datetime | None, str | None]:
    if not found:
        return None, None if text.strip() in ("", "-", "–", "—") else "not_a_date"
    if len(set(found.values())) == 1:
        return next(iter(found.values())), None
    return (found[order], None) if order else (None, "doubtful_order")


def readings(text: str, epoch_1904: bool = False) -> dict[str, datetime]:
    """The moments that a text can mean, under "dmy" and "mdy", or under "any" where the order plays no part."""
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lower().split())
    text = _DOCUMENT.sub("", text)
    if _SERIAL.fullmatch(text):
        zero = _SERIAL_ZERO_1904 if epoch_1904 else _SERIAL_ZERO
        moment = zero + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        return {"any": moment} if moment.year in _SERIAL_YEARS else {}
    day, clock = _split_time(text)
    found = {order: _moment(*parts, *clock) for order, parts in _orders(day).items()}
    return {order: moment for order, moment in found.items() if moment}


def _split_time(text: str) -> tuple[str, tuple[int, int, int]]:
    clock = (0, 0, 0)
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, clock = text[: time.start()], (hour, int(time[2]), int(time[3] or 0))
    return re.sub(r" ?(года|г)?\.?$", "", text), clock


def _orders(text: str) -> dict[str, tuple[int, int, int]]:
    if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
        return {"any": (int(found[1]), int(found[3]), int(found[4]))}
    if found := _YEAR_LAST.fullmatch(text):
        year, a, b = _year(found[4]), int(found[1]), int(found[3])
        return {"any": (year, b, a)} if found[2] == "." else {"dmy": (year, b, a), "mdy": (year, a, b)}
    found = _NAMED_MONTH.fullmatch(re.sub(_ORDINAL, "", text))
    if found and (month := month_named(found[2] or found[3])):
        return {"any": (_year(found[5]), month, int(found[1] or found[4]))}
    return {}


def month_named(word: str) -> int | None:
    """The whole word counts, since "декада" is not December."""
    return int(meanings("months")[word[:3]]) if re.fullmatch(pattern("month"), word) else None


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _moment(year: int, month: int, day: int, hour: int, minute: int, second: int) -> datetime | None:
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    return moment if moment >= EARLIEST else None
