"""Reads settings from `case.toml` or from a sheet."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

from railplan.reading.formats.encoding import decode
from railplan.reading.formats.files import first_bytes, label, refuse, refusing_damage
from railplan.reading.formats.grid import Grid
from railplan.reading.settings import Entry, entries_of
from railplan.reading.words import fold, meanings
from railplan.tables import limits

_MOST_ROWS = 500


def toml_entries(path: Path) -> list[Entry]:
    file = label(path)
    first_bytes(path, limits.SETTINGS_BYTES)
    with refusing_damage(file, "settings"):
        text = decode(path.read_bytes(), file)[0].replace("\xa0", " ")
        try:
            entries = list(entries_of(tomllib.loads(text)))
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"line (\d+)", str(error))
            rules = "Write a date as 2027-04-01, a number as 780.5, and text in quotes"
            refuse(file, f"not valid TOML: {error}. {rules}.", int(line[1]) if line else None)
    return [replace(entry, row=_line_of(entry.key, text)) for entry in entries[:_MOST_ROWS]]


def _line_of(key: str, text: str) -> int | None:
    """`tomllib` keeps no positions."""
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            section = line.partition("]")[0]
        elif "=" in line and "#" not in (name := line.partition("=")[0]) and fold(section + name) == fold(key):
            return number
    return None


def sheet_entries(grid: Grid) -> list[Entry]:
    """A name and its value in each row. Cells further right, and a title or a header above, are remarks."""
    entries: list[Entry] = []
    for number, row in enumerate(grid.cells.head(_MOST_ROWS).rows(), 1):
        key, value, *_ = *row, None, None
        is_setting = key is not None and (fold(key) in meanings("settings") or "." in key.rstrip("."))
        is_header = not entries and not re.search(r"\d", value or "")
        if key is not None and value is not None and (is_setting or not is_header):
            entries.append(Entry(key, value, number))
    return entries
