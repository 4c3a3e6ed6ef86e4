"""What the API answers. Times are in UTC, and money is in the case's own unit."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from railplan.record.desk.jobs import Kind, Status


class ApiRefusal(BaseModel):
    problems: list[str]


class ApiCaseFiles(BaseModel):
    revision: str = Field(description="Changes whenever a file or a setting does.")
    files: list[str]


class ApiCaseReview(ApiCaseFiles):
    errors: list[str] = Field(description="A case with errors cannot be planned.")
    warnings: list[str]


class ApiJob(BaseModel):
    job_id: str
    kind: Kind
    status: Status
    stage: str | None
    gap: float | None = Field(description="The proven gap so far; 0.0001 is 0.01%.")
    run_id: str | None = Field(description="The draft that a finished job has made.")
    problems: list[str] = Field(description="Why the job failed.")


class ApiRun(BaseModel):
    run_id: str
    label: str | None
    standing: str = Field(description="`in_force`, `draft`, `replaced` or `scenario`.")
    month: date
    first_date: date = Field(description="The first day that it gives orders for.")
    profit: float | None = Field(description="From `first_date` to the month's end. Null for a dispatcher.")
    wagons_loaded: int
    gap: float
    warnings: list[str]
    has_grave_warning: bool = Field(description="The input looks absurd. A person should look before it is in force.")


class ApiOrder(BaseModel):
    wagon_number: str | None = Field(description="Null where the fleet has no numbers.")
    wagons: int
    wagon_type: str | None
    kind: str = Field(description="`loaded`, `empty`, `wash` or `repair`.")
    origin: str
    origin_name: str | None
    destination: str
    destination_name: str | None
    depart_date: date
    arrive_date: date
    request_id: str | None
    client: str | None
    cargo: str | None
    firm: bool = Field(description="A commitment. Later orders are an outlook, which each replan may change.")
    ready: bool | None = Field(description="The export shows the wagon free for this order. Null with no export.")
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


class ApiPlacedPin(BaseModel):
    pin_id: str
    estimate: float = Field(description="The profit that it is likely to cost.")


class ApiStandingPin(BaseModel):
    pin_id: str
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
    load_date: date | None = Field(description="The day on which that rate holds.")
    text: str = Field(description="The rate with its conditions, or why there is none.")


class ApiQuotes(BaseModel):
    run_id: str
    quotes: list[ApiQuote]
    caveat: str
