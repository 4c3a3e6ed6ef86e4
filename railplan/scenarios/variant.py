"""The case that a scenario makes of the base case."""

from collections.abc import Callable
from dataclasses import asdict, replace

import polars as pl

from railplan.case.model import Case
from railplan.scenarios.model import PLACES, Scaling, Scenario
from railplan.tables.inputs import TABLES, conform

# A product such as 5 × 1.1 or 10 × 1.15 can fall a hair below its true value, and must still round up from a half.
_HALF = 0.5 + 1e-9


def vary(case: Case, scenario: Scenario) -> Case:
    for scaling in scenario.scalings:
        case = _SCALERS[scaling.what](case, picked(case, scaling), scaling.factor)
    if scenario.lost_clients:
        case = _lose_clients(case, scenario.lost_clients)
    if scenario.bans:
        added = pl.DataFrame([asdict(ban) for ban in scenario.bans], schema=TABLES["bans"])
        case = replace(case, bans=pl.concat([case.bans, added]))
    return case


def picked(case: Case, scaling: Scaling) -> pl.Expr:
    """True in the rows that the scaling changes."""
    fits = [
        pl.col(column).is_in(_stations_of(case, name)) if column in PLACES else pl.col(column).eq_missing(name)
        for column, name in scaling.where.items()
    ]
    return pl.all_horizontal(fits) if fits else pl.lit(True)


def _stations_of(case: Case, place: str) -> list[str]:
    return case.stations.filter((pl.col("station") == place) | (pl.col("railway") == place))["station"].to_list()


def _scale_fleet(case: Case, rows: pl.Expr, factor: float) -> Case:
    """Running totals are rounded, not rows: a tenth more of a thousand single wagons is a hundred, evenly spread."""
    total = (pl.col("wagons").cum_sum() * factor + _HALF).floor().cast(pl.Int64)
    in_order = case.fleet.filter(rows).sort("wagon_type", "station", "date", "wagon_number", "wagons")
    scaled = in_order.with_columns(wagons=total - total.shift(fill_value=0))
    # A number belongs to one wagon, so the wagons added beside it have none.
    numbered = pl.col("wagon_number").is_not_null()
    kept = scaled.filter(numbered).with_columns(pl.col("wagons").clip(upper_bound=1))
    rest = scaled.with_columns(pl.col("wagons") - numbered.cast(pl.Int64), wagon_number=None)
    changed = pl.concat([kept, conform("fleet", rest)]).filter(pl.col("wagons") > 0)
    return replace(case, fleet=pl.concat([case.fleet.filter(~rows), changed]))


def _scale_tariffs(case: Case, rows: pl.Expr, factor: float) -> Case:
    tariff = pl.col("empty_tariff")
    return replace(case, routes=case.routes.with_columns(pl.when(rows).then(tariff * factor).otherwise(tariff)))


def _scale_transit(case: Case, rows: pl.Expr, factor: float) -> Case:
    days = pl.col("loaded_days", "empty_days")
    scaled = (days * factor + _HALF).floor().cast(pl.Int64).clip(lower_bound=1)
    return replace(case, routes=case.routes.with_columns(pl.when(rows).then(scaled).otherwise(days)))


def _scale_rates(case: Case, rows: pl.Expr, factor: float) -> Case:
    rate = pl.when(rows).then(pl.col("rate") * factor).otherwise("rate")
    return _with_demand(case, lambda requests: requests.with_columns(rate))


def _lose_clients(case: Case, clients: tuple[str, ...]) -> Case:
    """Their minimums and penalties go with their requests."""
    lost = pl.col("client").is_in(clients).fill_null(False)
    actuals = case.actuals.join(case.requests.filter(lost), on="request_id", how="anti", maintain_order="left")
    return _with_demand(replace(case, actuals=actuals), lambda requests: requests.filter(~lost))


def _with_demand(case: Case, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Case:
    forecast = None if case.forecast is None else change(case.forecast)
    return replace(case, requests=change(case.requests), forecast=forecast)


_SCALERS = {"fleet": _scale_fleet, "tariffs": _scale_tariffs, "transit": _scale_transit, "rates": _scale_rates}
