"""Scores a team's own plan against the best plan for the same case."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from railplan.analysis.score.broken_rules import broken_rules
from railplan.analysis.score.follow import Following
from railplan.analysis.score.model import Score, differences
from railplan.analysis.score.team_plan import TeamPlan, read_team_plan
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.options import OnProgress, Options
from railplan.model.problems import Problem
from railplan.model.tables.inputs.wagons import LAST_DAYS
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.penalty import dear_amount
from railplan.planning.figures import figures_of
from railplan.planning.plan import make_plan
from railplan.planning.start import start_from
from railplan.planning.tables import moves_table
from railplan.reading.case import ingest, validate
from railplan.solver.monitor import Monitor


def score_file(case_path: Path, file: Path, options: Options, on_progress: OnProgress | None = None) -> Score:
    """The file is read with the case's own settings of spelling."""
    snapshot = ingest(case_path)
    case = validate(snapshot)
    return score_plan(case, read_team_plan(file, case, snapshot.given.spelling), options, on_progress)


def score_plan(case: Case, team: TeamPlan, options: Options, on_progress: OnProgress | None = None) -> Score:
    broken, written_profit = broken_rules(case, team)
    plain, left_out = _on_paper(case)
    best = make_plan(plain, options, on_progress)
    network = build_network(plain)
    following = Following(plain, network, team)
    monitor = Monitor(replace(options, method="full" if options.method == "full" else "priced"), on_progress)
    dear = dear_amount(network, best.values["worth"].to_numpy())
    with monitor.stage("solve"):
        runs = following.runs(monitor.within(options.gap), start_from(best, network), dear)
    arcs = with_arcs(network, runs)
    month, lookahead = figures_of(case.settings, network, arcs)
    moves = moves_table(case.settings, network, arcs)
    return Score(
        team=team,
        best=best,
        broken=broken,
        not_made=_not_made(following.made(runs), team),
        written_profit=written_profit,
        month=month,
        lookahead=lookahead,
        requests=differences(moves, best.moves, "loaded", "request_id"),
        empty_lanes=differences(moves, best.moves, "empty", "origin", "destination"),
        timed_out=monitor.out_of_time or best.summary.stopped == "time_limit",
        warnings=(*case.warnings, *team.warnings, *left_out),
    )


def _on_paper(case: Case) -> tuple[Case, list[Problem]]:
    """The team's plan is not made under pins, delays, repair dates or leases, so Railplan's must not pay for them."""
    counts = {"pins": case.pins.height, "delays": case.delays.height}
    counts |= {f"{name}s": case.fleet[name].count() for name in LAST_DAYS}
    names = [say(f"score.without_{name}") for name, count in counts.items() if count]
    fleet = case.fleet.with_columns(pl.lit(None, pl.Date).alias(name) for name in LAST_DAYS)
    plain = replace(case, fleet=fleet, pins=case.pins.clear(), delays=case.delays.clear())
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
