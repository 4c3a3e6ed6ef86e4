"""What tracking a run in Prefect adds to a command: python -m benchmarks.startup [CASE]

The default case is the paper's example, which takes no time to solve. Figures are medians of alternating runs, after
one round that fills the caches.
"""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.timing import as_job, side_by_side
from railplan.record.case_folder import write_case

ROUNDS = 3


def commands(case: Path) -> dict[str, list[str]]:
    plan = ["-m", "railplan", "plan", str(case), "--out", "plan", "--workspace", "workspace"]
    return {
        "railplan plan": plan,
        "railplan plan --track": [*plan, "--track"],
        "railplan --help": ["-m", "railplan", "--help"],
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case = Path(sys.argv[1]).resolve() if sys.argv[1:] else folder / "case"
        if not sys.argv[1:]:
            write_case(import_module("tests.cases").paper_case(), case, format="csv")
        variables = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        jobs = {what: as_job([sys.executable, *line], folder, variables) for what, line in commands(case).items()}
        side_by_side(jobs, 1)
        taken = side_by_side(jobs, ROUNDS)
    rows = (
        [what, f"{wall:.2f}", f"{cpu:.2f}", f"{wall / taken['railplan plan'].wall:.2f}×"]
        for what, (wall, cpu) in taken.items()
    )
    print_table([f"on {os.cpu_count()} cores", "seconds", "CPU seconds", "against `railplan plan`"], rows)


if __name__ == "__main__":
    main()
