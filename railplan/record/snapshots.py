"""Snapshots: the tables that runs were made from, each stored once, under the address of its content.

An address depends on the values alone: not on row order, on columns that are wholly empty, or on how a library lays
out or compresses them. Workspaces rely on it, so it never changes within a format.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.record.case_folder import stored_tables
from railplan.record.files import damaged, read_table, write_table

Codes = NDArray[np.int64]

_NULL = np.iinfo(np.int64).min  # no count or date; as a float's bits it is -0.0, which is coded as 0.0


def stage_snapshots(tables: Mapping[str, pl.DataFrame], workspace: Path, work: Path) -> list[tuple[Path, Path]]:
    """Write the tables, given by their paths in the workspace, that are not there yet or are damaged.

    Gives each new file, and where it is to go.
    """
    absent = [name for name, frame in tables.items() if not _holds(workspace / name, frame)]
    for name in absent:
        write_table(work / name.replace("/", "-"), tables[name])
    return [(work / name.replace("/", "-"), workspace / name) for name in absent]


def addresses(case: Case, known: Mapping[str, pl.DataFrame]) -> dict[str, str]:
    """`known` are tables by their paths. An address takes a second to work out for millions of routes."""
    paths = {id(frame): Path(path).stem for path, frame in known.items()}
    return {name: paths.get(id(frame)) or fingerprint(frame) for name, frame in stored_tables(case).items()}


def snapshot_name(table: str, snapshot: str) -> str:
    """Its path in a workspace."""
    return f"snapshots/{table}/{snapshot}.parquet"


def ensure_fits_address(snapshot: Path) -> None:
    """A snapshot's name is the checksum of its content."""
    if fingerprint(read_table(snapshot)) != snapshot.stem:
        raise damaged(snapshot, say("store.checksum"))


def _holds(snapshot: Path, frame: pl.DataFrame) -> bool:
    """Comparing is quicker than working out the address, which is needed only where rows come in another order."""
    try:
        if not read_table(snapshot).equals(frame):
            ensure_fits_address(snapshot)
    except InputError:
        return False
    return True


def fingerprint(frame: pl.DataFrame) -> str:
    """128 bits of SHA-256 over the columns' names, their distinct texts, and the sorted rows as 64-bit integers."""
    columns = [column for column in frame.get_columns() if column.null_count() < frame.height]
    texts = {column.name: column.unique().drop_nulls().sort() for column in columns if column.dtype == pl.String}
    heading = [frame.height, [column.name for column in columns], {name: t.to_list() for name, t in texts.items()}]
    digest = hashlib.sha256(json.dumps(heading).encode())
    if columns:
        columns = [one.cast(pl.Enum(texts[one.name])) if one.name in texts else one for one in columns]
        order = _row_order(columns, texts)
        for column in columns:
            digest.update(_codes(column)[order].astype("<i8", copy=False).data)
    return digest.hexdigest()[:32]


def _codes(column: pl.Series) -> Codes:
    """A text's rank among the column's texts, a float's bits, a date's days since 1970, or the integer itself."""
    if column.dtype == pl.Float64:
        bits = (column.fill_null(0.0).to_numpy() + 0.0).view(np.int64)
        return np.where(column.is_null().to_numpy(), _NULL, bits) if column.has_nulls() else bits
    codes = column.to_physical()
    return (
        (codes.cast(pl.Int64).fill_null(_NULL) if codes.has_nulls() else codes).to_numpy().astype(np.int64, copy=False)
    )


def _row_order(columns: list[pl.Series], texts: dict[str, pl.Series]) -> NDArray[np.intp]:
    """Rows sorted by their codes, first column first. Routes differ in their first two, which sort much faster."""
    leading = columns[:2]
    if len(leading) == 2 and all(column.name in texts and not column.has_nulls() for column in leading):
        pair = _codes(leading[0]) * len(texts[leading[1].name]) + _codes(leading[1])
        order = np.argsort(pair, kind="stable")
        if np.diff(pair[order]).all():
            return order
    return np.lexsort([_codes(column) for column in reversed(columns)])
