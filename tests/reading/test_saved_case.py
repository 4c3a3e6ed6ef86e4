from datetime import date

import polars as pl

from railplan.reading.case import ingest, read_case
from railplan.replan.remainder import remaining_case
from railplan.store.case_folder import write_case
from tests import files
from tests.files import A, B, read


def test_what_is_left_of_a_month_reads_back(tmp_path):
    header = "request_id,origin,destination,wagons,rate,last_date,min_wagons,shortfall_penalty\n"
    rows = f"done,{A},{B},10,500,2027-04-03,5,9\nnone,{A},{B},0,500,,,\nopen,{A},{B},10,500,,8,9\n"
    case = read(tmp_path, requests=header + rows, actuals="request_id,date,wagons\ndone,2027-04-02,12\n")
    left = remaining_case(case, date(2027, 4, 10), {"done": 12, "open": 3}, ())
    write_case(left, tmp_path / "left")
    again = read_case(tmp_path / "left")
    assert again.requests.select("wagons", "min_wagons").rows() == [(0, 0), (0, None), (7, 5)]
    assert all(table.equals(again.tables()[name]) for name, table in left.tables().items())


def test_duckdb_takes_no_more_threads_than_polars(tmp_path, monkeypatch):
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 1)
    database = ingest(files.write_case(tmp_path))._database
    assert database.sql("SELECT current_setting('threads')").fetchall() == [(1,)]
