"""The check digits of station codes and wagon numbers."""

import polars as pl


def is_valid_station_code(code: str) -> bool:
    """ESR: the sum of five digits weighted 1 to 5, modulo 11; if that is 10, weighted 3 to 7; if again 10, zero."""
    if not (len(code) == 6 and code.isascii() and code.isdigit()):
        return False
    sums = (sum(int(digit) * weight for weight, digit in enumerate(code[:5], first)) % 11 for first in (1, 3))
    return int(code[5]) == next((rest for rest in sums if rest < 10), 0)


def fails_luhn(number: pl.Expr) -> pl.Expr:
    """True for a wagon number of 8 or 12 digits whose last digit is wrong."""
    digits = [number.str.pad_start(12, "0").str.slice(k, 1).cast(pl.Int64, strict=False) for k in range(12)]
    terms = [digit if k % 2 else digit * 2 % 10 + digit * 2 // 10 for k, digit in enumerate(digits)]
    return number.str.contains(r"^([0-9]{8}|[0-9]{12})$") & (pl.sum_horizontal(terms) % 10 != 0)
