"""Reads CSV with any usual separator, quoting and rows of uneven length."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.tables import limits
from railplan.reading.formats.code_pages import decode
from railplan.reading.formats.files import ensure_memory, label, refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid, trimmed

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_HEAD_CHARACTERS = 50_000
_BATCH_ROWS = 50_000
_MEMORY_A_BYTE = 9


def read_text(path: Path, fit: Callable[[list[list[str]]], int]) -> CellGrid:
    """The cells of a text file, split by the separator under which its first rows `fit` best."""
    file = label(path)
    with refusing_damage(file):
        ensure_memory(file, path.stat().st_size * _MEMORY_A_BYTE)
        text, encoding = decode(path.read_bytes(), file)
    text = re.sub(r"\A```\w*|```\s*\Z", "", text) if text.startswith("```") else text
    head = text[:_HEAD_CHARACTERS]
    separator, *rivals = [mark for mark in _SEPARATORS if mark in head] or [","]
    if rivals:
        separator = max(separator, *rivals, key=lambda mark: (fit(_cleanly_split(head, mark)), head.count(mark)))
    _check_size(file, text.count("\n"), 1)
    cells, widths = (_split_quoted if '"' in text else _split_plain)(text, separator, file)
    how = say("formats.read_as_text", encoding=encoding, separator=say(f"formats.{_SEPARATORS[separator]}"))
    return CellGrid(file, how, "semicolons" if separator == ";" else "plain", trimmed(cells), widths)


def _cleanly_split(text: str, separator: str) -> list[list[str]]:
    """Split at its commas, "Пояс, км;Норма, км" gives "км;Норма", which must not pass for a header."""
    return [["" if re.search(r"[;\t|]", cell) else cell for cell in row] for row in _reader(text, separator)]


def _reader(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _check_size(file: str, rows: int, width: int) -> None:
    if width > limits.TEXT_COLUMNS:
        refuse(file, say("formats.too_many_columns", count=width, limit=limits.TEXT_COLUMNS))
    if rows > limits.ROUTES or rows * width > limits.TEXT_CELLS:
        refuse(file, say("formats.text_too_large", rows=limits.ROUTES, cells=limits.TEXT_CELLS))


def _split_plain(text: str, separator: str, file: str) -> tuple[pl.DataFrame, pl.Series]:
    lines = pl.Series(text.split("\n"))  # Polars' own split reserves 30 times the text's size
    widths = lines.str.count_matches(separator, literal=True) + 1
    width = int(widths.to_frame().max().item())
    _check_size(file, lines.len(), width)
    fields = lines.str.split_exact(separator, width - 1).struct.rename_fields([str(k) for k in range(width)])
    return fields.struct.unnest(), widths


def _split_quoted(text: str, separator: str, file: str) -> tuple[pl.DataFrame, pl.Series]:
    """Polars rejects quotes inside an unquoted cell, which company names are full of; the `csv` module does not."""
    rows, batches = _records(text, separator, file), []
    count = width = 0
    while batch := list(islice(rows, _BATCH_ROWS)):
        count, width = count + len(batch), max(width, *map(len, batch))
        _check_size(file, count, width)
        batches.append(pl.DataFrame({"widths": list(map(len, batch))}).hstack(_columns(batch)))
    cells = pl.concat(batches, how="diagonal")
    return cells.drop("widths"), cells["widths"]


def _columns(rows: list[list[str]]) -> list[pl.Series]:
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    return [pl.Series(str(k), column, pl.String) for k, column in enumerate(zip(*padded, strict=True))]


def _records(text: str, separator: str, file: str) -> Iterator[list[str]]:
    mark, done = re.escape(separator), 0
    try:
        for record in _reader(re.sub(rf'" +(?={mark}|\n|\Z)', '"', text), separator, strict=True):
            done += 1
            yield record
    except csv.Error as error:
        refuse(file, say("formats.endless_cell" if "field limit" in str(error) else "formats.stray_quote"), done + 1)
