"""Single stored files: written so that they survive a power cut, read so that damage gets a clear message."""

import io
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railplan.case.problems import InputError, Problem

if TYPE_CHECKING:
    import polars as pl

# The version of plan folders and workspaces. docs/analyst.md describes it.
FORMAT = 1


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:  # a full disk names no file of itself
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_table(path: Path, frame: "pl.DataFrame") -> None:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    write_bytes(path, buffer.getbuffer())


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, (json.dumps(content, indent=2, ensure_ascii=False, default=_plain) + "\n").encode())


def _plain(value: Any) -> Any:
    """A date or a NumPy number, as JSON can hold it."""
    return value.isoformat() if hasattr(value, "isoformat") else value.item()


def read_table(path: Path) -> "pl.DataFrame":
    import polars as pl

    content = read_bytes(path)
    try:
        return pl.read_parquet(content)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged(path, "it cannot be read as Parquet") from None


def read_versioned_json(path: Path) -> dict[str, Any]:
    """A JSON object whose `format` this version of Railplan knows."""
    try:
        content = json.loads(read_bytes(path))
    except ValueError:
        raise damaged(path, "it cannot be read as JSON") from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, 'it has no "format" number, so Railplan did not write it')
    if version > FORMAT:
        cause = f"written in format {version} by a newer Railplan; this one reads up to {FORMAT}. Upgrade Railplan."
        raise NewerFormat([Problem(cause, str(path))])
    return dict(content)


class NewerFormat(InputError):
    """Files of a later Railplan, to be neither read nor changed."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise InputError([Problem("the file is missing. Restore it from a copy, or plan again.", str(path))]) from None


def damaged(path: Path, cause: str) -> InputError:
    return InputError([Problem(f"the file is damaged: {cause}. Restore it from a copy, or plan again.", str(path))])


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if os.name == "nt" and path.is_dir():  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def flush_tree(top: Path) -> None:
    for path in [*top.rglob("*"), top]:
        flush(path)


def reveal(source: Path, target: Path) -> None:
    """Rename a finished file or folder into sight, with its content on the disk first."""
    flush_tree(source)
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        flush(target.parent.parent)
    os.replace(source, target)
    flush(target.parent)
