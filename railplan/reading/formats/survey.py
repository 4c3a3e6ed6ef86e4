"""What the cell reader does not tell of a workbook, and a look through its own markup does.

The reader gives an empty cell for an error or an uncalculated formula, which would pass for "no limit". It also holds a
sheet as a full rectangle, so the true size must be known before the sheet is loaded.
"""

import posixpath
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from railplan.model.tables import limits

# What such cells are made to show. `cells/text.py` knows them.
NO_VALUE, SOME_ERROR = "#FORMULA", "#ERROR"


class Merge(NamedTuple):
    column: int
    first_row: int
    last_row: int


@dataclass
class Survey:
    """One sheet. Rows and columns count from 0."""

    rows: int = 0
    columns: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)  # by column and row: what the cell shows
    merges: list[Merge] = field(default_factory=list)

    def reach(self, column: int, row: int) -> None:
        """Notes a filled cell."""
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)

    @property
    def too_large(self) -> bool:
        return self.rows * self.columns > limits.SHEET_CELLS


def linked_parts(archive: ZipFile, links: str) -> dict[str, str]:
    """The members of an Excel archive, by the ids under which its workbook knows them."""
    members = {name.lower(): name for name in archive.namelist()}
    targets = {link.get("Id", ""): link.get("Target", "") for link in ElementTree.fromstring(archive.read(links))}
    paths = {key: posixpath.normpath(posixpath.join("/xl", target)).lstrip("/") for key, target in targets.items()}
    return {key: members.get(path.lower(), path) for key, path in paths.items()}
