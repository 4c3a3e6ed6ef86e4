"""Surveys an ODS workbook. All its sheets are in one part, and one element may stand for a million rows."""

from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile

from railplan.reading.formats.survey import NO_VALUE, SOME_ERROR, Merge, Survey

_CELLS = ("table-cell", "covered-table-cell")
_VALUES = ("value", "date-value", "time-value", "boolean-value")
_MOST_REPEATED_FAULTS = 10_000  # far more than are named


class Ods:
    def __init__(self, path: Path) -> None:
        self.epoch_1904 = False
        self.surveys: dict[str, Survey] = {}
        self._sheet = Survey()
        self._row = self._column = self._rows = 0
        self._cell: dict[str, str] | None = None  # the attributes of the open cell
        self._shown = ""
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        with ZipFile(path) as archive, archive.open("content.xml") as stream:
            parser.ParseFile(stream)

    def survey(self, sheet: str) -> Survey:
        return self.surveys[sheet]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._cell is not None:
            return
        name, given = _local(tag), {_local(key): value for key, value in attributes.items()}
        if name in _CELLS:
            # LibreOffice calls an error a string, and says what it is in a second attribute of the same name.
            is_error = any(_local(key) == "value-type" and value == "error" for key, value in attributes.items())
            self._cell, self._shown = given | ({"value-type": "error"} if is_error else {}), ""
        elif name == "table-row":
            self._column, self._rows = 0, int(given.get("number-rows-repeated", 1))
        elif name == "table":
            self._sheet, self._row = self.surveys.setdefault(given.get("name", ""), Survey()), 0
        elif name == "null-date":
            self.epoch_1904 = given.get("date-value", "").startswith("1904")

    def _text(self, text: str) -> None:
        if self._cell is not None:
            self._shown += text

    def _end(self, tag: str) -> None:
        if self._cell is None:
            self._row += self._rows if _local(tag) == "table-row" else 0
        elif _local(tag) in _CELLS:
            self._note(self._cell, int(self._cell.get("number-columns-repeated", 1)))
            self._cell = None

    def _note(self, cell: dict[str, str], columns: int) -> None:
        row, column, self._column = self._row, self._column, self._column + columns
        if "value-type" in cell or "formula" in cell:
            self._sheet.reach(column + columns - 1, row + self._rows - 1)
        if (spanned := int(cell.get("number-rows-spanned", 1))) > 1:
            self._sheet.merges.append(Merge(column, row, row + spanned - 1))
        if fault := _fault(cell, self._shown.strip()):
            for k in range(min(columns * self._rows, _MOST_REPEATED_FAULTS)):
                self._sheet.faults[column + k % columns, row + k // columns] = fault


def _local(name: str) -> str:
    return name.rpartition(" ")[2]


def _fault(cell: dict[str, str], shown: str) -> str | None:
    """Older programs save an error as the number 0, and only its text gives it away."""
    kind = cell.get("value-type")
    if kind == "error" or ("formula" in cell and shown.startswith(("#", "Err:")) and shown.strip("#")):
        return shown or SOME_ERROR
    has_value = kind == "string" or any(name in cell for name in _VALUES)
    return NO_VALUE if "formula" in cell and not has_value else None
