"""What a study of the fleet's size has found, as plain data that can be stored, and the verdicts that follow."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from railplan.model.earnings import ProfitChange

Verdict = Literal["keep", "hand_back", "level", "end_only", "longer_only", "crowded_out", "by_rent"]
Demand = Literal["month", "repeated", "forecast", "none"]

_SHARP = 0.05  # of a break-even rent
_LEAST_RENT = 0.005  # what shows as 0


@dataclass(frozen=True)
class Trial:
    """A change against the present fleet. `gain` is before its `rent`, and may be out by the `uncertainty`."""

    wagons: int = 0
    wagon_days: int = 0
    rent: float | None = 0.0
    gain: float = 0.0
    uncertainty: float = 0.0

    @property
    def net(self) -> float:
        return self.gain - (self.rent or 0.0)

    @property
    def verdict(self) -> Literal["gain", "loss", "level"]:
        return ProfitChange(0.0, self.net, self.uncertainty).verdict

    def or_more_by(self, amount: float) -> "Trial":
        """For a gain that lies anywhere between this one and one that is `amount` higher."""
        return replace(self, gain=self.gain + amount / 2, uncertainty=self.uncertainty + abs(amount) / 2)

    def a_day(self, amount: float) -> float:
        """For each wagon and day."""
        return amount / self.wagon_days if self.wagon_days else 0.0


@dataclass(frozen=True)
class Curve:
    """A wagon type. Its `points` rise in size, and the present fleet is among them.

    All rents are for a wagon and day. One more wagon breaks even at `priced` by the prices, and at `lasting` by those
    of the days that are far from the study's end. `sources` are the stations that get most of the added wagons.
    """

    wagon_type: str | None
    wagons: int
    rent: float | None
    is_mean_rent: bool
    points: list[Trial]
    priced: float | None
    lasting: float | None
    sources: list[str]

    @property
    def next_up(self) -> Trial | None:
        return next((point for point in self.points if point.wagons > 0), None)

    @property
    def prices_hold(self) -> bool:
        """Each further wagon earns no more than the one before, so no step may beat the price of the first."""
        up = self.next_up
        return self.priced is not None and (up is None or up.a_day(up.gain - up.uncertainty) <= self.priced + 1e-9)

    @property
    def one_more(self) -> float | None:
        """A plan with one more wagon beats the prices if it is sharp: at a kink, they give any figure in between."""
        up, priced = self.next_up, self.priced or 0.0
        is_sharp = up and up.wagons == 1 and up.a_day(up.uncertainty) <= _SHARP * max(abs(priced), 1.0)
        return up.a_day(up.gain) if up and (is_sharp or not self.prices_hold) else self.priced

    @property
    def one_more_for_long(self) -> float | None:
        """Less what the prices put down to the study's end."""
        if self.lasting is None or self.priced is None or self.one_more is None:
            return None
        return self.one_more * min(1.0, max(0.0, self.lasting / self.priced)) if self.priced > 0 else None

    @property
    def best(self) -> Trial:
        """Only a clear gain beats the present size. With no rent, only a smaller fleet can be known to gain."""
        known = [one for one in self.points if one.rent is not None or one.wagons < 0]
        gaining = [one for one in known if one.verdict == "gain"]
        return max(gaining, key=lambda one: (one.net, -abs(one.wagons)), default=Trial())

    @property
    def level_with_best(self) -> list[Trial]:
        best = self.best
        others = [one for one in self.points if one.wagons != best.wagons and self.rent is not None]
        return [one for one in others if best.net - one.net <= max(one.uncertainty, best.uncertainty)]

    @property
    def best_for_long(self) -> Trial | None:
        """With each gain cut by the share that the prices put down to the study's end."""
        if self.rent is None or self.lasting is None or not 0 < self.lasting < (self.priced or 0):
            return None
        share = self.lasting / (self.priced or 1)
        return max(self.points, key=lambda one: share * one.gain - (one.rent or 0) - one.uncertainty)


@dataclass(frozen=True)
class Lease:
    """`kept` is what keeping this lease alone adds. Where it has no plan of its own, the prices give that."""

    pool: str | None
    lease_end: date
    return_station: str | None
    wagons: int
    kept: Trial
    is_planned: bool
    lasting: float | None
    is_crowded_out: bool = False

    @property
    def verdict(self) -> Verdict:
        kept = self.kept
        if kept.rent is None:
            most = max(kept.a_day(kept.gain + kept.uncertainty), self.lasting or 0.0)
            return "hand_back" if most < _LEAST_RENT else "by_rent"
        if kept.verdict == "loss" and (self.lasting or 0.0) > kept.a_day(kept.rent) + _LEAST_RENT:
            return "longer_only"
        if kept.verdict != "gain":
            return "level" if kept.verdict == "level" else "hand_back"
        if self.lasting is not None and kept.a_day(kept.rent) > max(self.lasting, 0.0):
            return "end_only"
        return "crowded_out" if self.is_crowded_out else "keep"


@dataclass(frozen=True)
class Advice:
    """The changes that earn most together: those of `sizes`, by their place among the curves, and of `leases`."""

    sizes: list[int]
    leases: list[int]
    together: Trial


@dataclass(frozen=True)
class Sizing:
    """`profit` is that of the present fleet, with its leases ending as dated.

    `demand` says what is asked after the month, and a forecast has rows of its own until `forecast_end`.
    `is_month_whole` is set where the month is under way, and what it has loaded was not taken off its requests.
    Where the fleet `has_dates` of leases or repairs, the uncertainties are not proved.
    """

    first: date
    last: date
    profit: float
    is_expected: bool
    demand: Demand
    forecast_end: date | None
    is_month_whole: bool
    standing_cost: float
    curves: list[Curve]
    leases: list[Lease]
    later_leases: int
    advice: Advice | None = None
    has_dates: bool = False
