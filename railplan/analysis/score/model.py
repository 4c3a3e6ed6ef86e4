"""A team's plan beside Railplan's."""

from dataclasses import dataclass

import polars as pl

from railplan.analysis.score.team_plan import TeamPlan
from railplan.model.plan import Figures, Plan
from railplan.model.problems import Problem


@dataclass(frozen=True, eq=False)
class Score:
    """`month` and `lookahead` are of the team's plan as far as it can be carried out.

    `requests` and `empty_lanes` hold the month's differences, the largest first. A `change` is Railplan's less the
    team's, and `amount_change` is in revenue or in tariffs.
    """

    team: TeamPlan
    best: Plan
    broken: tuple[Problem, ...]
    not_made: tuple[Problem, ...]
    written_profit: float | None  # the month's, if every run could be made; known only for an exact plan
    month: Figures
    lookahead: Figures
    requests: pl.DataFrame
    empty_lanes: pl.DataFrame
    timed_out: bool
    warnings: tuple[Problem, ...]

    @property
    def profit(self) -> float:
        return self.month.profit + self.lookahead.profit

    @property
    def gain(self) -> float:
        """What Railplan's plan earns more, over the whole horizon."""
        return self.best.summary.profit - self.profit


def differences(team: pl.DataFrame, best: pl.DataFrame, kind: str, *key: str) -> pl.DataFrame:
    """The month's moves of one kind, by `key`, where the two plans differ."""
    own, other = (moves.filter(kind=kind, period=0) for moves in (team, best))
    sides = [
        own.select(*key, team_wagons="wagons", amount_change=-pl.col("amount").abs()),
        other.select(*key, railplan_wagons="wagons", amount_change=pl.col("amount").abs()),
    ]
    sums = pl.concat(sides, how="diagonal").group_by(key).agg(pl.sum("team_wagons", "railplan_wagons", "amount_change"))
    sums = sums.with_columns(change=pl.col("railplan_wagons") - pl.col("team_wagons")).filter(pl.col("change") != 0)
    return sums.sort(-pl.col("amount_change").abs().round(2), *key)
