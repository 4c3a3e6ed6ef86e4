"""Cells as people read and type them: stations by name, choices in words, numbers in their language."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import polars as pl

from railplan.desk.tables.sheet import MEASURED
from railplan.desk.tables.workbook import Value
from railplan.model.messages import phrases, words, written
from railplan.model.tables.spec import Column, Spelling
from railplan.reading.cells import parse_columns
from railplan.reading.clean.declared import choice_in
from railplan.reading.clean.requests import weekdays_of
from railplan.reading.directory import Directory, name_and_code
from railplan.reading.names import is_known_railway
from railplan.reading.words import unaliased

Control = Literal["text", "lines", "number", "date", "station", "choice", "weekdays"]

_FIGURE = re.compile(r"[-+−]?[\d\s.,'’/:-]+")  # with no word or unit
_ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)")


@dataclass(frozen=True)
class Field:
    """`options` are values with their words. A field that is not `usual` is folded away while it is empty."""

    key: str
    title: str
    control: Control = "text"
    value: str = ""
    hint: str | None = None
    options: list[tuple[str, str]] = field(default_factory=list)
    usual: bool = True


@dataclass(frozen=True, eq=False)
class Speller:
    """`directory` has the case's stations."""

    lang: str
    spelling: Spelling
    directory: Directory

    def shown(self, column: Column, text: str | None, value: Any) -> str:
        """For a list. `value` is the cell as a number, a date or a flag, if it is one."""
        if text is None:
            return ""
        if column.kind in MEASURED and value is not None and _FIGURE.fullmatch(text):
            return written(value, self.lang, "" if isinstance(value, date) else ",.15g")
        if column.names and column.lists and self.station(text) is None:
            return re.sub(r"(?<![(\w])\w+(?![)\w])", self._with_name, text.replace("|", "; "))
        control, typed = self.prefilled(column, text, value)
        if column.name == "window":
            return day_in_words(text, self.lang)
        return dict(self.options(column)).get(typed, typed) if control == "choice" else typed

    def prefilled(self, column: Column, text: str | None, value: Any) -> tuple[Control, str]:
        """What a control cannot hold, such as "until lifted" in place of a date, is offered as text."""
        if "\n" in (text := text or ""):
            return "lines", text
        if column.names:
            return "station", self.station(text) or text
        if column.choices:
            return "choice", choice_in(text, column, self.spelling) or text
        if column.kind == "flag":
            return "choice", text if value is None else "yes" if value else "no"
        if column.name == "weekdays":
            days = weekdays_of(unaliased(text, "words", self.spelling)) if text else ""
            if days is None:
                return "text", text
            return "weekdays", ", ".join(
                name for day, (name, _) in enumerate(self.options(column), 1) if str(day) in days
            )
        if _is_day(column):
            return "date" if not text or _ISO_DAY.fullmatch(text) else "text", text
        if column.kind == "date":
            return ("date", str(value or "")) if value or not text else ("text", text)
        if column.kind in MEASURED:
            return "number", figure(value, self.lang) if value is not None and _FIGURE.fullmatch(text) else text
        return "text", text

    def options(self, column: Column) -> list[tuple[str, str]]:
        if column.name == "weekdays":
            return [(day, day) for day in words("desk_tables.weekday_names", self.lang).split()]
        codes = ("yes", "no") if column.kind == "flag" else [spellings[0] for spellings in column.choices]
        known = phrases("desk_tables")
        return [(code, known.get(f"choice_{code}", {}).get(self.lang, code)) for code in codes]

    def cell(self, column: Column, typed: str) -> Value:
        """What goes into the sheet. Text that means nothing goes in as it is, for the reader to refuse."""
        if column.names == "station":  # a place is left to the reader, which knows the case's railways
            return self.station(typed) or typed or None
        if column.kind == "flag":
            return dict(self.options(column)).get(typed, typed) or None
        if spelt := next((spellings for spellings in column.choices if spellings[0] == typed), None):
            return spelt[self.lang == "ru"]
        return typed_value(replace(column, kind="date") if _is_day(column) else column, typed, self.spelling)

    def station(self, text: str) -> str | None:
        """Its name and code, if the text means one station and no railway."""
        found = self.directory.candidates(text) if text else set()
        if len(found) != 1 or (text not in found and not re.search(r"\d", text) and is_known_railway(text)):
            return None
        label = name_and_code((code := min(found), self.directory.names[code]))
        return label if self.directory.candidates(label) == found else code

    def _with_name(self, word: re.Match[str]) -> str:
        return name_and_code((word[0], self.directory.names.get(word[0])))


def _is_day(column: Column) -> bool:
    """That of a row of a loading plan."""
    return column.name == "window" and column.required | column.fill_down


def day_in_words(text: str, lang: str) -> str:
    """A real date of a sheet comes as 2027-04-05. Any other text stays."""
    day = re.fullmatch(_ISO_DAY, text)
    return f"{day[3]}.{day[2]}.{day[1]}" if day and lang == "ru" else text


def figure(number: float, lang: str) -> str:
    """For a field. Nothing in it may pass for a mark between thousands."""
    text = f"{number:.15g}"
    return text if re.search(r"\.\d{3}$", text) else written(number, lang, ".15g")


def typed_value(column: Column, typed: str, spelling: Spelling) -> Value:
    """The number or the date, as the reader finds it in a cell that stands alone. Failing that, the text."""
    if column.kind in MEASURED and _FIGURE.fullmatch(typed):
        parsed = parse_columns(pl.DataFrame({"cell": [typed]}), {"cell": column.kind}, "sheet", spelling)["cell"]
        if parsed.causes is None:
            value: Value = parsed.values[0]
            return value
    return typed or None
