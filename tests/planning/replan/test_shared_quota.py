"""A quota on several places is one volume, wherever a case is used.

Six wagons stand at the port. Each earns 100 at the north mine or 90 at the south one, after an empty run that costs 10.
A quota lets four of them go, and each mine has loads for three.
"""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from railplan import Options, check_plan, plan_case, read_case
from railplan.analysis.scenarios.reading import scenarios_from
from railplan.analysis.scenarios.variant import vary
from railplan.analysis.score.scoring import score_plan
from railplan.analysis.score.team_plan import read_team_plan
from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.world import World
from railplan.cli.main import main
from railplan.model.tables.spec import Spelling
from railplan.model.tables.trip_tables import LEDGER
from railplan.planning.replan.done import done_before
from railplan.report.tables import bottlenecks
from tests.files import write_case

EXACT = Options(method="full", gap=0)
LISTS = ["Северный рудник, Южный рудник", "Северный рудник; Горная и S"]


def write(folder, places):
    write_case(
        folder,
        "lookahead_days = 0",
        stations="station,name,railway\nP,Порт,Морская\nN,Северный рудник,Горная\nS,Южный рудник,Степная\n",
        routes="origin,destination,loaded_days,empty_days,empty_tariff\n"
        + "".join(f"P,{mine},40,1,10\n{mine},P,40,1,10\n" for mine in "NS"),
        requests="request_id,origin,destination,wagons,rate\nORE,N,P,3,100\nSALT,S,P,3,90\n",
        fleet="station,date,wagons\nP,2027-04-01,6\n",
        quotas=f'quota_id,destination,first_date,last_date,wagons\nQ,"{places}",2027-03-25,до отмены,4\n',
    )
    return folder


@pytest.fixture(scope="module", params=LISTS, ids=["stations", "a station beside its railway"])
def plan(request, tmp_path_factory):
    return plan_case(read_case(write(tmp_path_factory.mktemp("case"), request.param)), EXACT)


def test_the_places_share_the_volume(plan):
    assert plan.summary.profit == plan.summary.bound == 3 * 90 + 80


def test_the_checker_adds_up_the_places(plan):
    tighter = replace(plan.case, quotas=plan.case.quotas.with_columns(wagons=pl.lit(3, pl.Int64)))
    assert "4 empty wagons leave under quota 'Q', which allows 3" in str(check_plan(tighter, plan).faults[0])


def test_a_replan_and_the_simulator_count_the_runs_to_every_place(plan):
    runs = LEDGER.conform(plan.moves.with_columns(date="depart_date", basis=pl.lit("export")))
    assert done_before(date(2027, 4, 30), plan.case, runs).quotas == {"Q": 4}
    world = World(plan.case, Upsets(), 1)
    for _ in range(30):
        world.morning()
        world.carry_out(plan.moves.filter(depart_date=world.today))
    assert world.morning().used.select("quota_id", "wagons").rows() == [("Q", 4)]


def test_the_report_names_the_places(plan):
    assert bottlenecks(plan, "en").filter(kind="quota")["place"].item().endswith(", Южный рудник")


def test_a_scenario_scales_the_one_volume_and_may_list_places_itself(plan):
    changes = [
        {"name": "half", "quotas": 0.5},
        {"name": "new", "new_quotas": [{"destination": ["N", "Степная"], "wagons": 1}]},
        {"name": "shut", "bans": [{"kind": "loaded", "origin": "Северный рудник, Южный рудник"}]},
    ]
    scenarios = scenarios_from(changes, plan.case)[1:]
    assert [plan_case(vary(plan.case, one), EXACT).summary.profit for one in scenarios] == [180, 90, 0]


def test_a_stored_plan_is_checked_and_explains_the_quota(tmp_path, capsys):
    case, out = str(write(tmp_path, LISTS[0])), str(tmp_path / ".plan")
    assert main(["plan", case, "--out", out, "--workspace", str(tmp_path / ".workspace")]) == 0
    assert main(["check", case, out]) == main(["explain", out, "SALT"]) == 0
    assert "Quota Q allows 4 empty wagons, from 2027-03-25 until lifted." in " ".join(capsys.readouterr().out.split())


def test_a_teams_own_plan_breaks_the_quota_by_its_places_together(plan, tmp_path):
    (tmp_path / "ours.csv").write_text("Date,Kind,From,To,Wagons\n2027-04-01,empty,P,N,3\n2027-04-01,empty,P,S,2\n")
    score = score_plan(plan.case, read_team_plan(tmp_path / "ours.csv", plan.case, Spelling()), EXACT)
    assert any("5 empty wagons leave under quota 'Q'" in str(problem) for problem in score.broken)
