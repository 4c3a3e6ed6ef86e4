"""The workbook that a planner sends on: the month's requests and orders."""

import math
from dataclasses import replace
from functools import partial

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from railplan.model.messages import render, words
from railplan.model.plan import Plan, last_firm_day, locations_of
from railplan.report import headline, month, orders
from railplan.report.headline import FigureRow, Notice, figures, periods
from railplan.report.labels import LANE, header, shown
from railplan.report.sheets import (
    HEADER,
    HEADER_HEIGHT,
    LINE_HEIGHT,
    NAVY,
    WHITE,
    Look,
    Sheet,
    number_pattern,
    table_sheets,
    workbook_bytes,
)
from railplan.report.tables import BREAK_EVEN, ReportTables

RED, AMBER = "#B3261E", "#FDF2DC"
WARNINGS_ON_TOP = 5  # more would push the figures off the screen
SUMMARY_WIDTH, FIGURE_WIDTH = 145, 21  # in characters
TITLE_HEIGHT = 26  # in points
_NOTE: Look = {"text_wrap": True, "valign": "top"}
_GRAVE = _NOTE | {"bold": True, "font_color": WHITE, "bg_color": RED}


def plan_workbook(plan: Plan, tables: ReportTables, lang: str) -> bytes:
    days = month.calendar_days(plan, lang).select("day", firm=pl.col("date") <= last_firm_day(plan))
    sheets = [Sheet(words("report.summary", lang), partial(_summary, plan, tables.warnings, lang))]
    for key, table in sheet_tables(plan, tables, lang).items():
        calendar = dict(days.iter_rows()) if key == "calendar" else None
        sheets += table_sheets(words(f"report.{key}", lang), table, lang, calendar)
    if plan.summary.draft:
        mark = words("summary.draft_mark", lang)
        sheets = [replace(sheet, lay_out=partial(_marked, sheet, mark)) for sheet in sheets]
    return workbook_bytes(sheets)


def _marked(sheet: Sheet, mark: str, book: Workbook, page: Worksheet) -> None:
    """A sheet of orders is often printed and handed on by itself."""
    sheet.lay_out(book, page)
    page.set_header(f"&C&B{mark}")
    page.set_tab_color(RED)


def sheet_tables(plan: Plan, tables: ReportTables, lang: str) -> dict[str, pl.DataFrame]:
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
    if locations_of(plan) is not None:
        others = {"wagons": orders.wagon_states(plan, lang)} | others
    return always | {"today": tables.today} | tables.optional | {key: one for key, one in others.items() if one.height}


def _warnings(notices: list[Notice]) -> pl.DataFrame:
    rows = [(notice.text, notice.grave) for notice in notices]
    return pl.DataFrame(rows, {"warning": pl.String, "grave": pl.Boolean}, orient="row")


def _summary(plan: Plan, notices: list[Notice], lang: str, book: Workbook, sheet: Worksheet) -> None:
    """A title, the warnings and a few sentences over the table of figures."""
    columns, rows = periods(plan, lang), figures(plan).values()
    notes = [headline.size(plan), *headline.lead(plan), words("report.profit_leaves_out", lang)]
    notes += [words("report.month_only", lang)] if plan.case.settings.lookahead_days else []
    lines = [
        (render(headline.title(plan), lang), {"bold": True, "font_size": 15, "font_color": NAVY}),
        *((render(line, lang), _GRAVE) for line in headline.draft(plan)),
        *_warning_lines(notices, lang),
        *((render(note, lang), _NOTE) for note in notes),
    ]
    sheet.set_column(0, 0, SUMMARY_WIDTH - FIGURE_WIDTH * len(columns))
    sheet.set_column(1, len(columns), FIGURE_WIDTH)
    for row, (text, look) in enumerate(lines):
        sheet.set_row(row, LINE_HEIGHT * math.ceil(len(text) / (0.9 * SUMMARY_WIDTH)) if row else TITLE_HEIGHT)
        sheet.merge_range(row, 0, row, len(columns), "", style := book.add_format(look))
        sheet.write_string(row, 0, text, style)
    top = len(lines) + 1
    sheet.set_row(top, HEADER_HEIGHT)
    sheet.write_row(top, 0, ["", *columns.values()], book.add_format(HEADER | {"align": "right"}))
    for row, figure in enumerate(rows, start=top + 1):
        style = book.add_format(_figure_look(figure))
        sheet.write_string(row, 0, header(figure.name, lang), style)
        for place, value in enumerate(map(figure.values.get, columns), start=1):
            if value is not None and math.isfinite(value):
                sheet.write_number(row, place, value, style)


def _warning_lines(notices: list[Notice], lang: str) -> list[tuple[str, Look]]:
    def look(grave: bool) -> Look:
        return _GRAVE if grave else _NOTE | {"bg_color": AMBER}

    lines = [
        (words("terminal.grave" if one.grave else "terminal.warning", lang, text=one.text[:1000]), look(one.grave))
        for one in notices[:WARNINGS_ON_TOP]
    ]
    if rest := notices[WARNINGS_ON_TOP:]:
        lines.append((words("report.more_warnings", lang, count=len(rest)), look(rest[0].grave)))
    return lines


def _figure_look(figure: FigureRow) -> Look:
    pattern = number_pattern(figure.decimals) + ("%" if figure.is_share else "")
    return {"num_format": pattern, "bold": figure.name in headline.PROFITS.values()}
