"""Tells a sales manager what a plan does with one request, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from railplan.model.lanes import lanes_by_request
from railplan.model.messages import Message, say
from railplan.model.place_lists import places_of, stations_covered
from railplan.model.plan import Plan, as_of, loaded_before, quotas_used_before
from railplan.model.problems import InputError
from railplan.model.tables.inputs.columns import OPEN_END
from railplan.model.tables.outputs import PAST
from railplan.network.rules.pools import open_to_pools, with_pools
from railplan.planning.reasons import messages
from railplan.planning.reasons.loads import LIMITS, with_routes
from railplan.planning.reasons.messages import Row
from railplan.planning.reasons.requests import requests_with_rules
from railplan.planning.reasons.runs import bans_on, binding_quotas
from railplan.reading.directory import name_and_code
from railplan.reading.words import fold, listing, nearest, quoted

_MOST_RULES = 10  # bans or quotas that are listed


@dataclass(frozen=True)
class Explanation:
    """A request in one period. `row` is its row of the plan's `requests`."""

    row: Row
    title: Message
    outcome: Message
    details: tuple[Message, ...]


def explain_request(plan: Plan, request_id: str) -> list[Explanation]:
    """One for the month, and one for each look-ahead period. A request with several lanes has those for each."""
    lanes = lanes_by_request(plan.requests)
    known = _known_id(sorted({*plan.requests["request_id"], *lanes}), request_id)
    rows = requests_with_rules(plan).filter(pl.col("request_id").is_in(lanes.get(known, [known])))
    rows = with_routes(plan, rows).sort("request_id", "period")
    return [
        Explanation(row, _title(plan, row), _outcome(row), tuple(filter(None, _details(plan, row))))
        for row in rows.iter_rows(named=True)
    ]


def station_label(plan: Plan, code: str) -> str:
    return name_and_code((code, plan.case.stations.filter(station=code)["name"].item()))


def _known_id(ids: list[str], request_id: str) -> str:
    typed = request_id.strip()
    found = [typed] if typed in ids else [known for known in ids if known.casefold() == typed.casefold()]
    if len(found) == 1:
        return found[0]
    alike = found or [known for known in ids if fold(known) == fold(typed)] or nearest(typed, ids, limit=3)
    key = "did_you_mean" if alike else "ids_look_like" if ids else "no_request"
    raise InputError(say(f"explain.{key}", typed=quoted(request_id), ids=[*map(quoted, (alike or ids)[:3])]))


def _title(plan: Plan, row: Row) -> Message:
    origin, destination = (station_label(plan, row[end]) for end in ("origin", "destination"))
    lane, rate = say("explain.lane", origin=origin, destination=destination), say("explain.rate", rate=row["rate"])
    return say(
        "explain.title", request=row["request_id"], about=[*filter(None, [lane, row["cargo"], row["client"], rate])]
    )


def _outcome(row: Row) -> Message:
    period = say("explain.period", period=row["period"]) if row["period"] else say("explain.month")
    if row["first_date"]:
        period = say("explain.window", period=period, dates=_span(row["first_date"], row["last_date"]))
    return say("explain.outcome", period=period, served=row["served"], wagons=row["wagons"])


def _details(plan: Plan, row: Row) -> Iterator[Message | None]:
    yield from _volumes(plan, row)
    yield messages.cause_message(row)
    yield from _obstacles(plan, row)
    pins = plan.case.pins.filter(request_id=row["request_id"])["pin_id"].drop_nulls().sort()
    if len(pins) and row["period"] == 0:
        yield say("explain.pins", pins=pins.to_list())
    if row["reason"] == "not_fitted" and (plan.summary.pins or {}).get("cost"):
        yield say("explain.pins_elsewhere")
    if messages.has_break_even(row):
        yield messages.break_even_message(row)
        yield say("explain.best_day", date=row["best_date"])
        if messages.saves_penalty(row):
            yield say("explain.penalty_saved", penalty=row["shortfall_penalty"])
    elif row["reason"] not in (None, "not_fitted", "pinned"):
        yield say("explain.no_rate")


def _volumes(plan: Plan, row: Row) -> Iterator[Message]:
    key = {"request_id": row["request_id"], "period": row["period"]}
    if row["period"] == 0 and (loaded := loaded_before(plan.summary).get(row["request_id"])):
        yield say("explain.loaded_before", loaded=loaded, date=as_of(plan.summary), ordered=loaded + row["wagons"])
        past = PAST.conform(plan.more.get("past")).filter(request_id=row["request_id"])
        if unseen := past.filter(pl.col("basis").is_in(["assumed", "planned"]))["wagons"].sum():
            yield say("explain.unseen", count=unseen)
    if row["served"]:
        yield say("explain.loaded_on", dates=_spans(plan.moves.filter(**key)["depart_date"]))
    if row["served"] and "likely" in plan.more:
        for likely, at_risk in plan.more["likely"].filter(**key).select("likely", "at_risk").iter_rows():
            yield say("explain.likely", likely=likely)
            yield from [say("explain.at_risk")] * at_risk
    if (short := (row["min_wagons"] or 0) - row["served"]) > 0:
        cost = short * (row["shortfall_penalty"] or 0)
        yield say("explain.shortfall", short=short, minimum=row["min_wagons"], cost=cost)


def _obstacles(plan: Plan, row: Row) -> Iterator[Message]:
    """The rules behind the reason, by name and date."""
    reason = "request_limit" if row["reason"] == "pace" else row["reason"]
    if reason in LIMITS:
        yield from _limits(plan, row, reason)
    elif reason == "no_wagon" and row["wagon_types"]:
        yield say("explain.allows", types=row["wagon_types"].split("|"))
    elif reason == "weekdays":
        yield say("explain.weekdays", days=[say(f"explain.weekday_{day}") for day in row["weekdays"].split("|")])
    elif reason == "banned":
        yield from _bans(plan, row)
    elif reason == "quota":
        yield from _quotas(plan, row)
    elif reason == "shared_volume":
        yield from _shared_volumes(plan, row)
    elif reason == "pool":
        yield from _pools(plan, row)


def _shared_volumes(plan: Plan, row: Row) -> Iterator[Message]:
    first = plan.case.settings.start + timedelta(row["period"] * plan.case.settings.days)
    for volume, wagons in plan.case.volumes.filter(pl.col("volume_id").is_in(row["full_volumes"].split("|"))).rows():
        sharing = plan.requests.filter(places_of(pl.col("volume_ids")).list.contains(volume), period=row["period"])
        served = sharing.filter(pl.col("served") > 0).sort(-pl.col("served"), "request_id").head(_MOST_RULES)
        shares = [say("explain.share", request=name, wagons=has) for name, has in served["request_id", "served"].rows()]
        used = plan.case.used.filter(kind="shared_volume", volume_id=volume)["wagons"].sum() * (row["period"] == 0)
        shares += [say("explain.share_used", wagons=used)] if used else []
        yield say("explain.volume_taken" if shares else "explain.volume", volume=volume, wagons=wagons, shares=shares)
        for worth in plan.limits.filter(pl.col("shadow_price") > 0, volume_id=volume, date=first)["shadow_price"]:
            yield say("explain.volume_worth", worth=worth)


def _pools(plan: Plan, row: Row) -> Iterator[Message]:
    named = {name: [row[name]] for name in ("request_id", "origin", "client")}
    request = pl.DataFrame(named, dict.fromkeys(named, pl.String)).with_row_index("demand")
    fleet = with_pools(plan.case).drop_nulls("pools").join(open_to_pools(request, plan.case), "pools", "anti")
    if row["wagon_types"]:
        fleet = fleet.filter(pl.col("wagon_type").is_in(row["wagon_types"].split("|")))
    if pools := fleet["pool"].unique().sort().to_list():
        yield say("explain.barred_pools", pools=listing(pools, _MOST_RULES))


def _limits(plan: Plan, row: Row, reason: str) -> Iterator[Message]:
    kind, owner, dated_by = LIMITS[reason]
    later = timedelta(row["days"] if dated_by == "arrive_date" else 0)
    full = plan.limits.filter(
        pl.col("date").is_between(row["first_date"] + later, row["last_date"] + later),
        pl.col("wagons_loaded") >= pl.col("max_wagons"),
        pl.col("request_id" if owner == "request_id" else "station") == row[owner],
        kind=kind,
    )
    for dearest in full.sort("shadow_price", "date").tail(1).iter_rows(named=True):
        yield say("explain.limit_reached", limit=dearest["max_wagons"], dates=_spans(full["date"]))
        if dearest["shadow_price"] > 0:
            yield say("explain.slot_worth", worth=dearest["shadow_price"], date=dearest["date"])


def _bans(plan: Plan, row: Row) -> Iterator[Message]:
    types = row["wagon_types"].split("|") if row["wagon_types"] else plan.case.fleet["wagon_type"].unique()
    lane = {name: pl.lit(row[name], pl.String) for name in ("origin", "destination", "cargo", "client", "request_id")}
    lanes = pl.DataFrame({"wagon_type": types}).with_columns(**lane, distance_km=pl.lit(row["distance_km"], pl.Float64))
    bans = bans_on(plan.case, "loaded", lanes).select(pl.col("^rule_.*$").name.replace("^rule_", "")).unique()
    bans = bans.filter(pl.col("first_date") <= row["last_date"], pl.col("last_date") >= row["first_date"])
    for ban in bans.sort("first_date", pl.exclude("first_date")).head(_MOST_RULES).iter_rows(named=True):
        ends = {end: ban[end] or say("explain.anywhere") for end in ("origin", "destination")}
        what = [ban[name] for name in ("wagon_type", "cargo", "client", "request_id") if ban[name]]
        what += [say("explain.beyond", km=ban["beyond_km"])] if ban["beyond_km"] is not None else []
        dates = _span(ban["first_date"], ban["last_date"])
        yield say("explain.narrow_ban" if what else "explain.ban", **ends, dates=dates, what=what)


def _quotas(plan: Plan, row: Row) -> Iterator[Message]:
    quotas = binding_quotas(plan).filter(pl.col("first_date") < row["last_date"])
    into = stations_covered(plan.case.stations.filter(station=row["origin"]), quotas["destination"])
    quotas = quotas.join(into, left_on="destination", right_on="listed", how="semi", nulls_equal=True)
    for quota in quotas.sort("first_date", "quota_id").head(_MOST_RULES).iter_rows(named=True):
        dates = _span(quota["first_date"], quota["last_date"])
        key = "quota_left" if quotas_used_before(plan.summary).get(quota["quota_id"]) else "quota"
        yield say(f"explain.{key}", quota=quota["quota_id"], wagons=quota["wagons"], dates=dates)


def _span(first: date, last: date) -> date | Message:
    if last == OPEN_END:
        return say("explain.until_lifted", first=first)
    return first if first == last else say("explain.span", first=first, last=last)


def _spans(dates: pl.Series) -> list[date | Message]:
    """Days in a row are joined."""
    days = dates.unique().sort().to_list()
    firsts = [day for day in days if day - timedelta(1) not in days]
    lasts = [day for day in days if day + timedelta(1) not in days]
    return list(map(_span, firsts, lasts))
