"""The changes to a fleet that a study tries: more or fewer wagons of a type, and leases that are kept."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import conform

LEASE = ("pool", "lease_end", "return_station")

_WAGONS = pl.col("wagons")
_AFTER_LEASE = pl.col("lease_end") + timedelta(1)
_STEPS = 3  # each way from the present size
_MOST_SIZES = 36  # of all types together, before each type gets fewer steps
_ONE_SHOWS_UP_TO = 100  # wagons of a type. Among more, what one adds is lost in the gap


@dataclass(frozen=True, eq=False)
class Change:
    """`gone` are rows of the fleet, by their `row`, with the wagons that leave each. `come` are rows that join it.

    Rent is due for `wagon_days` more, or for fewer if that is below 0. It comes to `rent`, if it is known.
    A plan charges for the standing of wagons that it has handed back, which nobody pays. `unpaid` is that of a lease.
    """

    name: str  # for a log
    gone: pl.DataFrame
    come: pl.DataFrame
    wagon_days: int
    rent: float | None
    unpaid: float = 0.0

    @property
    def wagons(self) -> int:
        return int(self.come["wagons"].sum()) - int(self.gone["wagons"].sum())


def changed(case: Case, changes: Sequence[Change]) -> Case:
    """No two of the changes may take the same wagons."""
    fleet = case.fleet.with_row_index("row")
    for change in changes:
        fleet = fleet.join(change.gone.select("row", gone="wagons"), "row", "left", maintain_order="left")
        fleet = fleet.filter(_WAGONS.ne_missing(pl.col("gone")))
        fleet = fleet.with_columns(_WAGONS - pl.col("gone").fill_null(0)).drop("gone")
    return replace(case, fleet=pl.concat([fleet.drop("row"), *(conform("fleet", one.come) for one in changes)]))


class HeldFleet:
    """The wagons that come free by a study's last day. `rents` are by type, and under None for any other type."""

    def __init__(self, case: Case, first: date, rents: Mapping[str | None, float]) -> None:
        self.case, self.first, self.rents = case, first, rents
        self.last = case.settings.start + timedelta(case.settings.horizon - 1)
        self.rows = case.fleet.with_row_index("row").filter(_WAGONS > 0, pl.col("date") <= self.last)
        self.types: list[str | None] = self.rows["wagon_type"].unique().sort().to_list()
        self._ends_early = (pl.col("lease_end") < self.last).fill_null(False)

    def of_type(self, wagon_type: str | None) -> pl.DataFrame:
        return self.rows.filter(pl.col("wagon_type").eq_missing(wagon_type))

    def given_rent(self, wagon_type: str | None) -> float | None:
        return self.rents.get(wagon_type, self.rents.get(None))

    def rent(self, wagon_type: str | None) -> float | None:
        """The one that was given, or else the mean of those that the fleet has for the type."""
        rented = self.of_type(wagon_type).drop_nulls("rent_per_day")
        if (given := self.given_rent(wagon_type)) is not None or rented.is_empty():
            return given
        return float(rented.select((_WAGONS * pl.col("rent_per_day")).sum() / _WAGONS.sum()).item())

    def sources(self, wagon_type: str | None) -> pl.DataFrame:
        """Where and when the type's wagons come free, as sound wagons that no pool or lease binds."""
        free = self.of_type(wagon_type).group_by("wagon_type", "station", pl.col("date").clip(self.first))
        return conform("fleet", free.agg(_WAGONS.sum()).sort("station", "date"))

    def days(self, rows: pl.DataFrame) -> int:
        """Wagon-days, from the day on which each comes free."""
        return int(rows.select((_WAGONS * self._days_from(pl.col("date"))).sum()).item())

    def sizes(self, wagon_type: str | None, step: float) -> Iterator[Change]:
        """Each `step` is a share of the type's wagons, and at least one. The smallest fleet comes first."""
        count, sources = int(self.of_type(wagon_type)["wagons"].sum()), self.sources(wagon_type)
        spare, rent = self._spare(wagon_type), self.rent(wagon_type)
        stride, steps = max(1, round(count * step)), min(_STEPS, max(1, _MOST_SIZES // (2 * len(self.types))))
        sizes = {max(stride * k, -int(spare["wagons"].sum())) for k in range(-steps, steps + 1)}
        for more in sorted((sizes | {int(count <= _ONE_SHOWS_UP_TO)}) - {0}):
            gone, come = _evenly(spare, -more), _evenly(sources, more)
            days = self.days(come) - self.days(gone)
            yield Change(
                f"{wagon_type or ''} {more:+}".strip(), gone, come, days, None if rent is None else rent * days
            )

    def leases(self) -> Iterator[Change]:
        """A lease that is kept ends on the last day, and pays rent for the added days.

        So it is handed back within the study either way, and a return run that is only put off is no gain.
        """
        given = pl.Series([self.given_rent(kind) for kind in self.rows["wagon_type"]], dtype=pl.Float64)
        rows = self.rows.with_columns(
            pl.col("rent_per_day").fill_null(given),
            days=_WAGONS * self._days_from(_AFTER_LEASE),
        )
        for held in rows.filter(self._ends_early).sort("lease_end", "pool", "return_station").partition_by(LEASE):
            rent = None if held["rent_per_day"].has_nulls() else float((held["days"] * held["rent_per_day"]).sum())
            kept = conform("fleet", held.with_columns(lease_end=self.last))
            yield Change(
                f"{held['pool'][0] or ''} {held['lease_end'][0]}".strip(),
                held,
                kept,
                int(held["days"].sum()),
                rent,
                self._unpaid(held),
            )

    def later_leases(self) -> int:
        return self.rows.filter(pl.col("lease_end") >= self.last).n_unique(LEASE)

    def _unpaid(self, held: pl.DataFrame) -> float:
        """The standing after the lease's end, or after the return run if that ends later."""
        case = self.case
        runs = case.routes.select("empty_days", station="origin", return_station="destination")
        costs = case.stations.select("idle_cost_per_day", return_station="station")
        rows = held.join(runs, ["station", "return_station"], "left").join(costs, "return_station", "left")
        back = pl.col("date").clip(self.first) + pl.duration(days=pl.col("empty_days").fill_null(0))
        days = self._days_from(pl.max_horizontal(back, _AFTER_LEASE))
        cost = pl.col("idle_cost_per_day").fill_null(case.settings.idle_cost_per_day)
        return float(rows.select((_WAGONS * days * cost).sum()).item())

    def _spare(self, wagon_type: str | None) -> pl.DataFrame:
        """Those that may be given up: not the pinned, not those due for repair, and not those of a lease that ends."""
        pinned = pl.col("wagon_number").is_in(self.case.pins["wagon_number"].drop_nulls().implode()).fill_null(False)
        rows = self.of_type(wagon_type).filter(~pinned, ~self._ends_early, pl.col("condition").ne_missing("due"))
        return rows.sort("pool", "station", pl.exclude("pool", "station", "row"))

    def _days_from(self, day: pl.Expr) -> pl.Expr:
        """Of the study's, with that day itself."""
        return ((pl.lit(self.last) - day.clip(self.first)).dt.total_days() + 1).clip(0)


def _evenly(rows: pl.DataFrame, count: int) -> pl.DataFrame:
    """So many wagons, shared among the rows as their own are. Running totals are rounded, to spread single wagons."""
    whole = max(1, int(rows["wagons"].sum()))
    total = (2 * _WAGONS.cum_sum() * max(count, 0) + whole) // (2 * whole)
    return rows.with_columns(wagons=total - total.shift(fill_value=0)).filter(_WAGONS > 0)
