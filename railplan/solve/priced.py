"""What the first stage of a solve hands to the second."""

from dataclasses import dataclass

from railplan.network.model import Proof
from railplan.solve.model import Model
from railplan.solve.prices.lanes import Lanes
from railplan.solve.prices.search import Search
from railplan.solve.routing import Routing


@dataclass(frozen=True, eq=False)
class Priced:
    model: Model
    proof: Proof
    lanes: Lanes  # those that the proof took
    search: Search | None = None  # which can go on, if the prices came from one
    whole: Routing | None = None  # the LP's own answer, if HiGHS found the prices and the flows were whole

    @property
    def timed_out(self) -> bool:
        return self.search is not None and self.search.cut_short
