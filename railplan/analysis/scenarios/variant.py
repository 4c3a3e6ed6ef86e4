"""The case that a scenario makes of the base case."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from railplan.analysis.scenarios.fleet import fleet_of
from railplan.analysis.scenarios.model import SCALABLE, SETTABLE, Ban, Override, Scaling, Scenario
from railplan.analysis.scenarios.rows import picked, rounded, rows_of
from railplan.model.case import Case
from railplan.model.tables.inputs import TABLES, conform
from railplan.reading.names import WordIndex


def vary(case: Case, scenario: Scenario) -> Case:
    varied = replace(case, fleet=fleet_of(case, scenario).wagons, settings=replace(case.settings, **scenario.settings))
    for override in scenario.overrides:
        varied = _overridden(varied, override)
    for scaling in scenario.scalings:
        if scaling.what != "fleet":
            varied = _scaled(varied, scaling)
    if scenario.lost_clients:
        varied = _without_clients(varied, scenario.lost_clients)
    if varied.routes is not case.routes and case.delays.height:
        varied = replace(varied, delays=_delays_for_new_times(case, varied.routes))
    bans = [_ban_rows(case, ban) for ban in scenario.bans]
    quotas = [
        conform("quotas", pl.DataFrame([vars(quota) | {"quota_id": f"{scenario.name} {number}"}]))
        for number, quota in enumerate(scenario.quotas, start=1)
    ]
    return replace(varied, bans=pl.concat([varied.bans, *bans]), quotas=pl.concat([varied.quotas, *quotas]))


def _ban_rows(case: Case, ban: Ban) -> pl.DataFrame:
    """As in the case's own bans, one on coal covers hard coal."""
    row = vars(ban) | ban.where | {"where": None}
    known = WordIndex(rows_of(case, "requests")["cargo"].drop_nulls().unique())
    cargoes: list[str | None] = [*sorted(known.narrower(str(row["cargo"])))] if "cargo" in row else [None]
    rows = conform("bans", pl.DataFrame([row | {"cargo": cargo} for cargo in cargoes]))
    return rows.with_columns(pl.col("origin", "destination").str.split("|")).explode("origin").explode("destination")


def _scaled(case: Case, scaling: Scaling) -> Case:
    target, rows = SCALABLE[scaling.what], picked(case, scaling.where)

    def scaled(name: str) -> pl.Expr:
        value = pl.col(name) * scaling.factor
        if TABLES[target.table][name] == pl.Int64:
            value = rounded(value).clip(lower_bound=int(scaling.what == "transit"))
        return pl.when(rows).then(value).otherwise(name)

    return _changed(case, target.table, lambda table: table.with_columns(map(scaled, target.columns)))


def _overridden(case: Case, override: Override) -> Case:
    table, rows = SETTABLE[override.what].table, picked(case, override.where)
    columns = {
        name: pl.when(rows).then(pl.lit(value, TABLES[table][name])).otherwise(name)
        for name, value in override.values.items()
    }
    return _changed(case, table, lambda frame: frame.with_columns(**columns))


def _without_clients(case: Case, clients: tuple[str, ...]) -> Case:
    """Their minimums, penalties and pins go with their requests."""
    lost = pl.col("client").is_in(clients).fill_null(False)
    gone = case.requests.filter(lost)
    kept = {
        name: getattr(case, name).join(gone, on="request_id", how="anti", maintain_order="left")
        for name in ("actuals", "pins")
    }
    return _changed(replace(case, **kept), "requests", lambda requests: requests.filter(~lost))


def _changed(case: Case, table: str, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Case:
    names = [table, "forecast"] if table == "requests" and case.forecast is not None else [table]
    return replace(case, **{name: change(getattr(case, name)) for name in names})  # type: ignore[arg-type]


def _delays_for_new_times(base: Case, routes: pl.DataFrame) -> pl.DataFrame:
    """A run time that `delays` does not list is certain, so a slower run would become a punctual one.

    A time that the base had nowhere therefore spreads as the nearest listed one does, stretched to its length.
    """

    def times(table: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(table.select(kind=pl.lit(k), days=pl.col(f"{k}_days").unique()) for k in ("loaded", "empty"))

    new = times(routes).join(times(base.routes), ["kind", "days"], "anti").join(base.delays, ["kind", "days"], "anti")
    pairs = new.join(base.delays.rename({"days": "listed"}), "kind")
    nearest = pl.col("listed").sort_by((pl.col("listed") - pl.col("days")).abs(), "listed").first().over("kind", "days")
    stretched = pairs.filter(pl.col("listed") == nearest).with_columns(
        actual_days=rounded(pl.col("actual_days") * pl.col("days") / pl.col("listed")).clip(lower_bound=1)
    )
    added = stretched.group_by("kind", "days", "actual_days").agg(pl.col("share").sort().sum())
    return pl.concat([base.delays, added.sort(pl.all())])
