"""A case in which every pin's cost can be worked out on paper."""

from railplan import Options, plan_case
from tests.cases import day, request, route, small_case, station, wagons

EXACT = Options(method="full", gap=0)
FLEET = [wagons("A", wagon_number="W1"), wagons("B", wagon_number="W2")]


def two_loads(*pins, good=None, poor=None, **changes):
    """W1 loads GOOD at A for 100, and W2 loads POOR at B for 60. A run between A, B and the yard Y costs 10."""
    tables = {
        "days": 4,
        "stations": [station("Y")],
        "routes": [
            *(route(a, b, empty_tariff=10.0) for a in "ABY" for b in "ABY" if a != b),
            route("A", "Z", 5),
            route("B", "Z", 3),
        ],
        "requests": [
            request("GOOD", "A", "Z", 1, 100.0, last_date=day(2)) | (good or {}),
            request("POOR", "B", "Z", 1, 60.0) | (poor or {}),
        ],
        "fleet": FLEET,
        "pins": list(pins),
    }
    return small_case(**tables | changes)


def planned(*pins, **changes):
    return plan_case(two_loads(*pins, **changes), EXACT)


def loads(plan):
    return dict(plan.orders.filter(kind="loaded").select("wagon_number", "request_id").rows())
