"""Reads dates and times. A time zone is ignored: the day is the one that is written."""

import re
import unicodedata
from datetime import datetime, timedelta

import polars as pl

from railplan.reading.cells.parsed import Parsed, spread
from railplan.reading.words import meanings, pattern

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


def parse_dates(columns: list[pl.Series], order: str | None, epoch_1904: bool = False) -> list[Parsed]:
    """The text columns of one file, as datetimes. 05/04/2027 follows `order`, or else the file's other dates."""
    distinct = [cells.unique().drop_nulls() for cells in columns]
    found = {text: readings(text, epoch_1904) for texts in distinct for text in texts}
    shown = {next(iter(both)) for both in found.values() if len(both) == 1} - {"any"}
    order = order or (shown.pop() if len(shown) == 1 else None)
    parsed = []
    for cells, texts in zip(columns, distinct, strict=True):
        outcomes = [_outcome(text, found[text], order) for text in texts]
        values = pl.Series([value for value, _ in outcomes], dtype=pl.Datetime("us"))
        parsed.append(spread(cells, texts, values, pl.Series([cause for _, cause in outcomes], dtype=pl.String)))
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
