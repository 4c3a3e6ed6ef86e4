"""What routes are built from: distances between places, and tariffs and transit norms by band of distance."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import KILOMETRES, each, needed, optional
from railplan.model.tables.spec import TableSpec

MOST_SECTIONS, MOST_TRANSIT_POINTS, MOST_BANDS = 100_000, 2_000, 20_000

_OF_A_DISTANCE = "км перевозка тарифное включительно inclusive haul"
_EDGES = (
    optional(
        "from_km",
        "number",
        "От, км; from; km from; distance from; min km; от; расстояние от; км от",
        low=0,
        beside=_OF_A_DISTANCE,
    ),
    optional(
        "to_km",
        "number",
        "До, км; to; up to; km to; distance to; max km; до; расстояние до; км до",
        low=0,
        beside=_OF_A_DISTANCE,
        open_ended=True,
    ),
)
_BAND = optional(
    "band",
    "text",
    "Пояс дальности; distance; km; расстояние; пояс; км; расстояние от до; distance from to",
    beside=f"{_OF_A_DISTANCE} пояс диапазон интервал band range",
)
_SPEED = {"low": 1, "high": limits.DISTANCE_KM}

TARIFFS = TableSpec(
    "tariffs",
    (
        *_EDGES,
        needed("tariff", "money", "Порожний тариф; empty_tariff; price; тариф; провозная плата; плата; цена"),
        optional("tariff_per_km", "money", "Тариф за км; price per km; per km; тариф, руб/км; плата за км; за км"),
    ),
    MOST_BANDS,
    titles=each("Тарифы; тариф; порожние тарифы; тарифные пояса; tariff; tariff bands"),
    extras=(_BAND,),
)
NORMS = TableSpec(
    "norms",
    (
        *_EDGES,
        needed(  # the published norms have a column for each kind of consignment
            "km_per_day",
            "number",
            "Км в сутки; km a day; norm; км/сут; норма суточного пробега; суточный пробег; норма; "
            "повагонные отправки; повагонная",
            **_SPEED,
        ),
        optional(
            "empty_km_per_day",
            "number",
            "Порожний, км в сутки; empty km a day; норма порожнего пробега; порожний",
            **_SPEED,
        ),
    ),
    MOST_BANDS,
    titles=each("Нормы; нормы пробега; нормы суточного пробега; transit norms"),
    extras=(_BAND,),
)

_KM = needed("km", "number", "Расстояние, км; distance; length; расстояние; длина; протяжённость; км", **KILOMETRES)
_ENDS = (
    needed(
        "origin",
        "code",
        "Откуда; from; station 1; от; начало участка; начальная станция; станция отправления; станция 1; "
        "ТП отправления; транзитный пункт 1",
    ),
    needed(
        "destination",
        "code",
        "Куда; to; station 2; до; конец участка; конечная станция; станция назначения; станция 2; "
        "ТП назначения; транзитный пункт 2",
    ),
)
SECTIONS = TableSpec("sections", (*_ENDS, _KM), MOST_SECTIONS, titles=each("Участки; перегоны; track sections"))
TRANSIT_POINTS = TableSpec(
    "transit_points",
    (
        needed("station", "code", "Код станции; station code; код ЕСР; станция"),
        needed("transit_point", "code", "Код транзитного пункта; код ТП; транзитный пункт; ТП"),
        _KM,
    ),
    MOST_SECTIONS,
    titles=each("Транзитные пункты"),
)
DISTANCES = TableSpec(
    "distances", (*_ENDS, _KM), MOST_TRANSIT_POINTS**2, titles=each("Расстояния; тарифные расстояния")
)
TYPED_DISTANCES = TableSpec(
    "typed_distances",
    (*(replace(end, names="station") for end in _ENDS), replace(_KM, low=1)),
    MOST_SECTIONS,
    key=("origin", "destination"),
    titles=each("Введённые расстояния"),
)

NETWORK = (TARIFFS, NORMS, SECTIONS, TRANSIT_POINTS, DISTANCES, TYPED_DISTANCES)
