"""The workbook that a planner sends on: the month's requests and orders."""

import math

import polars as pl
from rustpy_xlsxwriter import Format

from railplan.plan.model import Plan, last_firm_day
from railplan.report import headline, month, orders
from railplan.report.advice import BREAK_EVEN
from railplan.report.figures import Figure, figures, periods
from railplan.report.headline import Notice
from railplan.report.labels import header
from railplan.report.names import LANE, shown
from railplan.report.sheets import (
    HEADER_HEIGHT,
    LINE_HEIGHT,
    NAVY,
    PAGE,
    WHITE,
    Sheet,
    header_format,
    number_pattern,
    table_sheets,
    workbook_bytes,
)
from railplan.report.tables import Tables
from railplan.text.catalogue import render, words

RED, AMBER = "#B3261E", "#FDF2DC"
WARNINGS_ON_TOP = 5  # more would push the figures off the screen
SUMMARY_WIDTH, FIGURE_WIDTH = 145, 21  # in characters


def plan_workbook(plan: Plan, tables: Tables, lang: str) -> bytes:
    days = month.calendar_days(plan, lang).select("day", firm=pl.col("date") <= last_firm_day(plan))
    sheets = [_summary(plan, tables.warnings, lang)]
    for key, table in sheet_tables(plan, tables, lang).items():
        calendar = dict(days.iter_rows()) if key == "calendar" else None
        sheets += table_sheets(words(f"report.{key}", lang), table, lang, calendar)
    return workbook_bytes(sheets)


def sheet_tables(plan: Plan, tables: Tables, lang: str) -> dict[str, pl.DataFrame]:
    """The tables that follow the summary, by the key of the phrase that names each one's sheet."""
    about, outcome = ("request_id", "client", "cargo", *LANE), ("at_risk", "declined", "rate", "revenue", *BREAK_EVEN)
    always = {
        "requests": shown(plan, tables.requests.select(*about, *month.volume_columns(plan), *outcome, "cause")),
        "calendar": month.loading_calendar(plan, lang),
        "empty_runs": orders.empty_runs(plan, lang),
    }
    if plan.orders is not None:
        always["orders"] = orders.wagon_orders(plan, lang)
    others = {"services": orders.services(plan, lang), "warnings": _warnings(tables.warnings)}
    return always | {"today": tables.today} | tables.optional | {key: one for key, one in others.items() if one.height}


def _warnings(notices: list[Notice]) -> pl.DataFrame:
    rows = [(notice.text, notice.grave) for notice in notices]
    return pl.DataFrame(rows, {"warning": pl.String, "grave": pl.Boolean}, orient="row")


def _summary(plan: Plan, notices: list[Notice], lang: str) -> Sheet:
    """A title, the warnings and a few sentences over the table of figures."""
    columns, rows = periods(plan, lang), figures(plan.summary).values()
    notes = [headline.size(plan), *headline.lead(plan), words("report.profit_leaves_out", lang)]
    notes += [words("report.month_only", lang)] if plan.case.settings.lookahead_days else []
    lines = [
        (render(headline.title(plan), lang), Format().set_bold().set_font_size(15).set_font_color(NAVY)),
        *_warning_lines(notices, lang),
        *((render(note, lang), _note_format()) for note in notes),
    ]
    header_row = len(lines) + 1
    heights = {row: LINE_HEIGHT * math.ceil(len(text) / (0.9 * SUMMARY_WIDTH)) for row, (text, _) in enumerate(lines)}
    options = {
        "merge_ranges": [(row, 0, row, len(columns), *line) for row, line in enumerate(lines)],
        "header_row": header_row,
        "header_format": header_format().set_align("right"),
        "row_heights": heights | {0: 26, header_row: HEADER_HEIGHT},
        "row_formats": {row: _figure_format(figure) for row, figure in enumerate(rows, start=header_row + 1)},
        "column_widths": [SUMMARY_WIDTH - FIGURE_WIDTH * len(columns), *[FIGURE_WIDTH] * len(columns)],
        "page_setup": PAGE,
    }
    cells = [
        {"": header(figure.name, lang)} | {title: figure.values.get(name) for name, title in columns.items()}
        for figure in rows
    ]
    return Sheet(words("report.summary", lang), cells, options)


def _warning_lines(notices: list[Notice], lang: str) -> list[tuple[str, Format]]:
    def look(grave: bool) -> Format:
        loud = _note_format().set_bold().set_font_color(WHITE).set_background_color(RED)
        return loud if grave else _note_format().set_background_color(AMBER)

    lines = [
        (words("terminal.grave" if one.grave else "terminal.warning", lang, text=one.text[:1000]), look(one.grave))
        for one in notices[:WARNINGS_ON_TOP]
    ]
    if rest := notices[WARNINGS_ON_TOP:]:
        lines.append((words("report.more_warnings", lang, count=len(rest)), look(rest[0].grave)))
    return lines


def _note_format() -> Format:
    return Format().set_text_wrap().set_align("top")


def _figure_format(figure: Figure) -> Format:
    cell = Format().set_num_format(number_pattern(figure.decimals) + ("%" if figure.is_share else ""))
    return cell.set_bold() if figure.name in ("profit", "expected_profit") else cell
