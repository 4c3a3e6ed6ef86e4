"""Prices under pools, shared volumes, leases and redirection."""

from dataclasses import replace

import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from railplan.analysis.quotes import Enquiry, enquiry_for, enquiry_notes, quote
from railplan.analysis.volume_quotes import quote_volume
from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.planning.prices.wagons import estimate_pin, next_jobs
from tests.cases import day, delays, pin, request, route, small_case, wagons
from tests.planning.samples import best_plan
from tests.solver.reference import optimum
from tests.solver.strategies import CONTRACT_RULES, cases

RULES = [
    ("pools", "types", "washing"),
    ("shared_volumes", "windows"),
    ("leases", "idle"),
    ("redirection", "quotas"),
    CONTRACT_RULES,
]
LANES = [route("A", "B"), route("A", "C"), route("D", "A", empty_tariff=30.0)]


def best_with(case, requests):
    """By the reference model. The look-ahead keeps the old list."""
    return optimum(replace(case, requests=requests, forecast=case.requests), whole=True)


def proved_best(case):
    plan = best_plan(case)
    assume(plan.summary.profit == pytest.approx(optimum(case, whole=True), abs=1e-6))
    return plan


@pytest.mark.parametrize("rules", RULES, ids="+".join)
@settings(max_examples=6)
@given(st.data())
def test_a_quote_is_what_the_reference_model_gives_up_for_the_load(rules, data):
    plan = proved_best(case := data.draw(cases(rules)))
    like = data.draw(st.sampled_from(case.requests.to_dicts()))
    terms = {name: like[name] for name in ("origin", "destination", "client", "volume_ids")}
    enquiry = Enquiry(first_date=day(0), last_date=day(case.settings.days - 1), **terms)
    new = conform("requests", pl.DataFrame([vars(enquiry) | {"request_id": "new", "wagons": 1, "rate": 1e4}]))
    gain = best_with(case, pl.concat([case.requests, new])) - plan.summary.profit
    assert quote(plan, enquiry).any_type.rate == (None if gain < 1 else pytest.approx(1e4 - gain, abs=1e-2))


@pytest.mark.parametrize("rules", RULES, ids="+".join)
@settings(max_examples=6)
@given(st.data())
def test_reasons_and_break_even_rates_hold_in_the_reference_model(rules, data):
    plan = proved_best(case := data.draw(cases(rules)))

    def gain(row, rate):
        changed = pl.when(request_id=row["request_id"]).then(rate).otherwise("rate")
        earned = best_with(case, case.requests.with_columns(rate=changed)) - plan.summary.profit
        return earned - (rate - row["rate"]) * row["served"]

    for row in plan.requests.filter(period=0).drop_nulls("reason").head(3).to_dicts():
        if (rate := row["break_even_rate"]) is None:
            assert gain(row, 1e4) < 1e-3
        else:
            assert gain(row, max(row["rate"], rate - 0.2)) < 1e-6 < gain(row, rate + 0.2)
        if row["fleet_capacity"] is not None:
            assert row["served"] + gain(row, 1e6) / 1e6 < row["fleet_capacity"] + 0.5
        for volume in (row["full_volumes"] or "").split("|") if row["reason"] == "shared_volume" else ():
            loaded = plan.requests.filter(pl.col("volume_ids").str.contains(volume), period=0)["served"].sum()
            assert loaded == case.volumes.filter(volume_id=volume)["wagons"].item()


def pooled(**bound):
    """The pool's wagon stands idle at A, and the free one is 30 away."""
    requests = [request("R", "A", "B", 1, 10.0, client="Oak"), request("S", "A", "C", 1, 5.0, client="Elm")]
    fleet = [wagons("A", pool="P", wagon_number=number) for number in ("W1", "W2")] + [wagons("D")]
    return best_plan(small_case(routes=LANES, requests=requests, fleet=fleet, pools=[{"pool": "P", **bound}]))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(("client", "rate"), [("Oak", 0), ("Elm", 30), (None, 30)])
def test_a_quote_takes_only_the_wagons_that_may_load_for_its_client(client, rate):
    enquiry = enquiry_for(plan := pooled(client="Oak"), "A", "B", client=client)
    assert quote(plan, enquiry).any_type.rate == pytest.approx(rate, abs=1e-6)
    assert [note.code for note in enquiry_notes(plan, enquiry)] == ["quotes.no_client"] * (client is None)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(("destination", "rate"), [("B", 0), ("C", 30)])
def test_a_requests_own_pool_takes_more_loads_of_its_lane_only(destination, rate):
    plan = pooled(request_id="R")
    assert quote(plan, enquiry_for(plan, "A", destination, request_id="R")).any_type.rate == pytest.approx(
        rate, abs=1e-6
    )


def test_a_quote_says_that_only_other_pools_could_come():
    plan = pooled(client="Oak")
    assert quote(plan, enquiry_for(plan, "A", "B", day(0))).any_type.reason == "pool"


@pytest.mark.parametrize(("client", "carried", "rate"), [("Oak", 3, (0 + 10 + 30) / 3), ("Elm", 1, 30)])
def test_a_volume_is_carried_by_the_wagons_that_may_load_it(client, carried, rate):
    plan = pooled(client="Oak")
    found = quote_volume(plan, enquiry_for(plan, "A", "B", client=client), 3)
    assert (found.carried, found.rate) == (carried, pytest.approx(rate))


@pytest.mark.usefixtures("either_way")
def test_a_wagons_next_jobs_are_those_of_its_pool():
    assert next_jobs(pooled(client="Oak"), "W2")["request_id"].to_list() == ["R"]


@pytest.mark.usefixtures("either_way")
def test_a_load_in_a_full_shared_volume_costs_the_load_that_gives_way():
    volumes = [{"volume_id": "V", "wagons": 2}, {"volume_id": "none", "wagons": 0}]
    asked = [request("R", "A", "B", 5, 10.0, volume_ids="V")]
    plan = best_plan(small_case(routes=LANES, requests=asked, fleet=[wagons("A", 9)], volumes=volumes))
    terms = [{}, {"volume_id": "v"}, {"request_id": "R"}, {"volume_id": "none"}]
    quotes = [quote(plan, enquiry_for(plan, "A", "C", **one)).any_type for one in terms]
    assert [one.reason or round(one.rate, 3) for one in quotes] == [0, 10, 10, "shared_volume"]
    with pytest.raises(InputError, match='no shared volume "X"'):
        enquiry_for(plan, "A", "C", volume_id="X")


HOMEWARD = [*LANES, route("A", "H"), route("B", "H", empty_days=2), route("C", "H")]


def leased(*others, number="W", requests=(), **more):
    """It stands at A. After a load it can be home by day 2 from C, but not from B."""
    lease = wagons("A", wagon_number=number, lease_end=day(2), return_station="H")
    return best_plan(small_case(days=4, routes=HOMEWARD, requests=requests, fleet=[lease, *others], **more))


def rate_to(plan, destination, on=None):
    found = quote(plan, enquiry_for(plan, "A", destination, on)).any_type
    return found.reason or round(found.rate, 3)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("number", ["W", None])
def test_a_leased_wagon_is_not_quoted_for_a_load_after_which_it_cannot_get_back(number):
    alone, with_another = leased(number=number), leased(wagons("D"), number=number)
    assert [rate_to(alone, "B"), rate_to(alone, "C"), rate_to(alone, "C", day(1))] == ["lease", 0, "lease"]
    assert [rate_to(with_another, "B"), rate_to(with_another, "C")] == [30, 0]


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("number", ["W", None])
def test_nor_is_it_under_delays(number):
    late = delays("loaded", 1, {1: 0.5, 2: 0.5})
    assert rate_to(leased(number=number, delays=late), "B") == "lease"
    assert rate_to(leased(wagons("D"), number=number, delays=late), "B") == pytest.approx(30, abs=0.1)


def test_a_load_towards_the_return_station_saves_the_return_run():
    assert rate_to(leased(), "H") == -1


def test_a_leased_wagon_that_a_pin_holds_is_still_leased():
    assert rate_to(leased(pins=[pin("P", "hold", 1, wagon_number="W")]), "C") == "lease"


@pytest.mark.usefixtures("either_way")
def test_a_wagons_next_jobs_end_within_its_lease():
    plan = leased(requests=[request("far", "A", "B", 1, 50.0), request("near", "A", "C", 1, 5.0)])
    assert next_jobs(plan, "W")["request_id", "loss"].rows() == [("near", 0)]


def under_way(*requests, **more):
    """It passes M on its way to A, where it would come on day 3. A turn costs 4 and the tariff."""
    routes = [
        *LANES,
        route("M", "E", empty_tariff=2.0),
        route("M", "F", empty_tariff=3.0),
        route("E", "B"),
        route("F", "B"),
    ]
    fleet = [wagons("A", on=3, wagon_number="W", passing="M", passing_date=day(0))]
    return best_plan(small_case(days=4, routes=routes, requests=requests, fleet=fleet, redirect_fee=4.0, **more))


@pytest.mark.usefixtures("either_way")
def test_a_load_that_only_a_redirection_reaches_has_a_price():
    plan = under_way(request("R", "E", "B", 1, 5.0))
    assert plan.requests["reason", "break_even_rate"].row(0) == ("other_work", pytest.approx(4 + 2))
    assert quote(plan, enquiry_for(plan, "F", "B")).any_type.rate == pytest.approx(4 + 3)


@pytest.mark.usefixtures("either_way")
def test_a_redirected_wagon_can_be_priced_for_other_loads():
    plan = under_way(request("R", "E", "B", 2, 20.0), request("S", "F", "B", 1, 12.0), request("T", "A", "B", 1, 9.0))
    assert plan.moves["kind"].to_list() == ["redirect", "loaded"]
    assert quote(plan, enquiry_for(plan, "E", "B")).any_type.rate == pytest.approx(20)
    assert quote(plan, enquiry_for(plan, "F", "B")).any_type.rate == pytest.approx(20 - 6 + 7)
    jobs = next_jobs(plan, "W")["request_id", "service", "loss"].rows()
    assert jobs == [("R", None, 0), ("T", None, 14 - 9), ("S", "redirect", 14 - (12 - 7))]


@pytest.mark.parametrize("target", [{"request_id": "S"}, {"request_id": "T"}, {"station": "F"}, {"station": "A"}])
def test_a_pin_that_changes_a_redirection_costs_what_was_foreseen(target):
    requests = request("R", "E", "B", 1, 20.0), request("S", "F", "B", 1, 12.0), request("T", "A", "B", 1, 9.0)
    free = under_way(*requests)
    sent = pin("P", "send", wagon_number="W", **target)
    assert estimate_pin(free, sent) == pytest.approx(
        free.summary.profit - under_way(*requests, pins=[sent]).summary.profit
    )
