"""Bans, quotas, services, pins, waybills and delays, under people's own headers."""

from datetime import date

import polars as pl
import pytest

from railplan.reading.case import read_case
from railplan.record.case_folder import write_case
from tests.files import CLEAN, A, B, C, errors, read, warnings_of

APRIL = "01.04.2027;30.04.2027"
FLEET = f"station,date,wagon_number,wagon_type\n{A},2027-04-01,50000009,Полувагон\n{A},2027-04-01,abcx0012,крытый\n"
REQUESTS = "request_id,origin,destination,wagons,rate,cargo,client\n" + "".join(
    f"З-{k},{A},{B},5,900,{cargo},ООО Ромашка\n" for k, cargo in enumerate(["уголь", "Уголь каменный", "кокс", "лес"])
)
RUSSIAN = {
    "bans": "Вид запрета;Дорога назначения;Станция назначения;Период действия;Род вагона;Груз;Клиент\n"
    "запрет погрузки;Свердловская ж.д.;;1-10 апреля;;уголь, кокс;ромашка\n"
    "порожние вагоны;СВР;Углеуральская;апрель;ПВ, КР;;\n",
    "quotas": f"Дорога назначения;С;По;Квота, ваг.\nЗСБ;{APRIL};40\n",
    "services": "Станция;Вид работ;Срок, сут;Стоимость;Мощность, ваг/сут\nШуйская;Промывка;2;4 000;5\nШуйская;ДР;6;;\n",
    "pins": "Действие;Вагон;Вагонов;Заявка;Куда;До\nНаправить;50 000 009;;з 1;;\nпридержать;ABCX 12;;;;10.04.2027\n"
    "не отправлять;;3;;Углеуральская;\n",
    "waybills": "№ вагона;Ст. отпр.;Ст. назн.;Дата погрузки;Накладная №\n"
    "50000009.0;Шуйская;Углеуральская;02.04.2027;Э1\n",
    "delays": "Вид рейса;Суток по плану;Суток по факту;Доля, %\nгружёный;9;9;75\nгружёный;9;12;25\n",
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return read(tmp_path_factory.mktemp("rules"), fleet=FLEET, requests=REQUESTS, **RUSSIAN)


def test_a_narrowed_ban_becomes_one_ban_for_each_exact_name(case):
    assert case.bans["kind", "destination", "wagon_type", "cargo", "client"].rows() == [
        *[("loaded", "Сверд", None, cargo, "ООО Ромашка") for cargo in ("Уголь каменный", "уголь", "кокс")],
        ("empty", B, "Полувагон", None, None),
        ("empty", B, "крытый", None, None),
    ]
    assert case.bans["last_date"].unique().sort().to_list() == [date(2027, 4, 10), date(2027, 4, 30)]


def test_quotas_services_waybills_and_delays(case):
    assert case.quotas["quota_id", "destination", "wagons"].rows() == [("Q2", "З-Сиб", 40)]
    assert case.services.rows() == [(A, "wash", 2, 4000, 5), (A, "repair", 6, None, None)]
    assert case.waybills["wagon_number", "origin", "waybill"].rows() == [("50000009", A, "Э1")]
    assert case.delays["kind", "actual_days", "share"].rows() == [("loaded", 9, 0.75), ("loaded", 12, 0.25)]
    assert case.warnings == ()


def test_pins_name_wagons_and_requests_as_the_case_does(case):
    assert case.pins["pin_id", "action", "wagon_number", "request_id", "station"].rows() == [
        ("P2", "send", "50000009", "З-1", None),
        ("P3", "hold", "abcx0012", None, None),
        ("P4", "forbid", None, None, B),
    ]


def test_a_pin_may_hold_all_the_wagons_of_a_station(tmp_path):
    pins = read(tmp_path, pins="Действие;Станция;До\nпридержать;Шуйская;10.04.2027\n").pins
    assert pins["action", "station", "wagons"].rows() == [("hold", A, None)]


def test_a_stored_case_reads_back_as_it_was(case, tmp_path):
    write_case(case, tmp_path)
    again = read_case(tmp_path)
    assert [name for name, table in case.tables().items() if not table.equals(again.tables()[name])] == []
    assert again.warnings == ()


def test_rules_that_cannot_be_followed_are_errors(tmp_path):
    found = errors(
        tmp_path,
        stations=f"station,max_standing\n{A},5\n{B},\n{C},\n",
        fleet=f"station,date,wagons,run_kind\n{A},2027-04-01,4,empty\n",
        bans=f"kind;first_date;last_date;cargo;beyond_km\nempty;{APRIL};лес;\nempty;{APRIL};;500\n",
        services=f"station,kind,days\n{A},wash,1\n{A},мойка,2\n{A},paint,1\n",
        quotas="Период;Вагонов\nвесь месяц;3\n",
        pins=f"action,wagons,station\nsend,,{A}\nsend,2,\nhold,2,\n",
    )
    causes = [
        "overflow_cost_per_day is missing",
        "needs its run_days",
        "has no cargo",
        "needs distance_km",
        "duplicate",
    ]
    causes += [
        "not wash or repair",
        "give its dates",
        "needs a wagon_number",
        "needs a request",
        "until which",
    ]
    assert [cause in text for cause, text in zip(causes, found, strict=True)] == [True] * len(causes)


def test_ban_on_a_cargo_that_no_request_has_is_pointed_out(tmp_path):
    case = read(tmp_path, requests=REQUESTS, bans=f"kind;first_date;last_date;cargo\nall;{APRIL};кокз\n")
    assert warnings_of(case)[0].endswith('so the ban has no effect on it. Did you mean "кокс"?')


@pytest.mark.parametrize("spread", [0.1, 0.3, 0.6])
def test_spread_stands_for_delays_with_that_mean_and_deviation(tmp_path, spread):
    delays = read(tmp_path, f"spread = {spread}").delays
    assert set(delays["days"]) == {4, 5, 8, 9}
    late, share = pl.col("actual_days") - 9, pl.col("share")
    found = delays.filter(kind="loaded", days=9).select(a=share.sum(), b=late.dot(share), c=(late**2).dot(share).sqrt())
    assert found.row(0) == (pytest.approx(1), pytest.approx(0, abs=0.1), pytest.approx(9 * spread, rel=0.1))


def test_a_delays_table_has_the_say_over_spread(tmp_path):
    case = read(tmp_path, "spread = 0.3", delays=RUSSIAN["delays"])
    assert (case.delays.height, [warning.code for warning in case.warnings]) == (2, ["settings.idle_spread"])


def test_plain_fleet_takes_conditions_in_words_and_a_notice_of_repair(tmp_path):
    rows = [
        f"5000000{k};{A};01.04.2027;{word};12.04.2027" for k, word in enumerate(["Грязный", "в ремонт", "годен", ""])
    ]
    fleet = "\n".join(["Номер вагона;Станция;Дата;Состояние;Дата след. ремонта", *rows])
    assert read(tmp_path, fleet=fleet).fleet["condition"].to_list() == ["dirty", "due", "clean", None]
    assert set(read(tmp_path, "repair_notice_days = 12", fleet=fleet).fleet["condition"]) == {"due"}


def test_wagons_at_a_station_that_no_route_leaves_are_named(tmp_path):
    stranded, lost = read(tmp_path, fleet=CLEAN["fleet"] + f"{C},2027-04-01,1\n").warnings
    assert (stranded.row, lost.grave, lost.values["count"]) == (3, True, 1)


def test_a_waybill_to_a_station_that_the_case_lacks_is_kept_with_a_warning(tmp_path):
    case = read(tmp_path, waybills="Вагон;Откуда;Куда;Дата\n50000009;Шуйская;Нигде;02.04.2027\n")
    assert case.waybills["origin", "destination"].rows() == [(A, "Нигде")]
    assert 'row 2, column "Куда": no station "Нигде"' in warnings_of(case)[0]


def test_a_pin_whose_date_is_before_the_plan_is_pointed_out(tmp_path):
    case = read(tmp_path, pins=f"action,station,until\nhold,{A},2027-03-05\nhold,{A},2027-04-05\n")
    assert [(warning.code, warning.row) for warning in case.warnings] == [("rows.idle_pins", 2)]


def test_a_ban_on_all_cargoes_but_one_is_refused_and_not_dropped(tmp_path):
    [error] = errors(tmp_path, bans="Вид запрета;Период;Груз\nпогрузка;апрель;все, кроме угля\n")
    assert error.startswith('bans.csv, row 2, column "Груз": words such as "except"')


def test_a_ban_covers_the_cargoes_that_only_a_quote_can_name(tmp_path):
    tables = {"bans": "kind,window,cargo\nloaded,April,кокс\n", "cargoes": "cargo,leaves_dirty\nкокс доменный,yes\n"}
    assert read(tmp_path, requests=REQUESTS, **tables).bans["cargo"].to_list() == ["кокс", "кокс доменный"]
