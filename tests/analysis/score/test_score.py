import openpyxl
import pytest

from railplan import InputError, Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.analysis.score.scoring import score_plan
from railplan.analysis.score.team_plan import read_team_plan
from railplan.cli.main import main
from railplan.model.tables.spec import Spelling
from railplan.record.case_folder import write_case
from railplan.report.files import write_reports
from tests.cases import ban, day, quota, request, route, small_case, station, wagons

EXACT = Options(method="full", gap=0)
RUNS = "Date,From,To,Wagons,Request\n"


def mine_case(**changes):
    """The best plan sends both wagons from the port to the mine for 10 each, and loads coal for 100 each: 180."""
    tables = {
        "stations": [station("M", name="Mine"), station("P", name="Port")],
        "routes": [route("P", "M", 3, empty_tariff=10.0), route("M", "P", 3, empty_tariff=10.0)],
        "requests": [request("COAL", "M", "P", 2, 100.0), request("SAND", "P", "M", 2, 30.0)],
        "fleet": [wagons("P", wagon_number=number) for number in ("W1", "W2")],
    }
    return small_case(**tables | changes)


@pytest.fixture
def scored(tmp_path):
    def score(text, case=None):
        case = case or mine_case()
        (tmp_path / "ours.csv").write_text(text, encoding="utf-8")
        return score_plan(case, read_team_plan(tmp_path / "ours.csv", case, Spelling()), EXACT)

    return score


def faults(score):
    return [str(problem).removeprefix("ours.csv") for problem in (*score.broken, *score.not_made)]


@pytest.mark.parametrize(
    ("text", "form"),
    [
        (RUNS + "2027-04-01,P,M,1,SAND\n2027-04-01,P,M,1,\n2027-04-02,M,P,1,COAL\n", "runs"),
        (
            "Дата отправления;Вид рейса;Станция отправления;Станция назначения;Номер вагона\n"
            "01.04.2027;гружёный;Port;Mine;W1\n01.04.2027;порожний;Port;Mine;W2\n02.04.2027;гружёный;Mine;Port;W2\n",
            "runs",
        ),
        ("Заявка;Дата погрузки;Кол-во вагонов\nsand;01.04.2027;1\ncoal;03.04.2027;1\n", "loads"),
        ("Request,Planned\nSAND,1\nCOAL,1\n", "volumes"),
        ("Откуда;Куда;План\nPort;Mine;1\nMine;Port;1\n", "volumes"),
    ],
)
def test_one_plan_gets_one_score_in_any_form(scored, text, form):
    score = scored(text)
    assert (score.team.form, score.profit, score.gain, faults(score), score.warnings) == (form, 120, 60, [], ())
    assert score.requests.select("request_id", "change", "amount_change").rows() == [
        ("COAL", 1, 100),
        ("SAND", -1, -30),
    ]
    assert score.empty_lanes.rows() == [("P", "M", 1, 2, 10, 1)]


def test_broken_rules_are_named_by_row_and_only_what_can_be_made_earns(scored):
    text = RUNS + "2027-04-01,P,M,1,\n2027-04-02,M,P,2,COAL\n2027-04-03,P,M,1,SAND\n2027-04-03,P,M,1,SALT\n"
    score = scored(text, mine_case(bans=[ban("loaded", 2, 2)]))
    assert faults(score) == [
        ", row 5: the month has no request 'SALT'",
        ", row 4: loaded runs P to M are banned on 2027-04-03",
        ": on 2027-04-02, 1 more wagons leave M than are there (clean)",
        ", row 3: 1 of the 2 planned for request COAL can be loaded.",
        ", row 4: 0 of the 1 planned for request SAND can be loaded.",
    ]
    assert (score.written_profit, score.profit) == (220, 90)


def test_a_numbered_wagon_is_followed(scored):
    text = "Wagon,Date,From,To,Request\nW1,2027-04-01,P,M,\nW2,2027-04-02,M,P,COAL\n"
    assert faults(scored(text)) == [", row 3: wagon W2 is at P, not M"]


def test_volumes_that_the_fleet_or_the_request_cannot_take_are_named(scored):
    score = scored("Request,Wagons\nCOAL,3\nSAND,\n")
    assert faults(score) == [
        ": request 'COAL' gets 3 wagons, and asks for 2",
        ", row 2: 2 of the 3 planned for request COAL can be loaded.",
    ]
    assert score.profit == 180


def test_runs_without_types_take_the_types_that_make_them_possible(scored):
    fleet = [wagons("P", wagon_type="box"), wagons("P", wagon_type="open")]
    requests = [request("COAL", "M", "P", 2, 100.0, wagon_types="open"), request("SAND", "P", "M", 2, 30.0)]
    text = RUNS + "2027-04-01,P,M,1,SAND\n2027-04-01,P,M,1,\n2027-04-02,M,P,1,COAL\n"
    score = scored(text, mine_case(fleet=fleet, requests=requests))
    assert (score.team.is_exact, score.profit, faults(score)) == (False, 120, [])


def pooled_case():
    """W1 may load only sand."""
    fleet = [wagons("P", wagon_number="W1", pool="Quarry"), wagons("P", wagon_number="W2")]
    return mine_case(fleet=fleet, pools=[{"pool": "Quarry", "request_id": "SAND"}])


@pytest.mark.parametrize(
    ("column", "sand", "coal"), [("Wagon", "W1", "W2"), ("Группа,Wagons", "quarry,1", ",1"), ("Wagons", 1, 1)]
)
def test_a_pool_is_told_by_number_or_by_name_or_chosen_to_suit(scored, column, sand, coal):
    def text(sand, coal):
        rows = f"2027-04-01,P,M,SAND,{sand}\n2027-04-01,P,M,,{coal}\n2027-04-02,M,P,COAL,{coal}\n"
        return f"Date,From,To,Request,{column}\n{rows}"

    score = scored(text(sand, coal), pooled_case())
    assert (score.team.is_exact, score.profit, score.gain, faults(score)) == (sand != coal, 120, 0, [])
    if sand != coal:
        swapped = scored(text(coal, sand), pooled_case())
        assert ([(fault.code, fault.row) for fault in swapped.broken], swapped.profit) == (
            [("check.pool_not_allowed", 4)],
            20,
        )


def test_loads_beyond_a_shared_volume_are_named_and_earn_nothing(scored):
    requests = [request("COAL", "M", "P", 2, 100.0, volume_ids="V"), request("SAND", "P", "M", 2, 30.0, volume_ids="V")]
    case = mine_case(requests=requests, volumes=[{"volume_id": "V", "wagons": 1}])
    for text in ("Request,Wagons\nCOAL,2\n", "Request,Date,Wagons\nCOAL,2027-04-02,2\n"):
        score = scored(text, case)
        assert ([fault.code.partition(".")[2] for fault in score.broken], score.profit) == (["over_shared_volume"], 90)


def turning_case(**more):
    """W1 passes Y on its way to Z, where there is no work. It can be turned to the mine for 5 and a tariff of 10."""
    routes = [route("Y", "M", empty_tariff=10.0), route("M", "P", 3), route("Y", "Z"), route("P", "M")]
    fleet = [wagons("Z", on=1, wagon_number="W1", passing="Y", passing_date=day(0))]
    return mine_case(routes=routes, fleet=fleet, redirect_fee=5.0, stations=[station("Y")], **more)


@pytest.mark.parametrize(
    ("turn", "profit", "codes"),
    [
        ("2027-04-01,Y", 85, []),
        ("2027-04-02,Y", 0, ["check.cannot_be_turned"]),
        ("2027-04-01,P", 0, ["check.cannot_be_turned"]),
    ],
)
def test_a_turn_is_scored_with_its_fee_where_the_wagon_can_be_turned(scored, turn, profit, codes):
    text = f"Wagon,Kind,Date,From,To,Request\nW1,переадресовка,{turn},M,\nW1,loaded,2027-04-03,M,P,COAL\n"
    score = scored(text, turning_case())
    assert (score.profit, score.best.summary.profit) == (profit, 85)
    assert [fault.code for fault in score.broken if fault.row == 2][:1] == codes
    assert score.empty_lanes.height == len(codes)


def test_a_turn_beyond_a_quota_is_not_made(scored):
    score = scored("Wagon,Kind,Date,From,To\nW1,redirect,2027-04-01,Y,M\n", turning_case(quotas=[quota("Q", 0, 0, 2)]))
    assert (score.profit, [fault.code for fault in score.broken]) == (0, ["check.over_quota"])


def test_railplan_turns_no_wagon_against_a_plan_that_leaves_its_empty_runs_open(scored):
    score = scored("Request,Wagons\nCOAL,0\n", turning_case())
    assert score.gain == 0 and "redirection" in str(score.warnings[0])


def test_a_lane_fills_its_best_paid_request_first(scored):
    requests = [request("LOW", "P", "M", 5, 30.0), request("HIGH", "P", "M", 1, 50.0)]
    assert scored("From,To,Wagons\nP,M,2\n", mine_case(requests=requests)).profit == 80


def test_a_plan_that_strands_its_wagons_wins_the_month_and_loses_the_horizon(scored):
    routes = [route("P", "M", 1), route("M", "P", 1), route("P", "Z", 1)]
    requests = [
        request("NEAR", "P", "M", 1, 30.0),
        request("BACK", "M", "P", 1, 30.0),
        request("END", "P", "Z", 1, 40.0),
    ]
    case = mine_case(days=1, lookahead_days=1, routes=routes, requests=requests, fleet=[wagons("P")])
    score = scored("Request,Wagons\nEND,1\n", case)
    assert (score.month.profit, score.best.summary.month.profit, score.gain) == (40, 30, 20)


def test_every_error_of_the_file_is_told_at_once(scored):
    with pytest.raises(InputError) as refusal:
        scored(RUNS + "2027-04-01,Prot,M,1,\nsoon,P,M,1,\n2027-04-01,P,M,,\n,P,M,1,\n")
    places = sorted((problem.row, problem.column) for problem in refusal.value.problems)
    assert places == [(2, "From"), (3, "Date"), (4, "Wagons"), (5, "Date")]


def test_what_is_not_scored_is_named(scored):
    score = scored(f"Request,Date,Wagons,Priority\nCOAL,{day(1)},1,high\nCOAL,{day(9)},1,\n")
    assert ["Priority" in str(score.warnings[0]), score.warnings[1].row, score.profit] == [True, 3, 90]


@pytest.mark.parametrize(
    ("lang", "sheet", "requests"), [("en", "Wagon orders", "Requests"), ("ru", "Задания вагонам", "Заявки")]
)
def test_railplans_own_orders_score_as_its_plan(tmp_path, lang, sheet, requests):
    case = generate_case(5, 8, days=12, lookahead_days=0, fleet=0.2, rules=True, numbered=True, field=True)
    plan = plan_case(case, EXACT)
    workbook = write_reports(plan, tmp_path, lang)[0]
    team = read_team_plan(workbook.with_name(f"{workbook.name}#{sheet}"), case, Spelling())
    score = score_plan(case, team, EXACT)
    assert (team.is_exact, team.warnings, faults(score)) == (True, (), [])
    assert [score.profit, score.written_profit] == pytest.approx([plan.summary.profit] * 2)
    with pytest.raises(InputError, match=r'Name one after the file, as in "plan.xlsx#'):
        read_team_plan(workbook, case, Spelling())
    volumes = read_team_plan(workbook.with_name(f"{workbook.name}#{requests}"), case, Spelling())
    assert volumes.form == "volumes" and volumes.rows["wagons"].sum() == plan.requests["served"].sum()


def test_the_command_tells_it_in_russian_and_writes_a_workbook(tmp_path, capsys):
    write_case(mine_case(), tmp_path / "case")
    (tmp_path / "ours.csv").write_text("Request,Wagons\nSAND,3\n")
    paths = [str(tmp_path / name) for name in ("case", "ours.csv")]
    assert main(["score", *paths, "--lang", "ru", "--out", str(tmp_path / "score")]) == 0
    text = capsys.readouterr().out
    assert "Ваш план приносит 60, план Railplan — 180, на 120 больше." in text
    assert "заявка «SAND» получает 3 ваг., а заказано 2" in text
    sheet = openpyxl.load_workbook(tmp_path / "score" / "score.xlsx")["Расхождения по заявкам"]
    assert list(sheet.values)[1] == ("COAL", "Mine", "Port", 100, 0, 2, 200)
    assert main(["score", paths[0], str(tmp_path / "none.xlsx")]) == 2
