"""Refuses a case whose tables are each within their limits, and together would not fit in memory."""

from railplan.case.model import Case
from railplan.case.problems import Problem
from railplan.tables import limits


def too_large(case: Case) -> list[Problem]:
    days, stations = case.settings.horizon, case.stations.height
    types = max(1, case.fleet["wagon_type"].n_unique())
    requests = max(case.requests.height, 0 if case.forecast is None else case.forecast.height)
    sizes = [
        (f"{types} wagon types x {days} days x {stations:,} stations", types * days * stations, limits.STATION_DAYS),
        (f"{types} wagon types x {days} days x {requests:,} requests", types * days * requests, limits.REQUEST_DAYS),
        ("the number of wagons", int(case.fleet["wagons"].sum()), limits.FLEET_WAGONS),
    ]
    return [
        Problem(f"The case is too large: {what} is {size:,}, and the limit is {limit:,}.")
        for what, size, limit in sizes
        if size > limit
    ]
