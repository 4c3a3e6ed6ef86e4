"""A shuttle of eight days. A load pays 100 and takes two days, and the run back costs 20 and takes two.

So a wagon at the mine makes two loads and earns 180. Eight loads keep four wagons busy, and each further one saves 20.
"""

from dataclasses import replace

import pytest

from railplan.analysis.size.changes import HeldFleet, changed
from railplan.model.options import Options
from railplan.model.problems import InputError
from railplan.report.size import size_text
from railplan.runs.parallel import Failure, in_turn
from railplan.runs.size import find_size
from railplan.runs.size_study import SizeTerms, study_of_case, study_of_files
from tests.cases import START, day, pin, request, route, small_case, wagons
from tests.exports import MINE, PORT, TO_PORT, write_month
from tests.files import A, B, read, warnings_of, write_case

EXACT = Options(gap=0)
ROUTES = [route("mine", "port", 2, 2, 20.0), route("port", "mine", 2, 2, 20.0)]


def shuttle(*fleet, loads=8, days=8, **more):
    requests = more.pop("requests", [request("coal", "mine", "port", loads, 100.0)])
    return small_case(days, routes=ROUTES, requests=requests, fleet=list(fleet), **more)


def leased(pool, rent=None, ends=2, count=1, **more):
    return wagons("mine", count, pool=pool, lease_end=day(ends), rent_per_day=rent, **more)


def size(case, rent=None, map_work=in_turn, **terms):
    rents = rent if isinstance(rent, dict) else {} if rent is None else {None: rent}
    return find_size(study_of_case(case, SizeTerms(rents=rents, **terms)), EXACT, map_work)


def test_the_profit_at_each_size_and_the_best_at_a_rent():
    found = size(shuttle(wagons("mine", 3)), rent=10)
    (curve,) = found.curves
    assert [found.profit + point.gain for point in curve.points] == [0, 180, 360, 540, 720, 740, 760]
    assert (curve.one_more, curve.prices_hold) == (180 / 8, True)
    assert "add 1 wagon to make 4. After rent, this earns 100 more from 2027-04-01 to 2027-04-08." in size_text(found)


def test_a_rent_at_the_break_even_is_too_close_to_tell():
    found = size(shuttle(wagons("mine", 3)), rent=22.5)
    assert found.advice is None
    assert "too close to tell 3 from 0, 1, 2, 4." in size_text(found)


def test_at_a_kink_one_more_wagon_is_worth_the_next_and_not_the_last():
    assert size(shuttle(wagons("mine", 4))).curves[0].one_more == 20 / 8


def test_wagons_that_only_stand_are_given_up_even_with_no_rent():
    found = size(shuttle(wagons("mine", 3), loads=2, idle_cost_per_day=1.0))
    assert (found.curves[0].best.wagons, found.curves[0].best.gain) == (-1, 8)
    assert "one more wagon adds nothing" in size_text(found)


def test_each_type_has_its_own_curve_and_rent():
    requests = [
        request("coal", "mine", "port", 20, 100.0, wagon_types="open"),
        request("salt", "mine", "port", 20, 50.0, wagon_types="box"),
    ]
    case = shuttle(wagons("mine", 2, wagon_type="open"), wagons("mine", 2, wagon_type="box"), requests=requests)
    found = size(case, {None: 20, "box": 12})
    assert [(one.wagon_type, one.one_more, one.best.wagons) for one in found.curves] == [
        ("box", 10, -2),
        ("open", 22.5, 3),
    ]
    assert found.advice.together.net == 2 * (12 - 10) * 8 + 3 * 2.5 * 8
    assert "the best size may lie further" in size_text(found)


def test_the_prices_give_one_more_wagon_of_a_large_fleet_and_a_rent_that_is_free_of_the_end():
    """In 41 days a wagon makes 11 loads and 10 runs back. In the long run it earns 80 in four days."""
    (curve,) = size(shuttle(wagons("mine", 200), loads=9000, days=41), rent=21).curves
    assert (curve.next_up.wagons, curve.one_more) == (20, pytest.approx(900 / 41))
    assert curve.lasting == pytest.approx(20, rel=0.02)
    assert (curve.best.wagons, curve.best_for_long.wagons) == (60, -60)


def test_added_wagons_are_free_of_pools_and_some_are_never_given_up():
    fleet = [
        wagons("mine", 6, pool="own", repair_date=day(6)),
        wagons("port", 1, on=4, wagon_number="1"),
        wagons("port", 1, on=4, condition="due"),
        leased("ending", count=2),
    ]
    case = shuttle(*fleet, pins=[pin("p", "hold", 6, wagon_number="1")])
    least, *_, most = HeldFleet(case, START, {}).sizes(None, 0.3)
    assert changed(case, [least]).fleet.equals(case.fleet.tail(3))
    assert most.come.select("station", "wagons", "pool", "lease_end", "repair_date", "condition").rows() == [
        ("mine", 7, None, None, None, None),
        ("port", 2, None, None, None, None),
    ]
    assert most.wagon_days == 7 * 8 + 2 * 4


def test_a_plan_that_fails_leaves_no_advice():
    def failing(pieces, on_done):
        for label in pieces:
            on_done(label, Failure("its worker died"))

    with pytest.raises(InputError, match="gives no advice: its worker died"):
        size(shuttle(wagons("mine", 3)), map_work=failing)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        (SizeTerms(4), "1, 2 or 3 months, not 4"),
        (SizeTerms(), "at most three months, or 93 days, and this one would cover 108"),
        (SizeTerms(1, {None: float("nan")}, 0), "(?s)A rent is an amount.*The step between sizes"),
        (SizeTerms(1, {"box": 5}), "the fleet has no types"),
    ],
)
def test_senseless_terms_are_refused(terms, said):
    with pytest.raises(InputError, match=said):
        study_of_case(shuttle(wagons("mine"), lookahead_days=100), terms)


def test_a_forecast_may_reach_beyond_the_cases_own_lookahead(tmp_path):
    """Four wagons carry one load each, whenever it comes, and the best paid are those of June."""
    forecast = f"origin,destination,wagons,rate,first_date\n{A},{B},4,70000,2027-06-05\n"
    study = study_of_files(write_case(tmp_path, forecast=forecast), SizeTerms(3), tmp_path / "workspace")
    found = find_size(study, EXACT)
    assert (found.last, found.profit, found.demand) == (day(89), 4 * 70_000, "forecast")
    assert "assumed to repeat" not in size_text(found)
    assert "It ends on 2027-05-30" in size_text(replace(found, forecast_end=day(59)))


@pytest.mark.parametrize(
    ("header", "cell", "rent"),
    [("Ставка аренды", "1 500,5", 1500.5), ("Аренда, руб/сут", "900", 900), ("Ставка аренды, руб/мес", "45000", None)],
)
def test_a_rent_is_read_under_peoples_headers_but_never_a_months_for_a_days(tmp_path, header, cell, rent):
    case = read(tmp_path, fleet=f"Станция;Дата;Вагонов;{header}\n{A};01.04.2027;4;{cell}\n")
    assert case.fleet["rent_per_day"].to_list() == [rent]
    assert (header in str(warnings_of(case))) == (rent is None)


def test_a_lease_is_kept_below_its_break_even_rent_and_handed_back_above():
    """A lease that ends on the third day allows one load. Keeping it adds 80 in five days, or 16 a day."""
    fleet = leased("cheap", 10.0), leased("dear", 17.0), leased("even", 16.0), leased("unknown"), leased("long", ends=7)
    found = size(shuttle(*fleet, loads=100))
    assert [(one.pool, one.kept.gain, one.kept.wagon_days, one.verdict) for one in found.leases] == [
        ("cheap", 80, 5, "keep"),
        ("dear", 80, 5, "hand_back"),
        ("even", 80, 5, "level"),
        ("unknown", 80, 5, "by_rent"),
    ]
    assert found.later_leases == 1


def test_a_wagon_that_has_been_handed_back_costs_nothing_to_stand():
    """As dated it earns 100 and stands on its last day. If kept it earns 180, and stands for two days."""
    found = size(shuttle(leased("one"), loads=2, idle_cost_per_day=3.0, requests=[_two_loads_by(4)]))
    assert (found.profit, found.leases[0].kept.gain) == (97, 174 - 97)


def _two_loads_by(last):
    return request("coal", "mine", "port", 2, 100.0, last_date=day(last))


def test_of_two_leases_that_would_take_the_same_load_only_the_cheaper_is_kept():
    late = request("late", "mine", "port", 1, 100.0, first_date=day(4))
    found = size(shuttle(leased("dear", 9.0), leased("cheap", 5.0), requests=[late], days=7), rent=1000)
    assert [(one.pool, one.verdict) for one in found.leases] == [("cheap", "keep"), ("dear", "crowded_out")]
    assert found.advice.together.net == 100 - 4 * 5


@pytest.mark.parametrize(("ends", "rent", "net", "verdict"), [(37, 25, 30, "end_only"), (38, 10, -10, "longer_only")])
def test_a_few_added_days_do_not_decide_a_lease(ends, rent, net, verdict):
    """A load would end on day 38 and the next on day 42. One more gains 80, where a day is worth 20."""
    (lease,) = size(shuttle(leased("late", rent, ends=ends), loads=100, days=40), rent=50).leases
    assert (lease.kept.net, lease.verdict) == (net, verdict)


def test_among_many_leases_only_those_in_doubt_get_a_plan(monkeypatch):
    monkeypatch.setattr("railplan.runs.size._PLANS_OF_SMALL", 1)
    fleet = [leased(pool, rent, ends=20) for pool, rent in (("cheap", 5.0), ("close", 20.0), ("dear", 60.0))]
    found = size(shuttle(*fleet, loads=100, days=41), rent=1000)
    assert [(one.verdict, one.is_planned) for one in found.leases] == [
        ("keep", False),
        ("level", True),
        ("hand_back", False),
    ]
    assert all(abs(one.kept.gain - 400) <= one.kept.uncertainty < 100 for one in found.leases)


def test_a_fleet_from_an_export_has_its_leases_and_their_rents(tmp_path):
    lease = {"Группа": "Север", "Дата окончания аренды": "12.04.2027", "Ставка аренды": "1 000"}
    requests = f"request_id,origin,destination,wagons,rate\nR1,{MINE},{PORT},100,61000\n"
    folder = write_month(tmp_path / "april", lease, lease, TO_PORT, settings="spread = 0\n", requests=requests)
    found = find_size(study_of_files(folder, SizeTerms(), tmp_path / "workspace"), EXACT)
    (north,) = found.leases
    # From 10 April to 20 May each makes three loads, 14 days apart, and two runs back.
    assert (north.wagons, north.kept.gain, north.kept.rent) == (2, 2 * 181_000, 2 * 38 * 1000)
    assert (north.verdict, found.curves[0].rent, found.curves[0].is_mean_rent) == ("keep", 1000, True)
    assert "There is no forecast" in size_text(found)


@pytest.mark.parametrize(("days", "gain", "verdict"), [(8, 0, "hand_back"), (9, 80, "keep")])
def test_a_return_run_that_is_only_put_off_is_no_gain(days, gain, verdict):
    """Due at the mine on the fifth day, it makes one round trip. A second, with its run home, ends on the ninth."""
    (lease,) = size(shuttle(leased("one", 1.0, ends=4, return_station="mine"), days=days), rent=1000).leases
    assert (lease.kept.gain, lease.verdict, lease.return_station) == (gain, verdict, "mine")
