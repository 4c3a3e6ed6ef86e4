"""The month's pins: placing and lifting them, and replanning around them."""

from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.responses import Response

from railplan.desk.drafts import waiting_replan
from railplan.desk.forms import PinForm
from railplan.desk.pins import PIN_COLUMNS, pins_of, place_pin, unplanned
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.record.desk.pin_log import PinLog

router = APIRouter()


@router.get("/pins")
def pins_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    pins = pins_of(viewer, run)
    grid = DataGrid("pins", pins, PIN_COLUMNS, ("action", "standing", "who"))
    return show(viewer, "pins", [grid], run=run, unplanned=unplanned(pins), waiting=waiting_replan(viewer, run))


@router.post("/pins", dependencies=[needs("dispatch")])
def place(viewer: CurrentViewer, pin: Annotated[PinForm, Form()]) -> Response:
    _, estimate = place_pin(viewer, viewer.run(), pin)
    return go_to(viewer, _back(viewer), "pinned", estimate=round(estimate))


@router.post("/pins/{pin_id}/lift", dependencies=[needs("dispatch")])
def lift(viewer: CurrentViewer, pin_id: str) -> Response:
    PinLog(viewer.workspace).lift(pin_id, viewer.user.name)
    return go_to(viewer, _back(viewer), "lifted")


def _back(viewer: Viewer) -> str:
    """The page that the form was on."""
    return viewer.link("/wagon", number=viewer.asked("number")) if viewer.asked("number") else viewer.link("/pins")
