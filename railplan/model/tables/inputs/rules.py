"""What the railway forbids or rations, and what the planner has decided by hand."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    CARGO,
    CLIENT,
    EMPTY,
    FIRST_DATE,
    KILOMETRES,
    LAST_DATE,
    LOADED,
    ORIGIN,
    REQUEST_ID,
    WAGON_NUMBER,
    WAGON_TYPE,
    WAGONS,
    WINDOW,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.spec import TableSpec

_FROM = optional(
    "origin", "code", "Откуда; отправление; from; станция погрузки; с дороги; со станции", names="place", lists=True
)
_TO = optional(
    "destination", "code", "Куда; назначение; to; станция выгрузки; на дорогу; на станцию", names="place", lists=True
)
_END = replace(LAST_DATE, open_ended=True)
_PAPERWORK = each(
    "причина; reason; основание; телеграмма; telegram; документ; document; источник; source; приказ; распоряжение; "
    "указание; конвенция; инициатор; номер запрета; ban id"
)
_ALL = ("all", *each("все; всё; both; any; любые; полный; гружёные и порожние"))

BANS = TableSpec(
    "bans",
    (
        needed("kind", "text", "Вид запрета; запрет; вид; груж/порож", beside="рейс", choices=(LOADED, EMPTY, _ALL)),
        _FROM,
        _TO,
        FIRST_DATE,
        _END,
        # Each of these narrows the ban. A cargo, a client or a request fits only loaded runs.
        maybe(WAGON_TYPE, headers=each("Тип вагона; род вагона; род; РПС"), lists=True),
        maybe(CARGO, lists=True),
        maybe(CLIENT, lists=True),
        maybe(REQUEST_ID, headers=each("Номер заявки; заявка; request"), lists=True),
        optional(
            "beyond_km",
            "number",
            "Дальше, км; свыше км; более км; расстояние от; макс. расстояние; longer than; over km; farther than",
            beside="расстояние порожний рейс пробег чем than",
            **KILOMETRES,
        ),
    ),
    limits.BANS,
    titles=each("Запреты; конвенции; конвенционные запреты; ограничения; embargoes"),
    extras=(WINDOW,),
    harmless=_PAPERWORK,
    strict=True,
)

QUOTAS = TableSpec(
    "quotas",
    (
        optional("quota_id", "code", "Номер квоты; id; название"),  # the reader gives one to each row that has none
        _FROM,
        _TO,
        FIRST_DATE,
        _END,
        needed("wagons", "whole", "Кол-во вагонов; кол-во; квота; лимит", beside="порожних квота лимит"),
    ),
    limits.BANS,
    key=("quota_id",),
    titles=each("Квоты; квоты порожних; квоты на порожние; лимиты порожних"),
    extras=(WINDOW,),
    harmless=_PAPERWORK,
    strict=True,
)

_ACTIONS = (
    ("send", *each("направить; отправить; закрепить; подать; назначить; assign; pin; must; go")),
    (
        "forbid",
        *each("запретить; запрет; не направлять; не отправлять; не подавать; нельзя; ban; must not; do not send"),
    ),
    ("hold", *each("придержать; задержать; удержать; держать; отставить; отстой; резерв; keep; hold back; wait")),
)

# One wagon by its number, or so many wagons, are sent to a request or a station, are kept from it, or are held.
PINS = TableSpec(
    "pins",
    (
        optional("pin_id", "code", "Номер указания; id; pin"),  # the reader gives one to each row that has none
        needed(
            "action",
            "text",
            "Действие; указание; решение; команда; что сделать; что делать; instruction; kind; вид",
            choices=_ACTIONS,
        ),
        maybe(WAGON_NUMBER),
        maybe(WAGONS),
        maybe(WAGON_TYPE, headers=each("Тип вагона; род вагона; род; РПС")),
        maybe(ORIGIN, headers=each("Откуда; станция отправления; from; со станции")),  # of wagons without a number
        maybe(REQUEST_ID, headers=each("Номер заявки; заявка; request"), beside="to под"),
        optional("station", "code", "Станция назначения; куда; to; станция", names="station"),
        optional("until", "date", "До даты; до; по; окончание; release", beside="держать придержать hold срок"),
    ),
    limits.BANS,
    key=("pin_id",),
    titles=each("Закрепления; указания; закрепление вагонов; ручные назначения"),
    harmless=_PAPERWORK,
    strict=True,
)
