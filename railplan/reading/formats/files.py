"""Tells a file's format from its first bytes, as its extension often lies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NoReturn

from railplan.case.problems import InputError, Problem
from railplan.tables import limits

Format = Literal["parquet", "xlsx", "xls", "text"]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOK_SUFFIXES)
_SIGNATURES: dict[bytes, Format] = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}


def refuse(file: str, cause: str, row: int | None = None) -> NoReturn:
    raise InputError([Problem(cause, file, row)])


def label(path: Path) -> str:
    """The file's name, safe to print."""
    return "".join(letter if letter.isprintable() else "?" for letter in path.name or str(path))


@contextmanager
def refusing_damage(file: str, kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into a message. Rust panics are not `Exception`s."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except OSError as error:
        refuse(file, f"cannot be read: {error.strerror}." if error.strerror else _damaged(kind))
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        refuse(file, _damaged(kind))


def _damaged(kind: str) -> str:
    return f"cannot be read as {kind}: it is damaged, half written or protected by a password. Save it again."


def first_bytes(path: Path, limit: int) -> bytes:
    """The start of a file that exists, has something in it and is within `limit` bytes."""
    with refusing_damage(label(path), "a file"):
        if not path.is_file():
            refuse(label(path), "is not a file." if path.exists() else "no such file.")
        size = path.stat().st_size
        if size > limit:
            refuse(label(path), f"is larger than the limit of {limit // limits.MEGABYTE:,} MB.")
        if size == 0:
            refuse(label(path), "the file is empty.")
        with path.open("rb") as stream:
            return stream.read(512)


def format_of(path: Path) -> Format:
    start = first_bytes(path, limits.FILE_BYTES)
    if start[:4] in _SIGNATURES:
        return _SIGNATURES[start[:4]]
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").lower().startswith((b"<html", b"<!doctype", b"<?xml", b"<table", b"<meta")):
        refuse(label(path), "is a web page or XML, not a table. Open it in Excel and save it as XLSX.")
    if path.suffix.lower() in (".parquet", ".xlsx", ".xlsm"):
        refuse(label(path), f"is not a {path.suffix.lower()} file, whatever its name says. Save it again.")
    return "text"
