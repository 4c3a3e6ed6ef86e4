"""A pin and a wagon, in the indices of a network."""

from dataclasses import dataclass, field
from typing import NamedTuple

from railplan.model.messages import Message


@dataclass(frozen=True)
class Pin:
    """A row of `pins` that makes sense. It speaks of one wagon, of wagons at an `origin`, or of any wagons."""

    pin_id: str
    action: str
    wagon_number: str | None
    wagons: int | None  # those still to be pinned; None for all
    wagon_type: str | None
    origin: int | None
    request_id: str | None
    demand: int | None  # the request in the month
    station: int | None
    until: int | None  # a day, cut at the horizon
    begun: bool = False  # an earlier plan has already sent wagons under it

    @property
    def binds_flows(self) -> bool:
        """Whether it is met by the plan's totals, whichever wagons make them up."""
        if self.wagon_number is not None or self.action == "hold":
            return False
        if self.request_id is not None:
            return self.origin is None
        return self.action == "forbid" and self.wagons is None


class Node(NamedTuple):
    layer: int
    day: int
    station: int


@dataclass(frozen=True)
class Restrictions:
    """What a wagon may never do. Wagons that are alike in this share one search."""

    last_loaded_day: int | None = None
    forbids: tuple[Pin, ...] = ()

    def __bool__(self) -> bool:
        return self.last_loaded_day is not None or bool(self.forbids)


@dataclass(eq=False)
class Wagon:
    """One wagon whose chain is being settled. `at` is where the chain has brought it so far."""

    number: str | None
    wagon_type: str | None
    home: Node
    at: Node
    restrictions: Restrictions
    arcs: list[tuple[int, ...]] = field(default_factory=list)  # each as ARC_KEY, with the kind as a number
    leaves_plan: bool = False


class Bound(NamedTuple):
    """Wagons that a pin binds, with the day of the run that carries out a send."""

    wagon_number: str | None
    station: int
    day: int | None
    wagons: int


@dataclass
class Outcome:
    """What has become of a pin. `cause` says why it binds fewer wagons than it asks for."""

    pinned: int = 0
    estimate: float = 0.0
    moves_wagons: bool = False  # the free plan did not obey it
    cause: Message | None = None
    bound: list[Bound] = field(default_factory=list)
