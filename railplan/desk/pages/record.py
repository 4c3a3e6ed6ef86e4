"""The record: everything that Railplan was told, by whom and when, and withdrawing an entry."""

from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.entries import entries_of, withdraw
from railplan.desk.grid import DataGrid
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, needs

router = APIRouter()

_ENTRIES = (
    *("entered_at", "who", "entry_kind", "source", "file", "month", "moment", "first_date", "last_date", "target"),
    *("withdrawn_by", "entry_id"),
)


@router.get("/record")
def record_page(viewer: CurrentViewer) -> Response:
    entries = entries_of(viewer).rename({"kind": "entry_kind"})
    return show(viewer, "record", [DataGrid("entries", entries, _ENTRIES, ("entry_kind", "who", "source"))])


@router.post("/record/{entry_id}/withdraw", dependencies=[needs("dispatch")])
def withdraw_entry(viewer: CurrentViewer, entry_id: str) -> Response:
    withdraw(viewer, entry_id)
    return go_to(viewer, "/record", "withdrawn")
