"""Times what is done with every plan besides solving it, against the work that no such step can avoid."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from railplan.network.build import build_network
from railplan.plan.check import check_plan
from railplan.solve.greedy import dispatch
from railplan.store.plan_folder import read_plan

ROUNDS = 5


def python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def seconds(step: Callable[[], object]) -> float:
    started = time.perf_counter()
    step()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path, help="a plan's folder")
    folder = parser.parse_args().plan
    plan, railplan = read_plan(folder), ("-m", "railplan")
    network = build_network(plan.case)
    request_id, origin, destination = plan.requests.select("request_id", "origin", "destination").row(0)
    steps: dict[str, Callable[[], object]] = {
        "build network": lambda: build_network(plan.case),
        "start Python and Polars": python("-c", "import numpy, polars"),
        "check": lambda: check_plan(plan.case, plan),
        "greedy": lambda: dispatch(network),
        "railplan quote": python(*railplan, "quote", str(folder), "--from", origin, "--to", destination),
        "railplan explain": python(*railplan, "explain", str(folder), request_id),
    }
    rounds = [{name: seconds(step) for name, step in steps.items()} for _ in range(ROUNDS)]
    taken = {name: median(times[name] for times in rounds) for name in steps}
    print("| step | seconds | beside | ratio |\n|---|---|---|---|")
    for name in list(steps)[2:]:
        floor = "start Python and Polars" if name.startswith("railplan") else "build network"
        print(f"| {name} | {taken[name]:.2f} | {floor} | {taken[name] / taken[floor]:.1f} |")


if __name__ == "__main__":
    main()
