"""Single stored files: written so that they survive a power cut, read so that damage gets a clear message."""

import io
import json
import os
import time
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem

# The version of plan folders and workspaces. docs/analyst.md describes it.
FORMAT = 2

# Seconds between tries. On Windows a rename fails while a virus scanner or an indexer holds the file.
RENAME_WAITS = (0.05, 0.2, 0.5, 1.0, 2.0, 4.0)


class NewerFormat(InputError):
    """Files of a later Railplan, to be neither read nor changed."""


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:  # a full disk names no file of itself
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_table(path: Path, frame: pl.DataFrame) -> None:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    write_bytes(path, buffer.getbuffer())


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, (json.dumps(content, indent=2, ensure_ascii=False, default=_plain) + "\n").encode())


def _plain(value: Any) -> Any:
    """A date or a NumPy number, as JSON can hold it."""
    return value.isoformat() if hasattr(value, "isoformat") else value.item()


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise missing(path) from None


def read_table(path: Path) -> pl.DataFrame:
    content = read_bytes(path)
    try:
        return pl.read_parquet(content)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged(path, say("store.not_parquet")) from None


def read_versioned_json(path: Path) -> dict[str, Any]:
    """A JSON object whose `format` this version of Railplan knows."""
    try:
        content = json.loads(read_bytes(path))
    except ValueError:
        raise damaged(path, say("store.not_json")) from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, say("store.no_format"))
    if version > FORMAT:
        raise NewerFormat([Problem(say("store.newer_format", version=version, known=FORMAT), str(path))])
    return dict(content)


def missing(path: Path) -> InputError:
    return InputError([Problem(say("store.missing"), str(path))])


def damaged(path: Path, cause: str | None = None) -> InputError:
    return InputError([Problem(say("store.damaged", cause=cause or say("store.not_ours")), str(path))])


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


def rename(source: Path, target: Path) -> None:
    """Waits for another program to let go of either."""
    for wait in RENAME_WAITS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait)
    os.replace(source, target)


def reveal(source: Path, target: Path) -> None:
    """Rename a finished file or folder into sight, with its content on the disk first."""
    flush_tree(source)
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        flush(target.parent.parent)
    rename(source, target)
    flush(target.parent)
