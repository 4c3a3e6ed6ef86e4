"""An order is not a fact, and a fact is neither lost nor misplaced."""

import pytest

from tests.exports import MINE, PLANT, PORT, number
from tests.operators import HEADER, Operator, at, codes, free, loaded, loads, on, ore, returning

IN_PORT = free(PORT)


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def typed(*rows):
    return "request_id,date,wagons\n" + "".join(f"{request},{on(days)},{wagons}\n" for request, days, wagons in rows)


def waybills(*rows):
    lines = (f"{number(wagon)},{MINE},{PORT},{on(days)}\n" for wagon, days in rows)
    return "wagon_number,origin,destination,date\n" + "".join(lines)


def plain(*wagons):
    return "wagon_number,station,date\n" + "".join(
        f"{number(k)},{place},{on(days)}\n" for k, (place, days) in enumerate(wagons)
    )


def test_an_empty_run_that_is_not_made_is_booked_once_it_is(we):
    we.plan(
        IN_PORT,
        requests=ore(1),
        settings="idle_cost_per_day = 1\nspread = 0\n",
        pins=f"action,wagon_number,station\nsend,{number(0)},{MINE}\n",
    )
    for days in (1, 2, 3):
        we.morning(days, free(PORT, days))
    assert we.done() == [] and we.issued("date, due_date, status") == [(on(0), on(3), "overdue")]
    assert we.sql(
        "SELECT sum(amount) FROM ledger WHERE kind = 'empty' AND destination = '" + MINE + "' AND date < '2027-04-20'"
    ) == [(-1000,)]
    we.morning(4, returning(3))
    assert we.done("date, kind, amount, basis") == [(on(3), "empty", -1000, "export")]
    assert we.issued() == ["under_way"]


def test_a_pin_is_done_only_when_its_wagon_has_loaded(we):
    requests = ore(1) + f"POOR,{MINE},{PLANT},1,10\n"
    pins = f"action,wagon_number,request_id\nsend,{number(0)},POOR\n"
    we.plan(free(), requests=requests, pins=pins)
    still = we.morning(1, free())
    assert still.more["pin_costs"]["status"].to_list() == ["kept"] and still.orders["request_id"][0] == "POOR"
    assert we.morning(2, loaded(1, to=PLANT)).more["pin_costs"]["status"].to_list() == ["done"]


def test_a_fleet_that_shows_wagons_still_at_the_origin_loads_nothing(we):
    we.plan(fleet=plain((MINE, 0), (MINE, 0)))
    new = we.morning(2, fleet=plain((MINE, 2), (PORT, 9)))
    assert new.summary.replan["loaded"] == {"R1": 1} and loads(new) == {"R1": 1}
    assert we.done("wagon_number, basis") == [(number(1), "assumed")]


def test_a_quota_that_exports_show_used_up_gets_no_more_orders(we):
    quotas = f"origin,destination,first_date,last_date,wagons\n,{MINE},{on(0)},{on(60)},2\n"
    we.plan(IN_PORT, IN_PORT, free(PLANT), free(PLANT), requests=ore(4), quotas=quotas)
    ordered = set(we.issued("wagon_number"))
    wagons = [
        free(place) if number(k) in ordered else returning(0, origin=place)
        for k, place in enumerate([PORT, PORT, PLANT, PLANT])
    ]
    new = we.morning(1, *wagons)
    assert len(ordered) == 2 and list(new.summary.replan["quotas_used"].values()) == [2]
    assert new.moves.filter(kind="empty", destination=MINE).is_empty()


def test_runs_in_a_long_gap_count_where_the_next_sighting_agrees(we):
    we.plan(free(), free(), free(), requests=ore(3), toml="start = 2027-04-10\ndays = 21\nlookahead_days = 0\n")
    new = we.morning(12, free(PORT, 9), free(MINE, 0), free(PLANT, 11))
    assert we.done("wagon_number, kind, basis") == [(number(0), "loaded", "assumed")]
    assert loads(new) == {"R1": 2} and {"replan.loads_assumed", "trips.gap"} <= codes(new)


def test_a_round_trip_in_a_gap_is_counted(we):
    we.plan(free(), requests=ore(2))
    assert we.morning(15, loaded(14)).summary.replan["loaded"] == {"R1": 2}
    assert we.done() == [("loaded", "R1", "assumed"), ("empty", None, "assumed"), ("loaded", "R1", "export")]


def test_a_cancelled_request_keeps_its_loads_and_their_revenue(we):
    we.plan(free(), free(), requests=ore(3) + f"R2,{MINE},{PLANT},9,100\n")
    we.morning(1, loaded(0), loaded(0), requests=f"{HEADER}\nR2,{MINE},{PLANT},9,100\n", flags=["--force"])
    assert we.morning(2, loaded(0), loaded(0)).summary.replan["loaded"] == {"R1": 2}
    assert we.sql("SELECT sum(amount) FROM ledger WHERE request_id = 'R1'") == [(100_000,)]


@pytest.mark.parametrize("seen", [0, 1, 2])
def test_typed_loadings_stay_and_count_once_with_those_that_are_seen(we, seen):
    we.plan(*[free()] * 4, requests=ore(4))
    wagons = [loaded(0)] * seen + [free()] * (4 - seen)
    assert loads(we.morning(1, *wagons, requests=ore(4), actuals=typed(("R1", 0, 3)))) == {"R1": 1}
    new = we.morning(2, *wagons)
    assert new.summary.replan["loaded"] == {"R1": 3} and loads(new) == {"R1": 1}
    assert we.done("wagon_number IS NULL, wagons, basis") == [(False, 1, "export")] * seen + [(True, 3 - seen, "typed")]


def test_a_late_or_partial_list_adds_and_corrects_only_what_it_names(we):
    we.plan(fleet=f"station,date,wagons\n{MINE},{on(0)},1\n", requests=ore(9))
    for rows in ([("R1", 1, 1), ("R1", 3, 2)], [("R1", 0, 1), ("R1", 5, 1)], [("R1", 3, 1)], [("R1", 1, 0)]):
        we.command("actuals", we.file(typed(*rows)))
    assert we.done("date, wagons, amount") == [(on(days), 1, 50_000) for days in (0, 3, 5)]


def test_waybills_add_to_exports_and_to_each_other(we):
    we.plan(*[free()] * 3, requests=ore(9))
    we.morning(2, loaded(1), loaded(0), free())
    we.command("actuals", we.file(waybills((0, 0), (7, 2))))
    we.command("actuals", we.file(waybills((8, 1))))
    expected = [(0, 0, "waybill"), (1, 0, "export"), (8, 1, "waybill"), (7, 2, "waybill")]
    assert we.done("wagon_number, date, basis") == [(number(k), on(days), basis) for k, days, basis in expected]


def test_loads_on_one_lane_go_to_the_requests_that_their_orders_named(we):
    requests = f"{HEADER},client,cargo\n" + "".join(
        f"R{k},{MINE},{PORT},1,{50_000 + k},Ore Ltd,ore\n" for k in range(3)
    )
    ordered = dict(we.plan(*[free()] * 3, requests=requests).orders.filter(step=1)["wagon_number", "request_id"].rows())
    for days in (1, 2, 3):
        we.morning(days, *(loaded(2 - k) if 2 - k < days else free() for k in range(3)))
    assert dict(we.done("wagon_number, request_id")) == ordered


def test_each_load_earns_the_rate_of_its_day(we):
    we.plan(free(), free(), free(), requests=ore(3))
    we.morning(1, loaded(0), free(), free())
    we.morning(1, loaded(0), loaded(1, 9), free(), hour=12, requests=ore(3, 70_000))
    we.morning(2, loaded(0), loaded(1, 9), loaded(1, 15))
    assert we.done("amount") == [(50_000,), (50_000,), (70_000,)]


def test_a_load_that_no_request_had_at_its_time_finds_one_that_is_listed_later(we):
    we.plan(free(), free())
    assert "trips.unmatched" in codes(we.morning(1, loaded(0, to=PLANT), free()))
    we.morning(2, loaded(0, to=PLANT), free(), requests=ore() + f"LATE,{MINE},{PLANT},1,700\n")
    assert we.done("request_id, amount") == [("LATE", 700)]


def test_the_export_of_a_rejected_draft_does_not_count_and_any_other_can_be_withdrawn(we):
    we.plan(free(), free())
    we.morning(1, loaded(0), loaded(0), flags=["--draft"])
    we.command("discard", we.last_run())
    we.command("accept", we.last_run(), exits=2)
    assert we.done() == [] and we.sql("SELECT count(DISTINCT reported) FROM sightings") == [(1,)]
    we.morning(1, loaded(0), free(), hour=7)
    [(entry,)] = we.sql("SELECT entry_id FROM entries WHERE kind = 'export' ORDER BY moment DESC LIMIT 1")
    assert len(we.done()) == 1
    for _ in range(2):
        we.command("withdraw", entry)
    assert we.done() == [] and loads(we.morning(2, free(), free())) == {"R1": 2}
    [(withdrawal,)] = we.sql("SELECT entry_id FROM entries WHERE kind = 'withdrawal'")
    we.command("withdraw", withdrawal)
    assert len(we.done()) >= 1


def test_a_withdrawn_table_gives_way_to_the_one_before(we):
    we.plan(free(), free())
    we.morning(1, free(), free(), requests=ore(2, 500_000))
    first, second = (entry for (entry,) in we.sql("SELECT entry_id FROM entries WHERE kind = 'requests'"))
    we.command("withdraw", second)
    we.command("withdraw", first, exits=2)
    assert we.morning(2, free(), free(), flags=["--force"]).case.requests["rate"].to_list() == [50_000]


def test_a_first_plan_in_mid_month_counts_the_loads_that_its_export_shows(we):
    made = we.plan(loaded(1), free(MINE, 3), free(MINE, 3), now=at(3))
    assert made.summary.replan["loaded"] == {"R1": 1} and loads(made) == {"R1": 1}


def test_a_plan_from_another_workspace_brings_what_it_knew(we, tmp_path):
    we.plan(free(), free(), free(), requests=ore(3))
    we.morning(1, loaded(0), free(), free())
    (elsewhere := tmp_path / "elsewhere").mkdir()
    new = Operator(elsewhere).morning(2, loaded(0), loaded(1), free(), base=we.folder)
    assert new.summary.draft is None and new.summary.replan["loaded"] == {"R1": 2}


def test_a_cases_actuals_of_other_days_are_left_out_with_a_warning(we):
    we.plan(free())
    new = we.morning(2, free(), requests=ore(9), actuals=typed(("R1", -1, 1), ("R1", 0, 2), ("R1", 4, 1)))
    assert new.summary.replan["loaded"] == {"R1": 2} and "replan.actuals_outside" in codes(new)


def test_the_books_as_csv_can_be_split_at_blanks(we, capsys):
    we.plan(free(), free())
    we.morning(1, loaded(0), loaded(0))
    capsys.readouterr()
    we.command("sql", "SELECT kind, coalesce(sum(amount), 0) FROM done GROUP BY kind", "--csv")
    assert capsys.readouterr().out.split() == ['kind,"COALESCE(sum(amount),0)"', "loaded,100000.0"]


@pytest.mark.parametrize("leaves", [1, 2])
def test_a_typed_loading_whose_wagon_leaves_later_counts_once(we, leaves):
    we.plan(free(), requests=ore(5))
    we.command("actuals", we.file(typed(("R1", 0, 1))))
    assert we.morning(3, loaded(leaves)).summary.replan["loaded"] == {"R1": 1}


def test_a_typed_list_leaves_the_loads_that_sightings_bear_out(we):
    we.plan(fleet=plain(*[(MINE, 0)] * 3), requests=f"{HEADER},max_per_day\nR1,{MINE},{PORT},3,50000,1\n")
    we.morning(3, fleet=plain(*[(PORT, 10)] * 3), requests=ore(3))
    we.command("actuals", we.file(typed(("R1", 0, 1), ("R1", 2, 1))))
    assert we.done("date, basis") == [(on(0), "typed"), (on(1), "assumed"), (on(2), "typed")]
    we.command("actuals", we.file(typed(("R1", 1, 0))))
    assert we.done("date") == [(on(0),), (on(2),)]


def test_a_waybill_speaks_only_for_its_own_lane(we):
    fleet, requests = f"station,date,wagons\n{MINE},{on(0)},2\n", ore(1) + f"R2,{MINE},{PLANT},1,40000\n"
    we.plan(fleet=fleet, requests=requests)
    we.morning(1, fleet=f"station,date,wagons\n{PORT},{on(9)},1\n{PLANT},{on(8)},1\n", requests=requests)
    we.command("actuals", we.file(waybills((0, 0))))
    assert sorted(we.done("request_id, basis")) == [("R1", "waybill"), ("R2", "assumed")]


def test_a_wagon_that_waits_with_its_waybill_gets_no_second_order_and_loads_once(we):
    we.plan(free(), requests=ore(5))
    we.command("actuals", we.file(waybills((0, 0))))
    we.morning(2, free(MINE, 2))
    assert we.issued() == ["under_way"]
    assert we.morning(5, loaded(4)).summary.replan["loaded"] == {"R1": 1}


def test_a_wash_is_booked_only_once_the_wagon_is_clean(we):
    def case(days, condition):
        return {
            "fleet": f"wagon_number,station,date,condition\n{number(0)},{MINE},{on(days)},{condition}\n",
            "requests": f"{HEADER},needs_clean,last_date\nR1,{MINE},{PORT},1,50000,true,{on(9)}\n",
            "services": f"station,kind,days,cost\n{MINE},wash,1,500\n",
        }

    we.plan(**case(0, "dirty"))
    for days in (1, 2):
        we.morning(days, **case(days, "dirty"))
    assert we.done() == []
    we.morning(3, **case(3, "clean"))
    assert we.done("date, kind, amount") == [(on(2), "wash", -500)]


@pytest.mark.parametrize("noise", [{"weight": 0}, {"left": at(1, 20)}])
def test_a_slip_in_one_export_makes_no_second_load(we, noise):
    we.plan(free(), requests=ore(5))
    for days, row in enumerate([loaded(0), loaded(0) | noise, loaded(0) | {"left": noise.get("left", at(0, 10))}], 1):
        we.morning(days, row, flags=["--force"])
    assert we.done("kind") == [("loaded",)]


def test_a_forced_replan_of_a_draft_agrees_with_the_books(we):
    def case(days):
        requests = f"{HEADER},max_per_day,last_date\nR1,{MINE},{PORT},9,50000,1,{on(10)}\n"
        return {"fleet": f"station,date,wagons\n{MINE},{on(days)},9\n", "requests": requests}

    we.plan(**case(0), pins=f"action,request_id,until\nforbid,R1,{on(9)}\n")
    we.morning(2, **case(2), flags=["--draft"])
    new = we.morning(4, **case(4), base=we.last, flags=["--force"])
    assert new.summary.replan["loaded"] == {"R1": 2} and len(we.done()) == 2


def test_a_request_with_no_id_that_comes_back_keeps_what_it_loaded(we):
    header, oak, ash = (
        "origin,destination,wagons,rate,client\n",
        f"{MINE},{PORT},2,50000,Oak\n",
        f"{MINE},{PORT},1,10,Ash\n",
    )
    we.plan(free(), requests=header + oak + ash)
    we.morning(1, loaded(0), requests=header + ash, flags=["--force"])
    back = we.morning(2, loaded(0), requests=header + oak + ash)
    assert sorted(back.case.requests["client", "wagons"].rows()) == [("Ash", 1), ("Oak", 1)]
