"""The one way to a price, for quotes, break-even rates, the price sheet and a wagon's next jobs.

In a small network one wagon moves the dual prices, and several sets of them fit one plan, so it is solved again with
each load. In a large one that would be slow and is seldom needed: there a load is priced by the best chain through it.
A network in between is solved again for a new load whose chain leaves its price in doubt.

In a small network, leases and the wagons that can be turned get layers of their own. That is left out under delays,
where those would be too many, and with groups, whose MIPs they make slow. A leased wagon that may not take every
offered load then keeps to its orders.
"""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
import polars as pl

from railplan.model.options import Options
from railplan.network.arcs import count_arcs
from railplan.network.model import NONE, Flags, Ints
from railplan.network.offers import Offer, Price, node_of
from railplan.planning.pins.fleet import IS_DATED
from railplan.planning.prices.leased import Leased
from railplan.planning.prices.own_layers import OwnLayers, arcs_for_leases
from railplan.planning.prices.saved import SavedPlan
from railplan.planning.prices.search import ChainSearch
from railplan.solver.monitor import Monitor

_SMALL_ARCS = 30_000  # which HiGHS solves in about a second
_MOST_ARCS = 150_000  # which take it a few, once useless empty runs are left out
_USEFUL_SLACK = 0.25  # of a typical amount: an empty run of more is useless, unless it leads to an offered load
_DOUBT = 0.02  # of a price
_NO_LEASE = pl.col("lease_day").is_null()


class Market:
    """Prices loads against one plan. `but` is a wagon whose pins do not count."""

    def __init__(self, saved: SavedPlan, but: str | None = None) -> None:
        self.saved, (setting, self.proof, self._fleet) = saved, saved.under_pins(but)
        network, enquiries = setting.network, 0 if saved.enquiries is None else saved.enquiries.height
        self.first_enquiry = network.demands.height - enquiries
        self.loads = network.arcs.filter(kind="loaded").with_columns(start=node_of(network))
        own = network.arcs.filter(pl.col("demand") < self.first_enquiry) if enquiries else network.arcs
        self.setting = replace(setting, network=replace(network, arcs=own))
        self._arcs = count_arcs(self.setting.network)
        self.is_small, self._gave_up = self._arcs <= _SMALL_ARCS, False

    def prices(self, offered: pl.DataFrame, offers: list[Offer], monitor: Monitor | None = None) -> list[Price | None]:
        """None for an offer that cannot be taken. `offered` is the table of their arcs."""
        monitor = monitor or Monitor(Options())
        if "wagon_number" not in offered.columns:
            offered = offered.with_columns(wagon_number=pl.lit(None, pl.String))
        if self.is_small:
            possible = [offer for offer in offers if len(offer.rows)]
            in_layers = self._in_own_layers(offered, possible, monitor)
            found = self._again(offered, possible, monitor) if in_layers is None else in_layers
            # Under delays a wagon under way is never sure to come, but its jobs are priced all the same.
            missed = [offer for offer in offers if offer not in found]
            late = [offer for offer in missed if offer.is_for_one_wagon and self.setting.is_late]
            left_some_out = in_layers is None and self._leased.rows.height + self.saved.turns.wagons.height > 0
            found |= self._by_chains(offered, missed if monitor.out_of_time or left_some_out or self._gave_up else late)
        else:
            found = self._by_chains(offered, offers)
            if self._arcs <= _MOST_ARCS:
                doubted = [offer for offer, price in found.items() if offer.own == NONE and _is_in_doubt(price)]
                found |= self._again(offered, doubted, monitor)
        return [found.get(offer) for offer in offers]

    def _by_chains(self, offered: pl.DataFrame, offers: list[Offer]) -> dict[Offer, Price]:
        prices = self._search.prices(offered, offers) if offers else ()
        return {offer: price for offer, price in zip(offers, prices, strict=True) if price}

    def _again(self, offered: pl.DataFrame, offers: list[Offer], monitor: Monitor) -> dict[Offer, Price]:
        if not offers:
            return {}
        from railplan.solver.again import Again  # it loads Numba, which a quote from a large plan has no time for
        from railplan.solver.instance import typical_amount

        origins = offered["origin"].gather(np.concatenate([offer.rows for offer in offers])).unique().to_numpy()
        network = self.setting.network

        def is_useful(tail: Ints, head: Ints) -> Flags:
            is_cheap = self._search.slack.of_empty_runs(tail, head) < _USEFUL_SLACK * typical_amount(network)
            return is_cheap | np.isin(head % len(network.stations), origins)

        is_asked = pl.col("wagon_number").is_in(offered["wagon_number"].implode()).fill_null(False)
        barred = pl.concat([self._due_too_soon(offered), self._leased.barred_from_some(offered)])
        setting = self.saved.keeping_to_orders(self.setting, barred.filter(~is_asked, ~pl.col("is_pinned")))
        again = Again(setting, offered, monitor, None if self.is_small else is_useful)
        found = {}
        for offer in offers:
            if offer.own != NONE and again.is_spent:
                self._gave_up = True
            elif price := again.price(offer):
                found[offer] = price
        return found

    def _in_own_layers(self, offered: pl.DataFrame, offers: list[Offer], monitor: Monitor) -> dict[Offer, Price] | None:
        """None where no wagon needs such a layer, or they cannot be had. One wagon's own jobs include its turns."""
        network, leased, turns = self.setting.network, self._leased.rows, self.saved.turns
        tied = self._fleet.filter(pl.col("is_pinned") | (pl.col("last_loaded_day").is_not_null() & _NO_LEASE))
        passing = turns.wagons.join(tied, "wagon_number", "anti").join(offered, "wagon_number", "anti")
        more = arcs_for_leases(network, leased) + passing.height * len(network.stations)
        is_hard = more > _SMALL_ARCS or self.setting.is_late or (network.limits["group"] > 1).any()
        if not offers or not leased.height + passing.height or is_hard:
            return None
        from railplan.solver.again import Again

        setting = self.saved.keeping_to_orders(self.setting, self._due_too_soon(offered))
        wider = OwnLayers(setting, offered, leased, turns, passing)
        again, own = Again(wider.setting, wider.offered, monitor), {offer: wider.offer(offer) for offer in offers}
        found = {offer: again.price(wide) for offer, wide in own.items() if len(wide.rows)}
        return {offer: wider.price(price) for offer, price in found.items() if price} if again.is_solved else None

    def _due_too_soon(self, offered: pl.DataFrame) -> pl.DataFrame:
        """The wagons whose repair date lets them take none of the offered arcs."""
        ends = offered.select((pl.col("day") + pl.col("days")).min()).item()
        is_free = (pl.col("day") < self.setting.network.horizon) & ~pl.col("is_pinned")
        return self._fleet.filter(pl.col("last_loaded_day") < ends, _NO_LEASE, is_free)

    @cached_property
    def _leased(self) -> Leased:
        return Leased(self.setting.network, self._fleet)

    @cached_property
    def _search(self) -> ChainSearch:
        turns, tied = self.saved.turns, self._fleet.filter(pl.col("is_pinned") | IS_DATED)
        passing = turns.wagons.join(tied, "wagon_number", "anti")
        by_turn = cache(partial(turns.fetch_costs, passing, self.saved.solution.proof)) if passing.height else None
        return ChainSearch(self.setting, self.proof, self.saved.solution.fetch_cost, self._leased, by_turn)


def _is_in_doubt(price: Price) -> bool:
    return price.highest - price.lowest > _DOUBT * abs(price.rate)
