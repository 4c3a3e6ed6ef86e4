"""Past lanes as a month's first requests: a sheet to fill in, or rates that are typed beside them."""

import io
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import Response
from pydantic import Field, ValidationError

from railplan.desk.case_files import give_table
from railplan.desk.first_requests import Offer, OfferedLane, request_sheet
from railplan.desk.forms import FormModel, Number, Typed, Whole
from railplan.desk.rendering import attachment, go_to, refuse_form
from railplan.desk.tables.saving import Refused
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.record.desk.cases import Upload, UploadedCase, existing_case
from railplan.record.desk.folder import Conflict, NotFound

router = APIRouter(prefix="/cases/{name}/past-lanes", dependencies=[needs("rates")])


class LaneForm(FormModel):
    wagons: Whole = Field(ge=1, le=limits.COUNT)
    rate: Number = Field(ge=0, le=limits.MONEY)


async def _rated(request: Request) -> dict[str, dict[str, str]]:
    """What is typed beside each lane that has a rate. A field is named for the lane's key, as in `rate.KEY`."""
    typed = {name: text for name, text in (await request.form()).items() if isinstance(text, str)}
    keys = [name.removeprefix("rate.") for name, text in typed.items() if name.startswith("rate.") and text.strip()]
    return {key: {field: typed.get(f"{field}.{key}", "") for field in LaneForm.model_fields} for key in keys}


@router.get("")
def download_lanes(viewer: CurrentViewer, name: str) -> Response:
    return attachment(*request_sheet(_offer(viewer, existing_case(viewer.workspace, name)).lanes, viewer.lang))


@router.post("", dependencies=[needs("plan")])
def take_lanes(
    viewer: CurrentViewer, name: str, revision: Typed, rated: Annotated[dict[str, dict[str, str]], Depends(_rated)]
) -> Response:
    case = existing_case(viewer.workspace, name)
    lanes = [lane for lane in _offer(viewer, case).lanes if lane.key in rated]
    if not rated:
        raise InputError(say("past_lanes.no_rates"))
    if len(lanes) < len(rated):
        raise Conflict(say("past_lanes.changed"))
    try:
        file, content = request_sheet(_as_typed(lanes, rated), viewer.lang)
    except Refused as refusal:
        return refuse_form(viewer, refusal)
    give_table(case, "requests", Upload(file, io.BytesIO(content)), viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}")


def _as_typed(lanes: list[OfferedLane], rated: dict[str, dict[str, str]]) -> list[OfferedLane]:
    taken, faults = [], {}
    for lane in lanes:
        try:
            typed = LaneForm.model_validate(rated[lane.key])
            taken.append(replace(lane, wagons=typed.wagons, rate=typed.rate))
        except ValidationError as error:
            for field in (str(fault["loc"][0]) for fault in error.errors()):
                faults[f"{field}.{lane.key}"] = [Problem(say(f"past_lanes.bad_{field}"), " → ".join(lane.ends))]
    if faults:
        raise Refused(faults)
    return taken


def _offer(viewer: Viewer, case: UploadedCase) -> Offer:
    if (offer := viewer.desk.reviews.wait_for(case).offer) is None:
        raise NotFound(say("past_lanes.none"))
    return offer
