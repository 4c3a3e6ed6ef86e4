"""A case with an export and tariffs, and no stations or routes."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan import InputError, read_case
from railplan.reading.account import account_of
from railplan.reading.directory import is_valid_station_code
from tests.exports import number
from tests.surveys import HALT, MINE, NEW, PLANT, PORT, TARIFFS, code, export, run, write_case

A, B, C = code(MINE), code(PORT), code(PLANT)
TO_PORT, TO_PLANT = run(MINE, PORT, 1000), run(MINE, PLANT, 300)


def read(tmp_path, *wagons, **files):
    return read_case(write_case(tmp_path, *wagons, **files))


def km(case):
    rows = case.routes.select("origin", "destination", "distance_km", "distance_source").rows()
    return {(origin, destination): tuple(rest) for origin, destination, *rest in rows}


def told(case, topic="network."):
    return [str(warning) for warning in case.warnings if (warning.code or "").startswith(topic)]


def errors(tmp_path, *wagons, **files):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, *wagons, **files)
    return [str(problem) for problem in refusal.value.problems]


def test_kilometres_left_give_distances_both_ways_and_chains_give_the_rest(tmp_path):
    case = read(tmp_path, TO_PORT, TO_PLANT)
    assert case.stations["station", "name"].rows() == [(B, "Шуйская"), (A, "Углеуральская"), (C, "Заводская")]
    assert km(case)[A, B] == km(case)[B, A] == (1000, "export") and km(case)[B, C] == (1300, "inferred")
    # 1,000 km at 310 a day, and two days to load and unload. The band costs 2,000, and 20 for each kilometre.
    route = case.routes.filter(origin=A, destination=B)
    assert route["loaded_days", "empty_days", "empty_tariff"].row(0) == (6, 4, 22_000)
    assert told(case) == [] and case.settings.max_pace == 2


def test_the_users_norms_and_extra_days_replace_the_usual_ones(tmp_path):
    case = read(tmp_path, TO_PORT, norms="km_per_day\n100\n", toml="loaded_extra_days = 5\nempty_extra_days = 1\n")
    assert case.routes["loaded_days", "empty_days"].unique().rows() == [(15, 11)]


def test_two_rows_of_one_run_join_their_stations_and_a_place_on_the_way_is_not_planned_for(tmp_path):
    earlier = {"earlier/monday": export(run(PLANT, PORT, 1200, origin=None), days=-1)}
    earlier["requests"] = f"origin,destination,wagons,rate\nЗаводская,{MINE},1,1\n"
    case = read(tmp_path, run(HALT, PORT, 900, origin=None), run(HALT, MINE, 100, origin=None), **earlier)
    assert km(case)[A, C] == (400, "inferred") and code(HALT) not in case.stations["station"]
    assert case.locations["station"].to_list() == [HALT, HALT]


def test_a_wagon_that_has_just_left_tells_roughly_how_long_its_run_is(tmp_path):
    left = {"origin": MINE, "left": "09.04.2027 06:00"}
    assert km(read(tmp_path / "a", run(HALT, PORT, 700, **left)))[A, B] == (940, "inferred")
    # An empty wagon may still show where its last load came from.
    assert (A, B) not in km(read(tmp_path / "b", run(HALT, PORT, 700, weight=0, **left)))


@pytest.mark.parametrize(
    ("here", "there"),
    [
        (("Углеуральская", A[:5]), ("Шуйская", B)),
        (("УГЛЕУРАЛЬСКАЯ", A), ("Шуйская", B.lstrip("0"))),
        (("", f"{A[:5]}.0"), ("ст. Шуйская", B[:5])),
        (("Углеуральская", ""), ("Шуйская", B[1:5])),
    ],
)
def test_codes_of_five_and_six_digits_are_one_station(tmp_path, here, there):
    header = "Номер вагона;Станция текущей дислокации;Станция текущей дислокации, код;Станция назначения;"
    header += "код ст. назначения (6 знаков);Дата и время операции;Расстояние осталось;Вес груза"
    rows = [
        (*here, *there, "10.04.2027 06:00", "1000", "68"),
        ("Шуйская", B[:5], "Углеуральская", A, "10.04.2027 06:00", "1000", "0"),
    ]
    fleet = "\n".join([header, *(";".join([number(k), *row]) for k, row in enumerate(rows))])
    case = read(tmp_path, fleet=fleet, requests=f"origin,destination,wagons,rate\nУглеуральская,{B},2,50000\n")
    assert km(case) == {(A, B): (1000, "export"), (B, A): (1000, "export")} and case.fleet.height == 2


def test_an_export_with_no_codes_has_stations_that_go_by_name(tmp_path):
    wagons = run("ПЕРМЬ-2", "Кунгур", 100), run("Кунгур", "Пермь II", 100)
    case = read(tmp_path, *wagons, requests="origin,destination,wagons,rate\nпермь 2,КУНГУР,2,50000\n")
    assert case.stations.height == case.routes.height == 2 and told(case) == []


@pytest.mark.parametrize(("name", "more"), [("Разъезд 214 км", ()), ("Заречная", (run("Заречная", PORT, 2000),))])
def test_a_name_that_several_places_share_makes_no_short_cut(tmp_path, name, more):
    case = read(tmp_path, TO_PORT, TO_PLANT, run(name, PORT, 20, origin=None), run(name, PLANT, 20, origin=None), *more)
    assert km(case)[B, C] == (1300, "inferred")


def test_one_wrong_row_changes_nothing(tmp_path):
    assert km(read(tmp_path / "a", TO_PORT, TO_PORT, run(MINE, PORT, 10)))[A, B] == (1000, "export")
    wrong = run(HALT, PORT, 5, origin=None)  # the halt is 50 km from the mine, which is 1,000 km from the port
    case = read(tmp_path / "b", TO_PORT, TO_PLANT, run(HALT, MINE, 50, origin=None), wrong)
    assert km(case)[B, C] == (1300, "inferred")


def test_typed_distances_outrank_sections_and_those_the_exports(tmp_path):
    sections = f"origin,destination,km\nУглеуральская,Узел,500\nУзел,{B},600\n"
    case = read(tmp_path / "a", TO_PORT, TO_PLANT, sections=sections)
    assert [km(case)[lane] for lane in ((A, B), (A, C), (B, C))] == [
        (1100, "sections"),
        (300, "export"),
        (1400, "inferred"),
    ]
    case = read(
        tmp_path / "b", TO_PORT, TO_PLANT, sections=sections, typed_distances=f"origin,destination,km\n{B},{A},950\n"
    )
    assert km(case)[A, B] == (950, "typed") and km(case)[B, C] == (1250, "inferred")


def test_the_tariff_guide_is_read_as_it_is_published(tmp_path):
    listed = (
        f"Наименование;Транзитные пункты;Код\nУглеуральская;100005 Север - 10км;{A}\nШуйская;200009 Юг - 20км;{B}\n"
    )
    case = read(tmp_path, TO_PORT, TO_PLANT, transit_points=listed, distances=";Север;Юг\nСевер;0;1200\nЮг;1200;0\n")
    assert km(case)[A, B] == (1230, "guide") and km(case)[B, C] == (1530, "inferred")


def test_a_station_that_cannot_be_reached_is_named_with_the_distances_that_would_join_it(tmp_path):
    requests = f"origin,destination,wagons,rate\n{MINE},{PORT},2,50000\n{NEW},{PORT},7,50000\n"
    [gap] = account_of(write_case(tmp_path / "a", TO_PORT, TO_PLANT, requests=requests)).network.gaps
    assert (gap.stations, gap.wagons, gap.loads) == (((code(NEW), "Кизел"),), 0, 7)
    assert [other for _, (other, _) in gap.lanes] == [B, A, C]  # its own lane, then the nearest codes
    case = read(tmp_path / "b", TO_PORT, requests=requests, typed_distances=f"origin,destination,km\nКизел,{A},30\n")
    assert km(case)[code(NEW), B] == (1030, "inferred") and told(case) == []


def test_a_slip_in_a_request_is_an_error_and_not_a_new_station(tmp_path):
    requests = f"origin,destination,wagons,rate\nУглеуралская,{B},2,1\n768208,{B},2,1\nБерезники,{B},2,1\n"
    name, digits = errors(tmp_path, TO_PORT, requests=requests)
    assert "Did you mean Углеуральская" in name and "If it is a new station" in name and '"768208"' in digits


def test_the_users_own_list_needs_only_the_stations_that_it_adds_to(tmp_path):
    case = read(tmp_path, TO_PORT, TO_PLANT, stations="Станция,Лимит погрузки\nуглеуральская,3\n")
    assert case.stations["station", "max_loadings_per_day"].rows() == [(B, None), (A, 3), (C, None)]


def test_a_ban_can_name_a_railway_that_only_the_codes_tell(tmp_path):
    bans = "kind,destination,first_date,last_date\nall,Окт,2027-04-10,2027-04-12\n"
    case = read(tmp_path, TO_PORT, run(MINE, "Стык (580003)", 2000), bans=bans)
    assert case.bans["destination"].to_list() == case.stations.filter(station=B)["railway"].to_list() == ["Октябрьская"]
    assert "the rule does not reach Стык (580003)" in told(case)[0]


def test_a_distance_beyond_the_tariffs_has_no_route_and_stops_nothing(tmp_path):
    case = read(tmp_path, TO_PORT, TO_PLANT, tariffs="to_km,tariff\n1000,9000\n")
    assert (B, C) not in km(case) and "from 1,300 to 1,300 km apart" in told(case)[0]


def test_what_is_lacking_or_faulty_is_told_all_at_once(tmp_path):
    assert "stations and routes are built from the export" in errors(tmp_path / "a", TO_PORT, tariffs=None)[0]
    files = {
        "tariffs": "from_km,to_km,tariff\n0,500,1\n400,900,2\n",
        "typed_distances": f"origin,destination,km\n{A},{B},-5\n",
    }
    assert [error.split(",")[0] for error in errors(tmp_path / "b", TO_PORT, **files)] == [
        f"{name}.csv" for name in files
    ]


def test_routes_of_ones_own_are_the_whole_network(tmp_path):
    routes = f"origin,destination,loaded_days,empty_days,empty_tariff\n{A},{B},9,9,9\n{B},{A},9,9,9\n"
    case = read(tmp_path, TO_PORT, stations=f"station\n{A}\n{B}\n", routes=routes, tariffs="no table at all")
    assert case.routes.height == 2 and case.tariffs.is_empty() and "routes of its own" in told(case)[0]


def test_a_faulty_earlier_export_is_named_and_stops_nothing(tmp_path):
    case = read(tmp_path, TO_PORT, **{"earlier/a": TARIFFS, "earlier/b": export(TO_PLANT, days=1)})
    assert [text.partition(":")[0] for text in told(case)] == ["a.csv", "b.csv"] and (A, C) not in km(case)


def line_code(stem):
    return next(filter(is_valid_station_code, (f"{stem:05}{digit}" for digit in range(10))))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda pair: pair[0] != pair[1]), min_size=1))
def test_on_one_line_no_distance_is_too_short_whatever_the_order_of_rows(runs):
    posts = {line_code(1000 + 17_000 * k): 150 * k * k for k in range(6)}
    codes = list(posts)
    wagons = [run(codes[a], codes[b], abs(posts[codes[a]] - posts[codes[b]])) for a, b in runs]
    requests = f"origin,destination,wagons,rate\n{codes[0]},{codes[5]},1,1\n"
    with tempfile.TemporaryDirectory() as top:
        found, turned = (km(read(Path(top, str(step)), *wagons[::step], requests=requests)) for step in (1, -1))
    assert found == turned and all(found[codes[a], codes[b]][1] == "export" for a, b in runs)
    assert all(
        distance >= abs(posts[a] - posts[b]) and found[b, a][0] == distance for (a, b), (distance, _) in found.items()
    )


def test_a_figure_that_others_refute_gives_no_route_and_takes_none_away(tmp_path):
    case = read(tmp_path / "a", *[TO_PORT, TO_PLANT] * 2, run(PLANT, PORT, 12))
    assert km(case)[C, B] == (1300, "inferred")
    case = read(tmp_path / "b", *[TO_PLANT, run(PLANT, PORT, 700)] * 2, run(MINE, PORT, 10_000))
    assert (km(case)[A, C], km(case)[C, B]) == ((300, "export"), (700, "export"))


@pytest.mark.parametrize(
    "odd",
    [
        {"at": PORT, "origin": "Углеуральская (850007)"},  # a stale code
        {"at": PORT, "origin": f"Абакан ({C})"},
        {"at": "Углеуральская (768200)"},  # a wrong check digit
        *({"to": nowhere} for nowhere in ("000000", "(000000)", "нет данных", "н/д", "Углеуральская (000000)")),
    ],
)
def test_a_stale_or_empty_code_splits_no_station_and_loses_no_wagon(tmp_path, odd):
    requests = "origin,destination,wagons,rate\nУглеуральская,Заводская,1,1\n"
    case = read(tmp_path, odd, TO_PORT, run(MINE, f"Заводская ({C[:5]})", 300), requests=requests)
    assert case.stations["station"].to_list() == [B, A, C] and case.fleet.height == 3


def test_a_limit_is_not_lost_to_a_slip(tmp_path):
    header = "station,max_loadings_per_day\n"
    assert "Did you mean Углеуральская" in errors(tmp_path / "a", TO_PORT, stations=f"{header}Углеуралская,0\n")[0]
    case = read(tmp_path / "b", TO_PORT, stations=f"{header}{A[:5]},1\n{B.lstrip('0')},2\n{code(NEW)},3\n")
    assert case.stations["max_loadings_per_day"].to_list() == [2, 1, 3] and "limits given there" in told(case)[0]


def test_a_typed_distance_far_from_the_exports_is_questioned(tmp_path):
    [doubt] = told(read(tmp_path, TO_PORT, typed_distances=f"origin,destination,km\n{A},{B},100\n"))
    assert "typed as 100 km, and the exports show 1,000 km" in doubt


def test_kilometres_that_stay_the_same_from_one_station_to_the_next_join_nothing(tmp_path):
    earlier = {"earlier/monday": export(run(PLANT, PORT, 1000, origin=None), run(PLANT, PLANT, 0), days=-1)}
    assert km(read(tmp_path, run(MINE, PORT, 1000, origin=None), **earlier))[A, C] == (2000, "inferred")
