import numpy as np
import polars as pl
import pytest

from railplan import read_case, read_plan
from railplan.analysis.learn.estimates import estimate
from railplan.analysis.learn.past_runs import from_trips
from railplan.analysis.learn.times import chances, completed
from railplan.cli.main import main
from railplan.model.case import Settings, case_from_tables
from railplan.model.observer import Observer
from railplan.record.acts import withdraw
from railplan.record.trips import joined, trips_of
from railplan.record.workspace import Workspace
from railplan.runs.request import Destination, RunRequest
from railplan.runs.situation import situation_for
from tests.analysis.learn.world import LOADING, SPREAD, START, UNLOADING, World
from tests.files import write_case


def lesson_in(world, exports):
    case = case_from_tables(Settings(START.date(), 30, 0), {"routes": world.routes()})
    return estimate(from_trips(trips_of(joined([exports])), None), case)


def misses(world, routes, kind):
    rows = routes.select("origin", "destination", f"{kind}_days").rows()
    return np.array([days - world.true_days(kind, (origin, destination)) for origin, destination, days in rows])


@pytest.fixture
def learn(tmp_path, capsys):
    def run(world, *flags):
        (case := tmp_path / "case").mkdir(exist_ok=True)
        requests, fleet = "origin,destination,wagons,rate\nS0,S1,1,1\n", "station,date,wagons\nS0,2027-04-01,1\n"
        stations = "\n".join(["station", *world.codes])
        write_case(case, stations=stations, routes=world.routes().write_csv(), requests=requests, fleet=fleet)
        code = main(["learn", str(case), "--out", str(case), "--workspace", str(tmp_path / "ws"), *map(str, flags)])
        return code, "".join(capsys.readouterr()), read_case(case)

    return run


def test_the_times_of_a_world_are_recovered_from_its_exports(tmp_path, learn):
    world = World(stations=4)
    headers = {
        "wagon_number": "Номер вагона",
        "station": "Станция операции",
        "seen": "Дата и время операции",
        "loaded": "Груж/порож",
        "origin": "Станция отправления",
        "departed": "Дата и время отправления",
        "destination": "Станция назначения",
    }
    (folder := tmp_path / "exports").mkdir()
    for (reported,), export in world.exports(wagons=500, days=20).group_by("reported"):
        export = export.with_columns(pl.col("loaded").replace_strict({True: "груж", False: "порож"}))
        rows = export.select(*headers).rename(headers).write_csv(separator=";", datetime_format="%d.%m.%Y %H:%M")
        (folder / f"{reported:%d.%m}.csv").write_text(f"Дислокация на {reported:%d.%m.%Y %H:%M}\n{rows}", "utf-8")
    code, said, case = learn(world, "--exports", folder)
    assert code == 0
    for kind in ("loaded", "empty"):
        assert np.abs(misses(world, case.routes, kind)).max() < 0.8 < np.abs(misses(world, world.routes(), kind)).max()
        assert set(case.delays.filter(kind=kind)["days"]) == set(case.routes[f"{kind}_days"])
    assert f"at loading: {LOADING}.0 days" in said and f"at unloading: {UNLOADING}.0 days" in said
    assert "held-out trips" in said


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("bare", [False, True], ids=["with departures", "with only the report's time"])
def test_thin_lanes_follow_lanes_of_like_distance_and_unfinished_trips_count(seed, bare):
    world = World(stations=40, seed=seed)  # 1,560 lanes, most with no trip of a kind or with one
    exports = world.exports(wagons=900, days=18)
    if bare:
        exports = exports.drop("origin", "departed").with_columns(seen="reported")
    lesson = lesson_in(world, exports)
    for kind, learnt in lesson.kinds.items():
        off = misses(world, lesson.routes, kind)
        assert learnt.under_way > learnt.trips / 7
        assert abs(off.mean()) < 0.2
        assert np.abs(off).mean() < 0.5 < np.abs(misses(world, world.routes(), kind)).mean()
        assert learnt.trial.learnt.error < learnt.trial.norms.error
    # Lanes that no trip has shown add 0.1 to the spread, and so do whole days.
    assert lesson.kinds["empty"].spread == pytest.approx(np.linalg.norm([SPREAD, 0.1, 0.1]), abs=0.05)
    mean = lesson.delays.group_by("kind", "days").agg(real=pl.col("actual_days").dot("share"), whole=pl.sum("share"))
    np.testing.assert_allclose(mean["real"], mean["days"], rtol=0.2)
    np.testing.assert_allclose(mean["whole"], 1)


def test_a_trip_under_way_hands_its_weight_to_longer_ones():
    days, ended = np.array([2, 2.5, 3, 5]), np.array([True, False, True, True])
    np.testing.assert_allclose(chances(days, ended), [1 / 4, 0, 3 / 8, 3 / 8])
    np.testing.assert_allclose(completed(days, ended), [2, 4, 3, 5])


TRIPS = "Груж/порож;Станция отправления;Станция назначения;Дата отправления;Дата прибытия;Кол-во вагонов\n"


def test_a_file_of_past_trips_gives_days_and_delays_and_leaves_the_other_kind_alone(tmp_path, learn):
    rows = "груж;S0;S1;01.03.2027;09.03.2027;30\nгруж;S0;S1;01.03.2027;13.03.2027;10\nгруж;S0;Nowhere;01.03.2027;;2\n"
    (tmp_path / "trips.csv").write_text(TRIPS + rows, "utf-8")
    world = World(stations=2)
    code, said, case = learn(world, "--trips", tmp_path / "trips.csv", "--loaded-extra-days", 3)
    assert code == 0 and "2 trips are left out" in said and "Empty runs keep their norms" in said
    assert case.routes.filter(origin="S0")["loaded_days"].item() == 12
    assert case.routes["empty_days"].equals(world.routes()["empty_days"])
    assert case.delays.filter(days=12).select("actual_days", "share").rows() == [(11, 0.75), (15, 0.25)]


def test_later_plans_go_by_a_file_of_trips_until_it_is_withdrawn(tmp_path, learn):
    (tmp_path / "trips.csv").write_text(
        TRIPS + "груж;S0;S1;01.03.2026;16.03.2026;200\nгруж;S1;S0;01.04.2026;;1\n", "utf-8"
    )
    world, workspace = World(stations=2), Workspace(tmp_path / "ws")
    norm = world.routes()["loaded_days"][0]
    for _ in range(2):
        learn(world, "--trips", tmp_path / "trips.csv", "--loaded-extra-days", 2)
    (tmp_path / "case/routes.csv").write_text(world.routes().write_csv())
    (tmp_path / "case/delays.csv").unlink()

    def planned(*command):
        out = tmp_path / f"plan{len(list(tmp_path.glob('plan*')))}"
        assert main([*map(str, command), "--out", str(out), "--workspace", str(workspace.path), "--no-reports"]) == 0
        return read_plan(out).case

    case = planned("plan", tmp_path / "case")
    assert case.routes.filter(origin="S0")["loaded_days"].item() == 17 != norm
    assert "learn.from_trips" in [warning.code for warning in case.warnings]

    def what_if(**scenario):
        base = workspace.latest(case.settings.start).folder
        request = RunRequest(destination=Destination(workspace.path), previous=base, scenario={"name": "x", **scenario})
        return situation_for(request, Observer())

    slower = what_if(transit={"factor": 2})
    assert slower.case.routes.filter(origin="S0")["loaded_days"].item() == 34
    given = [entry for entry in slower.grounds.entries if entry.source == "what_if"]
    assert [slower.grounds.tables[entry.kept_as]["loaded_days"].max() for entry in given] == [2 * norm]

    [entry] = workspace.timeline().entries("trips")
    withdraw(workspace, entry.entry_id)
    assert planned("plan", tmp_path / "case").routes["loaded_days"].max() == norm


def test_faulty_trips_are_named_and_nothing_is_written(tmp_path, learn):
    (tmp_path / "trips.csv").write_text(
        TRIPS + "груж;S0;S1;09.03.2027;01.03.2027;1\nвбок;S0;S1;01.03.2027;;1\n", "utf-8"
    )
    code, said, case = learn(World(stations=2), "--trips", tmp_path / "trips.csv")
    assert code == 2 and case.delays.is_empty()
    assert 'row 2, column "Дата прибытия": the date is before' in said and "row 3" in said


def test_an_empty_workspace_is_told_what_to_give(learn):
    code, said, _ = learn(World(stations=2))
    assert code == 2 and "--exports" in said and "--trips" in said
