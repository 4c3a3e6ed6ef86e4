from datetime import date

import pytest

from railplan import plan_case
from railplan.reading.case import read_case
from railplan.record.case_folder import write_case
from railplan.report.month import month_totals, month_volumes
from tests.exports import write_month
from tests.files import CLEAN, A, B, C, errors, read, warnings_of

D = "521707"
STATIONS = CLEAN["stations"] + f'{D},"Бухта, причал (эксп.)",ДВС\n'
ROUTES = CLEAN["routes"].splitlines()[0] + "".join(
    f"\n{a},{b},5,3,100" for a in (A, B, C, D) for b in (A, B, C, D) if a != b
)
HEADER = ["Номер заявки", "Откуда", "Куда", "Вагонов", "Ставка"]
TO_B, TO_C = f"R7/{A}-{B}", f"R7/{A}-{C}"


def either(cell=f"{B}|{C}", name="R7", **more):
    return {
        "stations": STATIONS,
        "routes": ROUTES,
        "requests": [[*HEADER, *more], [name, A, cell, 100, 500, *more.values()]],
    }


@pytest.mark.parametrize("mark", [", ", " / ", "/", " или ", " or ", "\n", "|", "; "])
@pytest.mark.parametrize(
    "names", [(B, C), ("Новокузнецк-Северный", "ст. Углеуральская"), (f"Углеуральская ({B})", C, B)]
)
def test_listed_stations_become_lanes_that_share_the_wagons(tmp_path, mark, names):
    case = read(tmp_path, **either(mark.join(names)))
    lanes = case.requests.select("request_id", "destination", "wagons", "rate", "volume_ids").sort("request_id")
    assert lanes.rows() == [(TO_B, B, 100, 500, "R7/*"), (TO_C, C, 100, 500, "R7/*")]
    assert (case.volumes.rows(), warnings_of(case)) == ([("R7/*", 100)], [])


@pytest.mark.parametrize(
    ("cell", "ends"),
    [
        ("Бухта, причал (эксп.)", [D]),
        ("Бухта, причал (эксп.), Углеуральская", [D, B]),
        ("Новокузнецк-\nСеверный", [C]),
        (f"Углеуральская\n({B})", [B]),
        ("Углеуральская, Свердловская ж.д.", [B]),
        (f"Шуйская или {B}", [B]),
    ],
)
def test_a_mark_within_one_stations_name_makes_no_lane(tmp_path, cell, ends):
    case = read(tmp_path, **either(cell))
    assert (case.requests["destination"].to_list(), case.volumes.height) == (ends, len(ends) - 1)


def test_a_station_of_a_list_that_is_unknown_is_named(tmp_path):
    [error] = errors(tmp_path, **either("Углеуральская, Ванино"))
    assert 'row 2, column "Куда": no station "Ванино"' in error


def test_rows_with_no_id_take_their_lanes_rates_and_the_forecast_has_its_own_total(tmp_path):
    requests, forecast = ([HEADER[1:4], [f"{A}, {D}", B, wagons]] for wagons in (100, 40))
    rates = f"origin,destination,rate\n{A},{B},500\n{D},{B},700\n"
    case = read(tmp_path, **either() | {"requests": requests, "forecast": forecast, "rates": rates})
    assert case.requests.select("request_id", "rate").rows() == [(f"{A}-{B}", 500), (f"{D}-{B}", 700)]
    totals = dict(case.volumes.rows())
    assert [totals[name] for rows in (case.requests, case.forecast) for name in rows["volume_ids"]] == [
        100,
        100,
        40,
        40,
    ]


def test_a_day_of_a_loading_plan_has_its_own_total(tmp_path):
    plan = [["Откуда", "Куда", "Ставка", date(2027, 4, 29), date(2027, 4, 30)], [A, f"{B} / {C}", 500, 3, 5]]
    case = read(tmp_path, "max_pace = 2", **either() | {"requests": plan})
    assert case.volumes.rows() == [(f"{A}-{B}/29.04/*", 3), (f"{A}-{B}/30.04/*", 5)]
    assert (case.requests.height, warnings_of(case)) == (4, [])


def test_no_limit_or_penalty_is_multiplied_in_silence(tmp_path):
    case = read(tmp_path, "max_pace = 2", **either(max_per_day=7))
    assert case.requests["max_per_day"].to_list() == [4, 3]
    assert [warning.code for warning in case.warnings] == ["lanes.daily_shared"]
    assert [warning.code for warning in read(tmp_path, "max_pace = 2", **either()).warnings] == ["lanes.pace"]
    [train] = errors(tmp_path, **either(max_per_day=70, min_group=60))
    [minimum] = errors(tmp_path, **either(min_wagons=50, shortfall_penalty=10))
    assert "too small to give each lane" in train and "a minimum cannot be shared" in minimum


def test_other_tables_may_name_the_whole_request(tmp_path):
    tables = {
        "bans": "kind,first_date,last_date,request_id\nloaded,2027-04-01,2027-04-03,R7\n",
        "pins": "pin_id,action,request_id\nP,forbid,r7\n",
        "fleet": f"station,date,wagons,pool\n{A},2027-04-01,4,own\n",
        "pools": "pool,request_id\nown,R7\n",
        "waybills": f"wagon_number,origin,destination,date,request_id\n52266772,{A},{C},2027-04-01,R7\n",
    }
    case = read(tmp_path, **either() | tables)
    assert [rows["request_id"].to_list() for rows in (case.bans, case.pins, case.pools)] == [[TO_B, TO_C]] * 3
    assert (case.waybills["request_id"].item(), case.pins["pin_id"].to_list()) == (TO_C, ["P/1", "P/2"])
    unsure = {"pins": "action,wagons,request_id\nsend,2,R7\n", "actuals": "request_id,date,wagons\nR7,2027-04-01,3\n"}
    told = errors(tmp_path, **either() | unsure)
    assert len(told) == 2 and all(error.endswith(f"Name one of them: {TO_B}, {TO_C}.") for error in told)


def test_a_saved_case_reads_back_and_keeps_a_total_that_was_edited(tmp_path):
    case = read(tmp_path, **either(volume_ids="GU"), volumes="volume_id,wagons\nGU,150\n")
    write_case(case, saved := tmp_path / "saved", "csv")
    again = read_case(saved)
    assert again.requests.equals(case.requests) and again.volumes.rows() == [("GU", 150), ("R7/*", 100)]
    (saved / "volumes.csv").write_text("volume_id,wagons\nGU,150\nR7/*,80\n")
    assert read_case(saved).volumes.rows() == [("GU", 150), ("R7/*", 80)]
    (saved / "volumes.csv").unlink()
    assert read_case(saved).volumes.rows() == [("R7/*", 100)]


def test_each_listed_station_joins_a_network_that_is_built(tmp_path):
    requests = [HEADER, ["R7", A, f"Дальняя ({D}) или Ванино", 100, 500]]
    tables = {"stations": None, "routes": None, "tariffs": "to_km,tariff\n9000,100\n", "requests": requests}
    assert read_case(write_month(tmp_path, {}, **tables)).requests["destination"].to_list() == [D, "Ванино"]


def test_the_wagons_that_lanes_share_are_asked_for_once(tmp_path):
    plan = plan_case(read(tmp_path, "lookahead_days = 0", **either()))
    volumes, loaded = month_volumes(plan), plan.summary.month.wagons_loaded
    assert (plan.summary.month.wagons_asked, month_totals(plan).ordered) == (100, 100)
    assert 0 < loaded == 100 - volumes["declined"].sum()
