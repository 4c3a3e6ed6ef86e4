"""Upload a case, plan it, follow the job, put the draft in force, and take orders, pins and quotes from it.

A desk that has users takes HTTP Basic credentials. Words follow the `Accept-Language` header: `en` or `ru`.
A request that is sent twice has the effect of one, unless each has an `Idempotency-Key` header of its own.
Times are in UTC, and money is in the case's own unit. Paths and fields are public, so they only ever grow.
"""

from datetime import date, datetime
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Body, Depends, Path, Query
from pydantic import BaseModel, Field

from railplan.analysis.quotes import enquiry_notes, quote, quote_message
from railplan.desk import asks, forms
from railplan.desk.api_input import FILE_BODY, SentFile, refuse_strays
from railplan.desk.bands import Band
from railplan.desk.case_files import take_files
from railplan.desk.drafts import decide, discard, has_unseen_grave, job_of, warnings_for, why_a_draft, why_stale
from railplan.desk.entries import ENTRY_KINDS, entries_of, withdraw
from railplan.desk.history import NoPlan
from railplan.desk.orders import orders_of, recall
from railplan.desk.pins import open_pins, place_pin, station_of
from railplan.desk.quotes import enquiry_of, first_day_to_quote, run_to_quote
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render, say
from railplan.model.problems import InputError, Problem, digest
from railplan.planning.reasons.messages import price_caveat
from railplan.record.desk.cases import CASE_NAME, Upload, UploadedCase, existing_case, received
from railplan.record.desk.jobs import Job, Kind, Status
from railplan.record.desk.pin_log import PinLog

_REFUSALS = {
    400: "The body cannot be read.",
    401: "No credentials, or wrong ones.",
    403: "The user's role does not allow it, or the request came from another site.",
    404: "There is no such thing, or no plan is in force.",
    409: "Someone else changed it first, too many jobs are open, or a job has no plan to finish with.",
    413: "The body is too large.",
    422: "A value is not valid, or a parameter or a field is unknown, repeated or blank.",
    429: "Too many wrong passwords.",
}

MOST_ORDERS = 10_000
_MINUTE = "%Y-%m-%d %H:%M"

CaseName = Annotated[str, Path(pattern=f"^{CASE_NAME}$")]

Offset = Annotated[int, Query(ge=0, le=10**9)]
Limit = Annotated[int, Query(ge=1, le=MOST_ORDERS)]
OrderStatus = Literal["planned", "issued", "under_way", "done", "overdue", "recalled"]

RunId = Annotated[str | None, Query(description="A run's id. Without it, the run in force.")]


class ApiRefusal(BaseModel):
    problems: list[str]


class ApiCaseFiles(BaseModel):
    revision: str = Field(description="Changes whenever a file or a setting does.")
    files: list[str]
    earlier: list[str] = Field(description="The exports before the newest.")
    last_change: list[str] = Field(description="What it did, such as which file replaced which.")


class ApiCaseReview(ApiCaseFiles):
    errors: list[str] = Field(description="A case with errors cannot be planned.")
    warnings: list[str]


class ApiJob(BaseModel):
    job_id: str
    kind: Kind
    status: Status
    stage: str | None
    has_plan: bool = Field(description="It is running, and can be told to `finish` with the best plan so far.")
    gap: float | None = Field(description="The proven gap so far; 0.0001 is 0.01%. Null for a dispatcher.")
    run_id: str | None = Field(description="The draft that a finished job has made.")
    problems: list[str] = Field(description="Why the job failed.")


class ApiRun(BaseModel):
    run_id: str
    label: str | None = Field(description="Null for a dispatcher.")
    standing: str = Field(description="`in_force`, `draft`, `discarded`, `replaced` or `scenario`.")
    month: date
    first_date: date = Field(description="The first day that it gives orders for.")
    profit: float | None = Field(description="From `first_date` to the month's end. Null for a dispatcher.")
    wagons_loaded: int
    gap: float | None = Field(description="The schedule's: under delays, see `expected_gap`. Null for a dispatcher.")
    expected_profit: float | None = Field(description="Under delays, the `profit` to expect. Null for a dispatcher.")
    expected_gap: float | None = Field(description="Under delays, the distance from the best. Null for a dispatcher.")
    warnings: list[str]
    has_grave_warning: bool = Field(description="The input looks absurd. A person should look before it is in force.")
    base: str | None = Field(description="The run that it replans or varies.")
    draft_reasons: list[str] = Field(description="Why it is a draft. Empty for any other run.")
    is_stale: bool = Field(description="A draft that would undo what has been decided since it was made.")


class ApiOrder(BaseModel):
    wagon_number: str | None = Field(description="Null where the fleet has no numbers.")
    wagons: int
    wagon_type: str | None
    kind: str = Field(description="`loaded`, `empty`, `redirect`, `wash` or `repair`.")
    origin: str
    origin_name: str | None
    destination: str
    destination_name: str | None
    depart_date: date
    arrive_date: date
    request_id: str | None
    client: str | None
    cargo: str | None
    status: OrderStatus | Literal["lapsed"] | None = Field(
        description="A `lapsed` order was never issued, and no longer holds. Null for a past run with no wagon number."
    )
    firm: bool = Field(description="A commitment that is still to be carried out, by a wagon that was seen.")
    ready: bool | None = Field(description="It stands, and a fresh export shows its wagon free. Null with no export.")
    state: str | None = Field(
        description="The wagon's, in the export. Its last station, operation, time and load follow."
    )
    last_station: str | None
    operation: str | None
    seen: str | None = Field(description="By the export's own clock, as 2027-04-05 13:20.")
    load: str | None = Field(description="`loaded` or `empty`.")


class ApiOrders(BaseModel):
    run_id: str = Field(description="Pass it as `run` for the next page, so that a new plan does not come between.")
    total: int
    orders: list[ApiOrder]
    warnings: list[str] = Field(description="That no plan covers today, or that a file of the workspace is damaged.")


class ApiIssuedOrder(BaseModel):
    date: Annotated[date, Field(description="As first given.")]
    wagon_number: str
    wagon_type: str | None
    kind: str
    origin: str
    destination: str
    request_id: str | None
    status: OrderStatus
    due_date: forms.Day = Field(description="As last given.")
    done_date: forms.Day | None
    recalled_by: str | None = Field(description="Null where a replan recalled it.")
    run_id: str = Field(description="The plan that first gave it.")
    last_run_id: str


class ApiIssued(BaseModel):
    total: int
    orders: list[ApiIssuedOrder]


class ApiEntry(BaseModel):
    entry_id: str
    kind: str = Field(description="`export`, `pin`, a table's name, `settings`, `withdrawal`, `discard` or `recall`.")
    entered_at: datetime
    who: str | None
    source: str
    file: str | None
    month: date | None
    first_date: date | None
    last_date: date | None
    moment: str | None = Field(description="An export's time by its own clock, as 2027-04-05 13:20.")
    target: str | None = Field(description="The entry, the run or the wagon that it is about.")
    withdrawn_by: str | None


class ApiEntries(BaseModel):
    total: int
    entries: list[ApiEntry]


class ApiPlacedPin(BaseModel):
    pin_id: str
    estimate: float | None = Field(description="The profit that it is likely to cost. Null for a dispatcher.")
    band: Band = Field(description="`small` is up to about a tenth of a typical load's rate, and `large` over half.")


class ApiStandingPin(BaseModel):
    pin_id: str
    month: date
    action: str
    wagon_number: str | None
    wagons: int | None
    wagon_type: str | None
    origin: str | None
    request_id: str | None
    station: str | None
    until: date | None
    note: str | None
    standing: str = Field(description="`awaiting` a replan, `lifted`, `kept`, `partly` kept, `impossible` or `done`.")
    pinned_by: str | None = Field(description="Null for a pin from the case's own table.")
    pinned_at: datetime | None


class ApiQuote(BaseModel):
    wagon_type: str | None
    rate: float | None = Field(description="The lowest worth accepting for one more load. Null if none would do.")
    wagons: int = Field(description="That must load together for that rate: 1, or a request's least group.")
    lowest: float | None = Field(description="The true figure should lie from here to `highest`.")
    highest: float | None = Field(description="Null if only the least that it can be is known.")
    load_date: date | None = Field(description="The day on which that rate holds.")
    text: str = Field(description="The rate with its conditions, or why there is none.")


class ApiQuotes(BaseModel):
    run_id: str
    any_type: ApiQuote = Field(description="The one price for a client who takes any of the types.")
    quotes: list[ApiQuote] = Field(description="For each wagon type.")
    caveat: str


router = APIRouter(
    prefix="/api",
    dependencies=[Depends(refuse_strays)],
    responses={status: {"model": ApiRefusal, "description": text} for status, text in _REFUSALS.items()},
    generate_unique_id_function=lambda route: route.name,
)


@router.put("/cases/{case}/files/{name}", dependencies=[needs("plan")], openapi_extra=FILE_BODY)
def upload_file(
    viewer: CurrentViewer, case: CaseName, name: str, body: SentFile, revision: str | None = None
) -> ApiCaseFiles:
    """Add a file, making the case if need be. It replaces the last one of its table.

    With `revision`, it replaces a file only if the case is unchanged.
    """
    uploaded = UploadedCase(viewer.workspace, case)
    upload = Upload(name, body.content)
    with received(uploaded, [upload]) as paths, uploaded.change(viewer.user.name, revision, adds=True) as revised:
        take_files(revised, paths, viewer.workspace, by_program=True)
    return ApiCaseFiles(**_files_of(uploaded, viewer.lang))


@router.post("/cases/{case}/undo", dependencies=[needs("plan")])
def undo_change(viewer: CurrentViewer, case: CaseName, revision: str | None = None) -> ApiCaseFiles:
    """Undo the case's last change. With `revision`, only if that is the one that you saw."""
    uploaded = existing_case(viewer.workspace, case)
    uploaded.undo(viewer.user.name, revision)
    return ApiCaseFiles(**_files_of(uploaded, viewer.lang))


@router.get("/cases/{case}", dependencies=[needs("rates")])
def review_case(viewer: CurrentViewer, case: CaseName) -> ApiCaseReview:
    """Read the case's files, and list their errors and warnings."""
    uploaded = existing_case(viewer.workspace, case)
    account = viewer.desk.reviews.wait_for(uploaded).account
    errors, warnings = (digest(problems, viewer.lang) for problems in (account.errors, account.warnings))
    return ApiCaseReview(**_files_of(uploaded, viewer.lang), errors=errors, warnings=warnings)


@router.post("/cases/{case}/plan", status_code=202, dependencies=[needs("plan")])
def plan_case(viewer: CurrentViewer, case: CaseName, form: forms.PlanForm | None = None) -> ApiJob:
    """Start a job that makes a draft."""
    asked = form or forms.PlanForm.model_validate({})
    return _job(viewer, asks.ask_for_plan(viewer, UploadedCase(viewer.workspace, case), asked))


@router.post("/replan", status_code=202, dependencies=[needs("dispatch")], openapi_extra=FILE_BODY)
def replan(viewer: CurrentViewer, body: SentFile, name: str | None = None, as_of: forms.Day | None = None) -> ApiJob:
    """Start a job that replans the plan in force around the pins, as a draft.

    The body is the morning's export, of any content type, and `name` its file's name. A form with one file needs no
    `name`. `as_of` defaults to the day that the export speaks for. With no export it defaults to today, and each wagon
    is taken to have followed its orders.
    """
    name = name or body.name
    if not name and body.content.read(1):
        raise InputError(say("desk_faults.export_unnamed"))
    return _job(viewer, asks.ask_for_morning(viewer, Upload(name, body.content) if name else None, as_of))


@router.get("/jobs/{job_id}")
def follow_job(viewer: CurrentViewer, job_id: str) -> ApiJob:
    """Ask about once a second, until the status is `done`, `failed` or `cancelled`."""
    return _job(viewer, asks.visible_job(viewer, job_id))


@router.post("/jobs/{job_id}/cancel", status_code=202)
def cancel_job(viewer: CurrentViewer, job_id: str) -> ApiJob:
    """A job that has begun to store its draft finishes all the same."""
    asks.cancel(viewer, job := asks.visible_job(viewer, job_id))
    return _job(viewer, job)


@router.post("/jobs/{job_id}/finish", status_code=202)
def finish_job(viewer: CurrentViewer, job_id: str) -> ApiJob:
    """Take the best plan so far, once the job `has_plan`. It is checked, and the job ends as `done`, with its draft."""
    asks.finish_early(viewer, job := asks.visible_job(viewer, job_id))
    return _job(viewer, job)


@router.get("/runs/{run_id}")
def get_run(viewer: CurrentViewer, run_id: str) -> ApiRun:
    """A run's figures and warnings."""
    run = viewer.desk.history.get(run_id)
    row, summary = viewer.desk.history.listing().row(run.run), run.plan.summary
    job = job_of(viewer, run)
    unseen = [Problem(say("desk.unseen_grave"))] * has_unseen_grave(viewer, run, job)
    shows_expected = row["profit_basis"] == "expected" and viewer.may("rates")
    told = {
        "profit": summary.month.profit if viewer.may("rates") else None,
        "wagons_loaded": summary.month.wagons_loaded,
        "gap": summary.gap if viewer.may("rates") else None,
        "expected_profit": row["profit"] if shows_expected else None,
        "expected_gap": row["gap"] if shows_expected else None,
        "label": viewer.label(run.run),
        "base": run.run.base,
        "draft_reasons": [render(why, viewer.lang) for why in why_a_draft(viewer, run) if row["standing"] == "draft"],
        "is_stale": bool(why_stale(viewer, run)),
        "warnings": digest([*unseen, *warnings_for(viewer, run, job)], viewer.lang),
        "has_grave_warning": any(warning.grave for warning in run.plan.case.warnings),
    }
    return ApiRun.model_validate(row | told)


@router.post("/runs/{run_id}/force")
def put_in_force(
    viewer: CurrentViewer,
    run_id: str,
    expected: Annotated[str | None, Body()] = None,
    anyway: Annotated[bool, Body()] = False,
) -> ApiRun:
    """Put a run in force. With `expected`, only if that run is the one in force in its month ("" for none).

    A draft that `is_stale` is refused, unless a planner says `anyway`.
    """
    decide(viewer, viewer.desk.history.get(run_id), expected, anyway)
    return get_run(viewer, run_id)


@router.post("/runs/{run_id}/discard", dependencies=[needs("dispatch")])
def discard_draft(viewer: CurrentViewer, run_id: str) -> ApiRun:
    """The draft stays in the history, and can no longer be put in force."""
    discard(viewer, viewer.desk.history.get(run_id))
    return get_run(viewer, run_id)


@router.get("/orders")
def list_orders(
    viewer: CurrentViewer,
    run: RunId = None,
    date: Annotated[forms.Day | None, Query(description="The day of leaving.")] = None,
    origin: Annotated[str | None, Query(description="A station's code or name.")] = None,
    wagon_number: str | None = None,
    offset: Offset = 0,
    limit: Limit = 1000,
) -> ApiOrders:
    """The month's orders by day and station. They carry no rates. A `date` has those done and recalled as well."""
    history = viewer.desk.history
    shown = history.governing(date) if date and not run else viewer.run()
    if date and not shown.month <= date <= shown.last_day:
        raise NoPlan(say("desk_faults.no_plan_on", day=date))
    wanted = _matching(origin=station_of(shown, origin), wagon_number=wagon_number)
    orders = orders_of(viewer, shown, date).filter(wanted)
    page = orders.slice(offset, limit).with_columns(pl.col("seen").dt.strftime(_MINUTE))
    problems = viewer.damage(shown)
    if history.in_force(history.today()) is None:
        problems.append(Problem(say("desk_faults.no_plan_on", day=history.today())))
    told = {"run_id": shown.run_id, "total": orders.height, "warnings": digest(problems, viewer.lang)}
    return ApiOrders.model_validate(told | {"orders": page.to_dicts()})


@router.get("/issued")
def list_issued(
    viewer: CurrentViewer,
    date: Annotated[forms.Day | None, Query(description="The day for which an order was first given.")] = None,
    status: OrderStatus | None = None,
    origin: Annotated[str | None, Query(description="A station's code or name.")] = None,
    wagon_number: str | None = None,
    offset: Offset = 0,
    limit: Limit = 1000,
) -> ApiIssued:
    """Every order to a numbered wagon in every month, oldest first, and what has become of it."""
    listing = viewer.desk.history.listing()
    if origin and listing.book("issued", _matching(origin=origin), ["origin"]).is_empty():  # else it is a code
        origin = station_of(viewer.run(), origin)
    orders = listing.book("issued", _matching(date=date, status=status, origin=origin, wagon_number=wagon_number))
    return ApiIssued.model_validate({"total": orders.height, "orders": orders.slice(offset, limit).to_dicts()})


@router.post("/recall", dependencies=[needs("dispatch")])
def recall_orders(
    viewer: CurrentViewer,
    wagon_numbers: Annotated[list[forms.Text], Body(min_length=1, max_length=MOST_ORDERS)],
    expected: Annotated[str | None, Body()] = None,
) -> ApiIssued:
    """Recall these wagons' issued orders. With `expected`, only if no run after that one has given them others."""
    orders = recall(viewer, wagon_numbers, expected)
    return ApiIssued.model_validate({"total": orders.height, "orders": orders.to_dicts()})


@router.get("/entries")
def list_entries(viewer: CurrentViewer, kind: str | None = None, offset: Offset = 0, limit: Limit = 1000) -> ApiEntries:
    """Everything that the record was told, newest first."""
    if kind and kind not in ENTRY_KINDS:
        raise InputError(say("desk_faults.not_one_of", name="kind", known=ENTRY_KINDS))
    entries = entries_of(viewer).filter(_matching(kind=kind))
    page = entries.slice(offset, limit).with_columns(
        pl.col("entered_at").dt.replace_time_zone("UTC"), pl.col("moment").dt.strftime(_MINUTE)
    )
    return ApiEntries.model_validate({"total": entries.height, "entries": page.to_dicts()})


@router.post("/entries/{entry_id}/withdraw", status_code=204, dependencies=[needs("dispatch")])
def withdraw_entry(viewer: CurrentViewer, entry_id: str) -> None:
    """What was done is worked out without the entry at once, and the orders follow with the next replan."""
    withdraw(viewer, entry_id)


@router.get("/pins")
def list_pins(viewer: CurrentViewer, run: RunId = None) -> list[ApiStandingPin]:
    """The pins of the run's month, and what the run makes of each. With no run, those of months planned ahead too."""
    at = pl.col("happened_at").dt.replace_time_zone("UTC")
    pins = open_pins(viewer)[0].with_columns(pinned_by="who", pinned_at=at)
    return [ApiStandingPin(**pin) for pin in pins.iter_rows(named=True)]


@router.post("/pins", status_code=201, dependencies=[needs("dispatch")])
def add_pin(viewer: CurrentViewer, pin: forms.PinForm, run: RunId = None) -> ApiPlacedPin:
    """Place a pin. It takes effect with the next replan of its month."""
    return ApiPlacedPin(**vars(place_pin(viewer, pin)))


@router.delete("/pins/{pin_id}", status_code=204, dependencies=[needs("dispatch")])
def lift_pin(viewer: CurrentViewer, pin_id: str) -> None:
    """Lift a pin. That too takes effect with the next replan."""
    PinLog(viewer.workspace).lift(pin_id, viewer.user.name)


@router.post("/quote", dependencies=[needs("rates")])
def quote_lane(viewer: CurrentViewer, enquiry: forms.EnquiryForm, run: RunId = None) -> ApiQuotes:
    """The lowest rate worth accepting for one more load: in any wagon type, and in each."""
    shown = run_to_quote(viewer, enquiry.on)
    plan, lang = shown.whole_plan(), viewer.lang
    any_type, by_type = quote(plan, asked := enquiry_of(plan, enquiry, first_day_to_quote(viewer, shown)))
    best, *each = (
        ApiQuote.model_validate(vars(one) | {"load_date": one.date, "text": render(quote_message(one), lang)})
        for one in (any_type, *by_type)
    )
    caveat = " ".join(render(note, lang) for note in (*enquiry_notes(plan, asked), price_caveat(plan.summary)))
    return ApiQuotes(run_id=shown.run_id, any_type=best, quotes=each, caveat=caveat)


def _matching(**wanted: object) -> pl.Expr:
    return pl.all_horizontal(True, *(pl.col(name) == value for name, value in wanted.items() if value))


def _files_of(case: UploadedCase, lang: str) -> dict[str, Any]:
    return {
        "revision": case.revision(),
        "files": [file.name for file in case.files()],
        "earlier": [file.name for file in case.earlier()],
        "last_change": [render(line, lang) for line in case.last_change().told],
    }


def _job(viewer: Viewer, job: Job) -> ApiJob:
    state = viewer.desk.launcher.state(job)
    told = {
        "job_id": job.job_id,
        "kind": job.kind,
        "has_plan": job.has_plan(state),
        "problems": state.problems.get(viewer.lang, []),
    }
    return ApiJob.model_validate(vars(state) | told | {"gap": state.gap if viewer.may("rates") else None})
