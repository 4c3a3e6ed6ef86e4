from railplan import read_plan
from railplan.analysis.scenarios.reading import scenarios_from
from railplan.record.workspace import Workspace
from railplan.runs.parallel import Failure, in_turn
from railplan.runs.scenarios import Study, run_study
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
