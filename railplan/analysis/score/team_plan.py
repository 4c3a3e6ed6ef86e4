"""Reads a team's plan, and fills in what its rows leave to be understood.

All the shapes of its table have the same columns, and differ in those that they need.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

import polars as pl

from railplan.check.pools import Pools
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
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
from railplan.model.tables.outputs import SERVICE_KINDS
from railplan.model.tables.spec import Spelling, TableSpec
from railplan.reading.clean.declared import apply_declared
from railplan.reading.clean.fleet import spell_as_fleet
from railplan.reading.clean.wagon_types import type_named
from railplan.reading.directory import Directory
from railplan.reading.formats.files import refusing_damage
from railplan.reading.locate import find_table
from railplan.reading.table import Table
from railplan.reading.words import fold, quoted

_KINDS = (
    LOADED,
    EMPTY,
    ("redirect", *each("переадресовка; redirection")),
    ("wash", *each("промывка; мойка; washing")),
    ("repair", *each("ремонт")),
)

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
        optional("pools", "text", "Группа; пул; группа вагонов; pool"),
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

Form = Literal["runs", "loads", "volumes"]
_KIND, _REQUEST, _DATE, _NUMBER = pl.col("kind"), pl.col("request_id"), pl.col("depart_date"), pl.col("wagon_number")
_SERVICE = _KIND.is_in(SERVICE_KINDS)


def _needing(*names: str) -> TableSpec:
    columns = (replace(column, required=column.name in names, blanks=True) for column in TEAM_PLAN.columns)
    return replace(TEAM_PLAN, columns=tuple(columns))


SHAPES = tuple(
    _needing(*what, count)
    for count in ("wagons", "wagon_number")
    for what in (("request_id",), ("origin", "destination"))
)


@dataclass(frozen=True, eq=False)
class TeamPlan:
    """`form` says how much the file gives: all runs, only dated loads, or only volumes.

    `rows` has `row` and the columns of TEAM_PLAN. Where a wagon's type or condition cannot be told, it is null.
    `pools` is as in a plan's moves if it `knows_pools`, and else null.
    """

    file: str
    form: Form
    rows: pl.DataFrame
    is_exact: bool  # every run is there, with the type, the pools and the condition of its wagons
    knows_pools: bool
    warnings: tuple[Problem, ...]


def read_team_plan(path: Path, case: Case, spelling: Spelling) -> TeamPlan:
    """`path` may name a sheet, as `plan.xlsx#April`. Raises `InputError` with every error in the file."""
    table = _table(path, spelling)
    blanks = {name: table.is_empty(name) for name in ("wagons", "origin", "destination", "depart_date")}
    apply_declared(table, Directory(case.stations, spelling), case.settings)
    _spell_as_case(table, case)
    _complete(table, case)
    _refuse_gaps(table, blanks)
    if table.errors:
        raise InputError(table.errors)
    after_month = case.settings.start + timedelta(case.settings.days) <= _DATE
    table.warn(after_month, "depart_date", say("score.after_month"))
    rows = _with_requests(table.frame.filter(pl.col("wagons") > 0, ~after_month.fill_null(False)), case)
    form: Form = "volumes" if not table.has("depart_date") else "runs" if "empty" in rows["kind"] else "loads"
    rows = _with_conditions(_with_types(rows, case), case, table.has("condition"))
    typed = rows["wagon_type"].has_nulls() == case.fleet["wagon_type"].has_nulls() or rows.is_empty()
    rows, knows_pools = _with_pools(rows, case, table.has("pools"))
    is_exact = form == "runs" and typed and knows_pools and not rows["condition"].has_nulls()
    return TeamPlan(table.file, form, rows, is_exact, knows_pools, tuple(table.warnings))


def _table(path: Path, spelling: Spelling) -> Table:
    source, rows = find_table(path, SHAPES, spelling)
    with refusing_damage(source.file):
        table = Table(source, rows.collect(), spelling)
    if source.missing:
        raise InputError(table.errors)
    return table


def _spell_as_case(table: Table, case: Case) -> None:
    """A request or a wagon that the case lacks stays as it is: that is a fault of the plan, not of the file."""
    types = set(case.fleet["wagon_type"].drop_nulls())
    if types:
        meanings = {text: type_named(text, types, table.spelling) for text in table.distinct("wagon_type")}
        table.translate(
            "wagon_type", meanings, lambda text: say("score.unknown_type", type=quoted(text), types=sorted(types))
        )
    else:
        table.change(wagon_type=pl.lit(None, pl.String))
    ids = set(case.requests["request_id"])
    folded = {fold(name): name for name in sorted(ids)}
    table.change(
        _REQUEST.replace({text: folded.get(fold(text), text) for text in set(table.distinct("request_id")) - ids})
    )
    spell_as_fleet(table, case.fleet)


def _complete(table: Table, case: Case) -> None:
    """With no kind, a row is loaded unless the file has a column of requests or cargoes and the row leaves it blank."""
    marks = [name for name in ("request_id", "cargo", "client") if table.has(name)]
    is_load = pl.any_horizontal(pl.col(marks).is_not_null()) if marks and table.has("depart_date") else pl.lit(True)
    table.change(
        _KIND.fill_null(pl.when(is_load).then(pl.lit("loaded")).otherwise(pl.lit("empty"))),
        pl.col("wagons").fill_null(pl.when(_NUMBER.is_not_null()).then(1)),
    )
    for end in ("origin", "destination"):
        asked = _REQUEST.replace_strict(case.requests["request_id"], case.requests[end], default=None)
        table.change(pl.col(end).fill_null(asked))
    table.change(pl.col("destination").fill_null(pl.when(_SERVICE).then("origin")))
    if not table.has("depart_date"):
        table.change(pl.col("wagons").fill_null(0))  # a request that the team declines


def _refuse_gaps(table: Table, blanks: dict[str, pl.Series]) -> None:
    """`blanks` are the cells that the file left empty. Some have since been filled in."""
    is_run, is_dated, unnamed = pl.col("wagons").ne_missing(0), table.has("depart_date"), _REQUEST.is_null()
    needed: dict[str, pl.Expr | bool] = {
        "wagons": True,
        "origin": unnamed,
        "destination": unnamed & ~_SERVICE,
        "depart_date": is_dated,
    }
    for name, is_needed in needed.items():
        table.error(is_run & is_needed & blanks[name] & pl.col(name).is_null(), name, say(f"score.blank_{name}"))
    table.error((_KIND != "loaded") & (not is_dated), "kind", say("score.needs_date"))
    table.error((_KIND == "redirect") & _NUMBER.is_null(), "kind", say("score.turn_needs_number"))
    table.error(_NUMBER.is_not_null() & (pl.col("wagons") > 1), "wagons", say("score.number_and_count"))


def _with_requests(rows: pl.DataFrame, case: Case) -> pl.DataFrame:
    """A load that names no request goes to those of its lane that fit it, the best paid first, as far as they ask."""
    unnamed = (_KIND == "loaded") & _REQUEST.is_null()
    left = Counter(dict(case.requests.select("request_id", "wagons").iter_rows()))
    left.subtract(dict(rows.group_by("request_id").agg(pl.sum("wagons")).iter_rows()))
    by_rate = case.requests.sort("rate", "request_id", descending=[True, False])
    lanes = by_rate.rows_by_key(["origin", "destination"], named=True, include_key=True)
    matched = []
    for row in rows.filter(unnamed).sort("depart_date", "row").iter_rows(named=True):
        lane = lanes.get((row["origin"], row["destination"]), [])
        fitting = [request["request_id"] for request in [one for one in lane if _fits(one, row)] or lane] or [None]
        wagons = row["wagons"]
        for request in fitting:
            share = wagons if request == fitting[-1] else max(0, min(wagons, left[request]))
            left[request], wagons = left[request] - share, wagons - share
            matched.append(row | {"request_id": request, "wagons": share})
    shared = pl.DataFrame(matched, rows.schema).filter(pl.col("wagons") > 0)
    return pl.concat([rows.filter(~unnamed), shared]).sort("row", maintain_order=True)


def _fits(request: dict[str, Any], row: dict[str, Any]) -> bool:
    day, types = row["depart_date"], request["wagon_types"]
    return (
        all(
            not row[name] or not request[name] or fold(row[name]) == fold(request[name]) for name in ("client", "cargo")
        )
        and (day is None or (request["first_date"] or day) <= day <= (request["last_date"] or day))
        and (not types or not row["wagon_type"] or row["wagon_type"] in types.split("|"))
    )


def _with_types(rows: pl.DataFrame, case: Case) -> pl.DataFrame:
    types = case.fleet["wagon_type"].unique()
    return rows.with_columns(
        wagon_type=pl.coalesce(
            "wagon_type", _of_wagon(case, "wagon_type"), pl.lit(types[0] if len(types) == 1 else None, pl.String)
        )
    )


def _with_pools(rows: pl.DataFrame, case: Case, is_given: bool) -> tuple[pl.DataFrame, bool]:
    """A numbered wagon's are the fleet's. Says too whether all are known: one with no number may be of any pool."""
    name = Pools(case).name()
    is_known = is_given or not rows["wagon_number"].has_nulls() or not case.fleet.select(name.count()).item()
    spellings = {fold(pool): pool for pool in case.pools["pool"]}
    listed = {text: spellings.get(fold(text.split("|")[0])) for text in rows["pools"].drop_nulls().unique()}
    given = pl.col("pools").replace_strict(listed, default=None, return_dtype=pl.String)
    pool = pl.when(_NUMBER.is_null()).then(given).otherwise(_of_wagon(case, "pool"))
    return rows.with_columns(pool=pool).with_columns(pools=pl.when(is_known).then(name)).drop("pool"), is_known


def _with_conditions(rows: pl.DataFrame, case: Case, is_given: bool) -> pl.DataFrame:
    """A numbered wagon is as the fleet has it, until a load dirties it or a service makes it clean."""
    soiling = case.requests.filter("leaves_dirty")["request_id"]
    if is_given or (soiling.is_empty() and not case.fleet["condition"].is_in(["dirty", "due"]).any()):
        return rows.with_columns(pl.col("condition").fill_null("clean"))
    after = pl.when(_SERVICE).then(pl.lit("clean")).when(_REQUEST.is_in(soiling.implode())).then(pl.lit("dirty"))
    since = after.forward_fill().shift().over("wagon_number", order_by=["depart_date", "row"])
    condition = pl.coalesce(since, _of_wagon(case, "condition"), pl.lit("clean"))
    return rows.with_columns(condition=pl.when(_NUMBER.is_not_null()).then(condition))


def _of_wagon(case: Case, column: str) -> pl.Expr:
    numbered = case.fleet.drop_nulls("wagon_number")
    return _NUMBER.replace_strict(numbered["wagon_number"], numbered[column], default=None, return_dtype=pl.String)
