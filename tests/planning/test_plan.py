import inspect
import os
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest
from polars.testing import assert_frame_equal

from railplan import InputError, Options, check_plan, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.check import CheckFailed
from railplan.solver import solver
from tests.cases import paper_case, request, route, small_case, wagons
from tests.planning.samples import ruled_case
from tests.solver.ways import both_sizes, every_way, plan_by, runs

ROUTES = [route("A", "B"), route("B", "A")]
ASKED = [request("R", "A", "B", 2, 10.0)]


class Stop(Exception):
    pass


@pytest.fixture(scope="module")
def regional():
    return generate_case(stations=15, requests=25, days=20, lookahead_days=10, rules=True)


@pytest.fixture(scope="module")
def regional_plan(regional):
    return plan_by("full", regional, gap=0.01)


def shuffled(case):
    return replace(
        case, **{name: rows.sample(fraction=1, shuffle=True, seed=1) for name, rows in case.tables().items()}
    )


def assert_same(plan, other):
    for table in ("moves", "requests", "limits", "values"):
        assert_frame_equal(getattr(plan, table), getattr(other, table), check_exact=True)
    assert replace(plan.summary, seconds={}) == replace(other.summary, seconds={})


@every_way
def test_published_example(way):
    summary = plan_by(way, paper_case()).summary
    assert (summary.profit, summary.bound) == pytest.approx((32.3, 32.3))
    assert (summary.status, summary.stopped) == ("optimal", "gap")


@every_way
@pytest.mark.parametrize(
    "tables",
    [
        pytest.param({"routes": ROUTES, "fleet": [wagons("A")]}, id="no requests"),
        pytest.param({"routes": ROUTES, "requests": ASKED}, id="no wagons"),
        pytest.param({"routes": ROUTES, "requests": ASKED, "fleet": [wagons("A", 0)]}, id="a row of no wagons"),
        pytest.param({"routes": ROUTES, "requests": ASKED, "fleet": [wagons("A", on=3)]}, id="wagons too late"),
        pytest.param({"requests": ASKED, "fleet": [wagons("A")]}, id="no routes"),
        pytest.param(
            {"routes": ROUTES, "requests": [request("R", "A", "B", 2, 0.5)], "fleet": [wagons("B")]}, id="loss"
        ),
        pytest.param(
            {"routes": ROUTES, "requests": [request("R", "A", "B", 0, 9)], "fleet": [wagons("A")]}, id="for 0"
        ),
        pytest.param({"fleet": [wagons("A")]}, id="one station"),
        pytest.param({}, id="nothing at all"),
    ],
)
@pytest.mark.parametrize("gap", [0, 1e-4])
def test_nothing_to_do_gives_a_proven_empty_plan(way, tables, gap):
    plan = plan_by(way, small_case(**tables), gap=gap)
    assert plan.moves.is_empty()
    assert (plan.summary.profit, plan.summary.status) == (0, "optimal")


@every_way
def test_work_within_a_single_station(way):
    case = small_case(routes=[route("A", "A")], requests=[request("R", "A", "A", 5, 10.0)], fleet=[wagons("A")])
    assert plan_by(way, case).summary.profit == 30


@every_way
def test_a_request_for_no_wagons_does_not_loosen_the_proof(way):
    case = small_case(routes=ROUTES, requests=[*ASKED, request("none", "A", "B", 0, 500.0)], fleet=[wagons("A", 3)])
    plan = plan_by(way, case)
    assert runs(plan, "loaded") == [(0, "R", 2)]
    assert check_plan(case, plan).bound == pytest.approx(20)


@every_way
def test_row_order_does_not_matter(way):
    case = ruled_case(3)
    assert_same(plan_by(way, case), plan_by(way, shuffled(case)))


def test_threads_and_row_order_do_not_matter_where_the_scan_is_shared(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    case = generate_case(stations=330, requests=60, days=15, lookahead_days=5, rules=True)
    alone = plan_case(case, Options(gap=0.01, threads=1))
    assert_same(alone, plan_case(shuffled(case), Options(gap=0.01, threads=3)))


@both_sizes
def test_progress_goes_through_the_stages_and_only_improves(way):
    seen = []
    summary = plan_by(way, ruled_case(1), seen.append).summary
    profits = [progress.profit for progress in seen if progress.profit is not None]
    bounds = [progress.bound for progress in seen if progress.bound is not None]
    assert list(dict.fromkeys(p.stage for p in seen if p.stage in summary.seconds)) == [
        "build",
        "solve",
        "round",
        "check",
    ]
    assert profits == sorted(profits)
    assert bounds == sorted(bounds, reverse=True)
    assert (profits[-1], bounds[-1]) == pytest.approx((summary.profit, summary.bound))


@pytest.mark.parametrize("way", ["as_large", "full"])
@pytest.mark.parametrize("ticks", [1e-6, 12, 40])
def test_time_limit_gives_a_checked_plan_with_its_true_gap(way, ticks, regional, regional_plan, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("railplan.solver.monitor.time", SimpleNamespace(monotonic=lambda: now[0]))

    def tick(_):
        now[0] += 1000

    plan = plan_by(way, regional, tick, time_limit=1000 * ticks)
    verdict, summary = check_plan(regional, plan), plan.summary
    assert not verdict.faults
    assert (summary.status, summary.stopped) == ("feasible", "time_limit")
    assert summary.gap == pytest.approx((verdict.bound - verdict.profit) / abs(verdict.bound))
    assert summary.bound >= regional_plan.summary.profit
    if ticks > 1:  # there was time for the daily assignment, which is then the least that a plan earns
        assert summary.profit >= summary.baseline_month.profit + summary.baseline_lookahead.profit - 1e-3


@pytest.mark.parametrize("stage", ["build", "solve", "round", "check"])
def test_an_exception_from_the_watcher_stops_the_solve(stage, regional):
    calls = count()

    def watch(progress):
        if progress.stage == stage and next(calls) == (3 if stage in ("solve", "round") else 0):
            raise Stop

    with pytest.raises(Stop):
        plan_case(regional, Options(gap=0.01), watch)


@pytest.mark.parametrize("stage", ["solve", "round"])
@pytest.mark.parametrize("error", [Stop, KeyboardInterrupt])
def test_an_exception_from_the_watcher_stops_highs(stage, error, regional):
    """The LP of the first case goes to the interior point, and the second is small enough for a MIP."""
    raised = []

    def watch(progress):
        if progress.stage == stage and any(frame.filename.endswith("highs.py") for frame in inspect.stack(0)):
            raised.append(progress)
            raise error

    with pytest.raises(error):
        plan_by("full", regional if stage == "solve" else ruled_case(1), watch)
    assert len(raised) <= 3


def test_full_method_refuses_what_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=400e6))
    case = generate_case(stations=100, requests=20)
    with pytest.raises(InputError, match=r"variables.*Leave the method out"):
        plan_case(case, Options(method="full"))
    assert plan_case(case, Options(gap=0.01)).summary.status == "optimal"


def test_a_plan_with_a_fault_is_never_returned(monkeypatch):
    def doubled(*arguments, find_wagons=solver.find_wagons):
        solution = find_wagons(*arguments)
        return replace(solution, runs=solution.runs.with_columns(wagons=solution.runs["wagons"] * 2))

    monkeypatch.setattr("railplan.planning.pricing.find_wagons", doubled)
    with pytest.raises(CheckFailed):
        plan_case(paper_case())


@every_way
@pytest.mark.parametrize(("at_station", "by_request"), [(0, None), (None, 0)])
def test_a_daily_limit_of_zero_does_not_loosen_the_proof(way, at_station, by_request):
    case = small_case(
        stations=[{"station": "B", "max_loadings_per_day": at_station}],
        routes=ROUTES,
        requests=[*ASKED, request("closed", "B", "A", 2, 50.0, max_per_day=by_request)],
        fleet=[wagons("A", 3)],
    )
    summary = plan_by(way, case).summary
    assert (summary.profit, summary.bound) == pytest.approx((20, 20))
