from dataclasses import replace

import pytest

from railplan import read_plan, write_plan
from railplan.cli.main import main
from tests.cases import ban, request, route, small_case, wagons
from tests.planning.samples import best_plan


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    case = small_case(
        lookahead_days=1,
        stations=[{"station": "A", "name": "Alpha\x1b[31m"}, {"station": "D", "railway": "north"}],
        routes=[route("A", "B"), route("A", "C"), route("A", "D"), route("E", "B")],
        requests=[
            request("cheap", "A", "B", 2, 10.0, client="Acme", min_wagons=2, shortfall_penalty=4.0),
            request("rich", "A", "C", 9, 25.0),
            request("closed", "A", "D", 1, 99.0),
            request("slow", "E", "B", 9, 7.0, max_per_day=1),
        ],
        fleet=[wagons("A", 4), wagons("E", 9)],
        bans=[ban("loaded", 0, 9, destination="north")],
    )
    path = tmp_path_factory.mktemp("explained") / "plan"
    write_plan(best_plan(case), path)
    return str(path)


@pytest.mark.parametrize(
    ("request_id", "lines"),
    [
        ("cheap", ["(A) to B, Acme, rate 10", "0 of 2 wagons", "2 short of its minimum of 2, which costs 8"]),
        (
            " CHEAP",
            ["Other work pays more", "a rate of at least 21.", "plan gives up", "Look-ahead period 1"],
        ),
        ("cheap", ["That rate allows for the penalty of 4", "without VAT"]),
        ("closed", ["Ban from anywhere to north, 2027-04-01 to 2027-04-10.", "No rate would change that."]),
        ("slow", ["3 of 9", "limit of 1 a day is reached on 2027-04-01 to 2027-04-03", "slot is worth up to 7"]),
    ],
)
def test_request_is_explained(folder, capsys, request_id, lines):
    assert main(["explain", folder, request_id]) == 0
    text = capsys.readouterr().out
    assert [line for line in lines if line not in text] == []
    assert "\x1b" not in text


def test_replan_counts_from_its_own_day(folder, tmp_path, capsys):
    plan = read_plan(folder)
    summary = replace(plan.summary, replan={"as_of": "2027-04-02", "loaded": {"rich": 6}})
    write_plan(replace(plan, summary=summary), tmp_path)
    assert main(["explain", str(tmp_path), "rich"]) == 0
    assert capsys.readouterr().out.count("besides 6 already loaded by 2027-04-02") == 1
    assert main(["quote", str(tmp_path), "--from", "A", "--to", "B", "--date", "2027-04-01"]) == 2
    assert "outside the plan, which runs from 2027-04-02" in capsys.readouterr().err


def test_request_is_explained_in_russian(folder, capsys):
    assert main(["explain", folder, "closed", "--lang", "ru"]) == 0
    assert "Запрет: любая станция → north, с 01.04.2027 по 10.04.2027." in capsys.readouterr().out


def test_unknown_request_gets_a_suggestion(folder, capsys):
    assert main(["explain", folder, "chep"]) == 2
    assert capsys.readouterr().err == 'The plan has no request "chep". Did you mean "cheap"?\n'


def test_request_like_no_other_gets_examples_of_ids(folder, capsys):
    assert main(["explain", folder, "R2"]) == 2
    assert capsys.readouterr().err.startswith('The plan has no request "R2". Its ids look like "')


def test_an_unknown_wagon_or_shared_volume_is_refused_by_name(folder, capsys):
    assert main(["explain", folder, "12345678"]) != 0
    assert "no wagon or request 12345678" in capsys.readouterr().err
    assert main(["quote", folder, "--from", "A", "--to", "B", "--volume", "V"]) != 0
    assert "--volume: the case has no shared volumes" in capsys.readouterr().err
