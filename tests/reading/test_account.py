"""What `validate` and the desk are told of a case."""

from railplan.cli.main import main
from railplan.reading.account import UnknownStation, UnreadFile, account_of
from railplan.reading.case import read_case, validate
from railplan.reading.ingest import ingest
from tests.files import CLEAN, A, B, C, read, rows_of, write_case, write_xlsx

FAULTY = "Откуда;Куда;Вагонов;Наша цена\nШуйская;Кузнецк-Север;много;500\n"


def test_account_gives_faulty_cells_and_what_to_map(tmp_path):
    (tmp_path / "bans_new.csv").write_text("x")
    account = account_of(write_case(tmp_path, requests=FAULTY))
    requests = account.tables[2]
    assert (account.case, requests.missing, requests.unread[0].likely) == (None, ("rate",), "rate")
    [row] = requests.faulty_rows[-1:]
    assert (row.row, row.cells["Вагонов"], [p.column for p in row.problems]) == (2, "много", ["Вагонов", "Куда"])
    assert account.unknown_stations == (UnknownStation("Кузнецк-Север", 1, ((C, "Новокузнецк-Северный"),)),)
    assert account.unread_files == (UnreadFile("bans_new.csv", "bans"),)


def test_mappings_lie_over_the_settings_of_the_case(tmp_path):
    folder = write_case(tmp_path, requests=FAULTY.replace("много", "3"))
    mapped = {"days": 20, "columns": {"requests": {"rate": "Наша цена"}}, "aliases": {"stations": {"Кузнецк-Север": C}}}
    case = validate(ingest(folder, mapped))
    assert (case.settings.days, case.requests["origin", "destination", "rate"].rows()) == (20, [(A, C, 500)])


def test_settings_file_lies_over_a_workbook_beside_it(tmp_path):
    assert main(["template", str(tmp_path / "апрель.xlsx"), "--lang", "ru"]) == 0
    (tmp_path / "case.toml").write_text("max_pace = 3")
    case = read_case(tmp_path)
    assert (case.settings.max_pace, case.settings.empty_run_fee, case.warnings) == (3, 1500, ())


def test_workbook_from_which_the_settings_take_one_sheet_is_not_the_case(tmp_path):
    write_xlsx(tmp_path / "sales.xlsx", Заявки=rows_of(CLEAN["requests"]), Станции=[["station"], ["X"]])
    case = read(tmp_path, 'files.requests = "sales.xlsx#Заявки"', requests=None)
    assert (case.stations.height, [warning.code for warning in case.warnings]) == (3, ["reading.unread_table"])


def test_validate_puts_errors_first_and_speaks_russian(tmp_path, capfd):
    write_case(tmp_path, requests=CLEAN["requests"] + f"R2,{A},{B},x,5\n" + f",{A},{B},1,5\n" * 30)
    assert main(["validate", str(tmp_path), "--lang", "ru"]) == 2
    out, err = capfd.readouterr()
    assert err.splitlines() == [
        'requests.csv, строка 3, столбец «wagons»: "x" — не число.',
        "План построить нельзя: 1 ошибка, 30 предупреждений.",
    ]
    assert out.count("нет номера") == 1 and "ещё в 29 строках" in out
    main(["validate", str(tmp_path), "--all"])
    assert capfd.readouterr().out.count("no id: ") == 30
