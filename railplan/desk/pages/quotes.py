"""For sales: the lowest rate worth accepting on a lane, for one wagon or for a volume, and a sheet of such rates."""

from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Form
from fastapi.responses import Response

from railplan.analysis.quotes import VolumeQuote, quote, quote_message, volume_message
from railplan.desk.forms import Enquiry, VolumeEnquiry
from railplan.desk.jobs.asks import ask_for_quote, visible_job
from railplan.desk.quotes import enquiry_of, sheet_of
from railplan.desk.shelf import ShownRun
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import go_to, show
from railplan.desk.visit import Visit, Visiting, needs
from railplan.model.problems import InputError, digest
from railplan.planning.reasons.messages import price_caveat
from railplan.report.names import station_name

router = APIRouter(dependencies=[needs("rates")])


@router.get("/quote")
def quote_page(visit: Visiting) -> Response:
    run = visit.run()
    asked = {name: value for name in Enquiry.model_fields if (value := visit.asked(name))}
    answer: dict[str, Any] = {"quotes": [], "refusal": []}
    if {"origin", "destination"} <= asked.keys():
        try:
            answer |= _marginal(run, Enquiry.model_validate(asked))
        except InputError as error:
            answer["refusal"] = digest(error.problems, visit.lang)
    context = {"asked": asked, "types": run.wagon_types(), "volumes": _volumes(visit), **answer}
    return show(visit, "quote", run=run, caveat=price_caveat(run.plan.summary), **context)


def _marginal(run: ShownRun, asked: Enquiry) -> dict[str, Any]:
    """The answer names the stations, so that a wrong guess at what was typed shows."""
    enquiry = enquiry_of(run.plan, asked)
    ends = pl.DataFrame({"origin": [enquiry.origin], "destination": [enquiry.destination]})
    lane = ends.select(station_name(run.plan, end) for end in ends.columns).row(0, named=True)
    return {"lane": lane, "quotes": [(one, quote_message(one)) for one in quote(run.whole_plan(), enquiry)]}


def _volumes(visit: Visit) -> list[tuple[VolumeQuote, str]]:
    """The answer of the job that the address names."""
    answer = visible_job(visit, visit.asked("job")).state().answer if visit.asked("job") else None
    return [(one := VolumeQuote(**stored), volume_message(one)) for stored in answer or ()]


@router.post("/quote")
def quote_a_volume(visit: Visiting, asked: Annotated[VolumeEnquiry, Form()]) -> Response:
    return go_to(visit, f"/jobs/{ask_for_quote(visit, visit.run(), asked).job_id}")


@router.get("/prices")
def prices_page(visit: Visiting) -> Response:
    run = visit.run()
    columns = ("origin", "destination", "wagon_type", "lowest_rate", "best_date", "remark")
    grid = Grid("prices", sheet_of(run, visit.lang), columns, ("origin", "wagon_type"))
    return show(visit, "prices", [grid], run=run, caveat=price_caveat(run.plan.summary))
