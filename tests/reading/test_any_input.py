"""Whatever the files hold, reading gives a sound case or an `InputError`."""

import io
import tempfile
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path

import polars as pl
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from railplan.model.problems import InputError
from railplan.reading.case import read_case
from tests.files import CLEAN, A, B, C, rows_of, write_case, write_xls, write_xlsx

QUICK = settings(
    max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
TABLES = [
    *CLEAN.items(),
    ("requests", f"origin,destination,wagons,rate,first_date,min_wagons,wagon_types\n{A},{B},3,5,2027-04-02,1,any\n"),
    ("fleet", f"wagon,type,station,seen,destination,km_left,due,weight\n50000009,a,{A},46482,{B},5,46490,0\n"),
    ("bans", f"kind,origin,destination,first_date,last_date\nall,{A},Окт,2027-04-01,2027-04-02\n"),
    ("wagon_types", "wagon_type,tariff_factor\na,1\n"),
    ("actuals", "request_id,date,wagons\nR1,2027-04-01,1\n"),
]
ODD = ["", " ", "-", "|", '"', "0", "-1", "1e308", "1,234", "NaN", "Итого", "9999-12-31", "#REF!", "٣", "²", "(1)", A]
CELLS = st.sampled_from(ODD) | st.text(max_size=8)
TYPED = [-1, 2**62, 1e300, float("nan"), True, b"\xff", [1], {"a": 1}, None, "x", date.max, datetime.min]
TYPED += [time(1), timedelta(1)]


@contextmanager
def case_folder(base, **tables):
    """On leaving, the case is read."""
    with tempfile.TemporaryDirectory(dir=base.getbasetemp()) as name:
        yield write_case(Path(name), **tables)
        try:
            case = read_case(name)
        except InputError as error:
            assert error.problems and all(problem.cause for problem in error.problems)
            return
    named = [*case.routes["origin"], *case.requests["origin"], *case.requests["destination"], *case.fleet["station"]]
    assert set(named) <= set(case.stations["station"].drop_nulls())
    assert all(count >= 0 for count in [*case.requests["wagons"], *case.fleet["wagons"], *case.requests["rate"]])
    shared = {name for names in case.requests["volume_ids"].drop_nulls() for name in names.split("|")}
    assert shared <= set(case.volumes["volume_id"]) and case.requests["request_id"].is_unique().all()
    assert not case.fleet["date"].has_nulls() and all(days >= 1 for days in case.routes["empty_days"])


@settings(QUICK, max_examples=2 * QUICK.max_examples)
@given(
    st.sampled_from(TABLES), st.lists(st.tuples(st.integers(0, 3), st.integers(0, 7), CELLS), min_size=1, max_size=3)
)
def test_any_cells(tmp_path_factory, table, edits):
    rows = rows_of(table[1])
    for row, column, text in edits:
        rows[~row % len(rows)][column % len(rows[0])] = text
    with case_folder(tmp_path_factory, **{table[0]: "\n".join(map(",".join, rows)).encode(errors="replace")}):
        pass


@QUICK
@given(st.sampled_from(TABLES), st.integers(0, 7), st.sampled_from(TYPED))
def test_any_column_type(tmp_path_factory, table, column, value):
    frame = pl.read_csv(io.StringIO(table[1]), infer_schema=False)
    odd = pl.Series(frame.columns[column % frame.width], [value] * frame.height)
    with case_folder(tmp_path_factory, **{table[0]: None}) as folder:
        frame.with_columns(odd).write_parquet(folder / f"{table[0]}.parquet")


@QUICK
@given(st.sampled_from(["csv", "xlsx", "xls", "parquet"]), st.integers(0, 1000), st.binary(max_size=6), st.booleans())
def test_any_damage(tmp_path_factory, form, where, noise, cut):
    with case_folder(tmp_path_factory, fleet=None) as folder:
        path, rows = folder / f"fleet.{form}", rows_of(CLEAN["fleet"])
        {
            "csv": lambda: path.write_text(CLEAN["fleet"]),
            "xlsx": lambda: write_xlsx(path, Sheet=rows),
            "xls": lambda: write_xls(path, rows),
            "parquet": lambda: pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(path),
        }[form]()
        data = path.read_bytes()
        at = len(data) * where // 1000
        path.write_bytes(data[:at] + noise + (b"" if cut else data[at + len(noise) :]))


@QUICK
@given(
    st.sampled_from(["lookahead_days", "vat_percent", "date_order", "files", "files.bans", "columns.fleet.date", "x"]),
    st.sampled_from(["1", "-1", "1e400", "nan", "[1]", "{a=1}", '""', '"."', '"\\u0000"', "10:00:00", "=", "9" * 5000]),
)
def test_any_setting(tmp_path_factory, key, value):
    with case_folder(tmp_path_factory, settings=f"{key} = {value}"):
        pass


NAMES = st.sampled_from([*ODD, B, "Шуйская", "Окт", "R1", "R1/*", "V", "ООО", "все", "кроме", "P"]) | st.text(
    max_size=4
)
LISTS = st.builds(str.join, st.sampled_from([", ", "|", " / ", "\n", " или "]), st.lists(NAMES, min_size=1, max_size=3))
CONTRACTS = {
    "requests": {"request_id": "R1", "origin": A, "destination": f"{B}|{C}", "wagons": "9", "rate": "5"}
    | {"client": "C", "max_per_day": "4", "volume_ids": "V"},
    "fleet": {"station": A, "date": "2027-04-01", "wagons": "1", "pool": "P", "return_station": B},
    "pools": {"pool": "P", "client": "C", "origin": A, "request_id": "R1"},
    "volumes": {"volume_id": "V", "wagons": "3"},
    "pins": {"action": "forbid", "request_id": "R1"},
}


@settings(QUICK, max_examples=2 * QUICK.max_examples)
@given(
    st.dictionaries(st.sampled_from([(name, key) for name in CONTRACTS for key in CONTRACTS[name]]), LISTS, max_size=2)
)
def test_any_lists_of_lanes_pools_and_volumes(tmp_path_factory, edits):
    rows = {name: {key: edits.get((name, key), cell) for key, cell in row.items()} for name, row in CONTRACTS.items()}
    with case_folder(tmp_path_factory, **{name: pl.DataFrame([row]).write_csv() for name, row in rows.items()}):
        pass
