"""What goes out today: the empty waybills, the clients' notices, and the template of the waybills."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from fastapi import APIRouter, UploadFile
from fastapi.responses import Response

from railplan.desk.outbox import case_in_force, morning_of, staleness
from railplan.desk.rendering import attachment, go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render, say
from railplan.model.problems import InputError, digest
from railplan.outbox.batches import Batch, doubts, sender, sending, stored_batches, unsent
from railplan.outbox.notices import STAGES, notices_of
from railplan.outbox.template import Template, stored_template
from railplan.outbox.template_file import set_template, template_workbook
from railplan.record.desk.cases import Upload, receive
from railplan.record.desk.folder import NotFound

router = APIRouter(prefix="/outbox")

_BATCHES_LISTED = 14
_MOST_WARNINGS = 3  # the next page gets them in a cookie


@router.get("")
def outbox_page(viewer: CurrentViewer) -> Response:
    template, batches = stored_template(viewer.workspace), stored_batches(viewer.workspace)
    day = viewer.desk.history.today()
    files = [
        rows.row(0, named=True) | {"name": name, "kind": name.partition("_")[0], "batch": batch, "wagons": rows.height}
        for batch in batches[: -_BATCHES_LISTED - 1 : -1]
        for name, rows in batch.parts().items()
    ]
    titles = [title for title, _ in template.layout(viewer.lang)[0]]
    return show(viewer, "outbox", day=day, files=files, titles=titles, **_of_the_day(viewer, day, template, batches))


def _of_the_day(viewer: Viewer, day: date, template: Template, batches: list[Batch]) -> dict[str, Any]:
    """The template can be set where there is no plan, or only a damaged one."""
    try:
        morning = morning_of(viewer.desk.history, day)
    except InputError as error:
        return {"warnings": digest(error.problems, viewer.lang)}
    rows, (notices, warnings) = unsent(morning, template, batches), notices_of(morning)
    clients = {one.client: dict(one.rows.group_by("stage").agg(pl.sum("wagons")).rows()) for one in notices}
    new = rows.filter(action="new").height
    return {
        "run": viewer.desk.history.get(morning.run_id),
        "warnings": digest([*staleness(morning), *doubts(rows), *warnings], viewer.lang),
        "new": new,
        "corrections": rows.height - new,
        "clients": clients,
        "stages": STAGES,
    }


@router.post("/waybills", dependencies=[needs("dispatch")])
def make_batch(viewer: CurrentViewer) -> Response:
    with sender(viewer.workspace):
        morning, template = morning_of(viewer.desk.history), stored_template(viewer.workspace)
        with sending(viewer.workspace, morning, template, viewer.user.name) as batch:
            viewer.request.session["done"] = viewer.words("outbox.made" if batch else "outbox.all_sent")
    return go_to(viewer, "/outbox")


@router.get("/waybills")
def download_batch(viewer: CurrentViewer) -> Response:
    name = viewer.asked("file")
    if (batch := next((one for one in stored_batches(viewer.workspace) if name in one.parts()), None)) is None:
        raise NotFound(say("desk_faults.no_page"))
    return attachment(name, batch.file(name, stored_template(viewer.workspace), viewer.lang))


@router.get("/notice")
def download_notice(viewer: CurrentViewer) -> Response:
    notices, _ = notices_of(morning_of(viewer.desk.history))
    if (notice := next((one for one in notices if one.client.strip() == viewer.asked("client")), None)) is None:
        raise NotFound(say("desk_faults.no_page"))
    return attachment(notice.file_name, notice.file(viewer.lang))


@router.get("/template")
def download_template(viewer: CurrentViewer) -> Response:
    content = template_workbook(stored_template(viewer.workspace), case_in_force(viewer.desk.history), viewer.lang)
    return attachment(f"{viewer.words('outbox.template_file')}.xlsx", content)


@router.post("/template", dependencies=[needs("dispatch")])
def take_template(viewer: CurrentViewer, template: UploadFile) -> Response:
    with TemporaryDirectory(prefix="railplan-") as folder:
        path = receive(Upload(template.filename or "", template.file), Path(folder))
        warnings = set_template(viewer.workspace, path, case_in_force(viewer.desk.history))
    lines = [render(say("outbox.saved"), viewer.lang), *digest(warnings, viewer.lang)[:_MOST_WARNINGS]]
    # A cookie holds 4 kB, and spells a Russian letter in 8 bytes.
    viewer.request.session["done"] = " ".join(lines)[:450]
    return go_to(viewer, "/outbox")
