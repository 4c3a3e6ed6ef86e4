"""A scenario: a name, and how its case differs from the base. The fields are the settings of a `[[scenario]]`.

These models are validated with the base `Case` as pydantic's context. A fault is a `ValueError` of messages.
"""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from railplan.analysis.scenarios.names import known_name, known_places, picked, rows_of, shown
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.tables import limits
from railplan.reading.clean.requests import weekdays_of

BASE = "base"
MAX_NAME = 60
MAX_FACTOR = 4  # above it, a number is likelier a percentage or a count of wagons
MAX_PACE = 1000

BanKind = Literal["loaded", "empty", "all"]
T = TypeVar("T")


def _case(info: ValidationInfo) -> Case:
    assert isinstance(info.context, Case)
    return info.context


def _horizon(case: Case) -> tuple[datetime.date, datetime.date]:
    return case.settings.start, case.settings.start + datetime.timedelta(case.settings.horizon - 1)


def _or_say(phrase: str, **values: Any) -> WrapValidator:
    """Whatever pydantic finds wrong with a value, the phrase says what a right one is."""

    def validate(given: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        try:
            return handler(given)
        except ValidationError:
            fault = say(f"scenario_file.{phrase}", key=info.field_name, found=shown(given), **values)
            raise ValueError(fault) from None

    return WrapValidator(validate)


def _in_case(column: str) -> BeforeValidator:
    return BeforeValidator(lambda given, info: known_name(column, given, _case(info)))


def _between(least: float, most: float) -> Any:
    return Field(strict=True, ge=least, le=most)


def _date(given: Any) -> Any:
    if isinstance(given, str):
        for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
            with suppress(ValueError):
                return datetime.datetime.strptime(given.strip(), spelling).date()
    return given.date() if isinstance(given, datetime.datetime) else given


def _weekdays(given: Any) -> str | None:
    return weekdays_of("|".join(map(str, given)) if isinstance(given, list) else str(given))


def _none_if_false(given: Any) -> Any:
    return None if given is False else given


Count = Annotated[int, _between(0, limits.COUNT), _or_say("not_count", least=0, most=limits.COUNT)]
Wagons = Annotated[int, _between(1, limits.COUNT), _or_say("not_count", least=1, most=limits.COUNT)]
Money = Annotated[float, _between(0, limits.MONEY), _or_say("not_amount", least=0, most=limits.MONEY)]
Km = Annotated[float, _between(0, limits.DISTANCE_KM), _or_say("not_amount", least=0, most=limits.DISTANCE_KM)]
Pace = Annotated[float, _between(0, MAX_PACE), _or_say("not_amount", least=0, most=MAX_PACE)]
Flag = Annotated[bool, Field(strict=True), _or_say("not_flag")]
Date = Annotated[datetime.date, Field(strict=True), BeforeValidator(_date), _or_say("not_date")]
Weekdays = Annotated[str, BeforeValidator(_weekdays), _or_say("not_weekdays")]
Place = Annotated[str, _in_case("station")]
PlaceList = Annotated[str | None, BeforeValidator(lambda given, info: known_places(given, _case(info)))]
Pool = Annotated[str, _in_case("pool")]
Fee = Annotated[float | None, _between(0, limits.MONEY), _or_say("not_fee"), BeforeValidator(_none_if_false)]
WagonType = Annotated[str, _in_case("wagon_type")]
Client = Annotated[str, _in_case("client")]
Cargo = Annotated[str, _in_case("cargo")]
RequestId = Annotated[str, _in_case("request_id")]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(lambda given: given if isinstance(given, list) else [given])]


class TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    example: ClassVar[str]  # shown where something else stands in the table's place

    def given(self, *names: str) -> dict[str, Any]:
        """The settings that have a value: of those named, or of all."""
        return {name: getattr(self, name) for name in names or dict(self) if getattr(self, name) is not None}


class TableChange(TomlTable):
    """Changes `columns` in the rows of the case's `table` that fit all of `where`."""

    table: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]

    @property
    def where(self) -> dict[str, str]:
        return self.model_dump(exclude={"factor", *self.columns}, exclude_none=True)

    @model_validator(mode="after")
    def _picks_rows(self, info: ValidationInfo) -> Self:
        if self.where and rows_of(_case(info), self.table).filter(picked(_case(info), self.where)).is_empty():
            where = [f"{key} {name!r}" for key, name in self.where.items()]
            raise ValueError(say("scenario_file.fits_nothing", where=where))
        return self


class OfRoutes(TableChange):
    table = "routes"
    origin: Place | None = None
    destination: Place | None = None


class OfRequests(OfRoutes):
    table = "requests"
    client: Client | None = None
    cargo: Cargo | None = None
    request_id: RequestId | None = None


class OfStations(TableChange):
    table = "stations"
    station: Place | None = None


class Scaling(TableChange):
    factor: Annotated[float, _between(0, MAX_FACTOR), _or_say("bad_factor", most=MAX_FACTOR)]

    @model_validator(mode="before")
    @classmethod
    def _factor_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"factor": given}


class LimitScaling(Scaling):
    @model_validator(mode="after")
    def _has_limit(self, info: ValidationInfo) -> Self:
        if not rows_of(_case(info), self.table).filter(picked(_case(info), self.where))[self.columns[0]].count():
            raise ValueError(say("scenario_file.no_limit", column=self.columns[0], table=self.table))
        return self


class FleetScaling(Scaling, OfStations):
    table, columns = "fleet", ("wagons",)
    pool: Pool | None = None
    wagon_type: WagonType | None = None


class TariffScaling(Scaling, OfRoutes):
    columns = ("empty_tariff",)


class TransitScaling(Scaling, OfRoutes):
    columns = ("loaded_days", "empty_days")
    factor: Annotated[float, Field(strict=True, gt=0, le=MAX_FACTOR), _or_say("bad_transit_factor", most=MAX_FACTOR)]


class RateScaling(Scaling, OfRequests):
    columns = ("rate",)


class VolumeScaling(Scaling, OfRequests):
    columns = ("wagons", "min_wagons")


class LoadingScaling(LimitScaling, OfStations):
    columns = ("max_loadings_per_day",)


class UnloadingScaling(LimitScaling, OfStations):
    columns = ("max_unloadings_per_day",)


class StorageScaling(LimitScaling, OfStations):
    columns = ("max_standing",)


class ServiceScaling(LimitScaling, OfStations):
    table, columns = "services", ("max_per_day",)
    kind: Annotated[str, _in_case("kind")] | None = None


class QuotaScaling(LimitScaling):
    table, columns = "quotas", ("wagons",)
    quota_id: Annotated[str, _in_case("quota_id")] | None = None


class Override(TableChange):
    """Those of its `columns` that are given get these values."""

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if not self.given(*self.columns):
            raise ValueError(say("scenario_file.sets_nothing", names=self.columns))
        return self


class RequestOverride(Override, OfRequests):
    example = "{ max_per_day = 10 }"
    columns = ("max_per_day", "weekdays", "min_group", "needs_clean", "leaves_dirty")
    max_per_day: Count | None = None
    weekdays: Weekdays | None = None
    min_group: Count | None = None
    needs_clean: Flag | None = None
    leaves_dirty: Flag | None = None


class StationOverride(Override, OfStations):
    example = "{ max_loadings_per_day = 10 }"
    columns = ("max_loadings_per_day", "max_unloadings_per_day", "max_standing", "idle_cost_per_day")
    max_loadings_per_day: Count | None = None
    max_unloadings_per_day: Count | None = None
    max_standing: Count | None = None
    idle_cost_per_day: Money | None = None


class VolumeOverride(Override):
    example = '{ volume_id = "ID", wagons = 100 }'
    table, columns = "volumes", ("wagons",)
    volume_id: Annotated[str, _in_case("volume_id")]
    wagons: Count


class LongerLease(TomlTable):
    """Of the wagons whose lease ends sooner. With no date, it has no end."""

    example = '{ pool = "NAME", until = 2027-06-30 }'
    pool: Pool
    until: Date | None = None

    @model_validator(mode="after")
    def _ends_sooner(self, info: ValidationInfo) -> Self:
        if not (_case(info).fleet.filter(pool=self.pool)["lease_end"] < (self.until or datetime.date.max)).any():
            raise ValueError(say("scenario_file.no_lease_to_extend", pool=shown(self.pool)))
        return self


class ShorterLease(TomlTable):
    """Of all the pool's wagons, unless it ends sooner already. Each keeps its return station, if none is given."""

    example = '{ pool = "NAME", date = 2027-04-20, return_station = "CODE" }'
    pool: Pool
    date: Date
    return_station: Place | None = None

    @model_validator(mode="after")
    def _can_end(self, info: ValidationInfo) -> Self:
        first, last = _horizon(case := _case(info))
        if not first <= self.date <= last:
            raise ValueError(say("scenario_file.outside", first=first, last=last))
        if self.return_station and self.return_station not in case.stations["station"]:
            raise ValueError(say("scenario_file.return_needs_station"))
        return self


class NewSettings(TomlTable):
    """A `redirect_fee` of false lets no wagon be turned."""

    example = "{ max_pace = 2 }"
    redirect_fee: Fee = None
    max_pace: Pace | None = None
    empty_run_fee: Money | None = None
    idle_cost_per_day: Money | None = None
    overflow_cost_per_day: Money | None = None

    @property
    def changes(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class Restriction(TomlTable):
    """A ban or a quota. Without dates it lasts through the horizon."""

    origin: PlaceList = None
    destination: PlaceList = None
    first_date: Date
    last_date: Date

    @model_validator(mode="before")
    @classmethod
    def _whole_horizon(cls, given: Any, info: ValidationInfo) -> Any:
        first, last = _horizon(_case(info))
        return {"first_date": first, "last_date": last} | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _meets_horizon(self, info: ValidationInfo) -> Self:
        first, last = _horizon(_case(info))
        if self.first_date > last or self.last_date < first:
            raise ValueError(say("scenario_file.outside", first=first, last=last))
        if self.last_date < self.first_date:
            raise ValueError(say("scenario_file.ends_first", first=self.first_date, last=self.last_date))
        return self


class NewBan(Restriction):
    example = '{ kind = "loaded", destination = "CODE", first_date = 2027-04-10 }'
    kind: Annotated[BanKind, _or_say("bad_kind", kinds=get_args(BanKind))]
    wagon_type: WagonType | None = None
    cargo: Cargo | None = None
    client: Client | None = None
    request_id: RequestId | None = None
    beyond_km: Km | None = None

    @model_validator(mode="after")
    def _can_fit(self, info: ValidationInfo) -> Self:
        if self.kind == "empty" and self.given("cargo", "client", "request_id"):
            raise ValueError(say("scenario_file.empty_has_no_load"))
        if self.beyond_km is not None and not _case(info).routes["distance_km"].count():
            raise ValueError(say("scenario_file.no_distances"))
        return self


class NewQuota(Restriction):
    example = '{ destination = "CODE", wagons = 100 }'
    wagons: Count


class Rental(TomlTable):
    example = '{ wagons = 100, station = "CODE", rent_per_day = 1500 }'
    wagons: Wagons
    rent_per_day: Money
    pool: Pool | None = None
    station: Place | None = None
    wagon_type: WagonType | None = None


class Lease(Rental):
    """Of the wagons at the place and of the type, those that come free first leave, and earn rent from then on."""


class Hire(Rental):
    """Wagons that join the fleet at a station on a date, and are paid for from then on."""

    date: Date

    @model_validator(mode="before")
    @classmethod
    def _first_day_and_only_type(cls, given: Any, info: ValidationInfo) -> Any:
        types = _case(info).fleet["wagon_type"].unique()
        only = {"wagon_type": types[0]} if len(types) == 1 else {}
        return {"date": _case(info).settings.start} | only | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _can_join(self, info: ValidationInfo) -> Self:
        case, faults = _case(info), []
        (first, last), types = _horizon(case), case.fleet["wagon_type"].unique()
        if self.station not in case.stations["station"]:
            faults.append(say("scenario_file.hire_needs_station"))
        if self.wagon_type is None and len(types) > 1:
            faults.append(say("scenario_file.hire_needs_type", types=types.drop_nulls().sort().to_list()))
        if not first <= self.date <= last:
            faults.append(say("scenario_file.outside", first=first, last=last))
        if faults:
            raise ValueError(*faults)
        return self


def _bound(pool: str, info: ValidationInfo) -> str:
    if pool not in _case(info).pools["pool"]:
        raise ValueError(say("scenario_file.free_already", pool=shown(pool)))
    return pool


class Scenario(TomlTable):
    name: str = Field(default="", validate_default=True)
    fleet: OneOrMore[FleetScaling] = ()
    tariffs: OneOrMore[TariffScaling] = ()
    transit: OneOrMore[TransitScaling] = ()
    rates: OneOrMore[RateScaling] = ()
    volumes: OneOrMore[VolumeScaling] = ()
    loading: OneOrMore[LoadingScaling] = ()
    unloading: OneOrMore[UnloadingScaling] = ()
    storage: OneOrMore[StorageScaling] = ()
    services: OneOrMore[ServiceScaling] = ()
    quotas: OneOrMore[QuotaScaling] = ()
    request_rules: OneOrMore[RequestOverride] = ()
    station_rules: OneOrMore[StationOverride] = ()
    shared_volumes: OneOrMore[VolumeOverride] = ()
    free_pools: OneOrMore[Annotated[Pool, AfterValidator(_bound)]] = ()
    extend_leases: OneOrMore[LongerLease] = ()
    end_leases: OneOrMore[ShorterLease] = ()
    settings: NewSettings = NewSettings()
    lost_clients: OneOrMore[Client] = ()
    bans: OneOrMore[NewBan] = ()
    new_quotas: OneOrMore[NewQuota] = ()
    hire_in: OneOrMore[Hire] = ()
    lease_out: OneOrMore[Lease] = ()

    @field_validator("name", mode="before")
    @classmethod
    def _plain_name(cls, given: Any) -> str:
        if not (name := " ".join(given.split()) if isinstance(given, str) else ""):
            raise ValueError(say("scenario_file.no_name"))
        if len(name) > MAX_NAME or not name.isprintable():
            raise ValueError(say("scenario_file.bad_name", most=MAX_NAME))
        return name

    def scalings(self) -> Iterator[tuple[str, Scaling]]:
        """Each with the name of its setting."""
        for setting, changes in self:
            if isinstance(changes, tuple):
                yield from ((setting, change) for change in changes if isinstance(change, Scaling))
