"""For sales: the lowest rate worth accepting on a lane, for one wagon or for a volume, and a sheet of such rates."""

from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Form
from fastapi.responses import Response

from railplan.analysis.quotes import VolumeQuote, quote, quote_message, volume_message
from railplan.desk.forms import EnquiryForm, VolumeForm
from railplan.desk.history import ShownRun
from railplan.desk.jobs.asks import ask_for_quote, visible_job
from railplan.desk.quotes import enquiry_of, sheet_of
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.problems import InputError, digest
from railplan.planning.reasons.messages import price_caveat
from railplan.report.names import station_name

router = APIRouter(dependencies=[needs("rates")])


@router.get("/quote")
def quote_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    asked = {name: value for name in EnquiryForm.model_fields if (value := viewer.asked(name))}
    answer: dict[str, Any] = {"quotes": [], "refusal": []}
    if {"origin", "destination"} <= asked.keys():
        try:
            answer |= _marginal(run, EnquiryForm.model_validate(asked))
        except InputError as error:
            answer["refusal"] = digest(error.problems, viewer.lang)
    context = {"asked": asked, "types": run.wagon_types(), "volumes": _volumes(viewer), **answer}
    return show(viewer, "quote", run=run, caveat=price_caveat(run.plan.summary), **context)


def _marginal(run: ShownRun, asked: EnquiryForm) -> dict[str, Any]:
    """The answer names the stations, so that a wrong guess at what was typed shows."""
    enquiry = enquiry_of(run.plan, asked)
    ends = pl.DataFrame({"origin": [enquiry.origin], "destination": [enquiry.destination]})
    lane = ends.select(station_name(run.plan, end) for end in ends.columns).row(0, named=True)
    return {"lane": lane, "quotes": [(one, quote_message(one)) for one in quote(run.whole_plan(), enquiry)]}


def _volumes(viewer: Viewer) -> list[tuple[VolumeQuote, str]]:
    """The answer of the job that the address names."""
    answer = visible_job(viewer, viewer.asked("job")).state().answer if viewer.asked("job") else None
    return [(one := VolumeQuote(**stored), volume_message(one)) for stored in answer or ()]


@router.post("/quote")
def quote_a_volume(viewer: CurrentViewer, asked: Annotated[VolumeForm, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_quote(viewer, viewer.run(), asked).job_id}")


@router.get("/prices")
def prices_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    columns = ("origin", "destination", "wagon_type", "lowest_rate", "best_date", "remark")
    grid = DataGrid("prices", sheet_of(run, viewer.lang), columns, ("origin", "wagon_type"))
    return show(viewer, "prices", [grid], run=run, caveat=price_caveat(run.plan.summary))
