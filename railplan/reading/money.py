"""Brings money to single units without VAT, by what its header says, or else the title."""

import re

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.source import Source
from railplan.reading.units import has_vat, measures, settles_vat
from railplan.reading.words import figure, pattern


def money_scale(source: Source, name: str, vat_percent: float | None) -> tuple[float, float]:
    """What to multiply the column by, and what to divide it by. Adds its notes and errors to `source`."""
    if thousands := in_thousands(source, name):
        source.notes.append(say("money.multiplied", column=name))
    divisor = _vat_divisor(source, name, _on_vat(source, name), vat_percent) if includes_vat(source, name) else 1
    return 1000 if thousands else 1, divisor


def in_thousands(source: Source, name: str) -> bool:
    is_bare = source.headers[name] == name and not source.units.get(name)
    found = set() if is_bare else measures(_heading(source, name))
    return "thousands" in found or ("money" not in found and bool(re.search(pattern("in_thousands"), source.title)))


def includes_vat(source: Source, name: str) -> bool:
    return has_vat(_on_vat(source, name))


def says_no_vat(source: Source, name: str) -> bool:
    return settles_vat(_heading(source, name)) and not includes_vat(source, name)


def stated_percent(text: str) -> float | None:
    stated = re.search(r"(\d+(?:[.,]\d+)?)\s*%", text)
    return float(stated[1].replace(",", ".")) if stated else None


def _heading(source: Source, name: str) -> str:
    return f"{source.headers[name]} {source.units.get(name, '')}".replace("_", " ")


def _on_vat(source: Source, name: str) -> str:
    said = _heading(source, name)
    return said if settles_vat(said) else "\n".join([said, *filter(has_vat, source.title.splitlines())])


def _vat_divisor(source: Source, name: str, said: str, vat_percent: float | None) -> float:
    percent = stated_percent(said)
    if vat_percent is None:
        setting = f"vat_percent = {figure(percent)}" if percent else "vat_percent"
        cause = say("money.vat_included", setting=setting)
    elif percent not in (None, vat_percent):
        cause = say("money.vat_differs", stated=figure(percent or 0), setting=figure(vat_percent))
    else:
        source.notes.append(say("money.vat_taken_off", column=name, percent=figure(vat_percent)))
        source.vat_removed = True
        return 1 + vat_percent / 100
    source.errors.append(Problem(cause, source.file, column=source.headers[name]))
    return 1
