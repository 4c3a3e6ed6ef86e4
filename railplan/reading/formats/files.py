"""Opens a file: tells its format from its first bytes, as its extension often lies, and unpacks a ZIP archive."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Literal, NoReturn
from zipfile import ZipFile, ZipInfo

from railplan.model.memory import shortage
from railplan.model.messages import first_few, say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits

Format = Literal["parquet", "xlsx", "xlsb", "xls", "ods", "zip", "text"]

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".zip", *WORKBOOK_SUFFIXES)
_SIGNATURES: dict[bytes, Format] = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}
_ARCHIVES = (b"PK\x03\x04", b"PK\x05\x06")
_PACKED: dict[str, Format] = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}

UNPACKED_BYTES = 256 * limits.MEGABYTE
_NAME_CHARACTERS = 55
_UTF8_NAME = 0x800


def refuse(file: str, cause: str, row: int | None = None) -> NoReturn:
    raise InputError([Problem(cause, file, row)])


def ensure_memory(file: str, needed: float) -> None:
    """`needed` is the peak in bytes, from reading to validating."""
    if needed > limits.MEGABYTE and (sizes := shortage(needed)):
        refuse(file, say("formats.no_memory", **sizes))


def label(path: Path) -> str:
    """The file's name, safe to print."""
    return "".join(letter if letter.isprintable() else "?" for letter in path.name or str(path))


@contextmanager
def refusing_damage(file: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into a message. Rust panics are not `Exception`s."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except OSError as error:
        refuse(file, say("formats.unreadable", cause=error.strerror) if error.strerror else say("formats.damaged"))
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        refuse(file, say("formats.damaged"))


def first_bytes(path: Path, limit: int) -> bytes:
    """The start of a file that exists, has something in it and is within `limit` bytes."""
    with refusing_damage(label(path)):
        if not path.is_file():
            refuse(label(path), say("formats.not_a_file") if path.exists() else say("formats.no_file"))
        size = path.stat().st_size
        if size > limit:
            refuse(label(path), say("formats.file_too_large", limit=limit // limits.MEGABYTE))
        if size == 0:
            refuse(label(path), say("formats.empty_file"))
        with path.open("rb") as stream:
            return stream.read(512)


def format_of(path: Path) -> Format:
    start = first_bytes(path, limits.FILE_BYTES)
    if start[:4] in _SIGNATURES:
        return _SIGNATURES[start[:4]]
    if start[:4] in _ARCHIVES:
        with refusing_damage(label(path)), ZipFile(path) as archive:
            return next((_PACKED[name] for name in archive.namelist() if name in _PACKED), "zip")
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").lower().startswith((b"<html", b"<!doctype", b"<?xml", b"<table", b"<meta")):
        refuse(label(path), say("formats.web_page"))
    if path.suffix.lower() in (".parquet", ".xlsx", ".xlsm", ".xlsb", ".ods", ".zip"):
        refuse(label(path), say("formats.misnamed", suffix=path.suffix.lower()))
    return "text"


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary file whose name tells both the archive and the table. Any other file is given as it is."""
    if format_of(path) != "zip":
        yield path
        return
    file = label(path)
    with TemporaryDirectory(prefix="railplan-") as folder:
        with refusing_damage(file), ZipFile(path) as archive:
            member = _only_table(archive, file)
            name = f"{file[:_NAME_CHARACTERS]} › {_name(member).name[-_NAME_CHARACTERS:]}"
            table = Path(folder, re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name))
            with archive.open(member) as packed, table.open("wb") as stream:
                shutil.copyfileobj(packed, stream)  # never more than the size that the archive declares
        if format_of(table) == "zip":
            refuse(file, say("formats.zip_in_zip"))
        yield table


def _only_table(archive: ZipFile, file: str) -> ZipInfo:
    tables = [member for member in archive.infolist() if _is_table(_name(member)) and not member.is_dir()]
    if not tables:
        refuse(file, say("formats.zip_without_table"))
    if len(tables) > 1:
        names = first_few([label(Path(_name(member).name)) for member in tables])
        refuse(file, say("formats.zip_of_many", count=len(tables), names=names))
    if tables[0].file_size > UNPACKED_BYTES:
        refuse(file, say("formats.unpacks_too_large", limit=UNPACKED_BYTES // limits.MEGABYTE))
    return tables[0]


def _is_table(name: PurePosixPath) -> bool:
    """macOS packs a hidden twin of each file."""
    return name.suffix.lower() in SUFFIXES and not name.name.lower().startswith((".", "~", "readme"))


def _name(member: ZipInfo) -> PurePosixPath:
    """Russian Windows writes names in cp866, and macOS in UTF-8, neither saying so."""
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        raw = name.encode("cp437", errors="replace")
        name = text if "\ufffd" not in (text := raw.decode(errors="replace")) else raw.decode("cp866")
    return PurePosixPath(name.replace("\\", "/"))
