"""The month's pins: placing and lifting them, and replanning around them."""

from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.responses import Response

from railplan.desk.drafts import waiting_replan
from railplan.desk.forms import Pin
from railplan.desk.pins import PIN_COLUMNS, pins_of, place_pin, unplanned
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import go_to, show
from railplan.desk.visit import Visit, Visiting, needs
from railplan.record.desk.pin_log import PinLog

router = APIRouter(prefix="/pins")


@router.get("")
def pins_page(visit: Visiting) -> Response:
    run = visit.run()
    pins = pins_of(visit, run)
    grid = Grid("pins", pins, PIN_COLUMNS, ("action", "standing", "who"))
    return show(visit, "pins", [grid], run=run, unplanned=unplanned(pins), waiting=waiting_replan(visit, run))


@router.post("", dependencies=[needs("dispatch")])
def place(visit: Visiting, pin: Annotated[Pin, Form()]) -> Response:
    _, estimate = place_pin(visit, visit.run(), pin)
    return go_to(visit, _back(visit), "pinned", estimate=round(estimate))


@router.post("/{pin_id}/lift", dependencies=[needs("dispatch")])
def lift(visit: Visiting, pin_id: str) -> Response:
    PinLog(visit.workspace).lift(pin_id, visit.user.name)
    return go_to(visit, _back(visit), "lifted")


def _back(visit: Visit) -> str:
    """The page that the form was on."""
    return visit.link("/wagon", number=visit.asked("number")) if visit.asked("number") else visit.link("/pins")
