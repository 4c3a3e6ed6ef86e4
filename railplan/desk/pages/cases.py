"""A month's page, which leads from the first file to the plan, and the list of months."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse, Response
from pydantic import StringConstraints

from railplan.desk import case_files, months
from railplan.desk.asks import ask_for_plan
from railplan.desk.case_places import ignoring, is_set_aside, places_in
from railplan.desk.forms import Day, FormModel, PlanForm, Text, Typed
from railplan.desk.months import Period, month_of, months_of, period_of
from railplan.desk.rendering import go_to, show
from railplan.desk.steps import steps_of
from railplan.desk.titles import column_title, table_title
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render, say
from railplan.model.problems import InputError, Problem, digest
from railplan.model.tables import limits
from railplan.model.tables.inputs import FILE_SHAPES, SHAPES, conform
from railplan.reading.account import Account
from railplan.reading.directory import Directory, is_valid_station_code, name_and_digits
from railplan.reading.inbox.month import Month
from railplan.reading.recognise import sheet_names
from railplan.record.desk.cases import Edits, Upload, UploadedCase, existing_case

router = APIRouter(prefix="/cases", dependencies=[needs("rates")])
_PLANNERS = [needs("plan")]
_SHOWN_ELSEWHERE = (("ignore", "files"), ("ignore", "carried"))

_Within = Annotated[str, Form(pattern=r"^(/[a-z_]+)*$")]  # one of the case's pages, to go back to
_Asked = Annotated[Literal["fleet", "requests", "tariffs"] | None, Form()]  # the table of the step that had the drop


class MappingForm(FormModel):
    """What a file, a header, a station's name or a status stands for. A file or header with no `means` is ignored."""

    what: Literal["file", "column", "station", "status"]
    text: Annotated[str, StringConstraints(max_length=limits.CELL_CHARACTERS)]
    shape: Text = "files"
    means: Text | None = None
    other: Text | None = None  # a station that is not among those offered
    revision: Text


class PeriodForm(FormModel):
    start: Day
    last_date: Day
    revision: Text


@router.get("")
def cases_page(viewer: CurrentViewer) -> Response:
    if not (cases := months_of(viewer)) and viewer.may("plan"):
        nothing = dict.fromkeys(("case", "review", "revision", "period", "in_force"))
        return show(viewer, "case", here="/cases", may_plan=True, way=steps_of({}, None, False), **nothing)
    latest = next(filter(None, map(month_of, cases)), Month.of(date.today()))
    rows = [
        {
            "case": case,
            "title": months.title_of(viewer, case),
            "period": (days := period_of(case)),
            **_plans(viewer, days),
        }
        for case in cases
    ]
    return show(viewer, "cases", months=rows, following=latest.next.first)


@router.post("", dependencies=_PLANNERS)
def start_month(viewer: CurrentViewer, start: Annotated[Day, Form()]) -> Response:
    case, is_new = months.start_month(viewer, start)
    return go_to(viewer, f"/cases/{case.name}", None if is_new else "month_is_there")


@router.post("/files", dependencies=_PLANNERS)
def start_with_files(viewer: CurrentViewer, files: list[UploadFile], table: _Asked = None) -> Response:
    return go_to(viewer, f"/cases/{months.start_with_files(viewer, _uploads(files), table).name}")


@router.get("/{name}")
def case_page(viewer: CurrentViewer, name: str) -> Response:
    case = existing_case(viewer.workspace, name)
    revision = case.revision()
    review, places, period = viewer.desk.reviews.of(case, revision), places_in(case), period_of(case)
    settings = case.settings()
    context = {
        "case": case,
        "here": f"/cases/{case.name}",
        "may_plan": viewer.may("plan"),
        "revision": revision,
        "review": review,
        "month_title": months.title_of(viewer, case),
        "period": period,
        "offered": period or Period.rest_of_month(date.today()),
        "way": steps_of(places, review.account if review else None, period is not None),
        "places": places,
        "reported": case_files.export_time(case) if review else None,
        "is_set_aside": lambda file: is_set_aside(case, file),
        "sheet_names": sheet_names,
        "settings": settings,
        "mappings": [choice for choice in choices_in(settings) if choice[0] not in _SHOWN_ELSEWHERE],
        "title_of": lambda place: title_of(place, viewer.lang),
        "told": lambda problems: digest(problems, viewer.lang),
    }
    return show(viewer, "case", shapes=FILE_SHAPES, tables=[*SHAPES], **context, **_plans(viewer, period))


def _plans(viewer: Viewer, period: Period | None) -> dict[str, Any]:
    """The month's plan in force, and its latest draft if that is newer."""
    listing = viewer.desk.history.listing()
    own = [run for run in reversed(listing.runs.values()) if period and run.settings.start == period.first]
    latest = next((run for run in own if listing.standing(run) in ("in_force", "draft")), None)
    in_force = next((run for run in own if listing.standing(run) == "in_force"), None)
    return {"in_force": in_force, "draft": None if latest is in_force else latest}


@router.post("/{name}/files", dependencies=_PLANNERS)
def add_files(
    viewer: CurrentViewer, name: str, files: list[UploadFile], revision: Typed, table: _Asked = None
) -> Response:
    case = months.drop_files(viewer, existing_case(viewer.workspace, name), _uploads(files), revision, table)
    return go_to(viewer, f"/cases/{case.name}")


def _uploads(files: list[UploadFile]) -> list[Upload]:
    """The page's script sends them in the order in which they were saved."""
    return [Upload(file.filename or "", file.file) for file in files]


@router.get("/{name}/files/{file:path}")
def download_file(viewer: CurrentViewer, name: str, file: str) -> Response:
    path = existing_case(viewer.workspace, name).file(file)
    return FileResponse(path, media_type="application/octet-stream", filename=Path(file).name)


@router.post("/{name}/remove", dependencies=_PLANNERS)
def remove_file(viewer: CurrentViewer, name: str, file: Typed, revision: Typed) -> Response:
    with existing_case(viewer.workspace, name).change(viewer.user.name, revision) as revised:
        case_files.remove_file(revised, file)
    return go_to(viewer, f"/cases/{name}")


@router.post("/{name}/undo", dependencies=_PLANNERS)
def undo(viewer: CurrentViewer, name: str, revision: Typed, page: _Within = "") -> Response:
    case = existing_case(viewer.workspace, name)
    was = month_of(case)
    case.undo(viewer.user.name, revision)
    if not case.names():
        case.delete(None)
        return go_to(viewer, "/cases", "undone")
    return go_to(viewer, f"/cases/{months.named_for_its_month(viewer, case, was).name}{page}", "undone")


@router.post("/{name}/delete", dependencies=_PLANNERS)
def delete_month(viewer: CurrentViewer, name: str, revision: Typed) -> Response:
    title = months.title_of(viewer, case := existing_case(viewer.workspace, name))
    case.delete(revision)
    return go_to(viewer, "/cases", "month_deleted", month=title)


@router.post("/{name}/days", dependencies=_PLANNERS)
def set_days(viewer: CurrentViewer, name: str, days: Annotated[PeriodForm, Form()]) -> Response:
    case = months.change_period(
        viewer, existing_case(viewer.workspace, name), Period(days.start, days.last_date), days.revision
    )
    return go_to(viewer, f"/cases/{case.name}")


@router.post("/{name}/map", dependencies=_PLANNERS)
def keep_meaning(viewer: CurrentViewer, name: str, meaning: Annotated[MappingForm, Form()]) -> Response:
    case = existing_case(viewer.workspace, name)
    was, is_file = month_of(case), meaning.what == "file"
    edits = {} if is_file else _edit_for(viewer, case, meaning)
    with months.following_export(viewer, case, meaning.revision) as revised:
        if is_file:
            case_files.say_what_it_holds(revised, meaning.text, meaning.means)
        else:
            revised.edit(edits)
            revised.told.append(say("case_files.choice_kept", text=meaning.text))
    return go_to(viewer, f"/cases/{months.named_for_its_month(viewer, case, was).name}")


@router.post("/{name}/ignore", dependencies=_PLANNERS)
def ignore_columns(
    viewer: CurrentViewer, name: str, shape: Typed, header: Annotated[list[str], Form()], revision: Typed
) -> Response:
    case = existing_case(viewer.workspace, name)
    case.edit_settings(ignoring(case, shape, header), viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}")


@router.post("/{name}/forget", dependencies=_PLANNERS)
def forget_meaning(viewer: CurrentViewer, name: str, place: Annotated[list[str], Form()], revision: Typed) -> Response:
    existing_case(viewer.workspace, name).edit_settings({tuple(place): None}, viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}", "saved")


@router.post("/{name}/plan", dependencies=_PLANNERS)
def plan(viewer: CurrentViewer, name: str, form: Annotated[PlanForm, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_plan(viewer, existing_case(viewer.workspace, name), form).job_id}")


def _edit_for(viewer: Viewer, case: UploadedCase, meaning: MappingForm) -> Edits:
    if meaning.what == "station":
        if not (station := meaning.other or meaning.means):
            raise InputError(say("desk_faults.pick_station"))
        account = viewer.desk.reviews.wait_for(case).account
        return {("aliases", "stations", meaning.text): _codes_of(station, account)}
    if meaning.what == "status":
        if meaning.means not in ("confirmed", "cancelled"):
            raise InputError(say("desk_statuses.unanswered"))
        return {("aliases", "words", meaning.text): meaning.means}
    if meaning.means is None:
        return ignoring(case, meaning.shape, [meaning.text])
    return {("columns", meaning.shape, meaning.means): meaning.text}


def _codes_of(typed: str, account: Account) -> str:
    """Of a station, or of the several that a ban's cell may stand for. One that the case lacks is refused."""
    known = pl.DataFrame(account.stations, {"station": pl.String, "name": pl.String}, orient="row")
    directory = Directory(conform("stations", known))
    name, digits = name_and_digits(typed)
    is_built = all(table.name != "routes" for table in account.tables)  # or will be, once there are tariffs
    if is_built and name and is_valid_station_code(digits) and not directory.candidates(typed):
        return typed  # a network that is built takes in a new station
    found = {text: directory.candidates(text) for text in directory.members(typed) or [typed]}
    if faults := [Problem(directory.cause(text)) for text, codes in found.items() if len(codes) != 1]:
        raise InputError(faults)
    return ", ".join(min(codes) for codes in found.values())


def choices_in(settings: dict[str, Any]) -> list[tuple[tuple[str, ...], Any]]:
    """What has been chosen so far, each with its place in the settings. The list of files shows what those hold."""

    def leaves(place: tuple[str, ...], value: Any) -> list[tuple[tuple[str, ...], Any]]:
        if not isinstance(value, dict):
            return [(place, value)]
        return [leaf for key, inner in value.items() for leaf in leaves((*place, key), inner)]

    return [leaf for part in ("columns", "aliases", "ignore") for leaf in leaves((part,), settings.get(part, {}))]


def title_of(place: tuple[str, ...], lang: str) -> str:
    """The table or the column that a choice is about, in the reader's language."""
    part, key = place[0], place[-1]
    if part == "columns" and len(place) == 3 and place[1] in FILE_SHAPES:
        return column_title(key, lang, place[1])
    return key if part == "aliases" else render(table_title(key), lang)
