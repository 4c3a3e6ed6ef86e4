"""A workbook to fill in: one sheet a table, with a small example that plans as it stands."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xlsxwriter

from railplan.model.messages import words
from railplan.model.tables.inputs import NETWORK, SETTINGS, SHAPES
from railplan.model.tables.spec import Column, TableSpec

_FORMATS = {"text": "@", "code": "@", "whole": "0", "money": "#,##0.00", "date": "yyyy-mm-dd"}
_CHECKED_ROWS = 100_000
_LEAST_WIDTH = 14
_A, _B, _C = "010002", "010407", "010500"
# An empty forecast would mean no demand, the next are the month's history, and the example has routes of its own.
_NO_SHEET = ("forecast", "actuals", "waybills", "used", *(spec.name for spec in NETWORK))
_MORE_SETTINGS = ("files.routes",)
# The error that needs one of the first two names it. The others are for routes that are built.
_NOT_OFFERED = ("decimal_mark", "date_order", "loaded_extra_days", "empty_extra_days")


def write_template(path: Path, start: date, lang: str = "en") -> None:
    """Raises `FileExistsError` sooner than overwrite what somebody has filled in."""
    example = _example(start, lang)
    with path.open("xb") as stream, xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        _write_settings(book, start, lang)
        for name in (name for name in SHAPES if name not in _NO_SHEET):
            _write_table(book, SHAPES[name][0], example.get(name, []), lang)


def _example(start: date, lang: str) -> dict[str, list[dict[str, Any]]]:
    days = {(_A, _B): 1, (_A, _C): 2, (_B, _C): 1}
    days |= {(b, a): length for (a, b), length in days.items()}
    names = words("template.stations", lang).split(", ")
    return {
        "stations": [{"station": code, "name": name} for code, name in zip((_A, _B, _C), names, strict=True)],
        "routes": [
            {"origin": a, "destination": b, "loaded_days": n + 4, "empty_days": n, "empty_tariff": 4000 * n}
            for (a, b), n in sorted(days.items())
        ],
        "requests": [
            {"request_id": "R1", "origin": _A, "destination": _C, "wagons": 20, "rate": 30000},
            {"request_id": "R2", "origin": _B, "destination": _A, "wagons": 15, "rate": 18000, "max_per_day": 3},
        ],
        "fleet": [{"station": _A, "date": start, "wagons": 5}, {"station": _C, "date": start, "wagons": 2}],
    }


def _write_settings(book: xlsxwriter.Workbook, start: date, lang: str) -> None:
    sheet = book.add_worksheet(SETTINGS.label(lang))
    days = ((start.replace(day=28) + timedelta(4)).replace(day=1) - start).days
    values = {"start": start, "days": days, "lookahead_days": days, "idle_cost_per_day": 0}
    values |= {"max_pace": 2, "empty_run_fee": 1500}
    keys = [*(column.name for column in SETTINGS.columns if column.name not in _NOT_OFFERED), *_MORE_SETTINGS]
    sheet.write_row(0, 0, words("template.header", lang).split(", "), _header_format(book, required=True))
    for row, key in enumerate(keys, 1):
        look = {"border": 1, "border_color": "#BFBFBF", "num_format": _FORMATS["date"] if key == "start" else "General"}
        sheet.write_row(row, 0, [key, None, words(f"template.{key.replace('.', '_')}", lang)])
        sheet.write(row, 1, values.get(key), book.add_format(look))
    sheet.write_column(len(keys) + 2, 0, words("template.advice", lang).splitlines())
    for column, width in enumerate((24, 16, 110)):
        sheet.set_column(column, column, width)


def _write_table(book: xlsxwriter.Workbook, spec: TableSpec, rows: list[dict[str, Any]], lang: str) -> None:
    sheet = book.add_worksheet(spec.label(lang))
    sheet.freeze_panes(1, 0)
    for at, column in enumerate(spec.columns):
        header, cells = column.label(lang), book.add_format({"num_format": _FORMATS.get(column.kind, "General")})
        is_needed = column.required or (spec.name, column.name) == ("fleet", "wagons")
        sheet.set_column(at, at, max(_LEAST_WIDTH, len(header) + 3), cells)
        sheet.write_string(0, at, header, _header_format(book, is_needed))
        sheet.write_column(1, at, [row.get(column.name) for row in rows], cells)
        if rule := _entry_rule(column, lang):
            sheet.data_validation(1, at, _CHECKED_ROWS, at, rule)


def _header_format(book: xlsxwriter.Workbook, required: bool) -> object:
    colours = {"bg_color": "#1F3864", "font_color": "#FFFFFF"} if required else {"bg_color": "#DDE3EE"}
    return book.add_format({"bold": True, **colours})


def _entry_rule(column: Column, lang: str) -> dict[str, Any] | None:
    choices = [spellings[lang == "ru"] for spellings in column.choices]
    if choices or column.kind == "flag":
        return {"validate": "list", "source": choices or words("template.flags", lang).split(", "), "show_error": False}
    if column.low is None or column.high is None:
        return None
    kind = "integer" if column.kind == "whole" else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": column.low, "maximum": column.high}
