"""Struck-out rows, hidden rows and sheets, and merged cells, in each kind of workbook."""

from typing import NamedTuple

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, style, table, text
from openpyxl.styles import Font

from railplan.reading.case import read_case
from tests.files import CLEAN, A, B, errors, errors_of, read, rows_of, warnings_of, write_xlsx
from tests.workbooks import rewrite

HEADER = [None, "Заявка", "Откуда", "Куда", "Вагонов", "Ставка", "Примечание"]


class Struck(NamedTuple):
    """A cell whose `text` is struck out, after a plain `start`."""

    text: str
    start: str = ""


def line(name, origin=A):
    return [None, name, origin, B, "2", "900", None]


def struck(row, *columns):
    return [Struck(cell) if cell and (not columns or k in columns) else cell for k, cell in enumerate(row)]


def as_xlsx(path, sheets, hidden_rows, hidden_sheets, merge):
    with xlsxwriter.Workbook(path) as book:
        crossed = book.add_format({"font_strikeout": True})
        for title, rows in sheets.items():
            page = book.add_worksheet(title)
            page.hide() if title in hidden_sheets else page.activate()
            if merge:
                page.merge_range(merge[0], 2, merge[1], 2, "")
            for r, row in enumerate(rows):
                page.set_row(r, None, None, {"hidden": r + 1 in hidden_rows})
                for c, cell in enumerate(row):
                    if isinstance(cell, Struck) and cell.start:
                        page.write_rich_string(r, c, cell.start, crossed, cell.text)
                    elif cell:
                        page.write_string(r, c, *((cell.text, crossed) if isinstance(cell, Struck) else (cell,)))


def as_xls(path, sheets, hidden_rows, hidden_sheets, merge):
    book, crossed = xlwt.Workbook(), xlwt.easyxf("font: struck_out on")
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        page.visibility = title in hidden_sheets
        if merge:
            page.merged_ranges.append((*merge, 2, 2))
        for r, row in enumerate(rows):
            page.row(r).hidden = r + 1 in hidden_rows
            for c, cell in enumerate(row):
                if isinstance(cell, Struck) and cell.start:
                    page.write_rich_text(r, c, [cell.start, (cell.text, crossed.font)])
                elif cell:
                    page.write(r, c, *((cell.text, crossed) if isinstance(cell, Struck) else (cell,)))
    book.save(path)


def as_ods(path, sheets, hidden_rows, hidden_sheets, merge):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, family, look in [
        ("cell", "table-cell", style.TextProperties(textlinethroughstyle="solid")),
        ("span", "text", style.TextProperties(textlinethroughstyle="solid")),
        ("hidden", "table", style.TableProperties(display="false")),
    ]:
        book.automaticstyles.addElement(one := style.Style(name=name, family=family))
        one.addElement(look)
    for title, rows in sheets.items():
        page = table.Table(name=title, **({"stylename": "hidden"} if title in hidden_sheets else {}))
        book.spreadsheet.addElement(page)
        for r, row in enumerate(rows):
            page.addElement(cells := table.TableRow(visibility="filter" if r + 1 in hidden_rows else "visible"))
            for c, cell in enumerate(row):
                cells.addElement(one := table.TableCell(**({"valuetype": "string"} if cell else {})))
                if merge and (r, c) == (merge[0], 2):
                    one.setAttribute("numberrowsspanned", merge[1] - r + 1)
                if isinstance(cell, Struck) and cell.start:
                    one.addElement(words := text.P(text=cell.start))
                    words.addElement(text.Span(stylename="span", text=cell.text))
                elif isinstance(cell, Struck):
                    one.setAttribute("stylename", "cell")
                    one.addElement(text.P(text=cell.text))
                elif cell:
                    one.addElement(text.P(text=cell))
    book.save(str(path))


WRITERS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    """Writes the requests. `merge` is the first and the last row, from 0, of a merged origin."""

    def write(*rows, hidden_rows=(), hidden_sheets=(), merge=None, **sheets):
        path = tmp_path / f"requests.{request.param}"
        WRITERS[request.param](path, sheets or {"Лист1": [[], HEADER, *rows]}, hidden_rows, hidden_sheets, merge)
        return tmp_path

    return write


def found(folder):
    case = read(folder, requests=None)
    return case.requests["request_id"].to_list(), [(warning.code, warning.row) for warning in case.warnings]


def test_a_struck_row_is_left_out_whatever_it_holds(save):
    unsound = struck([None, "R2", A, "Нигде", "много", "договорная"])
    rows = line("R1"), [*unsound, "звонил клиент"], [*line("R3")[:-1], Struck("срочно")], struck(line("R4"), 2, 3, 4, 5)
    assert found(save(*rows)) == (["R1", "R3"], [("reading.struck_row", 4), ("reading.struck_row", 6)])


def test_a_struck_row_still_gives_its_origin_to_the_rows_below(save):
    folder = save(line("R1", B), struck(line("R2")), line("R3", None))
    assert read(folder, requests=None).requests["origin"].to_list() == [B, A]


def test_a_row_that_is_struck_in_part_is_an_error(save):
    rows = struck(line("R1"), 5), [*line("R2")[:3], Struck(B, "Углеуральская "), "2", "900"]
    told = [error.partition(", ")[2].partition(", but")[0] for error in errors(save(*rows), requests=None)]
    assert told == [
        f'row {row}, column "{name}": text is struck out here' for row, name in ((3, "Ставка"), (4, "Куда"))
    ]


def test_hidden_rows_are_read_and_counted(save):
    case = read(save(line("R1"), line("R2"), line("R3"), hidden_rows=(1, 3, 5)), requests=None)
    [warning] = warnings_of(case)
    assert case.requests.height == 3 and "2 hidden or filtered rows are read like the others: 3, 5." in warning


def test_a_merged_cell_holds_for_each_of_its_rows_and_need_not_be_struck(save):
    header, rows = (
        [None, "Заявка", "Куда", "Откуда", "Вагонов", "Ставка"],
        [[None, f"R{k}", None, A, "2", "9"] for k in range(3)],
    )
    rows[0] = struck(rows[0])
    rows[0][2] = B
    case = read(save(Лист1=[header, *rows], merge=(1, 3)), requests=None)
    assert case.requests["request_id", "destination"].rows() == [("R1", B), ("R2", B)]


def test_a_hidden_sheet_gives_way_to_a_visible_one_whatever_their_names(save):
    folder = save(Заявки=[HEADER, line("old")], Лист2=[HEADER, line("new")], hidden_sheets=["Заявки"])
    assert found(folder) == (["new"], [("reading.unread_table", None)])


def test_a_visible_sheet_that_lacks_a_column_is_not_passed_over_for_a_hidden_one(save):
    folder = save(Старые=[HEADER, line("old")], Новые=[HEADER[:5], line("new")[:5]], hidden_sheets=["Старые"])
    assert 'sheet "Новые", row 1, column "rate"' in errors(folder, requests=None)[0]


def test_a_hidden_sheet_is_read_where_no_visible_one_holds_the_table_or_where_it_is_named(save):
    folder = save(Титул=[["Отдел продаж"]], Данные=[HEADER, line("R1")], hidden_sheets=["Данные"])
    assert found(folder) == (["R1"], [("reading.unread_file", None), ("reading.hidden_sheet", None)])
    save(Лист1=[HEADER, line("new")], Данные=[HEADER, line("old")], hidden_sheets=["Данные"])
    named = f'files.requests = "{next(folder.glob("requests.*")).name}#Данные"'
    assert read(folder, named, requests=None).requests["request_id"].item() == "old"


def whole_case(folder, **more):
    tables = {name: rows_of(content) for name, content in CLEAN.items()}
    return write_xlsx(folder / "case.xlsx", settings=[["start", "2027-04-01"], ["days", 30]], **tables, **more)


@pytest.mark.parametrize("title", ["Заявки", "Заявки новые", "Лист7"])
def test_in_a_workbook_of_the_whole_case_a_hidden_sheet_gives_way_too(tmp_path, title):
    book = openpyxl.load_workbook(path := whole_case(tmp_path, **{title: [HEADER, line("new")]}))
    book["requests"].sheet_state, book["routes"].sheet_state = "veryHidden", "hidden"
    book.save(path)
    case = read_case(path)
    assert (case.requests["request_id"].item(), case.routes.height) == ("new", 2)
    assert [warning.code for warning in case.warnings] == ["reading.unread_table", "reading.hidden_sheet"]


def test_a_struck_setting_is_an_error(tmp_path):
    book = openpyxl.load_workbook(path := whole_case(tmp_path))
    book["settings"]["B2"].font = Font(strike=True)
    book.save(path)
    assert "row 2: the setting is struck out" in errors_of(path)[0]


def test_a_workbook_whose_fonts_cannot_be_read_is_read_with_a_warning(tmp_path):
    as_xlsx(path := tmp_path / "requests.xlsx", {"a": [HEADER, struck(line("R1"))]}, (), (), None)
    rewrite(path, "xl/styles.xml", lambda xml: xml.replace('patternType="none"', 'patternType="odd"'))
    assert found(tmp_path) == (["R1"], [("reading.marks_unknown", None)])


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.sampled_from(list(WRITERS)), st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=6))
def test_the_rows_that_count_are_those_not_struck_whether_hidden_or_not(tmp_path_factory, form, marks):
    folder = tmp_path_factory.mktemp("marks")
    rows = [struck(line(f"R{k}")) if is_struck else line(f"R{k}") for k, (is_struck, _) in enumerate(marks)]
    hidden = [k + 2 for k, (_, is_hidden) in enumerate(marks) if is_hidden]
    WRITERS[form](folder / f"requests.{form}", {"a": [HEADER, *rows]}, hidden, (), None)
    assert found(folder)[0] == [f"R{k}" for k, (is_struck, _) in enumerate(marks) if not is_struck]
