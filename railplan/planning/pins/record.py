"""What a plan says of its pins: their tables, their cost, and a warning for each that does not hold in full."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.outputs import PIN_COSTS, PINNED_WAGONS
from railplan.network.model import Network
from railplan.planning.pins.model import PinOutcome


@dataclass(frozen=True, eq=False)
class PinRecord:
    """A pin with no outcome had nothing left to do. `done` wagons left under a pin before a replan."""

    pins: pl.DataFrame
    outcomes: Mapping[str, PinOutcome]
    done: Mapping[str, int]
    cost: float

    def tables(self, network: Network, start: date) -> dict[str, pl.DataFrame]:
        bound = [
            (pin, number, network.stations[station], None if day is None else start + timedelta(day), wagons)
            for pin, outcome in self.outcomes.items()
            for number, station, day, wagons in outcome.bound
        ]
        wagons = pl.DataFrame(bound, PINNED_WAGONS.schema, orient="row")
        wagons = wagons.group_by(pl.exclude("wagons")).sum().sort(pl.all())
        return {PIN_COSTS.name: self._costs(), PINNED_WAGONS.name: wagons}

    def warnings(self) -> list[Problem]:
        return [
            Problem(
                say("pins.partly" if outcome.pinned else "pins.impossible", pin=pin, count=outcome.pinned, cause=cause),
                "pins",
            )
            for pin, outcome in sorted(self.outcomes.items())
            if (cause := outcome.cause)
        ]

    def _costs(self) -> pl.DataFrame:
        shares = self._shares()
        rows = [
            pin
            | {
                "wagons_pinned": outcome.pinned,
                "wagons_done": self.done.get(pin["pin_id"], 0),
                "status": _status(self.outcomes.get(pin["pin_id"])),
                "cause": outcome.cause and str(outcome.cause),
                "estimate": outcome.estimate,
                "cost": self.cost * shares.get(pin["pin_id"], 0.0),
            }
            for pin in self.pins.iter_rows(named=True)
            for outcome in [self.outcomes.get(pin["pin_id"], PinOutcome())]
        ]
        return pl.DataFrame(rows, PIN_COSTS.schema).sort("cost", "pin_id", descending=[True, False])

    def _shares(self) -> dict[str, float]:
        """In proportion to the estimates. Where the prices foresaw no loss, the pins that moved wagons share alike."""
        for weights in (
            {pin: outcome.estimate for pin, outcome in self.outcomes.items()},
            {pin: float(outcome.moves_wagons) for pin, outcome in self.outcomes.items()},
            {pin: float(outcome.pinned > 0) for pin, outcome in self.outcomes.items()},
        ):
            if total := sum(weights.values()):
                return {pin: weight / total for pin, weight in weights.items()}
        return {}


def _status(outcome: PinOutcome | None) -> str:
    if outcome is None:
        return "done"
    return "kept" if outcome.cause is None else "partly" if outcome.pinned else "impossible"
