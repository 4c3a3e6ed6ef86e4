from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from railplan import InputError, Options, check_plan, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.analysis.quotes import enquiry_for, quote
from railplan.analysis.volume_quotes import quote_volume
from railplan.model.spread import delays_of
from railplan.model.tables.inputs import conform
from railplan.network.build import build_network
from railplan.network.run_times import likely_supply
from railplan.planning.reasons.messages import price_caveat
from railplan.solver.delays.expected import kernel_of, search_flows
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.queues import gathered
from railplan.solver.delays.relaxation import lane_set, relaxation_of, respond, tolls_at
from railplan.solver.kernels.expected_pairs import lane_slack
from railplan.solver.monitor import Monitor
from tests.cases import START, day, delays, pin, quota, request, route, service, small_case, station, wagons
from tests.planning.replan.months import changes, followed, replan
from tests.planning.samples import ruled_case
from tests.solver.spread_lp import best_expectation
from tests.solver.ways import runs


def late(case, spread=0.4):
    return replace(case, delays=delays_of(spread, range(1, 40)))


def risky_or_safe(**more):
    """The risky load pays 100, but half of the wagons sent for it come a day after its window. The safe one pays 70."""
    return small_case(
        days=5,
        routes=[route("A", "B", empty_days=2), route("B", "C"), route("A", "C", loaded_days=9)],
        requests=[request("risky", "B", "C", 4, 100.0, last_date=day(2)), request("safe", "A", "C", 4, 70.0)],
        **{"fleet": [wagons("A", 4)], "delays": delays("empty", 2, {2: 0.5, 3: 0.5})} | more,
    )


def field_case():
    pairs = [(i, j) for i in "ABCD" for j in "ABCD" if i != j]
    return small_case(
        days=6,
        lookahead_days=3,
        idle_cost_per_day=0.5,
        empty_run_fee=1.0,
        overflow_cost_per_day=2.0,
        stations=[station("A", max_standing=1), station("B", max_unloadings_per_day=2)],
        routes=[route(i, j, 1 + n % 3, 1 + n % 2, 2.0 + n % 5) for n, (i, j) in enumerate(pairs)],
        requests=[
            request("dirty", "A", "B", 9, 40.0, leaves_dirty=True, max_per_day=3),
            request("clean", "B", "C", 6, 55.0, needs_clean=True, min_wagons=4, shortfall_penalty=20.0),
            request("groups", "C", "D", 7, 30.0, min_group=3, max_per_day=4),
        ],
        fleet=[wagons("A", 4), wagons("D", 3, on=1), wagons("C", 2, condition="due")],
        services=[service("B", "wash", cost=3.0, max_per_day=1), service("C", "repair", days=2)],
        quotas=[quota("Q", 2, 0, 4, destination="A")],
    )


def all_lanes(relaxation):
    network = relaxation.network
    return lane_set(relaxation, np.flatnonzero(np.tile(network.empties.days.ravel() > 0, network.layers.height)))


def test_wagons_go_where_they_can_expect_most_and_not_where_paper_pays_most():
    plan = plan_case(risky_or_safe())
    assert runs(plan, "loaded") == [(0, "safe", 4)]
    assert (plan.summary.profit, plan.summary.stopped) == (280, "delays")
    assert plan.summary.expected_bound == pytest.approx(280, rel=1e-3)
    assert plan.summary.bound >= 4 * 99


def test_the_last_day_of_a_request_is_filled_by_the_wagons_that_are_there():
    """The flows share its four loads among eight wagons, of which four are only the chance that others come early."""
    under_way = wagons("B", 10, on=3, run_kind="empty", run_days=3, left_date=day(0))
    case = small_case(
        days=5,
        routes=[route("B", "C")],
        requests=[request("R", "B", "C", 4, 100.0, first_date=day(1), last_date=day(1))],
        fleet=[wagons("B", 4), under_way],
        delays=delays("empty", 3, {1: 0.4, 3: 0.6}),
    )
    assert runs(plan_case(case), "loaded") == [(1, "R", 4)]


def test_a_request_that_late_wagons_will_miss_is_at_risk():
    plan = plan_case(risky_or_safe(delays=delays("empty", 2, {2: 0.75, 3: 0.25})))
    assert runs(plan, "loaded") == [(2, "risky", 4)]
    assert plan.more["likely"].rows() == [("risky", 0, 3, True), ("safe", 0, 0, False)]
    assert plan.summary.expected["profit"] == pytest.approx(300 - 4, rel=1e-3)


def last_chance(wagons_sent, **terms):
    """Wagons are on their way to B, and each comes on day 1 or, as likely, too late. A load there pays 100."""
    return small_case(
        days=2,
        routes=[route("B", "C")],
        requests=[request("R", "B", "C", rate=100.0, first_date=day(1), **terms)],
        fleet=[wagons("B", wagons_sent, on=1, run_kind="empty", run_days=1, left_date=day(0))],
        delays=delays("empty", 1, {1: 0.5, 3: 0.5}),
    )


def test_the_expected_profit_allows_for_wagons_that_fill_a_request_only_on_average():
    """Of 40 wagons, 20 come on average. But more than 20 cannot load, and the mean of min(20, those) is 18.75."""
    summary = plan_case(last_chance(40, wagons=20)).summary
    assert summary.expected_bound == pytest.approx(2000, rel=1e-3)
    assert summary.expected["profit"] == pytest.approx(1875, rel=0.01)


def in_groups(size):
    """The four wagons stand at the origin."""
    requests = conform("requests", pl.DataFrame([request("R", "A", "C", 9, 70.0, min_group=size)]))
    return replace(risky_or_safe(), requests=requests)


def test_wagons_that_are_too_few_for_a_group_are_expected_to_load_nothing():
    summary = plan_case(in_groups(5)).summary
    assert summary.expected_bound == pytest.approx(280, rel=1e-3)
    assert (summary.expected["profit"], summary.expected["wagons_loaded"]) == pytest.approx((0, 0), abs=1)


def test_a_group_that_stands_ready_loses_nothing():
    assert plan_case(in_groups(4)).summary.expected["profit"] == pytest.approx(280, rel=1e-3)


def test_a_plan_that_takes_no_notice_of_delays_still_proves_an_expected_bound():
    case = risky_or_safe(delays=delays("empty", 2, {2: 1.0}))
    plan = plan_case(case)
    assert plan.summary.expected is None
    assert plan.summary.expected_bound >= best_expectation(case) - 1e-6


def test_a_wagon_under_way_is_spread_over_the_days_that_it_can_still_take():
    run = {"run_kind": "loaded", "run_days": 2}
    fleet = [wagons("A", 6, on=3, left_date=day(0), **run), wagons("B", 5, on=4, left_date=day(-9), **run)]
    case = small_case(
        days=6, routes=[route("A", "B")], fleet=fleet, delays=delays("loaded", 2, {2: 0.4, 3: 0.4, 5: 0.2})
    )
    supply = likely_supply(case, build_network(case), day(2))[0]
    assert supply[:, 0] == pytest.approx([0, 0, 0, 4, 0, 2])
    assert supply[:, 1] == pytest.approx([0, 0, 0, 0, 5, 0])


@pytest.mark.parametrize("case", [field_case(), *map(ruled_case, range(6))])
def test_the_expected_bound_is_that_of_the_full_lp_with_spread_arrivals(case):
    plan, best = plan_case(late(case)), best_expectation(late(case))
    assert best - 1e-6 <= plan.summary.expected_bound <= best + 1e-3 * max(abs(best), 100)
    assert not check_plan(plan.case, plan).faults


def test_the_use_of_limits_is_the_slope_of_the_smoothed_bound():
    case = late(field_case())
    relaxation = relaxation_of(case, build_network(case), START)
    working, (prices, step) = (
        all_lanes(relaxation),
        np.random.default_rng(1).random((2, relaxation.network.limits.height)),
    )
    above, at, below = (respond(relaxation, working, 9 * prices + sign * step / 100, 3.0) for sign in (1, 0, -1))
    assert (below.earned - above.earned) * 50 == pytest.approx((at.used * step).sum(), rel=1e-3)


def test_cold_passes_on_all_lanes_agree_with_the_exact_pass_and_leave_no_lane_a_gain():
    case = late(field_case())
    relaxation = relaxation_of(case, build_network(case), START)
    prices = np.random.default_rng(1).random(relaxation.network.limits.height)
    worth = expected_proof(relaxation, prices).worth.transpose(0, 2, 1)
    assert respond(relaxation, all_lanes(relaxation), prices, 1e-9).shares.worth.ravel() == pytest.approx(worth.ravel())
    layer, tolls = np.array(worth[0, :, :-1], order="C"), np.array(tolls_at(relaxation, prices)[:, 0], order="C")
    assert lane_slack(relaxation.pairs, relaxation.times, 0, layer, layer, tolls).min() == pytest.approx(0, abs=1e-4)


def test_a_plan_repeats_exactly_and_a_replan_with_no_news_keeps_it():
    case = late(generate_case(stations=20, requests=30, days=12, lookahead_days=6, rules=True))
    plan, again = plan_case(case, Options(threads=1)), plan_case(replace(case, fleet=case.fleet.reverse()))
    assert plan.moves.equals(again.moves) and plan.requests.equals(again.requests)
    assert changes(replan("as_small", plan, case, gap=1e-4)) == []


@pytest.mark.parametrize(("terms", "kept"), [({}, False), ({"freeze_days": 1}, True), ({"change_cost": 30.0}, True)])
def test_a_replan_under_delays_weighs_an_order_by_what_it_can_expect(terms, kept):
    old = plan_case(risky_or_safe(delays=[]))
    assert runs(replan("as_small", old, risky_or_safe(), gap=1e-4, **terms), "empty") == [(0, "AB", 4)] * kept


def test_a_replan_under_delays_keeps_every_field_rule():
    old = plan_case(late(field_case()))
    new = replan("as_small", old, followed(old, 2), as_of=2, gap=1e-4, freeze_days=1)
    assert new.moves.height and not check_plan(new.case, new).faults


def test_a_pin_holds_under_delays():
    fleet, sent = (
        [wagons("A", 3), wagons("A", wagon_number="1")],
        pin("P", "send", wagon_number="1", request_id="risky"),
    )
    plan = plan_case(risky_or_safe(fleet=fleet, pins=[sent]))
    assert runs(plan, "loaded") == [(0, "safe", 3), (2, "risky", 1)]


def test_with_no_time_left_the_plan_is_still_sound():
    plan = plan_case(late(ruled_case(0)), Options(time_limit=1e-6))
    assert plan.summary.stopped == "time_limit" and not check_plan(plan.case, plan).faults


def test_a_plan_that_had_no_time_promises_nothing_and_prices_no_volume():
    case, no_time = late(generate_case(stations=20, requests=30, days=20, lookahead_days=10)), Options(time_limit=1e-6)
    hurried, full = plan_case(case, no_time), plan_case(case)
    assert hurried.summary.expected is None and "likely" not in hurried.more
    assert ["rough" in price_caveat(plan.summary) for plan in (hurried, full)] == [True, False]
    enquiry = enquiry_for(full, case.requests["origin"][0], case.requests["destination"][1])
    with pytest.raises(InputError, match="Time ran out"):
        quote_volume(full, enquiry, 5000, no_time)


@pytest.mark.parametrize("news", [{"rate": 9e5}, {"rate": 0.0, "min_wagons": 2, "shortfall_penalty": 9e5}])
def test_a_small_new_request_gets_its_wagons_however_far_its_price_has_to_go(news):
    case = late(generate_case(stations=60, requests=90, days=20, lookahead_days=20))
    small = {"request_id": "new", "wagons": 2} | news
    added = case.requests.head(1).with_columns(pl.lit(value).alias(name) for name, value in small.items())
    now = replace(case, requests=pl.concat([case.requests, added], how="vertical_relaxed"))
    likely = replan("as_small", plan_case(case), now, gap=1e-4).more["likely"]
    assert likely.filter(request_id="new", period=0)["likely"].item() == pytest.approx(2, abs=0.3)


def test_a_volume_of_one_wagon_is_quoted_as_one_load():
    plan = plan_case(late(generate_case(stations=60, requests=90, days=20, lookahead_days=20)))
    origin, destination = plan.case.requests["origin"][0], plan.case.requests["destination"][1]
    enquiry = enquiry_for(plan, origin, destination, None, None, None, None)
    one, many = quote_volume(plan, enquiry, 1), quote_volume(plan, enquiry, 60)
    assert one == quote(plan, enquiry).any_type
    assert one.rate < many.rate <= many.highest


def trains(volume, ready, more_on):
    """Each load pays 100 and needs a group of five. Some wagons stand ready, and twenty more come later."""
    return small_case(
        days=5,
        routes=[route("A", "B", 9)],
        requests=[request("R", "A", "B", volume, 100.0, min_group=5)],
        fleet=[wagons("A", ready), wagons("A", 20, on=more_on)],
        delays=delays("loaded", 9, {8: 0.5, 10: 0.5}),
    )


@pytest.mark.parametrize(("volume", "ready", "more_on"), [(9, 6, 1), (12, 9, 1), (12, 9, 3), (9, 9, 1), (20, 4, 1)])
def test_todays_group_leaves_no_rest_that_is_too_small_to_load(volume, ready, more_on):
    assert sum(count for *_, count in runs(plan_case(trains(volume, ready, more_on)), "loaded")) == volume


def test_the_expected_flows_gather_a_requests_wagons_on_fewer_days():
    case = generate_case(30, 45, days=20, lookahead_days=10, rules=True, groups=True, delays=0.3)
    relaxation, monitor = relaxation_of(case, build_network(case), case.settings.start), Monitor(Options())
    kernel, group = kernel_of(relaxation), relaxation.network.limits["group"].to_numpy()
    spread = search_flows(kernel, monitor, None).level

    def in_dribs(flows):
        used = flows.used[group > 1]
        return used[used < group[group > 1] / 2].sum() / used.sum()

    assert in_dribs(gathered(kernel, monitor, spread)[1]) < 0.75 * in_dribs(spread.state)
