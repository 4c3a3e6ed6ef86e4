"""The workbook that a planner sends on: the month's requests and orders."""

import polars as pl
from rustpy_xlsxwriter import Format

from railplan.plan.model import Plan
from railplan.report import headline, month_tables
from railplan.report.month_tables import LANE, shown
from railplan.report.sheets import (
    HEADER_HEIGHT,
    NAVY,
    PAGE,
    Sheet,
    header_format,
    number_pattern,
    table_sheets,
    workbook_bytes,
)
from railplan.report.words import Words

_REQUEST_FIGURES = ("asked", "served", "declined", "rate", "revenue", "break_even_rate", "reason")


def plan_workbook(plan: Plan, requests: pl.DataFrame, words: Words) -> bytes:
    """`requests` is `month_tables.requests`."""
    tables = plan_tables(plan, requests, words)
    sheets = [sheet for key, table in tables.items() for sheet in table_sheets(words(key), table, words)]
    return workbook_bytes([_summary(plan, words), *sheets])


def plan_tables(plan: Plan, requests: pl.DataFrame, words: Words) -> dict[str, pl.DataFrame]:
    """The tables that follow the summary, by the phrase that names each one's sheet."""
    tables = {
        "sheet_requests": shown(plan, requests, "request_id", "client", "cargo", *LANE, *_REQUEST_FIGURES),
        "sheet_calendar": month_tables.loading_calendar(plan, words),
        "sheet_empty_runs": month_tables.empty_runs(plan),
    }
    if plan.orders is not None:
        tables["sheet_orders"] = month_tables.wagon_orders(plan, plan.orders, words)
    if (missed := month_tables.missed_minimums(plan, requests)).height:
        tables["sheet_shortfalls"] = missed
    if plan.changes is not None:
        tables["sheet_changes"] = month_tables.changed_orders(plan, plan.changes, words)
    return tables


def _summary(plan: Plan, words: Words) -> Sheet:
    """A title and a few sentences over the table of figures."""
    periods, figures = headline.periods(plan), headline.figures(plan.summary).values()
    notes = [headline.size_text(plan, words), *headline.proof_lines(plan, words)]
    notes += [words("month_only")] if plan.case.settings.lookahead_days else []
    title = Format().set_bold().set_font_size(15).set_font_color(NAVY)
    lines = [(headline.title(plan, words), title), *((note, Format()) for note in notes)]
    header_row = len(lines) + 1
    rows = [
        {"": words(figure.name)} | {words(period): figure.values.get(period) for period in periods}
        for figure in figures
    ]
    options = {
        "merge_ranges": [(row, 0, row, len(headline.PERIODS) + 1, *line) for row, line in enumerate(lines)],
        "header_row": header_row,
        "header_format": header_format().set_align("right"),
        "freeze_panes": {"row": header_row + 1, "col": 0},
        "row_heights": {0: 26, header_row: HEADER_HEIGHT},
        "row_formats": {row: _figure_format(figure) for row, figure in enumerate(figures, start=header_row + 1)},
        "column_widths": [34, *[21] * len(periods)],
        "page_setup": PAGE,
    }
    return Sheet(words("sheet_summary"), rows, options)


def _figure_format(figure: headline.Figure) -> Format:
    cell = Format().set_num_format(number_pattern(figure.decimals) + ("%" if figure.is_share else ""))
    return cell.set_bold() if figure.name == "profit" else cell
