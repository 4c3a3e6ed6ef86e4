"""What clients ask for, what they pay, and what their cargoes do to a wagon."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    CARGO,
    CLIENT,
    DESTINATION,
    FIRST_DATE,
    LAST_DATE,
    ORIGIN,
    REQUEST_ID,
    WAGONS,
    WINDOW,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.spec import TableSpec

_NEEDS_CLEAN = optional(
    "needs_clean", "flag", "Нужен чистый вагон; чистый; нужна промывка; промывка до", beside="только only требование"
)
_LEAVES_DIRTY = optional(
    "leaves_dirty", "flag", "Загрязняет вагон; грязный; промывка после", beside="груз оставляет после выгрузки makes"
)
_OF_A_RATE = "услуга перевозка предоставление клиент договор согласованная agreed freight рейс оператор доходная"
_OF_A_VOLUME = "заявка форма согласованная application"

REQUESTS = TableSpec(
    "requests",
    (
        maybe(REQUEST_ID),
        replace(ORIGIN, fill_down=True, lists=True),
        replace(DESTINATION, lists=True),
        replace(
            WAGONS,
            headers=each("Кол-во вагонов; потребность; demand; заявлено; кол-во; план погрузки; план"),
            beside="заявка заявлено заявленный погрузка перевозка всего total нужно requested",
        ),
        needed(
            "rate",
            "money",
            "Ставка за вагон, без НДС; цена; стоимость за вагон; доход за вагон; выручка за вагон; revenue per wagon",
            beside=_OF_A_RATE,
        ),
        maybe(CARGO),
        maybe(CLIENT),
        maybe(FIRST_DATE),
        maybe(LAST_DATE),
        optional(
            "max_per_day",
            "whole",
            "Макс. в сутки; вагонов в сутки; погрузка в сутки; суточная норма; темп; ритм",
            beside="погрузка норма",
        ),
        optional(
            "min_wagons",
            "whole",
            "Минимум вагонов; минимум; гарантированный объём; гарантия; обязательство; committed; take or pay",
            beside="договор контракт",
        ),
        optional("shortfall_penalty", "money", "Штраф за вагон; неустойка", beside="недогруз невывоз shortfall"),
        optional(
            "wagon_types", "text", "Типы вагонов; род вагона; РПС; equipment type", beside="допустимые allowed нужно"
        ),
        optional(
            "weekdays",
            "text",
            "Дни погрузки; дни недели; weekday; по дням недели; рабочие дни; дни работы; "
            "график работы; дни подачи; working days",
            beside="погрузка",
        ),
        optional(
            "min_group",
            "whole",
            "Мин. партия; партия; мин. отправка; мин. вагонов в отправке; партионность; min wagons per shipment",
            beside="размер size погрузка отправка от",
        ),
        _NEEDS_CLEAN,
        _LEAVES_DIRTY,
        optional(
            "volume_ids",
            "text",
            "ГУ-12; GU-12; shared volumes",
            beside=f"{_OF_A_VOLUME} номер id",
            lists=True,
            lenient=True,
        ),
    ),
    limits.REQUESTS,
    titles=each("Заявки; заявки клиентов; план погрузки; график погрузки; loading plan; loading schedule"),
    extras=(
        replace(
            WINDOW,
            headers=each(
                "Период погрузки; дата погрузки; окно; срок погрузки; дата отправления; дата перевозки; "
                "срок перевозки; дата подачи; срок подачи; график погрузки; дата отправки; период; dates; "
                "дата загрузки; дата вывоза; дата готовности груза; день погрузки"
            ),
            beside="вагон под погрузка перевозка подача дата dates желаемая нужная requested",
        ),
        optional("status", "text", "Статус; состояние; стадия", beside="заявка согласование текущий"),
        optional(
            "cancelled", "flag", "Отменена; отмена; canceled; отозвана; аннулирована; отказ; снята", beside="заявка"
        ),
        optional(
            "rate_per_tonne",
            "money",
            "Ставка за тонну; цена за тонну; тариф за тонну; стоимость за тонну",
            beside=_OF_A_RATE,
            stands_for=("rate",),
        ),
        optional(
            "load_tonnes",
            "number",
            "Загрузка, т; загрузка; тонн в вагоне; вес в вагоне; стат. нагрузка; норма погрузки, т",
            beside="один норма средняя average груз вес нетто техническая",
            low=0,
            high=limits.LOAD_TONNES,
            lenient=True,
        ),
        optional(
            "tonnes",
            "number",
            "Объём, т; тоннаж; тонн; всего тонн",
            beside="груз перевозка погрузка",
            low=0,
            high=limits.COUNT * limits.LOAD_TONNES,
            stands_for=("wagons",),
            lenient=True,
        ),
    ),
    harmless=each(
        "дата заявки; дата подачи заявки; дата поступления; дата создания; created; договор; контракт; получатель; "
        "грузополучатель; consignee; плательщик; payer; экспедитор; срок оплаты; условия оплаты; payment terms; сумма; "
        "выручка; revenue; итого; total; дорога; расстояние; код груза; код клиента; ЕТСНГ; ГНГ; ИНН; ОКПО; валюта; "
        "currency; ед. изм.; единица измерения; unit; НДС; ставка НДС; направление; филиал"
    ),
)

_ASKED = REQUESTS.in_files()
_OF_VALIDITY = f"{FIRST_DATE.beside} действует ставка договор validity"

# A price list names more lanes than a month uses, so a station that the case lacks is no error here.
RATES = TableSpec(
    "rates",
    (
        replace(ORIGIN, fill_down=True, lenient=True),
        replace(DESTINATION, lenient=True),
        replace(_ASKED["rate"], blanks=True),
        maybe(CARGO),
        maybe(CLIENT),
        maybe(FIRST_DATE, beside=_OF_VALIDITY),
        maybe(LAST_DATE, beside=_OF_VALIDITY, open_ended=True),
        _ASKED["rate_per_tonne"],
        _ASKED["load_tonnes"],
    ),
    limits.REQUESTS,
    titles=each("Ставки; ставки клиентов; ставки по направлениям; client rates"),
    extras=(replace(WINDOW, beside=f"{_OF_VALIDITY} дата"),),
    harmless=REQUESTS.harmless,
)

CARGOES = TableSpec(
    "cargoes",
    (CARGO, _NEEDS_CLEAN, _LEAVES_DIRTY),
    limits.ROWS,
    key=("cargo",),
    titles=each("Грузы; справочник грузов; cargo; cargos; commodities"),
    harmless=each("код груза; ЕТСНГ; ГНГ; класс; группа"),
)

# In each period, the requests that name a volume load at most its wagons together.
VOLUMES = TableSpec(
    "volumes",
    (
        needed("volume_id", "code", "ГУ-12; GU-12; shared volume; номер; id", beside=_OF_A_VOLUME),
        replace(
            WAGONS,
            headers=(*WAGONS.headers, *each("согласовано; лимит; approved")),
            beside="согласовано approved общий всего total лимит ГУ 12",
        ),
    ),
    limits.REQUESTS,
    key=("volume_id",),
    titles=each("Общие объёмы; ГУ-12; заявки ГУ-12; GU-12; shared volumes"),
    harmless=(*REQUESTS.harmless, *each("клиент; грузоотправитель; shipper; груз; отправление; назначение; тонн")),
)
