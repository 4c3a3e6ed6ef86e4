"""A month's files: dropping them in, seeing how they were read, mapping what was not, the rules, and planning."""

import calendar
import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse, Response
from pydantic import StringConstraints

from railplan.case.digest import digest
from railplan.case.problems import InputError
from railplan.desk.forms import Day, Rules, Sent, Solving, Text
from railplan.desk.jobs.asks import ask_for_plan
from railplan.desk.reviews import for_the_page, table_title
from railplan.desk.shelf import code_in
from railplan.desk.view.page import go_to, show
from railplan.desk.visit import Visit, Visiting, needs
from railplan.store.desk.cases import SETTINGS, Edits, UploadedCase, new_case, uploaded_cases
from railplan.store.desk.uploads import Upload, plain_name
from railplan.tables import limits
from railplan.tables.inputs import FILE_SHAPES, SHAPES
from railplan.text.catalogue import render, say

router = APIRouter(prefix="/cases", dependencies=[needs("rates")])
_PLANNERS = [needs("plan")]

# A first month starts with an even pace and a fee that keeps an empty trip from being split in two.
FIRST_RULES = {"max_pace": 2, "empty_run_fee": 1200}
# The tables that hold from month to month.
_LASTING = ("stations", "routes", "wagon_types", "services", "delays", "cargoes")

Typed = Annotated[str, Form()]


@router.get("")
def cases_page(visit: Visiting) -> Response:
    cases = uploaded_cases(visit.workspace)
    starts = [start for case in cases if isinstance(start := case.settings().get("start"), date)]
    following = (max(starts, default=date.today()).replace(day=1) + timedelta(32)).replace(day=1)
    return show(visit, "cases", cases=cases, following=following)


@router.post("", dependencies=_PLANNERS)
def start_month(visit: Visiting, start: Annotated[Day, Form()]) -> Response:
    """A new month takes over the last one's rules, mappings and lasting files."""
    earlier = next(iter(uploaded_cases(visit.workspace)), None)
    case = new_case(visit.workspace, f"{start:%Y-%m}")
    days = calendar.monthrange(start.year, start.month)[1] - start.day + 1
    edits: dict[tuple[str, ...], Any] = {("start",): start, ("days",): days}
    if earlier:
        edits |= _take_over(visit, earlier, case)
    else:
        edits |= {(name,): value for name, value in FIRST_RULES.items()}
    case.edit_settings(edits, visit.user.name, None)
    return go_to(visit, f"/cases/{case.name}")


def _take_over(visit: Visit, earlier: UploadedCase, case: UploadedCase) -> dict[tuple[str, ...], None]:
    """Copies what lasts. The edits that it returns take the names of the other files out of the settings."""
    files = [file.name for file in earlier.files()]
    read = {table.name: table.file for table in visit.desk.reviews.wait_for(earlier).account.tables}
    monthly = {file for name, file in read.items() if name not in _LASTING}
    kept = {read[name] for name in _LASTING if read.get(name) in files} - monthly
    earlier.copy_to(case.folder, only=[SETTINGS, *kept])
    return {("files", name): None for name in _named_files(case) if read.get(name) not in kept}


@router.get("/{name}")
def case_page(visit: Visiting, name: str) -> Response:
    case = _case(visit, name)
    revision = case.revision()
    review = visit.desk.reviews.of(case, revision)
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
        "mappings": _mappings(settings),
        "title_of": lambda place: _title_of(place, visit.lang),
        "told": lambda problems: digest(map(for_the_page, problems), visit.lang),
    }
    return show(visit, "case", shapes=FILE_SHAPES, tables=[*SHAPES], **context)


def _mappings(settings: dict[str, Any]) -> list[tuple[tuple[str, ...], Any]]:
    """What has been chosen so far, each with its place in the settings."""

    def leaves(place: tuple[str, ...], value: Any) -> list[tuple[tuple[str, ...], Any]]:
        if not isinstance(value, dict):
            return [(place, value)]
        return [leaf for key, inner in value.items() for leaf in leaves((*place, key), inner)]

    return [
        leaf for part in ("files", "columns", "aliases", "ignore") for leaf in leaves((part,), settings.get(part, {}))
    ]


def _title_of(place: tuple[str, ...], lang: str) -> str:
    """The table or the column that a choice is about, in the reader's language."""
    part, key = place[0], place[-1]
    if part == "columns" and len(place) == 3 and place[1] in FILE_SHAPES:
        return next((column.label(lang) for column in FILE_SHAPES[place[1]].columns if column.name == key), key)
    return key if part == "aliases" else render(table_title(key), lang)


@router.post("/{name}/files", dependencies=_PLANNERS)
def add_files(visit: Visiting, name: str, files: list[UploadFile], revision: Typed) -> Response:
    case, uploads = _case(visit, name), [Upload(file.filename or "", file.file) for file in files]
    case.add_files(uploads, visit.user.name, revision, _recalled(case, uploads))
    return go_to(visit, f"/cases/{name}")


def _recalled(case: UploadedCase, uploads: list[Upload]) -> Edits:
    """A file holds the table that was last picked for one of its name, whatever date or number the name carries."""
    names = {_undated(name): name for name in (plain_name(upload.name) for upload in uploads)}
    if len(names) < len(uploads) or any(upload.name == SETTINGS for upload in uploads):
        return {}  # two files of one name, or settings of their own: the person must say
    picked = {
        _undated(file): table
        for other in [*uploaded_cases(case.workspace)[::-1], case]
        for table, file in _named_files(other).items()
        if "#" not in file  # one sheet of a workbook
    }
    named = _named_files(case)
    return {("files", picked[key]): file for key, file in names.items() if key in picked and file not in named.values()}


def _undated(name: str) -> str:
    """A name of nothing but digits stays as it is."""
    return re.sub(r"[\W\d_]", "", name.rpartition(".")[0]).casefold() or name


def _named_files(case: UploadedCase) -> dict[str, str]:
    named = case.settings().get("files")
    return {table: str(file) for table, file in named.items()} if isinstance(named, dict) else {}


@router.get("/{name}/files/{file}")
def download_file(visit: Visiting, name: str, file: str) -> Response:
    return FileResponse(_case(visit, name).file(file), media_type="application/octet-stream", filename=file)


@router.post("/{name}/remove", dependencies=_PLANNERS)
def remove_file(visit: Visiting, name: str, file: Typed, revision: Typed) -> Response:
    _case(visit, name).remove_file(file, visit.user.name, revision)
    return go_to(visit, f"/cases/{name}")


@router.post("/{name}/rules", dependencies=_PLANNERS)
def set_rules(visit: Visiting, name: str, rules: Annotated[Rules, Form()]) -> Response:
    given = rules.model_dump(exclude={"revision"})
    edits: Edits = {
        (key,): int(value) if isinstance(value, float) and value.is_integer() else value for key, value in given.items()
    }
    _case(visit, name).edit_settings(edits, visit.user.name, rules.revision)
    return go_to(visit, f"/cases/{name}", "saved")


class Meaning(Sent):
    """What a file, a column's header or a station's name stands for. With no `means` it is to be ignored."""

    what: Literal["file", "column", "station"]
    text: Annotated[str, StringConstraints(max_length=limits.CELL_CHARACTERS)]
    shape: Text = "files"
    means: Text | None = None
    other: Text | None = None  # a station that is not among those offered
    revision: Text


@router.post("/{name}/map", dependencies=_PLANNERS)
def keep_meaning(visit: Visiting, name: str, meaning: Annotated[Meaning, Form()]) -> Response:
    case = _case(visit, name)
    case.edit_settings(_edit_for(meaning, case.settings()), visit.user.name, meaning.revision)
    return go_to(visit, f"/cases/{name}", "mapped")


def _edit_for(meaning: Meaning, settings: dict[str, Any]) -> Edits:
    if meaning.what == "station":
        if not (station := meaning.other or meaning.means):
            raise InputError(say("desk_faults.pick_station"))
        return {("aliases", "stations", meaning.text): code_in(station)}
    if meaning.means is None:
        ignored = dict(_mappings(settings)).get(("ignore", meaning.shape), [])
        return {("ignore", meaning.shape): [*(ignored if isinstance(ignored, list) else [ignored]), meaning.text]}
    place = ("files",) if meaning.what == "file" else ("columns", meaning.shape)
    return {(*place, meaning.means): meaning.text}


@router.post("/{name}/forget", dependencies=_PLANNERS)
def forget_meaning(visit: Visiting, name: str, place: Annotated[list[str], Form()], revision: Typed) -> Response:
    _case(visit, name).edit_settings({tuple(place): None}, visit.user.name, revision)
    return go_to(visit, f"/cases/{name}", "saved")


@router.post("/{name}/plan", dependencies=_PLANNERS)
def plan(visit: Visiting, name: str, solving: Annotated[Solving, Form()]) -> Response:
    return go_to(visit, f"/jobs/{ask_for_plan(visit, _case(visit, name), solving).job_id}")


def _case(visit: Visit, name: str) -> UploadedCase:
    case = UploadedCase(visit.workspace, name)
    case.ensure_exists()
    return case
