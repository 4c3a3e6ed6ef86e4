"""The month's orders and wagons as dispatchers read them: what can be issued, what is coming, what needs a person.

The lists that take no `lang` hold codes and no money. The desk shows those, and the others put them into words.
"""

from datetime import date

import polars as pl

from railplan.model.messages import words
from railplan.model.plan import Plan, last_firm_day
from railplan.model.tables.outputs import (
    CHANGES,
    EMPTY_KINDS,
    LATE_WAGONS,
    MOVES,
    ORDERS,
    SERVICE_KINDS,
    WAGON_ALERTS,
    WAGON_STATES,
    WASTED_RUNS,
)
from railplan.report.labels import (
    LANE,
    in_month,
    in_words,
    named,
    request_titles,
    shown,
    station_name,
    with_names,
)

# Where and how the export last saw a wagon.
SIGHTING = ("last_station", "operation", "seen", "load")
CODES = ("state", "load", "no_order", "alert")  # columns whose words are in the catalogue

_RUN = ("depart_date", "origin", "kind", "destination", "wagon_type", "request_id", "client", "cargo")
_SORT = ("depart_date", "origin_name", "origin", "kind", "destination", "request_id", "wagon_type", "wagon_number")

_SIGHTING = ("last_station_name", *SIGHTING[1:])
_WAGON = ("state", *_SIGHTING, "days_standing", "cargo", "cargo_weight", "km_left", "free_station_name", "free_date")


def wagon_numbers(between: str = " ", column: str = "wagon_number") -> pl.Expr:
    """Of a group of orders, in one cell."""
    return pl.col(column).str.join(between).replace("", None).alias("wagon_numbers")


def month_orders(plan: Plan) -> pl.DataFrame:
    """By wagon where the fleet has numbers, and otherwise by run.

    An order is `ready` unless its wagon must first end a run, as the export shows it or as the plan orders it. A
    redirection is for a wagon that is under way.
    """
    runs = plan.moves if plan.orders is None else plan.orders
    runs = ORDERS.conform(runs.filter(period=0)).drop("amount")
    requests = plan.requests.filter(period=0).select("request_id", "client", "cargo")
    sightings = all_wagons(plan).select(
        "wagon_number", "state", *SIGHTING, "last_station_name", "days_standing", "pool"
    )
    orders = runs.join(requests, "request_id", "left").join(sightings, "wagon_number", "left")
    is_at_hand = (pl.col("state") == "free") | (pl.col("kind") == "redirect")
    orders = orders.with_columns(
        firmness=pl.when(pl.col("depart_date") <= last_firm_day(plan))
        .then(pl.lit("firm"))
        .otherwise(pl.lit("outlook")),
        ready=pl.when(pl.col("state").is_not_null()).then(is_at_hand & (pl.col("step") == 1)),
    )
    return named(plan, orders, "origin", "destination").sort(_SORT, nulls_last=True)


def by_station(orders: pl.DataFrame, day: date, between: str = " ") -> pl.DataFrame:
    """The day's `month_orders` that can be issued. Wagons that were last seen alike share a row."""
    issued = orders.filter(pl.col("ready").fill_null(True), depart_date=day)
    names = ("origin_name", "destination_name", "last_station_name")
    return issued.group_by(*_RUN, *SIGHTING, *names, maintain_order=True).agg(pl.sum("wagons"), wagon_numbers(between))


def coming(orders: pl.DataFrame, day: date) -> pl.DataFrame:
    """Of `month_orders` from a day on, the next of each wagon that is not yet free."""
    later = orders.filter(pl.col("depart_date") >= day).unique("wagon_number", keep="first", maintain_order=True)
    return later.filter(~pl.col("ready"))


def all_wagons(plan: Plan) -> pl.DataFrame:
    """`wagon_states`. A plan that was stored without that table still has its fleet."""
    fleet = plan.case.fleet.drop_nulls("wagon_number").rename({"station": "free_station", "date": "free_date"})
    wagons = WAGON_STATES.conform(plan.more.get(WAGON_STATES.name, fleet)).rename({"station": "last_station"})
    loaded = pl.col("loaded")
    wagons = wagons.with_columns(
        load=pl.when(loaded).then(pl.lit("loaded")).when(~loaded).then(pl.lit("empty")),
        cargo=pl.when(loaded).then("cargo"),
        cargo_weight=pl.when(loaded).then("cargo_weight"),
    )
    return named(plan, wagons, "last_station", "origin", "destination", "free_station").sort("wagon_number")


def needing_a_person(plan: Plan) -> pl.DataFrame:
    alerts = WAGON_ALERTS.conform(plan.more.get(WAGON_ALERTS.name)).rename({"date": "alert_date"})
    wagons = all_wagons(plan).unique("wagon_number", keep="first")
    rows = alerts.join(wagons, "wagon_number", maintain_order="left")
    return rows.sort(pl.col("alert") != "ban", "alert", "alert_date", maintain_order=True)


def today_by_station(month_orders: pl.DataFrame, day: date, lang: str) -> pl.DataFrame:
    """What can be issued at each station on a day. It holds no money."""
    rows = by_station(month_orders, day, ", ")
    rows = rows.rename({"origin": "station", "origin_name": "station_name"})
    rows = rows.sort("station_name", "station", pl.col("kind") != "loaded", maintain_order=True)
    order = ("wagons", "wagon_type", *LANE[2:], "request_id", "client", "cargo", "wagon_numbers", "depart_date")
    return _in_words(rows, lang).select("station_name", "station", kind_in(lang), *order, *_SIGHTING)


def coming_orders(month_orders: pl.DataFrame, day: date, lang: str) -> pl.DataFrame:
    rows = _in_words(coming(month_orders, day), lang).with_columns(kind_in(lang))
    order = ("depart_date", "kind", *LANE, "request_id")
    return rows.select("wagon_number", *order, "state", *_SIGHTING, "days_standing")


def wagon_alerts(plan: Plan, lang: str) -> pl.DataFrame:
    rows = _in_words(needing_a_person(plan), lang)
    return shown(plan, rows, "wagon_number", "pool", "alert", "alert_date", *_WAGON, "no_order")


def wagon_states(plan: Plan, lang: str) -> pl.DataFrame:
    rows = _in_words(all_wagons(plan), lang)
    return shown(plan, rows, "wagon_number", "wagon_type", "pool", *_WAGON, "order_date", "no_order")


def _in_words(rows: pl.DataFrame, lang: str) -> pl.DataFrame:
    return rows.with_columns(in_words(name, "wagons", lang, f"{name}_") for name in CODES if name in rows)


def empty_runs(plan: Plan, lang: str) -> pl.DataFrame:
    runs = _paid_runs(plan, lang, EMPTY_KINDS).with_columns(tariff=pl.col("cost") / pl.col("wagons"))
    run = ("depart_date", *LANE, "wagon_type", "condition", "wagons", "arrive_date", "distance_km")
    return shown(plan, runs, *["kind"] * ("redirect" in plan.moves["kind"]), *run, "tariff", "cost", "firm")


def services(plan: Plan, lang: str) -> pl.DataFrame:
    runs = _paid_runs(plan, lang, SERVICE_KINDS).with_columns(
        start_date="depart_date", service="kind", station_name="origin_name", station="origin"
    )
    work = ("start_date", "service", "station_name", "station", "wagon_type", "wagons", "arrive_date")
    return shown(plan, runs, *work, "cost", "firm")


def wagon_orders(plan: Plan, lang: str) -> pl.DataFrame:
    """Only wagons without numbers share a row, so only they need a count.

    After a replan, a wagon whose orders were all withdrawn has a row that says so.
    """
    if plan.orders is None:
        return pl.DataFrame()
    runs = with_names(plan, _with_request(plan, in_month(plan, ORDERS.conform(plan.orders)))).with_columns(
        _worded(plan, lang)
    )
    mark = ["changed"] if plan.summary.replan and plan.changes is not None else []
    if plan.summary.replan and mark:
        runs = _with_changes_marked(runs, plan.summary.replan.get("wagons_released", []), lang)
    runs = runs.join(plan.case.fleet.select("wagon_number", "pool"), "wagon_number", "left", maintain_order="left")
    count = ["wagons"] if runs["wagon_number"].has_nulls() else []
    runs = runs.with_columns(pl.col("wagon_number").fill_null(words("report.no_number", lang)))
    wagon = ("wagon_number", *mark, *count, "wagon_type", "pool", "condition", "step", "kind")
    return shown(plan, runs, *wagon, "depart_date", *LANE, "arrive_date", "request_id", "cargo", "amount", "firm")


def changed_orders(plan: Plan, changes: pl.DataFrame, lang: str) -> pl.DataFrame:
    rows = with_names(plan, in_month(plan, CHANGES.conform(changes))).with_columns(
        kind_in(lang), _firm(plan, lang), change_cause=in_words("cause", "causes", lang)
    )
    run = ("depart_date", "kind", *LANE, "request_id", "wagon_type", "wagons_before", "wagons_after", "firm")
    return shown(plan, rows, *run, *["change_cause"] * bool(rows["cause"].count()))


def wagon_changes(plan: Plan, changes: pl.DataFrame, lang: str) -> pl.DataFrame:
    """Each wagon's old order, its new one and the cause. Commitments come first."""

    def order(side: str) -> pl.Expr:
        ends = [station_name(plan, f"{side}_{end}") for end in ("origin", "destination")]
        lane = (
            pl.when(pl.col(f"{side}_kind").is_in(SERVICE_KINDS))
            .then(ends[0])
            .otherwise(pl.concat_str(ends, separator=" → "))
        )
        day = pl.col(f"{side}_depart_date").dt.strftime(words("report.day_format", lang))
        run = pl.format("{}: {}, {}", day, in_words(f"{side}_kind", "report", lang, "kind_").str.to_lowercase(), lane)
        ids = changes[f"{side}_request_id"]
        own_id = pl.when(~pl.col(ids.name).is_in([*request_titles(ids, lang)])).then(ids.name)
        return pl.concat_str(run, own_id, separator=", ", ignore_nulls=True).replace("", None)

    first = pl.min_horizontal("old_depart_date", "new_depart_date")
    return changes.sort(~pl.col("firm"), first, "wagon_number").select(
        "wagon_number",
        **{f"{side}_order": order(side).fill_null(words("report.no_order", lang)) for side in ("old", "new")},
        change_cause=in_words("cause", "causes", lang),
        firm=_commitment(pl.col("firm"), lang),
    )


def late_wagons(plan: Plan) -> pl.DataFrame:
    late = LATE_WAGONS.conform(plan.more.get(LATE_WAGONS.name)).rename({"date": "expected_date"})
    return named(plan, late, "station").sort(-pl.col("days_late"), "wagon_number")


def wasted_runs(plan: Plan) -> pl.DataFrame:
    wasted = WASTED_RUNS.conform(plan.more.get(WASTED_RUNS.name))
    return with_names(plan, wasted).sort(-pl.col("waste"), "depart_date", *LANE)


def kind_in(lang: str) -> pl.Expr:
    return in_words("kind", "report", lang, "kind_")


def _with_request(plan: Plan, runs: pl.DataFrame) -> pl.DataFrame:
    requests = plan.case.requests.select("request_id", "client", "cargo")
    return runs.join(requests, on="request_id", how="left", maintain_order="left")


def _paid_runs(plan: Plan, lang: str, kinds: tuple[str, ...]) -> pl.DataFrame:
    runs = with_names(plan, in_month(plan, MOVES.conform(plan.moves)).filter(pl.col("kind").is_in(kinds)))
    runs = runs.sort("depart_date", *LANE, "kind", "wagon_type", "condition")
    return runs.with_columns(*_worded(plan, lang), cost=pl.col("amount").abs())


def _worded(plan: Plan, lang: str) -> list[pl.Expr]:
    """Only a condition other than clean is worth a word."""
    condition = pl.when(pl.col("condition") != "clean").then(in_words("condition", "report", lang, "condition_"))
    return [kind_in(lang), condition, _firm(plan, lang)]


def _firm(plan: Plan, lang: str) -> pl.Expr:
    return _commitment(pl.col("depart_date") <= last_firm_day(plan), lang).alias("firm")


def _commitment(firm: pl.Expr, lang: str) -> pl.Expr:
    return pl.when(firm).then(pl.lit(words("report.commitment", lang))).otherwise(pl.lit(words("report.outlook", lang)))


def _with_changes_marked(runs: pl.DataFrame, released: list[str], lang: str) -> pl.DataFrame:
    idle = pl.Series("wagon_number", released, pl.String).to_frame()
    idle = idle.with_columns(changed=True, kind=pl.lit(words("report.no_orders", lang)))
    rows = pl.concat([runs, idle], how="diagonal").sort("wagon_number", nulls_last=True, maintain_order=True)
    return rows.with_columns(changed=pl.when("changed").then(pl.lit(words("report.yes", lang))))
