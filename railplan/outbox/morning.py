"""The plan in force on one day, with what the record knows of its orders. All that goes out is made from this."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

import polars as pl

from railplan.model.locations import reported_at
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import InputError
from railplan.model.tables.outputs import ORDERS
from railplan.planning.orders import wagon_orders

MOST_UNNUMBERED = 200_000  # each is followed through the plan by itself

_NUMBER = pl.col("wagon_number")


@dataclass(frozen=True, eq=False)
class Morning:
    """`orders` are the plan's `month_orders`, each with its `status`.

    `due` are those to carry out on the day, whichever plan gave them. `issued` is the record's table of that name.
    """

    plan: Plan
    run_id: str
    day: date
    orders: pl.DataFrame
    due: pl.DataFrame
    issued: pl.DataFrame

    @property
    def seen(self) -> datetime | None:
        """The time of the plan's export."""
        return reported_at(self.plan.more.get("wagon_states"))

    @cached_property
    def chains(self) -> pl.DataFrame:
        """ORDERS with a row for each `wagon` and step. A wagon with no number has a name that holds only here."""
        orders = ORDERS.conform(self.plan.moves if self.plan.orders is None else self.plan.orders)
        chains = [orders.drop_nulls("wagon_number").with_columns(wagon=_NUMBER)]
        if (runs := orders.filter(_NUMBER.is_null())).height:
            dealt = ORDERS.conform(wagon_orders(replace(self.plan.case, fleet=self._unnumbered()), runs))
            chains.append(dealt.with_columns(wagon=_NUMBER, wagon_number=pl.lit(None, pl.String)))
        return pl.concat(chains).drop("amount").sort("wagon", "step")

    def unnumbered_returns(self) -> pl.DataFrame:
        """The `wagon` of `chains` that stands for each leased one with no number, with its lease.

        The plan does not tell them apart, so the first to come to stay at a return station has the first lease to end.
        """
        leased = self._unnumbered().drop_nulls(["lease_end", "return_station"])
        stays_home = (pl.col("station") == pl.col("return_station")) & ~_NUMBER.is_in(self.chains["wagon"].implode())
        ends = self.chains.filter(_NUMBER.is_null()).unique("wagon", keep="last").sort("arrive_date", "wagon")
        ends = ends.select("wagon", "wagon_type", return_station="destination")
        place = ["wagon_type", "return_station"]
        ends, leased = (
            rows.with_columns(turn=pl.int_range(pl.len()).over(place))
            for rows in (ends, leased.filter(~stays_home).sort("lease_end", "pool"))
        )
        return ends.join(leased, [*place, "turn"], nulls_equal=True)

    def _unnumbered(self) -> pl.DataFrame:
        fleet = self.plan.case.fleet.filter(_NUMBER.is_null(), pl.col("wagons") > 0)
        if fleet["wagons"].sum() > MOST_UNNUMBERED:
            raise InputError(say("outbox.too_many_unnumbered", limit=MOST_UNNUMBERED))
        fleet = fleet.with_columns(wagons=pl.lit(1, pl.Int64).repeat_by("wagons")).explode("wagons")
        return fleet.with_columns(wagon_number=pl.format("\t{}", pl.int_range(pl.len())))  # no number has a tab
