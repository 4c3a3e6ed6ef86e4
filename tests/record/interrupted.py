"""A script: publishes a plan again and again, each time in a new process that is stopped one step later.

    python interrupted.py workspace|folder kill|full PLAN BEFORE TRIALS EVENT...

Trial N works on TRIALS/N/target, a copy of BEFORE. A step is one of Python's audit EVENTs on a path under it.
Just before step N the process is killed, or from step N on the disk is full. The last trial is the one left alone.
The views' blank files are all written alike, and so are the books: only the moves' and the ledger count as steps.
"""

import errno
import itertools
import os
import shutil
import signal
import sys
import warnings
from pathlib import Path

from railplan import Options, read_plan, write_plan
from railplan.record.workspace import Workspace

UNHARMED, FAILED, COPED = 0, 3, 4


def trial(where, harm, plan, target, last_step, events):
    steps = 0

    def hook(event, arguments):
        nonlocal steps
        creates = event != "open" or arguments[2] & os.O_CREAT
        paths = " ".join(map(str, arguments[:2]))
        is_alike = "_blank" in paths or ("/books/" in paths and ".parquet" in paths)
        is_other = is_alike and "moves" not in paths and "ledger" not in paths
        if event in events and creates and paths.startswith(str(target.parent)) and not is_other:
            steps += 1
            if steps >= last_step and harm == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if steps >= last_step:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(hook)
    try:
        Workspace(target).publish(plan, Options()) if where == "workspace" else write_plan(plan, target)
    except OSError as error:
        return FAILED if error.errno == errno.ENOSPC else 1
    return UNHARMED if steps < last_step else COPED


def main(where, harm, plan, before, trials, *events):
    """Forking is safe, and quick, because this process never starts Polars' threads."""
    warnings.simplefilter("ignore")
    for step in itertools.count(1):
        target = Path(trials, f"{step:03}", "target")
        shutil.copytree(before, target)
        if not os.fork():
            os._exit(trial(where, harm, read_plan(plan), target, step, events))
        code = os.waitstatus_to_exitcode(os.wait()[1])
        if code == UNHARMED:
            return
        assert code in ((-signal.SIGKILL,) if harm == "kill" else (FAILED, COPED)), code


if __name__ == "__main__":
    main(*sys.argv[1:])
