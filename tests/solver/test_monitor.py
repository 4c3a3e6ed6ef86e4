"""The clock, the work and the stops of a solve reach the problems inside it."""

from railplan.model.options import Options
from railplan.solver.monitor import Monitor


def test_an_inner_problem_stops_when_the_observer_has_enough_and_its_work_counts_outside():
    answers = [False]
    outer = Monitor(Options(), has_enough=lambda: answers[-1])
    inner = outer.within().for_outlook(0.1).within()
    inner.spend(2.0)
    assert (outer.work, inner.is_outlook, inner.out_of_time) == (2.0, True, False)
    answers.append(True)
    assert inner.out_of_time


def test_an_inner_problem_has_its_share_of_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", 6.0)
    monitor = Monitor(Options(time_limit=10))
    assert (monitor.within(0).options.time_limit, monitor.within(share=0.25).options.time_limit) == (4, 1)
