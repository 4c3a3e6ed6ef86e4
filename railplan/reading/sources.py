"""Which file or sheet holds which table."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from railplan.case.problems import Problem
from railplan.reading.formats.files import SUFFIXES, label
from railplan.reading.words import fold, meanings, nearest, pattern, quoted, words_of
from railplan.tables.inputs import TABLES

REQUIRED = ("stations", "routes", "requests", "fleet")
_DATE_WORDS = ("на", "от", "за", "г", "t", "z", "v", "for")
_NEAR_MISS = 80


@dataclass(frozen=True)
class Place:
    path: Path
    sheet: str | None = None

    def __str__(self) -> str:
        return label(self.path) if self.sheet is None else f"{label(self.path)}, sheet {quoted(self.sheet)}"

    @property
    def name(self) -> str:
        return self.path.stem if self.sheet is None else self.sheet


@dataclass
class Places:
    """Where each table is. `others` are the files or sheets that hold none."""

    tables: dict[str, Place] = field(default_factory=dict)
    others: list[Place] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def table_named(name: str) -> str | None:
    """The table, or "settings", that a name stands for. The name may carry a date, as in "Заявки на апрель 2027"."""
    return meanings("tables").get("".join(word for word in words_of(name) if not _is_date_word(word)))


def _is_date_word(word: str) -> bool:
    return word.isdigit() or word in _DATE_WORDS or re.fullmatch(pattern("month"), word) is not None


def is_table_file(path: Path) -> bool:
    """Excel's lock files and hidden files are not."""
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(("~", "."))


def table_of(path: Path) -> str | None:
    """The table that a file such as `fleet_2027-03-25.xlsx` holds, going by its name."""
    name = table_named(path.stem) if is_table_file(path) else None
    return name if name in TABLES else None


def choose_places(candidates: list[Place], named: dict[str, Place]) -> Places:
    """One place for each table: the one that the settings name, or else the only one with the table's name."""
    places = Places(dict(named))
    taken = {(place.path, place.sheet) for place in named.values()}
    candidates = [place for place in candidates if not {(place.path, place.sheet)} & taken]
    for table in (table for table in TABLES if table not in named):
        rivals = [place for place in candidates if table_named(place.name) == table]
        if len(rivals) > 1:
            cause = f'{" and ".join(map(str, rivals))} each hold {table}. Keep one, or name it: files.{table} = "...".'
            places.errors.append(Problem(cause))
        if rivals:
            places.tables[table] = rivals[0]
    used = {place.path for place in named.values()}
    for place in candidates:
        if place not in places.tables.values() and (place.sheet is not None or place.path not in used):
            places.others.append(place)
            places.warnings += _near_miss(place, places)
    return places


def _near_miss(place: Place, places: Places) -> list[Problem]:
    """A file such as ban.csv would otherwise drop a rule in silence."""
    absent = {word: table for word, table in meanings("tables").items() if table in TABLES.keys() - places.tables}
    name = fold(place.name)
    near = [word for word in absent if name.startswith(word)] or nearest(name, absent, cutoff=_NEAR_MISS)
    if not near:
        return []
    return [Problem(f"not read. If it holds {absent[near[0]]}, give it that name.", str(place))]
