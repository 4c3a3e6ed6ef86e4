from datetime import date

import pytest

from railplan import plan_case
from railplan.reading.case import read_case
from railplan.record.case_folder import write_case
from tests.exports import MINE, PLANT, PORT, write_month
from tests.files import A, B, C, errors, read, warnings_of

FLEET = f"station,date,wagons,pool\n{A},2027-04-01,4,Альфа\n{A},2027-04-01,2,АЛЬФА\n{B},2027-04-01,1,Бета\n"
REQUESTS = (
    "request_id;origin;destination;wagons;rate;client\n"
    f"R1;{A};{B};10;500;ООО «Ромашка»\nR2;{B};{C};10;500;РОМАШКА\n"
    f"R3;{B};{C};5;500;АО Ромашка\nR4;{A};{B};5;9;Рога и копыта\n"
)


def with_pools(folder, rows):
    return read(folder, fleet=FLEET, requests=REQUESTS, pools="Группа;Клиент;Станция погрузки;Заявка\n" + rows)


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ("ромашка ооо;;", [("ООО «Ромашка»", None, None), ("РОМАШКА", None, None)]),
        ("ПАО Ромашка, Рога и копыта;;", [(name, None, None) for name in ("АО Ромашка", "РОМАШКА", "Рога и копыта")]),
        (f"все;Шуйская, {B};", [(None, A, None), (None, B, None)]),
        (";Свердловская ж.д.;", [(None, B, None)]),
        (";;r1, R3", [(None, None, "R1"), (None, None, "R3")]),
    ],
)
def test_a_row_names_exactly_what_the_fleet_and_the_requests_spell(tmp_path, cells, meant):
    case = with_pools(tmp_path, f"«альфа»;{cells}\n")
    assert case.pools.rows() == [(pool, *load) for pool in ("АЛЬФА", "Альфа") for load in meant]
    assert warnings_of(case) == []


def test_what_fits_nothing_is_named_and_still_binds_its_pool(tmp_path):
    case = with_pools(tmp_path, f"Бета;Ромашко;;\n;;{C};\n;;521707;\nАльфя;;;R1\nАльфа;;;\n")
    assert case.pools.filter(pool="Бета").height == 3
    assert warnings_of(case)[1:] == [
        'pools.csv, row 6: the row names no client, station or request, so the pool "Альфа" may load anything.',
        'pools.csv, row 2: no request is for the client "Ромашко", whom a pool names. Did you mean "АО Ромашка"?',
        'pools.csv, row 3: a row of the pool "Бета" fits no request.',
        'pools.csv, row 5: no wagon of the fleet is in the pool "Альфя", so its rows change nothing. '
        'Did you mean "АЛЬФА"?',
        'pools.csv: no request fits the pool "Бета", so its 1 wagon takes no load.',
    ]
    write_case(case, tmp_path / "saved")
    assert sorted(read_case(tmp_path / "saved").pools.rows(), key=str) == sorted(case.pools.rows(), key=str)


def test_an_exception_or_a_column_that_might_narrow_a_pool_is_refused(tmp_path):
    [cargo] = errors(tmp_path, pools="Группа;Клиент;Груз\nАльфа;Ромашка;уголь\n")
    [excepting] = errors(tmp_path, pools="Группа;Клиент\nАльфа;все, кроме Ромашки\n")
    assert "Груз" in cargo and "except" in excepting


@pytest.mark.parametrize(
    ("cells", "pool"),
    [
        ({"Группа": "Разрез"}, "Разрез"),
        ({"Собственник": "Лизинг|1"}, "Лизинг/1"),
        ({"Собственник": "Лизинг", "Группа": "Разрез", "Арендодатель": "Банк", "Собственник (ОКПО)": 1}, "Разрез"),
        ({"Owner": "Лизинг", "Wagon group": "-"}, "Лизинг"),
    ],
)
def test_an_export_gives_the_pool_or_else_the_owner(tmp_path, cells, pool):
    case = read_case(write_month(tmp_path, cells))
    assert (case.fleet["pool"].item(), case.locations["pool"].item(), warnings_of(case)) == (pool, pool, [])


def test_a_plain_fleet_has_the_same_headers(tmp_path):
    header = "Станция;Дата;Кол-во;Собственник;Дата окончания аренды;Станция возврата"
    case = read(tmp_path, fleet=f"{header}\n{A};01.04.2027;4;Лизинг;20.04.2027;Углеуральская\n")
    assert case.fleet.select("pool", "lease_end", "return_station").row(0) == ("Лизинг", date(2027, 4, 20), B)
    [error] = errors(tmp_path, fleet=f"{header}\n{A};01.04.2027;4;Лизинг;20.04.2027;Нигде\n")
    assert 'row 2, column "Станция возврата": no station "Нигде"' in error


def lease(station, end="30.04.2027"):
    return {"Дата окончания аренды": end, "Станция возврата": station}


def test_a_faulty_return_in_an_export_is_told_and_stops_nothing(tmp_path):
    case = read_case(write_month(tmp_path, lease("Углеуральская"), lease("Нигде"), lease(PLANT, None), lease("-")))
    assert case.fleet["return_station"].to_list() == [PORT, None, PLANT, None]
    unknown, endless = warnings_of(case)
    assert "row 4" in unknown and 'back from its lease: no station "Нигде"' in unknown
    assert "row 5" in endless and "no end of lease" in endless


def test_a_return_station_joins_a_network_that_is_built(tmp_path):
    wagons = {"to": PORT, "km": 900, "origin": MINE, "weight": 60} | lease("Дальняя (521707)"), lease("Тупик")
    tables = {"stations": None, "routes": None, "tariffs": "to_km,tariff\n9000,100\n"}
    typed = f"origin,destination,distance_km\n{PORT},521707,300\n"
    case = read_case(write_month(tmp_path, *wagons, typed_distances=typed, **tables))
    assert case.fleet["return_station"].to_list() == ["521707", "Тупик"]
    assert {"521707", "Тупик"} <= set(case.stations["station"])
    assert case.routes.filter(origin=MINE, destination="521707")["distance_km"].item() == 1200


@pytest.mark.parametrize(("setting", "fee"), [("", None), ("redirect_fee = 0", 0), ('redirect_fee = "1 500"', 1500)])
def test_a_fee_of_nothing_is_a_fee(tmp_path, setting, fee):
    assert read(tmp_path, setting).settings.redirect_fee == fee


def test_a_wagon_that_lacks_what_turning_needs_is_named(tmp_path):
    case = read(tmp_path, fleet=f"station,date,wagons,passing,passing_date\n{A},2027-04-05,1,{B},2027-04-01\n")
    assert [(warning.code, warning.row) for warning in case.warnings] == [("pools.half_a_turn", 2)]


def test_an_exports_pools_change_no_plan_until_a_table_names_them(tmp_path):
    wagons = [{}, {"at": PORT}, {"at": PLANT}]
    pooled = [wagon | {"Группа": f"Пул {k}", "Собственник": "Банк"} for k, wagon in enumerate(wagons)]
    plain, plan = (plan_case(read_case(write_month(tmp_path / str(k), *one))) for k, one in enumerate((wagons, pooled)))
    assert plan.moves.height and plan.moves.equals(plain.moves)
