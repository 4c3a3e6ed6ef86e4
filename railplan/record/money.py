"""What runs and standing earned and cost, by the plan that was in force on their day."""

from collections.abc import Sequence

import polars as pl

from railplan.model.tables.outputs import EMPTY_KINDS
from railplan.record.timeline import Turn

_LANE = ["origin", "destination"]
_KIND = pl.col("kind")
_IS_LOAD, _IS_TURN, _RUNS_EMPTY = _KIND == "loaded", _KIND == "redirect", _KIND.is_in(EMPTY_KINDS)


def with_offers(loads: pl.DataFrame, offers: pl.DataFrame) -> pl.DataFrame:
    """Adds the `rate`, `client` and `leaves_dirty` of each request as it last stood, or else as it was first listed."""
    key, terms = ["month", "request_id"], ["rate", "client", "leaves_dirty"]
    offers = offers.select(*key, "turn", *terms, start="origin", end="destination").sort("turn")
    first = offers.unique(key, keep="first", maintain_order=True).with_columns(turn=pl.lit(-1, pl.Int64))
    loads = loads.drop(terms, strict=False).sort("turn", maintain_order=True)
    found = loads.join_asof(pl.concat([first, offers]), on="turn", by=key, check_sortedness=False)
    ends = {"origin": pl.coalesce("start", "origin"), "destination": pl.coalesce("end", "destination")}
    return found.with_columns(**ends).drop("start", "end")


def priced(runs: pl.DataFrame, turns: Sequence[Turn]) -> pl.DataFrame:
    """Adds `amount`, `days` and `distance_km` to runs that have their `turn`, and loads their `rate`."""
    routes: dict[object, list[int]] = {}
    for index in runs["turn"].unique().sort():
        routes.setdefault(turns[index].run.inputs.get("routes"), []).append(index)
    parts = [runs.clear().with_columns(amount=0.0, days=pl.lit(0, pl.Int64), distance_km=0.0)]
    for alike in routes.values():  # routes run to millions, and seldom change
        own = runs.filter(pl.col("turn").is_in(alike))
        routed = own.join(turns[alike[0]].input("routes").join(own, _LANE, "semi"), _LANE, "left")
        parts += [_priced(rows, turns[index]).select(parts[0].columns) for (index,), rows in routed.group_by("turn")]
    return pl.concat(parts)


def _priced(runs: pl.DataFrame, turn: Turn) -> pl.DataFrame:
    services = turn.input("services").select("kind", "days", pl.col("cost").fill_null(0), origin="station")
    runs = runs.join(turn.input("wagon_types"), "wagon_type", "left").join(services, ["kind", "origin"], "left")
    tariff = pl.col("empty_tariff") * pl.col("tariff_factor").fill_null(1) + turn.run.settings.empty_run_fee
    if (fee := turn.run.settings.redirect_fee) is not None:  # it is paid even where no route gives the tariff
        tariff = pl.when(_IS_TURN).then(tariff.fill_null(0) + fee).otherwise(tariff)
    each = pl.when(_IS_LOAD).then("rate").when(_RUNS_EMPTY).then(-tariff).otherwise(-pl.col("cost"))
    return runs.with_columns(
        amount=each * pl.col("wagons"),
        days=pl.when(_IS_LOAD).then("loaded_days").when(_RUNS_EMPTY).then("empty_days").otherwise("days"),
        distance_km=pl.when(_IS_LOAD | _RUNS_EMPTY).then("distance_km").otherwise(0.0),
    )


def standing(turn: Turn, runs: pl.DataFrame) -> pl.DataFrame:
    """The `wagons` that stand on each `date` of a turn and their `amount`, if its fleet makes these runs."""
    ends = runs.sort("date", _IS_TURN).with_columns(
        station="destination", date=pl.col("date") + pl.duration(days="days")
    )
    arrivals = pl.concat([turn.input("fleet"), ends], how="diagonal")
    if runs.select(_IS_TURN.any()).item():  # a wagon that is turned never gets to where it was bound
        arrivals = arrivals.filter(~_IS_TURN.shift(-1).over("wagon_number").fill_null(False))
    leavings = runs.filter(~_IS_TURN).select(station="origin", date="date", wagons=-pl.col("wagons"))
    events = pl.concat([arrivals.select(leavings.columns), leavings])
    changes = events.group_by("station", pl.col("date").clip(turn.day)).agg(pl.sum("wagons"))
    days = pl.date_range(turn.day, turn.last, eager=True).to_frame("date")
    places = (
        turn.input("stations").select("station", "idle_cost_per_day", "max_standing").join(changes, "station", "semi")
    )
    stock = places.join(days, how="cross").join(changes, ["station", "date"], "left").sort("station", "date")
    wagons, settings = pl.col("wagons"), turn.run.settings
    stock = stock.with_columns(wagons.fill_null(0).cum_sum().over("station").clip(0))
    cost = wagons * pl.col("idle_cost_per_day").fill_null(settings.idle_cost_per_day)
    cost += (wagons - pl.col("max_standing")).clip(0).fill_null(0) * settings.overflow_cost_per_day
    return stock.group_by("date").agg(wagons.sum(), amount=0.0 - cost.sum()).filter(wagons > 0)
