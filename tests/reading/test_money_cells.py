"""A rate whose cell says its unit, and whether VAT is in it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files import A, B, errors, read

VAT = "vat_percent = 22"


def sheet(*cells, header="Ставка"):
    return "\n".join([f"Откуда;Куда;Вагонов;{header}", *(f"{A};{B};2;{cell}" for cell in cells)])


def test_vat_comes_off_the_cells_that_include_it_and_no_others(tmp_path):
    cells = ["7320 руб/вагон с НДС", "7 320,00 ₽ (в т.ч. НДС 22%)", "7320р. вкл. НДС", "7320 per wagon incl. VAT"]
    cells += ["7320, с учётом НДС", "7,32 тыс. руб. с НДС", "7320 с/НДС", "6000 без НДС", "6000 руб. + НДС 22%"]
    cells += ["6000 excl. VAT", "6000 за вагон, НДС не облагается", "6000 (НДС 0%)", "6000 plus VAT"]
    case = read(tmp_path, VAT, requests=sheet(*cells))
    assert (case.requests["rate"].to_list(), case.warnings) == ([6000] * len(cells), ())


def test_a_bare_rate_among_those_with_vat_is_without_it_and_is_named(tmp_path):
    case = read(tmp_path, VAT, requests=sheet("7320 с НДС", "7320", "7320 руб/ваг"))
    assert case.requests["rate"].to_list() == [6000, 7320, 7320]
    assert [(w.code, w.row) for w in case.warnings] == [("money.cell_silent_on_vat", row) for row in (3, 4)]


def test_what_both_the_header_and_the_cell_say_is_done_once(tmp_path):
    table = sheet("7,32 тыс. руб с НДС", "7,32", header="Ставка, тыс. руб. с НДС")
    assert read(tmp_path, VAT, requests=table).requests["rate"].to_list() == [6000, 6000]


@pytest.mark.parametrize(
    ("setting", "header", "cell", "cause"),
    [
        ("", "Ставка", "7320 с НДС 22%", "Add vat_percent = 22 to the settings"),
        (VAT, "Ставка", "7200 с НДС 20%", "another rate of VAT than vat_percent"),
        (VAT, "Ставка без НДС", "7320 с НДС", "the opposite of the header"),
        (VAT, "Ставка с НДС", "6000 без НДС", "the opposite of the header"),
        (VAT, "Ставка, тыс. руб", "7320 руб с НДС", "differs from the header"),
        (VAT, "Ставка", "6000 НДС", "does not say whether VAT is included"),
        (VAT, "Ставка", "6000 (НДС 22%)", "does not say whether VAT is included"),
        (VAT, "Ставка", "90 руб/т с НДС", "does not suit rate: weight"),
        (VAT, "Ставка", "900 руб/сутки", "does not suit rate: days"),
        (VAT, "Ставка", "7320, в т.ч. НДС 1320", "is not a number"),
        (VAT, "Ставка", "6000-7000 с НДС", "is not a number"),
        (VAT, "Ставка", "6000 + 10%", "is not a number"),
        (VAT, "Ставка", "6000+", "is not a number"),
    ],
)
def test_a_cell_that_leaves_doubt_is_refused(tmp_path, setting, header, cell, cause):
    [error] = errors(tmp_path, setting, requests=sheet(cell, header=header))
    assert error.startswith(f'requests.csv, row 2, column "{header}"') and cause in error


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 9999), st.booleans()), min_size=1, max_size=5))
def test_each_cell_keeps_its_own_treatment_of_vat(tmp_path_factory, rates):
    cells = [f"{122 * n} руб с НДС" if gross else f"{100 * n} руб без НДС" for n, gross in rates]
    case = read(tmp_path_factory.mktemp("vat"), VAT, requests=sheet(*cells))
    assert case.requests["rate"].to_list() == [100 * n for n, _ in rates]
