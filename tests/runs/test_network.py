"""A network that is built from exports grows with the record, whichever way the exports come."""

from datetime import date
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from benchmarks.network import mornings
from railplan.analysis.generate.case import generate_case
from railplan.cli.main import main
from railplan.model.observer import Observer
from railplan.reading.inbox.selection import Inbox
from railplan.record.verify import verify_workspace
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run as run_request
from tests.inboxes import drop
from tests.operators import Operator, codes, on
from tests.surveys import HALT, MINE, NEW, PLANT, PORT, REQUESTS, TARIFFS, code, export, run, write_case

A, B, C, N = map(code, (MINE, PORT, PLANT, NEW))
FREE, TO_PORT, TO_PLANT = {}, run(MINE, PORT, 1000), run(MINE, PLANT, 300)
TO_NEW = run(HALT, NEW, 150, origin=None)
PAST_THE_HALT = run(HALT, PORT, 900, origin=None)
MAY = "start = 2027-05-01\ndays = 31\nlookahead_days = 0\n"


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def plan(we, *wagons, **files):
    return we.planning("plan", write_case(we.path("case"), *wagons, **files))


def morning(we, days, *wagons):
    return we.planning("replan", we.folder, we.file(export(*wagons, days=days)), "--as-of", on(days))


def route(made, origin, destination, *columns):
    rows = made.case.routes.filter(origin=origin, destination=destination)
    return rows.select(columns or ("distance_km", "distance_source")).row(0) if rows.height else None


def request(we, **asked):
    published = run_request(RunRequest(destination=Destination(we.workspace.path, reports=False), **asked), Observer())
    we.folder = published.folder
    return published.plan


def scheduled(we, days, *wagons, month=None, **files):
    (inbox := we.root / "inbox").mkdir(exist_ok=True)
    for name, text in {f"fleet_{on(days)}": export(*wagons, days=days), **files}.items():
        drop(inbox / f"{name}.csv", text)
    return request(we, case=FromInbox(Inbox(inbox, ZoneInfo("UTC"), 1), on(days), month))


def test_a_new_station_joins_on_the_morning_that_it_appears_and_its_wagon_is_planned(we):
    plan(we, TO_PORT, FREE, stations=f"station,max_loadings_per_day\n{A},1\n")
    new = morning(we, 1, PAST_THE_HALT, TO_NEW)
    # The first wagon went 100 km from the mine to the halt, where the second has 150 km to go.
    assert route(new, N, A) == (250, "inferred") and new.case.locations is None
    assert new.orders.filter(kind="empty", origin=N, destination=A).height == 1
    assert new.case.stations.filter(pl.col("station").is_in([A, N]))["name", "max_loadings_per_day"].rows() == [
        ("Углеуральская", 1),
        ("Кизел", None),
    ]
    later = morning(we, 2, run(HALT, PORT, 900), run(NEW, MINE, 240, weight=0))
    assert route(later, N, A) == (240, "export") and route(later, A, B) == (1000, "export")
    assert later.case.stations.filter(station=N)["name"].item() == "Кизел"
    assert verify_workspace(we.workspace.path).problems == []


def test_the_plan_says_how_much_of_it_rests_on_inferred_distances(we, capsys):
    requests = f"origin,destination,wagons,rate\n{MINE},{PORT},1,90000\n{PORT},{PLANT},1,90000\n"
    made = plan(
        we,
        FREE,
        requests=requests,
        **{"earlier/a": export(TO_PORT, TO_PLANT, days=-9)},
        toml="lookahead_days = 0\nstart = 2027-04-10\ndays = 21\n",
    )
    assert made.summary.distances == {"export": 0.5, "inferred": 0.5}
    assert "50% go by inferred distances" in capsys.readouterr().out


def test_earlier_exports_of_a_case_enter_the_record_once_and_serve_later_mornings(we):
    earlier = {"earlier/a": export(TO_PLANT, days=-2)}
    plan(we, TO_PORT, **earlier), plan(we, TO_PORT, tariffs=TARIFFS.replace("2000", "3000"), **earlier)
    assert we.sql("SELECT count(*) FROM entries WHERE kind = 'export'") == [(2,)]
    assert route(morning(we, 1, PAST_THE_HALT), A, C) == (300, "export")


def test_a_withdrawn_export_takes_its_distances_with_it(we):
    plan(we, TO_PORT, FREE)
    assert route(morning(we, 1, TO_PORT, run(MINE, PLANT, 3)), A, C) == (3, "export")
    [(entry,)] = we.sql("SELECT entry_id FROM entries WHERE kind = 'export' ORDER BY moment DESC LIMIT 1")
    we.command("withdraw", entry)
    assert route(morning(we, 2, TO_PORT, run(HALT, PLANT, 200, origin=None)), A, C) is None


def test_withdrawn_tariffs_no_longer_price_a_replan_with_no_export(we):
    plan(we, TO_PORT, FREE), plan(we, TO_PORT, FREE, tariffs="tariff\n7\n")
    [(entry,)] = we.sql("SELECT entry_id FROM entries WHERE kind = 'tariffs' ORDER BY entered_at DESC LIMIT 1")
    we.command("withdraw", entry)
    assert route(request(we, previous=we.folder, as_of=on(0)), B, A, "empty_tariff") == (22_000,)


def test_next_month_knows_what_this_months_exports_showed_and_this_month_looks_ahead_to_its_stations(we):
    plan(we, TO_PORT, TO_PLANT)
    april, typed = we.folder, f"origin,destination,km\n{NEW},{MINE},30\n"
    requests = f"origin,destination,wagons,rate\nЗаводская,Шуйская,1,90000\n{NEW},Шуйская,1,90000\n"
    may = plan(we, fleet=export(FREE, FREE, days=15), requests=requests, typed_distances=typed, toml=MAY)
    assert route(may, C, B) == (1300, "inferred") and "network.gap" not in codes(may)
    we.folder = april
    ahead = morning(we, 16, FREE, FREE)
    assert N in ahead.case.forecast["origin"] and ahead.case.stations.filter(station=N)["name"].item() == "Кизел"


def test_the_inbox_needs_only_exports_requests_and_once_the_tariffs(we):
    files = {"requests_2027-04": REQUESTS, "tariffs": TARIFFS, f"fleet_{on(-11)}": export(TO_PLANT, FREE, days=-11)}
    first = scheduled(we, -10, TO_PORT, FREE, month=date(2027, 4, 1), **files)
    assert route(first, B, C) == (1300, "inferred") and first.case.settings.max_pace == 2
    (we.root / "inbox/tariffs.csv").unlink()
    assert route(scheduled(we, -8, PAST_THE_HALT, run(MINE, NEW, 30)), N, B) == (1030, "inferred")


def test_the_schedule_keeps_what_the_planner_typed(we):
    plan(we, TO_PORT, FREE, typed_distances=f"origin,destination,km\n{A},{B},950\n", toml="max_pace = 0\n")
    new = scheduled(we, 1, PAST_THE_HALT, TO_NEW)
    assert (
        route(new, A, B) == (950, "typed") and route(new, N, A) == (250, "inferred") and not new.case.settings.max_pace
    )


def test_a_what_if_in_force_keeps_its_tariffs_and_new_stations_still_join(we):
    plan(we, TO_PORT, FREE)
    request(we, previous=we.folder, scenario={"name": "dearer", "tariffs": {"factor": 2}})
    new = morning(we, 1, PAST_THE_HALT, TO_NEW)
    assert route(new, B, A, "empty_tariff") == (44_000,) and route(new, N, A) == (250, "inferred")
    again = plan(we, fleet=export(PAST_THE_HALT, TO_NEW, days=2), tariffs="tariff\n7\n")
    assert route(again, B, A, "empty_tariff") == (7,)


def test_a_plan_that_moves_to_another_workspace_brings_its_distances(we, tmp_path):
    plan(we, TO_PORT, FREE, **{"earlier/a": export(TO_PLANT, FREE, days=-2)})
    others = Operator(tmp_path / "elsewhere")
    others.root.mkdir()
    others.folder = we.folder
    new = morning(others, 1, run(PLANT, NEW, 100), FREE)
    assert route(new, N, B) == (1400, "inferred") and route(new, A, C) == (300, "export")


def test_routes_of_ones_own_can_take_the_place_of_built_ones_and_give_it_back(we):
    plan(we, TO_PORT, FREE)
    routes = f"origin,destination,loaded_days,empty_days,empty_tariff\n{A},{B},9,9,9\n{B},{A},9,9,9\n"
    plan(we, TO_PORT, FREE, stations=f"station\n{A}\n{B}\n", routes=routes, tariffs=None)
    assert route(morning(we, 1, TO_PORT, FREE), A, B, "empty_tariff", "distance_source") == (9, None)
    plan(we, fleet=export(TO_PORT, FREE, days=2))
    assert route(morning(we, 3, PAST_THE_HALT, TO_NEW), N, A) == (250, "inferred")


def test_a_ban_on_a_railway_reaches_its_first_station_on_the_morning_that_it_joins(we):
    plan(we, TO_PORT, FREE, bans=f"kind,origin,first_date,last_date\nall,СКВ,{on(0)},{on(60)}\n")
    south = "Новороссийск (520901)"
    new = morning(we, 1, run(MINE, south, 2000), {"at": south})
    assert route(new, code(south), A) and new.moves.filter(origin=code(south)).is_empty()


def test_a_station_that_a_request_named_takes_its_code_from_a_later_export(we):
    files = {
        "requests": "origin,destination,wagons,rate\nКизел,Шуйская,2,90000\n",
        "typed_distances": "origin,destination,km\nКизел,Углеуральская,40\n",
        "stations": "station,max_loadings_per_day\nКизел,1\n",
    }
    assert plan(we, TO_PORT, FREE, **files).moves.filter(kind="empty", destination="Кизел").height
    for day in (1, 2):
        new = morning(we, day, PAST_THE_HALT, run(MINE, NEW, 30, weight=0) if day == 1 else {"at": NEW})
        assert new.case.stations["station", "max_loadings_per_day"].rows() == [(B, None), (A, None), (N, 1)]
        assert new.case.requests["origin"].item() == N and route(new, N, A) == (40, "typed")
        assert new.moves.filter(kind="loaded", origin=N).height and "network.gap" not in codes(new)


def test_namesakes_of_a_station_that_went_by_its_name_stay_apart(we):
    plan(we, TO_PORT, FREE, requests=REQUESTS + "R2,Михайловка,Шуйская,1,90000\n")
    new = morning(we, 1, run(MINE, "Михайловка (850007)", 20), run(PORT, "Михайловка (018409)", 15))
    assert route(new, "850007", "018409") == (1035, "inferred") and "network.gap" in codes(new)


def test_new_stations_still_join_after_a_plan_from_a_plans_own_case(we):
    plan(we, TO_PORT, FREE)
    assert "network.built_before" in codes(we.planning("plan", we.folder / "case", "--force"))
    assert route(morning(we, 1, PAST_THE_HALT, TO_NEW), N, A) == (250, "inferred")


def test_scenarios_and_validate_know_the_workspaces_distances(we, capsys):
    plan(we, TO_PORT, FREE)
    may = write_case(we.path("case"), fleet=export(FREE, FREE, days=15), toml=MAY)
    we.command("validate", may)
    assert "No known distance" not in capsys.readouterr().out
    we.command(
        "scenarios",
        may,
        we.file('[[scenario]]\nname = "free"\nsettings = { max_pace = 0 }\n', "s.toml"),
        "--out",
        we.path("s"),
    )
    assert we.sql("SELECT min(wagons_loaded) > 0, count(*) FROM runs WHERE kind = 'scenario'") == [(True, 2)]


@pytest.mark.parametrize("seed", [1, 2])
def test_after_a_week_of_exports_nine_in_ten_of_the_lanes_used_are_within_a_tenth_of_their_length(tmp_path, seed):
    world = generate_case(100, 40, lookahead_days=10, numbered=True, seed=seed)
    *_, last = mornings(world, 7, seed, tmp_path, lambda *words: main([*map(str, words)]))
    assert last.errors.len() > 40 and last.share_near >= 0.9
