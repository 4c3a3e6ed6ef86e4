from datetime import date

import polars as pl

from railplan.model.tables.inputs import USED
from railplan.planning.replan.done import Done
from railplan.planning.replan.remainder import remaining_case
from railplan.reading.case import read_case
from railplan.record.case_folder import write_case
from tests.files import A, B, read


def test_what_is_left_of_a_month_reads_back(tmp_path):
    header = "request_id,origin,destination,wagons,rate,last_date,min_wagons,shortfall_penalty\n"
    rows = f"done,{A},{B},10,500,2027-04-03,5,9\nnone,{A},{B},0,500,,,\nopen,{A},{B},10,500,,8,9\n"
    case = read(tmp_path, requests=header + rows, actuals="request_id,date,wagons\ndone,2027-04-02,12\n")
    used = USED.conform(pl.DataFrame({"kind": "unloading", "station": B, "date": date(2027, 4, 11), "wagons": 3}))
    left = remaining_case(case, date(2027, 4, 10), Done({"done": 12, "open": 3}, {}, used))
    write_case(left, tmp_path / "left")
    again = read_case(tmp_path / "left")
    assert again.requests.select("wagons", "min_wagons").rows() == [(0, 0), (0, None), (7, 5)]
    assert all(table.equals(again.tables()[name]) for name, table in left.tables().items())
