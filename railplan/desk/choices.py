"""What a planner has picked for a file, column, station or status that was not understood, kept in the settings."""

import re
from typing import Annotated, Any, Literal

from pydantic import StringConstraints

from railplan.desk.forms import FormModel, Text
from railplan.desk.history import code_in
from railplan.desk.reviews import table_title
from railplan.model.messages import render, say
from railplan.model.problems import InputError
from railplan.model.tables import limits
from railplan.model.tables.inputs import FILE_SHAPES
from railplan.reading.lists import members
from railplan.record.desk.cases import SETTINGS, Edits, UploadedCase, uploaded_cases
from railplan.record.desk.uploads import Upload, plain_name


class MappingForm(FormModel):
    """What a file, a header, a station's name or a status stands for. A file or header with no `means` is ignored."""

    what: Literal["file", "column", "station", "status"]
    text: Annotated[str, StringConstraints(max_length=limits.CELL_CHARACTERS)]
    shape: Text = "files"
    means: Text | None = None
    other: Text | None = None  # a station that is not among those offered
    revision: Text


def edit_for(meaning: MappingForm, settings: dict[str, Any]) -> Edits:
    if meaning.what == "station":
        if not (station := meaning.other or meaning.means):
            raise InputError(say("desk_faults.pick_station"))
        return {("aliases", "stations", meaning.text): code_in(station) if len(members(station)) == 1 else station}
    if meaning.what == "status":
        if meaning.means not in ("confirmed", "cancelled"):
            raise InputError(say("desk_statuses.unanswered"))
        return {("aliases", "words", meaning.text): meaning.means}
    if meaning.means is None:
        ignored = dict(choices_in(settings)).get(("ignore", meaning.shape), [])
        return {("ignore", meaning.shape): [*(ignored if isinstance(ignored, list) else [ignored]), meaning.text]}
    place = ("files",) if meaning.what == "file" else ("columns", meaning.shape)
    return {(*place, meaning.means): meaning.text}


def choices_in(settings: dict[str, Any]) -> list[tuple[tuple[str, ...], Any]]:
    """What has been chosen so far, each with its place in the settings."""

    def leaves(place: tuple[str, ...], value: Any) -> list[tuple[tuple[str, ...], Any]]:
        if not isinstance(value, dict):
            return [(place, value)]
        return [leaf for key, inner in value.items() for leaf in leaves((*place, key), inner)]

    return [
        leaf for part in ("files", "columns", "aliases", "ignore") for leaf in leaves((part,), settings.get(part, {}))
    ]


def title_of(place: tuple[str, ...], lang: str) -> str:
    """The table or the column that a choice is about, in the reader's language."""
    part, key = place[0], place[-1]
    if part == "columns" and len(place) == 3 and place[1] in FILE_SHAPES:
        return next((column.label(lang) for column in FILE_SHAPES[place[1]].columns if column.name == key), key)
    return key if part == "aliases" else render(table_title(key), lang)


def recalled(case: UploadedCase, uploads: list[Upload]) -> Edits:
    """A file holds the table that was last picked for one of its name, whatever date or number the name carries."""
    names = {_undated(name): name for name in (plain_name(upload.name) for upload in uploads)}
    if len(names) < len(uploads) or any(upload.name == SETTINGS for upload in uploads):
        return {}  # two files of one name, or settings of their own: the person must say
    picked = {
        _undated(file): table
        for other in [*uploaded_cases(case.workspace)[::-1], case]
        for table, file in named_files(other).items()
        if "#" not in file  # one sheet of a workbook
    }
    named = named_files(case)
    return {("files", picked[key]): file for key, file in names.items() if key in picked and file not in named.values()}


def _undated(name: str) -> str:
    """A name of nothing but digits stays as it is."""
    return re.sub(r"[\W\d_]", "", name.rpartition(".")[0]).casefold() or name


def named_files(case: UploadedCase) -> dict[str, str]:
    named = case.settings().get("files")
    return {table: str(file) for table, file in named.items()} if isinstance(named, dict) else {}
