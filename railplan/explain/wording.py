"""Reasons in words that a sales manager can use, in English and Russian."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from railplan.plan.model import Summary
from railplan.plan.numbers import gap_percent, money

Row = Mapping[str, Any]

_EN = {
    "past_horizon": "Its loading window in this period starts after the plan ends.",
    "no_route": "There is no route between its stations.",
    "banned": "Loading is banned on every day of its window that a wagon could make.",
    "no_wagon": "No wagon of an allowed type can arrive inside its loading window.",
    "no_wagon, in part": "Every wagon of an allowed type that can arrive inside its loading window already serves it.",
    "request_limit": "The request's own daily limit{limit} is used up on the days worth loading.",
    "station_limit": "The daily loading limit of its origin station is used up on the days worth loading.",
    "other_work": "Other work pays more: the rate does not cover fetching a wagon and what it would earn elsewhere.",
    "other_work, in part": "Other work pays at least as much for the remaining wagons that could reach it.",
    "not_fitted": "At the plan's prices it pays, but no whole wagon was found for it. The proven gap covers the loss.",
    "limit": " of {wagons}",
    "break_even": "One more wagon needs a rate of at least {rate}.",
    "series": "One more wagon needs a rate of at least {rate} if it comes back for more loads, or {single} for one.",
    "tie": "Its rate is on the margin: one more wagon needs at least {rate}, and may need more.",
    "shortfall": "It is {short} short of its minimum of {minimum}, which costs {cost}.",
}
_RU = {
    "past_horizon": "Окно погрузки в этом периоде начинается после окончания плана.",
    "no_route": "Между станциями заявки нет маршрута.",
    "banned": "Погрузка запрещена во все дни окна, к которым успевает вагон.",
    "no_wagon": "Ни один вагон допустимого типа не успевает в окно погрузки.",
    "no_wagon, in part": "Все вагоны допустимого типа, успевающие в окно погрузки, уже отданы этой заявке.",
    "request_limit": "Суточный лимит заявки{limit} исчерпан в дни, когда грузить выгодно.",
    "station_limit": "Суточный лимит погрузки станции отправления исчерпан в дни, когда грузить выгодно.",
    "other_work": "Другая работа выгоднее: ставка не покрывает подсыл вагона и его доход на других перевозках.",
    "other_work, in part": "Остальным вагонам, которые успевают под погрузку, другая работа приносит не меньше.",
    "not_fitted": "Заявка выгодна, но целого вагона для неё не нашлось. Потеря учтена в отклонении от оптимума.",
    "limit": " ({wagons} ваг.)",
    "break_even": "Ещё один вагон окупается при ставке не ниже {rate}.",
    "series": "Ещё один вагон окупается при ставке не ниже {rate} в кольцевом рейсе или {single} при разовой погрузке.",
    "tie": "Ставка на границе окупаемости: для ещё одного вагона нужно не меньше {rate}, а может быть и больше.",
    "shortfall": "До минимума в {minimum} ваг. не хватает {short}, штраф {cost}.",
}
_PHRASES = {"en": _EN, "ru": _RU}
SAME_RATE = 0.005  # rates closer than this share are told as one
CLOSE_GAP = 0.001  # with a wider gap, the prices may be far from those of the best plan


def reason_text(request_row: Row, lang: str = "en") -> str:
    """The cause and the break-even rate for a row of `Plan.requests` or `Plan.shortfalls`; "" if served in full."""
    return " ".join(filter(None, [cause_text(request_row, lang), break_even_text(request_row, lang)]))


def cause_text(row: Row, lang: str = "en") -> str:
    if (reason := row.get("reason")) is None:
        return ""
    phrases, limit = _PHRASES[lang], row.get("max_per_day")
    phrase = (row.get("served") and phrases.get(f"{reason}, in part")) or phrases.get(reason)
    return (
        phrase.format(limit="" if limit is None else phrases["limit"].format(wagons=limit)) if phrase else str(reason)
    )


def break_even_text(row: Row, lang: str = "en") -> str:
    """Always "at least": prices show that a lower rate loses money, but a tie can hide a higher threshold."""
    lowest, single, rate = row.get("break_even_rate"), row.get("single_load_rate"), row.get("rate")
    if lowest is None or row.get("reason") in (None, "not_fitted"):
        return ""
    if rate is not None and not differ(lowest, rate):
        return _PHRASES[lang]["tie"].format(rate=money(lowest, lang))
    single = lowest if single is None else single
    phrase = _PHRASES[lang]["series" if differ(lowest, single) else "break_even"]
    return phrase.format(rate=money(lowest, lang), single=money(single, lang))


def shortfall_text(row: Row, lang: str = "en") -> str:
    """For a row of `Plan.requests`; "" where it has no minimum or meets it."""
    short = (row["min_wagons"] or 0) - row["served"]
    if short <= 0:
        return ""
    cost = money(short * (row["shortfall_penalty"] or 0), lang)
    return _PHRASES[lang]["shortfall"].format(short=short, minimum=row["min_wagons"], cost=cost)


def price_caveat(summary: Summary) -> str:
    """How far the plan's prices can be trusted."""
    caveat = (
        "This is a marginal price, for a few wagons, and one-sided: a lower rate loses money,\n"
        "but where the plan has ties it can take a higher one to gain. All rates are without VAT."
    )
    if summary.gap <= CLOSE_GAP:
        return caveat
    return f"{caveat}\nThe plan's proven gap is {gap_percent(summary.gap)}, so take its prices as rough."


def station_label(stations: pl.DataFrame, code: str) -> str:
    name = stations.filter(station=code)["name"].item()
    return f"{name} ({code})" if name and name != code else code


def differ(rate: float, other: float) -> bool:
    return abs(rate - other) > SAME_RATE * max(abs(rate), abs(other))
