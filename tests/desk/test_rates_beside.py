"""Rates on a sheet beside a daily plan are a table of their own at the desk."""

from railplan import read_case
from railplan.record.desk.cases import UploadedCase
from tests.desk.month import FILES, MINE, PORT, store
from tests.desk.test_case_files import workbook


def plan(day):
    return f"Дата,origin,destination,wagons\n{day},{MINE},{PORT},2\n"


def rates(rate):
    return f"origin,destination,rate\n{MINE},{PORT},{rate}\n"


def test_they_replace_the_last_rates_and_outlast_their_plan_and_its_month(desk, workspace):
    def drop(month, name, content):
        case = UploadedCase(workspace, month)
        sent = {"data": {"revision": case.revision()}, "files": {"files": (name, content)}}
        assert desk.post(f"/cases/{month}/files", **sent).status_code == 200
        read = read_case(case.folder)
        assert not [warning for warning in read.warnings if warning.code.startswith("reading.unread")]
        return read.requests["request_id", "rate"].rows()

    files = FILES | {"rates.csv": rates(500)}
    store(UploadedCase(workspace, "2027-04"), files)
    book, lane = workbook(Лист1=plan("03.04.2027"), Ставки=rates(700)), f"{MINE}-{PORT}"
    assert drop("2027-04", "План погрузки.xlsx", book) == [(f"{lane}/03.04", 700)]
    assert drop("2027-04", "План погрузки.xlsx", workbook(Лист1=plan("04.04.2027"))) == [(f"{lane}/04.04", 700)]
    assert desk.post("/cases", data={"start": "2027-05-01"}).status_code == 200
    store(UploadedCase(workspace, "2027-05"), {"fleet.csv": FILES["fleet.csv"]})
    assert drop("2027-05", "май.csv", plan("05.05.2027").encode()) == [(f"{lane}/05.05", 700)]
