"""What the runs that are done have taken of a case: its volumes, its daily limits and its quotas."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.place_lists import places_of
from railplan.model.problems import Problem
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import EMPTY_KINDS
from railplan.model.tables.trip_tables import LEDGER
from railplan.planning.reasons.runs import covering

_IS_EMPTY = pl.col("kind").is_in(EMPTY_KINDS)
_LANE = ["origin", "destination"]
_LIMIT = ("kind", "request_id", "station", "volume_id", "date")


@dataclass(frozen=True, eq=False)
class Done:
    """`loaded` is by request and `quotas` by quota. `used` has shared volumes and the days to come."""

    loaded: dict[str, int]
    quotas: dict[str, int]
    used: pl.DataFrame
    warnings: tuple[Problem, ...] = ()


def done_before(as_of: date, case: Case, runs: pl.DataFrame) -> Done:
    """`runs` are LEDGER rows. The case's own `used` has totals, which outrank what is only assumed."""
    loads = runs.filter(kind="loaded", month=case.settings.start).drop_nulls("request_id")
    taken = [case.used.filter(pl.col("kind") != "quota"), _limits_taken(case, runs, loads)]
    is_to_come = (pl.col("date") >= as_of) | (pl.col("kind") == "shared_volume")
    used = pl.concat(taken).group_by(_LIMIT).agg(pl.max("wagons"))
    quotas, of_quotas = _quotas_taken(case, runs.filter(_IS_EMPTY), as_of)
    return Done(
        loaded=_totals(loads, "request_id"),
        quotas=quotas,
        used=conform("used", used.filter(is_to_come, pl.col("wagons") > 0).sort(_LIMIT)),
        warnings=(*_unseen_loads(loads, as_of), *of_quotas),
    )


def typed_loads(case: Case) -> pl.DataFrame:
    """The case's `actuals` as LEDGER rows, for a plan that is made with no record."""
    lanes = case.requests.select("request_id", "origin", "destination")
    days = case.routes.join(lanes, _LANE, "semi").select(*_LANE, days="loaded_days")
    loads = case.actuals.join(lanes, "request_id", "left").join(days, _LANE, "left")
    return LEDGER.conform(loads.with_columns(kind=pl.lit("loaded"), basis=pl.lit("typed"), month=case.settings.start))


def with_earlier_use(case: Case, runs: pl.DataFrame) -> Case:
    """For a month's first plan: what the runs of earlier months take of its limits and quotas."""
    if runs.is_empty():
        return case
    done = done_before(case.settings.start, case, runs)
    quotas = pl.DataFrame(list(done.quotas.items()), ["quota_id", "wagons"], orient="row")
    return replace(case, used=pl.concat([done.used, conform("used", quotas.with_columns(kind=pl.lit("quota")))]))


def _unseen_loads(loads: pl.DataFrame, as_of: date) -> Iterator[Problem]:
    assumed = loads.filter(basis="assumed")
    if assumed["wagon_number"].has_nulls():
        yield Problem(say("replan.no_actuals", as_of=as_of))
    if count := assumed["wagon_number"].count():
        yield Problem(say("replan.loads_assumed", count=count))
    if count := int(loads.filter(basis="planned")["wagons"].sum()):
        yield Problem(say("replan.loads_expected", count=count, as_of=as_of))


def _limits_taken(case: Case, runs: pl.DataFrame, loads: pl.DataFrame) -> pl.DataFrame:
    """A loading counts against its request's and its station's day, and the day on which it is planned to unload."""
    loaded, arrival = runs.filter(kind="loaded"), pl.col("date") + pl.duration(days="days")
    unloading = case.stations.drop_nulls("max_unloadings_per_day").select("station")
    at_origin = runs.filter(~_IS_EMPTY).select(
        "date", "wagons", pl.col("kind").replace("loaded", "loading"), station="origin"
    )
    shared = case.requests.select("request_id", volume_id=places_of(pl.col("volume_ids")).list.unique())
    parts = [
        loads.select("request_id", "date", "wagons", kind=pl.lit("request_day")),
        loads.join(shared.explode("volume_id").drop_nulls(), "request_id").select(
            "volume_id", "wagons", kind=pl.lit("shared_volume")
        ),
        at_origin.join(case.stations, "station", "semi"),
        loaded.select("wagons", station="destination", date=arrival, kind=pl.lit("unloading")).join(
            unloading, "station"
        ),
    ]
    return conform("used", pl.concat(parts, how="diagonal").group_by(_LIMIT).agg(pl.sum("wagons")))


def _quotas_taken(case: Case, empties: pl.DataFrame, as_of: date) -> tuple[dict[str, int], tuple[Problem, ...]]:
    given = _totals(case.used.filter(kind="quota"), "quota_id")
    if case.quotas.is_empty():
        return given, ()
    is_blind = (pl.col("basis") == "assumed") & pl.col("wagon_number").is_null()
    counted = _under_quotas(case, empties.with_columns(is_blind=is_blind))
    counted = counted.filter(~(pl.col("is_blind") & pl.col("quota_id").is_in(list(given))))
    taken = _totals(counted, "quota_id")
    warning = Problem(say("replan.quotas_as_planned", as_of=as_of), "quotas")
    quotas = {quota: max(given.get(quota, 0), taken.get(quota, 0)) for quota in sorted(given | taken)}
    return quotas, (warning,) if counted["is_blind"].any() else ()


def _under_quotas(case: Case, empties: pl.DataFrame) -> pl.DataFrame:
    """One row a run and quota that it counts against."""
    pairs = covering(case, empties.group_by(*_LANE, "date", "is_blind").agg(pl.sum("wagons")), case.quotas)
    in_force = pl.col("date").is_between("rule_first_date", "rule_last_date")
    return pairs.filter(in_force).select("wagons", "is_blind", quota_id="rule_quota_id")


def _totals(rows: pl.DataFrame, key: str) -> dict[str, int]:
    return dict(rows.group_by(key).agg(pl.sum("wagons")).sort(key).iter_rows())
