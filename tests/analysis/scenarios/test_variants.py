from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railplan import InputError, plan_case
from railplan.analysis.scenarios.comparison import compare, outcome_of
from railplan.analysis.scenarios.model import Scenario
from railplan.analysis.scenarios.reading import read_scenarios, scenarios_from
from railplan.analysis.scenarios.variant import vary
from tests.cases import delays, pin, quota, request, route, service, small_case, station, wagons
from tests.histories import EXACT, shuttle_case


def scenario_of(case, **changes):
    return scenarios_from([{"name": "It", **changes}], case)[1]


@pytest.fixture
def read(tmp_path):
    def scenarios(text, encoding="utf-8", case=None):
        (tmp_path / "what.toml").write_bytes(text.encode(encoding))
        return read_scenarios(tmp_path / "what.toml", case or shuttle_case())

    return scenarios


@pytest.mark.parametrize(
    ("change", "profit"),
    [
        ("fleet = 1.5", 3 * 18),
        ("fleet = 0", 0),
        ("tariffs = 2", 2 * 16),
        ('tariffs = { factor = 2, origin = "North" }', 2 * 18),
        ('tariffs = [{ factor = 2, origin = "south" }, { factor = 2, destination = "Alder" }]', 2 * 12),
        ("rates = 1.1", 2 * 20),
        ('rates = { factor = 0.5, client = "Birch" }', 2 * 18),
        ('transit = { factor = 3, origin = "B" }', 2 * 9),
        ('lost_clients = "Oak"', 3 * 2 - 3),
        ("settings = { empty_run_fee = 1 }", 2 * 16),
        ('bans = [{ kind = "loaded", client = "Birch" }]', 2 * 18),
        ('station_rules = { station = "A", max_loadings_per_day = 0 }', 0),
        ('bans = [{ kind = "empty" }]', 2 * 10),
        ('[[scenario.bans]]\nkind = "loaded"\norigin = "A"\nfirst_date = "03.04.2027"', 2 * 10),
    ],
)
def test_a_change_earns_what_can_be_worked_out(read, change, profit):
    base, scenario = read(f'[[scenario]]\nname = "It"\n{change}')
    assert base == Scenario(name="base")
    assert plan_case(vary(shuttle_case(), scenario), EXACT).summary.month.profit == pytest.approx(profit)


def test_rates_and_lost_clients_reach_the_forecast():
    case = shuttle_case(forecast=[request("F1", "A", "B", 1, 4.0), request("F2", "A", "B", 1, 4.0, client="Oak")])
    varied = vary(case, scenario_of(case, rates=2, lost_clients="Oak"))
    assert varied.forecast["request_id", "rate"].rows() == [("F1", 8)]


def test_transit_is_rounded_to_the_nearest_day_and_takes_at_least_one():
    case = small_case(routes=[route("A", "B", 10, 1), route("B", "A", 3, 30)])
    days = [vary(case, scenario_of(case, transit=factor)).routes[:, 2:4].rows() for factor in (1.15, 0.1)]
    assert days == [[(12, 1), (3, 35)], [(1, 1), (1, 3)]]


@given(st.lists(st.integers(0, 5), min_size=1, max_size=8), st.integers(0, 40))
def test_the_fleet_scales_in_total_whatever_its_rows(counts, tenths):
    numbers = [str(row) if count == 1 else None for row, count in enumerate(counts)]
    case = small_case(fleet=[wagons("AB"[i % 2], counts[i], wagon_number=numbers[i]) for i in range(len(counts))])
    scenario = scenario_of(case, fleet=tenths / 10)
    fleet = vary(case, scenario).fleet
    numbered = fleet.drop_nulls("wagon_number")
    assert fleet["wagons"].sum() == (sum(counts) * tenths + 5) // 10
    assert numbered["wagon_number"].n_unique() == numbered["wagons"].sum()
    assert tenths < 10 or numbered.height == counts.count(1)
    assert fleet.sort(pl.all()).equals(vary(replace(case, fleet=case.fleet.reverse()), scenario).fleet.sort(pl.all()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_reads_the_same(read, encoding):
    text = '[[scenario]]\nname = "Парк"\nfleet = 1.1\n'
    assert read(text.replace("\n", "\r\n"), encoding) == read(text)


def test_every_error_comes_at_once_with_its_line(read):
    lines = {
        "[[scenario]] ": None,
        'name = "Base"': "unchanged case",
        "fleet = 110": "1.1 for 10% more",
        "tarifs = 1.1": "Did you mean tariffs?",
        'lost_clients = ["Oaks"]': "Did you mean Oak?",
        "transit = 0": "above 0",
        'rates = { factor = 1.1, origin = "B" }': "nothing in the case has origin 'B'",
        'bans = [{ kind = "all", first_date = 2027-04-03, last_date = 2027-04-02 }]': "before it starts",
        "[[scenario]]  ": "give it a name",
        "rates = nan": "not nan",
        "fleet = true": "not True",
        'tariffs = { factor = 1, to = "A" }': "unknown setting 'to'",
        'bans = [{ kind = "all", origin = 7 }]': "no station or railway '7'",
        "[[scenario]]": "changes nothing",
        'name = "Same"': None,
    }
    with pytest.raises(InputError) as refusal:
        read("\n".join(lines))
    found = {problem.row: problem.cause for problem in refusal.value.problems}
    expected = {row: cause for row, cause in enumerate(lines.values(), 1) if cause}
    assert found.keys() == expected.keys()
    assert all(cause in found[row] for row, cause in expected.items())


@pytest.mark.parametrize(
    ("text", "encoding", "cause"),
    [
        ("", "utf-8", "no scenarios"),
        ('[scenario]\nname = "A"', "utf-8", "double brackets"),
        ("[[scenario]]\nfleet = 1,1", "utf-8", "line 2"),
        ('[[scenario]]\nname = "Парк"', "cp1251", "Save it as UTF-8"),
        ('[[scenario]]\nname = "A"\nfleet = 1\n' * 2, "utf-8", "an earlier scenario"),
        ("[[scenario]]\n" * 101, "utf-8", "the limit is 100"),
        ('[[scenario]]\nname = "A"\nbans = [{kind = "all", first_date = 2028-01-01}]', "utf-8", "outside the planned"),
    ],
)
def test_a_file_that_is_wrong_as_a_whole_is_explained(read, text, encoding, cause):
    with pytest.raises(InputError, match=cause):
        read(text, encoding)


MORE_CHANGES = ["lost_clients", "bans", "hire_in", "lease_out", "new_quotas", "request_rules", "settings", "storage"]
MORE_KEYS = ["wagons", "rent_per_day", "weekdays", "min_group", "max_pace"]
KEYS = st.sampled_from(
    ["factor", "origin", "client", "station", "wagon_type", "kind", "first_date", "last_date", *MORE_KEYS]
)
PLAIN = st.sampled_from(['"A"', '""', '"all"', "1", "-1", "inf", "1e400", "true", "2027-04-02", "10:00:00", "9" * 400])
VALUES = st.recursive(
    PLAIN,
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=3).map(lambda d: "{" + ", ".join(map("=".join, d.items())) + "}")
    ),
    max_leaves=4,
)


@given(st.sampled_from(["name", "fleet", "tariffs", "transit", "rates", *MORE_CHANGES]), VALUES)
def test_any_value_gives_a_valid_case_or_a_message(tmp_path_factory, key, value):
    path, case = tmp_path_factory.getbasetemp() / "any.toml", shuttle_case()
    path.write_text("[[scenario]]\n" + "".join(f"{k} = {v}\n" for k, v in {"name": '"It"', key: value}.items()))
    try:
        varied = vary(case, read_scenarios(path, case)[1])
    except InputError as error:
        assert "any.toml" in str(error)
    else:
        assert all(table.schema == getattr(case, name).schema for name, table in varied.tables().items())


def test_the_manuals_example_is_valid(read):
    page = (Path(__file__).parents[3] / "docs/analysis.md").read_text(encoding="utf-8")
    assert len(read(page.split("```toml")[1].split("```")[0])) == 5


def outcomes_of(entries, case):
    scenarios = scenarios_from([{"name": f"S{number}", **entry} for number, entry in enumerate(entries)], case)
    return compare([outcome_of(one, case, plan_case(vary(case, one), EXACT).summary) for one in scenarios])


def test_hiring_and_leasing_are_set_against_their_rent():
    """A wagon earns 18 in the month's 4 days, and 28 in the horizon's."""
    case, terms = shuttle_case(), {"wagons": 1, "station": "Alder", "rent_per_day": 2}
    table, days = outcomes_of([{"hire_in": terms}, {"lease_out": terms}], case), case.settings.horizon
    assert table["fleet", "rent", "profit", "best"].rows() == [(2, 0, 36, False), (3, -8, 46, True), (1, 8, 26, False)]
    assert table["break_even_rent"].to_list() == [None, pytest.approx(28 / days), pytest.approx(28 / days)]
    assert table["changes"][1] == "hires in 1 wagon from 2027-04-01 at 2 a day (at Alder)"


def test_a_lease_takes_the_first_wagons_free_that_are_neither_pinned_nor_due():
    fleet = [wagons("A", wagon_number="1"), wagons("A", condition="due"), wagons("A", 2, on=1), wagons("A", 5, on=2)]
    case = small_case(fleet=fleet, pins=[pin("P", "hold", 2, wagon_number="1")])
    (_, scenario) = scenarios_from([{"name": "It", "lease_out": {"wagons": 3, "rent_per_day": 10}}], case)
    assert sorted(vary(case, scenario).fleet["wagons"]) == [1, 1, 4]
    assert outcome_of(scenario, case, None).rent == 10 * (2 + 2 + 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lease_out": {"wagons": 3, "rent_per_day": 1}}, "only 2 of the 3 wagons come free there"),
        ({"hire_in": {"wagons": 3, "rent_per_day": 1, "station": "North"}}, "give the one station"),
        ({"hire_in": {"wagons": 3, "station": "A"}}, "rent_per_day is missing"),
        ({"hire_in": {"wagons": 3, "station": "A", "rent_per_day": "1"}}, "rent_per_day must be a number"),
        ({"lease_out": {"wagons": 1.0, "rent_per_day": 1}}, "wagons must be a whole number from 1"),
        ({"lease_out": 100}, "write it as { wagons = 100"),
        ({"settings": {"max_pase": 2}}, "Did you mean max_pace"),
        ({"settings": [{"max_pace": 2}]}, "write it as { max_pace"),
        ({"new_quotas": {"wagons": 1, "last_date": 20270402}}, "last_date must be a date"),
        ({"request_rules": {"client": "Oak"}}, "sets nothing"),
        ({"request_rules": {"needs_clean": 1}}, "true or false, not 1"),
        ({"storage": 2}, "nothing to scale"),
        ({"station_rules": {"max_standing": 1}}, "needs a price"),
        ({"request_rules": {"weekdays": "some"}}, "where Monday is 1"),
        ({"bans": {"kind": "empty", "client": "Oak"}}, "would fit nothing"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        scenarios_from([{"name": "It", **change}], shuttle_case())


def test_every_fault_of_one_table_is_told_in_both_languages():
    with pytest.raises(InputError) as refusal:
        scenario_of(shuttle_case(), bans=[{"kind": "all"}, {"kind": "any", "client": "Oaks", "km": 5}])
    assert [problem.text("ru") for problem in refusal.value.problems] == [
        "сценарий 1, bans: kind должно быть одним из loaded, empty, all, а не 'any'.",
        "сценарий 1, bans: нет клиента 'Oaks'. Возможно, имелось в виду Oak?",
        "сценарий 1, bans: неизвестная настройка 'km'. Есть: origin, destination, first_date, last_date, kind, "
        "wagon_type, cargo, client, request_id, beyond_km.",
    ]
    assert str(refusal.value).startswith("scenario 1, bans: kind must be one of loaded, empty, all, not 'any'.")


def test_limits_are_scaled_in_whole_wagons_and_blank_ones_stay_blank():
    stations, washes = [station("A", max_standing=5), station("B")], [service("A", "wash", max_per_day=3)]
    case = small_case(stations=stations, services=washes, quotas=[quota("Q", 10, 0, 2)])
    varied = vary(case, scenarios_from([{"name": "It", "storage": 1.1, "services": 2, "quotas": 0.5}], case)[1])
    limits = varied.stations["max_standing"], varied.services["max_per_day"], varied.quotas["wagons"]
    assert [column.to_list() for column in limits] == [[6, None], [6], [5]]


def test_a_slower_run_is_no_more_punctual():
    case = small_case(routes=[route("A", "B", 2, 1)], delays=delays("loaded", 2, {2: 0.5, 3: 0.5}))
    slower = vary(case, scenario_of(case, transit=2)).delays.filter(days=4)
    assert slower["actual_days", "share"].rows() == [(4, 0.5), (6, 0.5)]


def test_faults_and_changes_read_in_russian():
    with pytest.raises(InputError) as refusal:
        scenarios_from([{"name": "It", "fleet": 110}], shuttle_case())
    assert refusal.value.problems[0].text("ru").startswith("сценарий 1, fleet: нужен множитель от 0 до 4")
    (_, scenario) = scenarios_from([{"name": "It", "rates": {"factor": 1.05, "client": "Oak"}}], shuttle_case())
    assert compare([outcome_of(scenario, shuttle_case(), None)], "ru")["changes"][0] == "ставки +5% (клиент: Oak)"


def test_names_are_spelt_as_in_the_input_files():
    case = small_case(
        stations=[station("A", name="Пермь II", railway="Свердловская")],
        routes=[route("A", "B")],
        requests=[request(f"R{k}", "A", "B", 1, 9.0, cargo=c) for k, c in enumerate(["Уголь", "Уголь бурый", "Лёд"])],
        fleet=[wagons("A", wagon_type="ПВ")],
    )
    changes = {
        "hire_in": {"wagons": 2, "station": "ПЕРМЬ-2", "wagon_type": "полувагоны", "rent_per_day": 1},
        "bans": {"kind": "loaded", "origin": "СВР", "cargo": "уголь"},
        "request_rules": {"cargo": "лед", "weekdays": "пн-ср"},
    }
    varied = vary(case, scenarios_from([{"name": "It"} | changes], case)[1])
    assert varied.fleet["station", "wagon_type", "wagons"].row(-1) == ("A", "ПВ", 2)
    assert varied.bans["origin", "cargo"].rows() == [("Свердловская", "Уголь"), ("Свердловская", "Уголь бурый")]
    assert varied.requests["weekdays"].to_list() == [None, None, "1|2|3"]
