"""The settings that say how the network's files are to be read."""

from dataclasses import replace
from pathlib import Path

from railplan.model.problems import InputError
from railplan.model.tables.model import Spelling
from railplan.reading.routes.bands import NORMS, TARIFFS
from railplan.reading.routes.specs import DISTANCES, SECTIONS, TRANSIT_POINTS
from railplan.reading.settings import Entry, check_settings
from railplan.reading.settings_files import toml_entries

_COLUMN_KEYS = {
    f"columns.{spec.name}.{column.name}": (spec.name, column.name)
    for spec in (SECTIONS, TRANSIT_POINTS, DISTANCES, TARIFFS, NORMS)
    for column in spec.columns
}
# A case's settings must give a period. Routes need none.
_ANY_PERIOD = (Entry("start", "2000-01-01"), Entry("days", 1))


def read_spelling(path: Path | None) -> Spelling:
    """From a case's settings, or from a file like them that may also name the headers of the network's tables."""
    if path is None:
        return Spelling()
    entries = toml_entries(path)
    shared = [entry for entry in entries if entry.key not in _COLUMN_KEYS]
    given = check_settings(shared, path.name)
    if given.settings is None and not {entry.key for entry in shared} & {entry.key for entry in _ANY_PERIOD}:
        given = check_settings([*shared, *_ANY_PERIOD], path.name)
    if given.errors:
        raise InputError(given.errors)
    columns = dict(given.spelling.columns)
    for entry in entries:
        if entry.key in _COLUMN_KEYS:
            table, column = _COLUMN_KEYS[entry.key]
            columns.setdefault(table, {})[column] = str(entry.value)
    return replace(given.spelling, columns=columns)
