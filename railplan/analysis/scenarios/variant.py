"""The case that a scenario makes of the base case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import polars as pl

from railplan.analysis.scenarios.model import PLACES, SCALABLE, SETTABLE, Ban, Hire, Lease, Override, Scaling, Scenario
from railplan.model.case import Case
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.inputs.wagons import LAST_DAYS
from railplan.reading.names import WordIndex

_IN_ORDER = ("date", "station", "wagon_type", "wagon_number", "wagons", "condition")
# A product such as 5 × 1.1 or 10 × 1.15 can fall a hair below its true value, and must still round up from a half.
_HALF = 0.5 + 1e-9


def vary(case: Case, scenario: Scenario) -> Case:
    varied = replace(case, fleet=fleet_of(case, scenario).wagons, settings=replace(case.settings, **scenario.settings))
    for override in scenario.overrides:
        varied = _overridden(varied, override)
    for scaling in scenario.scalings:
        if scaling.what != "fleet":
            varied = _scaled(varied, scaling)
    if scenario.lost_clients:
        varied = _without_clients(varied, scenario.lost_clients)
    if varied.routes is not case.routes and case.delays.height:
        varied = replace(varied, delays=_delays_for_new_times(case, varied.routes))
    bans = [_ban_rows(case, ban) for ban in scenario.bans]
    quotas = [
        conform("quotas", pl.DataFrame([vars(quota) | {"quota_id": f"{scenario.name} {number}"}]))
        for number, quota in enumerate(scenario.quotas, start=1)
    ]
    return replace(varied, bans=pl.concat([varied.bans, *bans]), quotas=pl.concat([varied.quotas, *quotas]))


def _ban_rows(case: Case, ban: Ban) -> pl.DataFrame:
    """As in the case's own bans, one on coal covers hard coal."""
    row = vars(ban) | ban.where | {"where": None}
    known = WordIndex(rows_of(case, "requests")["cargo"].drop_nulls().unique())
    cargoes: list[str | None] = [*sorted(known.narrower(str(row["cargo"])))] if "cargo" in row else [None]
    rows = conform("bans", pl.DataFrame([row | {"cargo": cargo} for cargo in cargoes]))
    return rows.with_columns(pl.col("origin", "destination").str.split("|")).explode("origin").explode("destination")


def _scaled(case: Case, scaling: Scaling) -> Case:
    target, rows = SCALABLE[scaling.what], picked(case, scaling.where)

    def scaled(name: str) -> pl.Expr:
        value = pl.col(name) * scaling.factor
        if TABLES[target.table][name] == pl.Int64:
            value = rounded(value).clip(lower_bound=int(scaling.what == "transit"))
        return pl.when(rows).then(value).otherwise(name)

    return _changed(case, target.table, lambda table: table.with_columns(map(scaled, target.columns)))


def _overridden(case: Case, override: Override) -> Case:
    table, rows = SETTABLE[override.what].table, picked(case, override.where)
    columns = {
        name: pl.when(rows).then(pl.lit(value, TABLES[table][name])).otherwise(name)
        for name, value in override.values.items()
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
        actual_days=rounded(pl.col("actual_days") * pl.col("days") / pl.col("listed")).clip(lower_bound=1)
    )
    added = stretched.group_by("kind", "days", "actual_days").agg(pl.col("share").sort().sum())
    return pl.concat([base.delays, added.sort(pl.all())])


@dataclass(frozen=True, eq=False)
class Fleet:
    """`rented` has `wagons`, `date` and `rent_per_day`. Wagons leased out count above 0, and wagons hired in below."""

    wagons: pl.DataFrame
    rented: pl.DataFrame

    def rent(self, case: Case, days: int) -> tuple[float, int]:
        """The rent earned over the first `days` days, and the wagon-days that earn it."""
        free_on = (pl.col("date") - pl.lit(case.settings.start)).dt.total_days().clip(0, days)
        wagon_days = pl.col("wagons") * (days - free_on)
        rent, total = self.rented.select(rent=(wagon_days * pl.col("rent_per_day")).sum(), days=wagon_days.sum()).row(0)
        return rent, total


def fleet_of(case: Case, scenario: Scenario) -> Fleet:
    fleet = case.fleet
    rented = [pl.DataFrame(schema={"wagons": pl.Int64, "date": pl.Date, "rent_per_day": pl.Float64})]
    for scaling in scenario.scalings:
        if scaling.what == "fleet":
            fleet = _scaled_fleet(case, fleet, scaling)
    for lease in scenario.leases:
        fleet, gone = _leased(case, fleet, lease)
        rented.append(gone.select("wagons", "date", rent_per_day=pl.lit(lease.rent_per_day, pl.Float64)))
    for hire in scenario.hires:
        fleet = pl.concat([fleet, come := _hired(hire)])
        rented.append(come.select(-pl.col("wagons"), "date", rent_per_day=pl.lit(hire.rent_per_day, pl.Float64)))
    return Fleet(fleet, pl.concat(rented))


def _unpinned(case: Case) -> pl.Expr:
    """A wagon that a pin names stays in the fleet."""
    return ~pl.col("wagon_number").is_in(case.pins["wagon_number"].drop_nulls().implode()).fill_null(False)


def _scaled_fleet(case: Case, fleet: pl.DataFrame, scaling: Scaling) -> pl.DataFrame:
    """Running totals are rounded, not rows: a tenth more of a thousand single wagons is a hundred, evenly spread."""
    rows = picked(case, scaling.where) & _unpinned(case)
    total = rounded(pl.col("wagons").cum_sum() * scaling.factor)
    in_order = fleet.filter(rows).sort("wagon_type", "station", "date", "wagon_number", "wagons", "condition")
    scaled = in_order.with_columns(wagons=total - total.shift(fill_value=0))
    # A number, a repair date and a lease belong to one wagon, so the wagons added beside it have none.
    numbered = pl.col("wagon_number").is_not_null()
    kept = scaled.filter(numbered).with_columns(pl.col("wagons").clip(upper_bound=1))
    rest = scaled.with_columns(
        pl.col("wagons") - numbered.cast(pl.Int64),
        pl.when(~numbered).then(pl.col(LAST_DAYS)),
        wagon_number=None,
    )
    return pl.concat([fleet.filter(~rows), pl.concat([kept, conform("fleet", rest)]).filter(pl.col("wagons") > 0)])


def _leased(case: Case, fleet: pl.DataFrame, lease: Lease) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The wagons that stay and those that go. Nobody leases a wagon that is due for repair."""
    rows = picked(case, lease.where) & _unpinned(case) & pl.col("condition").ne_missing("due")
    offered = fleet.filter(rows).sort(_IN_ORDER)
    going = (lease.wagons - pl.col("wagons").cum_sum().shift(fill_value=0)).clip(0, pl.col("wagons"))
    stay, go = (offered.with_columns(wagons=n).filter(pl.col("wagons") > 0) for n in (pl.col("wagons") - going, going))
    return pl.concat([fleet.filter(~rows), stay]), go


def _hired(hire: Hire) -> pl.DataFrame:
    return conform("fleet", pl.DataFrame([vars(hire)]))


def rows_of(case: Case, table: str) -> pl.DataFrame:
    """What a scenario says of requests holds for the forecast too."""
    if table == "requests" and case.forecast is not None:
        return pl.concat([case.requests, case.forecast])
    rows: pl.DataFrame = getattr(case, table)
    return rows


def picked(case: Case, where: Mapping[str, str]) -> pl.Expr:
    fits = [
        pl.col(column).is_in(_stations_of(case, name)) if column in PLACES else pl.col(column).eq_missing(name)
        for column, name in where.items()
    ]
    return pl.all_horizontal(fits) if fits else pl.lit(True)


def rounded(number: pl.Expr) -> pl.Expr:
    return (number + _HALF).floor().cast(pl.Int64)


def _stations_of(case: Case, place: str) -> list[str]:
    return case.stations.filter((pl.col("station") == place) | (pl.col("railway") == place))["station"].to_list()
