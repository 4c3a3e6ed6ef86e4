from railplan import read_plan
from railplan.analysis.scenarios.comparison import compare
from railplan.analysis.scenarios.reading import scenarios_from
from railplan.record.workspace import Workspace
from railplan.report.scenarios import comparison_text
from railplan.runs.parallel import Failure, in_turn
from railplan.runs.scenarios import Study, run_study
from tests.cases import day, request, route, small_case, wagons
from tests.histories import EXACT, shuttle_case


def test_each_plan_is_published_and_one_that_fails_loses_no_other(tmp_path):
    def losing_one(pieces, on_done):
        on_done("None", Failure("its worker died"))
        in_turn({name: piece for name, piece in pieces.items() if name != "None"}, on_done)

    case = shuttle_case()
    scenarios = scenarios_from([{"name": "None", "fleet": 0}, {"name": "More", "fleet": 1.5}], case)
    base, lost, more = run_study(Study(case, scenarios, EXACT, tmp_path), losing_one)
    assert (base.summary.month.profit, lost.error, more.summary.month.profit) == (36, "its worker died", 54)
    assert read_plan(Workspace(tmp_path).run(more.run_id).folder).case.fleet["wagons"].sum() == 3


def test_what_a_repair_date_costs_hides_no_gain(tmp_path):
    """The bound leaves out the repair, which costs 500. A second load pays 100."""
    case = small_case(
        6,
        routes=[route("mine", "port", 2, 2, 20.0), route("port", "mine", 2, 2, 20.0)],
        requests=[request("coal", "mine", "port", 1, 100.0)],
        fleet=[wagons("mine", 2), wagons("port", 1, condition="due", repair_date=day(3))],
        services=[{"station": "port", "kind": "repair", "days": 1, "cost": 500.0}],
    )
    scenarios = scenarios_from([{"name": "More", "volumes": 2}], case)
    table = compare(run_study(Study(case, scenarios, EXACT, tmp_path)))
    assert table["profit", "verdict", "best"].rows() == [(-400, None, False), (-300, "gain", True)]
    assert "estimated, and not proved" in comparison_text(table) and "over 100%" in comparison_text(table)
