"""A month's files: dropping them in, seeing how they were read, mapping what was not, the rules, and planning."""

import calendar
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse, Response

from railplan.desk.choices import MappingForm, choices_in, edit_for, named_files, recalled, title_of
from railplan.desk.forms import Day, PlanForm, RulesForm, Typed
from railplan.desk.jobs.asks import ask_for_plan
from railplan.desk.reviews import for_the_page
from railplan.desk.view.page import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.problems import digest
from railplan.model.tables.inputs import FILE_SHAPES, SHAPES
from railplan.record.desk.cases import SETTINGS, Edits, UploadedCase, new_case, uploaded_cases
from railplan.record.desk.uploads import Upload

router = APIRouter(prefix="/cases", dependencies=[needs("rates")])
_PLANNERS = [needs("plan")]

# A first month starts with an even pace and a fee that keeps an empty trip from being split in two.
FIRST_RULES = {"max_pace": 2, "empty_run_fee": 1200}
# The tables that hold from month to month.
_LASTING = ("stations", "routes", "wagon_types", "services", "delays", "cargoes")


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
        "told": lambda problems: digest(map(for_the_page, problems), viewer.lang),
    }
    return show(viewer, "case", shapes=FILE_SHAPES, tables=[*SHAPES], **context)


@router.post("/{name}/files", dependencies=_PLANNERS)
def add_files(viewer: CurrentViewer, name: str, files: list[UploadFile], revision: Typed) -> Response:
    case, uploads = _case(viewer, name), [Upload(file.filename or "", file.file) for file in files]
    case.add_files(uploads, viewer.user.name, revision, recalled(case, uploads))
    return go_to(viewer, f"/cases/{name}")


@router.get("/{name}/files/{file}")
def download_file(viewer: CurrentViewer, name: str, file: str) -> Response:
    return FileResponse(_case(viewer, name).file(file), media_type="application/octet-stream", filename=file)


@router.post("/{name}/remove", dependencies=_PLANNERS)
def remove_file(viewer: CurrentViewer, name: str, file: Typed, revision: Typed) -> Response:
    _case(viewer, name).remove_file(file, viewer.user.name, revision)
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
