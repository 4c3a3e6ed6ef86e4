"""Takes an uploaded file into a folder, under a name that cannot point anywhere else."""

import re
import shutil
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.record.files import flush

_LONGEST_NAME = 200  # bytes; file systems allow 255
# Separators and control characters, a hidden file, and what Windows would trim or take for a device.
_UNSAFE = re.compile(r'(?i)[/\\:*?"<>|\x00-\x1f\ud800-\udfff]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')


@dataclass(frozen=True)
class Upload:
    name: str
    content: BinaryIO


def plain_name(name: str) -> str:
    """The name, if it is that of a file and nothing more. A Mac spells «й» as two characters, which are joined."""
    name = unicodedata.normalize("NFC", name)
    if not name or _UNSAFE.search(name) or len(name.encode()) > _LONGEST_NAME:
        raise InputError(say("desk_faults.file_name", name=name[:80].encode(errors="replace").decode()))
    return name


def receive(upload: Upload, folder: Path) -> Path:
    path = folder / plain_name(upload.name)
    with path.open("wb") as file:
        shutil.copyfileobj(upload.content, file)
    flush(path)
    return path
