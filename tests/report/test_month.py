"""The figures that the workbook, the report and the desk share."""

from dataclasses import replace

import polars as pl
import pytest

from railplan import plan_case
from railplan.model.plan import issue_day
from railplan.model.tables.outputs import PAST
from railplan.report.headline import lead
from railplan.report.month import (
    expected_revenue,
    month_ledger,
    month_requests,
    month_totals,
    profit_by_client,
    requests_at_risk,
)
from railplan.report.orders import month_orders, services, today_by_station
from railplan.report.overview import fleet_by_day, lanes
from railplan.report.tables import pin_costs, top_declined
from tests.cases import day, pin, request, route, service, small_case, wagons


def test_a_replan_adds_what_was_loaded_before_it(replan):
    rows = month_requests(replan, "en").select("request_id", "ordered", "loaded", "left", "planned", "likely").rows()
    assert rows == [("COAL", 5, 3, 2, 2, None), ("SAND", 5, 0, 5, 0, None)]
    totals = month_totals(replan)
    assert (totals.ordered, totals.loaded, totals.whole_wagons, totals.whole_revenue) == (10, 3, 5, 45_000)
    assert totals.whole_profit is None  # with no `past`, the costs of the days before are not known


def test_likely_volumes_stand_beside_the_planned(late_plan):
    assert month_requests(late_plan, "en").select("likely", "at_risk").rows() == [(1.5, True), (0, False)]
    assert (month_totals(late_plan).likely, month_totals(late_plan).at_risk) == (1.5, 1)


def test_the_revenue_that_is_expected_is_that_of_the_likely_wagons(late_plan):
    assert month_totals(late_plan).earned_revenue == expected_revenue(late_plan) == 1.5 * 9000


def test_a_month_that_is_over_has_only_the_wagons_that_were_loaded(late_plan):
    one_load = month_ledger(late_plan).filter(kind="loaded").head(1)
    totals = month_totals(late_plan, one_load.with_columns(basis=pl.lit("export"), wagons=1, amount=9000.0))
    assert (totals.likely, totals.earned_wagons, totals.earned_revenue) == (1, 1, 9000)


def test_after_a_replan_what_is_likely_and_what_is_earned_include_the_days_before(late_plan, replan):
    before = {"date": day(0), "kind": "loaded", "request_id": "COAL", "client": "coal", "wagons": 3, "amount": 27_000.0}
    more = {**late_plan.more, "past": PAST.conform(pl.DataFrame([before | {"basis": "typed", "days": 2}]))}
    plan = replace(late_plan, summary=replace(late_plan.summary, replan=replan.summary.replan), more=more)
    requests = month_requests(plan, "en")
    assert requests.select("ordered", "loaded", "planned", "likely").row(0) == (5, 3, 2, 4.5)
    assert requests_at_risk(plan, requests)["revenue_at_risk"].to_list() == [0.5 * 9000]
    assert profit_by_client(plan, "en")["likely"].sum() == month_totals(plan).likely == 4.5
    assert lead(plan)[0].startswith("Expect a profit of about 38,450 in the whole month")


def test_clients_share_the_empty_runs_by_loaded_wagon_days():
    routes = [route("D", "A", empty_tariff=4.0), route("A", "B", loaded_days=3), route("A", "C")]
    requests = [request("R1", "A", "B", 1, 30.0, client="Oak"), request("R2", "A", "C", 1, 10.0)]
    plan = plan_case(small_case(routes=routes, requests=requests, fleet=[wagons("D", 2)]))
    rows = profit_by_client(plan, "en").select("client", "revenue", "shared_cost", "profit").rows()
    assert rows == [("Oak", 30, 6, 24), ("(no client)", 10, 2, 8)]


def test_profit_by_client_adds_up_even_when_nothing_is_loaded():
    case = small_case(
        idle_cost_per_day=2.0, requests=[request("R", "A", "B", 1, 9.0, client="Oak")], fleet=[wagons("A")]
    )
    assert profit_by_client(plan_case(case), "en").select("client", "profit").rows() == [
        ("Oak", 0),
        ("(no client)", -6),
    ]


def issued(plan, on=None):
    return today_by_station(month_orders(plan), on or issue_day(plan), "en")


def test_today_by_station_names_the_wagons_and_no_money(plan, replan):
    columns = ("station_name", "kind", "wagons", "destination_name", "client", "wagon_numbers")
    assert issued(plan).select(columns).rows() == [("Ashford", "Empty", 2, "Brook", None, "01, 02")]
    assert issued(replan).select(columns).rows() == [("Brook", "Loaded", 2, "Ashford", "coal", "01, 02")]
    assert issued(replace(plan, orders=None), day(1))["wagon_numbers"].to_list() == [None]
    assert not {"rate", "amount", "cost"} & set(issued(plan).columns)


def test_a_wash_is_an_order_and_a_state_but_no_lane():
    clean, dirty = request("R", "A", "B", 1, 10.0, needs_clean=True), wagons("A", condition="dirty")
    wash = service("A", "wash", cost=4.0)
    plan = plan_case(small_case(2, routes=[route("A", "B")], requests=[clean], fleet=[dirty], services=[wash]))
    assert services(plan, "en").select("service", "wagons", "cost").rows() == [("Wash", 1, pytest.approx(4))]
    assert fleet_by_day(plan).select("in_service", "running_loaded", "standing").rows() == [(1, 0, 0), (0, 1, 0)]
    assert lanes(plan)["kind"].to_list() == ["loaded"]


def test_the_top_declined_requests_are_ready_to_show(plan):
    (row,) = top_declined(plan, "ru", 1).to_dicts()
    assert (row["Станция отправления"], row["Причина"]) == ("Cliff", "Между станциями заявки нет маршрута.")
    assert {"Пороговая ставка", "Условие"} <= row.keys()


def test_each_pin_has_its_cost_or_its_cause_in_the_readers_language():
    pins = [pin("P1", "hold", 3, wagon_number="1"), pin("P2", "hold", 3, wagon_number="9")]
    lane = {"routes": [route("A", "B")], "requests": [request("R", "A", "B", 1, 10.0)]}
    plan = plan_case(small_case(**lane, fleet=[wagons("A", wagon_number="1")], pins=pins))
    held, unknown = pin_costs(plan, plan.more["pin_costs"], "ru").select("pin_id", "pin_cost", "cause").rows()
    assert held == ("P1", pytest.approx(10), None)
    assert "нет вагона" in unknown[2]
