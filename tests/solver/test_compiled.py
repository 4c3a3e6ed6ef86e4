"""The cache of kernels: it changes no plan, and is never stale or in the way."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import railplan

PLANS = """
import sys
from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.solver.compiled import CACHE
from railplan.solver.warm_up import compile_kernels

def show(*sizes, threads=None, **rules):
    plan = plan_case(generate_case(*sizes, **rules), Options(threads=threads))
    print(plan.summary.profit, plan.summary.bound, plan.summary.baseline_month)
    print(plan.moves.write_csv(), plan.values.write_csv())

compile_kernels(lambda: print("compiling"))
warmed_up = set(CACHE.rglob("*.nbc"))
for seed in range(1, 5):
    show(3, 6, 10, 0, rules=seed > 1, field=seed > 2, groups=seed > 3, seed=seed)
show(100, 150, 20, 10, rules=True, threads=int(sys.argv[1]))
assert warmed_up and warmed_up == set(CACHE.rglob("*.nbc"))
"""


def printed(code, *arguments, cache, source=Path(railplan.__file__).parent.parent):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(source)}
    env["POLARS_MAX_THREADS"] = arguments[0] if arguments else "1"
    return subprocess.check_output([sys.executable, "-c", code, *arguments], env=env, cwd=source, text=True)


def test_fresh_cached_and_mended_kernels_give_the_same_plans_on_any_number_of_threads(tmp_path):
    fresh = printed(PLANS, "1", cache=tmp_path)
    assert fresh == "compiling\n" + printed(PLANS, "2", cache=tmp_path)

    next(tmp_path.rglob("arcs.net_margins*.nbi")).write_bytes(b"")
    code = next(tmp_path.rglob("passes.backward_pass*.nbc"))
    code.write_bytes(code.read_bytes()[:10])
    assert printed(PLANS, "1", cache=tmp_path) == fresh


def test_a_kernel_runs_the_new_code_of_one_that_it_calls(tmp_path):
    kernels = shutil.copytree(Path(railplan.__file__).parent, tmp_path / "railplan") / "solver" / "kernels"
    head = "from railplan.solver.compiled import kernel\n"
    calls = "from railplan.solver.kernels.inner import inner\n@kernel\ndef outer(): return inner()"
    (kernels / "outer.py").write_text(head + calls)
    for answer in "12":
        (kernels / "inner.py").write_text(f"{head}@kernel\ndef inner(): return {answer}")
        code = "import sys; sys.dont_write_bytecode = True; from railplan.solver.kernels.outer import *; print(outer())"
        assert printed(code, cache=tmp_path / "cache", source=tmp_path).strip() == answer


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "a file").touch()
    code = "from railplan.solver.kernels.simd import exp; print(exp(0.0), exp.stats.cache_path)"
    assert printed(code, cache=tmp_path / "a file").split() == ["1.0", "None"]
