"""Looks through the XML of an XLSX sheet for what the cell reader does not tell: its true size before it is loaded,
error cells, formulas with no saved value, and merged cells."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

NO_VALUE = "#FORMULA"
_CHUNK_BYTES = 4 * 2**20
_FILLED = rb'(\d+)"[^>]*(?<!/)>(?!</)'
_CELL = re.compile(rb' r="([A-Z]{1,3})' + _FILLED)
_LETTERS = re.compile(rb' r="([A-Z]+)')
_ERROR = re.compile(rb' t="e"[^>]*(?<!/)>(?:<f[^>]*/>|<f[^<]*</f>)?(?:<v>([^<]*))?')
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')


@dataclass
class Survey:
    """Rows and columns count from 0."""

    rows: int = 0
    last_column: bytes = b"A"
    faults: list[tuple[int, int, str]] = field(default_factory=list)  # column, row, what the cell shows
    merges: list[tuple[int, int, int]] = field(default_factory=list)  # column, first row, last row

    @property
    def columns(self) -> int:
        return _index(self.last_column) + 1


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {s.get("name", ""): targets[s.get(key)] for s in sheets for key in s.attrib if key.endswith("}id")}


def survey_sheet(stream: IO[bytes]) -> Survey:
    survey = Survey()
    for chunk in _whole_rows(stream):
        _measure(chunk, survey)
        # Looking for a few bytes is many times quicker than a regular expression.
        if b'"e"' in chunk or b"</f>" in chunk:
            survey.faults += _faults(chunk)
        if b"mergeCell" in chunk:
            survey.merges += [(_index(a), int(b) - 1, int(c) - 1) for a, b, c in _MERGED.findall(chunk) if b != c]
    return survey


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while block := stream.read(_CHUNK_BYTES):
        block = rest + block
        cut = block.rfind(b"row>") + 1 or len(block)
        yield block[:cut]
        rest = block[cut:]
    yield rest


def _index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _measure(chunk: bytes, survey: Survey) -> None:
    """Searches only for cells beyond those seen, so that Python never visits each cell."""
    at = 0
    last_cells = b"".join(row[max(0, row.rfind(b' r="')) :] for row in chunk.split(b"row>"))
    may_be_wider = any(_index(letters) >= survey.columns for letters in set(_LETTERS.findall(last_cells)))
    while may_be_wider and (wider := _right_of(survey.last_column).search(chunk, at)):
        survey.last_column, at = wider[1], wider.end()
    filled = _CELL.findall(chunk[-20_000:]) or _CELL.findall(chunk)
    survey.rows = max([survey.rows, *(int(row) for _, row in filled)])


def _right_of(letters: bytes) -> re.Pattern[bytes]:
    choices = [b"[A-Z]{%d,}" % (len(letters) + 1)]
    for k, letter in enumerate(letters):
        if letter < ord("Z"):
            choices.append(b"%s[%c-Z]%s" % (letters[:k], letter + 1, b"[A-Z]" * (len(letters) - k - 1)))
    return re.compile(b' r="(' + b"|".join(choices) + b")" + _FILLED)


def _faults(chunk: bytes) -> Iterator[tuple[int, int, str]]:
    errors = [(found.start(), (found[1] or b"#ERROR").decode()) for found in _ERROR.finditer(chunk)]
    for at, shown in errors + [(found.start(), NO_VALUE) for found in _UNCALCULATED.finditer(chunk)]:
        tag = chunk[chunk.rfind(b"<c ", 0, at) :][:200].partition(b">")[0] + b">"
        if (cell := _CELL.search(tag)) and not (shown == NO_VALUE and b't="str"' in tag):
            yield _index(cell[1]), int(cell[2]) - 1, shown
