from datetime import date

import openpyxl
import pytest

from railplan.cli.main import main
from railplan.model.tables import limits
from railplan.model.tables.inputs import TABLES
from railplan.reading.case import read_case
from railplan.record.case_folder import write_case as store_case
from tests.cases import paper_case
from tests.files import CLEAN, A, B, C, errors, errors_of, read, warnings_of, write_case, write_xlsx

RULES = "origin,destination,wagons,rate,first_date,last_date,min_wagons,wagon_types\n"
BANS = "kind,origin,destination,first_date,last_date\n"
TYPED = f"station,date,wagons,wagon_type\n{A},2027-04-01,4,Полувагон\n{A},2027-04-02,1,hopper\n"


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_clean_case_is_read_as_it_was_written(tmp_path, form):
    store_case(paper_case(), tmp_path, form)
    case = read_case(tmp_path)
    assert (case.settings, case.warnings, case.forecast) == (paper_case().settings, (), None)
    assert all(frame.equals(case.tables()[name]) for name, frame in paper_case().tables().items())


def test_all_errors_come_at_once_each_with_its_place(tmp_path):
    found = errors(
        tmp_path,
        "lookahed_days = 3",
        routes=CLEAN["routes"] + f"{A},{B},9,5,1\n{C},{A},0,1,-5\n",
        requests=CLEAN["requests"] + f"R1,{A},Тмутаракань,2.5,NaN\nR3,{A},{B},-1,\n",
        fleet=f"station,wagons\n{A},4\n",
        wagon_types="wagon_type,tariff_factor\nhopper,0\n",
    )
    assert set(found) == {
        'case.toml, row 3: unknown setting "lookahed_days". Did you mean lookahead_days?',
        f'routes.csv, row 4, column "destination": "{A}" to "{B}" is a duplicate of row 2.',
        'routes.csv, row 5, column "loaded_days": "0" is too small: the least is 1.',
        'routes.csv, row 5, column "empty_tariff": "-5" is negative.',
        'requests.csv, row 3, column "request_id": "R1" is a duplicate of row 2.',
        'requests.csv, row 3, column "destination": no station "Тмутаракань".',
        'requests.csv, row 3, column "wagons": "2.5" is not a whole number.',
        'requests.csv, row 3, column "rate": "NaN" is not a number.',
        'requests.csv, row 4, column "wagons": "-1" is negative.',
        'requests.csv, row 4, column "rate": the cell is empty.',
        'fleet.csv, row 1, column "date": the column is missing. Add it, or name it in the settings: '
        'columns.fleet.date = "its header".',
        'wagon_types.csv, row 2, column "tariff_factor": a tariff factor must be above 0.',
    }


def test_contradictory_rules_name_file_and_row(tmp_path):
    cells = [
        ",,11,",
        "2027-04-09,2027-04-08,,",
        "2027-05-01,,,",
        ",2027-03-31,,",
        ",,,hoper",
        "2027-03-01,2027-06-01,,",
    ]
    bans = BANS + "all,Сверт,,2027-04-01,2027-04-02\nsome,,,2027-04-01,2027-04-02\nall,,,2027-04-03,2027-04-02\n"
    found = errors(tmp_path, requests=RULES + "".join(f"{A},{B},10,0,{c}\n" for c in cells), bans=bans, fleet=TYPED)
    expected = [
        ("requests.csv, row 2", "minimum of 11 is above"),
        ("requests.csv, row 3", "before it starts"),
        ("requests.csv, row 4", "outside the month"),
        ("requests.csv, row 5", "outside the month"),
        ("requests.csv, row 6", 'no wagon type "hoper". Did you mean "hopper"?'),
        ("bans.csv, row 2", 'no station or railway "Сверт". Did you mean "Сверд"?'),
        ("bans.csv, row 3", "not loaded, empty or all"),
        ("bans.csv, row 4", "before it starts"),
    ]
    for (place, cause), text in zip(expected, found, strict=True):
        assert text.startswith(place) and cause in text


def test_types_and_bans_get_their_exact_names(tmp_path):
    case = read(
        tmp_path,
        fleet=TYPED,
        wagon_types="Тип вагона,Коэффициент\nполувагон,1.1\nкрытый,1\n",
        requests=RULES + "".join(f"{A},{B},1,1,,,,{c}\n" for c in ('"ПОЛУВАГОН, Hopper"', "любой", "крытый")),
        bans=BANS + "Гружёные,шуйская,СВЕРД,01.04.2027,02.04.2027\nпорожние,любая,,01.04.2027,02.04.2027\n",
    )
    assert case.requests["wagon_types"].to_list() == ["полувагон|hopper", None, "крытый"]
    assert case.fleet["wagon_type"].to_list() == ["полувагон", "hopper"]
    assert case.bans["kind", "origin", "destination"].rows() == [("loaded", A, "Сверд"), ("empty", None, None)]
    assert '"hopper" is not in wagon_types.csv: its tariff factor is 1' in warnings_of(case)[0]


def test_forecast_may_be_dated_in_the_month_or_the_period_after(tmp_path):
    rows = RULES + f"{A},{B},1,1,2027-04-05,,,\n{A},{B},1,1,2027-05-30,,,\n"
    assert read(tmp_path, forecast=rows).forecast["first_date"].to_list() == [date(2027, 4, 5), date(2027, 5, 30)]
    assert "forecast.csv, row 4" in errors(tmp_path, forecast=rows + f"{A},{B},1,1,2027-05-31,,,\n")[0]


def test_no_route_and_unknown_actuals_are_warnings(tmp_path):
    actuals = "request_id,date,wagons\nR9,2027-04-01,2\n"
    assert warnings_of(read(tmp_path, requests=CLEAN["requests"] + f"R2,{C},{A},1,5\n", actuals=actuals)) == [
        f"requests.csv, row 3: no route from {C} to {A}: the request stays unserved.",
        'actuals.csv, row 2, column "request_id": no request "R9" in requests.csv.',
    ]


def test_tables_with_only_a_header_are_valid(tmp_path):
    headers = {name: CLEAN[name].split("\n")[0] for name in ("routes", "requests", "fleet")}
    case = read(tmp_path, forecast=RULES, bans=BANS, **headers)
    assert [frame.height for frame in case.tables().values()] == [3] + [0] * (len(TABLES) - 1)
    assert [warning.code for warning in case.warnings if warning.grave] == ["absurd.no_requests", "absurd.no_wagons"]


def test_numbered_wagons_need_no_count_and_occur_once(tmp_path):
    fleet = f"wagon_number,station,date\n50000009,{A},2027-04-01\n"
    assert read(tmp_path, fleet=fleet).fleet["wagons", "wagon_number"].rows() == [(1, "50000009")]
    assert "duplicate of row 2" in errors(tmp_path, fleet=fleet + f"50000009,{B},2027-04-01\n")[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("days = 30", "start is missing"),
        ("start = 01.04.2027\ndays = 30", "row 1: not valid TOML"),
        ("start = 2027-04-01\ndays = 0", 'row 2: days: "0" is too small'),
        ("start = 2027-04-01\ndays = true", "is not a number"),
        ("start = 2027-04-01\ndays = 200", "the horizon is 400 days; the limit is 366"),
        ("start = 2027-04-01\ndays = 3\nidle_cost_per_day = -1", "is negative"),
        ("start = 2027-04-01\ndays = 3\nvat_percent = 0.22", "in percent"),
        ("start = 2027-04-01\ndays = 3\n[files]\nvat_percent = 22", "Move vat_percent above"),
    ],
)
def test_bad_settings(tmp_path, text, cause):
    (write_case(tmp_path) / "case.toml").write_text(text)
    [error] = errors_of(tmp_path)
    assert error.startswith("case.toml") and cause in error


def test_size_limits(tmp_path):
    stations = "station\n" + "\n".join(f"S{k}" for k in range(limits.DIRECTORY_STATIONS + 1))
    assert errors(tmp_path, stations=stations) == [
        "stations.csv: has too many rows: the limit for stations is 100,000."
    ]
    stations = CLEAN["stations"] + "\n".join(f"S{k}" for k in range(4000))
    fleet = "station,date,wagons,wagon_type\n" + "".join(f"{A},2027-04-01,1,T{k}\n" for k in range(20))
    [error] = errors(tmp_path, "lookahead_days = 336", stations=stations, fleet=fleet)
    assert "20 wagon types x 366 days x 4,003 stations" in error
    assert "too large" in errors(tmp_path, fleet=f"station,date,wagons\n{A},2027-04-01,1e12\n")[0]


def test_workbook_limits_hold_before_it_is_loaded(tmp_path, monkeypatch):
    book = openpyxl.load_workbook(write_xlsx(tmp_path / "fleet.xlsx", Sheet=[["station", "date", "wagons"]]))
    book.active["XFD1048576"].number_format = "0"
    book.save(tmp_path / "fleet.xlsx")
    assert read(tmp_path, fleet=None).fleet.is_empty()
    book.active["XFD1048576"] = "stray"
    book.save(tmp_path / "fleet.xlsx")
    assert "far past the limit of 30,000,000 cells" in errors_of(tmp_path)[0]
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in errors_of(tmp_path)[0]


def test_one_fault_in_many_rows_is_counted(tmp_path):
    found = errors(tmp_path, fleet="station,date,wagons\n" + f"{A},2027-04-01,x\n" * 250)
    assert len(found) == 101 and 'row 102, column "wagons": the same in 150 more rows' in found[-1]


def test_validate_tells_how_it_read_and_exits_with_2_on_errors(tmp_path, capsys):
    write_case(tmp_path, fleet="Станция;Дата;Вагонов\nШуйская;01.04.2027;4\nИтого;;4\n".encode("cp1251"))
    assert main(["validate", str(tmp_path)]) == 0
    told = capsys.readouterr().out
    assert all(part in told for part in ("cp1251", "semicolons", 'date = "Дата"', "totals skipped: row 3", "4 wagons"))
    (tmp_path / "routes.csv").unlink()
    assert main(["validate", str(tmp_path)]) == 2
    assert "The routes table is missing" in capsys.readouterr().err


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_template_is_a_valid_case_and_is_never_overwritten(tmp_path, lang, capsys):
    path = str(tmp_path / "case.xlsx")
    assert main(["template", path, "--lang", lang]) == main(["validate", path]) == 0
    told = capsys.readouterr().out
    assert "not read" not in told and "3 stations, 2 requests, 7 wagons; 0 warnings" in told
    assert main(["template", path]) == 2
