from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railplan import InputError, read_case
from railplan.analysis.generate.case import generate_case
from railplan.cli.main import main


def test_a_seed_gives_one_case_and_another_seed_another():
    first, again, other = (generate_case(rules=True, numbered=True, seed=seed) for seed in (3, 3, 4))
    for name, table in first.tables().items():
        assert_frame_equal(table, again.tables()[name])
    assert not first.requests.equals(other.requests)


def test_stations_have_distinct_names_and_codes_and_some_codes_start_with_zero():
    stations = generate_case(stations=900, requests=1).stations
    assert stations["name"].n_unique() == stations["station"].n_unique() == 900
    assert stations["station"].str.contains(r"^\d{6}$").all()
    assert stations["station"].str.starts_with("0").sum() > 20


def test_two_empty_runs_in_a_row_can_be_shorter_than_the_direct_one():
    routes = generate_case(stations=40).routes.sort("origin", "destination")
    km = np.zeros((40, 40))
    km[~np.eye(40, dtype=bool)] = routes["distance_km"].to_numpy()
    assert ((km[:, :, None] + km[None]).min(axis=1) < 0.9 * km).any()


def test_the_fleet_grows_with_its_share():
    scarce, plenty = (generate_case(fleet=share).fleet["wagons"].sum() for share in (0.5, 1.5))
    assert plenty == pytest.approx(3 * scarce, abs=3)


def test_rules_are_all_used_when_asked_for_and_never_otherwise():
    def used(case):
        terms = case.requests.select("first_date", "last_date", "max_per_day", "min_wagons", "wagon_types")
        columns = [*terms, case.stations["max_loadings_per_day"], case.fleet["wagon_type"], case.bans["kind"]]
        return {bool(column.count()) for column in columns} | {case.settings.idle_cost_per_day > 0}

    assert (used(generate_case(rules=True)), used(generate_case())) == ({True}, {False})


def test_field_rules_groups_and_delays_are_all_used_when_asked_for_and_never_otherwise():
    def used(case):
        terms = case.requests.select(
            "weekdays", "min_group", pl.col("needs_clean", "leaves_dirty").replace(False, None)
        )
        limits = case.stations.select("max_unloadings_per_day", "max_standing", "idle_cost_per_day")
        wagons = case.fleet.select("condition", "repair_date", "run_kind")
        counts = [column.count() for column in (*terms, *limits, *wagons)]
        counts += [case.services.height, case.quotas.height, case.delays.height]
        return set(map(bool, [*counts, case.settings.max_pace, case.settings.empty_run_fee]))

    rich = generate_case(numbered=True, field=True, groups=True, delays=0.3)
    assert (used(rich), used(generate_case(rules=True, numbered=True))) == ({True}, {False})


def test_field_rules_leave_the_rest_of_a_seeds_case_as_it_was():
    plain, rich = (generate_case(rules=True, numbered=True, field=on, groups=on) for on in (False, True))
    for name, columns in (("requests", ["origin", "wagons", "rate"]), ("fleet", ["wagon_number", "station", "date"])):
        assert_frame_equal(plain.tables()[name].select(columns), rich.tables()[name].select(columns))


def test_daily_limits_leave_room_for_every_group():
    case = generate_case(requests=400, rules=True, field=True, groups=True)
    lanes = case.requests.join(case.stations.select("max_loadings_per_day", origin="station"), "origin")
    lanes = lanes.join(case.stations.select("max_unloadings_per_day", destination="station"), "destination")
    assert lanes["min_group"].max() == 55
    assert lanes.filter(pl.any_horizontal(pl.col("^max_.*$") < pl.col("min_group"))).is_empty()


def test_the_start_moves_every_date_and_gives_the_month_its_days(tmp_path):
    assert main(["generate", str(tmp_path), "--stations", "10", "--rules", "--field", "--start", "01.02.2028"]) == 0
    case = read_case(tmp_path)
    assert (case.settings.start, case.settings.days) == (date(2028, 2, 1), 29)
    for dates in (case.fleet["date"], case.bans["last_date"], case.quotas["last_date"], case.requests["first_date"]):
        assert date(2028, 2, 1) <= dates.min() <= dates.max() <= date(2028, 2, 29)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
@pytest.mark.parametrize(("stations", "requests", "days"), [(30, 45, 30), (2, 1, 1)])
def test_a_written_case_reads_back_the_same_with_no_warning(tmp_path, file_format, stations, requests, days):
    sizes = ["--stations", str(stations), "--requests", str(requests), "--days", str(days)]
    rules = ["--rules", "--numbered", "--field", "--groups", "--delays", "0.3"]
    assert main(["generate", str(tmp_path / "case"), *sizes, *rules, "--format", file_format]) == 0
    made = generate_case(stations, requests, days, days, rules=True, numbered=True, field=True, groups=True, delays=0.3)
    read = read_case(tmp_path / "case")
    assert (read.settings, read.warnings) == (made.settings, ())
    for name, table in made.tables().items():
        assert_frame_equal(read.tables()[name], table, check_row_order=False)


def test_wagon_numbers_are_distinct_and_end_in_their_luhn_digit():
    fleet = generate_case(numbered=True).fleet
    assert fleet["wagon_number"].n_unique() == fleet.select(pl.sum("wagons")).item() > 100
    for number in fleet["wagon_number"]:
        products = "".join(str(int(digit) * weight) for digit, weight in zip(number, [2, 1] * 4, strict=True))
        assert sum(map(int, products)) % 10 == 0


def test_every_bad_size_is_named_at_once():
    with pytest.raises(InputError) as refusal:
        generate_case(10**6, -1, days=0, fleet=float("nan"), seed=-1, delays=30, start=date(27, 6, 1))
    named = [problem.code.removeprefix("generate.") for problem in refusal.value.problems]
    assert named == ["stations", "requests", "days", "fleet", "seed", "delays", "start"]


def test_a_fleet_too_large_to_make_is_refused():
    with pytest.raises(InputError, match="wagons"):
        generate_case(fleet=1e9)


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    (tmp_path / "requests.csv").write_text("mine")
    assert main(["generate", str(tmp_path)]) == 2
    assert "not an empty folder" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
