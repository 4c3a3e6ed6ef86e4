"""Writes the references from the code: python docs/reference.py

commands.md is made from the commands' parsers, below its opening text. In inputs.md and outputs.md, the names, their
order, their types and which of them are needed come from the table registry. A column's meaning is written on the page
alone, and is carried over.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from railplan.cli.main import build_parser
from railplan.model.tables.inputs import FILE_SHAPES, SETTINGS
from railplan.model.tables.outputs import OUTPUTS
from railplan.model.tables.spec import TableSpec

DOCS = Path(__file__).parent
SHARED_HEADING = "## Shared arguments\n"
SHARED_BY = 3  # an argument that so many commands describe alike is described once


def pages() -> dict[str, str]:
    """Each reference as it should be, by its file's name."""
    inputs = [SETTINGS, *(spec for name, spec in FILE_SHAPES.items() if name != "forecast")]
    return {
        "commands.md": _read("commands.md").partition(SHARED_HEADING)[0] + commands(build_parser()),
        "inputs.md": with_columns(_read("inputs.md"), inputs, italics=True),
        "outputs.md": with_columns(_read("outputs.md"), OUTPUTS.values(), italics=False),
    }


def _read(name: str) -> str:
    return (DOCS / name).read_text(encoding="utf-8")


def with_columns(page: str, specs: Iterable[TableSpec], *, italics: bool) -> str:
    """Writes anew the rows of the first table under each spec's heading. `italics` marks the optional columns."""
    for spec in specs:
        found = re.search(rf"(?mi)^#+ {spec.name}\n(?:[^|#\n].*\n|\n)*\|.*\n\|.*\n((?:\|.*\n)+)", page)
        if not found:
            raise SystemExit(f"{spec.name} needs a heading, with a table of its columns under it.")
        rows = _rows(spec, found[1].splitlines(), italics and spec is not SETTINGS)
        page = page[: found.start(1)] + rows + page[found.end(1) :]
    return page


def _rows(spec: TableSpec, lines: list[str], italics: bool) -> str:
    """One row may describe several columns. Its meaning is its last cell."""
    cells = (line.strip("| ").split(" | ") for line in lines)
    meanings = [(re.findall(r"`(\w+)`", row[0]), row[-1]) for row in cells]
    described, order = Counter(name for names, _ in meanings for name in names), list(spec.schema)
    if wrong := [name for name in dict.fromkeys([*order, *described]) if described[name] != 1 or name not in order]:
        raise SystemExit(f"Describe each column of {spec.name} once, and no other: see {', '.join(wrong)}.")
    rows = []
    for names, meaning in sorted(meanings, key=lambda row: min(map(order.index, row[0]))):
        columns = [spec[name] for name in names]
        shown = (f"*`{column.name}`*" if italics and not column.required else f"`{column.name}`" for column in columns)
        kinds = [column.kind for column in columns]
        rows.append(f"| {', '.join(shown)} | {', '.join(kinds[:1] if len(set(kinds)) == 1 else kinds)} | {meaning} |\n")
    return "".join(rows)


def commands(parser: argparse.ArgumentParser) -> str:
    # argparse has no public way to list a parser's arguments.
    [parsers] = [action.choices for action in parser._actions if isinstance(action.choices, dict)]
    arguments = {name: [one for one in parsers[name]._actions if one.dest != "help"] for name in sorted(parsers)}
    uses = Counter(_item(one) for some in arguments.values() for one in some)
    shared = sorted(item for item, count in uses.items() if count >= SHARED_BY)
    parts = [SHARED_HEADING.strip(), "\n".join(shared)]
    for name, some in arguments.items():
        needed = [one for one in some if one.required or not one.option_strings]
        others = [one for one in some if one not in needed and _item(one) in shared and one.dest != "lang"]
        usage = ["    railplan", name, *map(_spelt, needed), *(f"[{one.option_strings[0]}]" for one in others)]
        own = [item for item in map(_item, some) if item not in shared]
        parts += [f"## {name}", " ".join(usage), parsers[name].description.strip(), "\n".join(own)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _spelt(argument: argparse.Action) -> str:
    value = "|".join(argument.choices) if argument.choices else str(argument.metavar or argument.dest.upper())
    value = {"+": f"{value}...", "?": f"[{value}]"}.get(str(argument.nargs), value)
    return " ".join([*argument.option_strings[:1], *([] if argument.nargs == 0 else [value])])


def _item(argument: argparse.Action) -> str:
    return f"- `{_spelt(argument)}`" + (f": {argument.help % vars(argument)}" if argument.help else "")


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
