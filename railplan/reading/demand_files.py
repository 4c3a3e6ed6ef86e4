"""The files of requests and of the forecast: a list or a daily plan, with rates of its own or beside it."""

from contextlib import suppress
from dataclasses import replace

from railplan.model.problems import InputError
from railplan.model.tables.inputs import SHAPES
from railplan.reading.case_files import TableFile, table_named
from railplan.reading.formats.files import WORKBOOKS, format_of
from railplan.reading.formats.workbook import Workbook
from railplan.reading.loading_plan.days import find_requests
from railplan.reading.locate import Found, find_table
from railplan.reading.settings import StatedSettings

DEMAND = ("requests", "forecast")


def rates_sheet(requests: TableFile) -> TableFile | None:
    """The visible sheet of rates in the workbook of the requests. A damaged file is told of when it is read."""
    with suppress(InputError):
        if format_of(requests.path) in WORKBOOKS and len((book := Workbook(requests.path)).sheets) > 1:
            sheets = [title for title in book.sheets if table_named(title) == "rates" and title not in book.hidden]
            return TableFile(requests.path, sheets[0]) if sheets and sheets[0] != requests.sheet else None
    return None


def find_demand(
    table: str, place: TableFile, given: StatedSettings, rivals: list[str] | None, has_rates: bool
) -> Found:
    """Where the case `has_rates`, a list needs no rates of its own."""
    spec = SHAPES[table][0]
    if has_rates:
        spec = replace(spec, columns=tuple(replace(c, required=False) if c.name == "rate" else c for c in spec.columns))
    if table == "forecast":
        return find_table(place.path, [spec], given.spelling, place.sheet, rivals)
    return find_requests(place.path, spec, given.spelling, given.settings, place.sheet, rivals)
