import pytest

from tests.files import A, B, errors, read, warnings_of

HEADER = ["Станция отправления", "Станция назначения", "Кол-во вагонов", "Ставка"]
ROW = [A, B, 10, 61000]


def figures(case):
    return case.requests.select("wagons", "rate").row(0)


@pytest.mark.parametrize(
    ("place", "header", "cause"),
    [
        (3, "Ставка, руб/ваг в сутки", "rate: days"),
        (3, "Ставка за км", "rate: kilometres"),
        (3, "Ставка НДС, %", "rate: percent"),
        (3, "Ставка + НДС 22%", "does not say whether VAT is included"),
        (2, "объём, ваг/сут", "wagons: days"),
        (2, "Количество, кг", "wagons: weight"),
    ],
)
def test_needed_column_in_another_unit_is_refused(tmp_path, place, header, cause):
    [error] = errors(tmp_path, requests=[[*HEADER[:place], header, *HEADER[place + 1 :]], ROW])
    assert header in error and cause in error


def test_unit_under_the_header_counts_too(tmp_path):
    [error] = errors(tmp_path, requests=[HEADER, [None, None, "шт", "(руб/км)"], ROW])
    assert error == 'requests.xlsx, column "Ставка": "(руб/км)" has a unit that does not suit rate: kilometres.'


def test_optional_column_in_another_unit_is_left_with_a_warning(tmp_path):
    case = read(tmp_path, requests=[[*HEADER, "Минимум, %"], [*ROW, 5]])
    assert case.requests["min_wagons"].to_list() == [None]
    assert "does not suit min_wagons: percent" in warnings_of(case)[0]


def test_columns_in_other_units_are_no_rivals(tmp_path):
    rows = [[*HEADER, "Кол-во вагонов в сутки", "Ставка НДС"], [*ROW, 2, 22]]
    assert figures(read(tmp_path, requests=rows)) == (10, 61000)


def test_column_named_in_the_settings_is_read_whatever_its_unit(tmp_path):
    rows = [[*HEADER[:3], "Ставка за км"], ROW]
    assert figures(read(tmp_path, 'columns.requests.rate = "Ставка за км"', requests=rows)) == (10, 61000)


@pytest.mark.parametrize(
    ("top", "rate"),
    [
        ([["Заявки на апрель, ставки в тыс. руб."], HEADER], 61000),
        ([["Апрель 2027"], [None, None, None, "тыс. руб."], HEADER], 61000),
        ([[*HEADER[:3], "Ставка, т.р."]], 61000),
        ([["План выручки 500 тыс. руб."], HEADER], 61),
        ([["в тыс. руб."], [*HEADER[:3], "Ставка, руб"]], 61),
    ],
)
def test_thousands(tmp_path, top, rate):
    assert figures(read(tmp_path, requests=[*top, [A, B, 10, 61]])) == (10, rate)


@pytest.mark.parametrize(
    ("rows", "rate"),
    [
        ([["Заявки", "апрель", "с НДС"], [], HEADER, ROW], 50000),
        ([["Заявки", "апрель", "ставки с НДС"], HEADER, ROW], 50000),
        ([HEADER, ROW, ["* ставки указаны с НДС 22%"]], 50000),
        ([["Ставки не включают НДС 22%"], HEADER, ROW], 61000),
        ([["Ставки плюс НДС 22%"], HEADER, ROW], 61000),
        ([[*HEADER[:3], "Rate (VAT 22% excluded)"], ROW], 61000),
        ([[*HEADER[:3], "Ставка без НДС", "Примечание"], [*ROW, "74 420 с НДС"]], 61000),
    ],
)
def test_vat_is_taken_off_only_where_it_is_included(tmp_path, rows, rate):
    assert figures(read(tmp_path, "vat_percent = 22", requests=rows)) == (10, rate)


def test_vat_noted_in_one_row_is_refused(tmp_path):
    [error] = errors(tmp_path, requests=[[*HEADER, "НДС"], [*ROW, "без НДС"], [*ROW, "с НДС"]])
    assert error.startswith('requests.xlsx, row 3, column "Ставка": a note in the row says that VAT is included.')


@pytest.mark.parametrize(
    ("header", "remark"),
    [
        ("Ставка", "Клиент Б, ставки с НДС"),
        ("Ставка", "Клиент Б (в т.ч. НДС)"),
        ("Ставка без НДС", "Клиент Б, ставки с НДС"),
        ("Ставка с НДС", "Клиент Б, ставки без НДС"),
        ("Ставка", "Клиент Б, ставки в тыс. руб."),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_remark_on_the_money_of_one_section_is_refused(tmp_path, header, remark, first):
    sections = [[remark], ROW, ["Клиент В"], ROW] if first else [ROW, [remark], ROW]
    [error] = errors(tmp_path, "vat_percent = 22", requests=[[*HEADER[:3], header], *sections])
    assert f"row {2 if first else 3}" in error and remark in error and "some rows only" in error


@pytest.mark.parametrize(
    ("rows", "rate"),
    [
        ([HEADER, ["Ставки с НДС"], ROW, ROW], 50000),
        ([HEADER, ROW, ["Клиент Б, ставки без НДС"], ROW], 61000),
        ([[*HEADER[:3], "Ставка с НДС"], ROW, ["Клиент Б, ставки с НДС"], ROW], 50000),
    ],
)
def test_remark_that_holds_for_every_row_is_followed(tmp_path, rows, rate):
    assert read(tmp_path, "vat_percent = 22", requests=rows).requests["rate"].to_list() == [rate, rate]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        (["Ставка"], [["50 000 руб."], ["$700"]], "in dollars, but the column is in roubles"),
        (["Ставка"], [["$700"], ["700 €"]], "in euros, but the column is in dollars"),
        (["Ставка, руб"], [[50000], ["€700"]], "in euros, but the column is in roubles"),
        (["Ставка", "Валюта"], [[50000, "RUB"], [700, "USD"]], "in dollars, but the column is in roubles"),
        (["Ставка", "Ед. изм."], [[50000, "руб/ваг"], [900, "руб/т"]], "does not suit rate: weight"),
        (["Ставка", "Ед. изм."], [[50000, "руб"], [50, "тыс. руб"]], "differs from the header"),
    ],
)
def test_row_in_another_currency_or_unit_is_refused(tmp_path, header, cells, cause):
    [error] = errors(tmp_path, requests=[[*HEADER[:3], *header], *([*ROW[:3], *rest] for rest in cells)])
    assert "row 3" in error and cause in error


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Ставка"], ["$61000"]),
        (["Ставка", "Ед. изм."], [61000, "руб/ваг"]),
        (["Ставка, руб", "Примечание"], [61000, "было $700, считали в руб/т"]),
        (["Ставка, руб/ваг", "Цена груза, ед."], [61000, "руб/т"]),
    ],
)
def test_one_currency_and_notes_on_other_things_are_accepted(tmp_path, header, cells):
    assert figures(read(tmp_path, requests=[[*HEADER[:3], *header], [*ROW[:3], *cells]])) == (10, 61000)
