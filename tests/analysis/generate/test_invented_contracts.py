from datetime import timedelta

import polars as pl
import pytest

from railplan.analysis.generate.case import generate_case
from railplan.analysis.generate.contracts import with_contracts
from railplan.analysis.generate.operator_files import write_export, write_month
from railplan.analysis.generate.railway import InventedRailway
from railplan.reading.case import read_case
from railplan.record.case_folder import write_case
from tests import exports


def rights_of(case):
    rows = case.pools.group_by("pool").agg(pl.coalesce("client", "origin").sort()).rows()
    return {tuple(names) for _, names in rows}


@pytest.mark.parametrize(("pools", "rights"), [(35, 5), (35, 1), (3, 3), (35, 12)])
def test_the_same_wagons_get_so_many_pools_and_sets_of_rights(tmp_path, pools, rights):
    plain = generate_case(rules=True)
    case = with_contracts(plain, pools, rights)
    assert (case.fleet["pool"].n_unique(), len(rights_of(case)) + 1) == (pools, rights)
    where = ["station", "date", "wagon_type"]
    assert case.fleet.group_by(where).agg(pl.sum("wagons")).sort(where).equals(plain.fleet.select(*where, "wagons"))
    assert case.fleet.drop_nulls("return_station")["wagons"].sum() == round(0.05 * plain.fleet["wagons"].sum())
    write_case(case, tmp_path, "csv")
    again = read_case(tmp_path)
    assert (again.warnings, again.settings) == ((), case.settings) and again.volumes.height
    assert all(again.tables()[name].equals(case.tables()[name]) for name in ("fleet", "pools", "volumes", "requests"))


def test_a_case_of_any_shape_takes_them(tmp_path):
    assert generate_case(2, 0, pools=35).pools.is_empty()
    case = with_contracts(read_case(exports.write_month(tmp_path, {}, {}, exports.TO_PORT)), 2, leased=1)
    assert case.pools.rows() == [("Mine 01", None, exports.MINE, None)]
    assert case.locations["pool"].sort().to_list() == ["Lessor 02", "Mine 01", "Mine 01"]


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_an_operators_files_carry_them(tmp_path, lang):
    case = generate_case(12, 14, numbered=True, pools=6)
    day = case.settings.start - timedelta(1)
    write_month(case, tmp_path, lang)
    write_export(InventedRailway.of(case, day, 1).export(), day, tmp_path, lang)
    read = read_case(tmp_path)
    terms = ["wagon_number", "pool", "lease_end", "return_station"]
    assert read.fleet.select(terms).sort("wagon_number").equals(case.fleet.select(terms))
    assert read.pools.equals(case.pools) and read.volumes.equals(case.volumes)
    assert read.requests["volume_ids"].equals(case.requests["volume_ids"]) and read.settings.redirect_fee == 3000


@pytest.mark.parametrize("delays", [0, 0.3])
def test_an_empty_wagon_under_way_passes_a_station_as_far_from_its_goal_as_it_is(delays):
    case = generate_case(numbered=True, pools=3, delays=delays)
    turnable = case.fleet.drop_nulls("passing")
    ways = turnable.join(case.routes, left_on=["passing", "station"], right_on=["origin", "destination"])
    assert ways.height == turnable.height > 10 and "loaded" not in turnable["run_kind"]
    assert (ways["date"] - ways["passing_date"]).dt.total_days().equals(ways["empty_days"])
