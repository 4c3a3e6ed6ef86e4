"""What a month has done before a replan: the wagons loaded, and what they and the empty runs took of limits."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import Plan, loaded_before, quotas_used_before
from railplan.model.problems import Problem
from railplan.model.tables.inputs import conform
from railplan.planning.reasons.runs import covering

_LIMIT = ("kind", "request_id", "station", "date")


@dataclass(frozen=True, eq=False)
class Done:
    """`loaded` is by request and `quotas` by quota. `used` has the daily limits of days to come, as in a case."""

    loaded: dict[str, int]
    quotas: dict[str, int]
    used: pl.DataFrame
    warnings: tuple[Problem, ...] = ()


def done_before(as_of: date, case: Case, old: Plan | None = None) -> Done:
    """By the case's `actuals` and `used`. Where they are silent, the `old` plan is taken to have been followed."""
    limits = [case.used.filter(pl.col("kind") != "quota")]
    if case.actuals.height or old is None:
        loadings, warnings = _actual_loadings(case, as_of)
    else:
        loadings, warnings = _planned_loadings(old, as_of)
        if case.locations is None:  # an export shows the earlier loads that are still under way
            limits.append(old.case.used.filter(kind="unloading"))
    # Rows carried over from the old plan are of earlier loadings, so they add up. Rows that a user gives are totals.
    counted = pl.concat([*limits[1:], _limits_taken(case, loadings)]).group_by(_LIMIT).agg(pl.sum("wagons"))
    used = pl.concat([limits[0], conform("used", counted)]).group_by(_LIMIT).agg(pl.max("wagons"))
    quotas, assumed = _quotas_taken(case, old, as_of)
    return Done(
        loaded=_totals(loadings, "request_id"),
        quotas=quotas,
        used=conform("used", used.filter(pl.col("date") >= as_of, pl.col("wagons") > 0).sort(_LIMIT)),
        warnings=warnings + assumed,
    )


def _actual_loadings(case: Case, as_of: date) -> tuple[pl.DataFrame, tuple[Problem, ...]]:
    start = case.settings.start
    loadings = case.actuals.filter(pl.col("date").is_between(start, as_of))
    outside = case.actuals.height - loadings.height
    warning = Problem(say("replan.actuals_outside", count=outside, start=start, as_of=as_of), "actuals")
    return loadings, (warning,) if outside else ()


def _planned_loadings(old: Plan, as_of: date) -> tuple[pl.DataFrame, tuple[Problem, ...]]:
    """Those that an earlier replan counted have no date."""
    planned = old.moves.filter(pl.col("depart_date") < as_of, kind="loaded").rename({"depart_date": "date"})
    earlier = loaded_before(old.summary)
    counted = pl.DataFrame({"request_id": list(earlier), "wagons": list(earlier.values())})
    loadings = pl.concat([conform("actuals", planned), conform("actuals", counted)])
    return loadings, (Problem(say("replan.no_actuals", as_of=as_of)),) if loadings.height else ()


def _limits_taken(case: Case, loadings: pl.DataFrame) -> pl.DataFrame:
    """A loading counts against its request's and its station's day, and the day on which it is planned to unload."""
    lane = ["origin", "destination"]
    runs = loadings.drop_nulls("date").join(case.requests.select("request_id", *lane), "request_id")
    runs = runs.join(case.routes.select(*lane, "loaded_days").join(runs, lane, "semi"), lane, "left")
    arrival = pl.col("date") + pl.duration(days="loaded_days")
    unloading = case.stations.drop_nulls("max_unloadings_per_day").select("station")
    parts = {
        "request_day": runs.select("request_id", "date", "wagons"),
        "loading": runs.select("date", "wagons", station="origin"),
        "unloading": runs.select("wagons", station="destination", date=arrival).join(unloading, "station"),
    }
    return pl.concat(conform("used", part.with_columns(kind=pl.lit(kind))) for kind, part in parts.items())


def _quotas_taken(case: Case, old: Plan | None, as_of: date) -> tuple[dict[str, int], tuple[Problem, ...]]:
    given = _totals(case.used.filter(kind="quota"), "quota_id")
    if old is None or case.quotas.is_empty():
        return given, ()
    earlier = quotas_used_before(old.summary)
    planned = _totals(_under_quotas(case, old.moves.filter(pl.col("depart_date") < as_of, kind="empty")), "quota_id")
    assumed = {
        quota: wagons
        for quota in case.quotas["quota_id"].sort()
        if quota not in given and (wagons := earlier.get(quota, 0) + planned.get(quota, 0))
    }
    warning = Problem(say("replan.quotas_as_planned", as_of=as_of), "quotas")
    return given | assumed, (warning,) if planned.keys() & assumed.keys() else ()


def _under_quotas(case: Case, empties: pl.DataFrame) -> pl.DataFrame:
    """One row a run and quota that it counts against."""
    pairs = covering(case, empties.select("origin", "destination", "depart_date", "wagons"), case.quotas)
    in_force = pl.col("depart_date").is_between("rule_first_date", "rule_last_date")
    return pairs.filter(in_force).select("wagons", quota_id="rule_quota_id")


def _totals(rows: pl.DataFrame, key: str) -> dict[str, int]:
    return dict(rows.group_by(key).agg(pl.sum("wagons")).sort(key).iter_rows())
