"""The files of requests and of the forecast: a list or a daily plan, with rates of its own or beside it."""

from contextlib import suppress
from dataclasses import replace

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import SHAPES
from railplan.model.tables.spec import TableSpec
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
    spec = _needing_rates(SHAPES[table][0], not has_rates)
    if table == "forecast":
        return find_table(place.path, [spec], given.spelling, place.sheet, rivals)
    source, rows = find_requests(place.path, spec, given.spelling, given.settings, place.sheet, rivals)
    if source.is_daily and not has_rates:
        if {"rate", "rate_per_tonne"} & source.headers.keys():
            source.spec = _needing_rates(source.spec, True)
        else:
            source.errors.append(Problem(say("rates.no_table"), source.file))
    return source, rows


def _needing_rates(spec: TableSpec, is_needed: bool) -> TableSpec:
    columns = (replace(column, required=is_needed) if column.name == "rate" else column for column in spec.columns)
    return replace(spec, columns=tuple(columns))
