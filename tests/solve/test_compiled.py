"""The run that compiles the kernels plans just as the later ones, which load them."""

import os
import subprocess
import sys

PLAN = """
from railplan import plan_case
from railplan.case.generate import generate_case
plan = plan_case(generate_case(stations=100, requests=150, days=20, lookahead_days=10, rules=True))
print(plan.summary.profit, plan.summary.bound, plan.moves.write_csv())
"""


def test_fresh_and_cached_kernels_give_the_same_plan(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh = subprocess.check_output([sys.executable, "-c", PLAN], env=env, text=True)
    assert list(tmp_path.rglob("*.nbi"))
    cached = subprocess.check_output([sys.executable, "-c", PLAN], env=env, text=True)
    assert cached.splitlines() == fresh.splitlines()
