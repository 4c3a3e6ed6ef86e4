"""The fleet of a scenario: scaled, leased out and hired in, with the rent that changes hands."""

from dataclasses import dataclass

import polars as pl

from railplan.analysis.scenarios.model import Hire, Lease, Scaling, Scenario
from railplan.analysis.scenarios.rows import picked, rounded
from railplan.model.case import Case
from railplan.model.tables.inputs import conform
from railplan.model.tables.inputs.wagons import LAST_DAYS

_IN_ORDER = ("date", "station", "wagon_type", "wagon_number", "wagons", "condition")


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
            fleet = _scaled(case, fleet, scaling)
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


def _scaled(case: Case, fleet: pl.DataFrame, scaling: Scaling) -> pl.DataFrame:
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
