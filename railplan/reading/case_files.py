"""Which file or sheet holds which table, and what to say of those that hold none."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import SETTINGS, SHAPES, TABLES
from railplan.reading.formats.files import SUFFIXES, label
from railplan.reading.keywords import keywords_of
from railplan.reading.words import fold, nearest, pattern, quoted, words_of

REQUIRED = ("stations", "routes", "requests", "fleet")
EARLIER = "earlier"  # a case's folder for the exports that are older than its own
_DATE_WORDS = ("на", "от", "за", "г", "t", "z", "v", "for")
_NEAR_MISS = 80


@dataclass(frozen=True)
class TableFile:
    path: Path
    sheet: str | None = None
    is_hidden: bool = field(default=False, compare=False)  # of a sheet that is known only by its name

    def __str__(self) -> str:
        return self.label

    @property
    def label(self) -> str:
        return (
            label(self.path)
            if self.sheet is None
            else say("reading.sheet", file=label(self.path), sheet=quoted(self.sheet))
        )

    @property
    def name(self) -> str:
        if self.sheet is not None:
            return self.sheet
        inner = Path(self.path.stem)  # of fleet.csv.zip
        return inner.stem if self.path.suffix.lower() == ".zip" and inner.suffix.lower() in SUFFIXES else inner.name

    @property
    def address(self) -> str:
        """As `files` and `ignore.files` name it."""
        return self.path.name if self.sheet is None else f"{self.path.name}#{self.sheet}"


@dataclass
class TableFiles:
    """Where each table is. `others` are the files or sheets that hold none."""

    tables: dict[str, TableFile] = field(default_factory=dict)
    others: list[TableFile] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)


@cache
def _titles() -> dict[str, str]:
    specs = (SETTINGS, *(shapes[0] for shapes in SHAPES.values()))
    return {title: spec.name for spec in specs for title in (spec.name, *spec.titles)}


def table_named(name: str) -> str | None:
    """The table, or "settings", that a name stands for. The name may carry a date, as in "Заявки на апрель 2027"."""
    bare = _undated(name)
    return next((table for title, table in _titles().items() if _undated(title) == bare), None)


@cache
def _undated(name: str) -> str:
    return "".join(word for word in words_of(name) if not _is_date_word(word))


def _is_date_word(word: str) -> bool:
    return word.isdigit() or word in _DATE_WORDS or re.fullmatch(pattern("month"), word) is not None


def likely_table(name: str) -> str | None:
    """The table that a name such as "requests_fixed" or "Копия Заявки" resembles."""
    titles = {title: table for title, table in _titles().items() if table in TABLES}
    folded = {fold(title): table for title, table in titles.items()}
    if within := [title for title in titles if keywords_of(title) <= keywords_of(name)]:
        # "Вагоны" is the fleet, but the word is part of many other names.
        return titles[max(within, key=lambda title: len(keywords_of(title) - {"wagon"}))]
    near = [title for title in folded if fold(name).startswith(title)] or nearest(_undated(name), folded, 1, _NEAR_MISS)
    return folded[near[0]] if near else None


def is_table_file(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not is_hidden(path)


def is_hidden(path: Path) -> bool:
    """Excel's lock files count as hidden."""
    return path.name.startswith(("~", "."))


def table_of(path: Path) -> str | None:
    """The table that a file such as `fleet_2027-03-25.xlsx` holds, going by its name."""
    name = table_named(TableFile(path).name) if is_table_file(path) else None
    return name if name in TABLES else None


def choose_places(candidates: Iterable[TableFile], named: dict[str, TableFile]) -> TableFiles:
    """One place for each table: the one that the settings name, or else the only one with the table's name."""
    places, used = TableFiles(dict(named)), {place.path for place in named.values()}
    free = [place for place in candidates if place not in named.values() and (place.sheet or place.path not in used)]
    readable = [place for place in free if place.sheet is not None or is_table_file(place.path)]
    for table in (table for table in TABLES if table not in named):
        rivals = [place for place in readable if table_named(place.name) == table]
        rivals = [place for place in rivals if not place.is_hidden] or rivals
        if len(rivals) > 1:
            first, second = [place.label for place in rivals[:-1]], rivals[-1].label
            places.errors.append(Problem(say("reading.rival_files", first=first, second=second, table=table)))
        if rivals:
            places.tables[table] = rivals[0]
        free = [place for place in free if place not in rivals]
    places.others = free
    return places


def unread_file(name: str) -> Problem | None:
    """The warning for a file that no table took. None for a hidden file, a README or a script."""
    return unread_place(TableFile(Path(name)))


def unread_place(place: TableFile) -> Problem | None:
    if place.sheet is None and (is_hidden(place.path) or re.search(pattern("harmless_files"), place.path.name)):
        return None
    address = '"' + label(Path(place.address.replace('"', "*").replace("/", "*"))) + '"'
    table = likely_table(place.name)
    if table is None:
        return Problem(say("reading.unread_file", address=address), place.label)
    if place.sheet is None and not is_table_file(place.path):
        return Problem(say("reading.unread_format", table=table, address=address), place.label)
    return Problem(say("reading.unread_table", table=table, address=address), place.label)
