"""Surveys an XLSB workbook, whose parts are series of binary records ([MS-XLSB], section 2.1.4)."""

import struct
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZipFile

from railplan.reading.formats.survey import SOME_ERROR, Merge, Survey, linked_parts

_ROW, _PROPERTIES, _SHEET, _MERGE = 0, 153, 156, 176
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Xlsb:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.parts: dict[str, str] = {}
        self.epoch_1904 = False
        with ZipFile(path) as archive:
            parts = linked_parts(archive, "xl/_rels/workbook.bin.rels")
            for kind, body in _records(archive.read("xl/workbook.bin")):
                if kind == _PROPERTIES:
                    self.epoch_1904 = bool(body[0] & 1)
                elif kind == _SHEET:
                    link, rest = _text(body[8:])
                    self.parts[_text(rest)[0]] = parts.get(link, "")

    def survey(self, sheet: str) -> Survey:
        survey, row = Survey(), 0
        with ZipFile(self._path) as archive:
            content = archive.read(self.parts[sheet])
        for kind, body in _records(content):
            if kind in _FILLED_CELLS:
                survey.reach(_number(body), row)
                if kind in _ERROR_CELLS:
                    survey.faults[_number(body), row] = _ERRORS.get(body[8], SOME_ERROR)
            elif kind == _ROW:
                row = _number(body)
            elif kind == _MERGE:
                first, last, column = struct.unpack_from("<III", body)
                survey.merges.append(Merge(column, first, last))
        return survey


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _varying(content, at)
        size, at = _varying(content, at)
        yield kind, content[at : at + size]
        at += size


def _varying(content: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and the place after it."""
    number = 0
    for k in range(4):
        number |= (content[at + k] & 0x7F) << 7 * k
        if content[at + k] < 0x80:
            break
    return number, at + k + 1


def _number(body: bytes) -> int:
    return int.from_bytes(body[:4], "little")


def _text(body: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * _number(body)
    return body[4:end].decode("utf-16-le"), body[end:]
