"""Requests and the forecast: which rows count, their rates and volumes by the wagon, their ids and their rules."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from railplan.model.case import RequestIds, Settings
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.model import Spelling
from railplan.reading.clean.statuses import lets_load
from railplan.reading.clean.weekdays import weekdays_of
from railplan.reading.schema import EMPTY
from railplan.reading.source import Source
from railplan.reading.table import Table
from railplan.reading.words import alias_key, quoted, unaliased

_ID, _FIRST, _LAST = pl.col("request_id"), pl.col("first_date"), pl.col("last_date")
_WAGONS, _GROUP, _LOAD = pl.col("wagons"), pl.col("min_group"), pl.col("load_tonnes")
_DIGITS = 6  # 640.1 * 69 is to be 44166.9


def without_cancelled(source: Source, cells: pl.DataFrame, spelling: Spelling) -> tuple[Source, pl.DataFrame]:
    """Comes before the cells are typed, since a cancelled request need not have a rate or a known station."""
    if not {"status", "cancelled"} & source.headers.keys():
        return source, cells
    headers = {name: text for name, text in source.headers.items() if name in ("status", "cancelled", "request_id")}
    table = Table(Source(source.file, source.spec, source.origin, headers), cells, spelling)
    loads = {text: lets_load(unaliased(text, "words", spelling)) for text in table.distinct("status")}
    status, flag = pl.col("status"), pl.col("cancelled").fill_null(False)
    gone = status.is_in([text for text in loads if loads[text] is False]).fill_null(False) | flag
    unknown = _unknown_statuses(table.frame.filter(status.is_in([t for t in loads if loads[t] is None]) & ~gone))

    def cause(row: dict[str, str]) -> str:
        name = f" {quoted(row['request_id'])}" if row["request_id"] else ""
        return say(
            "rows.cancelled", name=name, status=quoted(headers["cancelled"] if row["cancelled"] else row["status"])
        )

    table.warn(gone, None, cause)
    rows = set(table.frame.filter(gone)["row"])
    errors = [problem for problem in source.errors if problem.row not in rows]
    for text, row, count in unknown.iter_rows():
        asked = say("rows.unknown_status", status=quoted(text), count=count)
        errors.append(Problem(asked, source.file, row, headers["status"]))
    counts = dict(unknown.select("status", "count").iter_rows())
    source = replace(source, errors=errors, warnings=[*source.warnings, *table.warnings], unknown_statuses=counts)
    return source, cells.filter(~pl.col("row").is_in(list(rows)))


def _unknown_statuses(rows: pl.DataFrame) -> pl.DataFrame:
    """Each `status` with its first `row` and its `count`. Spellings that one alias would settle are asked of once."""
    keys = pl.col("status").replace({text: alias_key(text) for text in rows["status"].unique()}).alias("key")
    asked = rows.group_by(keys, maintain_order=True).agg(pl.first("status", "row"), count=pl.len())
    return asked.drop("key").head(limits.ROWS_NAMED)


def clean_requests(table: Table, settings: Settings | None, min_group: int | None) -> None:
    _by_the_wagon(table, "rate", "rate_per_tonne", (pl.col("rate_per_tonne") * _LOAD).round(_DIGITS))
    _by_the_wagon(table, "wagons", "tonnes", (pl.col("tonnes") / _LOAD).round(_DIGITS).ceil())
    table.refuse_repeats("request_id")
    _give_ids(table)
    _check_minimums(table)
    _read_weekdays(table)
    _check_groups(table, min_group)
    if settings is not None:
        _check_windows(table, settings)


def made_ids(table: Table) -> frozenset[str]:
    """After `clean_requests`: the ids that the file did not give."""
    return frozenset(table.distinct("made_id") if "made_id" in table.frame.columns else ())


def _by_the_wagon(table: Table, column: str, by_weight: str, value: pl.Expr) -> None:
    """Fills the empty cells of a column from its figure by weight and the load of a wagon."""
    if not table.has(by_weight):
        return
    lacking, source = table.is_empty(column), table.source
    wanted = lacking & table.frame[by_weight].is_not_null()
    table.error(lacking & table.is_empty(by_weight), column if table.has(column) else by_weight, EMPTY)
    if not wanted.any():
        return
    if not table.has("load_tonnes"):
        cause = say("rows.no_load_column", table=source.spec.name)
        table.errors.append(Problem(cause, table.file, column=source.headers[by_weight]))
        return
    table.error(pl.lit(wanted) & (_LOAD.fill_null(0) == 0), "load_tonnes", say("rows.no_load"))
    value, most = pl.when(pl.lit(wanted) & (_LOAD > 0)).then(value), limits.MONEY if column == "rate" else limits.COUNT
    table.error(value > most, by_weight, say("rows.too_much", column=column, limit=int(most)))
    table.change(pl.col(column).fill_null(pl.when(value <= most).then(value).cast(source.spec[column].dtype)))
    source.notes.append(
        say("rows.by_weight", column=column, count=wanted.sum(), header=quoted(source.headers[by_weight]))
    )


def _give_ids(table: Table) -> None:
    """An id made from the lane stays the same when rows are moved, or added on other lanes."""
    if not table.frame["request_id"].has_nulls():
        return
    ids = RequestIds(table.distinct("request_id"))
    order = ["client", "cargo", "first_date", "last_date", "rate", "wagons"]
    nameless = table.frame.filter(_ID.is_null()).sort(*order, pl.exclude("row", *order))
    made = {row: ids.make(*lane) for row, *lane in nameless.select("row", "origin", "destination").iter_rows()}
    if table.has("request_id") and nameless.height < table.frame.height:
        table.warn(_ID.is_null(), "request_id", lambda row: say("rows.no_id", name=made[row["row"]]))
    named = pl.col("row").replace_strict(made, default=None)
    table.change(_ID.fill_null(named), made_id=named)
    table.source.notes.append(say("rows.ids_made", count=len(made)))


def _check_minimums(table: Table) -> None:
    table.error(
        pl.col("min_wagons") > _WAGONS,
        "min_wagons",
        lambda row: say("rows.minimum_above", minimum=row["min_wagons"], wagons=row["wagons"]),
    )
    toothless = (pl.col("min_wagons") > 0) & pl.col("shortfall_penalty").is_null()
    table.warn(toothless, "min_wagons", say("rows.no_penalty"))


def _read_weekdays(table: Table) -> None:
    if table.has("weekdays"):
        table.change(pl.when(~pl.col("weekdays").is_in(["-", "–", "—", "*"])).then("weekdays"))
        days = {text: weekdays_of(unaliased(text, "words", table.spelling)) for text in table.distinct("weekdays")}
        if table.source.headers["weekdays"] != "weekdays":  # «Дни погрузки» may as well be how long loading takes
            is_lone = pl.col("weekdays").str.contains(r"^[1-7](\.0)?$")
            table.warn(is_lone, "weekdays", lambda row: say("rows.lone_weekday", day=row["weekdays"][0]))
        table.translate("weekdays", days, lambda text: say("rows.no_weekdays", text=quoted(text)))


def _check_groups(table: Table, default: int | None) -> None:
    """The default group is cut to what a request can load, so that it shuts none out."""
    most = pl.min_horizontal(_WAGONS, "max_per_day")
    table.warn(
        (most < _GROUP) & (most > 0), "min_group", lambda row: say("rows.group_too_large", group=row["min_group"])
    )
    if default:
        table.change(_GROUP.fill_null(pl.min_horizontal(default, most)))


def _check_windows(table: Table, settings: Settings) -> None:
    """A window must meet the month. That of a forecast may meet the period after it instead."""
    is_forecast = table.source.spec.name == "forecast"
    end = settings.start + timedelta(settings.days * (2 if is_forecast else 1) - 1)
    span = say("rows.two_periods" if is_forecast else "rows.month", first=settings.start, last=end)
    forward = (_FIRST <= _LAST).fill_null(True)
    first, last = (name if table.has(name) else "window" for name in ("first_date", "last_date"))
    table.error(
        forward & (end < _FIRST), first, lambda row: say("rows.starts_outside", day=row["first_date"], span=span)
    )
    early = forward & (settings.start > _LAST)
    table.error(early, last, lambda row: say("rows.ends_outside", day=row["last_date"], span=span))
    if is_forecast and not settings.lookahead_days:
        table.warnings.append(Problem(say("rows.forecast_unused"), table.file))
