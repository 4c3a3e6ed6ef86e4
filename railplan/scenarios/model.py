"""A scenario: a name, and how its case differs from the base."""

from dataclasses import dataclass, field
from datetime import date

BASE = "base"

# What can be scaled, and by what the rows to scale can be picked.
SCALABLE = {
    "fleet": ("station", "wagon_type"),
    "tariffs": ("origin", "destination"),
    "transit": ("origin", "destination"),
    "rates": ("origin", "destination", "client", "cargo"),
}
# These name a station or a railway, as in a ban.
PLACES = ("station", "origin", "destination")


@dataclass(frozen=True)
class Scaling:
    """`what` is a key of `SCALABLE`. Only rows that fit all of `where` change."""

    what: str
    factor: float
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Ban:
    kind: str
    origin: str | None
    destination: str | None
    first_date: date
    last_date: date


@dataclass(frozen=True)
class Scenario:
    name: str
    scalings: tuple[Scaling, ...] = ()
    lost_clients: tuple[str, ...] = ()
    bans: tuple[Ban, ...] = ()
