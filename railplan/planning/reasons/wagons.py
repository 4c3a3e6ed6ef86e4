"""Accounts for every numbered wagon of a plan: why it has no order today, and whether it needs a person."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import LONG_WAIT
from railplan.model.messages import say
from railplan.model.plan import Plan, first_day, issue_day, last_day, last_lookahead_day
from railplan.model.problems import Problem
from railplan.model.tables.inputs import LOCATIONS
from railplan.model.tables.outputs import ORDERS, WAGON_ALERTS, WAGON_STATES
from railplan.network.rules.pools import pool_names
from railplan.planning.reasons.runs import ENDS, routes_for
from railplan.reading.keywords import stems_of

_LONG_IDLE = 14  # days, about one turn of a wagon
_LONG_SILENCE = 30  # days with no operation, after which the export may have lost track of the wagon
_NUMBER, _STATE, _LEFT_OUT, _STOOD = map(pl.col, ("wagon_number", "state", "left_out", "days_standing"))
_IS_DUE = pl.col("condition").eq_missing("due")


def with_wagons_told(plan: Plan) -> Plan:
    """Adds `wagon_states` and `wagon_alerts`. A plain fleet tells nothing of where its wagons were last seen."""
    case, today = plan.case, issue_day(plan)
    fleet = case.fleet.filter(pl.col("wagons") > 0).drop_nulls("wagon_number")
    wagons = LOCATIONS.conform(fleet.drop("station")) if case.locations is None else case.locations
    if wagons.is_empty():
        return plan
    wagons = wagons.update(fleet.select(_NUMBER, "pool", "lease_end"), "wagon_number")  # an export may lack them
    placed = fleet.select(
        _NUMBER, "condition", "return_station", free_station="station", free_date=pl.col("date").clip(today)
    )
    wagons = wagons.join(placed, "wagon_number", "left").join(_work_ordered(plan), "wagon_number", "left")
    wagons = wagons.with_columns(no_order=_why_no_order(plan, today)).sort("wagon_number", "seen", "station")
    tables = {WAGON_STATES.name: WAGON_STATES.conform(wagons), WAGON_ALERTS.name: _alerts(wagons, plan, today)}
    if case.seen and case.seen > first_day(plan):
        late = Problem(say("export.after_first_day", seen=case.seen, first=first_day(plan)), "fleet")
        case = replace(case, warnings=(*case.warnings, late))
    return replace(plan, case=case, more={**plan.more, **tables})


def _work_ordered(plan: Plan) -> pl.DataFrame:
    orders = ORDERS.conform(plan.orders).filter(period=0)
    return orders.group_by(_NUMBER).agg(order_date=pl.min("depart_date"), repaired=(pl.col("kind") == "repair").any())


def _why_no_order(plan: Plan, today: date) -> pl.Expr:
    ordered, held = pl.col("order_date"), []
    if "pin_costs" in plan.more:
        holds = plan.more["pin_costs"].filter(pl.col("until") > today, pl.col("action") != "forbid").select("pin_id")
        held = plan.more["pinned_wagons"].join(holds, "pin_id")["wagon_number"].drop_nulls().to_list()
    reasons = {
        "unplanned": pl.col("free_date").is_null(),
        "busy": pl.col("free_date") > today,
        "held": _NUMBER.is_in(held),
        "later": ordered.is_not_null(),
        "returned": (pl.col("lease_end") <= last_day(plan)) & (pl.col("free_station") == pl.col("return_station")),
        "lease": pl.col("lease_end") <= last_lookahead_day(plan),
        "due": _IS_DUE | (pl.col("repair_date") <= last_day(plan)),
        "pool": pl.col("pool").is_in(pool_names(plan.case)["pool"].implode()),
        "idle": pl.lit(True),
    }
    why = pl.coalesce(_LEFT_OUT, *(pl.when(test).then(pl.lit(name)) for name, test in reasons.items()))
    return pl.when(ordered.ne_missing(today)).then(why)


def _alerts(wagons: pl.DataFrame, plan: Plan, today: date) -> pl.DataFrame:
    is_broken, since = _STATE.eq_missing("out_of_service"), pl.col("seen").dt.date()
    is_lost = _LEFT_OUT.is_in(["missing", "unseen", "nowhere"]).fill_null(False)
    is_unseen = is_lost | (~is_broken & (_STOOD >= _LONG_SILENCE).fill_null(False))
    is_idle = (_STATE == "free") & (_STOOD >= _LONG_IDLE) & pl.col("no_order").is_not_null()
    is_stuck = (_STATE != "free") & (pl.col("days_over") >= LONG_WAIT)
    unrepaired = ~pl.col("repaired").fill_null(False) & ~is_broken & ~is_lost
    is_overdue = (pl.col("repair_date") < today).fill_null(False)
    tests = {
        "standing": ((is_idle | is_stuck) & ~is_broken & ~is_unseen, since),
        "unseen": (is_unseen, since),
        "out_of_service": (is_broken, since),
        "repair_overdue": (unrepaired & is_overdue, pl.col("repair_date")),
        "repair_due": (unrepaired & _IS_DUE & ~is_overdue, pl.col("repair_date")),
        "left_out": (_LEFT_OUT.is_not_null() & ~is_lost & ~is_broken, since),
    }
    found = [wagons.filter(test).select(_NUMBER, alert=pl.lit(name), date=day) for name, (test, day) in tests.items()]
    banned = _running_into_bans(_redirected(wagons, plan), plan.case, today)
    banned = banned.select(_NUMBER, alert=pl.lit("ban"), date="first_date")
    alerts = pl.concat([banned, *found, _past_their_leases(wagons, plan, today)])
    return WAGON_ALERTS.conform(alerts.unique(maintain_order=True))


def _redirected(wagons: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """A wagon that the plan turns is judged by its new run."""
    turns = ORDERS.conform(plan.orders).filter(kind="redirect")
    runs = turns.select(_NUMBER, *ENDS, station="origin", arrival_date="arrive_date", free_date="arrive_date")
    return wagons.update(runs, "wagon_number")


def _past_their_leases(wagons: pl.DataFrame, plan: Plan, today: date) -> pl.DataFrame:
    """By where and when the wagon's last order leaves it. A return that falls after the plan goes by the direct run."""
    last = ORDERS.conform(plan.orders).sort("step").unique("wagon_number", keep="last")
    leased = wagons.drop_nulls(["lease_end", "free_date"]).update(
        last.select(_NUMBER, free_station="destination", free_date="arrive_date"), "wagon_number"
    )
    lanes = leased.select(_NUMBER, "lease_end", "free_date", origin="free_station", destination="return_station")
    lanes = lanes.join(routes_for(plan.case, lanes).select(*ENDS, "empty_days"), ENDS, "left", maintain_order="left")
    end, free, after = pl.col("lease_end"), pl.col("free_date"), last_lookahead_day(plan) + timedelta(1)
    is_away = (pl.col("origin") != pl.col("destination")).fill_null(False)
    back = pl.when(is_away).then(free.clip(after) + pl.duration(days=pl.col("empty_days").fill_null(1))).otherwise(free)
    alert = pl.when(is_away, free < after).then(pl.lit("lease_no_return")).otherwise(pl.lit("lease_late"))
    return lanes.filter(back > end.clip(today)).select(_NUMBER, alert=alert, date=end)


def _running_into_bans(wagons: pl.DataFrame, case: Case, today: date) -> pl.DataFrame:
    """A ban that will be in force where the wagon arrives, or that keeps it from leaving. What is unknown may fit."""
    railways = dict(case.stations.select("station", "railway").iter_rows())

    def names(end: str) -> pl.Expr:
        return pl.concat_list(end, pl.col(end).replace_strict(railways, default=None, return_dtype=pl.String))

    def may_fit(column: str) -> pl.Expr:
        return (pl.col(f"{column}_ban") == pl.col(column)).fill_null(True)

    bound = wagons.filter(_STATE.is_in(["loading", "running", "standing"])).with_columns(
        kind=pl.when("loaded").then(pl.lit("loaded")).otherwise(pl.lit("empty")),
        is_leaving=(_STATE == "loading") | pl.col("station").eq_missing(pl.col("origin")),
        origins=names("origin"),
        place=names("destination"),
    )
    routes = case.routes if case.bans["beyond_km"].count() else case.routes.clear()  # they may be millions
    bound = bound.join(routes.select("origin", "destination", "distance_km"), ["origin", "destination"], "left")
    bans = _with_lanes(case).filter(pl.col("last_date") >= today)
    into = bound.explode("place").join(bans, left_on="place", right_on="destination", suffix="_ban")
    leaving = bound.filter("is_leaving").drop("place")
    anywhere = bans.filter(pl.col("destination").is_null(), pl.col("first_date") <= today).drop("destination")
    arrival = pl.when("is_leaving").then(today).otherwise(pl.coalesce("arrival_date", today))
    pairs = pl.concat([into, leaving.join(anywhere, how="cross", suffix="_ban")], how="diagonal").filter(
        pl.col("first_date") <= pl.coalesce("free_date", "first_date"),
        arrival <= pl.col("last_date"),
        (pl.col("kind_ban") == "all") | may_fit("kind"),
        pl.col("origin").is_null() | pl.col("origin_ban").is_null() | pl.col("origins").list.contains("origin_ban"),
        may_fit("wagon_type"),
        (pl.col("distance_km") > pl.col("beyond_km")).fill_null(True),
        pl.col("loaded") | pl.all_horizontal(pl.col("cargo_ban", "client_ban", "request_id").is_null()),
    )
    for column in ("cargo", "client"):
        texts = pairs.select(column, f"{column}_ban").drop_nulls().unique()
        unlike = texts.filter(pl.Series([not _alike(*pair) for pair in texts.iter_rows()], dtype=pl.Boolean))
        pairs = pairs.join(unlike, texts.columns, "anti")
    return pairs.group_by(_NUMBER).agg(pl.min("first_date")).sort(_NUMBER)


def _with_lanes(case: Case) -> pl.DataFrame:
    """An export names no request, so a ban on one stands for its lane."""
    lanes = case.requests.select("request_id", "origin", "destination")
    return case.bans.update(lanes, "request_id")


def _alike(one: str, other: str) -> bool:
    """The railway writes «Уголь каменный» where a ban says «уголь»."""
    words, others = set(stems_of(one)), set(stems_of(other))
    return words <= others or others <= words
