"""Break-even rates and quotes are tested by changing the case and solving it again."""

from collections import Counter

import pytest

from railplan.analysis.generate.case import generate_case
from railplan.analysis.quotes import Enquiry, quote
from railplan.model.options import Options
from railplan.planning.plan import plan_case
from tests.cases import day, paper_case, request, route, small_case, wagons
from tests.planning.reasons.acting import measure, optimum, with_rate, with_request
from tests.planning.samples import ruled_case


def totals(counts):
    return [sum(n for (_, what), n in counts.items() if what == outcome) for outcome in ("tried", "below", "above")]


@pytest.mark.parametrize("method", ["full", "priced"])
def test_prices_are_two_sided_on_generated_cases(method):
    counts = Counter()
    for seed in (1, 2):
        case = generate_case(stations=5, requests=10, days=14, lookahead_days=0, fleet=0.4, rules=seed == 1, seed=seed)
        counts += measure(case, method, seed, 2)
    tried, below, above = totals(counts)
    assert len({kind for kind, _ in counts}) == 3
    assert below == above == tried


def test_a_lower_rate_never_pays_even_where_ties_abound():
    tried, below, above = totals(sum((measure(ruled_case(seed), "full", seed, 2) for seed in range(4)), Counter()))
    assert below == tried >= 6
    assert above >= 0.75 * tried


@pytest.mark.parametrize("method", ["full", "priced"])
def test_rate_just_past_the_break_even_wins_the_wagon(method):
    case = small_case(
        routes=[route("A", "B"), route("A", "C")],
        requests=[request("R", "A", "B", 1, 10.0), request("rich", "A", "C", 9, 25.0)],
        fleet=[wagons("A", 4)],
    )
    rate = plan_case(case, Options(method=method)).requests.filter(request_id="R")["break_even_rate"].item()
    assert [optimum(with_rate(case, "R", rate + step)) for step in (-1, 1)] == pytest.approx([100, 101], abs=0.02)


def test_quote_on_the_papers_case():
    case, enquiry = paper_case(), Enquiry("2", "4", day(0), day(0))
    rate = quote(plan_case(case, Options(method="full")), enquiry)[0].rate
    assert optimum(with_request(case, enquiry, rate - 0.2)) == pytest.approx(32.3)
    assert optimum(with_request(case, enquiry, rate + 0.2)) > 32.3 + 1e-6
