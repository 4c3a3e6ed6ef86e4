"""Whatever is not read, and might change the plan, is named."""

import tempfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.model.problems import digest
from railplan.reading.account import account_of
from railplan.reading.case import validate
from railplan.reading.ingest import ingest
from tests.files import CLEAN, A, B, errors, read, rows_of, warnings_of, write_case, write_xlsx

TABLES = CLEAN | {
    "bans": "kind,first_date,last_date\nall,2027-04-01,2027-04-02\n",
    "quotas": "first_date,last_date,wagons\n2027-04-01,2027-04-02,3\n",
    "export": f"wagon,station,seen,destination,weight\n50000009,{A},2027-04-01,{A},0\n",
}
# No known word has any of these letters, so no name made of them can be meant for something.
NAMES = st.from_regex(r"[qjщъ]{3,6}( [qjщъ]{2,4})?", fullmatch=True)
DECOYS = st.sampled_from(["{}", "rate {}", "{} date", "станция {}", "вагон {}", "{} (т)", "Дорога{}"])


def with_column(text, header, cell="x"):
    top, *rows = text.splitlines()
    return "\n".join([f"{top},{header}", *(f"{row},{cell}" for row in rows)])


def save_as(csv, form):
    if form == "xlsx":
        write_xlsx(csv.with_suffix(".xlsx"), Sheet=rows_of(csv.read_text(encoding="utf-8")))
    elif form == "parquet":
        pl.read_csv(csv, infer_schema=False).write_parquet(csv.with_suffix(".parquet"))
    if form != "csv":
        csv.unlink()


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.dictionaries(st.sampled_from(list(TABLES)), st.builds(str.format, DECOYS, NAMES), min_size=1),
    st.lists(
        st.builds("{}{}".format, NAMES, st.sampled_from([".csv", ".xlsx", ".ods", ".pdf", ".zip", ""])), max_size=3
    ),
    st.sampled_from(["csv", "xlsx", "parquet"]),
)
def test_no_filled_unknown_column_or_file_goes_unmentioned(tmp_path_factory, columns, files, form):
    if "export" in columns:
        columns.pop("fleet", None)
    with tempfile.TemporaryDirectory(dir=tmp_path_factory.getbasetemp()) as name:
        folder = write_case(Path(name))
        for shape, header in columns.items():
            path, text = folder / f"{shape.replace('export', 'fleet')}.csv", with_column(TABLES[shape], header)
            path.write_text(text, encoding="utf-8")
            save_as(path, form)
        for file in files:
            (folder / file).write_text("a,b\n1,2\n")
        account = account_of(folder)
    told = "\n".join(digest([*account.errors, *account.warnings]))
    assert [name for name in (*columns.values(), *files) if name not in told] == []
    assert bool(account.errors) == bool({"bans", "quotas"} & columns.keys())


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("requests_fixed.csv", 'files.requests = "requests_fixed.csv"'),
        ("Копия Заявки.xlsx", 'files.requests = "Копия Заявки.xlsx"'),
        ("новые запреты РЖД.csv", "If it holds bans"),
        ("Заявки на вагоны.csv", "If it holds requests"),
        ("bans.pdf", "If it holds bans, save it as XLSX or CSV"),
        ("Книга1.xlsx", "no table has this name"),
    ],
)
def test_file_that_no_table_took_is_named_with_its_likely_table(tmp_path, name, told):
    (tmp_path / name).write_text("x")
    [warning] = warnings_of(read(tmp_path))
    assert warning.startswith(name) and told in warning
    assert read(tmp_path, f'ignore.files = ["{name[:3]}*{name[-9:][3:]}"]').warnings == ()


def test_readme_lock_files_and_plans_are_quiet_but_a_folder_of_tables_is_not(tmp_path):
    for name in ("README.md", "~$fleet.xlsx", "plan/summary.json", "plan/requests.parquet", "new/bans.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("x")
    [warning] = warnings_of(read(tmp_path))
    assert warning.startswith("new: folders are not read, and this one holds bans.csv.")


def test_filled_sheet_that_no_table_took_is_named(tmp_path):
    write_xlsx(tmp_path / "requests.xlsx", Апрель=rows_of(CLEAN["requests"]), Запреты=[["x"]], Лист3=[])
    [warning] = warnings_of(read(tmp_path, requests=None))
    assert warning.startswith('requests.xlsx, sheet "Запреты"') and 'files.bans = "requests.xlsx#Запреты"' in warning


def test_harmless_and_empty_columns_are_quiet(tmp_path):
    text = with_column(
        CLEAN["requests"], "Примечание,Менеджер,№ п/п,Дата заявки,Сумма без НДС,Дорога назначения", "1,1,1,1,1,1"
    )
    assert read(tmp_path, requests=with_column(text, "Приоритет", "")).warnings == ()


def test_unread_column_is_told_with_its_likely_meaning_and_can_be_mapped_or_ignored(tmp_path):
    text = with_column(CLEAN["requests"], "Партия по телеграмме,Ставка конкурента,Приоритет,", "5,7,1,x")
    likely, rival, others = warnings_of(read(tmp_path, requests=text))
    assert 'columns.requests.min_group = "Партия по телеграмме"' in likely
    assert '"Ставка конкурента" is not read: rate comes from "rate"' in rival
    assert 'columns "Приоритет", "(I)" are not read' in others
    mapped = (
        'columns.requests.min_group = "Партия по телеграмме"\nignore.requests = ["приоритет", "*конкурент*", "(I)"]'
    )
    case = read(tmp_path, mapped, requests=text)
    assert (case.warnings, case.requests["min_group"].to_list()) == ((), [5])


def test_ignored_column_is_not_read_even_if_its_header_is_known(tmp_path):
    case = read(tmp_path, 'ignore.requests = "Период"', requests=with_column(CLEAN["requests"], "Период", "Q2"))
    assert (case.warnings, case.requests["first_date"].to_list()) == ((), [None])


def test_unread_column_of_a_rule_is_an_error(tmp_path):
    [error] = errors(tmp_path, bans=with_column(TABLES["bans"], "Собственник"))
    assert '"Собственник" is not read' in error and "may narrow the rule" in error
    assert "use the pins table" in errors(tmp_path, bans=with_column(TABLES["bans"], "№ вагона", "50000009"))[0]
    assert read(tmp_path, bans=with_column(TABLES["bans"], "№ телеграммы,Причина", "1,x")).warnings == ()


def test_note_that_may_cancel_or_narrow_its_row_is_named(tmp_path):
    bans = with_column(TABLES["bans"], "Примечание", "только полувагоны")
    found = warnings_of(read(tmp_path, bans=bans, requests=with_column(CLEAN["requests"], "Comment", "cancelled")))
    assert ['"cancelled" may cancel' in found[0], '"только полувагоны" may cancel' in found[1]] == [True, True]


def test_wide_export_gives_one_line_and_the_account_lists_every_column(tmp_path):
    fields = [f"Поле {k}" for k in range(120)]
    account = account_of(
        write_case(tmp_path, fleet=with_column(TABLES["export"], ",".join(fields), ",".join("x" * 120)))
    )
    [line] = digest(account.warnings)
    assert '"Поле 19" and 100 more are not read' in line
    assert [column.header for column in account.tables[3].unread] == fields


def test_settings_cannot_lead_a_confined_case_outside_its_folder(tmp_path):
    (tmp_path / "case").mkdir()
    folder, outside = write_case(tmp_path / "case", requests=None), tmp_path / "requests.csv"
    outside.write_text(CLEAN["requests"])
    for name in ("../requests.csv", str(outside)):
        assert validate(ingest(folder, {"files": {"requests": name}})).requests["destination"].to_list() == [B]
        [error] = account_of(folder, {"FILES": {"Requests": name}}, confined=True).errors
        assert error.code == "reading.outside_setting"
    (folder / "requests.csv").symlink_to(outside)
    assert [error.code for error in account_of(folder, confined=True).errors] == ["reading.outside_setting"]
