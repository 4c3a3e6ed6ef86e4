"""What was found in a file: where the table's columns are, and how the file was read."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from railplan.case.problems import Problem
from railplan.reading.formats.grid import Origin
from railplan.reading.headers import Header, synonyms
from railplan.reading.units import wrong_unit
from railplan.reading.words import did_you_mean, fold, nearest, pattern, quoted
from railplan.tables.model import Spelling, TableSpec

_NEAR_MISS = 85  # similarity, of 100, from which an unknown header is taken for a slip
_LISTED = 12


@dataclass
class Source:
    file: str
    spec: TableSpec
    origin: Origin = "plain"
    headers: dict[str, str] = field(default_factory=dict)  # the user's header of each column found
    units: dict[str, str] = field(default_factory=dict)  # what stands above and below each header
    title: str = ""  # the text above the header, and footnotes on all the rates
    parquet: Path | None = None  # set where the rows need no tidying, and can be taken from the file as they are
    vat_removed: bool = False
    notes: list[str] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def source_of(header: Header, file: str, row: int | None, spelling: Spelling) -> Source:
    """Names the columns that are missing, and the headers that nearly name one."""
    spec = header.spec
    source = Source(file, spec, headers={name: header.texts[at[0]] for name, at in header.places.items()})
    used = {k for places in header.places.values() for k in places}
    unused = [text for k, text in enumerate(header.texts) if text and k not in used]
    chosen = spelling.columns.get(spec.name, {})
    for column in (column for column in spec.columns if column.name not in header.places):
        known = (chosen[column.name],) if column.name in chosen else synonyms(spec, column)
        alike = [text for text in unused if not spec.wide and _is_near(text, known)]
        near = [*map(quoted, alike)]
        unfit = "".join(f"{quoted(t)} {why}." for t in alike[:1] if (why := wrong_unit(spec, column.name, t)))
        remedy = f'name it in the settings: columns.{spec.name}.{column.name} = "its header".'
        if column.name in chosen:
            cause = f"no column {quoted(known[0])}, which the settings name for {column.name}.{did_you_mean(near)}"
            source.errors.append(Problem(cause, file, row))
        elif unfit:
            cause = f"{unfit} It is not read: correct its figures or its header."
            (source.errors if column.required else source.warnings).append(Problem(cause, file, row))
        elif column.required:
            cause = f"the column is missing.{did_you_mean(near)} Add it, or {remedy}"
            source.errors.append(Problem(cause, file, row, column.name))
        elif near:
            cause = f"column {near[0]} is not read. If it is {column.name}, {remedy}"
            source.warnings.append(Problem(cause, file, row))
    if spec.name in ("requests", "forecast") and not {"first_date", "last_date"} & header.places.keys():
        remedy = 'Give the window in two columns, "first_date" and "last_date" («Погрузка с», «Погрузка по»).'
        for text in (text for text in unused if re.search(pattern("window"), text)):
            source.warnings.append(
                Problem(f"column {quoted(text)} is not read, so any day may be used. {remedy}", file, row)
            )
    source.notes = [
        "columns: " + ", ".join(n if n == text else f"{n} = {quoted(text)}" for n, text in source.headers.items()),
        *([f"columns not read: {listing([quoted(text) for text in unused])}"] if unused else []),
    ]
    return source


def listing(items: list[str], joint: str = ", ") -> str:
    return joint.join(items[:_LISTED]) + (f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else "")


def _is_near(text: str, known: tuple[str, ...]) -> bool:
    folded = [fold(name) for name in known]
    begins = any(len(name) > 3 and fold(text).startswith(name) for name in folded)
    return begins or bool(nearest(fold(text), folded, cutoff=_NEAR_MISS))
