"""The newest file of a kind replaces the last, and each change can be undone."""

import io

import openpyxl
import pytest

from railplan import read_case
from railplan.desk.case_files import give_table
from railplan.record.desk.cases import Upload, UploadedCase
from railplan.record.desk.folder import Conflict
from tests.desk.month import FILES, MINE, PORT

ONE_REQUEST = f"request_id,origin,destination,wagons,rate\nNEW,{MINE},{PORT},1,60000\n"


def upload(name, content):
    return Upload(name, io.BytesIO(content.encode() if isinstance(content, str) else content))


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(";" if ";" in line else ","))
    book.save(saved)
    return saved.getvalue()


def contents(case):
    return {name: case.file(name).read_bytes() for name in case.names()}


def requests_of(case):
    return read_case(case.folder).requests["request_id"].to_list()


@pytest.fixture
def april(tmp_path):
    case = UploadedCase(tmp_path / "workspace", "2027-04")
    case.add_files([upload(*file) for file in FILES.items()], "pat", None)
    return case


def test_a_table_given_under_any_name_replaces_the_last_until_that_is_undone(april):
    before = contents(april)
    give_table(april, "requests", upload("fleet.csv", ONE_REQUEST), "pat", april.revision())
    assert requests_of(april) == ["NEW"] and read_case(april.folder).fleet.height == 3
    assert april.last_change().told == ("Requests: fleet (2).csv replaced requests.csv.",)
    april.undo("pat", april.revision())
    assert contents(april) == before


def test_a_table_is_not_given_over_a_change_that_was_not_seen(april):
    seen = april.revision()
    april.edit_settings({("min_group",): 2}, "sam", seen)
    with pytest.raises(Conflict):
        give_table(april, "requests", upload("new.csv", ONE_REQUEST), "pat", seen)
    assert requests_of(april) == ["ORE", "SAND"]


def test_one_table_of_a_whole_workbook_is_replaced_and_its_settings_stay(tmp_path):
    sheets = {name: FILES[f"{name}.csv"] for name in ("stations", "routes", "fleet")}
    book = workbook(
        settings="start,01.04.2027\ndays,10\nmin_group,1", requests=ONE_REQUEST.replace("NEW", "OLD"), **sheets
    )
    case = UploadedCase(tmp_path / "workspace", "april")
    case.add_files([upload("april.xlsx", book)], "pat", None)
    before = read_case(case.folder)
    give_table(case, "requests", upload("requests.csv", ONE_REQUEST), "pat", None)
    after = read_case(case.folder)
    assert requests_of(case) == ["NEW"]
    assert (after.settings, after.warnings) == (before.settings, before.warnings)
