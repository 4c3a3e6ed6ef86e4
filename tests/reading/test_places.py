"""Bans and quotas as a telegram gives them: lists of places, «все станции», exceptions and open ends."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.reading.case import read_case
from railplan.reading.directory import Directory
from railplan.reading.places import Places
from railplan.record.case_folder import write_case
from tests.files import A, B, C, errors, read

D, E, F, ELSEWHERE = "768305", "191104", "191208", "924605"
ROWS = [
    (A, "Шуйская", "Октябрьская"),
    (B, "Углеуральская", "Свердловская"),
    (C, "Новокузнецк-Северный", "Западно-Сибирская"),
    (D, "Северная", "Свердловская"),
    (E, "Серп и Молот", "Московская"),
    (F, "Лужки (перев., эксп.)", "Северная"),
]
STATIONS = pl.DataFrame(ROWS, ["station", "name", "railway"], orient="row")
OKT, SVR, ZSB, MSK = "Октябрьская", "Свердловская", "Западно-Сибирская", "Московская"
APRIL = "01.04.2027;30.04.2027"


def scope(text):
    return Places(Directory(STATIONS)).scope(text)


def bans(*rows, header="Куда;С;По"):
    return "\n".join([f"Вид;{header}", *(f"все;{row}" for row in rows)])


@pytest.mark.parametrize(
    ("places", "texts"),
    [
        ([A, B], [f"{A}, {B}", f"{A} {B}", f"{A};{B};", f"{A}/{B}", "10407,76820", f"10407.{B}", f"{A} и {B}."]),
        ([A, B], ["Шуйская, Углеуральская", "ШУЙСКАЯ\nУглеуральская", "ст. Шуйская and ст. Углеуральская"]),
        ([A, B], [f"Шуйская ({A}), Углеуральская ({B})", f"Шуйская ({A}) Углеуральская ({B})", f"{A}, Углеуральская"]),
        ([A, B], [f"{A} Шуйская {B} Углеуральская", f"Шуйская, {A}, Углеуральская, {B}"]),
        ([A, B], [f"Шуйская, Углеуральская ({A}, {B})", "станции Шуйская и Углеуральская Сверд. ж.д."]),
        ([A, B], [f"Шуйская, Углеуральская ({B})", f"Шуйская (Окт. ж.д.), Углеуральская, код {B}"]),
        ([E, F, C], ["Серп и Молот и Лужки (перев., эксп.), Новокузнецк-\nСеверный"]),
        ([OKT, SVR], ["ОКТ, СВР", "ОКТ СВР", "Окт ж/д / Сверд ж/д", "Октябрьская и Свердловская ж.д.", "ОЖД; СвЖД"]),
        ([OKT, SVR], ["все станции Октябрьской и Свердловской железных дорог", "Все станции: ОКТ, СВР"]),
        ([MSK], ["Все станции Московской железной дороги", "на всех станциях Московской дороги", "вся МЖД"]),
        ([MSK], ["Все станции\nМосковской\nжелезной дороги", "на Московскую дорогу", "all stations of МСК"]),
        ([MSK], ["Московская (все станции)", "всем станциям Московской ж.д.", "Московская ж.д. - все станции"]),
        (["Северная"], ["все станции Северной ж.д.", "Все станции Северная", "СЕВ"]),
        ([D], ["ст. Северная", "станция Северная"]),
        ([A, SVR], ["Шуйская, СВР", f"{A} и все станции СВР", "Шуйская; Углеуральская; СВР"]),
        ([SVR, A], [f"СВР, {A}"]),
        (None, ["Все станции", "ВСЕ СТАНЦИИ И ДОРОГИ", "на все станции назначения", "вся сеть", "any station", "*"]),
        ([D], ["СВР, кроме Углеуральская", f"Все станции Свердловской ж.д. (за исключением ст. Углеуральская ({B}))"]),
        ([D, ZSB, "Северная"], [f"все станции, кроме {B}, ОКТ и МСК", f"except {A} {B} {E}"]),
    ],
)
def test_a_cell_means_all_that_it_lists(places, texts):
    found = {text: (it.places, it.faults + it.remarks) for text in texts for it in [scope(text)]}
    assert found == dict.fromkeys(texts, (places, []))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Шуйская, Углеуралская", "unknown_place"),
        (f"Нигде, {B}", "unknown_place"),
        (f"{A}, 768208", "unknown_place"),
        (f"{A} - {B}", "unknown_place"),
        (f"с {A} по {B}", "unknown_place"),
        ("Шуйская Углеуральская", "unknown_place"),
        (f"Шуйская Углеуральская ({B})", "unknown_place"),
        ("Свердловская (Углеуральская)", "unknown_place"),
        (f"Свердловская ({B}, {D})", "unknown_place"),
        (f"Шуйская ({ELSEWHERE})", "unknown_place"),
        ("Шуйская, Степная ж.д.", "unknown_place"),
        (f"{A} только экспорт", "unknown_place"),
        (",", "unknown_place"),
        (f"Шуйская ({B})", "ambiguous"),
        ("Шуйская; Северная", "ambiguous_place"),
        ("Все станции, Шуйская", "any_in_list"),
        ("СВР, кроме Шуйская", "exception_outside"),
        ("СВР (кроме Углеуральская), ОКТ", "exception_last"),
        ("СВР, кроме экспорта", "unknown_place"),
    ],
)
def test_a_list_that_leaves_doubt_is_refused(text, code):
    assert [fault.code for fault in scope(text).faults] == [f"stations.{code}"]


@pytest.mark.parametrize(
    ("text", "place", "code"), [("Углеуральская, СВР", B, "station_not_railway"), (f"{B}, СВР", SVR, "railway_too")]
)
def test_a_station_with_its_own_railway_after_a_comma_is_pointed_out(text, place, code):
    found = scope(text)
    assert (found.places, [remark.code for remark in found.remarks]) == ([place], [f"stations.{code}"])


SPELLINGS = ["{0}", "{1}", "{1} ({0})", "{0} {1}", "ст. {1}", "{1} {0}"]
LISTS = st.lists(
    st.tuples(st.sampled_from([ROWS[k] for k in (0, 1, 2, 4, 5)]), st.sampled_from(SPELLINGS)),
    min_size=2,
    unique_by=lambda member: member[0],
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(LISTS, st.sampled_from([", ", ",", "; ", "\n", " и ", " or ", " / ", "|"]))
def test_any_list_is_whole_in_a_ban_and_is_no_station_elsewhere(listed, mark):
    text = mark.join(spelling.format(*row) for row, spelling in listed)
    found = scope(text)
    assert (found.places, found.faults) == ([row[0] for row, _ in listed], [])
    assert len(Directory(STATIONS).candidates(text.replace("\n", " "))) != 1


@pytest.mark.parametrize("cell", [f"{B}, {C}", f"{B} {C}", f"Шуйская или Углеуральская ({B})", f"Нигде; {B}"])
def test_a_list_where_one_station_is_needed_is_an_error(tmp_path, cell):
    found = errors(
        tmp_path,
        fleet=f'station,date,wagons\n"{cell}",2027-04-01,1\n',
        services=f'station,kind,days\n"{cell}",wash,1\n',
        pins=f'action,wagons,station\nsend,1,"{cell}"\n',
    )
    assert ["lists several places" in error for error in found] == [True] * 3


def test_a_ban_becomes_one_for_each_pair_and_a_quota_stays_one(tmp_path):
    quotas = [["Откуда", "Куда", "Период", "Вагонов"], ["Все станции", "Углеуральская\nЗСБ", "с 5 апреля до отмены", 7]]
    case = read(tmp_path, bans=bans(f"{A} {B};{B} {C};{APRIL}", header="Откуда;Куда;С;По"), quotas=quotas)
    assert case.bans["origin", "destination"].rows() == [(A, B), (A, C), (B, B), (B, C)]
    assert case.quotas.rows() == [("Q2", None, f"{B}|З-Сиб", date(2027, 4, 5), date.max, 7)]
    for form in ("csv", "parquet"):
        write_case(case, tmp_path / form, form)
        again = read_case(tmp_path / form)
        assert again.quotas.equals(case.quotas) and again.bans.equals(case.bans)


def test_all_stations_beside_a_column_of_railways_are_those_railways(tmp_path):
    table = bans(f"СВР, ЗСБ;Все станции;{APRIL}", header="Дорога назначения;Станция назначения;С;По")
    assert read(tmp_path, bans=table).bans["destination"].to_list() == ["Сверд", "З-Сиб"]


def test_an_alias_may_stand_for_a_list(tmp_path):
    case = read(tmp_path, f'[aliases]\n"Порты" = "{B}, {C}"', bans=bans(f"Порты;{APRIL}"))
    assert case.bans["destination"].to_list() == [B, C]


def test_real_places_that_the_case_lacks_are_named_and_ban_nothing_else(tmp_path):
    case = read(tmp_path, bans=bans(f"{ELSEWHERE}, {B};{APRIL}", f"Все станции Забайкальской ж.д.;{APRIL}"))
    assert case.bans["destination"].to_list() == [B]
    assert [(w.code, w.row) for w in case.warnings] == [("stations.not_in_case", row) for row in (2, 3)]


def test_a_railway_is_not_taken_to_be_absent_while_a_station_has_none(tmp_path):
    stations = f"station,railway\n{A},Окт\n{B},\n{C},ЗСБ\n"
    assert "no station or railway" in errors(tmp_path, stations=stations, bans=bans(f"СВР;{APRIL}"))[0]


def test_a_ban_that_fits_no_request_and_no_route_is_named(tmp_path):
    rows = [f"loaded;{B};{A}", f"loaded;;{A} {B}", f"loaded;;{C}", f"empty;;{C}", f"all;{C};"]
    case = read(tmp_path, bans="\n".join(["kind;origin;destination;С;По", *(f"{row};{APRIL}" for row in rows)]))
    assert [(w.code, w.row) for w in case.warnings] == [("across.idle_ban", row) for row in (2, 4, 6)]


def test_all_cargoes_are_any_and_a_list_of_cargoes_takes_any_mark(tmp_path):
    requests = "origin,destination,wagons,rate,cargo\n" + "".join(f"{A},{B},1,9,{it}\n" for it in ("соль", "лес"))
    cells = ["Все грузы", "all cargoes", "соль и лес", '"соль\nлес"']
    table = bans(*(f"{day}.04.2027;{cell}" for day, cell in enumerate(cells, 1)), header="Период;Груз")
    case = read(tmp_path, requests=requests, bans=table)
    assert (case.bans["cargo"].to_list(), case.warnings) == ([None, None, "соль", "лес", "соль", "лес"], ())


def test_an_exception_in_brackets_after_a_wagon_type_is_refused(tmp_path):
    fleet = f"station,date,wagons,wagon_type\n{A},2027-04-01,4,ПВ\n"
    [error] = errors(tmp_path, fleet=fleet, bans=bans("апрель;ПВ (кроме люковых)", header="Период;Род вагона"))
    assert 'words such as "except"' in error


def test_an_end_may_be_open(tmp_path):
    ends = ["до отмены", "Бессрочно", "впредь до особого указания", "Until further notice", "", "-", "до  отмены."]
    case = read(tmp_path, bans=bans(*(f"{B};0{day}.03.2027;{end}" for day, end in enumerate(ends, 1))))
    assert (case.bans["last_date"].to_list(), case.warnings) == ([date.max] * len(ends), ())
    assert "is not a date" in errors(tmp_path, bans=bans(f"{B};01.03.2027;30.04.2027 или до отмены"))[0]


def test_a_window_may_be_open(tmp_path):
    since = ["с 05.03.2027 до отмены", "05.03.2027 - бессрочно", "с 5 марта", "05.03.2027 –"]
    since += ["с 05.03.2027 г. и до особого распоряжения", "from 5 March until lifted"]
    quotas = "\n".join(["Период;Вагонов", *(f"{window};3" for window in [*since, "до отмены", "до 15.04"])])
    assert read(tmp_path, quotas=quotas).quotas["first_date", "last_date"].rows() == [
        *[(date(2027, 3, 5), date.max)] * len(since),
        (date(2027, 4, 1), date.max),
        (date(2027, 4, 1), date(2027, 4, 15)),
    ]
