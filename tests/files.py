"""Writes cases as people save them."""

from datetime import date, datetime

import openpyxl
import pytest
import xlwt

from railplan.model.problems import InputError
from railplan.reading.case import read_case

A, B, C = "010407", "768207", "864207"
SETTINGS = "start = 2027-04-01\ndays = 30\n"
CLEAN = {
    "stations": f"station,name,railway\n{A},Шуйская,Окт\n{B},Углеуральская,Сверд\n{C},Новокузнецк-Северный,З-Сиб\n",
    "routes": f"origin,destination,loaded_days,empty_days,empty_tariff\n{A},{B},9,5,40000\n{B},{C},8,4,35000\n",
    "requests": f"request_id,origin,destination,wagons,rate\nR1,{A},{B},10,61000\n",
    "fleet": f"station,date,wagons\n{A},2027-04-01,4\n",
}


def write_case(folder, settings="", **tables):
    """A valid case in which the given tables are replaced: by CSV text, by a sheet's rows, or by nothing."""
    (folder / "case.toml").write_text(SETTINGS + settings, encoding="utf-8")
    for name, content in (CLEAN | tables).items():
        if isinstance(content, list):
            write_xlsx(folder / f"{name}.xlsx", Sheet=content)
        elif content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(folder, settings="", **tables):
    return read_case(write_case(folder, settings, **tables))


def errors_of(path):
    with pytest.raises(InputError) as raised:
        read_case(path)
    return [str(problem) for problem in raised.value.problems]


def errors(folder, settings="", **tables):
    return errors_of(write_case(folder, settings, **tables))


def warnings_of(case):
    return [str(warning) for warning in case.warnings]


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    return book


def write_xlsx(path, merge=(), **sheets):
    workbook(merge, **sheets).save(path)
    return path


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Лист1"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is not None:
                sheet.write(r, c, value, *([dated] if isinstance(value, date | datetime) else []))
    book.save(path)
    return path
