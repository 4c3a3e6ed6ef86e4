"""Carries a team's plan out as far as the fleet and the rules allow, and plans the best for all that it leaves open.

What a plan leaves open is always the look-ahead, and may be its empty runs, its days or its wagon types. Each thing
that it does give becomes a limit with that count as both its minimum and its maximum.
"""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from railplan.analysis.score.team_plan import TeamPlan
from railplan.model.case import Case
from railplan.model.tables.inputs import conform
from railplan.network.arcs import station_indices, summed, with_arcs
from railplan.network.build import build_network
from railplan.network.limits import new_limits
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, Network, Start
from railplan.network.rules.given_orders import HeldOrders, frozen_before
from railplan.network.rules.layers import with_layer
from railplan.network.rules.redirection import passing_wagons, turned, turns_of
from railplan.network.rules.windows import day_number
from railplan.solver.mend import solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.routing import carry_out
from railplan.solver.solver import solve

_KIND = pl.col("kind")
_RUN = ["kind", "day", "origin", "destination", "demand"]


class PlanFollower:
    """`wanted` is the plan in the network's indices: a row for each `key`, with its wagons and its first `row`.

    The plan's `turns` are made first, as far as they are allowed. `case` and `network` have those wagons turned.
    """

    def __init__(self, case: Case, network: Network, plan: TeamPlan) -> None:
        self.plan, self.month = plan, case.settings.days
        is_typed = plan.rows.height and not plan.rows["wagon_type"].has_nulls()
        self.key = (["kind", "demand"] if plan.form == "volumes" else _RUN) + ["wagon_type"] * bool(is_typed)
        self.key += ["pools"] * (plan.knows_pools and plan.form != "volumes")
        demands = network.demands.filter(period=0).select("request_id", "demand")
        self.rows = (
            plan.rows.join(demands, "request_id", "left", maintain_order="left")
            .with_columns(
                _KIND.cast(KIND),
                station_indices(network.stations, "origin", "destination"),
                demand=pl.when(_KIND == "loaded").then("demand").otherwise(NONE),
                day=day_number("depart_date", case.settings),
            )
            .drop_nulls("demand")
        )
        asked, self.rows = self.rows.filter(_KIND == "redirect"), self.rows.filter(_KIND != "redirect")
        asked = asked.select("wagon_number", "day", "origin", "destination").unique("wagon_number", keep="first")
        passing = passing_wagons(case, network, case.settings.start).join(asked, ["wagon_number", "day", "origin"])
        turns = turns_of(case, network, passing.sort("wagon_number"))
        is_over = pl.col("limits").cum_count().over("limits") > pl.lit(network.limits["most"]).gather("limits")
        self.turns = turns.join(turns.explode("limits").filter(is_over), "wagon_number", "anti")
        self.case, self.network = turned(case, network, self.turns)
        self.wanted = self.rows.group_by(self.key, maintain_order=True).agg(
            pl.sum("wagons"), pl.first("row", "request_id")
        )

    def runs(self, monitor: Monitor, start: Start, dear: float) -> pl.DataFrame:
        """RUNS over the whole horizon. `dear` is more than it can cost to turn a wagon to another use."""
        if self.plan.is_exact:
            given = summed(with_arcs(self.network, summed(with_layer(self.rows, self.network.layers))))
            month = HeldOrders(self.month, frozen_before(self.network, carry_out(self.network, given), self.month))
            return solve_holding(self.network, monitor, start, month).runs
        runs = solve(self._held_to(self.wanted, dear), monitor).runs
        if (made := self.made(runs))["made"].equals(made["wagons"]):
            return runs
        # The penalties for what cannot be made have swamped the gap, so the rest is planned again without them.
        return solve(self._held_to(made.with_columns(wagons="made"), dear), monitor, Start(runs=runs)).runs

    def made(self, runs: pl.DataFrame) -> pl.DataFrame:
        """`wanted`, with the wagons that these RUNS have `made` of each row."""
        counts = self._typed(runs).group_by(self.key).agg(made=pl.sum("wagons"))
        return self.wanted.join(counts, self.key, "left", nulls_equal=True, maintain_order="left").with_columns(
            pl.col("made").fill_null(0)
        )

    def _held_to(self, wanted: pl.DataFrame, dear: float) -> Network:
        """Of the kinds of run that the plan lists, the month has only those that it lists."""
        network, kinds = self.network, {"loaded", *wanted["kind"]}
        if "empty" in kinds:
            empties = (
                wanted.filter(kind="empty").select(_RUN).unique(maintain_order=True).join(network.layers, how="cross")
            )
            own = with_arcs(network, empties.select(ARC_KEY)).select(ARCS.names()).cast(ARCS)
            network = build_network(self._without_empties())
            network = replace(network, arcs=pl.concat([network.arcs, own]))
        rows = wanted.select(*self.key, limit=pl.int_range(pl.len(), dtype=pl.Int32) + network.limits.height)
        arcs = self._typed(network.arcs).join(rows, self.key, "left", nulls_equal=True, maintain_order="left")
        arcs = arcs.filter(pl.col("limit").is_not_null() | (pl.col("day") >= self.month) | ~_KIND.is_in(list(kinds)))
        arcs = arcs.with_columns(limits=pl.concat_list("limits", "limit").list.drop_nulls())
        counts = new_limits(wanted.select(most="wagons", least="wagons", penalty=dear), "given")
        arcs = arcs.select(ARCS.names()).sort("day", "layer", "origin", maintain_order=True)
        return replace(network, arcs=arcs, limits=pl.concat([network.limits, counts]))

    def _without_empties(self) -> Case:
        start = self.case.settings.start
        ban = pl.DataFrame({"kind": "empty", "first_date": start, "last_date": start + timedelta(self.month - 1)})
        return replace(self.case, bans=pl.concat([self.case.bans, conform("bans", ban)]))

    def _typed(self, arcs: pl.DataFrame) -> pl.DataFrame:
        return arcs.with_columns(self.network.layers[name].gather(arcs["layer"]) for name in ("wagon_type", "pools"))
