"""The fleet as a plain table: wagons free at a station on a date, their numbers and their condition.

A number has 8 digits, or the 12 of the UIC, or is a North American mark and number such as ZZZX 1001.
"""

from datetime import timedelta

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.clean.cargoes import listed_flag
from railplan.reading.settings import StatedSettings
from railplan.reading.table import EMPTY, Table

_WAGONS, _CONDITION, _REPAIR = pl.col("wagons"), pl.col("condition"), pl.col("repair_date")
_RUN = ("run_kind", "run_days", "left_date")

NUMBER = pl.col("wagon_number")
_DIGITS = r"^([0-9]{8}|[0-9]{12})$"
_MARK = r"^([A-Z]{2,4})[ -]*0*([0-9]{1,6})$"
# The letters of a country and a keeper may stand among or after the digits: 33 RIV 80 D-ABC 9990 001-7.
_UIC_LETTERS = r"\b(RIV|TEN|[A-Z]{1,3}-[A-Z]{2,5})\b"


def clean_fleet(table: Table) -> None:
    table.change(pl.coalesce(in_digits(NUMBER), NUMBER).alias("wagon_number"))
    if table.has("wagons") or table.has("wagon_number"):
        column = "wagons" if table.has("wagons") else "wagon_number"
        table.error(table.is_empty("wagons") & table.is_empty("wagon_number"), column, EMPTY)
    else:
        table.errors.append(Problem(say("rows.no_count", table="fleet"), table.file, column="wagons"))
    table.error(
        NUMBER.is_not_null() & (_WAGONS != 1), "wagons", lambda row: say("rows.one_wagon", wagons=row["wagons"])
    )
    table.change(_WAGONS.fill_null(1))
    table.refuse_repeats("wagon_number")
    warn_of_check_digits(table)
    lacking = table.is_empty("run_days") | table.is_empty("left_date")
    table.error(pl.col("run_kind").is_not_null() & lacking, "run_kind", say("rows.half_a_run"))
    is_whole = NUMBER.is_not_null() & pl.col("passing_date").is_not_null()
    table.warn(pl.col("passing").is_not_null() & ~is_whole, "passing", say("pools.half_a_turn"))
    if unused := [name for name in _RUN if table.has(name) and not table.has("run_kind") and table.frame[name].count()]:
        table.warnings.append(Problem(say("rows.run_unused"), table.file, column=table.source.headers[unused[0]]))


def mark_conditions(
    fleet: Table, cargoes: pl.DataFrame | None, routes: pl.DataFrame | None, given: StatedSettings
) -> None:
    """A wagon is due if its repair or the end of its mileage is near, and else dirty if its last cargo was."""
    if given.settings is None:
        return
    defaults, is_export = given.defaults, fleet.source.spec.wide
    free = pl.max_horizontal("date", pl.lit(given.settings.start)).cast(pl.Int64)
    # A plain table with conditions has said which wagons are due, unless no load at all could end by the date.
    by_date = is_export or not fleet.has("condition") or "repair_notice_days" in given.stated
    shortest_load = min([] if routes is None else routes["loaded_days"].unique().drop_nulls(), default=1)
    notice = max(defaults.repair_notice_days * by_date, shortest_load - 1)
    is_due = (_REPAIR.cast(pl.Int64) <= free + notice) | (pl.col("mileage_km") <= defaults.repair_notice_km)
    is_dirty = listed_flag(cargoes, fleet, pl.col("last_cargo"), "leaves_dirty")
    if is_export:  # only a wash makes a wagon clean, and a load that needs a clean one shows that it has had one
        was_washed = listed_flag(cargoes, fleet, pl.col("last_cargo"), "needs_clean").fill_null(False)
        is_dirty |= listed_flag(cargoes, fleet, pl.col("earlier_cargo"), "leaves_dirty") & ~was_washed
    marked = pl.when(is_due).then(pl.lit("due")).when(_CONDITION.is_null() & is_dirty).then(pl.lit("dirty"))
    counts = fleet.frame.with_columns(marked=marked).drop_nulls("marked").group_by("marked").agg(_WAGONS.sum())
    fleet.source.notes += [say(f"rows.marked_{name}", count=count) for name, count in sorted(counts.rows())]
    fleet.change(condition=pl.coalesce(marked, _CONDITION))
    last = given.settings.start + timedelta(given.settings.horizon - 1)
    untraced = NUMBER.is_null() & (last >= _REPAIR) & _CONDITION.ne_missing("due") & (_WAGONS > 0)
    fleet.warn(untraced, "repair_date", say("rows.untraced_repair"))


def warn_of_no_service(fleet: Table, services: pl.DataFrame | None) -> None:
    due = fleet.frame.filter(_CONDITION == "due", _WAGONS > 0)
    if due.height and (services is None or "repair" not in services["kind"]):
        fleet.warnings.append(
            Problem(say("rows.nowhere_to_repair", count=due["wagons"].sum()), fleet.file, due["row"][0])
        )


def warn_of_endless_leases(fleet: Table) -> None:
    is_endless = pl.col("return_station").is_not_null() & pl.col("lease_end").is_null()
    if not fleet.errors:
        fleet.warn(is_endless, "return_station", say("pools.no_lease_end"))


def warn_of_late_wagons(table: Table, settings: Settings) -> None:
    last = settings.start + timedelta(settings.horizon - 1)
    late = table.frame.filter(pl.col("date") > last, _WAGONS > 0)
    for row, number, day in late.drop_nulls("wagon_number").select("row", "wagon_number", "date").iter_rows():
        table.warnings.append(
            Problem(say("export.left_out", wagon=number, cause=say("export.late", day=day)), table.file, row)
        )
    if (counted := late.filter(NUMBER.is_null())).height:
        cause = say("rows.late_wagons", last=last, count=counted["wagons"].sum())
        table.warnings.append(Problem(cause, table.file, counted["row"][0], table.source.headers["date"]))


def in_digits(number: pl.Expr) -> pl.Expr:
    """Undoes what a number format does. Null for any other text, and for 5.23E+07, which has lost some digits."""
    text = number.str.normalize("NFKC").str.replace_all(_UIC_LETTERS, "").str.strip_chars(" №#")
    for length in (7, 11):
        text = text.str.replace(rf"^(\d)[.,](\d{{{length}}})0*[eE]\+?0?{length}$", "$1$2")
    digits = text.str.replace(r"[.,]0{1,2}$", "").str.replace_all(r"[ .,–-]", "")
    return pl.when(digits.str.contains(_DIGITS)).then(digits)


def standard(number: pl.Expr) -> pl.Expr:
    """One spelling of each number. Null for a text that is none."""
    text = number.str.to_uppercase()
    return pl.coalesce(in_digits(number), pl.when(text.str.contains(_MARK)).then(text.str.replace(_MARK, "$1 $2")))


def warn_of_check_digits(table: Table) -> None:
    table.warn(_fails_luhn(NUMBER), "wagon_number", lambda row: say("rows.check_digit", code=row["wagon_number"]))


def _fails_luhn(number: pl.Expr) -> pl.Expr:
    """True for a wagon number of 8 or 12 digits whose last digit is wrong."""
    digits = [number.str.pad_start(12, "0").str.slice(k, 1).cast(pl.Int64, strict=False) for k in range(12)]
    terms = [digit if k % 2 else digit * 2 % 10 + digit * 2 // 10 for k, digit in enumerate(digits)]
    return number.str.contains(r"^([0-9]{8}|[0-9]{12})$") & (pl.sum_horizontal(terms) % 10 != 0)


def spell_as_fleet(table: Table, fleet: pl.DataFrame | None) -> None:
    """A plain fleet keeps its own spelling of a number with letters, so other tables take that."""
    numbers = pl.DataFrame(schema={"wagon_number": pl.String}) if fleet is None else fleet.select(NUMBER)
    spellings = dict(numbers.select(key=standard(NUMBER), own=NUMBER).drop_nulls().iter_rows())
    is_own = NUMBER.is_in(numbers["wagon_number"].drop_nulls().to_list())
    table.change(pl.when(is_own).then(NUMBER).otherwise(pl.coalesce(standard(NUMBER).replace(spellings), NUMBER)))
