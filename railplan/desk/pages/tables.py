"""The form of each table of a case: its rows, a row's fields, the sheet for Excel, and closing a station."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Depends, Form, Request, UploadFile
from fastapi.responses import Response

from railplan.desk.case_places import ignoring
from railplan.desk.forms import Typed
from railplan.desk.grid import DataGrid, GridView
from railplan.desk.rendering import attachment, go_to, refuse_form, show
from railplan.desk.tables.carried import carried_into
from railplan.desk.tables.closures import close_station, closures_in
from railplan.desk.tables.saving import ASKED_FOR_NEXT, Refused, for_excel, save_form, save_rows, save_upload
from railplan.desk.tables.table import CaseTable, Sent
from railplan.desk.tables.workbook import UNWRITABLE, RowChanges
from railplan.desk.titles import table_title
from railplan.desk.viewer import CurrentViewer, Viewer, address, needs
from railplan.model.messages import say
from railplan.model.problems import digest
from railplan.model.tables.inputs.columns import OPEN_END
from railplan.record.desk.cases import Upload, existing_case
from railplan.record.desk.folder import NotFound

router = APIRouter(prefix="/cases/{name}/tables", dependencies=[needs("rates")])
_PLANNERS = [needs("plan")]

_ROWS, _RATES = 50, 100  # on a page
_LAST_PAGE = 999_999
_OF_A_ROW = re.compile(r"([0-9]{1,9}|new[0-9]{1,3})\.(.+)")
Blank = Annotated[str, Form()]


async def sent_rows(request: Request) -> Sent:
    """A field is named for its row and its key, as in `12.rate`. Ticked weekdays come as several values."""
    form, rows = await request.form(), dict[str, dict[str, str]]()
    for named in filter(None, map(_OF_A_ROW.fullmatch, form)):
        texts = (
            UNWRITABLE.sub("", text).strip().replace("\r\n", "\n")
            for text in form.getlist(named[0])
            if isinstance(text, str)
        )
        rows.setdefault(named[1], {})[named[2]] = ", ".join(filter(None, texts))
    return rows


@router.get("/{table}")
def table_page(viewer: CurrentViewer, name: str, table: str) -> Response:
    shown, revision = open_table(viewer, name, table)
    context = table_context(viewer, shown, revision)
    if shown.fault:
        return show(viewer, "table", faults=shown.fault, view=None, **context)
    listing, errors, only = shown.listing, shown.problems(shown.account.errors), viewer.asked("only")
    if only in ("faulty", "unrated"):
        listing = listing.filter(pl.col("row").is_in(shown.unrated if only == "unrated" else [*filter(None, errors)]))
    of_rates = bool(viewer.asked("edit") and shown.rate_key and viewer.may("plan"))
    grid = DataGrid(
        "rows", listing.filter(state="") if of_rates else listing, ["text"], (), _RATES if of_rates else _ROWS
    )
    asked = [error for error in shown.account.errors if error.code in ASKED_FOR_NEXT]
    return show(
        viewer,
        "table",
        faults=[*errors.get(None, ()), *(asked if table == "stations" else ())],
        view=GridView(grid, viewer),
        of_rates=of_rates,
        errors=errors,
        warnings=shown.problems(shown.account.warnings),
        closures=closures_in(shown) if table == "bans" else [],
        carried=carried_into(shown, viewer.desk.history.listing()),
        open_end=OPEN_END,
        **context,
    )


@router.get("/{table}/rows/{row}", dependencies=_PLANNERS)
def row_page(viewer: CurrentViewer, name: str, table: str, row: str) -> Response:
    """`row` is a number, or "new"."""
    shown, revision = open_table(viewer, name, table)
    number = None if row == "new" else int(row) if re.fullmatch("[0-9]{1,9}", row) else 0
    context = {"row": number, "fields": shown.fields(number), "back": _back(shown, viewer.asked("back"))}
    return show(viewer, "table_row", **context, **table_context(viewer, shown, revision))


@router.post("/{table}/rows", dependencies=_PLANNERS)
def save(
    viewer: CurrentViewer,
    name: str,
    table: str,
    revision: Typed,
    sent: Annotated[Sent, Depends(sent_rows)],
    back: Blank = "",
) -> Response:
    shown = table_as_seen(viewer, name, table, revision)
    is_added = list(sent) == ["new0"] and table != "stations"  # those with limits are listed first
    page = address(_page(shown), **{"rows.page": _LAST_PAGE}) if is_added else _back(shown, back)
    return _change(viewer, page, lambda: "saved" if save_form(shown, sent, viewer.user.name, revision) else "same")


@router.post("/{table}/delete", dependencies=_PLANNERS)
def delete(
    viewer: CurrentViewer, name: str, table: str, revision: Typed, row: Annotated[list[str], Form()], back: Blank = ""
) -> Response:
    """`row` is the number of each, or "unrated" for all those with no rate."""
    shown = table_as_seen(viewer, name, table, revision)
    numbers = {str(number): number for number in shown.sheet.rows["row"]}
    if row != ["unrated"] and not set(row) <= numbers.keys():
        raise NotFound(say("desk_tables.no_row"))
    rows = set(shown.unrated if row == ["unrated"] else map(numbers.__getitem__, row))
    if rows:
        save_rows(shown, RowChanges(deleted=rows), viewer.user.name, revision)
    return go_to(viewer, _back(shown, back), "rows_deleted", count=len(rows))


@router.post("/{table}/lift", dependencies=_PLANNERS)
def lift(viewer: CurrentViewer, name: str, table: str, revision: Typed, mark: Typed) -> Response:
    """A row that an earlier month has carried into this one."""
    shown = table_as_seen(viewer, name, table, revision)
    if mark not in carried_into(shown, viewer.desk.history.listing()):
        raise NotFound(say("desk_tables.no_row"))
    with shown.case.change(viewer.user.name, revision) as revised:
        revised.edit(ignoring(revised, "carried", [mark]))
        revised.told.append(say("desk_tables.carried_lifted", table=table_title(table)))
    return go_to(viewer, _page(shown), "saved")


@router.post("/bans/close", dependencies=_PLANNERS)
def close(
    viewer: CurrentViewer,
    name: str,
    revision: Typed,
    station: Blank = "",
    first_date: Blank = "",
    last_date: Blank = "",
    stop_date: Blank = "",
) -> Response:
    bans = table_as_seen(viewer, name, "bans", revision)
    typed = {"station": station, "first_date": first_date, "last_date": last_date, "stop_date": stop_date}

    def work() -> str:
        close_station(bans, {key: text.strip() for key, text in typed.items()}, viewer.user.name, revision)
        return "saved"

    return _change(viewer, _page(bans), work)


@router.get("/{table}/excel")
def download(viewer: CurrentViewer, name: str, table: str) -> Response:
    return attachment(*for_excel(open_table(viewer, name, table)[0]))


@router.post("/{table}/file", dependencies=_PLANNERS)
def drop(
    viewer: CurrentViewer, name: str, table: str, file: UploadFile, revision: Typed, with_faults: Blank = ""
) -> Response:
    shown = table_as_seen(viewer, name, table, revision)
    save_upload(shown, Upload(file.filename or "", file.file), viewer.user.name, revision, bool(with_faults))
    return go_to(viewer, _page(shown), "saved")


def open_table(viewer: Viewer, name: str, table: str) -> tuple[CaseTable, str]:
    """The revision is taken first, so a page never names one that is newer than what it shows."""
    case = existing_case(viewer.workspace, name)
    revision = case.revision()
    return CaseTable(case, table, viewer.desk.reviews.wait_for(case), viewer.lang), revision


def table_context(viewer: Viewer, table: CaseTable, revision: str) -> dict[str, Any]:
    told = partial(digest, lang=viewer.lang)
    return {"case": table.case, "review": table.review, "revision": revision, "table": table, "told": told}


def table_as_seen(viewer: Viewer, name: str, table: str, revision: str) -> CaseTable:
    """In a case that has changed, the form's row numbers may be those of other rows."""
    shown = open_table(viewer, name, table)[0]
    shown.case.ensure_unchanged(revision)
    return shown


def _change(viewer: Viewer, page: str, work: Callable[[], str]) -> Response:
    try:
        return go_to(viewer, page, work())
    except Refused as refusal:
        return refuse_form(viewer, refusal)


def _page(table: CaseTable) -> str:
    return f"/cases/{table.case.name}/tables/{table.name}"


def _back(table: CaseTable, asked: str) -> str:
    """The page that the form came from, if it is one of this case."""
    is_ours = re.fullmatch(rf"/cases/{table.case.name}(/[\w/]*)?(\?[\w.=&%+*~-]*)?", asked, re.ASCII)
    return asked if is_ours else _page(table)
