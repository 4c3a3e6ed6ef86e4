"""Requests and the forecast: which rows count, their rates and volumes by the wagon, their ids and their rules."""

import re
from dataclasses import replace
from datetime import timedelta

import polars as pl

from railplan.model.case import RequestIds, Settings
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.spec import Spelling
from railplan.reading.source import Source
from railplan.reading.table import EMPTY, Table
from railplan.reading.words import alias_key, first_fit, quoted, unaliased, vocabulary, words_of

_ID, _FIRST, _LAST = pl.col("request_id"), pl.col("first_date"), pl.col("last_date")
_WAGONS, _GROUP, _LOAD = pl.col("wagons"), pl.col("min_group"), pl.col("load_tonnes")
_DIGITS = 6  # 640.1 * 69 is to be 44166.9

_SIGNS = {**dict.fromkeys("-–—+✓✔✅", True), **dict.fromkeys("✗✘❌", False)}  # a dash is an empty cell

_TOKEN = re.compile(r"[^\W\d_]+|\d|[-–—−]|\.\.")
_THROUGH = {"-", "–", "—", "−", "..", "по", "до", "to", "through", "thru"}
_EXCEPT = re.compile(r"\b(?:кроме|без|за исключением|except|excluding|not|no)\b")
_NOTHING = {"с", "со", "и", "в", "во", "только", "дни", "дням", "день", "from", "and", "on", "only", "day", "days"}
# Working patterns, as on a shop's door. Any other count of days, such as "2/2" or "5 days", does not say which.
_PATTERNS = {"5/2": "1-5", "6/1": "1-6", "7/0": "1-7", "7/7": "1-7", "24/7": "1-7", "m-f": "1-5"}
_NO_DAYS_OFF = re.compile(r",? ?без выходных")  # it means the weekend too, unlike "кроме выходных"
_COUNT = re.compile(r"\d ?/ ?\d|\d ?(дн|день|day)")
_WEEK = frozenset(range(1, 8))


def without_cancelled(source: Source, cells: pl.DataFrame, spelling: Spelling) -> tuple[Source, pl.DataFrame]:
    """Comes before the cells are typed, since a cancelled request need not have a rate or a known station."""
    if not {"status", "cancelled"} & source.headers.keys():
        return source, cells
    headers = {name: text for name, text in source.headers.items() if name in ("status", "cancelled", "request_id")}
    table = Table(Source(source.file, source.spec, source.dialect, headers), cells, spelling)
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
    if source.spec[column].required:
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
    nameless = table.frame.with_row_index("at").filter(_ID.is_null()).sort(*order, pl.exclude("at", "row", *order))
    day = pl.when(pl.lit(table.source.is_daily) & (_FIRST == _LAST)).then(_FIRST)
    made = {at: ids.make(*lane) for at, *lane in nameless.select("at", "origin", "destination", day).iter_rows()}
    named = pl.int_range(pl.len()).replace_strict(made, default=None)  # one row of a plan may hold many days
    table.change(made_id=named)
    if table.has("request_id") and nameless.height < table.frame.height:
        table.warn(_ID.is_null(), "request_id", lambda row: say("rows.no_id", name=row["made_id"]))
    table.change(_ID.fill_null(pl.col("made_id")))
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
    """A window must meet the month. That of a forecast may meet any period of the look-ahead instead."""
    is_forecast = table.source.spec.name == "forecast"
    end = settings.start + timedelta((max(2 * settings.days, settings.horizon) if is_forecast else settings.days) - 1)
    span = say("rows.two_periods" if is_forecast else "rows.month", first=settings.start, last=end)
    forward = (_FIRST <= _LAST).fill_null(True)
    first, last = (name if table.has(name) else "window" for name in ("first_date", "last_date"))
    table.error(
        forward & (end < _FIRST), first, lambda row: say("rows.starts_outside", day=row["first_date"], span=span)
    )
    early = forward & (settings.start > _LAST)
    if not is_forecast:  # a plan that starts in mid-month is given the whole month's sheet
        is_over = early & (settings.start.replace(day=1) <= _LAST)
        table.warn(is_over, last, say("rows.already_over", start=settings.start))
        table.leave_out(is_over)
    table.error(early, last, lambda row: say("rows.ends_outside", day=row["last_date"], span=span))
    if is_forecast and not settings.lookahead_days:
        table.warnings.append(Problem(say("rows.forecast_unused"), table.file))


def lets_load(status: str) -> bool | None:
    """None where the words are unknown, disagree, or are hedged: «отменена, затем подтверждена», «почти выполнена»."""
    words, text = vocabulary("words")["statuses"], " ".join(words_of(status))
    if not text:
        return _SIGNS.get(status.strip("\ufe0f"))
    if re.search(r"[?%]", status) or re.search(words["unclear"], text):
        return None
    stop, go = ("|".join(words[name]) for name in ("stop", "go"))
    telling = re.compile(rf"\b(?P<negated>{words['negation']})??(?:(?P<stop>{stop})|{go})\w*")
    found = list(telling.finditer(text))
    # «Не согласована» does not load. «Не отменена» does not say that it does.
    meanings = {None if word["negated"] and word["stop"] else not (word["negated"] or word["stop"]) for word in found}
    if meanings not in ({True}, {False}):
        return None
    if meanings == {True}:
        return None if re.sub(words["beside_approval"], "", telling.sub("", text)).strip() else True
    # What follows a refusal is its reason, as in «отказ: не устроила ставка».
    return None if re.search(words["reservation"], text[: found[0].start()]) else False


def weekdays_of(text: str) -> str | None:
    """Of "пн-пт", "Mon, Wed" or "кроме вс", as 1|2|3, where Monday is 1. None if the text does not name some days."""
    text = text.lower().removesuffix(".0")
    text = _PATTERNS.get(text) or _NO_DAYS_OFF.sub("", text) or "1-7"
    if _COUNT.search(text) and text.count("/") < 2:
        return None
    wanted, *unwanted = (_days(part) for part in _EXCEPT.split(text, maxsplit=1))
    if wanted is None or not all(unwanted):
        return None
    days = (wanted or _WEEK) - (unwanted[0] or set()) if unwanted else wanted
    return "|".join(map(str, sorted(days))) or None


def _days(text: str) -> set[int] | None:
    days: list[int] = []
    is_range = False
    for token in (token for token in _TOKEN.findall(text) if token not in _NOTHING):
        if token in _THROUGH:
            is_range = bool(days)
            continue
        named = [int(digit) for digit in (token if token.isdecimal() else first_fit("weekdays", token) or "")]
        if not named or not set(named) <= _WEEK:
            return None
        if is_range and len(named) == 1:  # a range may run over the weekend, as "пт-пн"
            named = [(days[-1] + step) % 7 + 1 for step in range((named[0] - days[-1]) % 7)]
        days, is_range = days + named, False
    return None if is_range else set(days)
