"""The settings of a case, from `case.toml` or from a sheet, checked."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import FILE_SHAPES, SETTINGS, SHAPES
from railplan.model.tables.spec import Spelling
from railplan.reading.formats.files import first_bytes, label, refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid
from railplan.reading.formats.text import decode
from railplan.reading.source import Source
from railplan.reading.table import Table
from railplan.reading.words import alias_key, did_you_mean, either, fold, nearest, quoted

ALIAS_KINDS = ("stations", "railways", "wagon_types", "cargoes", "words")

_CHOICES = {"decimal_mark": (".", ","), "date_order": ("dmy", "mdy")}
_NEEDED = ("start", "days")
_PLAIN = [column.name for column in SETTINGS.columns]
_KEYS = [
    *_PLAIN,
    *(f"files.{table}" for table in SHAPES),
    *(f"columns.{spec.name}.{column.name}" for spec in FILE_SHAPES.values() for column in spec.columns),
    *(f"ignore.{name}" for name in ("files", "carried", *FILE_SHAPES)),
]
_SPELT = {fold(key): key for key in _KEYS} | {fold(text): c.name for c in SETTINGS.columns for text in c.headers}
_ALIAS = re.compile(rf"(?is)aliases\.(?:({'|'.join(ALIAS_KINDS)})\.)?(.+)")
_LATEST_START = date(2200, 1, 1)


@dataclass(frozen=True)
class SettingEntry:
    """One setting as it was typed. The key of a nested one has dots. `file` is set where it is not the main one."""

    key: str
    value: object
    row: int | None = None
    file: str | None = None


@dataclass(frozen=True)
class Defaults:
    """The settings that the reader works into the tables, so that a `Case` has no need of them."""

    min_group: int | None = None
    spread: float | None = None
    unloading_days: int = 2
    km_per_day: float | None = None
    repair_notice_days: int = 14  # about one turn of a wagon
    repair_notice_km: float = 5000.0
    loaded_extra_days: int = 2  # for loading and unloading
    empty_extra_days: int = 0
    max_export_age_days: int = 10  # a month is planned in the last third of the month before


@dataclass(frozen=True)
class StatedSettings:
    """All that the settings say. `settings` is None where they give no valid period."""

    file: str
    settings: Settings | None = None
    spelling: Spelling = field(default_factory=Spelling)
    defaults: Defaults = Defaults()
    files: dict[str, str] = field(default_factory=dict)
    errors: tuple[Problem, ...] = ()
    entries: tuple[SettingEntry, ...] = ()
    stated: frozenset[str] = frozenset()  # the keys that have a value


def setting_named(key: str) -> str | None:
    if alias := _ALIAS.fullmatch(key):
        return f"aliases.{(alias[1] or '').lower()}.{alias_key(alias[2])}"
    return _SPELT.get(fold(key))


def is_ignore_list(key: str) -> bool:
    return (setting_named(key) or "").startswith("ignore.")


def entries_of(nested: Mapping[str, Any], prefix: str = "") -> Iterator[SettingEntry]:
    for key, value in nested.items():
        if isinstance(value, Mapping) and prefix.count(".") < 2:
            yield from entries_of(value, f"{prefix}{key}.")
        else:
            yield SettingEntry(f"{prefix}{key}", value)


def overlaid(*layers: list[SettingEntry]) -> list[SettingEntry]:
    """A later layer replaces a setting of an earlier one, but adds to its `ignore` lists."""
    entries: list[SettingEntry] = []
    for layer in layers:
        replaced = {key for entry in layer if (key := setting_named(entry.key)) and not key.startswith("ignore.")}
        entries = [entry for entry in entries if setting_named(entry.key) not in replaced] + layer
    return entries


def check_settings(entries: list[SettingEntry], file: str) -> StatedSettings:
    known, ignored, errors = _known(entries, file)
    texts = {key: str(entry.value) for key, entry in known.items()}
    values, faults = _values(texts)
    errors += [
        Problem(say("settings.fault", key=key, cause=cause), known[key].file or file, known[key].row)
        for key, cause in faults.items()
    ]
    errors += [Problem(say(f"settings.no_{key}"), file) for key in _NEEDED if key not in {*values, *faults}]
    spelling = Spelling(
        values.get("decimal_mark"),
        values.get("date_order"),
        values.get("vat_percent"),
        {table: _one_window(headers) for table, headers in _section(texts, "columns").items()},
        _section(texts, "aliases"),
        ignored,
    )
    return StatedSettings(
        file,
        _settings(values) if "lookahead_days" not in faults else None,
        spelling,
        Defaults(**_of(Defaults, values)),
        {key.removeprefix("files."): text for key, text in texts.items() if key.startswith("files.")},
        tuple(sorted(errors, key=lambda problem: problem.row or 0)),
        tuple(entries),
        frozenset(texts),
    )


def _known(
    entries: list[SettingEntry], file: str
) -> tuple[dict[str, SettingEntry], dict[str, tuple[str, ...]], list[Problem]]:
    """The entries by their proper keys, the `ignore` lists, and the errors."""
    known: dict[str, SettingEntry] = {}
    ignored: dict[str, tuple[str, ...]] = {}
    errors = []
    for entry in entries:
        key, cause = setting_named(entry.key), None
        if key is None:
            cause = say("settings.unknown", key=quoted(entry.key), hint=_hint(entry.key))
        elif key.startswith("ignore."):
            names = entry.value if isinstance(entry.value, list | tuple) else str(entry.value).split(";")
            kind = key.removeprefix("ignore.")
            ignored[kind] = (*ignored.get(kind, ()), *(str(name).strip() for name in names if name))
        elif isinstance(entry.value, list | Mapping):
            cause = say("settings.not_one_value", key=quoted(entry.key))
        elif key in known:
            cause = say("settings.twice", key=entry.key if key.startswith("aliases.") else key)
        elif entry.value not in (None, ""):
            known[key] = entry
        if cause:
            errors.append(Problem(cause, entry.file or file, entry.row))
    return known, ignored, errors


def _hint(key: str) -> str:
    section, _, last = key.rpartition(".")
    if section and last in _PLAIN:
        return say("settings.move_up", key=last)
    return did_you_mean(nearest(key[:100], _KEYS)) or say("settings.all", keys=_PLAIN)


def _values(texts: dict[str, str]) -> tuple[dict[str, Any], dict[str, str]]:
    """The good values of the plain settings, and the fault of each bad one."""
    faults: dict[str, str] = {
        key: say("settings.wrong_choice", text=quoted(texts[key]), choices=either([*map(quoted, choices)]))
        for key, choices in _CHOICES.items()
        if texts.get(key, choices[0]) not in choices
    }
    names = {name: name for name in _PLAIN if name in texts and name not in faults}
    cells = pl.DataFrame({"row": [1], **{name: [texts[name]] for name in names}})
    spelling = Spelling(date_order=texts.get("date_order") if "date_order" in names else None)
    table = Table(Source("", SETTINGS, headers=names), cells, spelling)
    values = {key: value for key, value in table.frame.drop("row").row(0, named=True).items() if value is not None}
    faults |= {str(problem.column): problem.cause for problem in table.errors} | _contradictions(values)
    return {key: value for key, value in values.items() if key not in faults}, faults


def _contradictions(values: dict[str, Any]) -> dict[str, str]:
    faults: dict[str, str] = {}
    days, most = values.get("days", 0), limits.HORIZON_DAYS
    if (horizon := days + values.get("lookahead_days", days)) > most:
        faults["days"] = say("settings.long_horizon", horizon=horizon, limit=most, room=most - days)
    if values.get("start", date.min) >= _LATEST_START:
        faults["start"] = say("settings.far_start", start=values["start"])
    if 0 < values.get("vat_percent", 0) < 1:
        faults["vat_percent"] = say("settings.vat_share", value=values["vat_percent"])
    return faults


def _of(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    return {member.name: values[member.name] for member in fields(kind) if member.name in values}


def _settings(values: dict[str, Any]) -> Settings | None:
    if not values.keys() >= set(_NEEDED):
        return None
    return Settings(**{"lookahead_days": values["days"]} | _of(Settings, values))


def _section(texts: dict[str, str], name: str) -> dict[str, dict[str, str]]:
    section: dict[str, dict[str, str]] = {}
    for key in (key for key in texts if key.startswith(f"{name}.")):
        _, group, member = key.split(".")
        section.setdefault(group, {})[member] = texts[key]
    return section


def _one_window(headers: dict[str, str]) -> dict[str, str]:
    """One header for both ends of a window is the window's."""
    ends = ("first_date", "last_date")
    if ends[0] not in headers or headers[ends[0]] != headers.get(ends[1]):
        return headers
    return {name: text for name, text in headers.items() if name not in ends} | {"window": headers[ends[0]]}


def toml_entries(path: Path) -> list[SettingEntry]:
    file = label(path)
    first_bytes(path, limits.SETTINGS_BYTES)
    with refusing_damage(file):
        text = decode(path)[0].replace("\xa0", " ")
        try:
            entries = list(entries_of(tomllib.loads(text)))
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"line (\d+)", str(error))
            refuse(file, say("settings.not_toml", error=str(error)), int(line[1]) if line else None)
    lines = _lines(text)
    return [replace(entry, row=lines.get(fold(entry.key))) for entry in entries]


def _lines(text: str) -> dict[str, int]:
    """The line of each folded key, as `tomllib` keeps no positions."""
    section, lines = "", dict[str, int]()
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            section = line.partition("]")[0]
        elif "=" in line and "#" not in (name := line.partition("=")[0]):
            lines.setdefault(fold(section + name), number)
    return lines


def sheet_entries(grid: CellGrid) -> list[SettingEntry]:
    """A name and its value in each row. Cells further right, and a title or a header above, are remarks."""
    entries: list[SettingEntry] = []
    for number, row in enumerate(grid.cells.iter_rows(), 1):
        key, value, *_ = *row, None, None
        is_setting = key is not None and (setting_named(key) is not None or "." in key.rstrip("."))
        is_header = not entries and not re.search(r"\d", value or "")
        if key is not None and value is not None and (is_setting or not is_header):
            entries.append(SettingEntry(key, value, number))
    struck = {row for column, row in grid.marks.struck if column in grid.cells.columns[:2]}
    if problems := [Problem(say("reading.struck_setting"), grid.file, it.row) for it in entries if it.row in struck]:
        raise InputError(problems)
    return entries
