"""The rules that a team's plan breaks, as the independent checker finds them."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.analysis.score.team_plan import TeamPlan
from railplan.check.faults import Faults
from railplan.check.moves import carried_out, volumes
from railplan.check.orders import check_chains
from railplan.check.rulebook import MENDS, Rulebook
from railplan.check.stock import standing, standing_cost
from railplan.model.case import Case
from railplan.model.messages import Message, phrases, say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform

# Where a plan leaves runs out, nothing can be said of where its wagons are or how they come to be there.
_OF_WHOLE_CHAINS = {"check.wagon_elsewhere", "check.wagon_in_other_condition"}


def broken_rules(case: Case, plan: TeamPlan) -> tuple[tuple[Problem, ...], float | None]:
    """The faults, and for an exact plan the month's profit if it could be carried out as it is written."""
    book, faults = Rulebook(_with_untyped_wagons(case)), Faults(shown=limits.ROWS)
    rows = plan.rows.drop("cargo", "client").with_columns(period=pl.lit(0, pl.Int64))
    is_known = pl.col("request_id").is_in(case.requests["request_id"].implode()) | (pl.col("kind") != "loaded")
    faults.rows("", rows.filter(pl.col("request_id").is_null(), kind="loaded"), "no_request_on_lane")
    rows = faults.sift("", rows.filter(is_known.is_not_null()), is_known, "unknown_request")
    if plan.form == "volumes":
        volumes(book, rows, faults)
        return _problems(faults, plan), None
    # An unknown condition is given the benefit of the doubt.
    rows = rows.with_columns(pl.col("condition").fill_null(pl.col("kind").replace_strict(MENDS, default="clean")))
    moves = carried_out(book, rows, faults).with_columns(arrive_date=pl.col("depart_date") + pl.duration(days="days"))
    penalties = volumes(book, moves.filter(kind="loaded"), faults).filter(period=0)["penalty"].sum()
    check_chains(book, moves.drop_nulls("wagon_number"), "", faults)
    if not plan.is_exact:
        return _problems(faults, plan), None
    idle_cost = standing_cost(book, np.maximum(standing(book, book.fleet, moves, "", faults), 0))[: case.settings.days]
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
