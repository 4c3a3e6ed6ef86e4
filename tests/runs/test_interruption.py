import queue
import signal
import subprocess
import sys
import threading

import pytest

from railplan.model.observer import Cancelled, Observer, Progress
from railplan.runs.interruption import Interruptible

# One call that would take hours, and that no signal interrupts.
BUSY = """
import hashlib
from railplan.model.observer import Observer
from railplan.runs.interruption import Interruptible
def work():
    print("busy", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"a", b"b", 2_000_000_000, 4096)
Interruptible(Observer()).stage("solve", work)
"""


def test_ctrl_c_ends_a_process_that_is_deep_in_compiled_code():
    process = subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    try:
        assert process.stdout.readline() == b"busy\n"
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()


def test_a_stage_that_reports_nothing_is_cancelled_all_the_same():
    begun, released = threading.Event(), threading.Event()

    class Impatient(Observer):
        def is_cancelled(self):
            return begun.is_set()

    with pytest.raises(Cancelled):
        Interruptible(Impatient()).stage("ingest", lambda: (begun.set(), released.wait(60)))
    released.set()


def test_the_heartbeat_repeats_the_last_figures_in_the_stage_of_the_moment_even_on_the_main_thread():
    heard = queue.Queue()

    class Listener(Observer):
        def show(self, progress):
            heard.put(progress)

    observer = Interruptible(Listener())
    observer.stage("round", lambda: observer.report(Progress("round", 1000, 99, 100)))
    first = heard.get()
    with observer.heartbeat():
        beats = observer.final_stage("publish", lambda: [heard.get(timeout=60) for _ in range(2)])
    assert (beats[1].stage, beats[1].profit, beats[1].bound) == ("publish", 99, 100)
    assert first.seconds < beats[0].seconds < beats[1].seconds < 1000


def test_nobody_has_enough_before_there_is_a_plan():
    class Content(Observer):
        def has_enough(self):
            return True

    observer = Interruptible(Content())
    assert [observer.stage(name, observer.has_enough) for name in ("solve", "round")] == [False, True]


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Interruptible(Observer()).stage("solve", lambda: 1 / 0)
