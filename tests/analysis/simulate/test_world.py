import polars as pl
import pytest

from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.world import ImpossibleOrder, World
from railplan.model.tables.outputs import ORDERS
from tests.cases import day, delays, quota, request, route, service, small_case, station, wagons

LANES = [route("A", "B", 2, 2, 3.0), route("B", "A", 2, 2, 3.0)]


def world(fleet=None, upsets=None, seed=1, days=4, requests=None, **more):
    requests = requests or [request("R", "A", "B", 5000, 10.0)]
    case = small_case(days, routes=LANES, requests=requests, fleet=fleet or [wagons("A", 2)], **more)
    return World(case, upsets or Upsets(), seed)


def live_day(world, *orders):
    """Each order is (kind, origin, destination, wagons), and perhaps more of `names`. Gives that morning's case."""
    morning, names = world.morning(), ("kind", "origin", "destination", "wagons", "condition", "pools", "wagon_number")
    rows = [dict(zip(names, order, strict=False)) for order in orders]
    rows = [row | {"depart_date": world.today, "request_id": "R" if row["kind"] == "loaded" else None} for row in rows]
    world.carry_out(ORDERS.conform(pl.DataFrame(rows)))
    return morning


def test_money_is_booked_by_the_rules_of_the_case():
    requests = [request("R", "A", "B", 3, 10.0, min_wagons=3, shortfall_penalty=4.0)]
    stations = [station("A", idle_cost_per_day=0.5, max_standing=1)]
    settings = {"idle_cost_per_day": 1.0, "overflow_cost_per_day": 2.0, "empty_run_fee": 0.25}
    lived = world([wagons("A", 3)], requests=requests, stations=stations, **settings)
    for orders in ([("loaded", "A", "B", 1)], [("empty", "A", "B", 1)], [], []):
        live_day(lived, *orders)
    assert lived.profit_by_day == [10 - 1 - 2, -3.25 - 0.5, -0.5 - 1, -0.5 - 2 - 8]


def test_a_load_dirties_a_wagon_and_a_wash_cleans_it():
    lived = world(
        [wagons("A")],
        requests=[request("R", "A", "B", 1, 10.0, leaves_dirty=True)],
        services=[service("B", "wash", cost=2.0)],
    )
    live_day(lived, ("loaded", "A", "B", 1))
    live_day(lived)
    assert live_day(lived, ("wash", "B", "B", 1, "dirty")).fleet["condition"].to_list() == ["dirty"]
    assert (lived.morning().fleet["condition"].to_list(), sum(lived.profit_by_day)) == (["clean"], 8)


def test_runs_take_their_times_by_chance_and_a_dispatcher_sees_only_what_to_expect():
    lived = world([wagons("A", 4000)], days=9, delays=delays("loaded", 2, {1: 0.25, 3: 0.5, 7: 0.25}))
    live_day(lived, ("loaded", "A", "B", 4000))
    here, under_way = lived.morning().fleet.iter_rows(named=True)
    assert (here["date"], here["run_kind"], here["wagons"]) == (day(1), None, pytest.approx(1000, abs=90))
    assert [under_way[name] for name in ("date", "run_kind", "run_days", "left_date")] == [day(4), "loaded", 2, day(0)]


def test_a_wagon_already_under_way_arrives_after_the_first_day():
    fleet = [wagons("B", 50, on=1, run_kind="empty", run_days=2, left_date=day(-2))]
    assert set(world(fleet, delays=delays("empty", 2, {1: 0.5, 2: 0.3, 5: 0.2})).wagons.free) == {3}


def test_the_same_seed_gives_the_same_luck_whenever_the_wagons_leave():
    def days_taken(seed, wait):
        lived = world([wagons("A", 40)], seed=seed, delays=delays("loaded", 2, {1: 0.5, 3: 0.5}))
        for orders in [[]] * wait + [[("loaded", "A", "B", 40)]]:
            live_day(lived, *orders)
        return list(lived.wagons.free - wait)

    assert days_taken(1, 0) == days_taken(1, 2) != days_taken(2, 0)


@pytest.mark.parametrize(("there", "asked"), [(1, 5), (5, 1)])
def test_an_order_beyond_the_wagons_or_the_volume_is_an_error(there, asked):
    with pytest.raises(ImpossibleOrder):
        live_day(world([wagons("A", there)], requests=[request("R", "A", "B", asked, 1.0)]), ("loaded", "A", "B", 2))


def test_a_new_month_has_fresh_volumes_and_moved_dates_but_quotas_stay_used():
    requests = [request("R", "A", "B", 5, 10.0, first_date=day(0), last_date=day(1))]
    lived = world(days=2, requests=requests, quotas=[quota("Q", 9, 0, 9, destination="B"), quota("P", 9, 0, 9, "B")])
    live_day(lived, ("loaded", "A", "B", 1), ("empty", "A", "B", 1))
    assert live_day(lived).actuals.rows() == [("R", day(0), 1)]
    may = lived.morning()
    assert (may.settings.start, may.actuals.height, may.requests["last_date"][0]) == (day(2), 0, day(3))
    assert may.used.select("quota_id", "wagons").rows() == [("Q", 1)]


def test_cancelled_requests_and_breakdowns_come_at_the_rates_asked_for():
    requests = [request(f"R{k}", "A", "B", 1, 1.0) for k in range(1000)]
    lived = world([wagons("A", 1000)], Upsets(cancelled=0.3, broken=0.2), requests=requests)
    last = [live_day(lived) for _ in range(4)][-1]
    assert last.requests["wagons"].sum() == pytest.approx(700, abs=50)
    assert last.fleet.filter(pl.col("date") > day(3))["wagons"].sum() == pytest.approx(185, abs=40)


def test_a_pool_loads_only_its_own_requests_and_stands_in_for_no_other_wagon():
    def pooled(request_id):
        return world([wagons("A", pool="P"), wagons("A")], pools=[{"pool": "P", "request_id": request_id}])

    live_day(lived := pooled("R"), ("loaded", "A", "B", 1, None, "P"))
    assert lived.morning().fleet["station", "pool"].rows() == [("A", None), ("B", "P")]
    for order in (("loaded", "A", "B", 1, None, "P"), ("loaded", "A", "B", 2)):
        with pytest.raises(ImpossibleOrder):
            live_day(pooled("other"), order)


def test_a_load_beyond_a_shared_volume_is_an_error():
    lived = world(requests=[request("R", "A", "B", 5, 1.0, volume_ids="V")], volumes=[{"volume_id": "V", "wagons": 1}])
    live_day(lived, ("loaded", "A", "B", 1))
    with pytest.raises(ImpossibleOrder):
        live_day(lived, ("loaded", "A", "B", 1))


def test_a_leased_wagon_takes_no_late_load_and_leaves_the_fleet_once_it_is_back():
    fleet = [wagons("A", lease_end=day(1), return_station="B")]
    with pytest.raises(ImpossibleOrder):
        live_day(world(fleet), ("loaded", "A", "B", 1))
    lived = world(fleet, idle_cost_per_day=1.0)
    held = [live_day(lived, *orders).fleet.height for orders in ([], [("empty", "A", "B", 1)], [], [])]
    assert (held, lived.days_overdue, lived.profit_by_day) == ([1, 1, 1, 0], 1, [-1, -3, 0, 0])


def test_an_empty_wagon_is_shown_on_its_way_and_can_be_turned_only_there():
    """Y lies halfway from A to B, and C far aside."""
    legs = {"AB": 8, "AY": 4, "YB": 4, "YC": 2, "AC": 5, "CB": 5}
    routes = [route(*lane, empty_days=days, empty_tariff=days) for lane, days in legs.items()]

    def on_day(number):
        case = small_case(9, routes=routes, fleet=[wagons("A")], redirect_fee=0.5)
        lived = World(case, Upsets(), 1)
        return lived, [live_day(lived, *[("empty", "A", "B", 1)] * (k == 0)) for k in range(number)]

    shown = [None if one.locations is None else one.locations["station"].item() for one in on_day(9)[1]]
    assert shown == [None, "A", None, "Y", "Y", "Y", None, None, None]
    turn = ("redirect", "Y", "C", 1, None, None, "0")
    with pytest.raises(ImpossibleOrder):
        live_day(on_day(2)[0], turn)
    live_day(lived := on_day(4)[0], turn)
    assert lived.morning().fleet["station", "date"].rows() == [("C", day(6))]
    assert (lived.redirects, sum(lived.profit_by_day)) == (1, -8 - 2 - 0.5)
