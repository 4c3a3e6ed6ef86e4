import io
from dataclasses import replace
from datetime import datetime

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from railplan import plan_case
from railplan.model.problems import Problem
from railplan.report import sheets
from railplan.report.files import write_reports
from tests.cases import paper_case, request, route, small_case, wagons


def workbook(plan, folder, lang="en"):
    return openpyxl.load_workbook(write_reports(plan, folder, lang)[0])


def rows(sheet, *headers):
    header, *body = sheet.values
    return [tuple(row[header.index(name)] for name in headers) for row in body]


def test_sheets_hold_the_plan_with_real_dates_and_numbers_and_codes_as_text(plan, tmp_path):
    book = workbook(plan, tmp_path)
    assert rows(book["Requests"], "Request", "To code", "Served", "Revenue", "Reason") == [
        ("COAL", "010407", 2, 18000, None),
        ("SAND", "010407", 0, 0, "There is no route between its stations."),
    ]
    assert rows(book["Loading calendar"], "Request", "Total", "01 Apr", "02 Apr", "04 Apr") == [
        ("COAL", 2, None, 2, None)
    ]
    assert rows(book["Empty runs"], "Leaves", "From", "To", "Wagons", "Tariff a wagon", "Cost") == [
        (datetime(2027, 4, 1), "Ashford", "Brook", 2, 1000, 2000)
    ]
    assert rows(book["Wagon orders"], "Wagon", "Run no.", "Run", "Request", "Free again") == [
        (number, *run)
        for number in ("01", "02")
        for run in [(1, "Empty", None, datetime(2027, 4, 2)), (2, "Loaded", "COAL", datetime(2027, 4, 4))]
    ]
    assert rows(book["Missed minimums"], "Request", "Short by", "Cost") == [("SAND", 1, 50)]


def test_the_summary_has_numbers_in_their_own_formats(plan, tmp_path):
    figures = {row[0].value: row[1] for row in workbook(plan, tmp_path)["Summary"].rows}
    assert (figures["Profit"].value, figures["Profit"].number_format) == (15950, "#,##0")
    assert (figures["Empty kilometres"].value, figures["Empty kilometres"].number_format) == (0.5, "#,##0.0%")


def test_every_table_has_a_frozen_header_a_filter_and_room_for_its_text(plan, tmp_path):
    book = workbook(plan, tmp_path)
    for sheet in book.worksheets[1:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    assert book["Empty runs"].column_dimensions["A"].width >= len("2027-04-01")


def test_the_russian_workbook_has_no_english_of_ours(make_plan, tmp_path):
    book = workbook(make_plan(names=("Аша", "Бор", "Вад"), text="уголь"), tmp_path, "ru")
    texts = pl.Series([cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, str)])
    assert set(texts.filter(texts.str.contains("[A-Za-z]"))) == {"COAL", "SAND", "sand"}
    assert book["Порожние рейсы"]["A2"].number_format == "dd.mm.yyyy"


def test_users_text_never_becomes_a_formula_or_a_link(make_plan, hostile_text, tmp_path):
    book = workbook(make_plan(names=("{=A1}", "http://example.invalid", "@x\x01"), text=hostile_text), tmp_path)
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert rows(book["Requests"], "Client", "From", "To")[0] == (hostile_text, "http://example.invalid", "{=A1}")


def test_the_look_ahead_gives_no_orders(make_plan, tmp_path):
    plan = make_plan(lookahead_days=4)
    assert plan.moves.filter(kind="loaded", period=1).height
    assert rows(workbook(plan, tmp_path)["Requests"], "Request") == [("COAL",), ("SAND",)]
    assert max(rows(workbook(plan, tmp_path)["Wagon orders"], "Leaves")) <= (datetime(2027, 4, 4),)


def test_wagons_without_numbers_are_counted_in_the_orders(plan, tmp_path):
    orders = plan.orders.with_columns(pl.col("wagon_number").replace("02", None))
    sheet = workbook(replace(plan, orders=orders), tmp_path)["Wagon orders"]
    assert rows(sheet, "Wagon", "Wagons") == [("01", 1)] * 2 + [("no number", 1)] * 2


def test_a_replan_lists_its_changes_and_its_calendar_starts_on_its_day(plan, tmp_path):
    run = ("kind", "origin", "destination", "depart_date", "request_id", "wagon_type")
    changes = plan.moves.filter(kind="loaded").select(
        *run, wagons_before=1, wagons_after="wagons", cause=pl.lit("wagon_late")
    )
    book = workbook(
        replace(plan, changes=changes, summary=replace(plan.summary, replan={"as_of": "2027-04-02"})), tmp_path
    )
    assert rows(book["Changes"], "Run", "From", "Wagons before", "Wagons now") == [("Loaded", "Brook", 1, 2)]
    assert [cell.value for cell in book["Loading calendar"][1]][-4:] == ["Total", "02 Apr", "03 Apr", "04 Apr"]


def test_a_long_reason_gets_a_taller_row():
    (sheet,) = sheets.table_sheets("Requests", pl.DataFrame({"cause": [None, "word " * 35]}), "en")
    heights = openpyxl.load_workbook(io.BytesIO(sheets.workbook_bytes([sheet]))).active.row_dimensions
    assert (heights[2].height, heights[3].height) == (None, 45)


def test_small_money_keeps_its_decimals_and_bare_codes_stand_once(tmp_path):
    sheet = workbook(plan_case(paper_case()), tmp_path)["Requests"]
    assert [cell.value for cell in sheet[1]][:4] == ["Request", "From", "To", "Asked"]
    assert (sheet["G2"].value, sheet["G2"].number_format) == (2.9, "#,##0.00")


@pytest.mark.parametrize("fleet", [[], [wagons("A", wagon_number="1")]])
def test_an_empty_plan_has_sheets_with_headers_only(fleet, tmp_path):
    book = workbook(plan_case(small_case(stations=[{"station": "A"}], fleet=fleet)), tmp_path)
    assert {sheet.max_row for sheet in book.worksheets[1:]} == {1}


def test_a_table_too_long_for_excel_goes_on_to_further_sheets(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 2)
    parts = list(sheets.table_sheets("Orders", pl.DataFrame({"wagons": [1, 2, 3]}), "en"))
    book = openpyxl.load_workbook(io.BytesIO(sheets.workbook_bytes(parts)))
    assert {sheet.title: rows(sheet, "Wagons") for sheet in book} == {"Orders": [(1,), (2,)], "Orders 2": [(3,)]}


def test_warnings_open_the_workbook_and_grave_ones_are_red(plan, tmp_path):
    many = [Problem("no such station.", "fleet.csv", row) for row in range(2, 100)]
    case = replace(plan.case, warnings=(*many, Problem("=no requests.", grave=True)))
    book = workbook(replace(plan, case=case), tmp_path)
    grave, plain = book["Summary"]["A2"], book["Summary"]["A3"]
    assert (grave.value, grave.fill.fgColor.rgb, grave.data_type) == ("WARNING: =no requests.", "FFB3261E", "s")
    assert plain.value.startswith("Warning: fleet.csv, row 2: no such station. Likewise 97 more rows")
    assert [mark for (mark,) in rows(book["Warnings"], "Grave")] == ["yes", None]


def test_a_replans_workbook_holds_the_whole_month_and_each_wagons_change(replan, tmp_path):
    book = workbook(replan, tmp_path)
    assert rows(book["Requests"], "Ordered", "Loaded", "Left", "Served")[0] == (5, 3, 2, 2)
    assert rows(book["Loading calendar"], "Client", "Total") == [("coal", 2)]
    assert rows(book["Today, by station"], "Station", "Wagon numbers") == [("Brook", "01, 02")]
    assert rows(book["Changes by wagon"], "Wagon", "Old order", "New order", "Cause", "Commitment or outlook") == [
        ("01", "02 Apr: loaded, Brook → Ashford, COAL", "no order", "the wagon is late", "commitment")
    ]
    assert any("It leaves out" in str(cell) for (cell, *_) in book["Summary"].values)


def test_orders_past_the_firm_days_are_an_outlook(plan, tmp_path):
    one_day = replace(plan, summary=replace(plan.summary, replan={"as_of": "2027-04-01", "firm_days": 1}))
    orders = rows(workbook(one_day, tmp_path)["Wagon orders"], "Run", "Commitment or outlook")
    assert set(orders) == {("Empty", "commitment"), ("Loaded", "outlook")}


def test_requests_at_risk_have_their_own_sheet(late_plan, tmp_path):
    book = workbook(late_plan, tmp_path)
    assert rows(book["Requests at risk"], "Request", "Served", "Revenue at risk") == [("COAL", 2, 4500)]
    assert rows(book["Requests"], "At risk") == [("yes",), (None,)]


def test_a_break_even_rate_has_its_condition_beside_it(tmp_path):
    routes = [route("A", "B"), route("B", "A", empty_tariff=4.0), route("D", "A", empty_tariff=30.0)]
    plan = plan_case(small_case(10, routes=routes, requests=[request("R", "A", "B", 2, 3.0)], fleet=[wagons("D")]))
    assert rows(workbook(plan, tmp_path)["Requests"], "Break-even rate", "On condition") == [
        (pytest.approx(17), "if 2 loads are added; 30 for one load")
    ]


def test_any_table_goes_to_excel_under_any_title():
    table = pl.DataFrame({"reason": ["=A1"], "cause": [True], "2 of mine": [datetime(2027, 4, 1, 6, 30)]})
    book = openpyxl.load_workbook(
        io.BytesIO(sheets.excel_bytes({"Oak / [North]: prices for the next month": table}, "en"))
    )
    assert book.sheetnames == ["Oak    North   prices for the n"]
    assert list(book.active.values) == [("Reason", "cause", "2 of mine"), ("=A1", "yes", datetime(2027, 4, 1, 6, 30))]
    assert book.active["A2"].data_type == "s"


def test_awkward_cells_come_back_as_they_were_and_what_is_no_number_is_blank():
    texts = ['<b>"R&D"</b>', " a\nb ", "bell\x07", "_x0041_", "_x0041\x07", None]
    table = pl.DataFrame({"a": texts, "b": [1e-7, float("nan"), float("inf"), None, None, -2.5]})
    file = io.BytesIO(sheets.excel_bytes({"one": table}, "en"))
    assert CalamineWorkbook.from_filelike(file).get_sheet_by_index(0, load_merged_cells=False).to_python()[1:] == [
        [text or "", number] for text, number in zip(texts, [1e-7, "", "", "", "", -2.5], strict=True)
    ]
    assert openpyxl.load_workbook(file, read_only=True).active.calculate_dimension() == "A1:B7"
