"""Times one simulated month of Railplan's own dispatching, beside one plan of the same case without delays."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.timing import run_process


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="a case with no delays; it is lived with a spread of 0.3")
    case = parser.parse_args().case.resolve()
    commands = {
        "plan": ["plan", case, "--out", "plan"],
        "simulated month": ["simulate", case, "--spread", 0.3, "--seeds", 1, "--policies", "railplan"],
    }
    with tempfile.TemporaryDirectory() as scratch:
        runs = {
            name: run_process([sys.executable, "-m", "railplan", *command], Path(scratch)).or_exit()
            for name, command in commands.items()
        }
    rows = [
        [name, f"{run.seconds.wall:.1f}", f"{run.seconds.wall / runs['plan'].seconds.wall:.1f}", f"{run.peak():.0f}"]
        for name, run in runs.items()
    ]
    print_table(["command", "seconds", "ratio", "MB"], rows)
    print(runs["simulated month"].output)


if __name__ == "__main__":
    main()
