"""The forms of a case's tables: what they save, what they refuse, and what they leave alone."""

import io
from datetime import date

import openpyxl
import polars as pl
import pytest
import xlwt
from openpyxl.styles import Font, PatternFill

from railplan import read_case
from railplan.desk.case_places import places_in
from railplan.reading.template import write_template
from railplan.record.desk.cases import UploadedCase
from tests.desk.month import FILES, HOSTILE, MINE, PASSWORD, PLANT, PORT, rows_of, store, text_of
from tests.exports import export
from tests.files import workbook

MINE_NAMED, PORT_NAMED, PLANT_NAMED = f"Рудничная ({MINE})", f"Портовая ({PORT})", f"Заводская ({PLANT})"
AS_SCRIPT = {"accept": "application/json"}
TABLES = "/cases/april/tables"
APRIL = {"first_date": "2027-04-02", "last_date": "2027-04-04"}
NEW_REQUEST = {"origin": "Портовая", "destination": "заводская", "wagons": "1 000", "rate": "1 500,5"}


class Month:
    """The small month at a desk, with some files in place of its own."""

    def __init__(self, desk, workspace, files, base=FILES):
        stems = {name.partition(".")[0] for name in files}
        kept = {name: text for name, text in base.items() if name.partition(".")[0] not in stems}
        self.desk, self.case = desk, UploadedCase(workspace, "april")
        store(self.case, kept | files)

    def post(self, path, data=(), **more):
        data = {"revision": self.case.revision()} | dict(data)
        return self.desk.post(f"/cases/april/{path}", data=data, headers=AS_SCRIPT, **more)

    def send(self, table, row, **typed):
        return self.post(f"tables/{table}/rows", {f"{row}.{key}": text for key, text in typed.items()})

    def save(self, table, row, **typed):
        answer = self.send(table, row, **typed)
        assert answer.status_code == 200, answer.text

    def faults(self, table, row, **typed):
        revision, answer = self.case.revision(), self.send(table, row, **typed)
        assert (answer.status_code, self.case.revision()) == (422, revision)
        return {name.partition(".")[2]: text for name, text in answer.json()["fields"].items()}

    def delete(self, table, *rows):
        answer = self.post(f"tables/{table}/delete", {"row": [*map(str, rows)]})
        assert answer.status_code == 200, answer.text

    def drop(self, table, content, name="table.xlsx", **data):
        return self.post(f"tables/{table}/file", data, files={"file": (name, content)})

    def excel(self, table, lang="en"):
        return self.desk.get(f"{TABLES}/{table}/excel?lang={lang}").content

    def page(self, path):
        answer = self.desk.get(f"{TABLES}/{path}")
        assert answer.status_code == 200
        return text_of(answer)

    def read(self):
        return read_case(self.case.folder)


@pytest.fixture
def month(desk, workspace):
    return lambda files={}, **more: Month(desk, workspace, files, **more)


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def sales_sheet():
    """Rates are in thousands with VAT, or by the tonne. There are no ids, and origins are merged or left blank."""
    book = workbook(
        Апрель=[
            ["Заявки на апрель"],
            [],
            [
                "Откуда",
                "Куда",
                "Вагонов",
                "Ставка, тыс. руб. с НДС 20%",
                "Ставка, руб/т",
                "Загрузка, т",
                "Период погрузки",
                "Статус",
                "Менеджер",
            ],
            ["Рудничная", PORT, 2, 60, None, None, "2–4 апреля", None, "=1+1"],
            [None, "Заводская", 3, None, 1000, 68, "до 05.04", "подтверждена", "007"],
            [None, PORT, 4, "договорная", None, None, None, "отменена", None],
            ["Портовая", MINE, 5, "1 200,6", None, None, None, None, None],
            [None, PLANT, 6, 12, None, None, None, None, None],
            [None, MINE, 7, 24, None, None, None, None, None],
            ["Итого", None, 27],
        ],
        Памятка=[["Звонить до обеда"]],
    )
    page = book["Апрель"]
    page["I4"].data_type = "s"
    page.merge_cells("A4:A6")
    page["B9"].fill = PatternFill("solid", fgColor="FFFF00")
    for cell in page[8]:
        cell.font = Font(strike=True)
    return {"requests.xlsx": saved(book), "case.toml": FILES["case.toml"] + "vat_percent = 20\n"}


def lanes(month):
    return month.read().requests.select("origin", "destination", "wagons", "rate").rows()


SALES = [(MINE, PORT, 2, 50_000), (MINE, PLANT, 3, 68_000), (PORT, MINE, 5, 1_000_500), (PORT, MINE, 7, 20_000)]


def test_a_request_is_added_changed_and_deleted(month):
    april = month()
    april.save("requests", "new0", **NEW_REQUEST, weekdays=["Mon", "Fri"], needs_clean="no", client="=1+1")
    new = april.read().requests.row(-1, named=True)
    assert [new[key] for key in (*NEW_REQUEST, "weekdays", "needs_clean", "client")] == [
        *(PORT, PLANT, 1000, 1500.5),
        *("1|5", False, "=1+1"),
    ]
    assert "Портовая (010407) Заводская (864207) 1,000 1,500.5 =1+1 Mon, Fri no" in april.page("requests").replace(
        " 4 ", " "
    )
    april.save("requests", 2, wagons="5")
    april.delete("requests", 4)
    assert april.read().requests.select("request_id", "wagons", "client").rows() == [
        ("ORE", 5, "Северсталь"),
        ("SAND", 2, HOSTILE),
    ]


@pytest.mark.parametrize(
    ("table", "typed", "read"),
    [
        (
            "bans",
            {"kind": "empty", "origin": "Портовая", **APRIL},
            {"kind": "empty", "origin": PORT, "destination": None},
        ),
        ("quotas", {"destination": "Портовая; Заводская", "wagons": "7", **APRIL}, {"destination": f"{PORT}|{PLANT}"}),
        (
            "services",
            {"station": "Заводская", "kind": "wash", "days": "2", "cost": "4 000"},
            {"kind": "wash", "cost": 4000},
        ),
        ("rates", {"origin": "Портовая", "destination": MINE, "rate": "900"}, {"origin": PORT, "rate": 900}),
    ],
)
@pytest.mark.parametrize("lang", ["en", "ru"])
def test_a_table_that_the_case_lacks_is_started_and_ended_in_its_form(month, table, typed, read, lang):
    april = month()
    april.desk.cookies["lang"] = lang
    april.save(table, "new0", **typed)
    assert getattr(april.read(), table).select(*read).to_dicts() == [read]
    april.delete(table, 2)
    assert [file.name for file in april.case.files()] == sorted(FILES)


def test_every_fault_of_a_row_is_told_at_once_by_its_field(month):
    april = month()
    faults = april.faults(
        "requests", "new0", origin="", destination="Партовая", wagons="2,5", rate="-1", request_id="ORE"
    )
    assert faults.keys() == {"origin", "destination", "wagons", "rate", "request_id"}
    assert "Портовая (010407)" in faults["destination"]
    assert april.faults(
        "requests", "new0", origin="", destination="", wagons="", rate="", cargo="сухой песок"
    ).keys() == {*NEW_REQUEST}
    assert april.faults("requests", 3, origin="", rate="1,500").keys() == {"origin", "rate"}
    assert april.faults("bans", "new0", kind="", first_date="2027-04-05", last_date="2027-04-01").keys() == {
        "kind",
        "last_date",
    }


def test_a_change_that_would_break_another_row_or_table_is_refused(month):
    april = month()
    assert "ORE" not in april.send("requests", 2, request_id="SAND").text
    assert april.read().requests["request_id"].to_list() == ["ORE", "SAND"]
    assert april.post("tables/stations/delete", {"row": "2"}).status_code == 422
    assert april.read().stations.height == 3


@pytest.mark.parametrize(
    ("change", "after"),
    [
        (lambda april: april.save("requests", 4, origin="Заводская"), [(PLANT, PORT, 2, 50_000), *SALES[1:]]),
        (lambda april: april.save("requests", 7, origin="Заводская"), [*SALES[:2], (PLANT, *SALES[2][1:]), SALES[3]]),
        (lambda april: april.save("requests", 9, rate="36"), [*SALES[:3], (PORT, MINE, 7, 30_000)]),
        (lambda april: april.delete("requests", 4), SALES[1:]),
        (lambda april: april.delete("requests", 5, 7), [SALES[0], SALES[3]]),
        (
            lambda april: april.save("requests", "new0", **NEW_REQUEST | {"rate": "12"}),
            [*SALES, (PORT, PLANT, 1000, 10_000)],
        ),
    ],
)
def test_a_change_to_one_row_leaves_the_rest_of_the_sheet_as_it_was(month, change, after):
    april = month(sales_sheet())
    assert lanes(april) == SALES
    change(april)
    assert lanes(april) == after
    book = openpyxl.load_workbook(april.case.file("requests.xlsx"))
    page = book["Апрель"]
    by_wagons = {row[2].value: row for row in page.iter_rows(min_row=4)}
    assert (page["A1"].value, book["Памятка"]["A1"].value) == ("Заявки на апрель", "Звонить до обеда")
    assert [by_wagons[4][k].value for k in (3, 7)] == ["договорная", "отменена"]
    assert by_wagons[6][1].font.strike and by_wagons[7][1].fill.fgColor.rgb == "00FFFF00"
    assert by_wagons[27][0].value == "Итого" and by_wagons[27][0].row == page.max_row


def test_the_list_says_what_does_not_count_and_in_which_units_the_rates_are(month):
    april = month(sales_sheet())
    page = april.page("requests")
    assert "6 cancelled Рудничная (768207)" in page and "8 struck out Портовая (010407)" in page
    assert "Rate a wagon, in thousands, with VAT" in page and "Менеджер: =1+1" in page and "Итого" not in page
    april.save("requests", 8, wagons="6", rate="12")
    assert (PORT, PLANT, 6, 10_000) in lanes(april)


def old_excel():
    book = xlwt.Workbook()
    page, struck = book.add_sheet("Заявки"), xlwt.easyxf("font: struck_out on")
    rows = [
        ["Откуда", "Куда", "Вагонов", "Ставка"],
        [None, 10407, 2, 100.5],
        [None, PLANT, 3, 200],
        [PORT, MINE, 4, 300],
    ]
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is not None:
                page.write(r, c, value, struck if r == 3 else xlwt.Style.default_style)
    page.write_merge(1, 2, 0, 0, "Рудничная")
    return {"requests.xls": saved(book)}


def parquet():
    pl.read_csv(
        FILES["requests.csv"].encode(), schema_overrides={"destination": pl.String}, try_parse_dates=True
    ).write_parquet(stream := io.BytesIO())
    return {"requests.parquet": stream.getvalue()}


def russian_text():
    header = "Код станции отправления;Станция отправления;Куда;Вагонов;Ставка;Дата начала;Примечание"
    rows = [f"{MINE};Рудничная;10407;2;1.234,5;13/04/27;=1+1", f";;{PLANT};3;2.500;02/04/27;0012"]
    month = "start = 2027-04-01\ndays = 20\n"
    return {"requests.csv": "\n".join([header, *rows]).encode("cp1251"), "case.toml": month}


def mapped_headers():
    settings = FILES["case.toml"] + '[columns.requests]\nrate = "Почём"\n'
    return {"requests.csv": FILES["requests.csv"].replace("rate", "Почём"), "case.toml": settings}


SHEETS = [dict, sales_sheet, old_excel, parquet, russian_text, mapped_headers]


@pytest.mark.parametrize("files", SHEETS)
@pytest.mark.parametrize("lang", ["en", "ru"])
def test_a_table_that_is_downloaded_and_dropped_back_is_the_same(month, files, lang):
    april = month(files())
    before = april.read()
    for table in ("requests", "stations"):
        answer = april.drop(table, april.excel(table, lang), f"{table} (1).xlsx")
        assert answer.status_code == 200, answer.text
    assert all(frame.equals(before.tables()[name]) for name, frame in april.read().tables().items())


@pytest.mark.parametrize("files", SHEETS)
def test_a_file_of_any_format_keeps_its_other_rows(month, files):
    april = month(files())
    before, first = april.read().requests, 4 if files is sales_sheet else 2
    april.save("requests", first, origin="Заводская", wagons="9")
    after = april.read().requests
    assert after.select("origin", "wagons", "rate").row(0) == (PLANT, 9, before["rate"][0])
    assert after[1:].equals(before[1:])


def test_a_download_has_the_readers_headers_and_keeps_text_as_text(month):
    april = month()
    english, russian = (rows_of(april.excel("requests", lang))[1] for lang in ("en", "ru"))
    assert (english["Client"], english["Destination"], english["First date"].date()) == (
        HOSTILE,
        PLANT,
        date(2027, 4, 3),
    )
    assert (russian["Клиент"], russian["Ставка за вагон, без НДС"]) == (HOSTILE, 55_500)
    page = openpyxl.load_workbook(io.BytesIO(april.excel("requests"))).active
    assert (page["F3"].data_type, page["C2"].value) == ("s", PORT)
    assert "Мест отстоя" in rows_of(april.excel("stations", "ru"))[0]


def test_a_dropped_file_is_checked_before_it_replaces_the_table(month):
    april = month()
    faulty = FILES["requests.csv"].replace("77700", "").replace(",2,55500", ",many,55500").encode()
    problems = april.drop("requests", faulty, "mine.csv").json()["problems"]
    assert [line[:15] for line in problems[:2]] == ["mine.csv, row 2", "mine.csv, row 3"]
    for content in (FILES["fleet.csv"].encode(), b"PK\x03\x04 broken"):
        assert april.drop("requests", content, "mine.csv", with_faults="yes").status_code == 422
    assert len(lanes(april)) == 2
    assert april.drop("requests", faulty, "mine.csv", with_faults="yes").status_code == 200
    april.save("requests", 3, wagons="2", rate="55500")
    april.save("requests", 2, rate="5")
    assert [lane[3] for lane in lanes(april)] == [5, 55_500]


def test_a_sheet_of_a_workbook_that_holds_the_whole_case_is_changed_alone(month, tmp_path):
    write_template(tmp_path / "april.xlsx", date(2027, 4, 1), "ru")
    april = month({"april.xlsx": (tmp_path / "april.xlsx").read_bytes()}, base={})
    before = april.read()
    assert april.post("settings", {"empty_run_fee": "", "min_group": "2"}).status_code == 200
    april.save("requests", 3, wagons="16")
    april.save("bans", "new0", kind="all", origin="Речная", **APRIL)
    after = april.read()
    assert (after.requests["wagons"].to_list(), after.bans["origin"].to_list()) == ([20, 16], [PORT])
    assert (after.settings.empty_run_fee, after.settings.max_pace, after.requests["min_group"][0]) == (0, 2, 2)
    assert after.routes.equals(before.routes) and after.warnings == before.warnings


def test_the_rates_of_many_rows_are_filled_in_bit_by_bit(month):
    rows = "".join(f"R{k},{MINE},{PORT},1,\n" for k in range(2, 252))
    april = month({"requests.csv": "request_id,origin,destination,wagons,rate\n" + rows})
    assert "250 rows have no rate yet" in april.page("requests")
    assert april.faults("requests", 240, rate="a lot", wagons="1").keys() == {"rate"}  # far beyond those that are named
    assert april.post("tables/requests/rows", {"2.rate": "1 000", "3.rate": "", "240.rate": "7,5"}).status_code == 200
    assert "1–100 of 248" in april.page("requests?edit=rates&only=unrated")
    april.delete("requests", "unrated")
    assert april.read().requests.select("request_id", "rate").rows() == [("R2", 1000), ("R240", 7.5)]


RATES = [["Откуда", "Куда", "Ставка"], ["Рудничная", "Портовая", 900], ["Рудничная", "Заводская", 800]]
BY_ROWS = [["Дата", "Откуда", "Куда", "Вагонов"], ["30.03", MINE, PORT, 9], [date(2027, 4, 2), MINE, PORT, 1]]
BY_ROWS += [[None, None, PLANT, 2], [date(2027, 4, 3), None, PORT, 3]]
BY_COLUMNS = [["Откуда", "Куда", "30.03", "02.04", "03.04"], [MINE, PORT, 9, 1, 3], [None, PLANT, None, 2]]
BY_LANES = [["Дата", "Рудничная – Портовая", "Рудничная – Заводская"], ["30.03", 9], ["02.04", 1, 2], ["03.04", 3]]
LOADS = {(2, PORT): (1, 900), (2, PLANT): (2, 800), (3, PORT): (3, 900)}


def loads(month):
    rows = month.read().requests.select(pl.col("first_date").dt.day(), "destination", "wagons", "rate").rows()
    return {(day, destination): (wagons, rate) for day, destination, wagons, rate in rows}


@pytest.mark.parametrize(
    ("rows", "row", "typed"),
    [
        (BY_ROWS, 3, {"window": "2027-04-05", "wagons": "4"}),
        ([[*BY_COLUMNS[0], "05.04"], *BY_COLUMNS[1:]], 2, {"3 wagons": "", "5 wagons": "4"}),
        (BY_LANES, "new0", {"window": "2027-04-05", "1 wagons": "4"}),
    ],
)
def test_a_daily_plan_is_changed_as_it_is_laid_out_and_keeps_the_rates_beside_it(month, rows, row, typed):
    base = {name: text for name, text in FILES.items() if name != "requests.csv"}
    april = month({"План погрузки.xlsx": saved(workbook(Лист1=rows, Ставки=RATES))}, base=base)
    assert "30.03" in april.page("requests") and april.page("requests/rows/2") and april.page("requests/rows/new")
    assert april.drop("requests", april.excel("requests"), "plan (1).xlsx").status_code == 200
    assert loads(april) == LOADS
    counts = [key for key in typed if key.endswith("wagons")]
    assert april.faults("requests", row, **typed | {counts[-1]: "few"}).keys() == {counts[-1]}
    april.save("requests", row, **typed)
    april.save("rates", 3, rate="700")
    kept = {key: load for key, load in LOADS.items() if key != (2, PORT) or row == "new0"}
    assert loads(april) == kept | {(5, PORT): (4, 900), (2, PLANT): (2, 700)}
    assert [warning.code for warning in april.read().warnings] == ["loading_plan.past_days"]


def test_a_plan_that_was_dropped_with_its_rates_keeps_both_and_the_month_in_its_name(month):
    april, rows = month(), [["Откуда", "Куда", 2, 3], [MINE, PORT, 1, 3], [None, PLANT, 2]]
    file = ("План погрузки на апрель.xlsx", saved(workbook(Лист1=rows, Ставки=RATES)))
    assert april.post("files", files={"files": file}).status_code == 200
    april.save("requests", 3, **{"3 wagons": "5"})
    april.save("rates", 2, rate="1")
    assert loads(april) == {(2, PORT): (1, 1), (3, PORT): (3, 1), (2, PLANT): (2, 800), (3, PLANT): (5, 800)}
    assert "апрель" in places_in(april.case)["requests"][0].path.name


def test_the_lanes_of_a_daily_plan_are_offered_for_their_rates(month):
    april = month({"requests.xlsx": saved(workbook(Лист1=BY_COLUMNS))})
    assert "Fill in the rates" in april.page("requests")
    lanes = {"new1.origin": MINE, "new1.destination": PORT, "new2.origin": MINE, "new2.destination": PLANT}
    assert "Рудничная (768207) Портовая (010407)" in april.page("rates")
    assert april.post("tables/rates/rows", lanes | {"new1.rate": "900", "new2.rate": ""}).status_code == 200
    assert april.page("rates").count("Рудничная (768207)") == 2
    april.save("rates", "new1", origin=MINE, destination=PLANT, rate="800")
    assert loads(april) == LOADS


def test_a_long_list_is_searched_by_a_stations_name_and_paged(month):
    rows = "".join(f"R{k},{MINE},{PLANT if k == 2000 else PORT},1,100\n" for k in range(3000))
    april = month({"requests.csv": "request_id,origin,destination,wagons,rate\n" + rows})
    assert "2,951–3,000 of 3,000" in april.page("requests?rows.page=60")
    found = april.page("requests?rows.find=заводск")
    assert "1–1 of 1" in found and "R2000" in found


def test_a_stations_limit_goes_into_its_row(month):
    april = month()
    april.save("stations", "new0", station="Заводская (864207)", max_loadings_per_day="4")
    assert april.read().stations.select("name", "lat", "max_loadings_per_day").rows()[1:] == [
        ("Портовая", 60, None),
        ("Заводская", 54, 4),
    ]
    assert "Заводская (864207)" in april.faults("stations", "new0", station="Завадская", max_standing="4")["station"]
    april.save("stations", 3, max_standing="10")
    assert "Overflow" in april.page("stations")  # what a wagon beyond those places costs is asked for next


def from_exports(month):
    """Two wagons show the way from the mine to the port, and on to the plant."""
    wagons = [{"at": MINE_NAMED, "to": PORT_NAMED, "km": 900}, {"at": PORT_NAMED, "to": PLANT_NAMED, "km": 400}]
    requests = f"Откуда;Куда;Вагонов;Ставка\n{PORT};{MINE};2;50000\n"
    return month(
        {"case.toml": "start = 2027-04-10\ndays = 21\n", "fleet.csv": export(*wagons), "requests.csv": requests},
        base={},
    )


def bands(*rows):
    keys = ("to_km", "tariff", "tariff_per_km")
    return {f"{name}.{key}": text for name, *texts in rows for key, text in zip(keys, texts, strict=True)}


def test_tariffs_are_typed_as_a_few_bands(month):
    april = from_exports(month)

    def tariffs():
        return dict(april.read().routes.select("distance_km", "empty_tariff").rows())

    wrong = bands(("new0", "500", "", ""), ("new1", "far", "-1", ""), ("new2", "", "", ""))
    assert april.post("tables/tariffs/rows", wrong).json()["fields"].keys() == {
        "new0.tariff",
        "new1.to_km",
        "new1.tariff",
    }
    twice = bands(("new0", "500", "1", ""), ("new1", "500", "2", ""), ("new2", "", "3", ""))
    assert april.post("tables/tariffs/rows", twice).json()["fields"].keys() == {"new1.to_km"}
    typed = bands(("new0", "500", "10 000", ""), ("new1", "", "", ""), ("new2", "", "5 000", "12,5"))
    assert april.post("tables/tariffs/rows", typed).status_code == 200
    assert tariffs() == {400: 10_000, 900: 16_250, 1300: 21_250}
    again = bands(("2", "", "", ""), ("3", "", "6 000", "12,5"), ("new0", "1 000", "7 000", ""))
    assert april.post("tables/tariffs/rows", again).status_code == 200
    assert tariffs() == {400: 7_000, 900: 7_000, 1300: 22_250}


def test_a_network_from_exports_takes_limits_distances_and_new_stations(month):
    april = from_exports(month)
    april.save("tariffs", "new0", tariff="1000")
    april.save("stations", "new0", station="портовая", max_unloadings_per_day="3")
    april.save("stations", "new0", station=PORT_NAMED, max_loadings_per_day="2")
    april.save("norms", "new0", km_per_day="100")
    april.save("typed_distances", "new0", origin="Рудничная", destination="Портовая", km="1 000")
    case = april.read()
    limits = case.stations.select("name", "max_loadings_per_day", "max_unloadings_per_day").rows()
    assert sorted(limits) == [("Заводская", None, None), ("Портовая", 2, 3), ("Рудничная", None, None)]
    assert case.routes.filter(origin=MINE, destination=PORT).select("distance_km", "empty_days").row(0) == (1000, 10)
    assert PORT_NAMED in april.faults("requests", "new0", **NEW_REQUEST | {"origin": "Партовая"})["origin"]
    assert april.faults("stations", "new0", station="Дальняя", max_loadings_per_day="2").keys() == {"station"}
    april.save("requests", "new0", **NEW_REQUEST | {"origin": "Партовая (010500)"})
    assert april.drop("stations", april.excel("stations", "ru")).status_code == 200
    april.delete("stations", 2)
    assert april.read().stations["max_loadings_per_day"].count() == 0


def test_a_name_of_both_a_railway_and_a_station_is_not_taken_for_the_station(month):
    stations = f"station,name,railway\n{MINE},Рудничная,Северная\n{PORT},Северная,Окт\n{PLANT},Заводская,Северная\n"
    april = month({"stations.csv": stations})
    april.save("bans", "new0", kind="all", origin="Северная", destination=f"Северная ({PORT})", **APRIL)
    assert april.read().bans.select("origin", "destination").rows() == [("Северная", PORT)]
    assert f"All Северная Северная ({PORT})" in april.page("bans")


def test_a_station_is_closed_and_opened_in_one_action_each(month):
    april = month({"bans.csv": "kind,origin,first_date,last_date,причина\nempty,768207,2027-04-01,до отмены,ремонт\n"})
    closure = {"station": "Портовая", **APRIL, "stop_date": "2027-04-01"}
    assert april.post("tables/bans/close", closure).status_code == 200
    assert april.read().bans.select("kind", "origin", "destination", "first_date", "last_date").rows()[1:] == [
        ("all", PORT, None, date(2027, 4, 2), date(2027, 4, 4)),
        ("all", None, PORT, date(2027, 4, 1), date(2027, 4, 4)),
    ]
    assert (
        "Портовая (010407) is closed from 2027-04-02 to 2027-04-04. Nothing is sent there from 2027-04-01"
        in april.page("bans")
    )
    assert april.post("tables/bans/close", closure).json()["fields"] == {
        "station": "It is already closed on these days."
    }
    wrong = {"station": "", "first_date": "2027-04-04", "last_date": "2027-04-02", "stop_date": "2027-04-05"}
    assert april.post("tables/bans/close", wrong).json()["fields"].keys() == {"station", "last_date", "stop_date"}
    april.delete("bans", 3, 4)
    assert april.read().bans.select("origin", "last_date").rows() == [(MINE, date.max)]


def test_settings_are_checked_and_only_the_changed_ones_are_written(month):
    april = month({"case.toml": FILES["case.toml"] + '"Темп" = 3 # ours\nspread = 0.2\n'})
    wrong = {"max_pace": "fast", "vat_percent": "0,2", "lookahead_days": "360", "empty_run_fee": "1.500"}
    assert april.post("settings", wrong).json()["fields"].keys() == wrong.keys()
    assert april.post("settings", {"max_pace": "1,5", "empty_run_fee": "1 200", "spread": "", "lookahead_days": "0"})
    kept = "# April\nstart = 2027-04-01\ndays = 10\nlookahead_days = 0\nmax_pace = 1.5\nempty_run_fee = 1200\n"
    assert april.case.file("case.toml").read_text() == kept
    assert "_" not in text_of(april.desk.get("/cases/april/settings"))


CHANGES = [
    ("tables/requests/rows", {"data": {"2.wagons": "1"}}),
    ("tables/requests/delete", {"data": {"row": "2"}}),
    ("tables/requests/file", {"data": {}, "files": {"file": ("requests.csv", FILES["requests.csv"])}}),
    ("tables/bans/close", {"data": {"station": PORT, **APRIL}}),
    ("settings", {"data": {"max_pace": "3"}}),
]


def test_only_a_planner_who_saw_the_latest_files_changes_them(month, staff):
    april = month()
    stale = april.case.revision()
    april.case.edit_settings({("min_group",): 1}, "pat", None)
    revision = april.case.revision()
    for name, seen, status in (("pat", stale, 409), ("sam", revision, 403), ("dana", revision, 403)):
        april.desk.auth = (name, PASSWORD)
        answers = [april.post(path, **sent | {"data": sent["data"] | {"revision": seen}}) for path, sent in CHANGES]
        assert {answer.status_code for answer in answers} == {status}
    assert april.case.revision() == revision
    pages = ("tables/requests", "tables/requests/excel", "tables/requests/rows/2", "tables/tariffs", "settings")
    assert {april.desk.get(f"/cases/april/{page}").status_code for page in pages} == {403}
    april.desk.auth = ("sam", PASSWORD)
    assert "77,700" in april.page("requests?edit=rates") and "Delete" not in april.page("requests")
