import struct
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from railplan.reading.case import read_case, validate
from railplan.reading.case_files import table_of
from railplan.reading.ingest import ingest, ingest_files
from tests.files import CLEAN, A, B, C, errors, errors_of, read, rows_of, warnings_of, write_case, write_xls, write_xlsx

FLEET = [(A, date(2027, 4, 5), 1200)]
RUSSIAN = "Станция;Дата;Кол-во вагонов\r\nШуйская;05.04.2027;1 200\r\n"


def fleet(case):
    return case.fleet.select("station", "date", "wagons").rows()


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "koi8-r", "utf-8-sig", "utf-16", "utf-16-le"])
def test_encodings(tmp_path, encoding):
    assert fleet(read(tmp_path, fleet=RUSSIAN.encode(encoding))) == FLEET


@pytest.mark.parametrize("separator", [",", "\t", "|", " ; "])
def test_separators_under_a_title(tmp_path, separator):
    text = 'Парк, на апрель, ООО "Вагон"\n\n' + RUSSIAN.replace(";", separator)
    assert fleet(read(tmp_path, fleet=text)) == FLEET


def test_one_russian_word_under_english_headers(tmp_path):
    assert fleet(read(tmp_path, fleet="station,date,wagons\nШуйская,2027-04-05,1200\n".encode("cp1251"))) == FLEET


@pytest.mark.parametrize("rows", [1, 200])
@pytest.mark.parametrize(
    ("client", "encoding"),
    [("Köln", "cp1252"), ("Société", "cp1252"), *((word, "cp1251") for word in ("КР", "ПВ", "песок"))],
)
def test_a_single_word_tells_the_windows_code_pages_apart(tmp_path, client, encoding, rows):
    text = "origin,destination,wagons,rate,client\n" + "".join(f"{A},{B},{n + 1},5,{client}\n" for n in range(rows))
    assert set(read(tmp_path, requests=text.encode(encoding)).requests["client"]) == {client}


@pytest.mark.parametrize("client", ["jjщ", "Cеверная", "✓ ₽ №", "Köln"])
def test_utf8_with_odd_names_is_not_taken_for_a_code_page(tmp_path, client):
    text = f"origin,destination,wagons,rate,client\n{A},{B},1,5,{client}\n"
    assert read(tmp_path, requests=text).requests["client"].item() == client


def test_text_that_mixes_encodings_is_refused(tmp_path):
    mixed = RUSSIAN.encode() * 5 + RUSSIAN.encode("cp1251")
    assert "encoding is not recognised" in errors(tmp_path, fleet=mixed)[0]


def test_semicolons_with_a_comma_in_every_row(tmp_path):
    text = f"Заявки, апрель, 2027\nОткуда;Куда;Вагонов;Ставка, руб\n{A};{B};1;12,5\n{B};{A};2;7,25\n"
    assert read(tmp_path, requests=text).requests["rate"].sort().to_list() == [7.25, 12.5]


def test_commas_with_a_list_in_every_row(tmp_path):
    text = f"origin,destination,wagons,rate,weekdays\n{A},{B},1,5,1|2|3|4|5|6\n{B},{A},1,5,1;2;3;4;5;6\n"
    assert read(tmp_path, requests=text).requests["weekdays"].to_list() == ["1|2|3|4|5|6"] * 2


@pytest.mark.parametrize("content", [b"\n\n", b"\xef\xbb\xbf"])
def test_text_with_no_cells_has_no_header(tmp_path, content):
    assert errors(tmp_path, fleet=content)[0].startswith("fleet.csv: no ")


def test_old_xls_with_a_real_date_and_a_lost_zero(tmp_path):
    write_xls(tmp_path / "Парк.xls", [[], [None, "Станция", "Дата", "Вагонов"], [None, 10407, date(2027, 4, 5), 1200]])
    assert fleet(read(tmp_path, fleet=None)) == FLEET


def test_xls_whose_size_is_damaged_does_not_end_the_process(tmp_path):
    data = write_xls(tmp_path / "fleet.xls", rows_of(CLEAN["fleet"])).read_bytes()
    size = data.index(b"\x00\x02\x0e\x00") + 4  # the DIMENSIONS record: first and last row, first and last column
    (tmp_path / "fleet.xls").write_bytes(data[:size] + struct.pack("<IIHH", 0, 2**31, 0, 250) + data[size + 12 :])
    assert read(tmp_path, fleet=None).fleet["wagons"].to_list() == [4]


def test_text_saved_as_xls_is_read_and_a_web_page_is_explained(tmp_path):
    (tmp_path / "fleet.xls").write_text(RUSSIAN, encoding="cp1251")
    assert fleet(read(tmp_path, fleet=None)) == FLEET
    (tmp_path / "fleet.xls").write_text("<html><table></table></html>")
    assert "save it as XLSX" in errors_of(tmp_path)[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"station": [10407], "date": [46482], "wagons": [1200.0]},
        {"station": [A], "date": [datetime(2027, 4, 5, tzinfo=ZoneInfo("Europe/Moscow"))], "wagons": [Decimal(1200)]},
        {"Станция": pl.Series([A], dtype=pl.Categorical), "Дата": ["05.04.2027"], "Вагонов": ["1 200"]},
    ],
)
def test_parquet_with_other_types_in_a_folder_with_an_odd_name(tmp_path, columns):
    (folder := tmp_path / "date=1 [it's] *").mkdir()
    with (folder / "fleet.parquet").open("wb") as stream:
        pl.DataFrame(columns).write_parquet(stream)
    assert fleet(read(folder, fleet=None)) == FLEET


def test_parquet_that_changes_after_ingest_is_read_as_it_was(tmp_path):
    wagons = pl.DataFrame(FLEET, ["station", "date", "wagons"], orient="row")
    wagons.write_parquet(tmp_path / "fleet.parquet")
    snapshot = ingest(write_case(tmp_path, fleet=None))
    pl.concat([wagons] * 50).write_parquet(tmp_path / "fleet.parquet")
    assert fleet(validate(snapshot)) == FLEET


def test_whole_case_in_one_workbook_with_routes_beside_it(tmp_path):
    (tmp_path / "сеть.csv").write_text(CLEAN["routes"])
    settings = [["Параметр", "Значение"], ["Начало", date(2027, 4, 1)], ["days", 30], ["files.routes", "сеть.csv"]]
    names = {"Станции": "stations", "Заявки": "requests", "Парк": "fleet"}
    sheets = {title: rows_of(CLEAN[name]) for title, name in names.items()}
    case = read_case(write_xlsx(tmp_path / "апрель.xlsx", Настройки=settings, Заметки=[["текст"]], **sheets))
    assert (case.settings.horizon, case.routes.height, case.requests["rate"].to_list()) == (60, 2, [61000])


def test_settings_name_a_file_its_sheet_and_its_headers(tmp_path):
    header = ["Откуда", "Куда", "Вагонов", "Ставка", "Наша цена"]
    write_xlsx(tmp_path / "продажи.xlsx", Март=[header, [A, B, 1, 1, 2]], Апрель=[header, [B, C, 7, 1, 900]])
    assert 'sheets "Март", "Апрель" all hold' in errors(tmp_path, 'files.requests = "продажи.xlsx"', requests=None)[0]
    settings = '[files]\nrequests = "продажи.xlsx#Апрель"\n[columns.requests]\nrate = "Наша цена"'
    assert read(tmp_path, settings, requests=None).requests.select("wagons", "rate").rows() == [(7, 900)]


def test_files_picked_from_an_inbox(tmp_path):
    files = {name: write_case(tmp_path) / f"{name}.csv" for name in CLEAN}
    assert validate(ingest_files(files, {"start": date(2027, 5, 1), "days": 31})).settings.horizon == 62


def test_table_of_a_file_name(tmp_path):
    names = {"fleet_2027-03-25.xlsx": "fleet", "Заявки на апрель 2027.XLS": "requests", "Маршруты.csv": "routes"}
    names |= {"~$fleet.xlsx": None, "bans_old.csv": None, "wagon_types.csv": "wagon_types", "fleet.pdf": None}
    assert {name: table_of(tmp_path / name) for name in names} == names


def test_two_files_for_one_table_are_refused_and_a_near_name_is_pointed_out(tmp_path):
    assert warnings_of(read(tmp_path, ban="kind\n"))[0].startswith("ban.csv: not read. If it holds bans, give it")
    assert "fleet.csv and fleet_2.csv each hold fleet" in errors(tmp_path, fleet_2=CLEAN["fleet"])[0]


def test_error_cell_and_unsaved_formula_do_not_pass_for_no_limit(tmp_path):
    rows = [[], [None, "origin", "destination", "wagons", "rate", "max_per_day"]]
    found = errors(tmp_path, requests=[*rows, [None, A, B, 1, 5, "#N/A"], [None, A, B, 1, 5, "=1+1"]])
    assert found[0].startswith('requests.xlsx, row 3, column "max_per_day": "#N/A" is a spreadsheet error')
    assert "row 4" in found[1] and "no saved value" in found[1]


def test_quotes_inside_a_cell_are_text_and_an_open_quote_is_an_error(tmp_path):
    header = "origin;destination;wagons;rate;client\n"
    assert read(tmp_path, requests=f'{header}{A};{B};1;5;ООО "Уголь"\n').requests["client"][0] == 'ООО "Уголь"'
    assert "row 2: a cell opens" in errors(tmp_path, requests=f'{header}{A};{B};1;5;"Уголь\n{A};{B};2;5;Лес\n')[0]


def test_decimal_comma_between_commas_is_not_cut_off(tmp_path):
    assert "row 3: the row has more cells" in errors(tmp_path, requests=CLEAN["requests"] + f"R2,{A},{B},1,12,5\n")[0]
