"""Mornings from exports alone, by the commands: who gets an order, who needs a person, and what counts as loaded."""

import json
from datetime import date, datetime, timedelta

import openpyxl
import polars as pl
import pytest

from railplan import check_plan, read_case, read_plan
from railplan.cli.main import main
from railplan.model.plan import last_firm_day
from railplan.record.workspace import Workspace, workspace_path
from railplan.report.month import month_volumes
from tests.exports import AT_PORT, HALT, MINE, NOW, PLANT, PORT, TO_PORT, TODAY, ago, export, number, write_month
from tests.files import CLEAN

REQUESTS = f"request_id,origin,destination,wagons,rate,cargo\nR1,{MINE},{PORT},20,61000,уголь\n"
LATER_FOR_R2 = "kind,request_id,first_date,last_date\nloaded,R2,2027-04-10,2027-04-11\n"
BLANK = {"at": None, "seen": None, "weight": None}


@pytest.fixture
def plan(tmp_path):
    def first(*wagons, reports=False, **more):
        case = write_month(tmp_path / "case", *wagons, **{"requests": REQUESTS} | more)
        assert main(["plan", str(case), "--out", str(tmp_path / "plan"), *["--no-reports"] * (not reports)]) == 0
        return read_plan(tmp_path / "plan")

    return first


@pytest.fixture
def morning(tmp_path):
    def replan(days, *wagons, exported=None):
        now, out = NOW + timedelta(days), str(tmp_path / "plan")
        (file := tmp_path / f"export {days}.csv").write_text(export(*wagons, now=exported or now), encoding="utf-8")
        assert main(["replan", out, str(file), "--as-of", str(now.date()), "--out", out, "--no-reports"]) == 0
        return read_plan(out)

    return replan


def alerts(plan):
    return {(wagon, alert) for wagon, alert, _ in plan.more["wagon_alerts"].rows()}


def ordered_on(plan, day):
    return set(plan.orders.filter(depart_date=day)["wagon_number"])


def test_a_stabled_train_gets_no_order_for_days_and_is_listed_each_morning(plan, morning, tmp_path, capsys):
    stabled = TO_PORT | ago(12)
    first = plan(stabled, {}, reports=True)
    assert check_plan(read_case(tmp_path / "case"), first).faults == ()
    assert f"standing too long: 1 ({number(0)})" in capsys.readouterr().out
    book = openpyxl.load_workbook(tmp_path / "plan" / "plan.xlsx")
    assert next(book["Wagons that need a person"].iter_rows(2, values_only=True))[:2] == (
        number(0),
        "standing too long",
    )
    assert book["All wagons"].max_row == 3
    for days, each in enumerate([first, morning(1, stabled, {}), morning(2, stabled, {})]):
        assert ordered_on(each, TODAY + timedelta(days)) == {number(1)}
        assert each.orders.filter(wagon_number=number(0))["depart_date"].min() > TODAY + timedelta(days + 10)
        assert alerts(each) == {(number(0), "standing")}


def test_last_nights_export_gives_no_order_to_a_wagon_that_it_showed_busy(plan, morning):
    plan(AT_PORT, {})
    last_night = NOW + timedelta(hours=17)
    new = morning(1, AT_PORT | ago(2), {}, exported=last_night)
    assert ordered_on(new, TODAY + timedelta(1)) == {number(1)}


def test_new_loads_leave_room_for_those_under_way_on_every_morning(plan, morning):
    stations = f"station,max_unloadings_per_day\n{MINE},\n{PORT},2\n{PLANT},\n"
    far = TO_PORT | {"km": 1400}  # free in 9 days, as a load of today would be

    def first_load(plan):
        return plan.moves.filter(kind="loaded")["depart_date"].min() - TODAY

    assert first_load(plan(far, far, {}, stations=stations, settings="idle_cost_per_day = 3000")).days == 1
    assert first_load(morning(0, *[TO_PORT | {"km": 1600}] * 2, {})).days == 0
    assert first_load(morning(1, far, far, {})).days == 2


def test_every_wagon_says_why_it_has_no_order_and_those_in_trouble_are_listed(plan):
    wagons = [
        ({}, None, None),
        (TO_PORT, "busy", None),
        (TO_PORT | {"to": PLANT, "cargo": "Уголь каменный"}, "busy", "ban"),
        (TO_PORT | {"to": PLANT, "cargo": "Лес"}, "busy", None),
        (TO_PORT | {"to": PLANT, "weight": 0}, "busy", None),
        (AT_PORT | ago(6), "busy", "standing"),
        (TO_PORT | ago(45), "busy", "unseen"),
        (BLANK, "unseen", "unseen"),
        ({"word": "Ремонт"}, "repair", "out_of_service"),
        ({"at": HALT}, "station", "left_out"),
        ({"Дата след. ДР": date(2027, 3, 1)}, "due", "repair_overdue"),
        ({"Аренда до": date(2027, 4, 12)}, "lease", None),
        ({}, "held", None),
    ]
    bans = "kind,destination,first_date,last_date,cargo\nloaded,З-Сиб,2027-04-05,2027-04-20,уголь\n"
    bans += f"all,{PORT},2027-04-25,2027-04-26,\n"
    pins = f"action,wagon_number,until\nhold,{number(12)},2027-04-15\n"
    made = plan(*(row for row, _, _ in wagons), bans=bans, pins=pins)
    assert made.more["wagon_states"]["no_order"].to_list() == [why for _, why, _ in wagons]
    assert alerts(made) - {(number(6), "ban")} == {(number(k), it) for k, (_, _, it) in enumerate(wagons) if it}


def test_a_ban_on_long_runs_concerns_only_wagons_that_are_on_one(plan):
    bans = f"kind,destination,first_date,last_date,beyond_km\nempty,{MINE},2027-04-01,,1500\n"
    back = {"at": HALT, "to": MINE, "km": 300}
    assert alerts(plan(back | {"origin": PORT}, back | {"origin": PLANT}, bans=bans)) == {(number(1), "ban")}


def test_a_first_plan_in_mid_month_begins_with_firm_orders_on_its_exports_day(plan):
    later = NOW + timedelta(6)
    made = plan(fleet=export(ago(4, later), now=later))
    assert made.orders["depart_date"].min() == later.date() and last_firm_day(made) == later.date() + timedelta(2)
    assert made.more["wagon_states"]["no_order"].to_list() == [None]
    assert [warning.code for warning in made.case.warnings] == ["export.after_first_day"]


def test_an_overdue_wagon_is_repaired_and_then_works(plan):
    fleet = f"wagon_number,station,date,condition,repair_date\n{number(0)},{MINE},{TODAY},clean,2027-04-01\n"
    made = plan(fleet=fleet, services=f"station,kind,days\n{MINE},repair,3\n")
    assert made.orders["kind"].to_list()[:2] == ["repair", "loaded"] and alerts(made) == set()


@pytest.mark.parametrize(("kept", "grave"), [(19, False), (18, True)])
def test_an_export_that_has_lost_a_tenth_of_the_wagons_is_grave(plan, morning, tmp_path, kept, grave):
    def lost(plan):
        return [
            (warning.values["count"], warning.grave) for warning in plan.case.warnings if warning.code == "export.lost"
        ]

    assert lost(plan(*[{}] * 20)) == []
    assert lost(morning(1, *[{}] * kept)) == [(20 - kept, grave)]
    assert main(["accept", Workspace(workspace_path()).runs()[-1].run_id]) == 0
    later = morning(2, *[{}] * kept)
    assert lost(later) == [] and (number(19), "unseen") in alerts(later)
    may = write_month(tmp_path / "may", requests=REQUESTS, fleet=export({}, now=NOW + timedelta(21)))
    (may / "case.toml").write_text("start = 2027-05-01\ndays = 31\n")
    assert main(["plan", str(may), "--out", str(tmp_path / "first"), "--no-reports"]) == 0
    assert lost(read_plan(tmp_path / "first")) == [(kept - 1, True)]  # a first plan is held against the last export


def loaded(tmp_path):
    return sum(json.loads((tmp_path / "plan" / "summary.json").read_text())["replan"]["loaded"].values())


@pytest.mark.parametrize(
    "newcomer",
    [
        {"at": PORT, "origin": PORT, "to": PORT, "left": NOW, "word": "Под выгрузкой"},
        {"at": PORT, "origin": PORT, "to": PORT, "left": NOW, "weight": 68},
        TO_PORT | {"left": datetime(2027, 3, 28, 16)},
    ],
)
def test_a_newly_tracked_wagon_is_no_loading_of_the_month(plan, morning, tmp_path, newcomer):
    plan({})
    morning(1, {}, BLANK)
    morning(2, TO_PORT | {"left": NOW + timedelta(1.2)}, newcomer)
    assert loaded(tmp_path) == 1


def test_a_wagon_sent_back_under_a_lagging_word_makes_an_empty_trip(plan, morning, capsys):
    back = {"origin": PORT, "to": MINE, "left": NOW + timedelta(0.5)}
    plan(AT_PORT | {"word": "Под выгрузкой"})
    morning(1, back | {"at": PORT, "km": 1000, "word": "Под выгрузкой"})
    morning(2, back | {"at": HALT, "km": 800, "word": "Порожний ход"})
    capsys.readouterr()
    assert main(["sql", "SELECT kind, destination FROM trips ORDER BY last_reported", "--csv"]) == 0
    assert capsys.readouterr().out.split()[1:] == [f"loaded,{PORT}", f"empty,{MINE}"]


def test_the_first_export_after_a_plain_fleet_brings_delays(plan, morning):
    assert plan(fleet=CLEAN["fleet"]).summary.expected is None
    new = morning(1, {}, TO_PORT | ago(40))
    assert new.summary.expected and new.case.delays.filter(pl.col("days") > 30).height


def test_a_request_that_is_marked_done_keeps_its_loadings_and_leaves_its_neighbour_whole(plan, morning, tmp_path):
    def sheet(status):
        header = "request_id,origin,destination,wagons,rate,status"
        return f"{header}\nR1,{MINE},{PORT},2,70000,{status}\nR2,{MINE},{PORT},3,61000,\n"

    gone = TO_PORT | {"left": NOW + timedelta(0.2)}
    plan({}, {}, requests=sheet("согласована"), settings="idle_cost_per_day = 100", bans=LATER_FOR_R2)
    morning(1, gone, gone)
    case = write_month(tmp_path / "case", requests=sheet("Выполнена"), fleet=export(gone, gone, now=NOW + timedelta(2)))
    out = str(tmp_path / "plan")
    assert main(["replan", out, str(case), "--as-of", "2027-04-12", "--out", out, "--no-reports"]) == 0
    for each in (read_plan(out), morning(3, gone, gone)):
        assert month_volumes(each)["request_id", "loaded", "left", "revenue_loaded"].rows() == [
            ("R1", 2, 0, 140000),
            ("R2", 0, 3, 0),
        ]
        assert each.moves.filter(request_id="R1").is_empty()
