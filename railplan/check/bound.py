"""The bounds that a plan's prices prove.

bound = Σ fleet × V + Σ limit × its price
      + Σ over requests and periods of the most that price × k − shortfall_penalty × max(0, min_wagons − k) can be,
        for k wagons from 0 to what the request can get

A wagon that may be turned counts for the best of its turns, if that is more than its V.
A leased wagon counts for its best way under the lease, or else for its V less the V that it gives up on resting.
The expected bound is the same sum without leases, with V on arrival replaced by its mean over a run's real times.
"""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from railplan.check.earnings import ArrivalChances, Charges, Earnings
from railplan.check.faults import Faults
from railplan.check.leases import LeasedEarnings, leased, worth_handed_back
from railplan.check.redirects import best_turns, may_be_turned
from railplan.check.rulebook import (
    KEY,
    KINDS,
    LIMIT,
    MENDS,
    Rulebook,
    fit_to_load,
    named,
    on_its_weekday,
    shared_volumes,
    sized,
    takes,
)

PRICE, _KIND = pl.col("shadow_price"), pl.col("kind")
TYPES_AT_ONCE = 2  # each has its own arrays of all pairs of stations
_DUTY = ["kind", "day", "i", "j", "days", "margin", "after"]


class PricedCase:
    """A plan's prices, charged to every arc of the case. A price that proves nothing is a fault, and left out."""

    def __init__(
        self, book: Rulebook, requests: pl.DataFrame, limits: pl.DataFrame, today: date, faults: Faults
    ) -> None:
        self.book, self.today, self.limits = book, today, _limit_prices(book, limits, faults)
        prices = requests.unique(KEY, keep="first").select(*KEY, "shadow_price")
        demands = book.demands.join(prices, KEY, "left", maintain_order="left").with_columns(PRICE.fill_null(0))
        self.sold = demands.select(_volume_worth().sum()).item() + self.limits.select(PRICE.dot("limit")).item()
        self.loads, self.services, self.charges = self._loads(demands), self._services(), self._charges()

    def bound(self, leases_exact: bool) -> float:
        """No plan can earn more."""
        return self._total(self.book.fleet, self.book.case.delays.clear(), "exact" if leases_exact else "handed_back")

    def expected_bound(self) -> float:
        """No way of dispatching can expect to earn more, from wagons that are still under way today."""
        delays = _chances(self.book.case.delays)
        return self._total(
            _likely_fleet(self.book, delays, (self.today - self.book.settings.start).days), delays, "ignored"
        )

    def _total(
        self, fleet: pl.DataFrame, delays: pl.DataFrame, leases: Literal["exact", "handed_back", "ignored"]
    ) -> float:
        book = self.book
        planned = {"loaded": book.loaded_days, "empty": book.empty_days}
        times = {kind: ArrivalChances(days, delays.filter(kind=kind), book.horizon) for kind, days in planned.items()}
        fleet = fleet.with_columns(pl.col("day").clip(upper_bound=book.horizon), turns=may_be_turned(book, self.today))

        def earned(wagons: pl.DataFrame) -> float:
            wagon_type, total = wagons["wagon_type"][0], 0.0
            duties = self._duties(wagon_type, wagons["pools"][0], set(wagons["condition"]))
            worth = Earnings(book, wagon_type, self.charges, times).best(duties)
            for (condition,), alike in wagons.partition_by("condition", as_dict=True).items():
                own = worth[condition]
                alike = alike.with_columns(worth=own[alike["day"].to_numpy(), alike["i"].to_numpy()])
                total += float(alike["worth"].to_numpy() @ alike["wagons"].to_numpy())
                if (passing := alike.filter("turns")).height:
                    passing = passing.with_columns(pl.col("worth").dot("wagons").over("wagon_number"))
                    passing = passing.unique("wagon_number", maintain_order=True)
                    turned = best_turns(book, passing, own, self.charges, times["empty"])
                    total += np.maximum(turned - passing["worth"].to_numpy(), 0).sum()
            rows = leased(book, wagons if leases != "ignored" else wagons.clear())
            if leases == "exact" and (on_course := rows.filter(~pl.col("turns"))).height:
                earnings, rows = LeasedEarnings(book, wagon_type, self.charges, duties), rows.filter("turns")
                for row in on_course.iter_rows(named=True):
                    total -= row["wagons"] * (worth[row["condition"]][row["day"], row["i"]] - earnings.best(row))
            if rows.height:
                total -= worth_handed_back(book, rows, worth, self.charges)
            return total

        planned_wagons = fleet.filter((pl.col("day") < book.horizon) | pl.col("turns"))
        with ThreadPoolExecutor(TYPES_AT_ONCE) as pool:
            return float(self.sold + sum(pool.map(earned, planned_wagons.partition_by("wagon_type", "pools"))))

    def _duties(self, wagon_type: str | None, pools: str | None, conditions: set[str]) -> dict[str, pl.DataFrame]:
        """The loads and services open to these wagons, for each condition that they are in or can come to."""
        loads = self.loads.with_columns(wagon_type=pl.lit(wagon_type, pl.String)).filter(takes(pl.col("wagon_type")))
        if pools is not None:
            loads = loads.filter(self.book.pools.may_load(loads.with_columns(pools=pl.lit(pools))))
        loads = loads.filter(~self.book.banned("loaded", loads))
        conditions = conditions | {"clean"} | ({"dirty"} if self.book.soils else set())
        duties = {}
        for condition in sorted(conditions):
            after = pl.when("leaves_dirty").then(pl.lit("dirty")).otherwise(pl.lit(condition))
            fitting = loads.filter(fit_to_load(pl.lit(condition))).with_columns(after=after)
            services = self.services.filter(_KIND.replace(MENDS) == condition)
            duties[condition] = pl.concat([fitting.select(_DUTY), services.select(_DUTY)], how="vertical_relaxed")
        return duties

    def _loads(self, demands: pl.DataFrame) -> pl.DataFrame:
        """Each request on each of its open days, with the rate less all its prices as `margin`."""
        book = self.book
        shared = shared_volumes(book, demands.drop("shadow_price")).join(self.limits, LIMIT)
        demands = demands.join(shared.group_by(KEY).agg(shared=PRICE.sum()), KEY, "left", maintain_order="left")
        routed = demands.with_columns(
            pl.col("last").clip(upper_bound=book.horizon - 1),
            days=book.loaded_days[demands["i"].to_numpy(), demands["j"].to_numpy()],
            margin=pl.col("rate") - PRICE - pl.col("shared").fill_null(0),
            kind=pl.lit("loaded"),
        ).filter(pl.col("days") > 0, pl.col("first") <= pl.col("last"))
        loads = routed.with_columns(day=pl.int_ranges("first", pl.col("last") + 1)).explode("day")
        loads = loads.filter(on_its_weekday(pl.col("day"), book.settings))
        loads = self._charged(loads, pl.lit("request_day"), "request_id", pl.col("day"))
        loads = self._charged(loads, pl.lit("loading"), "origin", pl.col("day"))
        return self._charged(loads, pl.lit("unloading"), "destination", pl.col("day") + pl.col("days"))

    def _services(self) -> pl.DataFrame:
        daily = self.book.services.join(pl.DataFrame({"day": range(self.book.horizon)}), how="cross")
        services = daily.with_columns(j="i", margin=-pl.col("cost"), after=pl.lit("clean"))
        return self._charged(services, _KIND, "station", pl.col("day"))

    def _charged(self, duties: pl.DataFrame, kind: pl.Expr, name: str, day: pl.Expr) -> pl.DataFrame:
        """Takes the price of one limit off each duty's margin."""
        met = duties.select(kind=kind, name=name, day=day).join(self.limits, LIMIT, "left", maintain_order="left")
        return duties.with_columns(pl.col("margin") - met["shadow_price"].fill_null(0))

    def _charges(self) -> Charges:
        book = self.book
        stay = np.tile(book.idle_cost, (book.horizon, 1))
        places = self.limits.filter(pl.col("day").is_between(0, book.horizon - 1), kind="standing")
        day, i, price = places.select("day", book.index("name"), PRICE)
        stay[day.to_numpy(), i.to_numpy()] += price.to_numpy()
        priced = self.limits.filter(kind="quota").select(PRICE, quota_id="name")
        quotas = book.scopes(book.case.quotas.join(priced, "quota_id", maintain_order="left"))
        return Charges(stay, quotas, quotas.by_day(PRICE.sum(), 0.0))


def _volume_worth() -> pl.Expr:
    """The function of k bends only at the minimum, so it is highest there or at an end."""
    least, most = pl.col("min_wagons"), pl.col("usable")
    corners = (pl.lit(0), pl.min_horizontal(least, most), most)
    return pl.max_horizontal(PRICE * k - pl.col("shortfall_penalty") * (least - k).clip(0) for k in corners)


def _limit_prices(book: Rulebook, limits: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The limits with a price above 0. A row with no kind is a request's day or a station's loading."""
    plain = pl.when(pl.col("request_id").is_null()).then(pl.lit("loading")).otherwise(pl.lit("request_day"))
    limits = named(book, limits.with_columns(_KIND.fill_null(plain)))
    owners = pl.sum_horizontal(pl.col("request_id", "station", "quota_id", "volume_id").is_not_null())
    noise = 1e-9 * PRICE.abs().max().clip(1)
    is_place, overflow = _KIND == "standing", book.settings.overflow_cost_per_day
    for holds, key in [
        (_KIND.is_in(KINDS), "unknown_limit_kind"),
        ((owners == 1) & pl.col("name").is_not_null(), "limit_owner"),
        (pl.col("day").is_not_null() | (_KIND == "quota"), "limit_undated"),
        (pl.struct(LIMIT).is_first_distinct(), "priced_twice"),
        (-noise <= PRICE, "negative_price"),
        (~is_place | (overflow + noise >= PRICE), "standing_price"),
    ]:
        limits = faults.sift("limits", limits, holds, key)
    limits = faults.sift("limits", sized(book, limits.filter(PRICE > 0)), pl.col("limit").is_not_null(), "no_limit")
    return limits.select(*LIMIT, "limit", PRICE)


def _chances(delays: pl.DataFrame) -> pl.DataFrame:
    """The delays with shares that add up to 1."""
    possible = delays.filter(pl.col("share") > 0)
    return possible.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))


def _likely_fleet(book: Rulebook, delays: pl.DataFrame, today: int) -> pl.DataFrame:
    """The fleet, with each row that names its run spread over the days after `today` on which that run may end."""
    fleet = book.fleet.with_row_index("row")
    times = delays.rename({"kind": "run_kind", "days": "run_days"})
    ends = fleet.drop_nulls("run_kind").join(times, ["run_kind", "run_days"], "left", maintain_order="left")
    ends = ends.with_columns(
        pl.col("share").fill_null(1), day=book.day("left_date") + pl.coalesce("actual_days", "run_days")
    )
    to_come = ends.filter(pl.col("day") > today)
    spread = to_come.with_columns(pl.col("wagons") * pl.col("share") / pl.sum("share").over("row"))
    return pl.concat([fleet.join(spread, "row", "anti"), spread.select(fleet.columns)], how="vertical_relaxed")
