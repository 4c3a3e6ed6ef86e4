"""The fleet as a plain table, and the types of wagon."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import (
    DAYS,
    EMPTY,
    LOADED,
    STATION,
    WAGON_NUMBER,
    WAGON_TYPE,
    WAGONS,
    each,
    maybe,
    needed,
    optional,
)
from railplan.model.tables.model import TableSpec

_CONDITIONS = (
    ("clean", *each("чистый; промыт; годен; исправен; fit; ok")),
    ("dirty", *each("грязный; нужна промывка; под промывку; не промыт; needs wash")),
    ("due", *each("в ремонт; нужен ремонт; под ремонт; подлежит ремонту; due for repair; repair; needs repair")),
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
LAST_DAYS = ("repair_date", "lease_end")  # no loaded run may end after either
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
        REPAIR_DATE,
        LEASE_END,
    ),
    limits.ROWS,
    titles=each("Парк; парк вагонов; вагоны; wagons; дислокация; дислокация вагонов; dislocation; wagon locations"),
    extras=(MILEAGE, LAST_CARGO),
    harmless=OF_A_WAGON,
)

WAGON_TYPES = TableSpec(
    "wagon_types",
    (WAGON_TYPE, needed("tariff_factor", "number", "Тарифный коэффициент; коэффициент", high=limits.TARIFF_FACTOR)),
    limits.WAGON_TYPES,
    titles=each("Типы вагонов; роды вагонов; род вагонов"),
    harmless=OF_A_WAGON,
)
