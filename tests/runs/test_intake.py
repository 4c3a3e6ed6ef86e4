"""Keeping what arrives, and a replan's actuals from the morning's one file."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from railplan import InputError, Options, plan_case
from railplan.cli.main import main
from railplan.planning.terms import Terms
from railplan.reading.inbox.selection import Inbox
from railplan.record.arrivals import damaged_arrivals
from railplan.record.query import connect
from railplan.record.workspace import Workspace
from railplan.runs.situation import ingest_case, validate_case
from tests.analysis.learn.world import wagon_number
from tests.files import CLEAN, A, B, C, write_case
from tests.inboxes import drop
from tests.replans import make_replan

ONE, TWO, THREE = WAGONS = [wagon_number(k) for k in range(3)]
REQUESTS = f"request_id,origin,destination,wagons,rate,cargo\nR1,{A},{B},2,61000,уголь\nR2,{A},{B},1,60000,лес\n"
SETTINGS = 'lookahead_days = 0\ncolumns.export.station = "Пункт учёта"'
STANDING, TO_B, TO_C = f"{A};;порож;", f"{C};{B};груж;", f"{B};{C};груж;"


def take_case(source, workspace, old=None, day=None):
    return validate_case(ingest_case(source, workspace, old), day)


def export(day, *wagons):
    rows = [f"{number};{day:02}.04.2027 06:00;{wagon}" for number, wagon in zip(WAGONS, wagons, strict=True)]
    return "\n".join(["Номер вагона;Дата и время операции;Пункт учёта;Станция назначения;Груж/порож;Груз", *rows, ""])


def rows(workspace, query):
    with connect(workspace) as database:
        return database.sql(query).fetchall()


def actuals(case):
    return [(request, day.day, wagons) for request, day, wagons in case.actuals.rows()]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    return write_case(tmp_path / "case", SETTINGS, requests=REQUESTS, fleet=export(1, *[STANDING] * 3))


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "workspace"


@pytest.fixture
def plan(folder, workspace):
    return plan_case(take_case(folder, workspace))


@pytest.fixture
def morning(tmp_path, workspace, plan):
    def take(day, *wagons, old=plan):
        return take_case(drop(tmp_path / f"{day}.csv", export(day, *wagons)), workspace, old, date(2027, 4, day))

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


def test_an_export_alone_gives_the_fleet_and_the_actuals_of_a_replan(morning, plan, workspace):
    case = morning(2, TO_B + "Лес круглый", STANDING, TO_C)
    assert actuals(case) == [("R2", 1, 1)]
    assert case.requests.equals(plan.case.requests) and case.fleet["station"].to_list().count(A) == 1
    assert f"1 wagon loaded from {A} to {C} matches no request: {THREE}." in map(str, case.warnings)
    mended = make_replan(plan, case, Terms(date(2027, 4, 2)), Options())
    later = morning(3, TO_B, TO_B, TO_C, old=mended)
    assert actuals(later) == [("R1", 2, 1), ("R2", 1, 1)]
    assert later.requests["wagons"].to_list() == [2, 1]
    assert rows(workspace, "SELECT wagon_number, origin FROM trips ORDER BY 1") == [(number, A) for number in WAGONS]


def test_a_morning_with_no_loading_is_not_taken_for_the_plan_carried_out(morning):
    assert actuals(morning(2, *[STANDING] * 3)) == [("R1", 1, 0)]


def test_wagons_that_nothing_tells_apart_fill_the_requests_of_their_lane(morning):
    assert actuals(morning(2, *[TO_B] * 3)) == [("R1", 1, 2), ("R2", 1, 1)]


def test_a_corrected_export_replaces_the_first_and_a_long_gap_is_named(morning):
    morning(2, *[TO_B] * 3)
    morning(2, *[STANDING] * 3)
    case = morning(9, *[STANDING] * 3)
    assert actuals(case) == [("R1", 1, 0)]
    assert "no location export between 2027-04-02 and 2027-04-09" in str(case.warnings)


def test_before_the_first_kept_export_the_plan_stands_in(tmp_path, plan):
    path = drop(tmp_path / "5.csv", export(5, *[TO_B] * 3).replace("Пункт учёта", "Станция операции"))
    assert take_case(path, tmp_path / "fresh", plan, date(2027, 4, 5)).actuals.is_empty()
    path = drop(tmp_path / "6.csv", path.read_text("utf-8").replace("05.04", "06.04"))
    case = take_case(path, tmp_path / "fresh", plan, date(2027, 4, 6))
    assert case.actuals["wagons"].sum() == 3 and "count as made to plan" in str(case.warnings)


def test_daily_waybills_add_up_and_typed_actuals_come_first(folder, workspace, plan):
    for day, number in ((1, ONE), (2, TWO), (2, THREE)):
        drop(folder / "waybills.csv", f"wagon_number,origin,destination,date\n{number},{A},{B},2027-04-0{day}\n")
        case = take_case(folder, workspace, plan, date(2027, 4, 3))
    assert [(day, wagons) for _, day, wagons in sorted(actuals(case), key=lambda row: row[1])] == [(1, 1), (2, 1)]
    drop(folder / "actuals.csv", "request_id,date,wagons\nR2,2027-04-01,1\n")
    assert actuals(take_case(folder, workspace, plan, date(2027, 4, 3))) == [("R2", 1, 1)]


def test_exports_that_came_to_the_inbox_between_runs_are_kept_too(folder, workspace, plan):
    (folder / "fleet.csv").unlink()
    (folder / "requests.csv").rename(folder / "requests_2027-04.csv")
    for path in folder.iterdir():
        drop(path, path.read_bytes())
    drop(folder / "fleet_2027-04-02.csv", export(2, TO_B, STANDING, STANDING))
    drop(folder / "fleet_2027-04-03.csv", "not,a,fleet\n")
    drop(folder / "fleet_2027-04-04.csv", export(4, f"{B};;порож;", STANDING, STANDING))
    today = date(2027, 4, 4)
    case = take_case(Inbox(folder, ZoneInfo("UTC"), 1).for_replan(today), workspace, plan, today)
    assert actuals(case) == [("R1", 1, 1)]
    assert any(str(warning).startswith("fleet_2027-04-03.csv") for warning in case.warnings)


def test_the_actuals_command_takes_an_export_or_waybills_and_lists_strangers(tmp_path, workspace, plan, capsys):
    Workspace(workspace).publish(plan, Options())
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
    old = plan_case(
        take_case(write_case(folder, SETTINGS, requests=requests, fleet=typed(1, "ПВ", "ПВ", "КР")), workspace)
    )
    file = drop(tmp_path / "2.csv", typed(2, "Полувагон", "Полувагон", "Платформа"))
    case = take_case(file, workspace, old, date(2027, 4, 2))
    assert case.fleet["wagon_type", "wagons"].rows() == [("ПВ", 1), ("ПВ", 1), ("Платформа", 1), ("КР", 0)]
    assert not case.warnings
