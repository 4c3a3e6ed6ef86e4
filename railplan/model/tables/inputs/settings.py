"""The settings that have one value. They are spelt as cells are, so they are declared as a table of one row."""

from railplan.model.tables import limits
from railplan.model.tables.inputs.columns import KILOMETRES, each, optional
from railplan.model.tables.spec import TableSpec

_MONEY = {"low": 0, "high": limits.MONEY}
_DAYS = {"low": 0, "high": limits.RUN_DAYS}

SETTINGS = TableSpec(
    "settings",
    (
        optional("start", "date", "Начало; дата начала"),
        optional("days", "whole", "Дней; суток", low=1, high=limits.HORIZON_DAYS),
        optional("lookahead_days", "whole", "Дней прогноза", high=limits.HORIZON_DAYS),
        optional("idle_cost_per_day", "number", "Простой в сутки; стоимость простоя", **_MONEY),
        optional("max_pace", "number", "Темп погрузки; темп; неравномерность; pace", low=0, high=limits.HORIZON_DAYS),
        optional("min_group", "whole", "Мин. партия; минимальная партия; least group"),
        optional("empty_run_fee", "number", "Сбор за порожний рейс; плата за порожний рейс", **_MONEY),
        optional("redirect_fee", "number", "Сбор за переадресовку; плата за переадресовку", **_MONEY),
        optional("overflow_cost_per_day", "number", "Отстой сверх мест; плата сверх мест", **_MONEY),
        optional("spread", "number", "Разброс; разброс сроков", low=0, high=2),
        optional("repair_notice_days", "whole", "Суток до ремонта; дней до ремонта", **_DAYS),
        optional("repair_notice_km", "number", "Км до ремонта; пробег до ремонта", **KILOMETRES),
        optional("vat_percent", "number", "НДС; ставка НДС", low=0, high=100),
        optional("km_per_day", "number", "Км в сутки", low=1, high=limits.DISTANCE_KM),
        optional("unloading_days", "whole", "Суток на выгрузку", **_DAYS),
        optional("loaded_extra_days", "whole", "Добавка к гружёному рейсу, сут", high=limits.EXTRA_DAYS),
        optional("empty_extra_days", "whole", "Добавка к порожнему рейсу, сут", high=limits.EXTRA_DAYS),
        optional("max_export_age_days", "whole", "Давность дислокации", **_DAYS),
        optional("decimal_mark", "text", "Десятичный знак"),
        optional("date_order", "text", "Порядок даты"),
    ),
    titles=each("Настройки; параметры; case"),
)
