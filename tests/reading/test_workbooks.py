import re
from datetime import date
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.model.problems import InputError
from railplan.model.tables import limits
from railplan.reading.formats import files, marks
from railplan.reading.formats.workbook import Workbook
from tests.files import CLEAN, errors, read, rows_of, write_xlsx
from tests.workbooks import Raw, pack, rewrite, write_ods, write_xlsb

SHEET = "xl/worksheets/sheet1.xml"
SPELLINGS = {
    "as Excel writes": lambda xml: xml,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "place last": lambda xml: re.sub(r'<c( r="\w+")([^>/]*)', r"<c\2\1", xml),
    "indented": lambda xml: re.sub(r"<(?=(c|v|f)\b|/c>)", "\n  <", xml),
}


def cells(path):
    book = Workbook(path)
    return book.grid(book.sheets[0]).cells.rows()


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#SPILL!", "#CALC!"])
def test_errors_and_uncalculated_formulas_show_in_any_spelling_of_xlsx(tmp_path, spelling, error):
    path = write_xlsx(tmp_path / "a.xlsx", Sheet=[["a", "b"], [1, "#REF!"], [2, "=1+1"], ["=1", "=2"]])
    rewrite(path, SHEET, lambda xml: SPELLINGS[spelling](xml.replace("#REF!", error)))
    assert cells(path) == [("a", "b"), ("1", error), ("2", "#FORMULA"), ("#FORMULA", "#FORMULA")]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_merged_cells_are_filled_in_any_spelling_of_xlsx(tmp_path, spelling):
    path = write_xlsx(tmp_path / "a.xlsx", merge=["B1:B2"], Sheet=[[1, "a"], [2, None]])
    assert cells(rewrite(path, SHEET, SPELLINGS[spelling])) == [("1", "a"), ("2", "a")]


def test_the_zero_that_a_program_saves_for_a_formula_is_no_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [0, "=2+3"])
        sheet.write_formula(0, 2, "=2+3", value=5)
    assert cells(tmp_path / "a.xlsx") == [("0", "#FORMULA", "5")]
    rewrite(tmp_path / "a.xlsx", "xl/workbook.xml", lambda xml: xml.replace('fullCalcOnLoad="1"', ""))
    assert cells(tmp_path / "a.xlsx") == [("0", "0", "5")]


def test_a_formula_that_gave_an_empty_text_is_an_empty_cell(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", Sheet=[["a", "b"], [1, '=""']])
    rewrite(path, SHEET, lambda xml: xml.replace('r="B2"', 'r="B2" t="str"'))
    assert cells(path) == [("a", "b"), ("1", None)]


def test_an_error_that_is_not_known_is_still_an_error(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", Sheet=[["#REF!"]])
    assert cells(rewrite(path, SHEET, lambda xml: xml.replace("#REF!", "#new"))) == [("#ERROR",)]


@pytest.mark.parametrize(
    ("place", "message"), [("XFD900000", "far past the limit of 30,000,000 cells"), ("J2000", "row 2,000 and column J")]
)
def test_a_stray_cell_far_away_is_refused(tmp_path, monkeypatch, place, message):
    if place == "J2000":
        monkeypatch.setattr(limits, "SHEET_CELLS", 10_000)
    path = write_xlsx(tmp_path / "a.xlsx", Sheet=[[1], [2]])
    rewrite(path, SHEET, lambda xml: xml.replace('r="A2"', f'r="{place}"'))
    with pytest.raises(InputError, match=message):
        cells(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 2**20)
    path = rewrite(write_xlsx(tmp_path / "a.xlsx", Sheet=[[1]]), SHEET, lambda xml: xml + " " * 2**20)
    with pytest.raises(InputError, match="more than the limit of 1 MB"):
        cells(path)


@pytest.mark.parametrize(("limit", "codes"), [(3, []), ("=1+2", ["reading.marks_unknown"])])
def test_a_sheet_too_large_to_search_gets_a_warning_if_it_has_formulas(tmp_path, monkeypatch, limit, codes):
    monkeypatch.setattr(marks, "_SMALL_XLSX_BYTES", 100)
    header, row = rows_of(CLEAN["requests"])
    case = read(tmp_path, requests=[[*header, "max_per_day"], [*row, limit]])
    assert [warning.code for warning in case.warnings] == codes


def test_ods_cells_keep_their_places_with_dates_repeats_and_merges(tmp_path):
    day = Raw('<table:table-cell office:value-type="date" office:date-value="2027-04-05"/>')
    tall = Raw('<table:table-cell office:value-type="float" office:value="7" table:number-rows-spanned="2"/>')
    blanks = (
        '<table:table-row table:number-rows-repeated="{}"><table:table-cell table:number-columns-repeated="16384"/>'
    )
    gap, rest = (Raw(blanks.format(rows) + "</table:table-row>") for rows in (2, 1_000_000))
    rows = [gap, [None, "a", "b"], [None, tall, day], [None, Raw("<table:covered-table-cell/>"), 2.5], rest]
    found = cells(write_ods(tmp_path / "a.ods", rows))
    assert [row[-2:] for row in found] == [(None, None), (None, None), ("a", "b"), ("7", "2027-04-05"), ("7", "2.5")]


@pytest.mark.parametrize(
    ("attributes", "text", "shown"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "#DIV/0!", "#DIV/0!"),
        ('office:value-type="float" office:value="0"', "#Н/Д", "#Н/Д"),
        ('office:value-type="float" office:value="0"', "Err:502", "Err:502"),
        ('office:value-type="error"', "", "#ERROR"),
        ("", "", "#FORMULA"),
        ('office:value-type="float" office:value="0"', "0", "0"),
    ],
)
def test_errors_and_uncalculated_formulas_show_in_ods(tmp_path, attributes, text, shown):
    cell = Raw(f'<table:table-cell table:formula="of:=1/0" {attributes}><text:p>{text}</text:p></table:table-cell>')
    found = cells(write_ods(tmp_path / "a.ods", [[None], [None, "a", "b"], [None, 1, cell]]))
    assert found[2][-2:] == ("1", shown)


def test_an_ods_cell_repeated_past_the_limit_is_refused(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="16384"/>'
    rows = [Raw(f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>')]
    with pytest.raises(InputError, match="the limit of 30,000,000 cells"):
        cells(write_ods(tmp_path / "a.ods", rows))


def test_xlsb_cells_keep_their_places_and_errors_show(tmp_path):
    found = cells(write_xlsb(tmp_path / "a.xlsb", [[], [None, "Груз", "b"], [None, 1.5, b"\x2a"]]))
    assert [row[-2:] for row in found] == [(None, None), ("Груз", "b"), ("1.5", "#N/A")]


@pytest.mark.parametrize("from_1904", [False, True])
def test_every_format_tells_its_date_system(tmp_path, from_1904):
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    if from_1904:
        new.epoch = openpyxl.utils.datetime.MAC_EPOCH
    new.active.append([date(2027, 4, 20)])
    new.save(tmp_path / "a.xlsx")
    old.dates_1904 = from_1904
    old.add_sheet("a").write(0, 0, 1)
    old.save(tmp_path / "a.xls")
    write_xlsb(tmp_path / "a.xlsb", [[1]], from_1904)
    zero = '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    write_ods(tmp_path / "a.ods", [[1]], zero * from_1904)
    assert [Workbook(path).epoch_1904 for path in tmp_path.iterdir()] == [from_1904] * 4
    assert cells(tmp_path / "a.xlsx")[0][0].startswith("2027-04-20")


def test_a_bare_serial_number_follows_the_date_system_of_its_workbook(tmp_path):
    header, (station, _, wagons) = rows_of(CLEAN["fleet"])
    write_xlsb(tmp_path / "fleet.xlsb", [header, [station, 45035, wagons]], from_1904=True)
    assert read(tmp_path, fleet=None).fleet["date"].item() == date(2027, 4, 20)


def test_a_case_reads_ods_and_a_zip_of_one_table(tmp_path):
    write_ods(tmp_path / "fleet.ods", rows_of(CLEAN["fleet"]))
    pack(tmp_path / "requests.zip", {"../май/заявки.csv": CLEAN["requests"], "__MACOSX/._заявки.csv": "x"})
    case = read(tmp_path, fleet=None, requests=None)
    assert (case.fleet["wagons"].item(), case.requests["rate"].item()) == (4, 61000)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.csv": CLEAN["requests"].replace("61000", "x")}, 'requests.zip › a.csv, row 2, column "rate"'),
        ({"a.csv": "1", "b.xlsx": "2"}, "holds 2 tables: a.csv, b.xlsx"),
        ({"a.pdf": "1"}, "holds no table"),
        ({"a.zip": b"PK\x05\x06" + bytes(18)}, "holds another archive"),
        ({"a.csv": "0" * (2**20 + 1)}, "more than the limit of 1 MB"),
    ],
)
def test_a_faulty_zip_is_refused(tmp_path, monkeypatch, members, message):
    monkeypatch.setattr(files, "UNPACKED_BYTES", 2**20)
    pack(tmp_path / "requests.zip", members)
    assert message in errors(tmp_path, requests=None)[0]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from([write_ods, write_xlsb]), st.data())
def test_a_workbook_damaged_inside_is_read_or_refused_but_never_crashes(tmp_path_factory, write, data):
    path = write(tmp_path_factory.mktemp("book") / "fleet.xls", [["station", "wagons"], ["A", 4]])
    with ZipFile(path) as book:
        members = {name: bytearray(book.read(name)) for name in book.namelist()}
    part = members[data.draw(st.sampled_from([name for name in members if "xl/" in name or "content" in name]))]
    part[data.draw(st.integers(0, len(part) - 1))] = data.draw(st.sampled_from([0, 57, 127, 255]))
    pack(path, {name: bytes(content) for name, content in members.items()})
    try:
        book = Workbook(path)
        files = {book.grid(sheet).file for sheet in book.sheets}
    except InputError as error:
        files = {problem.file for problem in error.problems}
    assert files <= {"fleet.xls"}
