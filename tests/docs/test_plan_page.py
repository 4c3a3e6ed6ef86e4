"""The tables of docs/plan.md and docs/pins.md name exactly what a plan has."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from railplan.model.plan import Figures, Summary
from railplan.model.tables.outputs import OUTPUTS

DOCS = Path(__file__).parents[2] / "docs"


def listed(title):
    """The names in the first column of the table under a heading."""
    text = "\n".join((DOCS / page).read_text(encoding="utf-8") for page in ("plan.md", "pins.md", "wagons.md"))
    section = re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#)", text, re.M | re.S)[1]
    return sorted(name for cell in re.findall(r"^\| (`.*?) \|", section, re.M) for name in re.findall(r"`(\w+)`", cell))


def test_every_table_is_listed():
    assert listed("The plan") == sorted(OUTPUTS)


ON_THE_PAGE = ("moves", "requests", "limits", "shortfalls", "values")
ON_THE_PAGE += ("orders", "pin_costs", "pinned_wagons", "wagon_states", "wagon_alerts")


@pytest.mark.parametrize("spec", [OUTPUTS[name] for name in ON_THE_PAGE], ids=lambda spec: spec.name)
def test_every_column_is_described(spec):
    assert listed(spec.name) == sorted(spec.schema)


def test_every_part_of_the_summary_is_described():
    stored = ["format", "tables", "case_tables", "warnings"]
    assert listed("summary.json") == sorted([*(field.name for field in fields(Summary)), *stored])
    assert listed("Figures") == sorted(field.name for field in fields(Figures))
    assert listed("Why the search ended") == sorted(get_args(get_type_hints(Summary)["stopped"]))
