"""Wagon numbers: 8 digits, the 12 of the UIC, or a North American mark and number such as ZZZX 1001."""

import polars as pl

from railplan.model.messages import say
from railplan.reading.clean.check_digits import fails_luhn
from railplan.reading.table import Table

NUMBER = pl.col("wagon_number")
_DIGITS = r"^([0-9]{8}|[0-9]{12})$"
_MARK = r"^([A-Z]{2,4})[ -]*0*([0-9]{1,6})$"
# The letters of a country and a keeper may stand among or after the digits: 33 RIV 80 D-ABC 9990 001-7.
_UIC_LETTERS = r"\b(RIV|TEN|[A-Z]{1,3}-[A-Z]{2,5})\b"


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
    table.warn(fails_luhn(NUMBER), "wagon_number", lambda row: say("rows.check_digit", code=row["wagon_number"]))


def spell_as_fleet(table: Table, fleet: pl.DataFrame | None) -> None:
    """A plain fleet keeps its own spelling of a number with letters, so other tables take that."""
    numbers = pl.DataFrame(schema={"wagon_number": pl.String}) if fleet is None else fleet.select(NUMBER)
    spellings = dict(numbers.select(key=standard(NUMBER), own=NUMBER).drop_nulls().iter_rows())
    is_own = NUMBER.is_in(numbers["wagon_number"].drop_nulls().to_list())
    table.change(pl.when(is_own).then(NUMBER).otherwise(pl.coalesce(standard(NUMBER).replace(spellings), NUMBER)))
