"""Money whose cell has words after the figure, as in «6100 руб/вагон с НДС». They speak for that cell alone."""

import re
from dataclasses import dataclass

from railplan.model.messages import say
from railplan.reading.money import in_thousands, includes_vat, says_no_vat, stated_percent
from railplan.reading.source import Source
from railplan.reading.units import has_vat, is_units, measures, settles_vat, wrong_unit
from railplan.reading.words import figure, quoted

_FIGURE_AND_WORDS = re.compile(r"(?s)([₽$€]?\s*\d(?:[\d\s.,'’]*\d)?)([\s,.]*[^\d\s.,].*)")
_PLUS_VAT = re.compile(r"(?i)(\+|\bплюс|\bplus)(?=\s*(\d+\s*%\s*)?(ндс|vat)\b)")
_PERCENT = re.compile(r"\d[\d.,]*\s*%")


@dataclass(frozen=True)
class Worded:
    """The bare figure, and what to multiply it by besides the column's own scale. With a `fault` it is not used."""

    figure: str
    factor: float = 1.0
    takes_vat_off: bool = False
    fault: str | None = None


def worded(cell: str, source: Source, name: str, vat_percent: float | None) -> Worded | None:
    """None for a cell that is more than a figure and its units."""
    parts = _FIGURE_AND_WORDS.fullmatch(cell)
    if parts is None or not is_units(words := _PLUS_VAT.sub("без ", parts[2])):
        return None
    words = re.sub(r"(?i)\b([сc])/", r"\1 ", words)
    if fault := _fault(quoted(cell), words, source, name, vat_percent):
        return Worded(parts[1], fault=fault)
    factor = 1000.0 if "thousands" in measures(words) and not in_thousands(source, name) else 1.0
    if has_vat(words) and not includes_vat(source, name):
        return Worded(parts[1], factor / (1 + (vat_percent or 0) / 100), takes_vat_off=True)
    return Worded(parts[1], factor)


def _fault(cell: str, words: str, source: Source, name: str, vat_percent: float | None) -> str | None:
    if why := wrong_unit(source.spec, name, words):
        return why
    if in_thousands(source, name) and measures(words) & {"money", "thousands"} == {"money"}:
        return say("money.differs", text=cell)
    if "vat" not in measures(words):
        return say("cells.not_a_number", cell=cell) if "%" in words or not measures(words) else None
    if not has_vat(words):
        return say("money.cell_against_header", cell=cell) if includes_vat(source, name) else None
    if not settles_vat(_PERCENT.sub("", words)):  # «5000, НДС 22%» may as well be on top
        return say("money.vat_unsaid", text=cell)
    if says_no_vat(source, name):
        return say("money.cell_against_header", cell=cell)
    percent = stated_percent(words)
    if vat_percent is None:
        return say("money.vat_included", setting=f"vat_percent = {figure(percent)}" if percent else "vat_percent")
    if percent not in (None, vat_percent):
        return say("money.cell_vat_differs", cell=cell, setting=figure(vat_percent))
    return None
