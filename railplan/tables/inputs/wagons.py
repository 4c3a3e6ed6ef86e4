"""The fleet, as a plain table or as a wagon location export, and the types of wagon."""

from dataclasses import replace

from railplan.tables import limits
from railplan.tables.inputs.columns import (
    CARGO,
    CLIENT,
    DAYS,
    DESTINATION,
    EMPTY,
    KILOMETRES,
    LOADED,
    ORIGIN,
    STATION,
    WAGON_NUMBER,
    WAGON_TYPE,
    WAGONS,
    each,
    maybe,
    needed,
    optional,
)
from railplan.tables.model import Column, TableSpec

_CONDITIONS = (
    ("clean", *each("чистый; промыт; годен; исправен; fit; ok")),
    ("dirty", *each("грязный; нужна промывка; под промывку; не промыт; needs wash")),
    ("due", *each("в ремонт; нужен ремонт; под ремонт; подлежит ремонту; due for repair; repair; needs repair")),
)
_REPAIR_DATE = optional(
    "repair_date",
    "date",
    "Дата следующего ремонта; дата следующего ДР; дата планового ремонта; дата ДР; дата КР; дата ремонта; "
    "срок ремонта; следующий ремонт; следующий ДР; repair due; next overhaul; next maintenance",
    beside="деповской капитальный срок следующий",
)
_MILEAGE = optional(
    "mileage_km",
    "number",
    "Остаточный пробег; пробег до ремонта; km to repair",
    beside="до until ремонта ДР",
    lenient=True,
)
_LAST_CARGO = optional(
    "last_cargo",
    "text",
    "Последний груз; предыдущий груз; ранее выгруженный груз; из-под груза",
    beside="вагон",
    lenient=True,
)
_OF_A_WAGON = each(
    "собственник; owner; арендатор; lessee; оператор; operator; модель; model; тара; tare; грузоподъёмность; "
    "объём кузова; дата постройки; год постройки; built; завод; manufacturer; срок службы; приписка; дорога"
)

FLEET = TableSpec(
    "fleet",
    (
        replace(STATION, beside="освобождение"),
        needed(
            "date", "date", "Дата освобождения; свободен с; free from; дата готовности; дата", beside="с from погрузка"
        ),
        maybe(WAGONS, beside="свободных порожних наличие"),  # a numbered wagon needs no count
        maybe(WAGON_TYPE),
        maybe(WAGON_NUMBER),
        optional("condition", "text", "Состояние", beside="вагон", choices=_CONDITIONS, lenient=True),
        optional("run_kind", "text", "Вид рейса", choices=(LOADED, EMPTY)),
        optional("run_days", "whole", "Срок рейса, сут; срок рейса", **DAYS),
        optional("left_date", "date", "Дата отправления; дата начала рейса"),
        _REPAIR_DATE,  # no loaded run may end after it
    ),
    limits.ROWS,
    titles=each("Парк; парк вагонов; вагоны; wagons; дислокация; дислокация вагонов; dislocation; wagon locations"),
    extras=(_MILEAGE, _LAST_CARGO),
    harmless=_OF_A_WAGON,
)

# A wagon whose row lacks something is left out with a warning: one such wagon must not stop a plan for thousands.
EXPORT = TableSpec(
    "export",
    (
        replace(WAGON_NUMBER, blanks=True),
        maybe(WAGON_TYPE, beside="условный"),
        replace(
            STATION,
            headers=each(
                "Станция операции; дислокация; где находится; текущая станция; последняя станция; station; станция"
            ),
            beside="текущая последняя совершения reported",
            blanks=True,
        ),
        needed(
            "seen",
            "moment",
            "Дата и время операции; дата операции; время операции; дата дислокации; last seen; дата события; "
            "время события; last reported; date; дата",
            beside="текущая последняя совершения",
            blanks=True,
        ),
        replace(DESTINATION, beside="следует", blanks=True),
        optional(
            "km_left",
            "number",
            "Расстояние оставшееся; осталось км; расстояние до назначения; км до назначения; distance to go; km to go; "
            "distance to destination; км до конца; расстояние до конечной станции",
            beside="до от текущей станции назначения пути пройти проехать",
            **KILOMETRES,
        ),
        optional(
            "due_date",
            "date",
            "Нормативный срок доставки; срок доставки; дата доставки; due; ETA; прогноз прибытия; плановое прибытие",
            beside="на станцию назначения норм истекает",
        ),
        optional(
            "load_state",
            "text",
            "Груж/порож; loaded; гружёность; состояние загрузки; статус загрузки; L/E; Г/П",
            beside="вагон признак состояние или or",
            choices=((*LOADED, "yes", "true", "да", "1", "L"), (*EMPTY, "no", "false", "нет", "0", "E")),
        ),
        optional("cargo_weight", "text", "Вес груза; вес; вес груза в вагоне; тоннаж", beside="т кг lb нетто load"),
        optional("condition", "text", "Состояние вагона; состояние; статус", beside="вагон текущее"),
        optional("park", "text", "Тип парка; парк; техническое состояние; тех. состояние", beside="вагон"),
        optional("operation", "text", "Операция; событие", beside="вагон последняя текущая с"),
        optional("repair_end", "date", "Дата выхода из ремонта; окончание ремонта; выпуск из ремонта"),
        optional(
            "non_working",
            "text",
            "НРП; нерабочий парк; в ремонте; under repair; bad order; out of service",
            beside="вагон признак flag",
        ),
        optional(
            "fault",
            "text",
            "Неисправность; брак; забракован; браковка",
            beside="вагон текущая признак flag код вид наличие причина",
        ),
        optional("fit", "flag", "Исправен; годен; рабочий парк; serviceable", lenient=True),
        replace(_REPAIR_DATE, lenient=True),
        _MILEAGE,
        maybe(CARGO, lenient=True),
        _LAST_CARGO,
        maybe(CLIENT, lenient=True),
        maybe(ORIGIN, lenient=True),
        optional(
            "departed",
            "moment",
            "Дата и время отправления; дата отправления; время отправления; начало рейса; departed",
            lenient=True,
        ),
        optional("arrived", "moment", "Дата прибытия на станцию дислокации; дата прибытия", lenient=True),
        optional("waybill", "code", "Номер накладной; накладная", lenient=True),
    ),
    limits.ROWS,
    wide=True,
    harmless=(
        *_OF_A_WAGON,
        *each(
            "поезд; train; индекс; простой; idle; код груза; код операции; мнемокод; мнемоника; ЕТСНГ; ГНГ; ОКПО; "
            "грузоотправитель; грузополучатель; consignee; плательщик; страна; государство; country; отделение; "
            "регион; пройденное; расстояние общее; расстояние всего; идентификатор; отправка; пломбы; контейнер; "
            "container; особые отметки; вес вагона; последний ремонт; вид ремонта; депо; осей; длина; "
            "габарит; тележка; колёсная; "
            "тормоз; автосцепка; кузов; аренда; договор; путь; номер парка; маршрут; клеймо; норматив пробега; "
            "пробег гружёный; пробег порожний; пробег общий; модернизация; регистрация; широта; долгота; "
            "окончание рейса; приём груза; идентификатор накладной; "
            "гружёных контейнеров; воздухораспределитель"
        ),
    ),
)

# What a location export says of each wagon, whether or not it is planned. A station that the case lacks stays as text.
OBSERVATIONS = TableSpec(
    "observations",
    (
        *(EXPORT[name] for name in ("wagon_number", "wagon_type", "seen", "station", "destination")),
        Column("loaded", "flag", required=False),
        *(EXPORT[name] for name in ("origin", "departed", "arrived", "waybill", "cargo", "client")),
        Column("repair", "flag", required=False),
        Column("reported", "moment", required=False),  # the time that stands above the header
    ),
)

WAGON_TYPES = TableSpec(
    "wagon_types",
    (WAGON_TYPE, needed("tariff_factor", "number", "Тарифный коэффициент; коэффициент", high=limits.TARIFF_FACTOR)),
    limits.WAGON_TYPES,
    titles=each("Типы вагонов; роды вагонов; род вагонов"),
    harmless=_OF_A_WAGON,
)
