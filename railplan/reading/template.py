"""A workbook to fill in: one sheet a table, with a small example that plans as it stands."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xlsxwriter

from railplan.reading.words import vocabulary
from railplan.tables.inputs import SHAPES
from railplan.tables.model import Column, TableSpec

_FORMATS = {"text": "@", "code": "@", "whole": "0", "number": "General", "money": "#,##0.00", "date": "yyyy-mm-dd"}
_CHECKED_ROWS = 100_000
_LEAST_WIDTH = 14
_A, _B, _C = "010002", "010407", "010500"


def write_template(path: Path, start: date, lang: str = "en") -> None:
    """Raises `FileExistsError` sooner than overwrite what somebody has filled in."""
    texts = vocabulary("template")[lang]
    with path.open("xb") as stream, xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        _write_settings(book, start, texts)
        for name, rows in _example(start, texts).items():
            _write_table(book, SHAPES[name][0], rows, texts)


def _example(start: date, texts: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    days = {(_A, _B): 1, (_A, _C): 2, (_B, _C): 1}
    days |= {(b, a): length for (a, b), length in days.items()}
    return {
        "stations": [{"station": c, "name": n} for c, n in zip((_A, _B, _C), texts["station_names"], strict=True)],
        "routes": [
            {"origin": a, "destination": b, "loaded_days": n + 4, "empty_days": n, "empty_tariff": 4000 * n}
            for (a, b), n in sorted(days.items())
        ],
        "requests": [
            {"request_id": "R1", "origin": _A, "destination": _C, "wagons": 20, "rate": 30000},
            {"request_id": "R2", "origin": _B, "destination": _A, "wagons": 15, "rate": 18000, "max_per_day": 3},
        ],
        "fleet": [{"station": _A, "date": start, "wagons": 5}, {"station": _C, "date": start, "wagons": 2}],
        "wagon_types": [],
        "bans": [],
    }


def _write_settings(book: xlsxwriter.Workbook, start: date, texts: dict[str, Any]) -> None:
    sheet = book.add_worksheet(texts["sheets"]["settings"])
    days = ((start.replace(day=28) + timedelta(4)).replace(day=1) - start).days
    values = {"start": start, "days": days, "lookahead_days": days, "idle_cost_per_day": 0}
    sheet.write_row(0, 0, texts["settings_header"], _header_format(book, required=True))
    for row, (key, about) in enumerate(texts["settings"].items(), 1):
        look = {"border": 1, "border_color": "#BFBFBF", "num_format": _FORMATS["date" if key == "start" else "number"]}
        sheet.write_row(row, 0, [key, None, about])
        sheet.write(row, 1, values.get(key), book.add_format(look))
    sheet.write_column(len(texts["settings"]) + 2, 0, texts["advice"])
    for column, width in enumerate((20, 16, 95)):
        sheet.set_column(column, column, width)


def _write_table(book: xlsxwriter.Workbook, spec: TableSpec, rows: list[dict[str, Any]], texts: dict[str, Any]) -> None:
    sheet = book.add_worksheet(texts["sheets"].get(spec.name, spec.name))
    sheet.freeze_panes(1, 0)
    for at, column in enumerate(spec.columns):
        header = texts["headers"].get(spec.name, {}).get(column.name, column.name)
        cells = book.add_format({"num_format": _FORMATS[column.kind]})
        sheet.set_column(at, at, max(_LEAST_WIDTH, len(header) + 3), cells)
        sheet.write_string(0, at, header, _header_format(book, column.required or column.name == "wagons"))
        sheet.write_column(1, at, [row.get(column.name) for row in rows], cells)
        if rule := _entry_rule(column):
            sheet.data_validation(1, at, _CHECKED_ROWS, at, rule)


def _header_format(book: xlsxwriter.Workbook, required: bool) -> object:
    colours = {"bg_color": "#1F3864", "font_color": "#FFFFFF"} if required else {"bg_color": "#DDE3EE"}
    return book.add_format({"bold": True, **colours})


def _entry_rule(column: Column) -> dict[str, Any] | None:
    if column.name == "kind":
        return {"validate": "list", "source": ["loaded", "empty", "all"], "show_error": False}
    if column.low is None or column.high is None:
        return None
    kind = "integer" if column.kind == "whole" else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": column.low, "maximum": column.high}
