"""Signs that a file was not written to its end."""

import csv
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from railplan.reading.formats.text import separator_of

_PARTIAL_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_TAIL_BYTES = 1 << 16
_EARLIER_COMPARED = 3
_XLS_START, _XLS_SECTOR = b"\xd0\xcf\x11\xe0", 512


def without_partial_suffix(path: Path) -> Path:
    """The name that a file will have once its copy is done."""
    return path.with_suffix("") if path.suffix.lower() in _PARTIAL_SUFFIXES else path


def is_cut_short(path: Path) -> bool:
    """Judged by content, as files are often misnamed. Text that is cut at the end of a row looks whole."""
    with path.open("rb") as file:
        start, size = file.read(4), file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _TAIL_BYTES))
        tail = file.read()
    if start == b"PK\x03\x04":
        return not zipfile.is_zipfile(path)
    if start == b"PAR1":
        return size < 12 or not tail.endswith(b"PAR1")
    if start == _XLS_START:
        return size % _XLS_SECTOR != 0
    return size < len(b"PAR1") or _ends_inside_a_row(tail)


def _ends_inside_a_row(tail: bytes) -> bool:
    """The last row has no line end, and fewer cells than the rows above it all have."""
    text = tail.replace(b"\0", b"").decode("latin-1").replace("\r", "\n")  # enough to count cells, also in UTF-16
    lines = [line for line in text.split("\n") if line][-10:]
    if text.endswith("\n") or len(lines) < 2:
        return False
    separator = separator_of("\n".join(lines[:-1]))
    *above, last = (len(next(csv.reader([line], delimiter=separator))) for line in lines)
    return len(set(above)) == 1 and last < above[0]


def lacks_usual_end(path: Path, earlier: Sequence[Path]) -> bool:
    """Text with no line end at its end, though the files before it had one, was cut in its last cell."""
    alike = [other for other in earlier if other.suffix == path.suffix][-_EARLIER_COMPARED:]
    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
    return is_text and bool(alike) and not _ends_a_line(path) and all(map(_ends_a_line, alike))


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
