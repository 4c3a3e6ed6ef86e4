"""Runs one peer on an LP file: python -m benchmarks.speed.peer_solvers PEER FILE SECONDS

It imports nothing of Railplan, so it can run in an environment of its own, and only one solver, since OR-Tools brings
a HiGHS that clashes with highspy. Only the solver's own call is timed.
"""

import json
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple

import numpy as np

ACCURACY = 1e-4  # Railplan's default gap. Peers may also miss the constraints by this much, and need no whole wagons.
THREADS = 2
Lp = dict[str, Any]


class Answer(NamedTuple):
    finished: bool
    status: str
    seconds: float
    columns: np.ndarray


def highs(lp: Lp, seconds: float, **options: Any) -> Answer:
    import highspy

    solver = highspy.Highs()
    options |= {"output_flag": False, "threads": THREADS, "time_limit": seconds}
    statuses = [solver.setOptionValue(name, value) for name, value in options.items()]
    size = len(lp["margin"]), len(lp["row_lower"]), len(lp["rows"])
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), -float(lp["offset"])
    bounds = np.zeros(size[0]), lp["upper"], lp["row_lower"], lp["row_upper"]
    matrix = lp["column_starts"], lp["rows"], lp["coefficients"]
    statuses.append(solver.passModel(*size, *form, -lp["margin"], *bounds, *matrix, np.zeros(size[0], "i4")))
    if highspy.HighsStatus.kError in statuses:
        raise RuntimeError("HiGHS refused an option or the model")
    _, taken = _timed(solver.run, seconds)
    status, found = solver.getModelStatus(), solver.getSolution()
    # "Unknown" is an answer that met the method's own tolerances but not HiGHS's later check. The peer gets the credit.
    finished = found.value_valid and status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown)
    columns = np.array(found.col_value if found.value_valid else [])
    return Answer(finished and taken < seconds, solver.modelStatusToString(status).lower(), taken, columns)


def ortools_pdlp(lp: Lp, seconds: float) -> Answer:
    from ortools.pdlp import solve_log_pb2, solvers_pb2
    from ortools.pdlp.python import pdlp
    from scipy.sparse import csc_matrix

    model, shape = pdlp.QuadraticProgram(), (len(lp["row_lower"]), len(lp["margin"]))
    model.objective_vector, model.objective_offset = -lp["margin"], -float(lp["offset"])
    model.constraint_matrix = csc_matrix((lp["coefficients"], lp["rows"], lp["column_starts"]), shape)
    model.constraint_lower_bounds, model.constraint_upper_bounds = lp["row_lower"], lp["row_upper"]
    model.variable_lower_bounds, model.variable_upper_bounds = np.zeros(shape[1]), lp["upper"]
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=THREADS)
    settings.termination_criteria.time_sec_limit = seconds
    criteria = settings.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_relative = criteria.eps_optimal_absolute = ACCURACY
    result, taken = _timed(lambda: pdlp.primal_dual_hybrid_gradient(model, settings), seconds)
    status = solve_log_pb2.TerminationReason.Name(result.solve_log.termination_reason)
    status = status.removeprefix("TERMINATION_REASON_").replace("_", " ").lower()
    return Answer(status == "optimal", status, taken, result.primal_solution)


_INTERIOR: dict[str, Any] = {"run_crossover": "off", "kkt_tolerance": ACCURACY, "ipm_optimality_tolerance": ACCURACY}
_FIRST_ORDER: dict[str, Any] = {"kkt_tolerance": ACCURACY, "pdlp_optimality_tolerance": ACCURACY}
# The package that each one needs, and how to call it.
PEERS: dict[str, tuple[str, Callable[[Lp, float], Answer]]] = {
    "highs-simplex": ("highspy", partial(highs, solver="simplex")),
    "highs-ipx": ("highspy", partial(highs, solver="ipx", **_INTERIOR)),
    "highs-hipo": ("highspy-extras", partial(highs, solver="hipo", **_INTERIOR)),
    "highs-pdlp": ("highspy", partial(highs, solver="pdlp", **_FIRST_ORDER)),
    "highs-hipdlp": ("highspy", partial(highs, solver="hipdlp", **_FIRST_ORDER)),
    "ortools-pdlp": ("ortools", ortools_pdlp),
}


def _timed(solve: Callable[[], Any], seconds: float) -> tuple[Any, float]:
    """An alarm ends the process if the solver overruns its own time limit."""
    signal.alarm(int(seconds) + 5)
    started = time.perf_counter()
    result = solve()
    signal.alarm(0)
    return result, time.perf_counter() - started


def quality(lp: Lp, columns: np.ndarray) -> dict[str, float]:
    """The objective in the case's money, and the most wagons by which a constraint is missed."""
    flows = np.repeat(columns, np.diff(lp["column_starts"])) * lp["coefficients"]
    rows = np.bincount(lp["rows"], flows, len(lp["row_lower"]))
    misses = lp["row_lower"] - rows, rows - lp["row_upper"], -columns, columns - lp["upper"]
    objective = (lp["margin"] @ columns + lp["offset"]) * lp["unit"]
    return {"objective": float(objective), "violation": max(float(miss.max(initial=0)) for miss in misses)}


def main() -> None:
    peer, file, seconds = sys.argv[1:]
    package, solve = PEERS[peer]
    try:
        release = version(package)
    except PackageNotFoundError:
        raise SystemExit(f"{package} is not installed") from None
    lp = dict(np.load(file))
    answer = solve(lp, float(seconds))
    record = {"version": release, "finished": answer.finished, "status": answer.status, "seconds": answer.seconds}
    print(json.dumps(record | (quality(lp, answer.columns) if len(answer.columns) else {})))


if __name__ == "__main__":
    main()
