"""A solve stops on its budget of work, and a stop from outside leaves a whole plan."""

from itertools import count

import pytest

from railplan import Options, check_plan
from railplan.analysis.generate.case import generate_case
from railplan.model.observer import Observer
from railplan.network.build import build_network
from railplan.planning.plan import plan
from railplan.solver.exact import every_arc, solve_lp
from railplan.solver.instance import instance_of, whole
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.solver import solve


class Impatient(Observer):
    """Has enough once it has heard so many reports of the stage "round"."""

    def __init__(self, reports):
        self.left = reports

    def show(self, progress):
        self.left -= progress.stage == "round"

    def has_enough(self):
        return self.left <= 0


def ruled(**more):
    return generate_case(30, 45, days=20, lookahead_days=20, rules=True, field=True, seed=5, **more)


@pytest.mark.parametrize("more", [{}, {"groups": True}, {"groups": True, "delays": 0.3}], ids=str)
def test_a_stop_at_any_moment_of_the_rounding_gives_nearly_the_whole_profit(more):
    case = ruled(**more)
    full = plan(case, options=Options(gap=0.02)).summary
    assert full.baseline_month.profit + full.baseline_lookahead.profit < 0.85 * full.profit
    for reports in (1, 10, 60):
        stopped = plan(case, observer=Impatient(reports))
        assert stopped.summary.stopped in ("time_limit", "gap") and not check_plan(case, stopped).faults
        assert stopped.summary.profit > 0.9 * full.profit


def test_the_work_stops_near_its_budget_and_the_clock_has_no_say(monkeypatch):
    network = build_network(ruled(groups=True))

    def solved(budget):
        monkeypatch.setattr(PARAMETERS, "group_budget", budget)
        return solve(network, monitor := Monitor(Options())), monitor.work

    (_, least), (found, more) = solved(0), solved(1.5)
    assert least < 1.5 <= more < 4
    ticks = count()
    monkeypatch.setattr(Monitor, "elapsed", property(lambda _: 1000.0 * next(ticks)))
    again, work = solved(1.5)
    assert again.runs.equals(found.runs) and work == more


def test_highs_stops_when_the_observer_has_enough():
    instance, heard = instance_of(build_network(generate_case(10, 20, days=10, lookahead_days=5))), []
    monitor = Monitor(Options(), heard.append, has_enough=lambda: len(heard) > 0)
    assert solve_lp(instance, monitor, every_arc(instance), whole(instance)) is None
    assert solve_lp(instance, Monitor(Options()), every_arc(instance), whole(instance)) is not None
