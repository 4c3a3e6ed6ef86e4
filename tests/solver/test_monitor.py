"""Work on a second thread must not keep a stopped solve alive."""

import threading
from concurrent.futures import CancelledError

import pytest

from railplan.model.options import Options
from railplan.solver.monitor import Monitor


def test_work_beside_a_solve_stops_when_the_solve_does():
    def interrupt(_):
        raise KeyboardInterrupt

    def work():
        stopped.wait(30)
        quiet.report()

    monitor, stopped = Monitor(Options(threads=2), interrupt), threading.Event()
    quiet = monitor.quiet()
    quiet.report()
    result = monitor.beside(work)
    with pytest.raises(KeyboardInterrupt):
        monitor.report()
    stopped.set()
    with pytest.raises(CancelledError):
        result()


def test_an_inner_problem_has_its_share_of_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", 6.0)
    monitor = Monitor(Options(time_limit=10))
    assert (monitor.within(0).options.time_limit, monitor.within(share=0.25).options.time_limit) == (4, 1)
