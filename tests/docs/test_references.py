"""The references name exactly the commands, tables, columns and fields that there are."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from docs.reference import pages, with_columns
from railplan.model.plan import Figures, Summary
from railplan.model.tables.inputs import SHAPES
from railplan.model.tables.outputs import OUTPUTS
from railplan.model.tables.spec import Column, TableSpec

DOCS = Path(__file__).parents[2] / "docs"
SPEC = TableSpec("depots", (Column("depot", "code"), Column("places", "whole", required=False)))
HEAD = "### depots\n\n| column | type | meaning |\n|---|---|---|\n"


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


def listed(page, title):
    """The names in the first column of the table under a heading."""
    section = re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#)", read(page), re.M | re.S)[1]
    return sorted(name for cell in re.findall(r"^\| (`.*?) \|", section, re.M) for name in re.findall(r"`(\w+)`", cell))


def test_the_references_are_current():
    assert [name for name, text in pages().items() if text != read(name)] == [], "run python docs/reference.py"


def test_the_registry_gives_the_order_the_types_and_what_is_optional():
    page = with_columns(HEAD + "| `places` | How many. |\n| *`depot`* | date | Its code. |\n", [SPEC], italics=True)
    assert page == HEAD + "| `depot` | code | Its code. |\n| *`places`* | whole | How many. |\n"


@pytest.mark.parametrize(("names", "wrong"), [("`depot`", "places"), ("`depot`, `places`, `gone`", "gone")])
def test_a_column_with_no_meaning_or_a_meaning_with_no_column_is_refused(names, wrong):
    with pytest.raises(SystemExit, match=f"see {wrong}"):
        with_columns(HEAD + f"| {names} | Something. |\n", [SPEC], italics=True)


def test_every_table_is_listed_and_no_other():
    assert listed("files.md", "Which file holds which table") == sorted(SHAPES)
    tables = read("outputs.md").partition("\n## Tables\n")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"^### (.*)", tables, re.M)) == sorted(OUTPUTS)


def test_every_part_of_the_summary_is_described():
    stored = ["format", "tables", "case_tables", "warnings"]
    assert listed("outputs.md", "summary.json") == sorted([*(field.name for field in fields(Summary)), *stored])
    assert listed("outputs.md", "Figures") == sorted(field.name for field in fields(Figures))
    assert listed("outputs.md", "Why the search ended") == sorted(get_args(get_type_hints(Summary)["stopped"]))
