"""The state and the fitness of each wagon of an export, from all that its row says. See docs/replanning.md."""

import polars as pl

from railplan.model.locations import DAYS_STANDING
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.cells import parse_dates
from railplan.reading.export.cells import meaning_of
from railplan.reading.keywords import keywords_of
from railplan.reading.table import Table
from railplan.reading.words import is_wildcard, pattern, quoted

STATE, LOADED, AT_GOAL = pl.col("state"), pl.col("loaded"), pl.col("at_goal")
NO_GOAL = pl.col("destination").is_null()
ELSEWHERE = ~AT_GOAL & ~NO_GOAL
_KM = pl.col("km_left")

_TODAY, _START, _END = pl.col("reported").dt.date(), pl.col("repair_start"), pl.col("repair_end")
_NO_DATE = r"^(00\.00\.0000|01\.01\.(1900|0001)|30\.12\.1899|1900-01-01|1899-12-3[01])"  # as databases print a blank


def read_work(table: Table) -> None:
    """Adds what the words say: `work`, by the words of state, and `event`, by the last operation."""
    table.change(
        work=pl.coalesce(meaning_of(table, column, "work") for column in ("condition", "park")),
        event=pl.coalesce(meaning_of(table, column, "operation") for column in ("operation", "operation_code")),
    )
    if not (table.has("load_state") or table.has("cargo_weight") or table.frame["work"].count()):
        table.errors.append(Problem(say("export.no_loads"), table.file))
    not_a_weight = ~pl.col("cargo_weight").str.contains(r"^([-–—]$|[.,]?\d)")
    table.error(not_a_weight, "cargo_weight", lambda row: say("export.not_a_weight", text=quoted(row["cargo_weight"])))


def with_states(wagons: pl.DataFrame, has_weights: bool) -> pl.DataFrame:
    """Adds `at_goal`, `loaded`, `days_standing` and `state`. `here`, `there` and `start` are its stations' codes."""
    # Where the case does not know the place, or a port has two codes, no distance left is what tells of arrival.
    no_way_left = (_KM == 0) & ~NO_GOAL & (pl.col("here").is_null() | _work("unloading")) & ~_is_en_route()
    has_left = (_KM > 0).fill_null(False) & _event("moving")
    wagons = wagons.with_columns(
        at_goal=((_same("here", "there", "destination") & ~has_left) | no_way_left).fill_null(False),
        days_standing=DAYS_STANDING,
    )
    wagons = wagons.with_columns(loaded=pl.when(pl.col("station").is_not_null() | ~NO_GOAL).then(_loaded(has_weights)))
    is_told = pl.col("broken") | (pl.col("seen").is_not_null() & LOADED.is_not_null())
    return wagons.with_columns(state=pl.when(is_told).then(_state(has_weights)))


def _loaded(has_weights: bool) -> pl.Expr:
    """The first sign that the row has decides. A word of state comes late, as it lags behind the others."""
    weight = pl.col("cargo_weight")  # text, as it matters only whether it is 0, not how its thousands are spelt
    by_word = (
        pl.when(_work("loading"))
        .then(ELSEWHERE)
        .when(_work("unloading"))
        .then(~ELSEWHERE)
        .otherwise(pl.col("work") == "loaded")
    )
    return pl.coalesce(
        pl.col("load_state") == "loaded",
        pl.when(_event("loading")).then(True),  # the weight may come with the papers
        pl.when(weight.str.contains(r"\d")).then(weight.str.contains("[1-9]")),
        by_word,
        pl.lit(False if has_weights else None, pl.Boolean),  # the portal leaves an empty wagon's weight blank
    )


def _state(has_weights: bool) -> pl.Expr:
    at_origin = _same("here", "start", "origin") | pl.col("origin").is_null()
    is_loading = _event("loading") | (_work("loading") & ~AT_GOAL & (at_origin | NO_GOAL) & ~_event("moving"))
    shown_empty = pl.col("load_state").is_not_null() | pl.lit(has_weights)
    is_adrift = (_KM > 0).fill_null(False) | _is_en_route()
    # Where operations have no time of day, yesterday's may be only minutes old.
    has_times = (pl.col("seen") != pl.col("seen").dt.truncate("1d")).any()
    states = {
        "out_of_service": pl.col("broken"),
        "border": _event("border") | (_event("handover") & AT_GOAL & LOADED),
        "loading": is_loading & (LOADED | ~shown_empty),
        "unloading": LOADED & (AT_GOAL | (NO_GOAL & _work("unloading"))),
        "free": ~LOADED & (AT_GOAL | (NO_GOAL & ~is_adrift)),
        "standing": _event("stabled") | (pl.col("days_standing") >= 2 - has_times.cast(pl.Int64)),
    }
    return pl.coalesce(*(pl.when(test).then(pl.lit(name)) for name, test in states.items()), pl.lit("running"))


def progress() -> pl.Expr:
    """Orders the rows of one wagon and one minute: it arrives, is unloaded, gets a new destination, is loaded."""
    is_laden = LOADED.fill_null(False)
    steps = (is_laden & AT_GOAL & (STATE != "loading"), ~is_laden & ~ELSEWHERE, ~is_laden, ~pl.col("broken"))
    rank = pl.coalesce(*(pl.when(step & ~pl.col("broken")).then(k) for k, step in enumerate(steps)), len(steps))
    return pl.when(STATE.is_not_null()).then(rank)


def _same(code: str, other_code: str, other_text: str) -> pl.Expr:
    """Whether the wagon's station is the other one. A station that the case lacks is known by its text."""
    return ((pl.col(code) == pl.col(other_code)) | (pl.col("station") == pl.col(other_text))).fill_null(False)


def _work(meaning: str) -> pl.Expr:
    return pl.col("work").eq_missing(meaning)


def _event(meaning: str) -> pl.Expr:
    return pl.col("event").eq_missing(meaning)


def _is_en_route() -> pl.Expr:
    return _event("moving") | _event("stabled")


def read_health(table: Table) -> None:
    """Adds `broken`. Leaves in `condition` only due, dirty or clean, and in `repair_end` only a date of return."""
    word, park = (meaning_of(table, column, "health") for column in ("condition", "park"))
    operation = pl.coalesce(meaning_of(table, column, "health") for column in ("operation", "operation_code"))
    for column, health in (("condition", word), ("park", park)):
        _warn_of_unknown_words(table, column, health.is_null() & meaning_of(table, column, "work").is_null())
    flagged_on, sent_on = (_dates_in(table, column) for column in ("non_working", "repair_trip"))
    table.change(
        repair_start=pl.max_horizontal(_START, flagged_on),
        non_working=pl.when(flagged_on.is_null()).then("non_working"),
    )

    # The dates may be those of a repair that is long over, or of one that is still to begin.
    is_planned = (_START > _TODAY).fill_null(False)
    ends_it = (_END >= _START).fill_null(_END.is_not_null())
    is_over = ends_it & (_END <= _TODAY)
    has_worked_since = pl.col("event").is_in(["moving", "loading"]) & (pl.col("seen").dt.date() > _START)
    is_open = _START.is_not_null() & ~ends_it & ~has_worked_since.fill_null(False)
    is_under_way = ~is_planned & (is_open | (ends_it & ~is_over))
    was_sent = _is_raised(table, "repair_trip") & ~(is_over & (sent_on <= _END)).fill_null(False)
    is_sent = pl.any_horizontal(was_sent, *(said.eq_missing("to_repair") for said in (word, park, operation)))
    is_current = "current" in keywords_of(table.source.headers.get("fault", ""))
    out_of_work = pl.any_horizontal(
        is_under_way,
        (word == "repair") & operation.ne_missing("fit"),  # a word of state lags behind the release
        park == "repair",
        _is_raised(table, "non_working"),
        _is_raised(table, "fault") & ~(is_over & pl.lit(not is_current)),
        ~pl.col("fit"),
    )
    # A wagon that travels to a depot is out of the working fleet, yet it runs.
    runs_to_depot = is_sent & (pl.col("station") != pl.col("destination")).fill_null(False)
    said = [pl.when((word == name) | (park == name)).then(pl.lit(name)) for name in ("due", "dirty", "clean")]
    table.change(
        broken=((operation == "repair") | (out_of_work & ~runs_to_depot)).fill_null(False),
        condition=pl.coalesce(pl.when(is_sent | (operation == "due")).then(pl.lit("due")), *said),
        repair_end=pl.when(ends_it & ~is_planned & (pl.col("seen").dt.date() <= _END)).then(_END),
        repair_date=pl.min_horizontal("repair_date", pl.when(is_planned).then(_START)),
    )
    table.change(condition=pl.when(~pl.col("broken") | (pl.col("condition") != "due")).then("condition"))


def _dates_in(table: Table, column: str) -> pl.Expr:
    """A column for a form may hold its date, or only a yes or its number."""
    [dates] = parse_dates([table.frame[column]], table.spelling.date_order, table.source.epoch_1904)
    return pl.lit(dates.values.cast(pl.Date))


def _is_raised(table: Table, column: str) -> pl.Expr:
    """In a column of faults, any text is a fault unless it says that there is none."""
    denies = pl.col(column).str.contains(f"{pattern('no_fault')}|{_NO_DATE}") | (
        meaning_of(table, column, "health") == "fit"
    )
    return pl.col(column).is_not_null() & ~denies.fill_null(False)


def _warn_of_unknown_words(table: Table, column: str, unknown: pl.Expr) -> None:
    blanks = [text for text in table.distinct(column) if is_wildcard(text)]
    table.warn(
        ~pl.col(column).is_in(blanks) & pl.col(column).is_not_null() & unknown,
        column,
        lambda row: say("export.unknown_word", text=quoted(row[column])),
    )
