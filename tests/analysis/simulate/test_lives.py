from dataclasses import replace

import polars as pl
import pytest

from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.comparison import by_life, by_policy
from railplan.analysis.simulate.life import live
from railplan.analysis.simulate.policies import POLICIES, Dispatch
from railplan.cli.main import main
from railplan.model.problems import InputError
from railplan.model.tables.outputs import MOVES
from railplan.planning.plan import plan
from railplan.record.case_folder import write_case
from railplan.runs.simulation import Trial, case_to_live, simulate
from tests.cases import day, delays, request, route, small_case, wagons


def dead_end():
    """A load of 10 strands a wagon at C for good. One of 4 takes it to B, where the next period has a load of 50."""
    return small_case(
        days=1,
        lookahead_days=1,
        routes=[route("A", "B"), route("A", "C"), route("B", "A")],
        requests=[request("AC", "A", "C", 2, 10.0), request("AB", "A", "B", 2, 4.0), request("BA", "B", "A", 2, 50.0)],
        fleet=[wagons("A", 2)],
        delays=delays("loaded", 1, {1: 1.0}),
    )


def sending_to(destination):
    order = {"kind": "loaded", "origin": "A", "destination": destination, "request_id": f"A{destination}", "wagons": 2}
    orders = MOVES.conform(pl.DataFrame([order | {"depart_date": day(0)}]))
    return lambda *_: Dispatch(orders, orders.select("request_id", "wagons"))


def test_a_way_that_strands_its_wagons_pays_for_it():
    policies = {"assignment": sending_to("C"), "railplan": POLICIES["railplan"]}
    lives = {
        (name, 1): live(dead_end(), policy, plan, Upsets(), 1, 1, lambda _: None) for name, policy in policies.items()
    }
    stranded, planned = by_life(lives).select("booked", "placed", "profit").rows()
    assert stranded == (20, 0, 20)
    assert planned == pytest.approx((8, 120, 128), rel=0.01)  # it can still earn 50 and then 10 with each wagon


def test_knowing_the_delays_earns_more_than_planning_blind_on_the_same_draws():
    """Half of the empty runs to the load of 100 come too late, so the load of 70 at hand is the better one."""
    case = small_case(
        days=3,
        routes=[route("A", "B", empty_days=1), route("A", "Z", 9, 9), route("B", "Z", 9, 9)],
        requests=[
            request("near", "A", "Z", 40, 70.0, first_date=day(0), last_date=day(0)),
            request("far", "B", "Z", 40, 100.0, first_date=day(1), last_date=day(1)),
        ],
        fleet=[wagons("A", 40)],
        delays=delays("empty", 1, {1: 0.5, 2: 0.5}),
    )
    trial = Trial(("railplan", "blind"), seeds=2)
    result = simulate(case_to_live(case, trial), trial)
    knowing, blind = by_policy(result.lives).rows(named=True)
    assert (knowing["profit"], knowing["missed_share"]) == (2800, pytest.approx(0, abs=0.02))
    assert blind["highest"] < 2800 and blind["promised"] == pytest.approx(40, abs=1) and blind["delivered"] < 28
    assert by_life(simulate(result.case, trial).lives).equals(by_life(result.lives))


def test_every_wrong_option_is_named_at_once():
    with pytest.raises(InputError) as refusal:
        Trial(("railplan", "luck"), months=0, spread=float("nan"), upsets=Upsets(cancelled=2))
    assert len(refusal.value.problems) == 4


def test_the_command_lives_months_on_dask_and_writes_a_chart_and_tables(tmp_path, capsys):
    write_case(dead_end(), tmp_path / "case", format="csv")
    flags = ["--months", "2", "--seeds", "1", "--policies", "assignment,blind", "--cancel", "0.1", "--lang", "ru"]
    assert main(["simulate", str(tmp_path / "case"), "--out", str(tmp_path / "out"), *flags]) == 0
    shown = capsys.readouterr()
    assert "[2/2]" in shown.err and "Railplan без данных об опозданиях" in shown.out
    assert pl.read_csv(tmp_path / "out/lives.csv")["policy"].to_list() == ["assignment", "blind"]
    assert set(pl.read_parquet(tmp_path / "out/volumes.parquet")["month"]) <= {0, 1}
    assert "Прибыль с наименьшим" in (tmp_path / "out/simulation.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("policy", POLICIES)
def test_every_way_keeps_to_pools_leases_and_shared_volumes(policy):
    """The pool may load only coal, and the lease leaves no time for a load. Ore and sand share one wagon."""
    case = small_case(
        days=4,
        routes=[route("A", "B", 4), route("A", "Y", empty_days=2, empty_tariff=5.0)],
        requests=[
            request("coal", "A", "B", 1, 10.0),
            request("ore", "A", "B", 3, 100.0, volume_ids="V"),
            request("sand", "A", "B", 3, 50.0, volume_ids="V"),
        ],
        fleet=[
            wagons("A", 2, pool="P"),
            wagons("A", wagon_number="1", lease_end=day(2), return_station="Y"),
            wagons("A", 2),
        ],
        pools=[{"pool": "P", "request_id": "coal"}],
        volumes=[{"volume_id": "V", "wagons": 1}],
    )
    life = live(case, POLICIES[policy], plan, Upsets(), 1, 1, lambda _: None)
    assert (sum(life.profit_by_day), life.days_overdue) == (10 + 100 - 5, 0)


def test_a_wagon_is_turned_when_its_load_is_withdrawn():
    """It leaves for the load at B, which is withdrawn on day 2. From Y, the load at C is still in reach."""
    legs = {"AB": 4, "AY": 2, "YB": 2, "YC": 1, "BZ": 9, "CZ": 9}
    case = small_case(
        days=5,
        routes=[route(*lane, days, days) for lane, days in legs.items()],
        requests=[request("B", "B", "Z", 1, 100.0), request("C", "C", "Z", 1, 50.0)],
        fleet=[wagons("A")],
        redirect_fee=3.0,
    )

    def withdraw(world):
        if world.day == 2:
            world.case = replace(case, requests=case.requests.filter(request_id="C"))

    life = live(case, POLICIES["railplan"], plan, Upsets(), 1, 1, withdraw)
    assert (sum(life.profit_by_day), life.redirects, life.turned_again) == (50 - 1 - 1 - 3, 1, 0)
