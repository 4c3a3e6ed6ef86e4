"""Scores a team's own plan: the rules that it breaks, and its profit beside the best plan for the same case."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from railplan.analysis.score.follow import PlanFollower
from railplan.analysis.score.team_plan import TeamPlan, read_team_plan
from railplan.check.faults import Faults
from railplan.check.moves import carried_out, check_chains, standing, standing_cost, volumes
from railplan.check.redirects import turned_fleet
from railplan.check.rulebook import LIMIT, MENDS, Rulebook, shared_volumes, sized
from railplan.model.case import Case, without_dates
from railplan.model.messages import Message, phrases, say
from railplan.model.observer import Observer
from railplan.model.options import Options
from railplan.model.plan import Figures, Plan
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.model.tables.inputs.wagons import LAST_DAYS
from railplan.model.tables.outputs import EMPTY_KINDS
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.limits import dear_amount
from railplan.planning.plan import plan
from railplan.planning.start import start_from
from railplan.planning.tables import figures_of, moves_table
from railplan.reading.case import validate
from railplan.reading.ingest import ingest
from railplan.solver.monitor import Monitor

# Where a plan leaves runs out, nothing can be said of where its wagons are or how they come to be there.
_OF_WHOLE_CHAINS = {"check.wagon_elsewhere", "check.wagon_in_other_condition"}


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


def score_file(case_path: Path, file: Path, options: Options, observer: Observer | None = None) -> Score:
    """The file is read with the case's own settings of spelling."""
    snapshot = ingest(case_path)
    case = validate(snapshot)
    return score_plan(case, read_team_plan(file, case, snapshot.given.spelling), options, observer)


def score_plan(case: Case, team: TeamPlan, options: Options, observer: Observer | None = None) -> Score:
    broken, written_profit = _broken_rules(case, team)
    plain, left_out = _on_paper(case, team)
    best = plan(plain, options=options, observer=observer)
    follower = PlanFollower(plain, build_network(plain), team)
    network, monitor = follower.network, Monitor(options, observer.report if observer else None)
    dear = dear_amount(network, best.values["worth"].to_numpy())
    runs = monitor.timed("solve", lambda: follower.runs(monitor.within(), start_from(best, network), dear))
    arcs = with_arcs(network, runs)
    month, lookahead = figures_of(case.settings, network, arcs, follower.turns)
    moves = pl.concat(moves_table(case.settings, network, part) for part in (arcs, follower.turns))
    return Score(
        team=team,
        best=best,
        broken=broken,
        not_made=_not_made(follower.made(runs), team),
        written_profit=written_profit,
        month=month,
        lookahead=lookahead,
        requests=_differences(moves, best.moves, "loaded", "request_id"),
        empty_lanes=_differences(moves, best.moves, "empty", "origin", "destination"),
        timed_out=monitor.out_of_time or best.summary.stopped == "time_limit",
        warnings=(*case.warnings, *team.warnings, *left_out),
    )


def _differences(team: pl.DataFrame, best: pl.DataFrame, kind: str, *key: str) -> pl.DataFrame:
    """The month's moves of one kind, by `key`, where the two plans differ."""
    is_of_kind = pl.col("kind").replace("redirect", "empty") == kind
    own, other = (moves.filter(is_of_kind, period=0) for moves in (team, best))
    sides = [
        own.select(*key, team_wagons="wagons", amount_change=-pl.col("amount").abs()),
        other.select(*key, railplan_wagons="wagons", amount_change=pl.col("amount").abs()),
    ]
    sums = pl.concat(sides, how="diagonal").group_by(key).agg(pl.sum("team_wagons", "railplan_wagons", "amount_change"))
    sums = sums.with_columns(change=pl.col("railplan_wagons") - pl.col("team_wagons")).filter(pl.col("change") != 0)
    return sums.sort(-pl.col("amount_change").abs().round(2), *key)


def _on_paper(case: Case, team: TeamPlan) -> tuple[Case, list[Problem]]:
    """The team's plan is not made under pins, delays, repair dates or leases, so Railplan's must not pay for them.

    Nor may Railplan's gain by turns where the team's leaves its empty runs open, since none are added to that.
    """
    counts = {"pins": case.pins.height, "delays": case.delays.height}
    counts |= {f"{name}s": case.fleet[name].count() for name in LAST_DAYS}
    if case.settings.redirect_fee is not None and not team.rows["kind"].is_in(EMPTY_KINDS).any():
        counts["turns"] = case.fleet["passing"].count()
        case = replace(case, settings=replace(case.settings, redirect_fee=None))
    names = [say(f"score.without_{name}") for name, count in counts.items() if count]
    plain = replace(without_dates(case), pins=case.pins.clear(), delays=case.delays.clear())
    return plain, [Problem(say("score.on_paper", names=names))] if names else []


def _not_made(made: pl.DataFrame, team: TeamPlan) -> tuple[Problem, ...]:
    short = made.filter(pl.col("made") < pl.col("wagons")).select("row", "request_id", "wagons", "made")
    return tuple(
        Problem(
            say("score.loads_short" if request else "score.run_short", request=request, wagons=wagons, made=count),
            team.file,
            row,
        )
        for row, request, wagons, count in short.iter_rows()
    )


def _broken_rules(case: Case, plan: TeamPlan) -> tuple[tuple[Problem, ...], float | None]:
    """The independent checker's faults, and for an exact plan the month's profit if it could be made as written."""
    if not plan.knows_pools:
        case = replace(case, pools=case.pools.clear())
    book, faults = Rulebook(_with_untyped_wagons(case)), Faults(shown=limits.ROWS)
    rows = plan.rows.drop("cargo", "client").with_columns(period=pl.lit(0, pl.Int64))
    is_known = pl.col("request_id").is_in(case.requests["request_id"].implode()) | (pl.col("kind") != "loaded")
    faults.rows("", rows.filter(pl.col("request_id").is_null(), kind="loaded"), "no_request_on_lane")
    rows = faults.sift("", rows.filter(is_known.is_not_null()), is_known, "unknown_request")
    if plan.form == "volumes":
        shared = shared_volumes(book, volumes(book, rows, faults)).group_by(LIMIT).agg(wagons=pl.sum("carried"))
        over = sized(book, shared).filter(pl.col("wagons") > pl.col("limit")).sort("name")
        faults.rows("", over.with_columns(date=case.settings.start), "over_shared_volume")
        return _problems(faults, plan), None
    # An unknown condition is given the benefit of the doubt.
    rows = rows.with_columns(pl.col("condition").fill_null(pl.col("kind").replace_strict(MENDS, default="clean")))
    moves = carried_out(book, rows, faults).with_columns(arrive_date=pl.col("depart_date") + pl.duration(days="days"))
    penalties = volumes(book, moves.filter(kind="loaded"), faults).filter(period=0)["penalty"].sum()
    fleet = turned_fleet(book, moves, moves, case.settings.start, faults)
    check_chains(fleet, moves.drop_nulls("wagon_number"), "", faults)
    if not plan.is_exact:
        return _problems(faults, plan), None
    idle_cost = standing_cost(book, np.maximum(standing(book, fleet, moves, "", faults), 0))[: case.settings.days]
    return _problems(faults, plan), float(moves["due"].sum()) - float(idle_cost.sum()) - float(penalties)


def _with_untyped_wagons(case: Case) -> Case:
    """The checker refuses a type that the fleet lacks, and a blank one must pass."""
    nothing = pl.DataFrame({"station": case.stations["station"].head(1), "date": case.settings.start, "wagons": 0})
    return replace(case, fleet=pl.concat([case.fleet, conform("fleet", nothing)]))


def _problems(faults: Faults, plan: TeamPlan) -> tuple[Problem, ...]:
    problems = [Problem(_of_the_month(fault.values["cause"]), plan.file, fault.values["row"]) for fault in faults.found]
    return tuple(problem for problem in problems if _is_certain(problem, plan))


def _of_the_month(cause: Message) -> Message:
    """A team's plan has no periods."""
    name = cause.code.removeprefix("check.")
    return say(f"score.{name}", **cause.values) if "period" in cause.values and name in phrases("score") else cause


def _is_certain(problem: Problem, plan: TeamPlan) -> bool:
    if problem.code == "check.type_not_allowed":
        return plan.is_exact or problem.values["wagon_type"] is not None
    return plan.form == "runs" or problem.code not in _OF_WHOLE_CHAINS
