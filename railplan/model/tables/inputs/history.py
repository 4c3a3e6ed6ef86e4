"""What has already happened in the month."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    CARGO,
    CLIENT,
    DESTINATION,
    ORIGIN,
    REQUEST_ID,
    WAGON_NUMBER,
    WAGONS,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.spec import TableSpec

_LOADED_ON = needed(
    "date",
    "date",
    "Дата погрузки; дата отправления; дата приёма груза; дата накладной; дата приёма к перевозке; дата",
    beside="факт",
)
_OF_A_LOAD = each(
    "вес; вес груза; тонн; сумма; тариф; ставка; провозная плата; грузополучатель; consignee; дорога; ЕТСНГ"
)

ACTUALS = TableSpec(
    "actuals",
    (
        REQUEST_ID,
        _LOADED_ON,
        replace(WAGONS, headers=each("Погружено; отгружено; кол-во вагонов; loaded; факт; кол-во"), beside="факт"),
    ),
    limits.ROWS,
    titles=each("Факт; факт погрузки"),
    harmless=(*_OF_A_LOAD, *each("груз; клиент; отправление; назначение; откуда; куда; накладная; тип вагона")),
)

WAYBILLS = TableSpec(
    "waybills",
    (
        WAGON_NUMBER,
        # A wagon may have been loaded where the case has no station. It then matches no request.
        replace(ORIGIN, lenient=True),
        replace(DESTINATION, lenient=True),
        _LOADED_ON,
        maybe(CARGO),
        maybe(CLIENT),
        maybe(REQUEST_ID, headers=each("Номер заявки; заявка; request")),
        optional("waybill", "code", "Номер накладной; накладная; номер отправки"),
    ),
    limits.ROWS,
    titles=each("Накладные; реестр накладных; отгрузки; реестр отгрузок"),
    harmless=(*_OF_A_LOAD, *each("тип вагона; код груза; плательщик; дата прибытия; срок доставки; расстояние")),
)

# What the month has already taken of a limit, by the kinds of a plan's `limits`. A replan works it out.
USED = TableSpec(
    "used",
    (
        needed("kind", "text"),
        optional("request_id", "code"),
        optional("station", "code", names="station"),
        optional("quota_id", "code"),
        optional("date", "date"),
        needed("wagons", "whole"),
        optional("volume_id", "code"),
    ),
    limits.ROWS,
)
