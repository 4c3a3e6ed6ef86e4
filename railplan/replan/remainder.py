"""What is left of a month on a given day, as a case of its own."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.plan.model import Plan, first_day, loaded_before


def refuse_mismatch(old: Plan, case: Case, as_of: date) -> None:
    was, now = old.case.settings, case.settings
    last = was.start + timedelta(was.days - 1)
    earliest = first_day(old)
    problems = []
    if (now.start, now.days) != (was.start, was.days):
        cause = f"the plan is for {was.days} days from {was.start}, but the case is for {now.days} from {now.start}."
        problems.append(Problem(f"{cause} Keep the month's own start and days; --as-of gives the day.", "case.toml"))
    if not earliest <= as_of <= last:
        problems.append(Problem(f"--as-of {as_of} is not one of the days that the plan covers, {earliest} to {last}."))
    if problems:
        raise InputError(problems)


def loaded_so_far(old: Plan, case: Case, as_of: date) -> tuple[dict[str, int], tuple[Problem, ...]]:
    """Wagons by request, from the actuals. With none, the old plan is taken to have been followed, with a warning."""
    start, warnings = case.settings.start, []
    if case.actuals.height:
        loadings = case.actuals.filter(pl.col("date").is_between(start, as_of))
        if outside := case.actuals.height - loadings.height:
            warnings.append(
                Problem(f"{outside} rows are not dated {start} to {as_of}, and are not counted.", "actuals")
            )
        loadings = loadings.select("request_id", "wagons")
    else:
        planned = old.moves.filter(pl.col("depart_date") < as_of, kind="loaded").select("request_id", "wagons")
        earlier = loaded_before(old.summary)
        loadings = pl.concat([planned, pl.DataFrame(list(earlier.items()), planned.schema, orient="row")])
        if loadings.height:
            warnings.append(Problem(f"there is no actuals table, so loadings planned before {as_of} count as made."))
    return dict(loadings.group_by("request_id").sum().sort("request_id").iter_rows()), tuple(warnings)


def remaining_case(case: Case, as_of: date, loaded: dict[str, int], warnings: tuple[Problem, ...]) -> Case:
    """No wagon is free before `as_of`. What is loaded comes off volumes and minimums, but not off the look-ahead."""
    done = pl.col("request_id").replace_strict(loaded, default=0, return_dtype=pl.Int64) if loaded else pl.lit(0)
    return replace(
        case,
        fleet=case.fleet.with_columns(pl.col("date").clip(lower_bound=as_of)),
        requests=case.requests.with_columns((pl.col("wagons", "min_wagons") - done).clip(lower_bound=0)),
        forecast=case.requests if case.forecast is None else case.forecast,
        warnings=case.warnings + warnings,
    )
