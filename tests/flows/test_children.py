import subprocess
import sys

import psutil
from railplan.flows.children import Child

from tests.processes import is_gone, wait_for

PARENT = """
import subprocess, sys, time
from railplan.flows.children import tether_children
subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
tether_children()
time.sleep(600)
"""


def test_a_killed_parent_leaves_no_child():
    def settled():
        """Both children are there, and the tether has stopped computing: it has had its first look."""
        family = psutil.Process(parent.pid).children()
        asleep = all(child.cpu_percent(1) < 20 and child.status() == psutil.STATUS_SLEEPING for child in family)
        return len(family) == 2 and asleep and family

    with subprocess.Popen([sys.executable, "-c", PARENT]) as parent:
        try:
            family = wait_for(settled)
        finally:
            parent.kill()
    assert wait_for(lambda: all(map(is_gone, family)), seconds=60)


def test_a_child_that_keeps_dying_is_given_up_and_its_log_says_why(tmp_path):
    child, revived = Child("no_such_module", [], tmp_path / "log"), []
    for _ in range(4):
        wait_for(lambda: child.exit_code)
        revived.append(child.revive())
    assert revived == [True, True, True, False]
    assert child.log.read_text().count("No module named no_such_module") == 4
