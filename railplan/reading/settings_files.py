"""Reads settings from `case.toml` or from a sheet."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.reading.formats.code_pages import decode
from railplan.reading.formats.files import first_bytes, label, refuse, refusing_damage
from railplan.reading.formats.grid import Grid
from railplan.reading.settings import Entry, entries_of, setting_named
from railplan.reading.words import fold


def toml_entries(path: Path) -> list[Entry]:
    file = label(path)
    first_bytes(path, limits.SETTINGS_BYTES)
    with refusing_damage(file):
        text = decode(path.read_bytes(), file)[0].replace("\xa0", " ")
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


def sheet_entries(grid: Grid) -> list[Entry]:
    """A name and its value in each row. Cells further right, and a title or a header above, are remarks."""
    entries: list[Entry] = []
    for number, row in enumerate(grid.cells.iter_rows(), 1):
        key, value, *_ = *row, None, None
        is_setting = key is not None and (setting_named(key) is not None or "." in key.rstrip("."))
        is_header = not entries and not re.search(r"\d", value or "")
        if key is not None and value is not None and (is_setting or not is_header):
            entries.append(Entry(key, value, number))
    struck = {row for column, row in grid.marks().struck if column in grid.cells.columns[:2]}
    if problems := [Problem(say("reading.struck_setting"), grid.file, it.row) for it in entries if it.row in struck]:
        raise InputError(problems)
    return entries
