"""Surveys an XLSX workbook.

A large export is plain cells, written the way Excel writes them, and a few searches measure it. A sheet with anything
else in it, such as a formula, an error or another spelling of the XML, goes through a parser, which is far slower.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from railplan.reading.formats.survey import NO_VALUE, SOME_ERROR, Merge, Survey, linked_parts

_CHUNK_BYTES = 4 * 2**20
_FILLED = rb'(\d+)"[^>]*(?<!/)>(?!</)'
_CELL = re.compile(rb' r="([A-Z]{1,3})' + _FILLED)
_LETTERS = re.compile(rb'<c r="([A-Z]+)')
_NOT_PLAIN = [re.compile(sign) for sign in (rb'<c(?! r="[A-Z])[\s>/]', rb"<f[\s>/]", rb":[cf][\s>/]")]
_NOT_PLAIN_BYTES = (b'"e"', b"'e'", b'="&#', b"<!", b"\0")
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([^"']*)""")
_ERROR_TYPE = re.compile(rb"""(<(?:[\w.-]+:)?c\s(?:[^<>]*\s)?t\s*=\s*)["']e["']""")
_PLACE = re.compile(r"([A-Z]*)\$?(\d+)")


class Xlsx:
    def __init__(self, path: Path) -> None:
        self._path = path
        with ZipFile(path) as archive:
            parts = linked_parts(archive, "xl/_rels/workbook.xml.rels")
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheets = book.iterfind(".//{*}sheet")
        self.parts = {
            s.get("name", ""): parts[s.attrib[key]] for s in sheets for key in s.attrib if key.endswith("}id")
        }
        self.epoch_1904 = _is_set(book, "workbookPr", "date1904")
        self._never_calculated = _is_set(book, "calcPr", "fullCalcOnLoad")

    def survey(self, sheet: str) -> Survey:
        with ZipFile(self._path) as archive:
            with archive.open(self.parts[sheet]) as stream:
                if survey := _survey_plain(stream):
                    return survey
            with archive.open(self.parts[sheet]) as stream:
                return _Parser(self._never_calculated).survey_of(stream)

    def with_errors_as_text(self, sheet: str) -> bytes:
        """The workbook with only this sheet's cells. The reader gives up on errors that it does not know, as #SPILL!"""
        others, copy = set(self.parts.values()) - {self.parts[sheet]}, io.BytesIO()
        with ZipFile(self._path) as archive, ZipFile(copy, "w") as changed:
            for name in (name for name in archive.namelist() if name not in others):
                content = archive.read(name)
                changed.writestr(name, _ERROR_TYPE.sub(rb'\1"str"', content) if name == self.parts[sheet] else content)
        return copy.getvalue()


def _is_set(book: ElementTree.Element, element: str, name: str) -> bool:
    return any(found.get(name, "").strip() in ("1", "true") for found in book.iterfind(f"{{*}}{element}"))


def _index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def letters_of(column: int) -> str:
    return (letters_of(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _merges(cells: str) -> list[Merge]:
    (letters, first), *_, (_, last) = _PLACE.findall(cells.upper()) * 2
    return [Merge(_index(letters), int(first) - 1, int(last) - 1)] if first != last else []


def _survey_plain(stream: IO[bytes]) -> Survey | None:
    survey = Survey()
    for chunk in whole_rows(stream):
        if any(sign in chunk for sign in _NOT_PLAIN_BYTES) or any(sign.search(chunk) for sign in _NOT_PLAIN):
            return None
        _measure(chunk, survey)
        if b"mergeCell" in chunk:
            survey.merges += [merge for cells in _MERGED.findall(chunk) for merge in _merges(cells.decode())]
    return survey


def whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while block := stream.read(_CHUNK_BYTES):
        block = rest + block
        cut = block.rfind(b"row>") + 1 or len(block)
        yield block[:cut]
        rest = block[cut:]
    yield rest


def _measure(chunk: bytes, survey: Survey) -> None:
    """Searches only for cells beyond those seen, so that Python never visits each cell."""
    at = 0
    last_cells = b"".join(row[max(0, row.rfind(b"<c ")) :] for row in chunk.split(b"row>"))
    may_be_wider = any(_index(letters.decode()) >= survey.columns for letters in set(_LETTERS.findall(last_cells)))
    while may_be_wider and (wider := _right_of(survey.columns - 1).search(chunk, at)):
        survey.columns, at = _index(wider[1].decode()) + 1, wider.end()
    filled = _CELL.findall(chunk[-20_000:]) or _CELL.findall(chunk)
    survey.rows = max([survey.rows, *(int(row) for _, row in filled)])


def _right_of(column: int) -> re.Pattern[bytes]:
    letters = letters_of(column).encode() if column >= 0 else b""
    choices = [b"[A-Z]{%d,}" % (len(letters) + 1)]
    for k, letter in enumerate(letters):
        if letter < ord("Z"):
            choices.append(b"%s[%c-Z]%s" % (letters[:k], letter + 1, b"[A-Z]" * (len(letters) - k - 1)))
    return re.compile(b' r="(' + b"|".join(choices) + b")" + _FILLED)


class _Parser:
    """A row or a cell that does not give its place follows the one before."""

    def __init__(self, never_calculated: bool) -> None:
        self._never_calculated = never_calculated
        self._survey = Survey()
        self._row = self._column = -1
        self._kind: str | None = None  # the type of the open cell
        self._texts: dict[str, str] = {}  # of the open cell, by element
        self._element = ""

    def survey_of(self, stream: IO[bytes]) -> Survey:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.ParseFile(stream)
        return self._survey

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._element = name = tag.rpartition(":")[2]
        if self._kind is not None:
            self._texts.setdefault(name, "")
        elif name == "c":
            self._kind, self._texts, self._column = attributes.get("t", "n"), {}, self._column + 1
            if place := _PLACE.search(attributes.get("r", "").upper()):
                self._column, self._row = _index(place[1]), int(place[2]) - 1
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif name == "mergeCell":
            self._survey.merges += _merges(attributes["ref"])

    def _text(self, text: str) -> None:
        if self._kind is not None and self._element == "v":
            self._texts["v"] += text

    def _end(self, tag: str) -> None:
        self._element = ""
        if self._kind is not None and tag.rpartition(":")[2] == "c":
            if self._texts:
                self._survey.reach(self._column, self._row)
                if fault := self._fault():
                    self._survey.faults[self._column, self._row] = fault
            self._kind = None

    def _fault(self) -> str | None:
        value = self._texts.get("v", "").strip()
        if self._kind == "e":
            return value or SOME_ERROR
        if "f" not in self._texts or "is" in self._texts or (self._kind == "str" and "v" in self._texts):
            return None
        # A program that writes formulas saves 0 for each, and asks Excel to work them all out on opening.
        return NO_VALUE if not value or (value == "0" and self._never_calculated) else None
