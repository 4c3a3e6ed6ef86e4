"""Finds the request that each loaded wagon served."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from typing import Any

import polars as pl

from railplan.reading.words import fold

Row = dict[str, Any]

GRACE = timedelta(days=3)  # a wagon that is loaded so much outside a request's window still serves it


def with_requests(loadings: pl.DataFrame, requests: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """The loadings, each with a `request_id` or null. `expected` has the wagons due by `request_id` and `date`.

    A loading that names a listed request keeps it. Any other goes to a request on its lane.
    """
    lanes: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for request in requests.sort("request_id").iter_rows(named=True):
        lanes[request["origin"], request["destination"]].append(request)
    tally, known, ids = _Tally(expected), set(requests["request_id"]), []
    loadings = loadings.sort("date", pl.col("request_id").is_null(), "wagon_number")
    for load in loadings.iter_rows(named=True):
        tally.advance(load["date"])
        chosen = load["request_id"] if load["request_id"] in known else _best(load, lanes, tally)
        tally.served[chosen] += 1
        ids.append(chosen)
    return loadings.with_columns(request_id=pl.Series(ids, dtype=pl.String))


class _Tally:
    """For each request, the wagons that were due up to a day, and those that it has been given."""

    def __init__(self, expected: pl.DataFrame) -> None:
        self.due: Counter[str] = Counter()
        self.served: Counter[str | None] = Counter()
        self._later = expected.sort("date", descending=True).select("date", "request_id", "wagons").rows()

    def advance(self, day: date) -> None:
        while self._later and self._later[-1][0] <= day:
            _, request, wagons = self._later.pop()
            self.due[request] += wagons


def _best(load: Row, lanes: dict[tuple[str, str], list[Row]], tally: _Tally) -> str | None:
    """A short empty run between two exports goes unseen, so the station of the first sighting is tried as well.

    A load with no known origin is matched by its destination, if only one lane leads there.
    """
    origins = [load["origin"], load.get("first_station", "")]
    if load["origin"] is None and len(only := [a for a, b in lanes if b == load["destination"]]) == 1:
        origins += only
    for origin in origins:
        rivals = lanes.get((origin, load["destination"]), [])
        if rivals := [request for request in rivals if _is_open(request, load["date"], GRACE)]:
            return str(max(rivals, key=lambda request: _fit(load, request, tally))["request_id"])
    return None


def _is_open(request: Row, day: date, grace: timedelta) -> bool:
    return (request["first_date"] or day) <= day + grace and day - grace <= (request["last_date"] or day)


def _fit(load: Row, request: Row, tally: _Tally) -> tuple[float, ...]:
    """The signs that tell the requests of one lane apart, the surest first."""
    served, types = tally.served[request["request_id"]], request["wagon_types"]
    return (
        _agreement(load["client"], request["client"]),
        _agreement(load["cargo"], request["cargo"]),
        not (types and load.get("wagon_type")) or load["wagon_type"] in types.split("|"),
        _is_open(request, load["date"], timedelta()),
        served < request["wagons"],
        tally.due[request["request_id"]] - served,
        request["rate"],
    )


def _agreement(shown: str | None, asked: str | None) -> int:
    """The railway writes «Уголь каменный» where sales write «уголь»."""
    if not shown or not asked:
        return 0
    return 2 if fold(shown) == fold(asked) else 1 if fold(asked) in fold(shown) or fold(shown) in fold(asked) else -1
