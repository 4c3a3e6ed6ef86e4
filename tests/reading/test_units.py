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
    [error] = errors(tmp_path, requests=[HEADER, [None, None, "шт", "(руб/т)"], ROW])
    assert error == 'requests.xlsx, column "Ставка": "(руб/т)" has a unit that does not suit rate: weight.'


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
