import subprocess
import sys

import pytest

from railplan import plan_case, read_plan, write_plan
from railplan.cli.main import main
from railplan.model.options import Options
from railplan.record.workspace import Workspace
from tests.cases import ban, request, route, small_case, wagons
from tests.planning.samples import best_plan

MINE, PORT, YARD, DEPOT, QUAY = "010407", "864207", "200001", "300002", "400003"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Boxes at the mine earn 25. Tanks stand at the yard, a day and 2 × 20 from it. The quay's one slot earns 8."""
    names = {MINE: "Угольная-Южная", PORT: "Port", YARD: "Twin", DEPOT: "Twin"}
    case = small_case(
        stations=[{"station": code, "name": name} for code, name in names.items()]
        + [{"station": QUAY, "max_loadings_per_day": 1}],
        routes=[route(MINE, PORT), route(MINE, DEPOT), route(YARD, MINE, empty_tariff=20.0), route(QUAY, PORT)],
        requests=[request("R", MINE, PORT, 9, 25.0), request("Q", QUAY, PORT, 9, 8.0)],
        fleet=[wagons(MINE, 2, wagon_type="box"), wagons(YARD, wagon_type="tank"), wagons(QUAY, 9, wagon_type="box")],
        wagon_types=[{"wagon_type": "tank", "tariff_factor": 2.0}],
        bans=[ban("loaded", 2, 2, destination=DEPOT)],
    )
    path = tmp_path_factory.mktemp("quoted") / "plan"
    write_plan(best_plan(case), path)
    return str(path)


@pytest.fixture
def quote(folder, capsys):
    def run(origin, destination, *flags):
        return main(["quote", folder, "--from", origin, "--to", destination, *flags]), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        ((MINE, DEPOT), "accepting: 25 a wagon"),
        ((MINE, DEPOT, "--type", "Tank"), "accepting: 40 a wagon"),
        ((QUAY, PORT, "--date", "02.04.2027"), "accepting: 8 a wagon"),
        ((MINE, DEPOT, "--type", "tank", "--date", "2027-04-01"), "no wagon can get there"),
        ((MINE, DEPOT, "--date", "2027-04-03"), "loading is banned"),
        ((PORT, MINE), "no route"),
        ((MINE, MINE), "no route"),
    ],
)
def test_quote(quote, arguments, answer):
    code, text = quote(*arguments)
    assert (code, answer in text) == (0, True), text


@pytest.mark.parametrize("typed", ["угольная южная", "Угольная (010407)", "10407", "01040", " 010407 "])
def test_station_is_found_as_people_type_it(quote, typed):
    assert quote(typed, "port") == quote(MINE, PORT)


def test_every_mistake_is_told_at_once(quote):
    code, text = quote("Twin", "Prt", "--date", "2027-05-01", "--type", "flat")
    assert code == 2
    assert text.splitlines() == [
        '--from: "Twin" can mean Twin (200001) or Twin (300002). Give the full code.',
        '--to: no station "Prt". Did you mean Port (864207)?',
        "--date: 2027-05-01 is outside the plan, which runs from 2027-04-01 to 2027-04-03.",
        '--type: the fleet has no wagons of type "flat". It has "box", "tank".',
    ]


def test_a_quote_with_no_type_gives_one_price_and_then_each_types(quote):
    assert quote(MINE, DEPOT)[1].splitlines()[2:8] == [
        "Lowest rate worth accepting: 25 a wagon.",
        "That is for a load on 2027-04-01, in a wagon of type box.",
        "",
        "If the client wants one wagon type:",
        "  box: 25 a wagon, on 2027-04-01.",
        "  tank: 40 a wagon, on 2027-04-02.",
    ]


def test_a_quote_and_its_faults_read_in_russian(quote):
    assert "Наименьшая выгодная ставка: 25 за вагон." in quote(MINE, DEPOT, "--lang", "ru")[1]
    assert "--type: в парке нет вагонов рода" in quote(MINE, DEPOT, "--lang", "ru", "--type", "flat")[1]


def test_a_volume_is_priced_as_far_as_the_fleet_goes(quote):
    assert "for 3 wagons: 30 a wagon, 90 in all." in quote(MINE, DEPOT, "--wagons", "3")[1]
    code, text = quote(MINE, DEPOT, "--wagons", "2", "--type", "tank")
    assert code == 0
    assert "can take only 1 of the 2 wagons on these dates. Lowest rate worth accepting for 1 wagon: 40" in text
    assert quote(MINE, DEPOT, "--wagons", "0") == (2, "--wagons: give a number from 1 to 1,000,000, not 0.\n")


def test_quote_reads_a_run_in_a_workspace(folder, tmp_path, capsys):
    run = Workspace(tmp_path).publish(read_plan(folder), Options())
    assert main(["quote", str(run.folder), "--from", MINE, "--to", DEPOT]) == 0
    assert "accepting: 25 a wagon" in capsys.readouterr().out


def test_a_quote_from_a_large_plan_loads_no_solver(tmp_path):
    folder, unused = str(tmp_path / "plan"), [route(f"{i}", f"{j}") for i in range(40) for j in range(40) if i != j]
    write_plan(plan_case(small_case(days=20, routes=[route(MINE, DEPOT), *unused], fleet=[wagons(MINE)])), folder)
    script = "import sys; from railplan.cli.main import main; main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", script, "quote", folder, "--from", MINE, "--to", DEPOT]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "accepting: 0 a wagon" in done.stdout
    assert not {"numba", "highspy", "prefect", "pandera", "duckdb"} & set(done.stderr.split())
