"""The record: everything that Railplan was told, by whom and when, and withdrawing an entry."""

from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.entries import entries_of, in_words, withdraw
from railplan.desk.grid import DataGrid
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, needs

router = APIRouter()

_ENTRIES = ("entered_at", "who", "entry_kind", "source", "target", "speaks_of", "withdrawn_by")


@router.get("/record")
def record_page(viewer: CurrentViewer) -> Response:
    entries = in_words(viewer, entries_of(viewer)).rename({"kind": "entry_kind"})
    return show(viewer, "record", [DataGrid("entries", entries, _ENTRIES, ("entry_kind", "who", "source"))])


@router.post("/record/{entry_id}/withdraw", dependencies=[needs("dispatch")])
def withdraw_entry(viewer: CurrentViewer, entry_id: str) -> Response:
    withdraw(viewer, entry_id)
    return go_to(viewer, "/record", "withdrawn")
