"""A month's files: dropping them in, seeing how they were read, mapping what was not, the rules, and planning."""

import calendar
import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse, Response
from pydantic import StringConstraints

from railplan.desk import case_files
from railplan.desk.asks import ask_for_plan
from railplan.desk.forms import Day, FormModel, PlanForm, RulesForm, Text, Typed
from railplan.desk.history import code_in
from railplan.desk.rendering import go_to, show
from railplan.desk.titles import column_title, table_title
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render, say
from railplan.model.problems import InputError, digest
from railplan.model.tables import limits
from railplan.model.tables.inputs import FILE_SHAPES, SHAPES
from railplan.reading.names import members
from railplan.record.desk.cases import SETTINGS, Edits, Upload, UploadedCase, new_case, plain_name, uploaded_cases

router = APIRouter(prefix="/cases", dependencies=[needs("rates")])
_PLANNERS = [needs("plan")]

# A first month starts with an even pace and a fee that keeps an empty trip from being split in two.
FIRST_RULES = {"max_pace": 2, "empty_run_fee": 1200}
# The tables that hold from month to month.
_LASTING = ("stations", "routes", "wagon_types", "services", "delays", "cargoes")


class MappingForm(FormModel):
    """What a file, a header, a station's name or a status stands for. A file or header with no `means` is ignored."""

    what: Literal["file", "column", "station", "status"]
    text: Annotated[str, StringConstraints(max_length=limits.CELL_CHARACTERS)]
    shape: Text = "files"
    means: Text | None = None
    other: Text | None = None  # a station that is not among those offered
    revision: Text


@router.get("")
def cases_page(viewer: CurrentViewer) -> Response:
    cases = uploaded_cases(viewer.workspace)
    starts = [start for case in cases if isinstance(start := case.settings().get("start"), date)]
    following = (max(starts, default=date.today()).replace(day=1) + timedelta(32)).replace(day=1)
    return show(viewer, "cases", cases=cases, following=following)


@router.post("", dependencies=_PLANNERS)
def start_month(viewer: CurrentViewer, start: Annotated[Day, Form()]) -> Response:
    """A new month takes over the last one's rules, mappings and lasting files."""
    earlier = next(iter(uploaded_cases(viewer.workspace)), None)
    case = new_case(viewer.workspace, f"{start:%Y-%m}")
    days = calendar.monthrange(start.year, start.month)[1] - start.day + 1
    edits: dict[tuple[str, ...], Any] = {("start",): start, ("days",): days}
    if earlier:
        edits |= _take_over(viewer, earlier, case)
    else:
        edits |= {(name,): value for name, value in FIRST_RULES.items()}
    case.edit_settings(edits, viewer.user.name, None)
    return go_to(viewer, f"/cases/{case.name}")


def _take_over(viewer: Viewer, earlier: UploadedCase, case: UploadedCase) -> dict[tuple[str, ...], None]:
    """Copies what lasts. The edits that it returns take the names of the other files out of the settings."""
    files = [file.name for file in earlier.files()]
    read = {table.name: table.file for table in viewer.desk.reviews.wait_for(earlier).account.tables}
    monthly = {file for name, file in read.items() if name not in _LASTING}
    kept = {read[name] for name in _LASTING if read.get(name) in files} - monthly
    earlier.copy_to(case.folder, only=[SETTINGS, *kept])
    return {("files", name): None for name in named_files(case) if read.get(name) not in kept}


@router.get("/{name}")
def case_page(viewer: CurrentViewer, name: str) -> Response:
    case = _case(viewer, name)
    revision = case.revision()
    review = viewer.desk.reviews.of(case, revision)
    settings = case.settings()
    if review and review.account.settings:  # a workbook may hold settings of its own
        given = {
            key: value for key, value in vars(review.account.settings).items() if key in ("start", "days") or value
        }
        settings = {key: value for key, value in given.items() if key != "lookahead_days"} | settings
    context = {
        "case": case,
        "revision": revision,
        "review": review,
        "settings": settings,
        "mappings": choices_in(settings),
        "title_of": lambda place: title_of(place, viewer.lang),
        "told": lambda problems: digest(problems, viewer.lang),
    }
    return show(viewer, "case", shapes=FILE_SHAPES, tables=[*SHAPES], **context)


@router.post("/{name}/files", dependencies=_PLANNERS)
def add_files(viewer: CurrentViewer, name: str, files: list[UploadFile], revision: Typed) -> Response:
    case, uploads = _case(viewer, name), [Upload(file.filename or "", file.file) for file in files]
    edits = recalled(case, uploads)
    case.add_files(uploads, viewer.user.name, revision)
    case.edit_settings(edits, viewer.user.name, None)
    return go_to(viewer, f"/cases/{name}")


@router.get("/{name}/files/{file}")
def download_file(viewer: CurrentViewer, name: str, file: str) -> Response:
    return FileResponse(_case(viewer, name).file(file), media_type="application/octet-stream", filename=file)


@router.post("/{name}/remove", dependencies=_PLANNERS)
def remove_file(viewer: CurrentViewer, name: str, file: Typed, revision: Typed) -> Response:
    case_files.remove_file(_case(viewer, name), file, viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}")


@router.post("/{name}/rules", dependencies=_PLANNERS)
def set_rules(viewer: CurrentViewer, name: str, rules: Annotated[RulesForm, Form()]) -> Response:
    given = rules.model_dump(exclude={"revision"})
    edits: Edits = {
        (key,): int(value) if isinstance(value, float) and value.is_integer() else value for key, value in given.items()
    }
    _case(viewer, name).edit_settings(edits, viewer.user.name, rules.revision)
    return go_to(viewer, f"/cases/{name}", "saved")


@router.post("/{name}/map", dependencies=_PLANNERS)
def keep_meaning(viewer: CurrentViewer, name: str, meaning: Annotated[MappingForm, Form()]) -> Response:
    case = _case(viewer, name)
    case.edit_settings(edit_for(meaning, case.settings()), viewer.user.name, meaning.revision)
    return go_to(viewer, f"/cases/{name}", "mapped")


@router.post("/{name}/forget", dependencies=_PLANNERS)
def forget_meaning(viewer: CurrentViewer, name: str, place: Annotated[list[str], Form()], revision: Typed) -> Response:
    _case(viewer, name).edit_settings({tuple(place): None}, viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}", "saved")


@router.post("/{name}/plan", dependencies=_PLANNERS)
def plan(viewer: CurrentViewer, name: str, form: Annotated[PlanForm, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_plan(viewer, _case(viewer, name), form).job_id}")


def _case(viewer: Viewer, name: str) -> UploadedCase:
    case = UploadedCase(viewer.workspace, name)
    case.ensure_exists()
    return case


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
        return column_title(key, lang, place[1])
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
