"""What was found in a file: where the table's columns are, and how the file was read."""

from dataclasses import dataclass, field, replace

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.spec import TableSpec
from railplan.reading.formats.grid import Dialect
from railplan.reading.headers import Header
from railplan.reading.words import quoted


@dataclass(frozen=True)
class UnreadColumn:
    """A filled column that is not read. `likely` is the column of the table that its header resembles."""

    header: str
    likely: str | None
    harmless: bool


@dataclass
class Source:
    file: str
    spec: TableSpec
    dialect: Dialect = "plain"
    headers: dict[str, str] = field(default_factory=dict)  # the user's header of each column found
    units: dict[str, str] = field(default_factory=dict)  # what stands above and below each header
    title: str = ""  # the text above the header, and footnotes on all the rates
    epoch_1904: bool = False
    vat_removed: bool = False
    is_daily: bool = False  # a loading plan, whose rows are days
    missing: tuple[str, ...] = ()  # needed columns that the file lacks
    unread: list[UnreadColumn] = field(default_factory=list)
    unknown_statuses: dict[str, int] = field(default_factory=dict)  # each with its number of rows
    sheet: str | None = None
    other_sheets: tuple[str, ...] = ()  # of its workbook
    notes: list[str] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def source_of(header: Header, file: str) -> Source:
    """Where a column stands for another, as a window does for two dates, the other's cells may be empty."""
    replaced = {name for found in header.places for name in header.spec[found].stands_for}
    columns = tuple(replace(c, blanks=True) if c.name in replaced or c.open_ended else c for c in header.spec.columns)
    headers = {name: header.texts[at[0]] for name, at in header.places.items()}
    source = Source(file, replace(header.spec, columns=columns), headers=headers)
    source.missing = tuple(column.name for column in header.missing)
    source.notes.append(say("reading.columns", columns=[_described(name, header) for name in headers]))
    return source


def _described(name: str, header: Header) -> str:
    texts = [header.texts[k] for k in header.facets.get(name, {}).values() or header.places[name][:1]]
    return name if texts == [name] else f"{name} = {' + '.join(map(quoted, texts))}"
