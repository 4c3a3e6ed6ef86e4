"""The tables that describe a network, with a row for each link."""

from railplan.model.tables import limits
from railplan.model.tables.model import Column, TableSpec

MOST_SECTIONS, MOST_TRANSIT_POINTS = 100_000, 2_000

_KM = Column(
    "km",
    "number",
    low=0,
    high=limits.DISTANCE_KM,
    headers=("distance", "length", "расстояние", "длина", "протяжённость", "км"),
)
_FROM = (
    "from",
    "station 1",
    "откуда",
    "от",
    "начало участка",
    "начальная станция",
    "станция отправления",
    "станция 1",
    "ТП отправления",
    "транзитный пункт 1",
)
_TO = (
    "to",
    "station 2",
    "куда",
    "до",
    "конец участка",
    "конечная станция",
    "станция назначения",
    "станция 2",
    "ТП назначения",
    "транзитный пункт 2",
)
_ENDS = (Column("origin", "code", headers=_FROM), Column("destination", "code", headers=_TO))
_STATION = Column("station", "code", headers=("station code", "код станции", "код ЕСР", "станция"))
_TRANSIT_POINT = Column("transit_point", "code", headers=("код транзитного пункта", "код ТП", "транзитный пункт", "ТП"))
SECTIONS = TableSpec("sections", (*_ENDS, _KM), max_rows=MOST_SECTIONS)
TRANSIT_POINTS = TableSpec("transit_points", (_STATION, _TRANSIT_POINT, _KM), max_rows=MOST_SECTIONS)
DISTANCES = TableSpec("distances", (*_ENDS, _KM), max_rows=MOST_TRANSIT_POINTS**2)
