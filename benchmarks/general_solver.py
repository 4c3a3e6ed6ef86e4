"""`railplan plan` beside HiGHS's interior point method on the published LP of the same case, which has every arc.

HiGHS gets the easier task: it may miss the constraints by Railplan's gap, needs no whole wagons, and only its own call
is timed.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np

from benchmarks.command import generated, planned
from benchmarks.markdown import print_table
from railplan import Case, Options, read_case, read_plan
from railplan.network.build import build_network
from railplan.solver.exact import every_arc
from railplan.solver.instance import instance_of
from railplan.solver.lp import build_lp

CASE = "--stations", 100, "--requests", 144
TOLERANCE = Options().gap
SETTINGS: dict[str, bool | float | str] = {
    "solver": "ipx",
    "run_crossover": "off",
    "kkt_tolerance": TOLERANCE,
    "ipm_optimality_tolerance": TOLERANCE,
    "output_flag": False,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a small case's folder (default: 100 stations)")
    given = parser.parse_args().case
    with TemporaryDirectory() as name:
        scratch = Path(name)
        case = given or generated(scratch / "case", *CASE)
        ours, profit = planned(case, scratch).seconds, read_plan(scratch / "plan").summary.profit
        theirs, objective = _interior_point(read_case(case))
    rows = [
        ["`railplan plan`, the whole command", f"{ours:.1f}"],
        [f"HiGHS {highspy.Highs().version()}, the LP alone", f"{theirs:.1f}"],
    ]
    print_table(["solver", "seconds"], rows)
    print(f"\nThe LP's optimum is {objective / profit:.4f} times Railplan's profit.")


def _interior_point(case: Case) -> tuple[float, float]:
    """Seconds and the optimum. Money is counted in typical loads, so that tolerances do not depend on the currency."""
    instance = instance_of(build_network(case))
    lp, unit = build_lp(instance, every_arc(instance), instance.supply, instance.limits), instance.money
    highs, columns = highspy.Highs(), len(lp.margin)
    statuses = [highs.setOptionValue(name, value) for name, value in SETTINGS.items()]
    size = columns, len(lp.row_lower), len(lp.rows)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), -lp.offset / unit
    costs_and_bounds = -lp.margin / unit, np.zeros(columns), lp.upper, lp.row_lower, lp.row_upper
    arrays: list[Any] = [*costs_and_bounds, lp.column_starts, lp.rows, lp.coefficients, np.zeros(columns, "i4")]
    statuses.append(highs.passModel(*size, *form, *arrays))
    if highspy.HighsStatus.kError in statuses:
        raise RuntimeError("HiGHS refused an option or the model")
    started = time.perf_counter()
    highs.run()
    return time.perf_counter() - started, -highs.getObjectiveValue() * unit


if __name__ == "__main__":
    main()
