"""Plans go by the fleet's own trips, on a railway whose wagons do not keep to the norms."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from railplan import plan_case, read_case
from railplan.analysis.learn.experience import with_learnt_times
from railplan.model.locations import sightings_of
from railplan.model.spread import delays_of
from railplan.record.trips import joined, trips_of
from tests.analysis.learn.tracked import Tracked
from tests.files import write_case

MONDAY = 31  # days after the first export


@pytest.fixture(scope="module")
def world():
    return Tracked(wagons=400, days=MONDAY + 3)


@pytest.fixture(scope="module")
def morning(world, tmp_path_factory):
    """The case of a day, with the trips and the sightings up to it. Wagons unload slowly at S1, which has a limit."""

    def read(day, settings=""):
        folder = write_case(
            tmp_path_factory.mktemp("case"),
            stations="station,max_unloadings_per_day\n" + "".join(f"{s},{'40' * (s == 'S1')}\n" for s in world.codes),
            routes=world.routes().write_csv(),
            requests="origin,destination,wagons,rate\nS0,S1,300,90000\nS2,S3,300,90000\n",
            fleet=world.export(day),
        )
        (folder / "case.toml").write_text(f"start = {world.date(day)}\ndays = 20\nlookahead_days = 0\n{settings}")
        case = read_case(folder)
        sightings = joined([world.sightings(before=day), sightings_of(case.locations)])
        return case, trips_of(sightings), sightings

    return read


@pytest.fixture(scope="module")
def lesson(morning):
    evidence = morning(MONDAY)
    return evidence[0], with_learnt_times(*evidence)


def expected_days(case, kind):
    means = case.delays.filter(kind=kind).group_by("days").agg(mean=pl.col("actual_days").dot("share"))
    lanes = case.routes.join(means, left_on=f"{kind}_days", right_on="days")
    return {(origin, destination): mean for origin, destination, mean in lanes["origin", "destination", "mean"].rows()}


def days_late(world, case):
    """Of each busy wagon, against the fleet's date."""
    wagons = case.locations.filter(pl.col("state") != "free").join(case.fleet["wagon_number", "date"], "wagon_number")
    wagons = wagons.join(world.free_dates(MONDAY), "wagon_number")
    return wagons.with_columns(late=(pl.col("free") - pl.col("date")).dt.total_days())


def test_the_first_export_teaches_nothing(morning):
    case, trips, sightings = morning(0)
    assert with_learnt_times(case, trips, sightings) is case
    assert with_learnt_times(case, trips.clear(), sightings.clear()) is case


@pytest.mark.parametrize("lacking", [["state"], ["km_left"], ["origin", "departed", "km_left"], ["seen"], ["station"]])
def test_earlier_exports_may_lack_columns(morning, lacking):
    case, trips, sightings = morning(8)
    fleet = with_learnt_times(case, trips, sightings.drop(lacking)).fleet
    assert fleet["wagon_number"].equals(case.fleet["wagon_number"]) and not fleet["date"].has_nulls()


def test_a_fleet_that_is_plain_or_all_free_learns_only_the_runs(morning):
    case, trips, sightings = morning(MONDAY)
    free = case.locations.filter(state="free")
    for locations in (None, free):
        few = replace(case, fleet=case.fleet.join(free, "wagon_number", "semi"), locations=locations)
        learnt = with_learnt_times(few, trips, sightings.filter(state="free"))
        assert learnt.fleet.equals(few.fleet) and not learnt.delays.equals(few.delays)


def test_a_day_of_trips_that_are_all_under_way_does_not_make_runs_quick(morning):
    case, *evidence = morning(2)
    before, after = (expected_days(one, "loaded") for one in (case, with_learnt_times(case, *evidence)))
    assert all(after[lane] == pytest.approx(days, rel=0.05) for lane, days in before.items())


@pytest.mark.parametrize("kind", ["loaded", "empty"])
def test_runs_are_expected_to_take_what_they_really_take(world, lesson, kind):
    by_norms, learnt = (
        np.array([days / world.true_days(kind, lane) for lane, days in expected_days(case, kind).items()])
        for case in lesson
    )
    assert by_norms.mean() < 0.8 and learnt.mean() == pytest.approx(1, abs=0.08)
    assert np.abs(learnt - 1).mean() < np.abs(by_norms - 1).mean() / 2


def test_only_a_lane_that_stands_apart_gets_new_days_and_never_into_an_unloading_limit(world, lesson):
    case, learnt = lesson
    changed = learnt.routes.join(case.routes, case.routes.columns, "anti", nulls_equal=True)
    assert set(changed["origin", "destination"].rows()) == set(world.SLOW_LANES)
    old = changed.join(case.routes, ["origin", "destination"], suffix="_norm")
    assert (old["empty_days"] > old["empty_days_norm"]).all()
    assert dict(old.select("destination", pl.col("loaded_days") > pl.col("loaded_days_norm")).rows()) == {
        "S1": False,
        "S3": True,
    }


def test_routes_hold_for_the_week(morning, lesson):
    assert with_learnt_times(*morning(MONDAY + 2)).routes.equals(lesson[1].routes)


@pytest.mark.parametrize(
    "wagons",
    [pl.col("state") == "running", pl.col("state") == "standing", pl.col("loaded") & (pl.col("destination") == "S1")],
    ids=["running", "standing", "to a slow station"],
)
def test_wagons_come_free_nearer_their_dates(world, lesson, wagons):
    by_norms, learnt = (days_late(world, case).filter(wagons)["late"] for case in lesson)
    assert abs(by_norms.mean()) > 2 and abs(learnt.mean()) < abs(by_norms.mean()) / 2
    assert (learnt**2).mean() < (by_norms**2).mean() * 0.7


def test_a_wagon_is_spread_around_its_real_day_and_dated_before_the_mean(world, lesson):
    """The solver spreads it by `delays`, which already has runs slower than planned."""
    learnt = lesson[1]
    means = learnt.delays.group_by(run_kind="kind", run_days="days").agg(mean=pl.col("actual_days").dot("share"))
    wagons = learnt.fleet.drop_nulls("run_kind").join(means, ["run_kind", "run_days"], "left")
    wagons = wagons.join(world.free_dates(MONDAY), "wagon_number")
    real, dated = (
        wagons.select(pl.col(day) - pl.col("left_date")).to_series().dt.total_days() for day in ("free", "date")
    )
    assert not wagons["mean"].has_nulls() and wagons["mean"].mean() == pytest.approx(real.mean(), rel=0.1)
    assert dated.mean() < wagons["mean"].mean()


def test_a_load_that_was_seen_to_leave_takes_no_second_place_at_unloading_until_it_is_overdue(world, lesson):
    learnt, today = lesson[1], world.date(MONDAY)
    loads = learnt.locations.filter("loaded", pl.col("seen_leaving"), destination="S1")
    assert loads.height == learnt.locations.filter("loaded", destination="S1").height > 20
    assert learnt.used.filter(pl.col("date") > today)["wagons"].sum() == loads.height
    booked = loads.filter(pl.col("booked_date") > today).group_by(date="booked_date").len()
    assert (
        booked.height
        and booked.join(learnt.used, "date").filter(pl.col("wagons") >= pl.col("len")).height == booked.height
    )


def test_a_corrected_fleet_is_not_corrected_again(morning, lesson):
    case, learnt = lesson
    corrected = replace(learnt, routes=case.routes, delays=case.delays)
    again = with_learnt_times(corrected, *morning(MONDAY)[1:])
    assert again.fleet.equals(learnt.fleet) and again.locations.equals(learnt.locations)
    assert again.used.equals(learnt.used) and again.warnings == learnt.warnings


def test_norms_that_the_user_has_put_right_are_not_corrected_twice(world, morning):
    case, *evidence = morning(MONDAY, "unloading_days = 4\nkm_per_day = 250")
    assert abs(days_late(world, with_learnt_times(case, *evidence))["late"].mean()) < 1


def test_certain_times_stay_certain_and_the_lanes_take_the_real_days(world, morning):
    case, *evidence = morning(MONDAY, "spread = 0")
    learnt = with_learnt_times(case, *evidence)
    assert learnt.delays.equals(delays_of(0, []))
    assert learnt.routes["empty_days"].sum() > 1.1 * case.routes["empty_days"].sum()
    runs = learnt.fleet.drop_nulls("run_kind")["left_date", "run_days", "date"].rows()
    assert runs and all(left + timedelta(days) == free for left, days, free in runs)


def test_one_warning_tells_what_changed_and_the_plan_passes_its_check(lesson):
    case, learnt = lesson
    [warning] = [warning for warning in learnt.warnings if warning not in case.warnings]
    assert "loaded runs take" in warning.cause and "3 run times are changed" in warning.cause and not warning.grave
    assert plan_case(learnt).summary.expected_bound > 0
