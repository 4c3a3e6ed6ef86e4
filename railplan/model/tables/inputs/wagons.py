"""The fleet as a plain table or as a location export, and the types of wagon."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    CARGO,
    CLIENT,
    DAYS,
    DESTINATION,
    EMPTY,
    KILOMETRES,
    LOADED,
    ORIGIN,
    REQUEST_ID,
    STATION,
    WAGON_NUMBER,
    WAGON_TYPE,
    WAGONS,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.spec import Column, TableSpec

_CONDITIONS = (
    ("clean", *each("чистый; промыт; годен; исправен; fit; ok")),
    ("dirty", *each("грязный; нужна промывка; под промывку; не промыт; needs wash")),
    (
        "due",
        *each(
            "в ремонт; нужен ремонт; под ремонт; подлежит ремонту; ждёт ремонта; due for repair; repair; needs repair"
        ),
    ),
)
REPAIR_DATE = optional(
    "repair_date",
    "date",
    "Дата следующего ремонта; дата следующего ДР; дата планового ремонта; дата ДР; дата КР; дата ремонта; "
    "срок ремонта; следующий ремонт; следующий ДР; repair due; next overhaul; next maintenance",
    beside="деповской капитальный срок следующий",
)
LEASE_END = optional(
    "lease_end",
    "date",
    "Дата окончания аренды; окончание аренды; аренда до; аренда по; срок аренды; дата возврата из аренды; "
    "дата возврата арендодателю; lease expiry; lease expiration; lease expires; lease until; off lease",
    beside="срок договор действие",
)
RETURN_STATION = optional(
    "return_station",
    "code",
    "Станция возврата; станция сдачи; место возврата; return to; return location; redelivery; off hire station",
    beside="аренда из арендодателю собственнику lease point location",
    names="station",
)
POOL = optional("pool", "text", "Группа; пул; group", beside="вагон парк fleet")
OWNER = optional("owner", "text", "Собственник; арендодатель; lessor; владелец", beside="вагон", lenient=True)
LAST_DAYS = ("repair_date", "lease_end")  # no loaded run may end after either
# Only the study of the fleet's size uses it, so a bad cell must not stop a plan.
RENT = optional(
    "rent_per_day",
    "money",
    "Ставка аренды; арендная ставка; арендная плата; стоимость аренды; аренда в сутки; rent; lease rate; rental rate",
    beside="за вагон в сутки daily per day",
    lenient=True,
)
MILEAGE = optional(
    "mileage_km",
    "number",
    "Остаточный пробег; пробег до ремонта; km to repair",
    beside="до until ремонта ДР",
    lenient=True,
)
LAST_CARGO = optional(
    "last_cargo",
    "text",
    "Последний груз; предыдущий груз; ранее выгруженный груз; из-под груза",
    beside="вагон",
    lenient=True,
)
OF_A_WAGON = each(
    "собственник; owner; арендодатель; lessor; владелец; "
    "арендатор; lessee; оператор; operator; модель; model; тара; tare; грузоподъёмность; "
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
        optional("passing", "code", "Станция переадресовки", names="station"),
        optional("passing_date", "date", "Дата переадресовки"),
        REPAIR_DATE,
        LEASE_END,
        RETURN_STATION,
        POOL,
        RENT,
    ),
    limits.ROWS,
    titles=each("Парк; парк вагонов; вагоны; wagons; дислокация; дислокация вагонов; dislocation; wagon locations"),
    extras=(MILEAGE, LAST_CARGO, OWNER),
    harmless=OF_A_WAGON,
)

# A pool that has rows here loads only the requests that fit one of them.
POOLS = TableSpec(
    "pools",
    (
        replace(POOL, required=True, headers=(*POOL.headers, "owner", *OWNER.headers), fill_down=True, lists=True),
        maybe(CLIENT, lists=True),
        maybe(ORIGIN, headers=(*ORIGIN.headers, "отправление", "станция"), names="place", lists=True),
        maybe(REQUEST_ID, headers=each("Номер заявки; заявка; request"), lists=True),
    ),
    limits.REQUESTS,
    titles=each("Группы вагонов; группы; пулы; закрепление групп; wagon pools; wagon groups"),
    harmless=each("договор; contract; основание; документ; кол-во вагонов"),
    strict=True,
)

WAGON_TYPES = TableSpec(
    "wagon_types",
    (WAGON_TYPE, needed("tariff_factor", "number", "Тарифный коэффициент; коэффициент", high=limits.TARIFF_FACTOR)),
    limits.WAGON_TYPES,
    titles=each("Типы вагонов; роды вагонов; род вагонов"),
    harmless=OF_A_WAGON,
)


_OF_A_SIGHTING = "операция событие последняя sighting"
_OF_A_REPAIR = "ВРП ВЧДР форма уведомление оформление текущий М"  # as in the form ВУ-23М

# A wagon whose row lacks something is left out with a warning: one such wagon must not stop a plan for thousands.
EXPORT = TableSpec(
    "export",
    (
        replace(WAGON_NUMBER, blanks=True),
        optional("mark", "code", "equipment initials; car initials; initials; init; reporting mark; car mark"),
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
            beside="текущая последняя совершения sighting",
            blanks=True,
        ),
        # The time of the last operation may be split over columns.
        optional("clock", "code", "Время операции; время события; время; HHMM", beside=_OF_A_SIGHTING),
        optional("year", "code", "Год; YY; YYYY", beside=_OF_A_SIGHTING),
        optional("month", "code", "Месяц; MM", beside=_OF_A_SIGHTING),
        optional("day", "code", "День; DD", beside=_OF_A_SIGHTING, stands_for=("seen",)),
        optional("hour", "code", "Час; HH", beside=_OF_A_SIGHTING),
        optional("minute", "code", "Минута", beside=_OF_A_SIGHTING),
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
            "Груж/порож; loaded; гружёность; состояние загрузки; статус загрузки; L/E; Г/П; load/empty",
            beside="вагон признак состояние или or",
            choices=((*LOADED, "yes", "true", "да", "1", "L"), (*EMPTY, "no", "false", "нет", "0", "E")),
        ),
        optional("cargo_weight", "text", "Вес груза; вес; вес груза в вагоне; тоннаж", beside="т кг lb нетто load"),
        optional("condition", "text", "Состояние вагона; состояние; статус", beside="вагон текущее"),
        optional("park", "text", "Тип парка; парк; техническое состояние; тех. состояние", beside="вагон"),
        optional("operation", "text", "Операция; событие; sighting code", beside="вагон последняя текущая с"),
        optional(
            "operation_code",
            "code",
            "Мнемокод операции; мнемоника операции; код операции; event code",
            beside="вагон последняя",
        ),
        optional(
            "repair_start",
            "date",
            "Дата перевода в НРП; дата отставления в НРП; дата перечисления в НРП; дата НРП; дата ВУ-23; "
            "дата браковки; дата отцепки; дата неисправности; дата начала ремонта; дата постановки в ремонт; "
            "дата перевода в нерабочий парк; дата перевода в неисправные; bad order date; shop in date; "
            "out of service date; out of service since",
            beside=_OF_A_REPAIR,
            lenient=True,
        ),
        optional("repair_trip", "text", "Дата ВУ-26; ВУ-26; дата пересылки в ремонт", beside=_OF_A_REPAIR),
        optional(
            "repair_end",
            "date",
            "Дата выхода из ремонта; окончание ремонта; выпуск из ремонта; ВУ-36; дата выхода из НРП; "
            "дата перевода в рабочий парк; bad order release; released from bad order; repair completed; "
            "repair release; shop out date; return to service",
            beside=_OF_A_REPAIR,
            lenient=True,
        ),
        optional(
            "non_working",
            "text",
            "НРП; нерабочий парк; ВУ-23; в ремонте; under repair; bad order; out of service",
            beside=f"вагон признак flag {_OF_A_REPAIR}",
        ),
        optional(
            "fault",
            "text",
            "Неисправность; брак; забракован; браковка",
            beside="вагон текущая признак flag код вид наличие причина",
        ),
        optional("fit", "flag", "Исправен; годен; рабочий парк; serviceable", lenient=True),
        replace(REPAIR_DATE, lenient=True),
        replace(LEASE_END, lenient=True),
        replace(RETURN_STATION, lenient=True),
        replace(POOL, lenient=True),
        OWNER,
        RENT,
        MILEAGE,
        maybe(CARGO, lenient=True),
        LAST_CARGO,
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
        # These describe stations, and matter only where those are taken from the export.
        optional("railway", "text", "Дорога операции; дорога дислокации", beside="текущая", lenient=True),
        optional("destination_railway", "text", "Дорога назначения", lenient=True),
        optional("origin_railway", "text", "Дорога отправления", lenient=True),
        optional("lat", "text", "Широта; latitude", lenient=True),
        optional("lon", "text", "Долгота; longitude", lenient=True),
    ),
    limits.ROWS,
    wide=True,
    harmless=(
        *OF_A_WAGON,
        *each(
            "поезд; train; индекс; простой; idle; код груза; ЕТСНГ; ГНГ; ОКПО; "
            "грузоотправитель; грузополучатель; consignee; плательщик; страна; государство; country; отделение; "
            "регион; пройденное; расстояние общее; расстояние всего; идентификатор; отправка; пломбы; контейнер; "
            "container; особые отметки; вес вагона; последний ремонт; вид ремонта; депо; осей; длина; "
            "габарит; тележка; колёсная; "
            "тормоз; автосцепка; кузов; аренда; договор; путь; номер парка; маршрут; клеймо; норматив пробега; "
            "пробег гружёный; пробег порожний; пробег общий; модернизация; регистрация; "
            "окончание рейса; приём груза; идентификатор накладной; "
            "гружёных контейнеров; воздухораспределитель; time zone; province; SCAC"
        ),
    ),
)

# What an export says of each wagon, whether or not it is planned. A station that the case lacks stays as text.
LOCATIONS = TableSpec(
    "locations",
    (
        Column("wagon_number", "code"),
        Column("reported", "moment", required=False),  # the export's own time
        *(
            Column(name, EXPORT[name].kind, required=False)
            for name in (
                *("wagon_type", "station", "operation", "seen", "cargo", "cargo_weight", "client"),
                *("origin", "departed", "destination", "km_left", "arrived", "waybill", "repair_date", "lease_end"),
                *("due_date", "pool"),
            )
        ),
        Column("state", required=False),  # null where the row does not tell
        Column("loaded", "flag", required=False),
        Column("days_standing", "whole", required=False),  # since the last operation
        Column("days_over", "whole", required=False),  # those of them beyond the norm for its state
        Column("norm_days", "whole", required=False),  # until the norms have it free
        Column("arrival_date", "date", required=False),  # at its destination
        Column("booked_date", "date", required=False),  # on which its lane's norm had it unloaded
        Column("seen_leaving", "flag", required=False),  # whether earlier exports show its loaded run from the start
        Column("left_out", required=False),  # why it is not in the fleet
    ),
)
