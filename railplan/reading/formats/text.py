"""Reads CSV with any usual encoding, separator, quoting and rows of uneven length."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from charset_normalizer import CharsetMatch, from_bytes

from railplan.model.messages import say
from railplan.model.tables import limits
from railplan.reading.formats.files import ensure_memory, label, refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid, Dialect, as_columns, in_batches, trimmed

# The likeliest first. A few letters can look equally well in several, and then the earliest is taken.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1251", "cp1252", "cp866", "koi8_r"]
_SLIGHT_CHAOS = 0.06  # by the library's measure; a column of abbreviations such as "КР" has nearly as much
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}  # the earlier wins a tie
_HEAD_CHARACTERS = 50_000
_MEMORY_A_BYTE = 9


def read_text(path: Path) -> CellGrid:
    file = label(path)
    with refusing_damage(file):
        ensure_memory(file, path.stat().st_size * _MEMORY_A_BYTE)
        text, encoding = decode(path)
    text = re.sub(r"\A```\w*|```\s*\Z", "", text) if text.startswith("```") else text
    _check_size(file, text.count("\n"), 1)
    separator = separator_of(text[:_HEAD_CHARACTERS])
    batches, width, height = [pl.DataFrame(schema={"widths": pl.Int64, "0": pl.String})], 0, 0
    for rows in in_batches(_records(text, separator, file)):
        widths = list(map(len, rows))
        width, height = max(width, *widths), height + len(rows)
        _check_size(file, height, width)
        batches.append(pl.DataFrame({"widths": widths}).hstack(as_columns(rows)))
    cells = pl.concat(batches, how="diagonal", rechunk=True)
    how = say("formats.read_as_text", encoding=encoding, separator=say(f"formats.{_SEPARATORS[separator]}"))
    dialect: Dialect = "semicolons" if separator == ";" else "plain"
    return CellGrid(file, how, dialect, trimmed(cells.drop("widths")), cells["widths"])


def decode(path: Path) -> tuple[str, str]:
    """The file's text, with every line end as a newline, and the name of its encoding."""
    found = min(from_bytes(path.read_bytes(), cp_isolation=_ENCODINGS, threshold=1.0), key=_unlikeliness, default=None)
    if found is None:
        refuse(label(path), say("formats.unknown_encoding"))
    text = str(found).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text, found.encoding.replace("_", "-")


def _unlikeliness(match: CharsetMatch) -> tuple[float, int]:
    """Valid UTF-8 is no accident, though names such as "Cеверная" or "ВУ-23М" look like noise to the library."""
    chaos = 0.0 if match.encoding == "utf_8" else max(match.chaos, _SLIGHT_CHAOS)
    return chaos, _ENCODINGS.index(match.encoding) if match.encoding in _ENCODINGS else 0


def separator_of(head: str) -> str:
    """The one that splits most rows alike, and then into most cells. `csv.Sniffer` gives up at a title."""

    def rows_alike(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in _reader(head, separator) if len(row) > 1)
        return max(((rows, width) for width, rows in widths.items()), default=(0, 0))

    return max([mark for mark in _SEPARATORS if mark in head] or [","], key=rows_alike)


def _reader(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    """Polars rejects quotes inside an unquoted cell, which company names are full of; the `csv` module does not."""
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _records(text: str, separator: str, file: str) -> Iterator[list[str]]:
    mark, done = re.escape(separator), 0
    try:
        for record in _reader(re.sub(rf'" +(?={mark}|\n|\Z)', '"', text), separator, strict=True):
            done += 1
            yield record
    except csv.Error as error:
        refuse(file, say("formats.endless_cell" if "field limit" in str(error) else "formats.stray_quote"), done + 1)


def _check_size(file: str, rows: int, width: int) -> None:
    if width > limits.TEXT_COLUMNS:
        refuse(file, say("formats.too_many_columns", count=width, limit=limits.TEXT_COLUMNS))
    if rows > limits.ROUTES or rows * width > limits.TEXT_CELLS:
        refuse(file, say("formats.text_too_large", rows=limits.ROUTES, cells=limits.TEXT_CELLS))
