"""What the first stage of a solve hands to the second."""

from collections.abc import Callable
from dataclasses import dataclass

from railplan.network.model import Proof
from railplan.solver.model import Instance
from railplan.solver.prices.lanes import Lanes
from railplan.solver.prices.search import PriceSearch
from railplan.solver.routing import Routing


@dataclass(frozen=True, eq=False)
class Priced:
    """A dive needs rougher prices than the proof does. So it can begin while a second thread finishes the search."""

    instance: Instance
    first_proof: Proof
    lanes: Lanes  # those that the first proof took
    search: PriceSearch | None = None  # which can go on, if the prices came from one
    rest_of_search: Callable[[], PriceSearch] | None = None
    whole: Routing | None = None  # the LP's own answer, if HiGHS found the prices and the flows were whole

    @property
    def proof(self) -> Proof:
        """As tight as was asked for. It waits for the search to finish."""
        return self.finished().first_proof

    @property
    def timed_out(self) -> bool:
        search = self.finished().search
        return search is not None and search.cut_short

    def finished(self) -> "Priced":
        return priced_by(self.instance, self.rest_of_search()) if self.rest_of_search else self


def priced_by(instance: Instance, search: PriceSearch, rest: Callable[[], PriceSearch] | None = None) -> Priced:
    return Priced(instance, search.proof, search.lanes, search, rest)
