from datetime import date, datetime

from tests.files import A, B, C, errors, read, warnings_of, write_xls

HEADER = ["Номер вагона", "Род вагона", "Станция операции", "Дата и время операции", "Станция назначения"]
HEADER += ["Расстояние оставшееся (км)", "Нормативный срок доставки", "Вес груза (кг)", "Состояние вагона"]
SEEN = "05.04.2027 13:20"
NUMBER = "52266772"


def wagon(number=NUMBER, at=A, seen=SEEN, to=None, km=None, due=None, weight=0, condition=None):
    return [number, "ПВ", at, seen, to, km, due, weight, condition]


def free(case):
    return [(station, day.day) for station, day in case.fleet["station", "date"].rows()]


def test_where_and_when_each_wagon_comes_free(tmp_path):
    wagons = {
        (A, 5): {},
        (B, 5): {"at": "УГЛЕУРАЛЬСКАЯ (768207)", "to": B},
        (B, 8): {"at": "Полустанок вне справочника", "to": "Углеуральская", "km": 700},
        (B, 10): {"to": B},
        (C, 10): {"to": C, "km": 700, "weight": "69.000"},
        (C, 22): {"to": C, "due": "20.04.2027", "weight": 69000},
        (A, 7): {"to": A, "weight": 69000},
    }
    rows = [wagon(50000000 + k, **state) for k, state in enumerate(wagons.values())]
    assert free(read(tmp_path, fleet=[HEADER, *rows])) == list(wagons)


def test_pace_is_a_setting(tmp_path):
    rows = [HEADER, wagon(to=B, km=700, weight=1)]
    assert free(read(tmp_path, "km_per_day = 100\nunloading_days = 4", fleet=rows)) == [(B, 16)]


def test_portal_layout_pasted_twice_keeps_the_newest_row(tmp_path):
    header = [*HEADER, "Номер вагона", *(f"Поле {k}" for k in range(116))]
    top = [["Дислокация вагонов"], ["06.04.2027 08:00"], [], header]
    rows = [*top, wagon(52266772.0, at=B, seen=datetime(2027, 4, 5, 18)), *top, wagon("52266772.0", seen=46482.5)]
    case = read(tmp_path, fleet=rows)
    assert case.fleet["station", "date", "wagons", "wagon_type", "wagon_number"].rows() == [
        (B, date(2027, 4, 6), 1, "ПВ", NUMBER)
    ]
    assert "fleet.xlsx, row 10: wagon 52266772 is repeated: its newest row, 5, is used." in warnings_of(case)


def test_wagon_under_way_is_counted_from_the_time_of_the_report(tmp_path):
    rows = [["Отчёт на 06.04.2027 08:00"], HEADER, wagon(at="Полустанок", to=B, km=10)]
    assert free(read(tmp_path, fleet=rows)) == [(B, 7)]


def test_short_headers_in_cp1251_and_in_xls(tmp_path):
    header = ["№ вагона", "Вид ПС", "Станция текущей дислокации", "Дата и время операции", "Ст. назн.", "Ост., км"]
    rows = [[*header, "Груж/порож"], ["52 266 772", "ПВ", "Полустанок", SEEN, B, "330", "ГРУЖ"]]
    assert free(read(tmp_path, fleet="\r\n".join(map(";".join, rows)).encode("cp1251"))) == [(B, 8)]
    (tmp_path / "fleet.csv").unlink()
    write_xls(tmp_path / "Дислокация 05.04.2027.xls", rows)
    assert free(read(tmp_path, fleet=None)) == [(B, 8)]


def test_each_wagon_left_out_is_named_with_its_cause(tmp_path):
    wagons = {
        "under repair": {"condition": "В ремонте"},
        'no station "Шуйскя". Did you mean Шуйская (010407)?': {"at": "Шуйскя"},
        "and has no destination": {"weight": 5},
        "no distance left, no due date and no route": {"to": C},
        "last operation is not given": {"seen": None},
        "after the plan ends": {"to": B, "due": "01.01.2028"},
    }
    rows = [wagon(50000000 + k, **state) for k, state in enumerate(wagons.values())]
    case = read(tmp_path, fleet=[HEADER, *rows, wagon("5,23E+07"), wagon(condition="Выпуск из ремонта")])
    told = [text for text in warnings_of(case) if "is left out" in text]
    for k, (cause, text) in enumerate(zip([*wagons, "not 8 digits"], told, strict=True)):
        assert f"row {k + 2}:" in text and cause in text
    assert case.fleet["wagon_number"].to_list() == ["50000005", NUMBER]


def test_wagon_comes_back_from_repair(tmp_path):
    rows = [[*HEADER, "Дата выхода из ремонта"], [*wagon(condition="ремонт"), "15.04.2027"]]
    assert free(read(tmp_path, fleet=rows)) == [(A, 15)]


def test_words_that_deny_a_repair_keep_the_wagon(tmp_path):
    conditions = ["Исправен, ремонт не требуется", "Не в ремонте", "ВУ-36", "ВУ-23", "Не рабочий парк", "Брак"]
    rows = [wagon(50000000 + k, condition=text) for k, text in enumerate(conditions)]
    assert read(tmp_path, fleet=[HEADER, *rows]).fleet["wagon_number"].to_list() == ["50000000", "50000001", "50000002"]


def test_wrong_check_digit_is_only_a_warning(tmp_path):
    case = read(tmp_path, fleet=[HEADER, wagon("50000009"), wagon("50000008")])
    assert warnings_of(case) == ['fleet.xlsx, row 3, column "Номер вагона": 50000008 has a wrong check digit.']


def test_export_must_tell_loaded_from_empty(tmp_path):
    assert "nothing tells loaded wagons from empty" in errors(tmp_path, fleet=[HEADER[:7], wagon()[:7]])[0]
