"""Work on a second thread must not keep a stopped solve alive."""

import threading
import time

import pytest

from railplan.model.options import Options
from railplan.solver.monitor import Monitor


@pytest.mark.parametrize("threads", [1, 2])
def test_the_watcher_stops_work_that_runs_alongside(threads):
    begun, ended = threading.Event(), threading.Event()

    def watch(_):
        if begun.is_set():
            raise KeyboardInterrupt

    def work(own):
        try:
            begun.set()
            for _ in range(3000):
                own.report()
                time.sleep(0.01)
        except BaseException:
            ended.set()
            raise

    monitor = Monitor(Options(), watch)
    monitor.threads = threads
    with pytest.raises(KeyboardInterrupt):
        monitor.alongside(work)()
    assert ended.wait(30)
