"""The case that a scenario makes of the base case."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from railplan.analysis.scenarios.model import (
    FleetScaling,
    Lease,
    NewBan,
    Override,
    Scaling,
    Scenario,
    TransitScaling,
)
from railplan.analysis.scenarios.names import covered, picked, rows_of
from railplan.model.case import Case, without_dates
from railplan.model.lanes import with_lane_volumes, without_lane_volumes
from railplan.model.place_lists import places_of
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.inputs.wagons import LAST_DAYS
from railplan.reading.names import WordIndex

_IN_ORDER = ("date", "station", "wagon_type", "wagon_number", "wagons", "condition", "pool", "lease_end")
# A product such as 5 × 1.1 or 10 × 1.15 can fall a hair below its true value, and must still round up from a half.
_HALF = 0.5 + 1e-9


@dataclass(frozen=True, eq=False)
class ScenarioFleet:
    """`rented` has `wagons`, `date` and `rent_per_day`. Wagons leased out count above 0, and wagons hired in below."""

    wagons: pl.DataFrame
    rented: pl.DataFrame

    def rent(self, case: Case, days: int) -> tuple[float, int]:
        """The rent earned over the first `days` days, and the wagon-days that earn it."""
        free_on = (pl.col("date") - pl.lit(case.settings.start)).dt.total_days().clip(0, days)
        wagon_days = pl.col("wagons") * (days - free_on)
        rent, total = self.rented.select(rent=(wagon_days * pl.col("rent_per_day")).sum(), days=wagon_days.sum()).row(0)
        return rent, total


def vary(case: Case, scenario: Scenario) -> Case:
    settings = replace(case.settings, **scenario.settings.changes)
    varied = replace(without_lane_volumes(case), fleet=fleet_of(case, scenario).wagons, settings=settings)
    for override in (*scenario.request_rules, *scenario.station_rules, *scenario.shared_volumes):
        varied = _overridden(varied, override)
    for _, scaling in scenario.scalings():
        if not isinstance(scaling, FleetScaling):
            varied = _scaled(varied, scaling)
    if scenario.lost_clients:
        varied = _without_clients(varied, scenario.lost_clients)
    if scenario.free_pools:  # a row that names nothing fits every request, and the record keeps it
        free = conform("pools", pl.DataFrame({"pool": scenario.free_pools}).unique(maintain_order=True))
        varied = replace(varied, pools=pl.concat([case.pools.filter(~pl.col("pool").is_in(scenario.free_pools)), free]))
    varied = with_lane_volumes(varied)
    if varied.routes is not case.routes and case.delays.height:
        varied = replace(varied, delays=_delays_for_new_times(case, varied.routes))
    bans = [_ban_rows(case, ban) for ban in scenario.bans]
    quotas = [
        conform("quotas", pl.DataFrame([dict(quota) | {"quota_id": f"{scenario.name} {number}"}]))
        for number, quota in enumerate(scenario.new_quotas, start=1)
    ]
    return replace(varied, bans=pl.concat([varied.bans, *bans]), quotas=pl.concat([varied.quotas, *quotas]))


def vary_without_dates(case: Case, scenario: Scenario) -> Case:
    return without_dates(vary(case, scenario))


def fleet_of(case: Case, scenario: Scenario) -> ScenarioFleet:
    fleet = _with_new_leases(case.fleet, scenario)
    rented = [pl.DataFrame(schema={"wagons": pl.Int64, "date": pl.Date, "rent_per_day": pl.Float64})]
    for scaling in scenario.fleet:
        fleet = _scaled_fleet(case, fleet, scaling)
    for lease in scenario.lease_out:
        fleet, gone = _leased(case, fleet, lease)
        rented.append(gone.select("wagons", "date", rent_per_day=pl.lit(lease.rent_per_day, pl.Float64)))
    for hire in scenario.hire_in:
        fleet = pl.concat([fleet, come := conform("fleet", pl.DataFrame([dict(hire)]))])
        rented.append(come.select(-pl.col("wagons"), "date", rent_per_day=pl.lit(hire.rent_per_day, pl.Float64)))
    return ScenarioFleet(fleet, pl.concat(rented))


def _with_new_leases(fleet: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    end, back = pl.col("lease_end"), pl.col("return_station")
    for longer in scenario.extend_leases:
        kept = pl.col("pool").ne_missing(longer.pool) | end.is_null() | (end >= (longer.until or date.max))
        fleet = fleet.with_columns(
            pl.when(kept).then(end).otherwise(pl.lit(longer.until, pl.Date)),
            pl.when(kept | bool(longer.until)).then(back),
        )
    for shorter in scenario.end_leases:
        kept = pl.col("pool").ne_missing(shorter.pool)
        fleet = fleet.with_columns(
            pl.when(kept).then(end).otherwise(pl.min_horizontal(end, pl.lit(shorter.date))),
            pl.when(kept).then(back).otherwise(pl.coalesce(pl.lit(shorter.return_station, pl.String), back)),
        )
    return fleet


def _ban_rows(case: Case, ban: NewBan) -> pl.DataFrame:
    """As in the case's own bans, one on coal covers hard coal."""
    known = WordIndex(rows_of(case, "requests")["cargo"].drop_nulls().unique())
    cargoes: list[str | None] = [*sorted(known.narrower(ban.cargo))] if ban.cargo else [None]
    ids: list[str | None] = [*covered(case, "request_id", ban.request_id)] if ban.request_id else [None]
    each = [dict(ban) | {"cargo": cargo, "request_id": name} for cargo in cargoes for name in ids]
    rows = conform("bans", pl.DataFrame(each))
    return rows.with_columns(places_of(pl.col("origin", "destination"))).explode("origin").explode("destination")


def _scaled(case: Case, scaling: Scaling) -> Case:
    rows = picked(case, scaling.where)

    def scaled(name: str) -> pl.Expr:
        value = pl.col(name) * scaling.factor
        if TABLES[scaling.table][name] == pl.Int64:
            value = _rounded(value).clip(lower_bound=int(isinstance(scaling, TransitScaling)))
        return pl.when(rows).then(value).otherwise(name)

    return _changed(case, scaling.table, lambda table: table.with_columns(map(scaled, scaling.columns)))


def _overridden(case: Case, override: Override) -> Case:
    table, rows = override.table, picked(case, override.where)
    columns = {
        name: pl.when(rows).then(pl.lit(value, TABLES[table][name])).otherwise(name)
        for name, value in override.given(*override.columns).items()
    }
    return _changed(case, table, lambda frame: frame.with_columns(**columns))


def _without_clients(case: Case, clients: tuple[str, ...]) -> Case:
    """Their minimums, penalties and pins go with their requests."""
    lost = pl.col("client").is_in(clients).fill_null(False)
    gone = case.requests.filter(lost)
    kept = {
        name: getattr(case, name).join(gone, on="request_id", how="anti", maintain_order="left")
        for name in ("actuals", "pins")
    }
    return _changed(replace(case, **kept), "requests", lambda requests: requests.filter(~lost))


def _changed(case: Case, table: str, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Case:
    names = [table, "forecast"] if table == "requests" and case.forecast is not None else [table]
    return replace(case, **{name: change(getattr(case, name)) for name in names})  # type: ignore[arg-type]


def _delays_for_new_times(base: Case, routes: pl.DataFrame) -> pl.DataFrame:
    """A run time that `delays` does not list is certain, so a slower run would become a punctual one.

    A time that the base had nowhere therefore spreads as the nearest listed one does, stretched to its length.
    """

    def times(table: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(table.select(kind=pl.lit(k), days=pl.col(f"{k}_days").unique()) for k in ("loaded", "empty"))

    new = times(routes).join(times(base.routes), ["kind", "days"], "anti").join(base.delays, ["kind", "days"], "anti")
    pairs = new.join(base.delays.rename({"days": "listed"}), "kind")
    nearest = pl.col("listed").sort_by((pl.col("listed") - pl.col("days")).abs(), "listed").first().over("kind", "days")
    stretched = pairs.filter(pl.col("listed") == nearest).with_columns(
        actual_days=_rounded(pl.col("actual_days") * pl.col("days") / pl.col("listed")).clip(lower_bound=1)
    )
    added = stretched.group_by("kind", "days", "actual_days").agg(pl.col("share").sort().sum())
    return pl.concat([base.delays, added.sort(pl.all())])


def _unpinned(case: Case) -> pl.Expr:
    """A wagon that a pin names stays in the fleet."""
    return ~pl.col("wagon_number").is_in(case.pins["wagon_number"].drop_nulls().implode()).fill_null(False)


def _scaled_fleet(case: Case, fleet: pl.DataFrame, scaling: Scaling) -> pl.DataFrame:
    """Running totals are rounded, not rows: a tenth more of a thousand single wagons is a hundred, evenly spread."""
    rows = picked(case, scaling.where) & _unpinned(case)
    total = _rounded(pl.col("wagons").cum_sum() * scaling.factor)
    in_order = fleet.filter(rows).sort("wagon_type", "station", "date", *_IN_ORDER[3:])
    scaled = in_order.with_columns(wagons=total - total.shift(fill_value=0))
    # A number, a repair date and a lease belong to one wagon, so the wagons added beside it have none.
    numbered = pl.col("wagon_number").is_not_null()
    kept = scaled.filter(numbered).with_columns(pl.col("wagons").clip(upper_bound=1))
    rest = scaled.with_columns(
        pl.col("wagons") - numbered.cast(pl.Int64),
        pl.when(~numbered).then(pl.col(*LAST_DAYS, "return_station", "passing", "passing_date")),
        wagon_number=None,
    )
    return pl.concat([fleet.filter(~rows), pl.concat([kept, conform("fleet", rest)]).filter(pl.col("wagons") > 0)])


def _leased(case: Case, fleet: pl.DataFrame, lease: Lease) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The wagons that stay and those that go. Nobody leases a wagon that is due for repair."""
    rows = (
        picked(case, lease.given("station", "wagon_type", "pool"))
        & _unpinned(case)
        & pl.col("condition").ne_missing("due")
    )
    offered = fleet.filter(rows).sort(_IN_ORDER)
    going = (lease.wagons - pl.col("wagons").cum_sum().shift(fill_value=0)).clip(0, pl.col("wagons"))
    stay, go = (offered.with_columns(wagons=n).filter(pl.col("wagons") > 0) for n in (pl.col("wagons") - going, going))
    return pl.concat([fleet.filter(~rows), stay]), go


def _rounded(number: pl.Expr) -> pl.Expr:
    return (number + _HALF).floor().cast(pl.Int64)
