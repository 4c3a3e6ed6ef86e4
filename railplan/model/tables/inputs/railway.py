"""Stations, the routes between them, how late runs are, and where wagons are washed and repaired."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    DAYS,
    DESTINATION,
    EMPTY,
    KILOMETRES,
    LOADED,
    ORIGIN,
    STATION,
    each,
    needed,
    optional,
)
from railplan.model.tables.spec import TableSpec

STATIONS = TableSpec(
    "stations",
    (
        # Beside a column of codes, one headed "station" holds names.
        needed("station", "code", "Код станции; код; station; станция"),
        optional("name", "text", "Название; название станции; станция; station"),
        optional("railway", "text", "Дорога", beside="станция принадлежность"),
        optional("lat", "number", "Широта; latitude", low=-90, high=90),
        optional("lon", "number", "Долгота; longitude; lng; long", low=-180, high=360),
        optional(
            "max_loadings_per_day",
            "whole",
            "Лимит погрузки, ваг/сут; лимит погрузки; фронт погрузки; погрузка в сутки; норма погрузки",
        ),
        optional(
            "max_unloadings_per_day",
            "whole",
            "Лимит выгрузки, ваг/сут; лимит выгрузки; фронт выгрузки; выгрузка в сутки; норма выгрузки",
        ),
        optional(
            "max_standing",
            "whole",
            "Мест отстоя; лимит отстоя; вместимость; ёмкость; storage capacity; parking places",
            beside="отстой пути мест",
        ),
        optional(
            "idle_cost_per_day",
            "money",
            "Стоимость отстоя в сутки; стоимость отстоя; цена отстоя; ставка отстоя; тариф отстоя",
        ),
    ),
    limits.DIRECTORY_STATIONS,
    titles=each("Станции; справочник станций; station directory"),
    harmless=each(
        "регион; region; область; страна; country; государство; город; city; отделение; division; узел; класс; тип; "
        "параграфы; коммерческие операции; транзитные пункты; transit points; часовой пояс; time zone; код дороги"
    ),
)

_OF_A_RUN = "рейс срок время ход пути доставка норма transit duration"
ROUTES = TableSpec(
    "routes",
    (
        ORIGIN,
        DESTINATION,
        needed("loaded_days", "whole", "Гружёный рейс, сут; гружёный рейс; срок гружёный", beside=_OF_A_RUN, **DAYS),
        needed("empty_days", "whole", "Порожний рейс, сут; порожний рейс; срок порожний", beside=_OF_A_RUN, **DAYS),
        needed(
            "empty_tariff",
            "money",
            "Порожний тариф, без НДС; стоимость порожнего; тариф; провозная плата",
            beside="рейс пробег порожний",
        ),
        optional("distance_km", "number", "Расстояние, км; расстояние; км", beside="тарифное", **KILOMETRES),
        optional("distance_source", "text", "Источник расстояния"),
    ),
    limits.ROUTES,
    titles=each("Маршруты"),
    harmless=each("дорога"),
)

DELAYS = TableSpec(
    "delays",
    (
        needed("kind", "text", "Вид рейса; вид; рейс; груж/порож", choices=(LOADED, EMPTY)),
        needed("days", "whole", "Суток по плану; суток по норме; срок; план; норма; суток", beside=_OF_A_RUN, **DAYS),
        needed("actual_days", "whole", "Суток по факту; факт", beside=_OF_A_RUN, low=1, high=4 * limits.RUN_DAYS),
        needed("share", "number", "Доля; вероятность; probability; chance; частота; процент", beside="рейсов", low=0),
    ),
    limits.ROWS,
    titles=each("Задержки; опоздания; отклонения сроков"),
)

_SERVICE_KINDS = (
    ("wash", *each("промывка; мойка; очистка; пропарка; зачистка; подготовка; ППС; cleaning")),
    ("repair", *each("ремонт; деповской ремонт; плановый ремонт; капитальный ремонт; депо; ДР; depot; maintenance")),
)
SERVICES = TableSpec(
    "services",
    (
        replace(STATION, beside="ремонта промывки"),
        needed(
            "kind", "text", "Вид работ; вид; услуга; работа; операция; service", beside="вид", choices=_SERVICE_KINDS
        ),
        needed(
            "days",
            "whole",
            "Срок, сут; суток; срок; длительность; продолжительность; duration; время",
            beside="работ",
            **DAYS,
        ),
        optional("cost", "money", "Стоимость за вагон; цена; ставка; тариф", beside="работ услуги"),
        optional("max_per_day", "whole", "Макс. в сутки; лимит; вагонов в сутки; пропускная способность; slots"),
    ),
    limits.ROWS,
    key=("station", "kind"),
    titles=each("Промывка и ремонт; услуги; обслуживание; сервис; ремонт и промывка; промывка; ремонт"),
    harmless=each("депо; предприятие; подрядчик; исполнитель; contractor; provider; дорога"),
    strict=True,
)
