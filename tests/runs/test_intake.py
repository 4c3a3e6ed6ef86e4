"""Keeping what arrives, and a replan's loadings from the morning's one file."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from railplan import InputError
from railplan.cli.main import main
from railplan.model.observer import Observer
from railplan.reading.inbox.selection import Inbox
from railplan.record.arrivals import damaged_arrivals
from railplan.record.query import connect
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run
from railplan.runs.situation import situation_for
from tests.analysis.learn.world import wagon_number
from tests.files import CLEAN, A, B, C, write_case
from tests.inboxes import drop

ONE, TWO, THREE = WAGONS = [wagon_number(k) for k in range(3)]
REQUESTS = f"request_id,origin,destination,wagons,rate,cargo\nR1,{A},{B},2,61000,уголь\nR2,{A},{B},1,60000,лес\n"
SETTINGS = 'lookahead_days = 0\ncolumns.export.station = "Пункт учёта"'
STANDING, TO_B, TO_C = f"{A};;порож;", f"{C};{B};груж;", f"{B};{C};груж;"


def asked(source, workspace, old=None, day=None):
    destination = Destination(workspace, reports=False, force=True)
    return RunRequest(destination=destination, case=source, previous=old and old.folder, as_of=day)


def take_case(*request):
    return situation_for(asked(*request), Observer())


def publish(*request):
    return run(asked(*request), Observer())


def export(day, *wagons):
    rows = [f"{number};{day:02}.04.2027 06:00;{wagon}" for number, wagon in zip(WAGONS, wagons, strict=True)]
    return "\n".join(["Номер вагона;Дата и время операции;Пункт учёта;Станция назначения;Груж/порож;Груз", *rows, ""])


def rows(workspace, query):
    with connect(workspace) as database:
        return database.sql(query).fetchall()


def actuals(situation):
    loads = situation.past.drop_nulls("request_id")["request_id", "date", "wagons"]
    return [(request, day.day, wagons) for request, day, wagons in sorted(loads.rows())]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    return write_case(tmp_path / "case", SETTINGS, requests=REQUESTS, fleet=export(1, *[STANDING] * 3))


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "workspace"


@pytest.fixture
def plan(folder, workspace):
    return publish(folder, workspace)


@pytest.fixture
def morning(tmp_path, workspace, plan):
    def take(day, *wagons, old=plan, by=take_case):
        return by(drop(tmp_path / f"{day}.csv", export(day, *wagons)), workspace, old, date(2027, 4, day))

    return take


def test_files_are_kept_once_as_they_arrived_though_no_plan_followed(tmp_path, workspace):
    (folder := tmp_path / "case").mkdir()
    write_case(folder, requests=CLEAN["requests"].replace("61000", "договорная"), bans=b"PK\x03\x04 cut")
    for _ in range(2):
        with pytest.raises(InputError):
            take_case(folder, workspace)
    kept = {name: (count, path) for name, count, path in rows(workspace, "SELECT file, rows, kept_as FROM arrivals")}
    assert rows(workspace, "SELECT count(*) FROM arrivals") == [(6,)]
    assert all((workspace / path).read_bytes() == (folder / name).read_bytes() for name, (_, path) in kept.items())
    assert (kept["stations.csv"][0], kept["bans.csv"][0]) == (3, None)
    query = "SELECT row, cells ->> 'rate' FROM arrived_rows WHERE table_name = 'requests'"
    assert rows(workspace, query) == [(2, "договорная")]


def test_damage_to_what_is_kept_is_found_and_mended_by_the_file_arriving_again(folder, workspace):
    take_case(folder, workspace)
    assert damaged_arrivals(workspace) == []
    changed, lost = next(workspace.glob("arrivals/files/*.csv")), next(workspace.glob("arrivals/sightings/2*"))
    changed.write_bytes(changed.read_bytes()[:-1])
    lost.unlink()
    assert {problem.file for problem in damaged_arrivals(workspace)} == {str(changed), str(lost)}
    take_case(folder, workspace)
    assert damaged_arrivals(workspace) == []


def test_an_export_alone_gives_the_fleet_and_the_loadings_of_a_replan(morning, plan, workspace):
    wagons = (TO_B + "Лес круглый", STANDING, TO_C)
    case = (situation := morning(2, *wagons)).case
    assert actuals(situation) == [("R2", 1, 1)]
    assert case.requests.equals(plan.plan.case.requests) and case.fleet["station"].to_list().count(A) == 1
    assert f"1 wagon loaded from {A} to {C} matches no request: {THREE}." in map(str, case.warnings)
    later = morning(3, TO_B, TO_B + "уголь", TO_C, old=morning(2, *wagons, by=publish), by=publish)
    assert later.plan.summary.replan["loaded"] == {"R1": 1, "R2": 1}
    assert rows(workspace, "SELECT wagon_number, origin FROM trips ORDER BY 1") == [(number, A) for number in WAGONS]


def test_a_morning_with_no_loading_is_not_taken_for_the_plan_carried_out(morning):
    assert actuals(morning(2, *[STANDING] * 3)) == []


def test_wagons_with_no_orders_that_nothing_tells_apart_fill_the_requests_of_their_lane(folder, workspace, morning):
    drop(folder / "pins.csv", f"action,origin,until\nhold,{A},2027-04-20\n")
    assert actuals(morning(2, *[TO_B] * 3, old=publish(folder, workspace))) == [("R1", 1, 2), ("R2", 1, 1)]


def test_a_corrected_export_replaces_the_first_and_a_long_gap_is_named(morning):
    corrected = morning(2, *[STANDING] * 3, old=morning(2, *[TO_B] * 3, by=publish), by=publish)
    situation = morning(7, *[STANDING] * 3, old=corrected)
    assert actuals(situation) == []
    assert "no location export between 2027-04-02 and 2027-04-07" in str(situation.case.warnings)


def test_loads_that_a_first_export_does_not_date_are_taken_from_the_orders(tmp_path, folder, workspace):
    drop(folder / "fleet.csv", f"station,date,wagons\n{A},2027-04-01,3\n")
    drop(folder / "requests.csv", f"origin,destination,wagons,rate,last_date\n{A},{B},3,61000,2027-04-01\n")
    situation = take_case(drop(tmp_path / "5.csv", export(5, *[TO_B] * 3)), workspace, publish(folder, workspace))
    assert situation.past.filter(kind="loaded")["basis", "wagons"].rows() == [("assumed", 3)]


def test_the_daily_waybills_of_a_case_add_up(folder, workspace, plan):
    for day, number in ((1, ONE), (2, TWO), (2, THREE)):
        drop(folder / "waybills.csv", f"wagon_number,origin,destination,date\n{number},{A},{B},2027-04-0{day}\n")
        plan = publish(folder, workspace, plan, date(2027, 4, 3))
    assert rows(workspace, "SELECT wagon_number, basis FROM done ORDER BY 1") == [(n, "waybill") for n in WAGONS]


def test_exports_that_came_to_the_inbox_between_runs_are_kept_too(folder, workspace, plan):
    (folder / "fleet.csv").unlink()
    (folder / "requests.csv").rename(folder / "requests_2027-04.csv")
    for path in folder.iterdir():
        drop(path, path.read_bytes())
    drop(folder / "fleet_2027-04-03.csv", "not,a,fleet\n")
    drop(folder / "fleet_2027-04-04.csv", export(4, f"{B};;порож;", STANDING, STANDING))
    today = date(2027, 4, 4)
    drop(folder / "fleet_2027-04-02.csv", export(2, TO_B + "уголь", STANDING, STANDING))
    situation = take_case(FromInbox(Inbox(folder, ZoneInfo("UTC"), 1), today), workspace, plan, today)
    assert actuals(situation) == [("R1", 1, 1)]
    assert any(str(warning).startswith("fleet_2027-04-03.csv") for warning in situation.case.warnings)


def test_the_actuals_command_takes_an_export_or_waybills_and_lists_strangers(tmp_path, workspace, plan, capsys):
    waybills = f"Номер вагона;Откуда;Куда;Дата погрузки;Груз\n{TWO};{A};{B};02.04.2027;лес\n"
    for name, text in (("a.csv", export(2, TO_B + "уголь", STANDING, TO_C)), ("b.csv", waybills)):
        assert main(["actuals", str(drop(tmp_path / name, text)), "--workspace", str(workspace)]) == 0
    assert f"{THREE}  2027-04-01  from {A} to {C}" in capsys.readouterr().out
    assert rows(workspace, "SELECT request_id, wagons FROM actuals ORDER BY 1") == [("R1", 1), ("R2", 1)]


def test_an_export_alone_may_spell_a_type_otherwise_or_have_none_of_it(tmp_path, workspace):
    def typed(day, *types):
        return export(day, *(f"{STANDING};{name}" for name in types)).replace(";Груз\n", ";Груз;Род вагона\n")

    (folder := tmp_path / "typed").mkdir()
    requests = f"origin,destination,wagons,rate,wagon_types\n{A},{B},2,61000,ПВ|КР\n"
    old = publish(write_case(folder, SETTINGS, requests=requests, fleet=typed(1, "ПВ", "ПВ", "КР")), workspace)
    file = drop(tmp_path / "2.csv", typed(2, "Полувагон", "Полувагон", "Платформа"))
    case = take_case(file, workspace, old, date(2027, 4, 2)).case
    assert case.fleet["wagon_type", "wagons"].rows() == [("ПВ", 1), ("ПВ", 1), ("Платформа", 1), ("КР", 0)]
    assert not case.warnings
