"""The one way to a price, for quotes, break-even rates, the price sheet and a wagon's next jobs.

In a small network one wagon moves the dual prices, and several sets of them fit one plan, so it is solved again with
each load. In a large one that would be slow and is not needed: there the load is priced by the best chain through it.
"""

from dataclasses import replace
from functools import cached_property

import polars as pl

from railplan.model.options import Options
from railplan.network.arcs import count_arcs
from railplan.network.offers import Offer, Price, node_of
from railplan.planning.prices.saved import SavedPlan
from railplan.planning.prices.search import ChainSearch
from railplan.solver.monitor import Monitor

_SMALL_ARCS = 30_000  # up to which a network is solved again
_SMALL_ARCS_LATE = 15_000  # under delays, where each run ends on many days


class Market:
    """Prices loads against one plan. `but` is a wagon whose pins do not count."""

    def __init__(self, saved: SavedPlan, but: str | None = None) -> None:
        self.saved, (setting, self._proof) = saved, saved.under_pins(but)
        network, enquiries = setting.network, 0 if saved.enquiries is None else saved.enquiries.height
        self.first_enquiry = network.demands.height - enquiries
        self.loads = network.arcs.filter(kind="loaded").with_columns(start=node_of(network))
        own = network.arcs.filter(pl.col("demand") < self.first_enquiry) if enquiries else network.arcs
        self.setting = replace(setting, network=replace(network, arcs=own))
        self.is_small = count_arcs(self.setting.network) <= (_SMALL_ARCS_LATE if setting.is_late else _SMALL_ARCS)

    def prices(self, offered: pl.DataFrame, offers: list[Offer], monitor: Monitor | None = None) -> list[Price | None]:
        """None for an offer that cannot be taken. `offered` is the table of their arcs."""
        if not self.is_small or not any(len(offer.rows) for offer in offers):
            return [*self._search.prices(offered, offers)]
        from railplan.solver.again import Again  # it loads Numba, which a quote from a large plan has no time for

        monitor = monitor or Monitor(Options())
        again = Again(self.saved.without_dated(self.setting, offered), offered, monitor)
        found = [again.price(offer) if len(offer.rows) else None for offer in offers]
        # Under delays a lone wagon is never sure to come, but is priced all the same.
        if self.setting.is_late or monitor.out_of_time:
            others = self._search.prices(offered, [offer for offer, one in zip(offers, found, strict=True) if not one])
            return [one or next(others) for one in found]
        return found

    @cached_property
    def _search(self) -> ChainSearch:
        return ChainSearch(self.setting, self._proof, self.saved.solution.fetch_cost)
