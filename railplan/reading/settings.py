"""The settings of a case, checked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any

import polars as pl

from railplan.case.model import Settings
from railplan.case.problems import Problem
from railplan.reading.source import Source
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, fold, meanings, nearest, quoted
from railplan.tables import limits
from railplan.tables.inputs import SHAPES
from railplan.tables.model import Column, Spelling, TableSpec

_VALUES = TableSpec(
    "settings",
    (
        Column("start", "date", False),
        Column("days", "whole", False, 1, limits.HORIZON_DAYS),
        Column("lookahead_days", "whole", False, 0, limits.HORIZON_DAYS),
        Column("idle_cost_per_day", "number", False, 0, limits.MONEY),
        Column("max_pace", "number", False, 0.01, limits.HORIZON_DAYS),
        Column("empty_run_fee", "number", False, 0, limits.MONEY),
        Column("overflow_cost_per_day", "number", False, 0, limits.MONEY),
        Column("spread", "number", False, 0, 2),
        Column("vat_percent", "number", False, 0, 100),
        Column("unloading_days", "whole", False, 0, limits.RUN_DAYS),
        Column("km_per_day", "number", False, 1, limits.DISTANCE_KM),
    ),
)
_CHOICES = {"decimal_mark": (".", ","), "date_order": ("dmy", "mdy")}
_NEEDED = {"start": "the first day of the plan, as in start = 2027-04-01", "days": "its length, as in days = 30"}
_FILES = [f"files.{table}" for table in SHAPES]
_COLUMNS = [f"columns.{s.name}.{c.name}" for shapes in SHAPES.values() for s in shapes for c in s.columns]
_KEYS = [*(column.name for column in _VALUES.columns), *_CHOICES, *_FILES, *_COLUMNS]
_LATEST_START = date(2200, 1, 1)


@dataclass(frozen=True)
class Entry:
    """One setting as it was typed. The key of a nested one has dots."""

    key: str
    value: object
    row: int | None = None


@dataclass(frozen=True)
class Pace:
    """How soon the wagons of a location export come free."""

    unloading_days: int = 2
    km_per_day: float = 330.0


@dataclass(frozen=True)
class Given:
    """All that the settings say. `settings` is None where they give no valid period."""

    file: str
    settings: Settings | None = None
    spelling: Spelling = field(default_factory=Spelling)
    pace: Pace = Pace()
    files: dict[str, str] = field(default_factory=dict)
    errors: tuple[Problem, ...] = ()
    spread: float = 0.0


def entries_of(nested: Mapping[str, Any], prefix: str = "") -> Iterator[Entry]:
    for key, value in nested.items():
        if isinstance(value, Mapping) and prefix.count(".") < 2:
            yield from entries_of(value, f"{prefix}{key}.")
        else:
            yield Entry(f"{prefix}{key}", value)


def check_settings(entries: list[Entry], file: str) -> Given:
    known, errors = _known(entries, file)
    texts = {key: str(entry.value) for key, entry in known.items()}
    faults = {
        key: _wrong_choice(key, texts[key]) for key in _CHOICES if texts.get(key, _CHOICES[key][0]) not in _CHOICES[key]
    }
    choices = {key: texts[key] for key in _CHOICES if key in texts and key not in faults}
    values, unreadable = _values(texts, Spelling(date_order=choices.get("date_order")))
    faults |= unreadable | _contradictions(values)
    errors += [Problem(f"{key}: {cause}", file, known[key].row) for key, cause in faults.items()]
    errors += [
        Problem(f"{key} is missing: {about}.", file) for key, about in _NEEDED.items() if key not in {*values, *faults}
    ]
    values = {key: value for key, value in values.items() if key not in faults}
    spelling = Spelling(choices.get("decimal_mark"), choices.get("date_order"), values.get("vat_percent"))
    return Given(
        file,
        _settings(values) if "lookahead_days" not in faults else None,
        replace(spelling, columns=_columns(texts)),
        Pace(**{key: values[key] for key in ("unloading_days", "km_per_day") if key in values}),
        {key.removeprefix("files."): texts[key] for key in _FILES if key in texts},
        tuple(sorted(errors, key=lambda problem: problem.row or 0)),
        values.get("spread", 0.0),
    )


def _known(entries: list[Entry], file: str) -> tuple[dict[str, Entry], list[Problem]]:
    keys = {fold(key): key for key in _KEYS} | meanings("settings")
    known: dict[str, Entry] = {}
    errors = []
    for entry in entries:
        key = keys.get(fold(entry.key))
        if key is None:
            errors.append(Problem(f"unknown setting {quoted(entry.key)}.{_hint(entry.key)}", file, entry.row))
        elif key in known:
            errors.append(Problem(f"{key} is given twice.", file, entry.row))
        elif entry.value not in (None, ""):
            known[key] = entry
    return known, errors


def _hint(key: str) -> str:
    section, _, last = key.rpartition(".")
    if section and last in _KEYS:
        return f" Move {last} above the first [section]."
    plain = ", ".join(name for name in _KEYS if "." not in name)
    return did_you_mean(nearest(key, _KEYS)) or f" The settings are {plain}, files and columns."


def _wrong_choice(key: str, text: str) -> str:
    return f"{quoted(text)} is neither {' nor '.join(map(quoted, _CHOICES[key]))}."


def _values(texts: dict[str, str], spelling: Spelling) -> tuple[dict[str, Any], dict[str, str]]:
    """Settings are spelt as cells are, so they are read as a table of one row."""
    names = {column.name: column.name for column in _VALUES.columns if column.name in texts}
    cells = pl.DataFrame({"row": [1], **{name: [texts[name]] for name in names}})
    table = Table(Source("", _VALUES, headers=names), cells, spelling)
    values = {key: value for key, value in table.frame.drop("row").row(0, named=True).items() if value is not None}
    return values, {str(problem.column): problem.cause for problem in table.errors}


def _contradictions(values: dict[str, Any]) -> dict[str, str]:
    faults = {}
    days = values.get("days", 0)
    if (horizon := days + values.get("lookahead_days", days)) > limits.HORIZON_DAYS:
        most = f"the limit is {limits.HORIZON_DAYS}. Set lookahead_days to {limits.HORIZON_DAYS - days} or less"
        faults["days"] = f"with the look-ahead the horizon is {horizon} days; {most}."
    if values.get("start", date.min) >= _LATEST_START:
        faults["start"] = f"{values['start']} is too far ahead."
    if 0 < values.get("vat_percent", 0) < 1:
        faults["vat_percent"] = f"{values['vat_percent']} looks like a share. Give it in percent, as a plain 22."
    return faults


def _settings(values: dict[str, Any]) -> Settings | None:
    if not _NEEDED.keys() <= values.keys():
        return None
    days = values["days"]
    given = {field.name: values[field.name] for field in fields(Settings) if field.name in values}
    return Settings(**{"lookahead_days": days} | given)


def _columns(texts: dict[str, str]) -> dict[str, dict[str, str]]:
    columns: dict[str, dict[str, str]] = {}
    for key in texts.keys() & _COLUMNS:
        _, table, column = key.split(".")
        columns.setdefault(table, {})[column] = texts[key]
    return columns
