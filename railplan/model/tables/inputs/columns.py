"""Short ways to declare an input column, and the columns that several tables share."""

from dataclasses import replace
from datetime import date
from typing import Any

from railplan.model.tables import limits
from railplan.model.tables.spec import Column, Kind

_RANGES: dict[Kind, dict[str, Any]] = {
    "whole": {"low": 0, "high": limits.COUNT},
    "money": {"low": 0, "high": limits.MONEY},
}
OPEN_END = date.max  # the last date of a ban or a quota that holds until it is lifted
DAYS: dict[str, Any] = {"low": 1, "high": limits.RUN_DAYS}
KILOMETRES: dict[str, Any] = {"low": 0, "high": limits.DISTANCE_KM}


def each(text: str) -> tuple[str, ...]:
    """The entries of a list that is written with semicolons."""
    return tuple(entry.strip() for entry in text.split(";") if entry.strip())


def needed(name: str, kind: Kind, headers: str = "", **more: Any) -> Column:
    return Column(name, kind, headers=each(headers), **_RANGES.get(kind, {}) | more)


def optional(name: str, kind: Kind, headers: str = "", **more: Any) -> Column:
    return needed(name, kind, headers, required=False, **more)


def maybe(column: Column, **changes: Any) -> Column:
    """A shared column, in a table that can do without it."""
    return replace(column, required=False, **changes)


ORIGIN = needed(
    "origin",
    "code",
    "Станция отправления; станция погрузки; откуда; from; место погрузки; станция отправителя; loading point; "
    "станция отправки; load station",
    names="station",
)
DESTINATION = needed(
    "destination",
    "code",
    "Станция назначения; станция выгрузки; куда; to; станция прибытия; место выгрузки; станция получателя; "
    "unloading point; станция доставки; конечная станция; delivery station; final destination",
    names="station",
)
STATION = needed("station", "code", "Станция", names="station")
REQUEST_ID = needed("request_id", "code", "Номер заявки; заявка; request; id")
WAGONS = needed("wagons", "whole", "Кол-во вагонов; вагонов; вагоны; cars; кол-во")
WAGON_NUMBER = needed(
    "wagon_number", "code", "Номер вагона; wagon no; вагон; wagon; car; equipment", beside="инвентарный"
)
WAGON_TYPE = needed("wagon_type", "code", "Тип вагона; род вагона; type; род; РПС; equipment type")
CARGO = needed("cargo", "text", "Груз; род груза; номенклатура", beside="ЕТСНГ")
CLIENT = needed(
    "client", "text", "Клиент; заказчик; контрагент; грузоотправитель; shipper; грузовладелец; компания; организация"
)

_OF_A_PERIOD = "период окно срок действие погрузка перевозка подача запрет квота window effective valid"
FIRST_DATE = needed(
    "first_date",
    "date",
    "Дата начала; начало; первая дата; первый день; date from; с; от; from; earliest; не ранее",
    beside=_OF_A_PERIOD,
)
LAST_DATE = needed(
    "last_date",
    "date",
    "Дата окончания; окончание; последняя дата; последний день; date to; по; до; to; until; latest; не позднее",
    beside=_OF_A_PERIOD,
)
WINDOW = optional(
    "window",
    "text",
    "Период; окно; срок; dates",
    beside=f"{_OF_A_PERIOD} дата",
    stands_for=("first_date", "last_date"),
)

LOADED = ("loaded", *each("гружёный; гружёные; гр; г; погрузка"))
EMPTY = ("empty", *each("порожний; порожние; п"))
