"""One state for each wagon of an export, and the day on which it comes free."""

from datetime import date, datetime, timedelta
from itertools import pairwise, permutations

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan import read_case
from railplan.model.spread import runs_late
from tests.exports import AT_PORT, HALT, MINE, NOW, PLANT, PORT, TO_PORT, TODAY, ago, export, number, write_month
from tests.files import CLEAN, errors_of, warnings_of


def read(folder, *wagons, **more):
    return read_case(write_month(folder, *wagons, **more))


def told(case, *columns):
    """For each wagon: the days until it is free, or None if it is left out, after these columns."""
    fleet = case.fleet.select(
        "wagon_number", "condition", free_at="station", days=(pl.col("date") - TODAY).dt.total_days()
    )
    rows = case.locations.join(fleet, "wagon_number", "left").sort("wagon_number").select(*columns, "days")
    return rows.rows() if columns else rows["days"].to_list()


def test_each_state_and_its_day(tmp_path):
    wagons = [
        ({}, ("free", False, 0)),
        ({"to": MINE, "word": "Под погрузкой", "did": "ПОДАЧА ВАГОНА НА ПП"}, ("free", False, 0)),
        (TO_PORT | {"at": MINE, "km": 1000, "word": "Под погрузкой"}, ("loading", True, 9)),
        (TO_PORT, ("running", True, 4)),
        (TO_PORT | {"weight": 0}, ("running", False, 2)),
        (TO_PORT | ago(1), ("standing", True, 8)),
        (TO_PORT | {"did": "БPOCAHИE ПOEЗДA"}, ("standing", True, 7)),
        (TO_PORT | {"did": "Подъём брошенного поезда"}, ("running", True, 4)),
        (TO_PORT | {"did": "Сдача вагона на другую дорогу"}, ("running", True, 4)),
        (AT_PORT, ("unloading", True, 2)),
        (AT_PORT | {"did": "Сдача вагона на ПП"}, ("unloading", True, 2)),
        (AT_PORT | {"did": "Сдача вагона на иностранную дорогу"}, ("border", True, 8)),
        ({"word": "Ремонт", "Дата выхода из ремонта": date(2027, 4, 13)}, ("out_of_service", False, 3)),
        ({"word": "Ремонт"}, ("out_of_service", False, None)),
        ({"at": None, "seen": None, "weight": None}, (None, None, None)),
    ]
    assert told(read(tmp_path, *(row for row, _ in wagons)), "state", "loaded") == [right for _, right in wagons]


def test_weight_and_destination_outrank_a_word_that_lags(tmp_path):
    going_back = {"at": PORT, "to": MINE, "km": 1000}
    wagons = [
        (going_back | {"word": "Под выгрузкой"}, ("running", False, 5)),
        (going_back | {"word": "Под выгрузкой", "weight": None}, ("running", False, 5)),
        (going_back | {"word": "Под погрузкой"}, ("running", False, 5)),
        (going_back | {"did": "ПОГРУЗКА НА ПП"}, ("loading", True, 9)),
        (AT_PORT | {"word": "Под выгрузкой", "weight": 0}, ("free", False, 0)),
        (AT_PORT | {"word": "Под выгрузкой", "weight": None}, ("unloading", True, 2)),
        (AT_PORT | {"word": "Порожний"}, ("unloading", True, 2)),
        (TO_PORT | {"word": "Порожний ход"}, ("running", True, 4)),
        (TO_PORT | {"word": "Под погрузкой"}, ("running", True, 4)),
    ]
    assert told(read(tmp_path, *(row for row, _ in wagons)), "state", "loaded") == [right for _, right in wagons]


def test_a_wagon_that_is_not_shown_free_is_not_taken_for_it(tmp_path):
    unsure = [{"km": 300}, {"did": "Отправление со станции"}, {"to": MINE, "weight": 68, "did": "ПГР2"}]
    unsure += [{"did": "Бросание поезда"}, {"did": "Окончание погрузки"}, {"did": "Вагон погружен", "to": MINE}]
    assert told(read(tmp_path, *unsure), "left_out") == [("aimless", None)] * 6
    halted = {"at": HALT, "to": MINE, "km": 0, "Срок доставки": "12.04.2027"}
    leaving = {"to": MINE, "km": 660, "did": "Отправление"}
    case = read(tmp_path, halted | {"did": "Бросание поезда"}, halted, leaving)
    assert told(case, "station", "state") == [(HALT, "standing", 5), (HALT, "free", 0), (MINE, "running", 4)]
    assert told(read(tmp_path, {"word": "Под погрузкой"}, without=["weight"]), "state") == [("loading", 1)]


def test_load_may_stand_among_the_words_of_the_park(tmp_path):
    parks = [
        {"to": MINE, "Тип парка": f"Транзитный, {word}, Вагон рабочего парка"} for word in ("Порожний", "Груженый")
    ]
    assert told(read(tmp_path, *parks, without=["weight"])) == [0, 2]


@pytest.mark.parametrize("wagon", [TO_PORT, AT_PORT, AT_PORT | {"did": "Передача за границу"}])
def test_the_longer_a_wagon_has_stood_the_longer_it_will(tmp_path, wagon):
    days = told(read(tmp_path, *(wagon | ago(age) for age in (2, 5, 10, 20))))
    assert days[0] >= 1 and all(shorter < longer for shorter, longer in pairwise(days))


def test_last_nights_operation_is_no_stop_even_with_no_time_of_day(tmp_path):
    assert told(read(tmp_path, TO_PORT | ago(0.5)), "state") == [("running", 4)]
    days = [TO_PORT | {"seen": text} for text in ("09.04.2027", "08.04.2027")]
    assert read(tmp_path, *days).locations["state"].to_list() == ["running", "standing"]


def test_the_lanes_own_norm_gives_the_pace(tmp_path):
    empty = {"at": HALT, "origin": MINE, "km": 1000}
    wagons = [empty | {"to": PORT}, empty | {"to": PLANT}, empty | {"to": PLANT, "origin": None, "km": 1900}]
    assert told(read(tmp_path, *wagons)) == [5, 2, 4]
    assert told(read(tmp_path, *wagons, settings="km_per_day = 100")) == [10, 10, 19]


def test_an_export_brings_delays_and_each_wagon_that_is_not_free_a_spread(tmp_path):
    wagons = [TO_PORT, TO_PORT | ago(30), AT_PORT, {}]
    own = "kind,days,actual_days,share\nloaded,4,4,0.5\nloaded,4,6,0.5\n"
    assert not runs_late(read(tmp_path, *wagons, settings="spread = 0"))
    for tables in ({}, {"delays": own}):
        case = read(tmp_path, *wagons, **tables)
        laws = case.fleet.join(case.delays, left_on=["run_kind", "run_days"], right_on=["kind", "days"])
        assert laws.group_by("wagon_number").len().filter(pl.col("len") > 1).height == 3
    assert case.delays.filter(kind="loaded", days=4)["actual_days"].to_list() == [4, 6]


def test_loads_under_way_count_against_an_unloading_limit(tmp_path):
    stations = f"station,max_unloadings_per_day\n{MINE},\n{PORT},5\n{PLANT},\n"
    late = TO_PORT | {"left": datetime(2027, 4, 3, 12)}  # booked for the 12th, and expected on the 14th
    case = read(tmp_path, TO_PORT, late, AT_PORT, TO_PORT | {"weight": 0}, TO_PORT | {"to": PLANT}, stations=stations)
    assert [(station, day.day, count) for station, day, count in case.used["station", "date", "wagons"].rows()] == [
        (PORT, 12, 1),
        (PORT, 14, 2),
    ]


def test_no_wagon_is_free_before_the_export_nor_a_busy_one_on_the_first_day(tmp_path):
    for days_ago, right in ((8, [-11, 1]), (-3, [3, 5])):
        now = NOW - timedelta(days_ago)
        assert told(read(tmp_path, fleet=export(ago(3, now), AT_PORT, now=now))) == right


def test_one_mistyped_date_does_not_date_the_export(tmp_path):
    for wagons in ([{"seen": datetime(2072, 4, 5)}, {}], [ago(-9), {}, *[ago(1)] * 200]):
        assert read(tmp_path, fleet=export(*wagons).partition("\n")[2]).seen == TODAY


def test_of_rows_in_one_minute_the_later_step_holds(tmp_path):
    steps = [AT_PORT, AT_PORT | {"weight": 0, "did": "ВЫГ2"}, {"at": PORT, "to": PLANT, "weight": 66, "did": "ПГР2"}]
    for count, right in ((2, (PORT, 0)), (3, (PLANT, 7))):
        for rows in permutations(steps[:count]):
            fleet = export(*rows).replace(number(1), number(0)).replace(number(2), number(0))
            assert told(read(tmp_path, fleet=fleet), "free_at") == [right]
    fleet = export({"to": MINE}, {"to": MINE, "weight": 68, "did": "Погрузка"}).replace(number(1), number(0))
    assert told(read(tmp_path, fleet=fleet), "state") == [("loading", None)]


@pytest.mark.parametrize("time", ["на 10.04.2027", "от 10.04.2027 г. 06:00", "10.04.27, 06:00", "as of 2027-04-10"])
def test_the_title_dates_an_export_in_which_nothing_has_moved(tmp_path, time):
    fleet = export(TO_PORT | ago(8)).replace("на 10.04.2027 06:00", time)
    case = read(tmp_path, fleet=fleet)
    assert (case.seen, case.locations["state"].item()) == (TODAY, "standing")


START, END, SENT = "Дата ВУ-23", "Дата ВУ-36", "Дата ВУ-26"
JANUARY, FEBRUARY, SOON = date(2027, 1, 10), date(2027, 2, 10), date(2027, 4, 15)


@pytest.mark.parametrize(
    ("wagon", "right"),
    [
        ({START: JANUARY, END: FEBRUARY, "Неисправность": "ползун"}, (None, 0)),
        ({"ВУ-23": "10.01.2027", "ВУ-36": "10.02.2027"}, (None, 0)),
        ({START: FEBRUARY, END: JANUARY}, (None, None)),
        ({"Дата перевода в НРП": FEBRUARY}, (None, None)),
        ({"ВУ-23": "№ 4412"}, (None, None)),
        ({"НРП": "да", END: JANUARY}, (None, None)),
        ({START: FEBRUARY, END: SOON}, (None, 5)),
        ({"word": "Ремонт", END: TODAY}, (None, 1)),
        ({"word": "Ремонт", "did": "ВУ36"}, (None, 0)),
        ({START: SOON}, ("due", 0)),
        ({"did": "BУ23"}, (None, None)),
        ({"did": "Прочие операции", "Мнемокод операции": "ВУ23"}, (None, None)),
        ({"did": "ВУ-26", "to": PORT, "НРП": "НРП"}, ("due", 5)),
        ({"word": "Следует в ремонт", "to": PORT}, ("due", 5)),
        ({SENT: FEBRUARY, END: JANUARY, "to": PORT}, ("due", 5)),
        ({SENT: JANUARY, END: FEBRUARY, "to": PORT}, (None, 5)),
        (TO_PORT | {"did": "Отцепка в ремонт", END: SOON}, (None, 9)),
        ({"Неисправность текущая": "ползун", END: FEBRUARY}, (None, None)),
        ({"Дата ВУ-23М": "№ 7 от 10.01.2027", "Дата ВУ-36М": "00.00.0000", SENT: "нет"}, (None, None)),
        ({"ВУ-23М": "01.01.1900", "ВУ-26М": "00.00.0000"}, (None, 0)),
        ({"ВУ-26": "да", "to": PORT}, ("due", 5)),
        ({"Дата последней отцепки": JANUARY}, (None, 0)),
        (TO_PORT | {"Дата отцепки": JANUARY, "did": "Проследование"}, (None, 4)),
        ({"word": "Ожидание выхода из ремонта"}, (None, None)),
        ({"word": "Unserviceable"}, (None, None)),
        ({"did": "B"}, (None, None)),
        ({"did": "G"}, (None, 0)),
        ({"did": "Released from bad order"}, (None, 0)),
        ({"Bad Order Date": FEBRUARY}, (None, None)),
        ({"Bad Order Date": JANUARY, "Bad Order Release Date": FEBRUARY}, (None, 0)),
    ],
)
def test_flags_and_documents_of_repair_are_read_with_their_dates(tmp_path, wagon, right):
    assert told(read(tmp_path, wagon), "condition") == [right]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Month,Day,Hour,Minute", "04,10,05,07"),
        ("Year,Month,Day,HHMM", "27,4,10,507"),
        ("Month,Day,Time", "Apr,10,5:07 AM"),
        ("Sighting Date,Sighting Time", "2027-04-10,05:07:00"),
    ],
)
def test_a_cars_number_and_time_may_be_split_over_columns(tmp_path, headers, cells):
    fleet = f"Car Initials,Car Number,Location,{headers},Load Empty,Event,Destination\nZZZX,0042,{MINE},{cells},E,Z,\n"
    case = read(tmp_path, fleet=fleet)
    assert case.locations["wagon_number", "seen", "state"].rows() == [("ZZZX 42", datetime(2027, 4, 10, 5, 7), "free")]
    assert warnings_of(case) == []


def test_a_day_with_no_year_is_the_nearest_and_one_that_is_no_date_is_an_error(tmp_path):
    fleet = f"Car,Location,Month,Day,L/E,Destination\nZZZX 1,{MINE},12,30,E,\n"
    assert read(tmp_path, fleet=fleet).seen == date(2026, 12, 30)
    assert errors_of(write_month(tmp_path, fleet=fleet.replace(",12,", ",2,"))) == [
        'fleet.csv, row 2, column "Day": month "2" and day "30" are not a date.'
    ]


def test_a_wagon_that_can_end_no_load_by_its_repair_date_is_due_whatever_its_word(tmp_path):
    rows = [f"{number(k)},{MINE},{TODAY},clean,{TODAY + timedelta(days)}" for k, days in enumerate((-5, 7, 8))]
    fleet = "\n".join(["wagon_number,station,date,condition,repair_date", *rows])
    assert read(tmp_path, fleet=fleet, routes=CLEAN["routes"]).fleet["condition"].to_list() == ["due", "due", "clean"]


def sometimes(*values):
    return st.sampled_from([None, *values])


ROWS = st.fixed_dictionaries(
    {
        "at": sometimes(MINE, PORT, HALT),
        "to": sometimes(MINE, PORT, "Нигде"),
        "origin": sometimes(MINE, PORT),
        "km": sometimes(0, 1, 700),
        "weight": sometimes(0, 68),
        "word": sometimes("Под погрузкой", "Под выгрузкой", "Порожний ход", "Гружёный ход", "Ремонт"),
        "did": sometimes("Бросание поезда", "ПГР2", "ВЫГ2", "ВУ26", "Сдача за границу", "Отправление"),
        "seen": sometimes(*(NOW - timedelta(days) for days in (0, 0.5, 1, 40))),
        "left": sometimes(NOW - timedelta(3), NOW + timedelta(1)),
        END: sometimes(JANUARY, TODAY, SOON),
    }
)


@settings(max_examples=25)
@given(st.lists(ROWS, min_size=1, max_size=30))
def test_whatever_the_rows_only_a_wagon_shown_empty_at_its_place_is_free_today(tmp_path_factory, rows):
    case = read(tmp_path_factory.mktemp("export"), *rows)
    for row, (state, left_out, free_at, days) in zip(rows, told(case, "state", "left_out", "free_at"), strict=True):
        assert (left_out is None) == (days is not None)
        if days is not None:
            assert (days <= 0) == (state == "free")
        if state == "free" and days is not None:
            assert not row["weight"] and row["to"] in (None, free_at, "Нигде")
            assert row["at"] == free_at or row["km"] == 0
