from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railplan
from railplan.model.tables.spec import Spelling
from railplan.reading.account import account_of
from railplan.reading.case import read_case
from railplan.reading.recognise import contents_of
from tests.files import A, B, C, errors, read, rows_of, write_case, write_xlsx

RATES = f"origin,destination,rate\n{A},{B},61000\n{B},{C},50000\n"
FROM, TO, COUNT = "Станция отправления", "Станция назначения", "Кол-во вагонов"
SHUYA, COAL, NORTH = "Шуйская", "Углеуральская", "Новокузнецк-Северный"
# What every layout below says.
LOADS = [
    (f"{A}-{B}/01.04", date(2027, 4, 1), 5, 61000),
    (f"{A}-{B}/03.04", date(2027, 4, 3), 7, 61000),
    (f"{B}-{C}/01.04", date(2027, 4, 1), 2, 50000),
    (f"{B}-{C}/02.04", date(2027, 4, 2), 3, 50000),
]
LAYOUTS = {
    "a row a day and lane": [
        ["Дата", FROM, TO, COUNT],
        [date(2027, 4, 1), SHUYA, COAL, 5],
        [None, COAL, NORTH, 2],
        [None, "Итого за день", None, 7],
        [date(2027, 4, 2), SHUYA, COAL, 0],
        [None, COAL, NORTH, 3],
        [date(2027, 4, 3), SHUYA, COAL, 7],
        [None, COAL, NORTH, None],
        [date(2027, 4, 4)],
        ["Всего", None, None, 17],
    ],
    "lane after lane, with weekdays": [
        [FROM, TO, "Дата погрузки", "Вагонов в сутки"],
        [SHUYA, COAL, "01.04 (чт)", 5],
        [None, COAL, "сб, 3 апреля", 7],
        [COAL, NORTH, "01.04", 2],
        [None, NORTH, "02.04", 3],
    ],
    "a day over its rows": [
        ["План погрузки"],
        ["Дата", FROM, TO, "План", "Факт"],
        ["1 апреля"],
        [None, SHUYA, COAL, 5, 4],
        [None, COAL, NORTH, 2, 2],
        ["2 апреля"],
        [None, COAL, NORTH, 3],
        ["3 апреля"],
        [None, SHUYA, COAL, 7],
    ],
    "a column a date": [
        [FROM, TO, date(2027, 4, 1), date(2027, 4, 2), date(2027, 4, 3), "Итого"],
        [SHUYA, COAL, 5, "-", 7, 12],
        [COAL, NORTH, 2, 3, 0, 5],
        ["Итого", None, 7, 3, 7, 17],
    ],
    "a column a number, under a heading and over weekdays": [
        ["График погрузки на апрель 2027 г."],
        ["№", FROM, TO, COUNT],
        [None, None, None, 1, 2, 3],
        [None, None, None, "чт", "пт", "сб"],
        [1, SHUYA, COAL, 5, None, 7],
        [2, COAL, NORTH, 2, 3],
    ],
    "columns of plan and fact": [
        [FROM, TO, "01.04", None, "02.04", None, "03.04", None],
        [None, None, "план", "факт", "план", "факт", "план", "факт"],
        [SHUYA, COAL, 5, 4, None, 1, 7],
        [COAL, NORTH, 2, 2, 3, 3],
    ],
    "rows of plan and fact": [
        [FROM, TO, "Показатель", "01.04", "02.04", "03.04"],
        [SHUYA, COAL, "план", 5, None, 7],
        [None, None, "факт", 4, 1],
        [COAL, NORTH, "план", 2, 3],
        [None, None, "факт", 2, 3],
    ],
    "rows of what is asked, planned, done and summed": [
        [FROM, TO, None, 1, 2, 3],
        [SHUYA, COAL, "Заявка", 6, 6, 9],
        [SHUYA, COAL, "План", 5, "вых", 7],
        [SHUYA, COAL, "Факт", 4],
        [SHUYA, COAL, "План нарастающим итогом", 5, 5, 12],
        [COAL, NORTH, "План", 2, 3, "х"],
    ],
    "rows of wagons and tonnes": [
        [FROM, TO, "Ед. изм.", 1, 2, 3],
        [SHUYA, COAL, "ваг.", 5, None, 7],
        [SHUYA, COAL, "тонн", 350, None, 490],
        [COAL, NORTH, "ваг.", 2, 3],
    ],
    "columns of wagons and tonnes": [
        [FROM, TO, "01.04", None, "02.04", None, "03.04", None],
        [None, None, "ваг", "тонн", "ваг", "тонн", "ваг", "тонн"],
        [SHUYA, COAL, 5, 350, None, None, 7, 490],
        [COAL, NORTH, 2, 140, 3, 210],
    ],
    "lanes in wagons and tonnes": [
        ["Дата", f"{SHUYA} - {COAL}", None, f"{COAL} - {NORTH}", None],
        [None, "ваг", "тонн", "ваг", "тонн"],
        ["01.04", 5, 350, 2, 140],
        ["02.04", None, None, 3, 210],
        ["03.04", 7, 490],
    ],
    "in English, with totals": [
        ["From", "To", "Apr 1", "Apr 2", "Apr 3", "Total"],
        [SHUYA, COAL, 5, None, 7, 12],
        [COAL, NORTH, 2, 3, None, 5],
    ],
    "a column a lane": [
        ["Дата", "День недели", f"{SHUYA} – {COAL}", f"{COAL} → {NORTH}", "Итого"],
        ["01.04.2027", "чт", 5, 2, 7],
        ["02.04.2027", "пт", None, 3, 3],
        ["03.04.2027", "сб", 7, 0, 7],
        ["Итого", None, 12, 5, 17],
    ],
    "an origin over its destinations": [
        ["Число", SHUYA, COAL, "Всего"],
        [None, COAL, NORTH],
        [1, 5, 2, 7],
        [2, None, 3, 3],
        [3, 7, None, 7],
    ],
}


def loads(case):
    assert case.requests["first_date"].equals(case.requests["last_date"])
    return sorted(case.requests.select("request_id", "first_date", "wagons", "rate").rows())


def warnings_of(case):
    """These plans are too short to fill their month."""
    return [str(warning) for warning in case.warnings if warning.code != "loading_plan.ends_early"]


def as_csv(rows):
    return "".join(
        ";".join("" if cell is None else str(cell) for cell in row) + ";" * (9 - len(row)) + "\n" for row in rows
    )


@pytest.mark.parametrize("saved", [list, as_csv])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_a_request_for_each_day_and_lane(tmp_path, layout, saved):
    case = read(tmp_path, requests=saved(LAYOUTS[layout]), rates=RATES)
    assert (loads(case), warnings_of(case)) == (LOADS, [])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_dropped_file_is_known_for_a_plan_whatever_its_name(tmp_path, layout):
    book = write_xlsx(tmp_path / "report (3).xlsx", Лист1=LAYOUTS[layout], Лист2=rows_of(RATES))
    assert contents_of(book, Spelling()).tables == {"requests": "Лист1", "rates": "Лист2"}


@pytest.mark.parametrize(("cell", "table"), [(5, "requests"), (52266772, "waybills")])
def test_counts_of_wagons_tell_a_plan_from_waybills(tmp_path, cell, table):
    book = write_xlsx(tmp_path / "report.xlsx", Лист1=[["Дата", FROM, TO, "Вагоны"], ["01.04.2027", A, B, cell]])
    assert contents_of(book, Spelling()).tables == {table: None}


def test_a_plan_is_known_by_its_name_and_has_its_rates_on_a_sheet_beside_it(tmp_path):
    plan = [["Дата погрузки", FROM, TO, COUNT], ["01.04.2027", SHUYA, COAL, 5], [None, COAL, NORTH, 2]]
    rates = [[FROM, TO, "Ставка, руб/ваг"], [SHUYA, COAL, 61000], [COAL, NORTH, 50000]]
    write_xlsx(write_case(tmp_path, requests=None) / "План погрузки на апрель.xlsx", Ставки=rates, Лист1=plan)
    case = read_case(tmp_path)
    assert (loads(case), warnings_of(case)) == (LOADS[::2], [])


def test_merged_days_and_origins_hold_for_their_rows(tmp_path):
    rows = [["Дата", FROM, TO, COUNT], [date(2027, 4, 1), SHUYA, COAL, 5], [None, None, COAL, 1]]
    write_xlsx(write_case(tmp_path, requests=None, rates=RATES) / "Заявки.xlsx", ["A2:A3", "B2:B3"], Лист1=rows)
    assert [row[:3] for row in loads(read_case(tmp_path))] == [
        (f"{A}-{B}/01.04", date(2027, 4, 1), 1),
        (f"{A}-{B}/01.04/2", date(2027, 4, 1), 5),
    ]


def test_days_outside_the_month_are_skipped_with_a_line_for_each_side_whatever_they_hold(tmp_path):
    days = [("30.03", "Нигде", "много"), ("31.03", SHUYA, 4), ("01.04", SHUYA, 5), ("01.05", SHUYA, 6)]
    rows = [["Дата", FROM, TO, COUNT], *([f"{day}.2027", origin, COAL, count] for day, origin, count in days)]
    case = read(tmp_path, requests=rows, rates=RATES)
    assert loads(case) == LOADS[:1]
    assert warnings_of(case) == [
        "requests.xlsx: the days before 2027-04-01, when the plan starts, are skipped: 2 days with loading, "
        "from 2027-03-30 to 2027-03-31.",
        "requests.xlsx: the days after 2027-04-30, when the month ends, are left for a later month's plan: "
        "1 day with loading, from 2027-05-01 to 2027-05-01.",
    ]


def test_last_months_day_numbers_are_not_taken_for_this_months(tmp_path):
    case = read(tmp_path, requests=[["План на март"], [FROM, TO, 1, 2], [SHUYA, COAL, 5, 5]], rates=RATES)
    assert (case.requests.height, [warning.code for warning in case.warnings if warning.grave]) == (
        0,
        ["absurd.no_requests"],
    )


def test_months_over_day_numbers_tell_them_apart(tmp_path):
    rows = [[FROM, TO, "март", None, "апрель"], [None, None, 30, 31, 1, 2, 3], [SHUYA, COAL, 9, 9, 5, None, 7]]
    assert loads(read(tmp_path, requests=rows, rates=RATES)) == LOADS[:2]


def test_a_plan_in_tonnes_is_not_taken_for_wagons(tmp_path):
    rows = [["План погрузки, тонн"], [FROM, TO, "Загрузка, т", 1, 2, 3], [SHUYA, COAL, 70, 350, None, 490]]
    assert loads(read(tmp_path, requests=rows, rates=RATES)) == LOADS[:2]


def test_a_plan_with_rates_of_its_own_is_known_by_its_lanes_coming_day_after_day(tmp_path):
    rows = [["Дата", FROM, TO, COUNT, "Ставка"], *([date(2027, 3, day), A, B, 1, 61000] for day in range(27, 32))]
    assert loads(read(tmp_path, requests=[*rows, [date(2027, 4, 1), A, B, 5, 61000]])) == LOADS[:1]


def test_a_list_of_requests_is_no_plan_for_having_dates(tmp_path):
    rows = f"{FROM},{TO},{COUNT},Ставка,Дата погрузки\n{A},{B},5,61000,05.04.2027\n{A},{B},9,61000,\n"
    requests = read(tmp_path, requests=rows).requests
    assert dict(requests["wagons", "first_date"].rows()) == {5: date(2027, 4, 5), 9: None}
    assert sorted(requests["request_id"]) == [f"{A}-{B}", f"{A}-{B}/2"]
    assert "ends on 2027-03-05" in errors(tmp_path, requests=rows.replace("05.04", "05.03"))[0]


def test_a_list_with_its_volumes_broken_down_by_weeks_stays_a_list(tmp_path):
    rows = [[FROM, TO, COUNT, "Ставка", *(f"{day:02}.04" for day in range(1, 30, 7))], [A, B, 10, 61000, *[2] * 5]]
    assert read(tmp_path, requests=rows).requests["wagons", "first_date"].rows() == [(10, None)]


SHIPMENTS = [[A, B, 5, 100, date(2027, 4, day)] for day in range(1, 19, 3)]


@pytest.mark.parametrize(
    "rows",
    [
        [[FROM, TO, COUNT, "Ставка", "Дата отгрузки"], *SHIPMENTS, [B, C, 70, 100]],
        [[FROM, TO, COUNT, "Ставка", "Дата отгрузки"], *SHIPMENTS, [A, B, 70, 100]],
        [[FROM, TO, COUNT, "Ставка", "Дата отгрузки"], [A, B, 70, 100], *SHIPMENTS],
        [[FROM, TO, COUNT, "Дата отгрузки"], [A, B, 5, "03.04"], [A, B, 5, "09.04"], [B, C, 70]],
        [["Дата", "Клиент", FROM, TO, COUNT, "Ставка"], *([f"2{k}.03.2027", f"К{k}", A, B, 70, 9] for k in range(6))],
        [["Дата", FROM, TO, COUNT], ["25.03.2027", A, B, 70], ["01.04.2027", B, C, 5]],
        [[FROM, TO, COUNT, "Ставка", *range(1, 8)], [A, B, 70, 100, 2, 3, 1]],
    ],
)
def test_a_months_volume_in_a_list_is_not_put_on_one_day_or_lost(tmp_path, rows):
    requests = read(tmp_path, requests=rows, rates=RATES).requests
    assert requests.height == len(rows) - 1
    assert set(requests.filter(wagons=70)["first_date"]) == {None}


def test_wagons_a_day_over_a_span_load_on_each_of_its_days(tmp_path):
    rows = [["Дата", FROM, TO, "Вагонов в сутки"], ["01.04", A, B, 1], ["02.04", A, B, 2], ["3-5.04", A, B, 5]]
    assert [row[2] for row in loads(read(tmp_path, requests=rows, rates=RATES))] == [1, 2, 5, 5, 5]


@pytest.mark.parametrize(
    ("rows", "wagons", "code"),
    [
        ([[A, B, "Всего", 3, 3], [A, B, "X", 1, 1], [A, B, "Y", 2, 2]], 6, "subtotals"),
        ([[A, B, "X", 3, 3], [A, B, "X", 3, 3]], 12, "repeats"),
    ],
)
def test_wagons_are_not_counted_twice_unseen(tmp_path, rows, wagons, code):
    case = read(tmp_path, requests=[[FROM, TO, "Клиент", 29, 30], *rows], rates=RATES)
    assert (case.requests["wagons"].sum(), [one.code for one in case.warnings]) == (wagons, [f"loading_plan.{code}"])


def test_a_plan_that_stops_short_of_the_months_end_says_so(tmp_path):
    [warning] = read(tmp_path, requests=LAYOUTS["a column a date"], rates=RATES).warnings
    assert "the last loading is on 2027-04-03, and the month runs to 2027-04-30" in str(warning)


def test_a_months_minimum_is_not_asked_of_every_day(tmp_path):
    case = read(tmp_path, requests=[[FROM, TO, "Мин. объем", 29, 30], [A, B, 6, 4, 4]], rates=RATES)
    assert not case.requests["min_wagons"].sum()
    assert '"Мин. объем" is not read' in warnings_of(case)[0]


def test_a_number_that_serves_several_days_gives_way_to_ids_by_day(tmp_path):
    rows = f"Заявка,Дата,{FROM},{TO},{COUNT}\n17,01.04.2027,{A},{B},5\n17,03.04.2027,{A},{B},7\n"
    assert loads(read(tmp_path, requests=rows, rates=RATES)) == LOADS[:2]


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([[FROM, TO, 1, 2], [A, B, 5, "много"]], 'row 2, column "2": "много" is not a number'),
        ([[FROM, TO, 1, 2], [A, None, 5, 5]], f'row 2, column "{TO}": the cell is empty'),
        ([[FROM, TO, 30, 31], [A, B, 5, 1]], '"31" is neither a date nor a window'),
        ([[FROM, TO, 29, 30, 1], [A, B, 5, 5, 5]], "the day numbers run on into another month"),
        ([[FROM, TO, "01.04", "02.04", "02.04"], [A, B, 5, 5, 5]], 'column "02.04": this day has two columns'),
        ([[FROM, TO, 1, 2], [A, B, 5, 5], ["Факт"], [FROM, TO, 1, 2], [A, B, 4, 4]], "row 3: another table begins"),
        ([[FROM, TO, 1, 2], [A, B, 5, 5], ["Май"], [FROM, TO, 1, 2], [A, B, 4, 4]], "row 3: another table begins"),
        ([["Дата", f"{A}-{B}", "Разрез"], ["01.04", 5, 5]], 'column "Разрез": the header does not name a lane'),
        ([["Дата", f"{A}-{B}"], ["01.04", 5], ["02.04", 5], [None, 10]], 'row 4, column "Дата": the cell is empty'),
        (
            [["Дата", FROM, TO, COUNT], ["01.04", A, B, 1], ["02.04", A, B, 1], ["31.04", A, B, 1]],
            'row 4, column "Дата"',
        ),
    ],
)
def test_a_fault_of_a_plan_is_one_error_at_its_place(tmp_path, rows, told):
    [error] = errors(tmp_path, requests=rows, rates=RATES)
    assert told in error
    assert len(account_of(tmp_path).errors) == 1


def test_a_total_that_the_days_do_not_make_is_named(tmp_path):
    rows = [[FROM, TO, COUNT, 1, 2, 3, 4, 5], [A, B, 12, 5, None, 7], [B, C, 40]]
    case = read(tmp_path, requests=rows, rates=RATES)
    assert loads(case) == LOADS[:2]
    assert (3, "loading_plan.other_total") in [(warning.row, warning.code) for warning in case.warnings]


def test_a_days_wagons_all_load_on_it_at_the_default_pace(tmp_path):
    rows = f"Дата,{FROM},{TO},{COUNT}\n02.04.2027,{A},{B},1\n05.04.2027,{A},{B},39\n"
    fleet = f"station,date,wagons\n{A},2027-04-01,40\n"
    case = read(tmp_path, "max_pace = 2\nlookahead_days = 0\n", requests=rows, rates=RATES, fleet=fleet)
    moves = railplan.plan_case(case).moves.filter(kind="loaded")
    assert sorted(moves["depart_date", "wagons"].rows()) == [(date(2027, 4, 2), 1), (date(2027, 4, 5), 39)]


CELLS = st.sampled_from(
    [None, "", 0, 31, -1, 2.5, "01.04", "31.02", "5-10", "май", "факт", "Итого", "–", A, FROM, "Дата"]
)


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(list(LAYOUTS)), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 7), CELLS), max_size=4))
def test_any_slips_in_a_plan_give_errors_or_sound_requests(tmp_path_factory, layout, slips):
    rows = [[*row, *[None] * (8 - len(row))] for row in LAYOUTS[layout]]
    for row, column, cell in slips:
        rows[row % len(rows)][column] = cell
    account = account_of(write_case(tmp_path_factory.mktemp("case"), requests=as_csv(rows), rates=RATES))
    assert bool(account.errors) == (account.case is None)
    if account.case:
        requests = account.case.requests
        assert requests["request_id"].is_unique().all()
        assert not any(requests[name].has_nulls() for name in ("origin", "destination", "wagons", "rate"))
