"""The table of a team's plan. All its shapes have the same columns, and differ in those that they need."""

from dataclasses import replace

from railplan.model.tables import limits
from railplan.model.tables.inputs import FLEET
from railplan.model.tables.inputs.columns import (
    CARGO,
    CLIENT,
    DESTINATION,
    EMPTY,
    LOADED,
    ORIGIN,
    REQUEST_ID,
    WAGON_NUMBER,
    WAGON_TYPE,
    WAGONS,
    each,
    maybe,
    optional,
)
from railplan.model.tables.model import TableSpec

_KINDS = (LOADED, EMPTY, ("wash", *each("промывка; мойка; washing")), ("repair", *each("ремонт")))

TEAM_PLAN = TableSpec(
    "plan",
    (
        optional("kind", "text", "Вид рейса; рейс; run; груж/порож; вид; тип рейса; операция", choices=_KINDS),
        maybe(ORIGIN),
        maybe(DESTINATION),
        optional(
            "depart_date", "date", "Дата отправления; дата погрузки; отправление; leaves; дата; date", beside="план"
        ),
        maybe(
            WAGONS,
            headers=each(
                "План погрузки; план; в плане; planned; принято; served; кол-во вагонов; вагонов; cars; кол-во; объём"
            ),
            beside="погрузка план month месяц",
        ),
        maybe(REQUEST_ID, headers=each("Номер заявки; заявка; request; заказ; order no")),
        maybe(WAGON_TYPE),
        maybe(WAGON_NUMBER),
        replace(FLEET["condition"], lenient=False),
        maybe(CARGO),
        maybe(CLIENT),
    ),
    limits.ROWS,
    # Money and times are worked out from the case, so what the file says of them is not needed.
    harmless=each(
        "ставка; rate; тариф; tariff; ставка или тариф; rate or tariff; сумма; amount; выручка; revenue; затраты; "
        "cost; прибыль; profit; расстояние; distance; дата прибытия; arrive date; свободен с; free again; заявлено; "
        "asked; отклонено; declined; period; step; № рейса; run no; changed; твёрдое или прогноз; "
        "commitment or outlook; on condition; дорога"
    ),
)


def _needing(*names: str) -> TableSpec:
    columns = (replace(column, required=column.name in names, blanks=True) for column in TEAM_PLAN.columns)
    return replace(TEAM_PLAN, columns=tuple(columns))


SHAPES = tuple(
    _needing(*what, count)
    for count in ("wagons", "wagon_number")
    for what in (("request_id",), ("origin", "destination"))
)
