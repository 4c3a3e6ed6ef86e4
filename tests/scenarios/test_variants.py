from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railplan import InputError, plan_case
from railplan.scenarios.model import Scaling, Scenario
from railplan.scenarios.reading import read_scenarios
from railplan.scenarios.variant import vary
from tests.cases import request, route, small_case, wagons
from tests.histories import EXACT, shuttle_case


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
        ('bans = [{ kind = "empty" }]', 2 * 10),
        ('[[scenario.bans]]\nkind = "loaded"\norigin = "A"\nfirst_date = "03.04.2027"', 2 * 10),
    ],
)
def test_a_change_earns_what_can_be_worked_out(read, change, profit):
    base, scenario = read(f'[[scenario]]\nname = "It"\n{change}')
    assert base == Scenario("base")
    assert plan_case(vary(shuttle_case(), scenario), EXACT).summary.month.profit == pytest.approx(profit)


def test_rates_and_lost_clients_reach_the_forecast():
    case = shuttle_case(forecast=[request("F1", "A", "B", 1, 4.0), request("F2", "A", "B", 1, 4.0, client="Oak")])
    varied = vary(case, Scenario("", (Scaling("rates", 2),), lost_clients=("Oak",)))
    assert varied.forecast["request_id", "rate"].rows() == [("F1", 8)]


def test_transit_is_rounded_to_the_nearest_day_and_takes_at_least_one():
    case = small_case(routes=[route("A", "B", 10, 1), route("B", "A", 3, 30)])
    days = [vary(case, Scenario("", (Scaling("transit", factor),))).routes[:, 2:4].rows() for factor in (1.15, 0.1)]
    assert days == [[(12, 1), (3, 35)], [(1, 1), (1, 3)]]


@given(st.lists(st.integers(0, 5), min_size=1, max_size=8), st.integers(0, 40))
def test_the_fleet_scales_in_total_whatever_its_rows(counts, tenths):
    numbers = [str(row) if count == 1 else None for row, count in enumerate(counts)]
    case = small_case(fleet=[wagons("AB"[i % 2], counts[i], wagon_number=numbers[i]) for i in range(len(counts))])
    scenario = Scenario("", (Scaling("fleet", tenths / 10),))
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


KEYS = st.sampled_from(["factor", "origin", "client", "station", "wagon_type", "kind", "first_date", "last_date"])
PLAIN = st.sampled_from(['"A"', '""', '"all"', "1", "-1", "inf", "1e400", "true", "2027-04-02", "10:00:00", "9" * 400])
VALUES = st.recursive(
    PLAIN,
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=3).map(lambda d: "{" + ", ".join(map("=".join, d.items())) + "}")
    ),
    max_leaves=4,
)


@given(st.sampled_from(["name", "fleet", "tariffs", "transit", "rates", "lost_clients", "bans"]), VALUES)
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
    page = (Path(__file__).parents[2] / "docs/scenarios.md").read_text(encoding="utf-8")
    assert len(read(page.split("```toml")[1].split("```")[0])) == 5
