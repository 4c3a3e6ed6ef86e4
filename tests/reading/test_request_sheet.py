import pytest

from tests.files import A, B, C, errors, errors_of, read, warnings_of, write_case, write_xlsx

HEADER = ["Станция отправления", "Станция назначения", "Груз", "объём, ваг/мес", "Ставка"]
WITH_VAT = [*HEADER[:4], "Ставка/вагон, руб (в т.ч. НДС 22%)"]
ROW = [A, B, "уголь", 10, 61000]


def lanes(case):
    return case.requests.select("origin", "destination", "wagons", "rate").rows()


def test_sheet_as_sales_type_it(tmp_path):
    rows = [
        ["Заявки на апрель"],
        [],
        HEADER,
        ["ШУЙСКАЯ", "Углеуральская (768207)", "щебень", "1\xa0200", "45 000,50"],
        [None, "новокузнецк северный", "лес", 5, 30000],
        ["Итого по станции", None, None, 1205],
        [],
        [768207, "ст. Новокузнецк-Северный", "лом", 2, "9 000 руб."],
        [None, "Всего:", None, 1207],
        ["Составил: отдел продаж"],
    ]
    case = read(tmp_path, requests=rows)
    assert lanes(case) == [(A, B, 1200, 45000.5), (A, C, 5, 30000), (B, C, 2, 9000)]
    assert 'row 10: skipped as a remark: it holds only "Составил: отдел продаж".' in warnings_of(case)[-1]


def test_merged_cells_repeat_but_a_merged_count_is_refused(tmp_path):
    rows = [HEADER, ROW, [None, C, None, 3, None]]
    write_xlsx(tmp_path / "заявки.xlsx", merge=["A2:A3", "C2:C3", "E2:E3"], Sheet=rows)
    assert read(tmp_path, requests=None).requests.select("origin", "cargo", "rate").row(1) == (A, "уголь", 61000)
    write_xlsx(tmp_path / "заявки.xlsx", merge=["D2:D3"], Sheet=[HEADER, ROW, ROW])
    assert 'row 3, column "объём, ваг/мес": the cell is merged' in errors_of(tmp_path)[0]


def test_header_in_two_rows_with_units_and_column_numbers(tmp_path):
    rows = [["Станция", None, "Груз", "Вагонов", "Ставка"], ["отправления", "назначения"], [1, 2, 3, 4, 5], ROW]
    assert lanes(read(tmp_path, requests=rows)) == [(A, B, 10, 61000)]
    rows = [HEADER, [None, None, None, "шт", "тыс. руб"], [*ROW[:4], 61.5]]
    assert lanes(read(tmp_path, requests=rows)) == [(A, B, 10, 61500)]


def test_subtotal_beside_a_merged_origin_is_skipped(tmp_path):
    rows = [HEADER, ["Шуйская", *ROW[1:]], [None, "Итого", None, 10]]
    write_xlsx(tmp_path / "заявки.xlsx", merge=["A2:A3"], Sheet=rows)
    assert lanes(read(tmp_path, requests=None)) == [(A, B, 10, 61000)]


def test_station_headers_merged_over_code_and_name(tmp_path):
    rows = [[HEADER[0], None, HEADER[1], None, *HEADER[3:]], ["код", "название"] * 2, [A, "Шуйская", B, "У.", 10, 500]]
    write_xlsx(tmp_path / "заявки.xlsx", merge=["A1:B1", "C1:D1", "E1:E2", "F1:F2"], Sheet=rows)
    assert lanes(read(tmp_path, requests=None)) == [(A, B, 10, 500)]


@pytest.mark.parametrize("mark", ["-//-", '"', "То же"])
def test_ditto_mark_means_the_origin_above(tmp_path, mark):
    assert lanes(read(tmp_path, requests=[HEADER, ROW, [mark, C, "лес", 1, 5]]))[1] == (A, C, 1, 5)


def test_code_in_exponent_form_is_read_only_with_all_its_digits(tmp_path):
    assert lanes(read(tmp_path, requests=[HEADER, [A, "7,68207E+05", *ROW[2:]]])) == [(A, B, 10, 61000)]
    assert "no station" in errors(tmp_path, requests=[HEADER, [A, "7,68E+05", *ROW[2:]]])[0]


def test_client_called_total_is_no_total(tmp_path):
    assert lanes(read(tmp_path, requests=[["client", *HEADER], ["Total", *ROW]])) == [(A, B, 10, 61000)]


@pytest.mark.parametrize("top", [[WITH_VAT], [["Ставки указаны с НДС"], HEADER], [[*HEADER[:4], "rate_incl_vat"]]])
def test_rate_with_vat_is_converted_or_refused(tmp_path, top):
    assert lanes(read(tmp_path, "vat_percent = 22", requests=[*top, ROW])) == [(A, B, 10, 50000)]
    assert "include VAT" in errors(tmp_path, requests=[*top, ROW])[0]


def test_vat_setting_must_agree_with_the_header_and_never_acts_alone(tmp_path):
    assert "VAT is 22%, and vat_percent is 20" in errors(tmp_path, "vat_percent = 20", requests=[WITH_VAT, ROW])[0]
    case = read(tmp_path, "vat_percent = 22", requests=[HEADER, ROW])
    assert lanes(case)[0][3] == 61000 and "vat_percent changes nothing" in warnings_of(case)[0]


def test_rate_without_vat_is_preferred(tmp_path):
    assert lanes(read(tmp_path, requests=[[*WITH_VAT, "Ставка без НДС"], [*ROW, 50000]]))[0][3] == 50000


def test_rate_to_be_agreed_names_the_row(tmp_path):
    [error] = errors(tmp_path, requests=[HEADER, ROW, [*ROW[:4], "договорная"]])
    assert error.startswith('requests.xlsx, row 3, column "Ставка": "договорная" is not a number: nothing is agreed')


def test_made_ids_do_not_depend_on_row_order(tmp_path):
    rows = [ROW, [A, B, "лес", 3, 500], [B, C, "лес", 4, 500]]
    found = [
        dict(read(tmp_path, requests=[HEADER, *r]).requests["request_id", "wagons"].rows()) for r in (rows, rows[::-1])
    ]
    assert found[0] == found[1] == {f"{A}-{B}": 3, f"{A}-{B}/2": 10, f"{B}-{C}": 4}


def test_misspelt_optional_header_is_pointed_out(tmp_path):
    case = read(tmp_path, requests=[[*HEADER, "max_per_dya"], [*ROW, 2]])
    assert 'column "max_per_dya" is not read. If it is max_per_day' in warnings_of(case)[0]


def test_two_rate_columns_that_differ_are_refused(tmp_path):
    assert "give rate and they differ" in errors_of(write_case(tmp_path, requests=[[*HEADER, "Ставка"], [*ROW, 7]]))[0]
