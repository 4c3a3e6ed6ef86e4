"""A file's kind is known by its name, or else by its header."""

import pytest

from railplan.model.tables.spec import Spelling
from railplan.reading.recognise import contents_of

PORTAL = "Номер вагона;Станция операции;Дата и время операции;Станция назначения;Вес груза (кг);Индекс поезда"
TRACKING = (
    "Номер вагона;Станция отправления;Дата и время отправления;Станция назначения;Дата и время последней операции;"
    "Станция текущей дислокации;Расстояние осталось (от текущей станции);Груз;Накладная №;Состояние вагона"
)
SALES = "Клиент;Станция отправления;Станция назначения;Груз;Кол-во вагонов;Ставка;Менеджер"
LANES = "Станция отправления;Станция назначения"


@pytest.mark.parametrize(
    ("name", "header", "expected", "table"),
    [
        ("report (3).csv", f"Дислокация\n31.03.2027 08:00\n\n{PORTAL}", (), "fleet"),
        ("1.csv", TRACKING, (), "fleet"),
        ("Книга1.csv", SALES, (), "requests"),
        ("Книга1.csv", SALES, ("fleet",), "requests"),
        ("Вагоны для Петрова.csv", SALES, (), "requests"),
        ("Заявки испр.csv", f"{LANES};Сколько;Почём", (), "requests"),
        ("Прогноз испр.csv", SALES, (), "forecast"),
        ("Заявки.csv", "что угодно", (), "requests"),
        ("a.csv", f"{LANES};Груз;Кол-во вагонов", (), "requests"),
        ("a.csv", f"{LANES};Груз;01.04.2027;02.04.2027;03.04.2027;04.04.2027\nА;Б;руда;1;2;3;4", (), "requests"),
        ("a.csv", f"{LANES};Ставка", (), "rates"),
        ("a.csv", "Расстояние, км;Тариф, руб\nдо 500;10000", (), "tariffs"),
        ("a.csv", "Код ЕСР;Название;Дорога", (), "stations"),
        ("a.csv", f"Номер вагона;{LANES};Дата погрузки;Накладная", (), "waybills"),
        # Each of these could be two tables, or none, so the person is asked.
        ("a.csv", f"{LANES};Ставка;Сколько", (), None),
        ("a.csv", "origin;destination;first_date;last_date;wagons", (), None),
        ("a.csv", "Откуда;Куда;Расстояние, км", (), None),
        ("a.csv", "Фамилия;Телефон", ("requests",), None),
        ("a.pdf", SALES, (), None),
    ],
)
def test_the_table_of_a_file(tmp_path, name, header, expected, table):
    (tmp_path / name).write_text(f"{header}\n", encoding="utf-8")
    assert [*contents_of(tmp_path / name, Spelling(), expected).tables] == [table] * bool(table)


def test_a_damaged_workbook_holds_nothing(tmp_path):
    (tmp_path / "report.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert contents_of(tmp_path / "report.xlsx", Spelling()).tables == {}
