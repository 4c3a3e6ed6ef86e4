"""Reads a date or a window of dates from one cell: "20.04.2027", "5–10 апреля", "до 15.04", "2 декада"."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from railplan.model.messages import say
from railplan.model.tables.inputs.columns import OPEN_END
from railplan.reading.cells import month_named, readings
from railplan.reading.table import EMPTY, Table
from railplan.reading.words import first_fit, is_wildcard, pattern, quoted, words_of

Window = tuple[date | None, date | None]

_LONGEST = 80
_FROM = re.compile(r"(?:с|со|c|от|не ранее|начиная с|from|since|between|not before) (.+)")
_UNTIL = re.compile(r"(?:по|до|не позднее|to|until|till|by|not after) (.+)")
_GAP = re.compile(r" (?:по|до|to|until|till|through|and) |\.{2,}|[-–—−…~/]")
_BEYOND = re.compile(r"(?:(после|after)|ранее|before) (.+)")
_WHOLE_MONTH = re.compile(r"(в теч(ение|\.)|весь|all|whole|any) (месяца?|month|day|time)|любой день")
_NTH = r"(iii|ii|i|[123]|перв|втор|трет|first|second)(?:-?[а-я]{1,2}|st|nd)?"
_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "перв": 1, "втор": 2, "трет": 3, "first": 1, "second": 2}
_PARTS = re.compile(
    rf"{_NTH}(?: ?[-–—] ?{_NTH})? ?(?:(дек(?:ад[аыеу]|\.))|половин[аыеу]|half)(?: of)? ?(?:месяца|the month|(.*))"
)
_MONTH = re.compile(r"(?:в |in )?([^\W\d]+)\.?,?(?: (\d{4})(?: ?г\w*\.?)?)?")
_NUMBERED_MONTH = re.compile(r"(?P<a>\d{4})-(?P<b>\d\d)|(?P<d>\d\d)[./](?P<c>\d{4})")


@dataclass(frozen=True)
class Calendar:
    """What fills in a year or a month that a cell leaves out. In a daily plan, a bare number is a day of `month`."""

    start: date
    order: str | None
    epoch_1904: bool
    month: date | None = None

    def single_day(self, text: str) -> date | None:
        """It may have its weekday beside it, as in "05.04 (пн)"."""
        text = re.sub(r"[^\W\d]+\.?", lambda word: _unless_weekday(word[0]), text[:_LONGEST].lower())
        text = " ".join(re.sub(r"[()]", " ", text).split()).strip(" ,")
        day = self.day(text, self.month if re.fullmatch(r"\d\d?", text) else None) if re.search(r"\d", text) else None
        return day if day and (text[:1].isdigit() or abs(day.year - self.start.year) <= 1) else None

    def window(self, text: str) -> Window | None:
        text = " ".join(text[:_LONGEST].lower().removesuffix("включительно").split())
        if is_wildcard(text) or _WHOLE_MONTH.fullmatch(text):
            return None, None
        if open_end := re.search(rf"{pattern('open_end')}|(?<=\d) ?[-–—…]$", text):
            since = text[: open_end.start()].strip(" ,-–—…").removesuffix("впредь").removesuffix(" и").strip()
            since = begins[1] if (begins := _FROM.fullmatch(since)) else since
            first = self.day(since, self.start) if since else None
            return (first, OPEN_END) if first or not since else None
        if part := self._part_of_month(text):
            return part
        if day := self.day(text):
            is_far = abs(day.year - self.start.year) > 1  # "April 5-10" is not a day of 2010
            return (self._range(text) if is_far and not text[:1].isdigit() else None) or (day, day)
        if until := _UNTIL.fullmatch(text):
            return (None, day) if (day := self.day(until[1], self.start)) else None
        if (beyond := _BEYOND.fullmatch(text)) and (day := self.day(beyond[2], self.start)) and day < date.max:
            return (day + timedelta(1), None) if beyond[1] else (None, day - timedelta(1))
        begins = _FROM.fullmatch(text)
        if begins and (day := self.day(begins[1], self.start)):
            return day, None
        return self._range(begins[1] if begins else text)

    def day(self, text: str, month: date | None = None) -> date | None:
        """A bare number is a day of `month`. A date with no year is the one nearest to the plan."""
        text = text.strip(" ,").removesuffix(" числа")
        if month and re.fullmatch(r"\d\d?", text):
            return self._whole(f"{text}.{month:%m.%Y}")
        joint = "/" if "/" in text else "." if re.fullmatch(r"[\d.]+", text) else " "
        near = month or self.start
        days = [self._whole(f"{text.rstrip('.')}{joint}{year}") for year in range(near.year - 1, near.year + 2)]
        return self._whole(text) or min(filter(None, days), key=lambda day: abs(day - near), default=None)

    def _whole(self, text: str) -> date | None:
        found = {order: moment.date() for order, moment in readings(text, self.epoch_1904).items()}
        return min(found.values()) if len(set(found.values())) == 1 else found.get(self.order or "")

    def _range(self, text: str) -> Window | None:
        for gap in _GAP.finditer(text):
            left, right = text[: gap.start()], text[gap.end() :]
            # "05/04" is a date whose order is in doubt, and not the days from the 5th to the 4th.
            month = self.day(right) or self.day(left) or (None if gap[0] == "/" else self.start)
            first, last = self.day(left, month), self.day(right, month)
            if first and last:
                return first, last
        return None

    def _part_of_month(self, text: str) -> Window | None:
        """A whole month, a half of it, or some of its three spans of ten days."""
        parts = _PARTS.fullmatch(text)
        month = self.first_of(parts[4] or f"{self.start:%Y-%m}") if parts else self.first_of(text)
        if month is None:
            return None
        ends = [
            0,
            *(() if not parts else (10, 20) if parts[3] else (15,)),
            calendar.monthrange(month.year, month.month)[1],
        ]
        first, last = (int(_ORDINALS.get(nth, nth)) for nth in (parts[1], parts[2] or parts[1])) if parts else (1, 1)
        if not first <= last < len(ends):
            return None
        return month.replace(day=ends[first - 1] + 1), month.replace(day=ends[last])

    def first_of(self, text: str) -> date | None:
        if found := _NUMBERED_MONTH.fullmatch(text):
            return self._whole(f"01.{found['b'] or found['d']}.{found['a'] or found['c']}")
        if (found := _MONTH.fullmatch(text)) and (month := month_named(found[1])):
            return self.day(f"01.{month}.{found[2] or ''}")
        return None


def _unless_weekday(word: str) -> str:
    return "" if len(first_fit("weekdays", word.rstrip(".")) or "") == 1 else word


def months_in(text: str) -> list[str]:
    """The months that a title names, each with its year if it has one."""
    words = words_of(text)
    years = [f" {word}" if re.fullmatch(r"20\d\d", word) else "" for word in (*words[1:], "")]
    return [word + year for word, year in zip(words, years, strict=False) if month_named(word)]


def read_windows(table: Table, start: date) -> None:
    """Fills `first_date` and `last_date` from `window`, where they have no cell of their own."""
    texts = table.distinct("window")
    dates = Calendar(start, table.spelling.date_order or order_shown(texts), table.source.epoch_1904)
    windows = {text: dates.window(text) for text in texts}
    cell, bad = pl.col("window"), [text for text, window in windows.items() if window is None]
    table.error(cell.is_in(bad), "window", lambda row: say("rows.no_window", text=quoted(row["window"])))
    is_rule = table.source.spec["first_date"].required
    for k, name in enumerate(("first_date", "last_date")):
        ends = {text: window[k] for text, window in windows.items() if window and window[k] not in (None, OPEN_END)}
        if is_rule and name == "first_date":  # «до 15.04» holds already
            ends = {text: min(start, window[1]) for text, window in windows.items() if window and window[1]} | ends
        if ends:
            table.change(pl.col(name).fill_null(cell.replace_strict(ends, default=None, return_dtype=pl.Date)))
    if is_rule:
        lacking = table.is_empty("first_date") & ~table.frame["window"].is_in(bad).fill_null(False)
        table.error(lacking & table.is_empty("window"), "first_date" if table.has("first_date") else "window", EMPTY)
        table.error(lacking & ~table.is_empty("window"), "window", say("rows.open_window"))


def order_shown(texts: list[str]) -> str | None:
    """Whether day or month comes first, where some date in the column leaves no doubt."""
    found = [readings(text) for cell in texts for text in re.findall(r"\d\d?/\d\d?/\d{2,4}", cell)]
    shown = {next(iter(both)) for both in found if len(both) == 1}
    return shown.pop() if len(shown) == 1 else None
