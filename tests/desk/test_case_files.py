"""The newest file of a kind replaces the last, and each change can be undone."""

import io
import re
import tomllib
from datetime import date
from itertools import permutations

import openpyxl
import pytest

from railplan import read_case, read_plan
from railplan.desk.case_files import export_time, give_table
from railplan.model.plan import locations_of
from railplan.record.desk.cases import UNDO_STEPS, Upload, UploadedCase
from railplan.record.desk.folder import Conflict
from tests.desk.month import FILES, MINE, PASSWORD, PORT, WAGONS, export, finish, store, text_of
from tests.histories import unpacked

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
def april(workspace):
    case = UploadedCase(workspace, "2027-04")
    store(case, FILES)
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
    store(case, {"april.xlsx": book})
    before = read_case(case.folder)
    give_table(case, "requests", upload("requests.csv", ONE_REQUEST), "pat", None)
    after = read_case(case.folder)
    assert requests_of(case) == ["NEW"]
    assert (after.settings, after.warnings) == (before.settings, before.warnings)


def export_of(day, away=None):
    return export(away).replace(b"02.04.2027", day.encode())


class Month:
    """A case at the desk, worked through its page's forms."""

    def __init__(self, desk, workspace, name="2027-04"):
        self.desk, self.case = desk, UploadedCase(workspace, name)

    def post(self, path, files=None, **data):
        sent = files and [("files", file) for file in files.items()]
        data = {"revision": self.case.revision()} | data
        answer = self.desk.post(f"/cases/{self.case.name}/{path}", data=data, files=sent)
        if answer.status_code == 200 and answer.url.path != "/cases":
            self.case = UploadedCase(self.case.workspace, answer.url.path.split("/")[2])
        return answer

    def drop(self, files, **data):
        assert (answer := self.post("files", files, **data)).status_code == 200, text_of(answer)
        return list(self.case.last_change().told)

    def review(self):
        return self.desk.get(f"/api/cases/{self.case.name}").json()

    def page(self):
        self.review()  # waits until the files are read
        return self.desk.get(f"/cases/{self.case.name}")


@pytest.fixture
def month(desk, workspace, april):
    return Month(desk, workspace)


@pytest.mark.parametrize("name", ["Заявки испр.xlsx", "report (3).xlsx", "Заявки 02.04.2027.xlsx"])
def test_a_newer_request_sheet_leaves_no_question_about_the_old_one(month, name):
    assert month.drop({name: workbook(Лист1=ONE_REQUEST)}) == [f"Requests: {name} replaced requests.csv."]
    assert (requests_of(month.case), month.review()["warnings"]) == (["NEW"], [])
    month.drop({"Заявки.csv": ONE_REQUEST.replace("NEW", "NEWER")})
    assert (requests_of(month.case), month.review()["warnings"]) == (["NEWER"], [])
    assert name not in month.case.names()


def test_changes_are_undone_in_turn_to_the_very_same_files(month):
    states = [contents(month.case)]
    for change in (
        lambda: month.drop({"report.csv": export_of("01.04.2027")}),
        lambda: month.drop({"report.csv": export_of("02.04.2027"), "Книга1.csv": ONE_REQUEST}),
        lambda: month.drop({"case.toml": "min_group = 2"}),
        lambda: month.post("remove", file=month.case.earlier()[0].name),
        lambda: month.post("days", start="2027-04-03", last_date="2027-04-30"),
    ):
        change()
        states.append(contents(month.case))
    while len(states) > 1:
        assert states.pop() != states[-1]
        assert "The change is undone" in text_of(month.post("undo"))
        assert contents(month.case) == states[-1]


def test_only_so_many_steps_are_kept_and_none_over_a_change_made_on_the_disk(april):
    for number in range(UNDO_STEPS + 2):
        april.edit_settings({("min_group",): number}, "pat", None)
    for _ in range(UNDO_STEPS):
        april.undo("pat", None)
    assert (april.settings()["min_group"], april.last_change().can_be_undone) == (1, False)
    april.edit_settings({("min_group",): 7}, "pat", None)
    (april.folder / "bans.csv").write_text("by hand")
    with pytest.raises(Conflict):
        april.undo("pat", None)


@pytest.mark.parametrize("days", [*permutations(["01", "02", "03"])][::2])
@pytest.mark.parametrize("together", [True, False])
def test_the_newest_export_by_its_own_time_is_the_fleet(month, days, together):
    files = {f"report ({k}).csv": export_of(f"{day}.04.2027") for k, day in enumerate(days)}
    for dropped in [files] if together else [{name: content} for name, content in files.items()]:
        month.drop(dropped)
    review = month.review()
    assert (review["errors"], read_case(month.case.folder).seen) == ([], date(2027, 4, 3))
    assert [name[:24] for name in review["earlier"]] == ["earlier/2027-04-01 07.00", "earlier/2027-04-02 07.00"]


def test_a_corrected_export_replaces_the_one_of_its_time_and_earlier_ones_go_with_a_job(month, workspace):
    month.drop({"report.csv": export_of("01.04.2027")})
    month.drop({"report.csv": export_of("02.04.2027")})
    assert month.drop({"fixed.csv": export_of("02.04.2027", WAGONS[0])}) == [
        "Location export: fixed.csv replaced report.csv."
    ]
    month.drop({"old.csv": export_of("01.04.2027", WAGONS[1])})
    (earlier,) = month.review()["earlier"]
    assert month.desk.get(f"/cases/2027-04/files/{earlier}").content == export_of("01.04.2027", WAGONS[1])
    job = month.desk.post("/api/cases/2027-04/plan").json()["job_id"]
    assert (workspace / "desk/jobs" / job / "input" / earlier).is_file()


def test_two_kinds_of_file_under_one_name_are_both_kept(month):
    month.drop({"report.csv": export_of("01.04.2027")})
    month.drop({"report.csv": ONE_REQUEST})
    case = read_case(month.case.folder)
    assert (case.seen, requests_of(month.case)) == (date(2027, 4, 1), ["NEW"])


def test_of_two_request_sheets_dropped_together_the_last_counts_and_the_other_can_be_chosen(month):
    told = month.drop({"a.csv": ONE_REQUEST.replace("NEW", "A"), "b.csv": ONE_REQUEST.replace("NEW", "B")})
    assert told[1].startswith("a.csv holds the same table as b.csv, and is not read")
    assert (requests_of(month.case), month.review()["warnings"]) == (["B"], [])
    month.post("map", what="file", text="a.csv", means="requests")
    assert (requests_of(month.case), "b.csv" in month.case.names()) == (["A"], False)


def test_a_workbook_replaces_each_table_that_it_holds_and_gives_way_table_by_table(month):
    book = workbook(Лист1=ONE_REQUEST, Лист2=export_of("01.04.2027").decode())
    month.drop({"всё.xlsx": book})
    assert month.review()["files"] == ["case.toml", "routes.csv", "stations.csv", "всё.xlsx"]
    assert (requests_of(month.case), read_case(month.case.folder).seen) == (["NEW"], date(2027, 4, 1))
    month.drop({"Книга1.csv": FILES["requests.csv"]})
    assert (requests_of(month.case), read_case(month.case.folder).seen) == (["ORE", "SAND"], date(2027, 4, 1))
    assert not any("всё.xlsx" in line and "not read" in line for line in month.review()["warnings"])
    month.drop({"report.csv": export_of("02.04.2027")})
    assert "всё.xlsx" not in f"{month.review()['files']} {month.case.settings()}"
    assert month.review()["errors"] == []


def test_a_workbook_with_a_sheet_for_each_month_asks_which(month):
    month.drop({"Заявки.xlsx": workbook(Март=ONE_REQUEST.replace("NEW", "OLD"), Апрель=ONE_REQUEST)})
    assert '<option value="Заявки.xlsx#Апрель">' in month.page().text
    month.post("map", what="file", text="Заявки.xlsx#Апрель", means="requests")
    assert requests_of(month.case) == ["NEW"]


def test_a_file_that_tells_nothing_is_picked_once_and_known_by_its_name_in_later_months(month):
    quota = f"origin,destination,first_date,last_date,wagons\n{PORT},{MINE},2027-04-01,2027-04-05,1\n"
    month.drop({"От дороги 01.04.csv": quota})
    assert 'id="unread-files"' in month.page().text
    month.post("map", what="file", text="От дороги 01.04.csv", means="quotas")
    assert read_case(month.case.folder).quotas.height == 1
    month.desk.post("/cases", data={"start": "2027-05-01"})
    may = Month(month.desk, month.case.workspace, "2027-05")
    assert may.drop({"От дороги 01.05.csv": quota}) == ["Quotas on empties: От дороги 01.05.csv was added."]


def test_the_rules_cannot_be_removed_and_dropped_ones_leave_the_days_and_the_files(month):
    month.drop({"Книга1.csv": ONE_REQUEST})
    assert "Remove case.toml" not in month.page().text and "Remove Книга1.csv" in month.page().text
    assert month.post("remove", file="case.toml").status_code == 422
    month.drop({"case.toml": "start = "})
    month.drop({"case.toml": "start = 2027-04-01\ndays = 9"})
    month.drop({"case.toml": "empty_run_fee = 5"})
    case = read_case(month.case.folder)
    assert (case.settings.days, case.settings.empty_run_fee, requests_of(month.case)) == (9, 5, ["NEW"])


def test_last_months_rules_dropped_into_this_one_do_not_move_it(month):
    month.desk.post("/cases", data={"start": "2027-05-01"})
    may = Month(month.desk, month.case.workspace, "2027-05")
    may.drop({"case.toml": FILES["case.toml"]})
    assert may.case.settings() == {"start": date(2027, 5, 1), "days": 31, "lookahead_days": 0}


@pytest.mark.parametrize(("typed", "told"), [("Рудничня", "Did you mean Рудничная"), ("768208", "768208")])
def test_a_mistyped_station_is_not_kept_as_a_choice(month, typed, told):
    answer = month.post("map", what="station", text="Шахта", other=typed)
    assert (answer.status_code, told in text_of(answer), "aliases" in month.case.settings()) == (422, True, False)
    month.post("map", what="station", text="Шахта", other="рудничная")
    assert month.case.settings()["aliases"] == {"stations": {"Шахта": MINE}}


def test_a_month_is_not_started_twice_and_one_that_was_still_opens(month):
    answer = month.desk.post("/cases", data={"start": "2027-04-15"})
    assert (answer.url.path, "started already" in text_of(answer)) == ("/cases/2027-04", True)
    month.case.copy_to(month.case.folder.with_name("2027-04-2"))
    assert "April 2027 (2027-04-2)" in text_of(month.desk.get("/cases/2027-04-2"))
    month.desk.post("/cases", data={"start": "2027-05-01"})
    assert "started already" in text_of(month.post("days", start="2027-05-02", last_date="2027-05-31"))


def test_deleting_a_month_leaves_its_plans_and_lets_it_be_started_again(month, workspace):
    desk = month.desk
    run = finish(workspace, desk.post("/api/cases/2027-04/plan").json()["job_id"]).run_id
    orders = desk.get("/api/orders").json()
    assert "The files of April 2027 are deleted" in text_of(month.post("delete"))
    assert [path for path in (workspace / "desk/cases").rglob("*") if path.is_file()] == []
    assert (desk.get("/api/orders").json(), desk.get(f"/runs/{run}").status_code) == (orders, 200)
    assert desk.post("/cases", data={"start": "2027-04-01"}).url.path == "/cases/2027-04"


def test_a_new_month_keeps_the_lasting_tables_and_a_ban_that_reaches_into_it(month):
    ban = f"kind,destination,first_date,last_date\nloading,{PORT},2027-04-28,2027-05-03\n"
    lasting = {"Ставки.csv": f"origin,destination,rate\n{MINE},{PORT},1\n", "Тарифы.csv": "from_km,tariff\n0,9\n"}
    month.drop(lasting | {"Книга1.csv": ONE_REQUEST, "bans.csv": ban, "report.csv": export_of("01.04.2027")})
    for start in ("2027-05-01", "2027-06-01"):
        month.desk.post("/cases", data={"start": start})
    may, june = (UploadedCase(month.case.workspace, name) for name in ("2027-05", "2027-06"))
    kept = {"case.toml", "stations.csv", "routes.csv", *lasting, "earlier/2027-04-01 07.00 report.csv"}
    assert ({*may.names()}, {*june.names()}) == (kept | {"bans.csv"}, kept)
    assert "files" not in june.settings()


def test_a_new_month_does_not_copy_the_exports_that_the_record_has(month, workspace):
    month.drop({"a.csv": export_of("31.03.2027"), "b.csv": export_of("01.04.2027")})
    run = finish(workspace, month.desk.post("/api/cases/2027-04/plan").json()["job_id"]).run_id
    month.desk.post(f"/api/runs/{run}/force", json={"anyway": True}).raise_for_status()
    month.drop({"c.csv": export_of("02.04.2027")})
    month.desk.post("/cases", data={"start": "2027-05-01"})
    assert [file.name for file in UploadedCase(workspace, "2027-05").earlier()] == ["earlier/2027-04-02 07.00 c.csv"]


@pytest.mark.parametrize(
    ("seen", "name", "start", "days"),
    [("14.04.2027", "2027-04", date(2027, 4, 14), 17), ("27.04.2027", "2027-05", date(2027, 5, 1), 31)],
)
def test_the_first_export_gives_the_month(open_desk, tmp_path, seen, name, start, days):
    desk = open_desk(workspace=tmp_path / "new")
    first = desk.post("/cases/files", files={"files": ("Книга1.csv", ONE_REQUEST)})
    month = Month(desk, tmp_path / "new", first.url.path.split("/")[2])
    assert "notice bad" not in month.page().text.replace('id="offline" class="notice bad"', "")
    month.drop({"report.csv": export_of(seen)})
    assert (month.case.name, month.case.settings()["start"], month.case.settings()["days"]) == (name, start, days)
    assert desk.get("/").url.path == f"/cases/{name}"
    month.post("undo")
    assert "Your first plan" in text_of(month.post("undo"))


@pytest.mark.parametrize("order", ["sab", "asb", "bas", "abs"])
def test_a_program_may_send_a_folder_in_any_order(desk, workspace, order):
    settings = FILES["case.toml"] + '[files]\nrequests = "a.csv"\nforecast = "b.csv"\n'
    sent = {"s": ("case.toml", settings), "a": ("a.csv", ONE_REQUEST), "b": ("b.csv", FILES["requests.csv"])}
    for name, text in (
        *((name, FILES[name]) for name in ("fleet.csv", "routes.csv", "stations.csv")),
        *map(sent.get, order),
    ):
        desk.put(f"/api/cases/own/files/{name}", content=text.encode()).raise_for_status()
    case = UploadedCase(workspace, "own")
    assert (requests_of(case), read_case(case.folder).forecast.height) == (["NEW"], 2)
    assert case.settings() == tomllib.loads(settings)


def test_a_program_is_told_what_its_file_replaced_and_can_undo_that(month):
    answer = month.desk.put("/api/cases/2027-04/files/new.csv", content=ONE_REQUEST.encode()).json()
    assert answer["last_change"] == ["Requests: new.csv replaced requests.csv."]
    undone = month.desk.post("/api/cases/2027-04/undo", params={"revision": answer["revision"]})
    assert undone.json()["files"] == sorted(FILES)


def test_a_program_renews_a_whole_workbook_with_its_settings(desk, workspace):
    sheets = {name: FILES[f"{name}.csv"] for name in ("stations", "routes", "fleet")}
    for name, days in (("april.xlsx", 10), ("april.xlsx", 11), ("april 2.xlsx", 12)):
        book = workbook(settings=f"start,01.04.2027\ndays,{days}", requests=ONE_REQUEST, **sheets)
        assert desk.put(f"/api/cases/own/files/{name}", content=book).json()["files"] == [name]
        assert read_case(UploadedCase(workspace, "own").folder).settings.days == days


def test_every_page_that_takes_a_file_takes_a_large_one(month):
    large = ONE_REQUEST + "\n" * 2**21
    assert month.desk.post("/cases/files", files={"files": ("notes.pdf", large)}).status_code == 200
    sent = {"data": {"revision": month.case.revision()}, "files": {"file": ("a.pdf", large)}}
    assert month.desk.post("/cases/2027-04/tables/bans/file", **sent).status_code == 422


def test_a_plan_from_mid_month_leaves_out_the_requests_that_are_over_and_says_so(month):
    rows = [f"R{day},{MINE},{PORT},1,900,{day}" for day in ("2027-04-03", "2027-04-20")]
    month.drop({"new.csv": "\n".join(["request_id,origin,destination,wagons,rate,last_date", *rows])})
    month.post("days", start="2027-04-14", last_date="2027-04-30")
    assert requests_of(month.case) == ["R2027-04-20"]
    assert any("row 2" in line and "is left out" in line for line in month.review()["warnings"])
    month.post("days", start="2027-05-01", last_date="2027-05-31")
    assert "lies outside" in month.review()["errors"][0]


def test_an_exports_own_columns_are_ignored_all_at_once(month):
    header, *rows = export_of("01.04.2027").decode().splitlines()
    month.drop({"report.csv": "\n".join([f"{header};Альфа;Бета", *(f"{row};x;y" for row in rows)])})
    assert "ignore all 2" in month.page().text and "Альфа" in str(month.review()["warnings"])
    month.post("ignore", shape="export", header=["Альфа", "Бета"])
    assert "Альфа" not in str(month.review()["warnings"])


def test_a_request_that_a_newer_sheet_cancels_gets_no_orders(month, workspace):
    rows = [f"{name};{MINE};{PORT};2;900;{status}" for name, status in (("ORE", "отменена"), ("NEW", "подтверждена"))]
    month.drop({"Заявки испр.csv": "\n".join(["Заявка;Откуда;Куда;Вагонов;Ставка;Статус", *rows])})
    run = finish(workspace, month.desk.post("/api/cases/2027-04/plan").json()["job_id"]).run_id
    orders = month.desk.get("/api/orders", params={"run": run}).json()["orders"]
    assert [order["request_id"] for order in orders] == ["NEW", "NEW"]


def test_sales_read_a_month_and_can_change_nothing(month, staff):
    month.desk.auth = ("sam", PASSWORD)
    assert 'method="post" action="/cases' not in month.page().text
    assert [month.post(path).status_code for path in ("undo", "delete", "days", "ignore")] == [403] * 4


def put_in_force(month):
    run = finish(month.case.workspace, month.desk.post(f"/api/cases/{month.case.name}/plan").json()["job_id"]).run_id
    month.desk.post(f"/api/runs/{run}/force", json={"anyway": True}).raise_for_status()
    return read_plan(month.case.workspace / "runs" / run)


def next_month(month):
    month.desk.post("/cases", data={"start": "2027-05-01"})
    may = Month(month.desk, month.case.workspace, "2027-05")
    may.drop({name: FILES[name].replace("2027-04", "2027-05") for name in ("fleet.csv", "requests.csv")})
    return may


def test_a_closure_that_a_month_took_over_is_lifted_there_for_good(month):
    month.post("tables/bans/close", station=PORT, first_date="2027-04-08")
    put_in_force(month)
    may = next_month(month)
    may.post("tables/bans/delete", row=["2", "3"])
    assert "From earlier months" not in text_of(may.desk.get("/cases/2027-05/tables/bans"))
    assert put_in_force(may).case.bans.is_empty()
    run = finish(may.case.workspace, may.desk.post("/api/replan?as_of=2027-05-02").json()["job_id"]).run_id
    assert read_plan(may.case.workspace / "runs" / run).case.bans.is_empty()


@pytest.mark.parametrize(("table", "typed"), [("bans", {"kind": "loaded"}), ("quotas", {"wagons": "1"})])
def test_a_row_that_an_earlier_month_gained_later_is_listed_and_can_be_lifted(month, table, typed):
    may, typed = next_month(month), typed | {"destination": PORT, "first_date": "2027-05-02"}
    month.post(f"tables/{table}/rows", **{f"new0.{key}": text for key, text in typed.items()})
    put_in_force(month)
    assert getattr(put_in_force(may).case, table).height == 1
    page = may.desk.get(f"/cases/2027-05/tables/{table}")
    assert re.search(f"From earlier months.*Портовая \\({PORT}\\).*2027-05-02.*until lifted.* Lift", text_of(page))
    page = may.post(f"tables/{table}/lift", mark=re.search(r'name="mark" value="(\w+)"', page.text)[1])
    assert "From earlier months" not in text_of(page)
    assert getattr(put_in_force(may).case, table).is_empty()


@pytest.mark.parametrize("by_export", [True, False])
def test_a_month_that_has_a_plan_in_force_is_started_with_its_days(desk, workspace, by_export):
    if by_export:
        desk.post("/cases/files", files=[("files", ("report.csv", export_of("05.04.2027")))])
    else:
        desk.post("/cases", data={"start": "2027-04-05"})
    settings = UploadedCase(workspace, "2027-04").settings()
    assert (settings["start"], settings["days"]) == (date(2027, 4, 1), 10)


@pytest.mark.parametrize(("typed", "handed_on"), [("30", None), ("45", 45)])
def test_the_look_ahead_of_a_part_of_a_month_is_not_handed_on(desk, workspace, typed, handed_on):
    desk.post("/cases", data={"start": "2027-06-14"})
    june = Month(desk, workspace, "2027-06")
    assert june.case.settings()["lookahead_days"] == 30
    june.post("settings", lookahead_days=typed)
    desk.post("/cases", data={"start": "2027-07-01"})
    assert UploadedCase(workspace, "2027-07").settings().get("lookahead_days") == handed_on


def test_today_says_that_a_change_awaits_a_draft(month):
    put_in_force(month)
    for days in ("5", "0"):  # and back again
        month.post("settings", lookahead_days=days)
    assert "these orders lack" not in text_of(month.desk.get("/today"))
    month.post("tables/bans/close", station=PORT, first_date="2027-04-03")
    assert "these orders lack" in text_of(month.desk.get("/today"))
    put_in_force(month)
    assert "these orders lack" not in text_of(month.desk.get("/today"))


def test_a_month_of_the_last_release_is_not_taken_for_changed(open_desk, tmp_path):
    workspace = unpacked("format_2", tmp_path / "old") / "workspace"
    (workspace / "desk/users.json").unlink()
    april = Month(open_desk(workspace=workspace), workspace, "april")
    assert "latest changes" not in text_of(april.page())
    april.post("tables/requests/delete", row="3")
    assert "does not have the latest changes" in text_of(april.page())


def test_a_withdrawn_export_is_not_planned_from_again_but_its_correction_is(month):
    month.drop({"a.csv": export_of("01.04.2027")})
    put_in_force(month)
    month.drop({"b.csv": export_of("02.04.2027", away=WAGONS[0])})
    put_in_force(month)
    faulty = month.desk.get("/api/entries?kind=export").json()["entries"][0]
    month.desk.post(f"/api/entries/{faulty['entry_id']}/withdraw").raise_for_status()
    assert locations_of(put_in_force(month))["reported"].max().date() == date(2027, 4, 1)
    month.drop({"c.csv": export_of("02.04.2027")})
    assert locations_of(put_in_force(month))["reported"].max().date() == date(2027, 4, 2)


def test_the_first_day_of_a_month_under_way_is_not_moved_on(month):
    month.drop({"a.csv": export_of("02.04.2027")})
    put_in_force(month)
    assert "would be asked for again" in text_of(month.post("days", start="2027-04-03", last_date="2027-04-10"))
    assert month.post("days", start="2027-04-01", last_date="2027-04-30").status_code == 200


def test_next_months_export_that_is_dropped_into_this_one_is_told_of_and_taken_over(month):
    assert "start the next month" in month.drop({"report.csv": export_of("01.05.2027")})[-1]
    month.desk.post("/cases", data={"start": "2027-05-01"})
    assert export_time(UploadedCase(month.case.workspace, "2027-05")).date() == date(2027, 5, 1)
