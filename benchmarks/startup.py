"""What Prefect adds to a whole command: python -m benchmarks.startup [CASE]

The default case is the paper's example, which takes no time to solve. Figures are medians of alternating runs, after
one round that fills the caches.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from railplan.flows.environment import own_home

from railplan.store.case_folder import write_case

ROUNDS = 3

WITHOUT_PREFECT = """
import sys, pathlib, railplan
from railplan.publishing import Destination, publish_plan
plan = railplan.plan_case(railplan.read_case(sys.argv[1]))
publish_plan(plan, railplan.Options(), Destination(pathlib.Path("workspace"), pathlib.Path("plan")))
"""

EMPTY_FLOW = """
from prefect import flow
flow(lambda: None, name="empty")()
"""


def commands(case: Path) -> dict[str, list[str]]:
    return {
        "railplan plan": ["-m", "railplan", "plan", str(case), "--out", "plan", "--workspace", "workspace"],
        "the same work without Prefect": ["-c", WITHOUT_PREFECT, str(case)],
        "an empty flow on Prefect's own temporary server": ["-c", EMPTY_FLOW],
        "railplan --help": ["-m", "railplan", "--help"],
    }


def seconds_of(arguments: list[str], folder: Path) -> float:
    variables = own_home(folder / "prefect") | {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300"}
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case = Path(sys.argv[1]).resolve() if sys.argv[1:] else folder / "case"
        if not sys.argv[1:]:
            write_case(import_module("tests.cases").paper_case(), case, format="csv")
        timed = commands(case)
        rounds = [[seconds_of(arguments, folder) for arguments in timed.values()] for _ in range(1 + ROUNDS)]
    medians = [statistics.median(seconds) for seconds in zip(*rounds[1:], strict=True)]
    print(f"| on {os.cpu_count()} cores | seconds | against `railplan plan` |\n|---|---|---|")
    for what, seconds in zip(timed, medians, strict=True):
        print(f"| {what} | {seconds:.2f} | {seconds / medians[0]:.2f}× |")


if __name__ == "__main__":
    main()
