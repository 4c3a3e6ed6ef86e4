"""An export and a sales sheet with the headers that operators really use, with no settings for their columns."""

from datetime import date

import polars as pl
import pytest

from railplan import plan_case
from railplan.cli.main import main
from railplan.model.problems import digest
from railplan.reading.case import review
from railplan.reading.ingest import ingest
from tests.files import CLEAN, A, B, C, errors, read, warnings_of, write_case, write_xls, write_xlsx

TRACKED = {
    "Номер вагона": None,
    "код ст. отправления (6 знаков)": 0,
    "Станция отправления": None,
    "Дата и время отправления": None,
    "код ст. назначения (6 знаков)": 10407,
    "Станция назначения": "ШУЙСКАЯ",
    "Дата и время последней операции": "31.03.2027 18:00",
    "Станция текущей дислокации": "ШУЙСКАЯ, ОКТ",
    "Операция (полное наименование)": "Исключение вагона из состава поезда",
    "Станция текущей дислокации, код": "01040",
    "Расстояние осталось (от текущей станции)": 0,
    "Груз": None,
    "Груз, код": 161005,
    "Ранее выгруженный груз": None,
    "Индекс поезда": "0104 001 7682",
    "Простой на станции дислокации": 1.5,
    "Вес груза, тонны": 0,
    "НРП (вагон в нерабочем парке)": None,
    "Неисправность текущая": None,
    "Грузоподъемность, тн": 69.5,
    "Тип вагона": "ПВ",
    "Остаточный пробег": 90000,
    "Накладная №": None,
    "Состояние вагона": "Порожний ход",
    "Дата след. ДР": "01.01.2029",
    "Дата прибытия на станцию дислокации (со временем)": "31.03.2027 17:00",
    "Тара вагона": 24,
}
ON_THE_WAY = {"Станция текущей дислокации": "РАЗЪЕЗД 5", "Станция текущей дислокации, код": "99990"}
TO_B = {"код ст. назначения (6 знаков)": 768207, "Станция назначения": "УГЛЕУРАЛЬСК."}
LOADED = {"Состояние вагона": "Гружёный ход", "Вес груза, тонны": "68,5", "Груз": "УДОБРЕНИЯ МИНЕРАЛЬНЫЕ"}
TRIP = {"Станция отправления": "Шуйская", "Дата и время отправления": "28.03.2027 10:00", "Накладная №": "ЭА123456"}
NUMBERS = ["50000009", "50000017", "50000025", "50000033", "50000041", "50000058", "50000066", "50000074"]
ROUTES = CLEAN["routes"] + f"{B},{A},9,5,40000\n{C},{B},8,4,35000\n"


def export(*wagons):
    rows = [TRACKED | {"Номер вагона": int(number)} | wagon for number, wagon in zip(NUMBERS, wagons, strict=False)]
    return [list(TRACKED), *(list(row.values()) for row in rows)]


def fleet_of(tmp_path, *wagons, settings="", **tables):
    return read(tmp_path, settings, fleet=export(*wagons), routes=ROUTES, **tables)


def test_export_and_sales_sheet_go_to_wagon_orders_with_every_wagon_accounted_for(tmp_path, capsys):
    folder = write_case(tmp_path, requests=None, fleet=None, routes=ROUTES)
    wagons = [{}, {"Состояние вагона": "Под погрузкой"}, {"НРП (вагон в нерабочем парке)": "НСП"}]
    wagons.append(LOADED | TO_B | ON_THE_WAY | {"Расстояние осталось (от текущей станции)": 600})
    write_xls(folder / "Дислокация 31.03.2027.xls", export(*wagons))
    header = ["Станция отправления", "Станция назначения", "Груз", "Кол-во вагонов", "Ставка, руб/т", "Загрузка, т"]
    sales = [
        [*header, "Дата отгрузки", "Статус", "Мин. партия", "Дни погрузки"],
        ["Шуйская", "Углеуральская", "щебень", 3, "1 000", 69, "20.04.2027", "согласована", 2, "пн-пт"],
        [None, "Нигде", "лес", 9, "договорная", None, "05.04.2027", "отменена"],
    ]
    write_xlsx(folder / "Заявки.xlsx", Апрель=sales)
    out = tmp_path / ".plan"
    assert main(["plan", str(folder), "--out", str(out), "--workspace", str(tmp_path / ".workspace")]) == 0
    loads = pl.read_parquet(out / "moves.parquet").filter(kind="loaded", period=0)
    assert loads.select("depart_date", "wagons", "amount").rows() == [(date(2027, 4, 20), 3, 3 * 69000)]
    assert set(pl.read_parquet(out / "orders.parquet")["wagon_number"]) == {*NUMBERS[:2], NUMBERS[3]}
    told = "".join(capsys.readouterr())
    assert f"wagon {NUMBERS[2]} is left out" in told and '"отменена"' in told and "not read" not in told


@pytest.mark.parametrize(
    ("column", "fit", "broken"),
    [
        (
            "Операция (полное наименование)",
            ["Отцепка вагона", "Прибытие на ст. Ремонтная", "Выход из ремонта", "Бракераж груза"],
            ["Перечисление в неисправные", "Исключение из инвентарного парка", "Подача в ремонт"],
        ),
        (
            "Операция (полное наименование)",
            ["Окончание ремонта", "Неисправность устранена", "Снятие браковки", "Repair completed"],
            ["Ожидание окончания ремонта", "Ремонт не завершён", "Не отремонтирован", "Not repaired"],
        ),
        ("Состояние вагона", ["Исправен", "Без неисправностей"], ["Ремонт", "ТР-2", "Исключён", "Bad order"]),
        ("НРП (вагон в нерабочем парке)", ["нет", "-", 0, "РП"], ["НСП", "да", 1, "НРП"]),
        (
            "Неисправность текущая",
            ["Нет", "неисправностей нет", "отсутствует", "н/д", "NULL"],
            ["Тонкий гребень", "102"],
        ),
    ],
)
def test_a_word_is_judged_by_its_column(tmp_path, column, fit, broken):
    case = fleet_of(tmp_path, *({column: text} for text in fit + broken))
    assert case.fleet["wagon_number"].to_list() == NUMBERS[: len(fit)]
    assert sum("under repair" in text for text in warnings_of(case)) == len(broken)


def test_unknown_state_is_named_and_an_alias_explains_it(tmp_path):
    wagons = [{"Состояние вагона": "Брошен"}, {}]
    assert '"Брошен" is not understood' in warnings_of(fleet_of(tmp_path, *wagons))[0]
    assert fleet_of(tmp_path, *wagons, settings='aliases."брошен" = "ремонт"').fleet.height == 1


def test_wagon_under_way_gets_its_run_and_a_guess_is_counted(tmp_path):
    km = "Расстояние осталось (от текущей станции)"
    going = LOADED | TO_B | TRIP
    case = fleet_of(
        tmp_path, going | ON_THE_WAY | {km: 600}, going | ON_THE_WAY | {km: None}, *[TO_B | {km: None}] * 2, {}
    )
    assert case.fleet["date", "run_kind", "run_days", "left_date"].rows() == [
        (date(2027, 4, 4), "loaded", 4, date(2027, 3, 31)),
        (date(2027, 4, 6), "loaded", 6, date(2027, 3, 31)),
        *[(date(2027, 4, 5), "empty", 5, date(2027, 3, 31))] * 2,
        (date(2027, 3, 31), None, None, None),
    ]
    assert [(w.code, w.values["count"]) for w in case.warnings] == [
        ("export.guess_departure", 1),
        ("export.guess_route", 2),
    ]


def test_repair_date_mileage_and_last_cargo_give_the_condition(tmp_path):
    wagons = [{"Дата след. ДР": "15.04.2027"}, {"Дата след. ДР": "16.04.2027"}, {"Остаточный пробег": -20}]
    wagons += [LOADED, LOADED | {"Груз": "ЗЕРНО"}, {"Дата след. ДР": "нет данных"}]
    cargoes = "Груз;Загрязняет\nудобрение;да\n"
    case = fleet_of(tmp_path, *wagons, cargoes=cargoes)
    assert case.fleet["condition"].to_list() == ["due", None, "due", "dirty", None, None]
    assert case.fleet["repair_date"][1] == date(2027, 4, 16)
    assert [warning.code for warning in case.warnings] == ["rows.nowhere_to_repair", "reading.taken_as_empty"]
    assert fleet_of(tmp_path, *wagons, settings="repair_notice_days = 15").fleet["condition"][1] == "due"


def test_a_dirty_wagon_stays_dirty_under_a_load_unless_that_needs_a_clean_one(tmp_path):
    wagons = [LOADED | {"Груз": cargo, "Ранее выгруженный груз": "УГОЛЬ"} for cargo in ("ЩЕБЕНЬ", "ЗЕРНО")]
    cargoes = "cargo;leaves_dirty;needs_clean\nуголь;да;нет\nзерно;нет;да\n"
    assert fleet_of(tmp_path, *wagons, cargoes=cargoes).fleet["condition"].to_list() == ["dirty", None]


def test_locations_cover_wagons_that_are_left_out(tmp_path):
    rows = export(
        LOADED | TO_B | TRIP | ON_THE_WAY | {"Расстояние осталось (от текущей станции)": 600},
        {"Состояние вагона": "Ремонт"},
    )
    found = review(ingest(write_case(tmp_path, fleet=rows)))
    assert found.locations["station", "origin", "destination", "loaded", "waybill", "state"].rows() == [
        ("РАЗЪЕЗД 5 (99990)", A, B, True, "ЭА123456", "running"),
        (A, None, A, False, None, "out_of_service"),
    ]
    assert found.case.seen == date(2027, 3, 31)


def test_foreign_numbers_are_read_in_one_spelling(tmp_path):
    numbers = ["33 80 9990 001-5", "31 RIV 80 D-DB 5368 123-7", 338099900023.0, "zzzx001001", "ZZZX 1001", "123"]
    case = fleet_of(tmp_path, *({"Номер вагона": number} for number in numbers))
    assert case.fleet["wagon_number"].to_list() == ["338099900015", "318053681237", "338099900023", "ZZZX 1001"]
    assert sorted(w.code for w in case.warnings if not w.grave and w.code != "rows.check_digit") == [
        "export.left_out",
        "export.repeated",
    ]


def test_absurd_exports_are_grave(tmp_path):
    def grave(*wagons, settings=""):
        return [warning.code for warning in fleet_of(tmp_path, *wagons, settings=settings).warnings if warning.grave]

    old, broken = {"Дата и время последней операции": "01.03.2027"}, {"Состояние вагона": "Ремонт"}
    assert grave({}, old) == grave(old, settings="max_export_age_days = 31") == []
    assert grave(old) == ["absurd.stale_export"]
    assert grave({}, broken) == ["absurd.left_out"]
    assert grave(broken) == ["absurd.no_wagons"]


def test_warnings_of_many_wagons_make_a_line_a_cause_with_the_true_count(tmp_path):
    rows = [f"{50000009 + 10 * k},{A if k % 3 else 'Нигде'},2027-04-01,,0" for k in range(900)]
    case = read(tmp_path, fleet="\n".join(["wagon,station,seen,destination,weight", *rows]))
    wrong = sum(warning.count for warning in case.warnings if warning.kind == ("rows.check_digit",))
    lost, unknown, digits = digest(case.warnings)
    assert "300 of 900 wagons (33%)" in lost and "Likewise 299 more rows" in unknown
    assert wrong > 500 and f"Likewise {wrong - 1} more rows" in digits


def test_a_request_may_name_a_type_whose_wagons_are_all_in_repair(tmp_path):
    requests = f"origin,destination,wagons,rate,wagon_types\n{A},{B},2,500,крытый\n"
    case = fleet_of(tmp_path, {}, {"Тип вагона": "КР", "Состояние вагона": "Ремонт"}, requests=requests)
    assert case.fleet["wagon_type", "wagons"].rows() == [("ПВ", 1), ("КР", 0)]
    assert plan_case(case).requests.filter(period=0)["served", "reason"].row(0) == (0, "no_wagon")


def test_a_fleet_that_lacks_columns_is_not_blamed_on_the_types_of_requests(tmp_path):
    requests = f"origin,destination,wagons,rate,wagon_types\n{A},{B},2,500,крытый\n"
    found = errors(tmp_path, requests=requests, fleet=f"Номер вагона;Станция назначения\n{NUMBERS[0]};{A}\n")
    assert found and all(text.startswith("fleet.csv") for text in found)


def with_column(header, *cells):
    return [[*row, cell] for row, cell in zip(export(*[{}] * len(cells)), [header, *cells], strict=True)]


def test_a_technical_state_is_read_beside_the_state_of_work(tmp_path):
    case = read(tmp_path, fleet=with_column("Техническое состояние", "Исправен", "Требует ремонта", "Неисправен"))
    assert case.fleet["wagon_number", "condition"].rows() == [(NUMBERS[0], None), (NUMBERS[1], "due")]


@pytest.mark.parametrize(("header", "code"), [("Статус", "headers.rival"), ("Вид неисправности", "headers.twins")])
def test_a_second_column_of_one_meaning_is_named_with_it(tmp_path, header, code):
    assert [warning.code for warning in read(tmp_path, fleet=with_column(header, "Ремонт")).warnings] == [code]
