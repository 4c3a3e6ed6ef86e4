"""Takes the one table out of a ZIP archive."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo

from railplan.model.messages import first_few, say
from railplan.model.tables import limits
from railplan.reading.formats.files import SUFFIXES, format_of, label, refuse, refusing_damage

UNPACKED_BYTES = 256 * limits.MEGABYTE
_NAME_CHARACTERS = 55
_UTF8_NAME = 0x800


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
