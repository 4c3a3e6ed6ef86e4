"""A plan does not depend on whether its kernels were just compiled, loaded from the cache, or run as Python."""

import os
import subprocess
import sys

PLANS = """
import os, pathlib, sys
from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case

def show(*sizes, threads=None, **rules):
    plan = plan_case(generate_case(*sizes, **rules), Options(threads=threads))
    summary = plan.summary
    print(summary.profit, summary.bound, summary.baseline_month)
    print(plan.moves.write_csv(), plan.values.write_csv())

for seed in range(1, 5):
    show(3, 6, 10, 0, rules=seed > 1, field=seed > 2, groups=seed > 3, seed=seed)
print("numba" in sys.modules)
warmed_up = set(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc"))
show(100, 150, 20, 10, rules=True, threads=int(sys.argv[1]))
assert warmed_up and warmed_up == set(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc"))
import scipy.linalg.cython_blas  # hidden only while Numba loads
"""


def test_fresh_cached_and_plain_kernels_give_the_same_plans_on_any_number_of_threads(tmp_path):
    def plans(threads):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", PLANS, threads], env=env, text=True).splitlines()

    fresh = plans("1")
    assert plans("2") == ["False" if line == "True" else line for line in fresh]
    assert "True" in fresh
