"""What people and programs send, checked. A form and the API share a model where they ask for the same thing."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import Form
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from railplan.model.options import Options
from railplan.model.tables import limits


def _typed_number(value: Any) -> Any:
    """People type 1 500,5 and 1,500.5 as well as 1500.5. What could mean two numbers, as 1,500 does, is refused."""
    if not isinstance(value, str):
        return value
    typed = " ".join(value.replace("−", "-").split())
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", typed):
        return typed if re.fullmatch(r"[^,]+,\d+", typed) else typed.replace(",", "")
    return re.sub(r"(?<=\d) (?=\d{3}\b)|(?<=^[-+]) ", "", typed).replace(",", ".")


def _typed_whole(value: Any) -> Any:
    """A count has no decimals, so 1,000 is a thousand. 1.000 could be one or a thousand, and is refused."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*", value):
        return value.replace(",", "").replace(".", ",")
    return _typed_number(value)


Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_typed_number)]
Whole = Annotated[int, BeforeValidator(_typed_whole)]
Typed = Annotated[str, Form()]
Day = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2200, 1, 1))]


class FormModel(BaseModel):
    """A field left blank is one not given. An unknown field is refused, as it may be a rule that is misspelt."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if not (isinstance(value, str) and not value.strip())}


class PlanForm(FormModel):
    """How to plan a case."""

    label: Text | None = Field(None, description="A name for the draft.")
    as_of: Day | None = Field(None, description="Replan the plan in force from this day, and not the whole month.")
    gap: Number = Field(Options().gap, ge=0, lt=1, description="Stop at this proven gap; 0.0001 is 0.01%.")
    time_limit: Number | None = Field(None, gt=0, le=86_400, description="In seconds.")
    revision: Text | None = Field(None, description="Refuse if the case is no longer at this revision.")


class PinForm(FormModel):
    """One wagon by its number, or so many wagons, are sent to a request or a station, are kept from it, or are held."""

    action: Literal["send", "forbid", "hold"]
    wagon_number: Text | None = None
    # With the limits before the validator, the API's schema states them.
    wagons: Annotated[int | None, Field(ge=1, le=limits.COUNT), BeforeValidator(_typed_whole)] = None
    wagon_type: Text | None = None
    origin: Text | None = Field(None, description="The station from which wagons without a number are taken.")
    request_id: Text | None = None
    station: Text | None = None
    until: Day | None = Field(None, description="A held wagon may leave on this day.")
    note: Text | None = None
    month: Day | None = Field(None, description="A day of its month. Without it, the first month that has its request.")


class EnquiryForm(FormModel):
    """A lane that a client asks about. Stations go by code or by name."""

    origin: Text
    destination: Text
    on: Day | None = Field(None, description="The day of loading. Without it, the cheapest day of the month.")
    wagon_type: Text | None = Field(None, description="Without it, any type will do.")
    cargo: Text | None = Field(None, description="It matters where it is banned, needs a clean wagon or dirties one.")
    client: Text | None = Field(None, description="It matters where a ban names one, or a pool loads only for some.")
    volume_id: Text | None = Field(None, description="A shared volume that the load counts against.")
    request_id: Text | None = Field(None, description="A request of the month whose terms fill in those not given.")


class VolumeForm(EnquiryForm):
    wagons: Whole = Field(ge=1, le=limits.COUNT)
