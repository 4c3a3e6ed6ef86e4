"""The fleet as a plain table: wagons free at a station on a date."""

from datetime import timedelta

import polars as pl

from railplan.case.model import Settings
from railplan.case.problems import Problem
from railplan.reading.schema import EMPTY
from railplan.reading.table import Table
from railplan.reading.tables.check_digits import fails_luhn
from railplan.reading.tables.directory import Directory

_NUMBER, _WAGONS = pl.col("wagon_number"), pl.col("wagons")


def check_fleet(table: Table, directory: Directory) -> None:
    directory.resolve(table, "station")
    tidy_numbers(table)
    if table.has("wagons") or table.has("wagon_number"):
        column = "wagons" if table.has("wagons") else "wagon_number"
        table.error(table.is_empty("wagons") & table.is_empty("wagon_number"), column, EMPTY)
    else:
        cause = "the column is missing. Add it, or give each wagon a row with its wagon_number."
        table.errors.append(Problem(cause, table.file, column="wagons"))
    table.error(
        _NUMBER.is_not_null() & (_WAGONS != 1),
        "wagons",
        lambda row: f"a row with a wagon number is 1 wagon, not {row['wagons']}.",
    )
    table.frame = table.frame.with_columns(_WAGONS.fill_null(1))
    table.refuse_repeats("wagon_number")
    warn_of_check_digits(table)


def tidy_numbers(table: Table) -> None:
    """Undoes what a number format does to eight digits. 5.23E+07 has lost some, and stays as it is."""
    text = _NUMBER.str.normalize("NFKC")
    digits = text.str.replace(r"^(\d)[.,](\d{7})0*[eE]\+?0?7$", "$1$2").str.replace(r"[.,]0{1,2}$", "")
    digits = digits.str.replace_all(r"[ .,-]", "")
    is_number = digits.str.contains(r"^[0-9]{8}$")
    table.frame = table.frame.with_columns(wagon_number=pl.when(is_number).then(digits).otherwise(_NUMBER))


def warn_of_check_digits(table: Table) -> None:
    table.warn(fails_luhn(_NUMBER), "wagon_number", lambda row: f"{row['wagon_number']} has a wrong check digit.")


def warn_of_late_wagons(table: Table, settings: Settings | None) -> None:
    if settings is None:
        return
    last = settings.start + timedelta(settings.horizon - 1)
    late = table.frame.filter(pl.col("date") > last, _WAGONS > 0)
    for row in late.filter(_NUMBER.is_not_null()).iter_rows(named=True):
        cause = f"wagon {row['wagon_number']} is left out: it comes free on {row['date']}, after the plan ends."
        table.warnings.append(Problem(cause, table.file, row["row"]))
    if (counted := late.filter(_NUMBER.is_null())).height:
        cause = f"wagons that come free after {last} are not planned: {counted['wagons'].sum():,}, from this row on."
        table.warnings.append(Problem(cause, table.file, counted["row"][0], table.source.headers["date"]))
