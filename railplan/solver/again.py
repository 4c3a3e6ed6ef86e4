"""Prices a load by solving a small network again with it: the best profit without the load, less the best with it.

One LP holds every arc, with the offered ones closed. For each offer it opens those, asks for their wagons, and goes on
from the simplex's last basis, which takes a few steps. Under delays it is the LP of the expected flows. Otherwise, if
it splits a wagon of a small fleet or breaks a group, a MIP on the likeliest arcs follows.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import profit_of
from railplan.network.limits import dear_amount
from railplan.network.model import ARCS, NONE, Flags, Floats, Ints
from railplan.network.offers import Offer, Price, Setting
from railplan.solver import exact
from railplan.solver.instance import instance_of
from railplan.solver.kernels.arcs import EMPTY, STANDING, Arcs
from railplan.solver.lp import Highs, build_lp
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.routing import routing_of

_NOTHING = 1e-6  # wagons
_LEAST_CHANCE = 0.1  # that a wagon is in time, below which a load has no price
_DEAR = 20  # typical amounts: no client pays more
_TIE = 1e-7  # money for each day of waiting, so that the earliest of equal days is chosen


class _Best(NamedTuple):
    """`profit` has no rate for the offer in it. No plan of the same terms earns more than `bound`."""

    profit: float
    bound: float
    flow: Floats  # by arc


class Again:
    """`offered` is the table of offered arcs. `is_useful` picks empty runs by their nodes, where all are too many."""

    def __init__(
        self,
        setting: Setting,
        offered: pl.DataFrame,
        monitor: Monitor,
        is_useful: Callable[[Ints, Ints], Flags] | None = None,
    ) -> None:
        network, self.setting, self.offered, self.monitor = setting.network, setting, offered, monitor
        own = instance_of(network)
        listed = pl.concat([network.arcs, offered.select(ARCS.names()).cast(ARCS)])
        self.instance = instance = instance_of(replace(network, arcs=listed))
        self.supply = np.zeros(len(instance.supply))
        instance.by_day(self.supply)[: instance.horizon] = setting.supply.transpose(1, 0, 2)
        usual, rows = exact.every_arc(own), np.arange(network.arcs.height, listed.height)
        usual, planned = usual.where(usual.tail >= np.argmax(self.supply > 0)), routing_of(own, setting.runs).arcs
        if setting.listed_from is not None:
            usual = usual.where((usual.listed >= 0) | (usual.tail // own.stations % own.layers < setting.listed_from))
        if is_useful:
            is_sure = (usual.listed != EMPTY) | np.isin(_keys(usual), _keys(planned))
            usual = usual.where(is_sure | is_useful(usual.tail, usual.head))
        more = offered["start"].to_numpy(), instance.flat.head[rows], rows
        self.arcs = Arcs(*(np.append(*parts).astype(np.int32) for parts in zip(usual, more, strict=True)))
        self.first_offered = len(usual.tail)
        self.demand = np.append(network.arcs["demand"].to_numpy(), [NONE] * (offered.height + 2))[self.arcs.listed]
        self._kept = np.isin(_keys(self.arcs), _keys(planned)) | (self.arcs.listed == STANDING)
        self._close = PARAMETERS.same_price * own.money
        self._dear = max(_DEAR * own.money, dear_amount(network, np.zeros(0)))
        self._most_work = monitor.work + own.budget
        self.is_whole = not setting.is_late and (own.has_groups or network.supply.sum() <= PARAMETERS.priced_fleet)
        self._lp = self._highs(np.arange(len(self.arcs.tail)))
        self._lp.set(solver="ipm")
        self._lp.solve()  # only for a basis: if it fails, the simplex starts from nothing
        self._lp.set(solver="simplex")
        self._base = self._best(Offer(np.empty(0, np.int64), 0, 0))
        if self._base and self.is_whole:
            profit = max(self._base.profit, profit_of(network, setting.runs))
            self._base = self._base._replace(profit=profit, bound=max(profit, self._base.bound))

    @property
    def is_solved(self) -> bool:
        """Whether the network has a plan without any offer."""
        return self._base is not None

    @property
    def is_spent(self) -> bool:
        """Each price takes an LP or several MIPs, so a plan's many break-even rates share a budget of work."""
        return self.monitor.work > self._most_work

    def price(self, offer: Offer) -> Price | None:
        """None if the loads cannot go, or time is up."""
        base = self._base
        if base and offer.served and self._has(offer) < offer.served - _NOTHING:
            if self.setting.is_late:  # the schedule shows more than can be expected
                offer = replace(offer, served=self._has(offer))
            else:
                base = self._best(replace(offer, rows=offer.rows[:0], least=0))
        return base and (self._in_whole_wagons if self.is_whole else self._in_rounds)(offer, base)

    def _in_whole_wagons(self, offer: Offer, base: _Best) -> Price | None:
        """A plan that gains by more loads, at the least rate found so far, shows a lesser one."""
        groups = self.offered[offer.rows].join(self.setting.network.demands, "demand")["min_group"].drop_nulls()
        fewest = replace(offer, most=max(offer.least, min(offer.most, groups.to_numpy().max(initial=1))))
        if (found := self._best(fewest)) is None:
            return None
        price = series = self._priced(offer, base, found)
        while offer.most > fewest.most and (found := self._best(offer, series.rate - self._close, base.profit)):
            series = self._priced(offer, base, found)
        return price if series is price else replace(price, series=series)

    def _in_rounds(self, offer: Offer, base: _Best) -> Price | None:
        """A share of a wagon could make one load in several rounds. So the days are cut to as many as there are loads.

        A series is as long as the cheapest flow has rounds.
        """
        if (free := self._surely(replace(offer, most=offer.least))) is None:
            return self._by_chance(offer, base)
        arcs, taken = self.offered[offer.rows], self._taken(offer, free)
        days, (origin, destination, there) = arcs["day"].to_numpy(), arcs["origin", "destination", "days"].row(0)
        cycle = there + max(self.setting.network.empties.days[destination, origin], 1)
        rounds = int(np.ptp(days[taken > _NOTHING]) // cycle + 1)
        if rounds <= offer.least or offer.is_for_one_wagon:
            return self._priced(offer, base, free)

        def priced(loads: int) -> Price | None:
            within = (days >= days[:, None]) & (days < days[:, None] + loads * cycle)
            cut = replace(offer, rows=offer.rows[within[np.argmax(within @ taken)]], least=loads, most=loads)
            return (found := self._surely(cut)) and self._priced(cut, base, found)

        if (price := priced(offer.least)) is None:
            return self._by_chance(offer, base)
        series = priced(min(rounds, offer.most)) if offer.most > offer.least else None
        return replace(price, series=series) if series and series.rate < price.rate - self._close else price

    def _surely(self, offer: Offer) -> _Best | None:
        """The best plan with all of these loads. Under delays, the last share of a chance is not bought at any cost."""
        if not self.setting.is_late or offer.least > 1:
            return self._best(offer)
        found = self._best(replace(offer, least=0), self._dear)
        return found if found and self._taken(offer, found).sum() > 1 - _NOTHING else None

    def _by_chance(self, offer: Offer, base: _Best) -> Price | None:
        """Where no wagon is sure to be in time: the least rate at which the chance of the load adds to the profit."""
        if not self.setting.is_late or offer.least > 1 or offer.is_for_one_wagon:
            return None
        any_share, least_gain = replace(offer, least=0, most=1), self._close / 2
        found = self._best(any_share, self._dear / _LEAST_CHANCE)
        if found is None or self._taken(offer, found).sum() < _LEAST_CHANCE:
            return None
        while found:
            taken = self._taken(offer, found)
            rate = (base.profit - found.profit + least_gain) / taken.sum()
            found = self._best(any_share, rate, base.profit + 1.01 * least_gain)
        return Price(rate, 1, int(offer.rows[taken.argmax()]), rate, np.inf)

    def _has(self, offer: Offer) -> float:
        """The wagons of the offer's own demand in the best plan without it."""
        return float(self._base.flow[self.demand == offer.own].sum()) if self._base else 0.0

    def _taken(self, offer: Offer, found: _Best) -> Floats:
        return found.flow[self.first_offered + offer.rows]

    def _priced(self, offer: Offer, base: _Best, found: _Best) -> Price:
        taken = self._taken(offer, found)
        loads, row = round(taken.sum()), offer.rows[np.argmax(taken >= min(1.0, taken.max()) - _NOTHING)]
        costs = base.profit - found.profit, base.profit - found.bound, base.bound - found.profit
        rate, lowest, highest = (cost / loads for cost in costs)
        return Price(rate, loads, int(row), lowest, highest)

    def _best(self, offer: Offer, rate: float = 0.0, to_beat: float = -np.inf) -> _Best | None:
        """The best plan that takes the offer at this `rate`. None if there is none that earns more than `to_beat`."""

        def beats(found: _Best | None) -> bool:
            return found is not None and found.profit + rate * self._taken(offer, found).sum() > to_beat

        every, opened = np.arange(len(self.arcs.tail)), self.first_offered + offer.rows
        with self._lp.trial():
            self._ask(self._lp, every, offer, rate)
            relaxed = self._answer(self._lp, every) if self._lp.solve() else None
            slack = self._lp.reduced_costs[every]
            self._lp.allow(opened, 0.0, self._lp.lp.margin[opened])
        if relaxed is None or not beats(relaxed):
            return None
        if not self.is_whole or not exact.count_breaches(self.instance, self.arcs, relaxed.flow):
            return relaxed
        order, loss = np.argsort(slack[: self.first_offered], kind="stable"), np.inf
        chosen = self._kept | (relaxed.flow > _NOTHING)
        chosen[opened] = chosen[order[: PARAMETERS.priced_arcs]] = True
        if found := self._whole(chosen, offer, rate, relaxed):
            loss = (
                relaxed.profit - found.profit + rate * (self._taken(offer, relaxed) - self._taken(offer, found)).sum()
            )
        # Only an arc of less slack than whole wagons have lost so far can be in a better plan.
        wider = order[: min(np.count_nonzero(slack[order] < loss), PARAMETERS.priced_arcs_again)]
        if loss > PARAMETERS.priced_loss * self.instance.money and not chosen[wider].all():
            chosen[wider] = True
            found = self._whole(chosen, offer, rate, relaxed) or found
        if found is None:
            return None if chosen.all() or offer.least > 1 or rate else relaxed
        return found if beats(found) else None

    def _whole(self, chosen: Flags, offer: Offer, rate: float, relaxed: _Best) -> _Best | None:
        mip = self._highs(columns := np.flatnonzero(chosen), whole=True)
        self._ask(mip, columns, offer, rate)
        mip.make_whole()
        mip.set(mip_rel_gap=0.0, mip_abs_gap=self._close / mip.unit, mip_max_nodes=PARAMETERS.priced_nodes)
        is_proved, found = mip.solve(), self._answer(mip, columns)
        return found if is_proved or found is None else found._replace(bound=max(found.profit, relaxed.profit))

    def _highs(self, columns: Ints, whole: bool = False) -> Highs:
        """With the offered arcs closed."""
        arcs = self.arcs.where(columns)
        arrivals = self._arrivals(arcs) if self.setting.is_late else None
        lp = build_lp(self.instance, arcs, self.supply, self.instance.limits, whole, arrivals)
        highs, offered = exact.highs_for(self.instance, self.monitor, lp), np.flatnonzero(columns >= self.first_offered)
        highs.allow(offered, 0.0, lp.margin[offered])
        return highs

    def _ask(self, highs: Highs, columns: Ints, offer: Offer, rate: float) -> None:
        is_open: Flags = np.isin(columns, self.first_offered + offer.rows)
        later = _TIE * self.instance.money * self.offered["day"].to_numpy()[columns[is_open] - self.first_offered]
        highs.allow(np.flatnonzero(is_open), np.inf, highs.lp.margin[: len(columns)][is_open] + rate - later)
        if len(offer.rows):
            highs.hold(is_open.astype(np.float64), offer.least, offer.most)
        if offer.own != NONE:
            is_own = (self.demand[columns] == offer.own).astype(np.float64)
            highs.hold(is_own, offer.served, max(offer.served, self._has(offer)))

    def _answer(self, highs: Highs, columns: Ints) -> _Best | None:
        if (values := highs.values) is None:
            return None
        flow, profit = np.zeros(len(self.arcs.tail)), float((values * highs.lp.margin).sum()) + highs.lp.offset
        flow[columns] = values[: len(columns)]
        return _Best(profit, profit, flow)

    def _arrivals(self, arcs: Arcs) -> pl.DataFrame:
        """For `build_lp`. An offered arc leaves on its own day, which may be after that of its start."""
        instance, times, listed = self.instance, self.setting.times, self.instance.network.arcs
        lanes = instance.network.empties.days[arcs.tail % instance.stations, arcs.head % instance.stations]
        law = np.where(arcs.listed == EMPTY, times.first_empty_law + lanes, 1)
        day, is_listed = arcs.tail // instance.nodes_a_day, arcs.listed >= 0
        law[is_listed] = times.laws(listed["kind"], listed["days"])[arcs.listed[is_listed]]
        day[is_listed] = listed["day"].to_numpy()[arcs.listed[is_listed]]
        chances = times.chances()[law]
        column, later = np.nonzero(chances)
        head = (day + times.first[law])[column] + later
        head = head * instance.nodes_a_day + arcs.head[column] % instance.nodes_a_day
        return pl.DataFrame(
            {"column": column.astype(np.uint32), "head": head.astype(np.int32), "chance": chances[column, later]}
        )


def _keys(arcs: Arcs) -> Ints:
    """One number for an arc's two ends."""
    return arcs.tail.astype(np.int64) << 32 | arcs.head
