"""The turns that the solver may choose from."""

from datetime import timedelta

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.locations import LONG_WAIT
from railplan.model.spread import runs_late
from railplan.model.tables.inputs import LOCATIONS
from railplan.network.model import Floats, Network, Start
from railplan.network.rules.redirection import going_on, turn_values, turns_of
from railplan.network.run_times import WorthAhead
from railplan.planning.choices.called import Calls, allowed_turns
from railplan.planning.pins.fleet import IS_DATED
from railplan.planning.replan.inherited import Inherited
from railplan.planning.terms import Holding
from railplan.solver.delays.expected import expected_flows
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices

_FEW_TURNS = 5000  # so many are all offered; of more, those that look best at the prices without any
_TURNS_A_WAGON = 6
_NEARLY_PAYS = 0.03  # of the typical rate: how far those prices may speak against a turn that is offered
_LEAST_GAIN = 1e-6  # of the typical rate, so that no wagon is turned for nothing

_NUMBER, _MUST = pl.col("wagon_number"), pl.col("must")


def least_gain(case: Case, holding: Holding, is_replan: bool) -> float:
    """For a turn to be made. In a replan it changes an order, and under delays its gain is only an estimate."""
    return holding.firm_bonus if is_replan or runs_late(case) else _LEAST_GAIN * holding.typical_rate


def free_to_turn(case: Case, calls: Calls, in_layers: pl.DataFrame, inherited: Inherited | None) -> pl.DataFrame:
    """The open wagons, less those whose gain could not be relied on, with whether each `is_standing` on its way.

    The solve knows a wagon's dates only if it has a layer for them, as those `in_layers` have. One that comes free
    after its lease would earn that layer's bonus for longer by a turn.
    """
    has_layer = _NUMBER.is_in(in_layers["wagon_number"].drop_nulls().implode())
    has_layer &= (pl.col("free_day") <= pl.col("lease_day")).fill_null(False)
    is_dated = IS_DATED & ~has_layer
    standing = LOCATIONS.conform(case.locations).filter(state="standing")
    held = [*standing.filter(pl.col("days_over") >= LONG_WAIT)["wagon_number"], *_frozen(case, inherited)]
    wagons = calls.open.filter(_MUST | ~(is_dated | _NUMBER.is_in(held)))
    return wagons.with_columns(is_standing=_NUMBER.is_in(standing["wagon_number"].implode()))


def offered_turns(
    case: Case,
    network: Network,
    wagons: pl.DataFrame,
    closed: pl.DataFrame,
    holding: Holding,
    least: float,
    start: Start,
    monitor: Monitor,
) -> tuple[pl.DataFrame, Floats | None]:
    """ARCS by wagon with `is_turn`, and the best prices known. A standing wagon will `wait` wherever it goes."""
    if wagons.is_empty():
        return wagons, start.prices
    offered, prices = np.ones((wagons.height, len(network.stations)), bool), start.prices
    if offered.size > _FEW_TURNS:
        prices, worth = _priced_without_turns(case, network, holding, start, monitor)
        ahead = WorthAhead(network, worth, case.delays, holding.as_of)
        gain = turn_values(case, network, wagons, ahead, prices)
        gain -= ahead.of_wagons(case, wagons["wagon_number"])[:, None]
        last = np.sort(gain, axis=1)[:, -min(_TURNS_A_WAGON, gain.shape[1]), None]
        needed = np.where(wagons["must"].to_numpy(), -np.inf, least - _NEARLY_PAYS * holding.typical_rate)
        offered = (gain >= last) & (gain > needed[:, None])
    row, destination = np.nonzero(offered)
    turns = allowed_turns(network, turns_of(case, network, wagons[row].with_columns(destination=destination)), closed)
    stays = going_on(wagons.join(turns, "wagon_number", "semi").filter(~_MUST))
    norm = pl.Series(network.empties.days[turns["origin"].to_numpy(), turns["bound_for"].to_numpy()])
    wait = (pl.col("free_day") - pl.col("day") - norm).clip(0) * pl.col("is_standing")
    parts = [turns.with_columns(is_turn=True, wait=wait), stays.with_columns(is_turn=False, wait=0)]
    return pl.concat(parts, how="diagonal_relaxed"), prices


def _priced_without_turns(
    case: Case, network: Network, holding: Holding, start: Start, monitor: Monitor
) -> tuple[Floats, Floats]:
    """The prices, and the worth (K, H + 1, N) of a wagon at them."""
    if not runs_late(case):
        proof = find_prices(network, monitor, start).proof
        return proof.prices, proof.worth
    flows = expected_flows(relaxation_of(case, network, holding.as_of), monitor, start.prices)
    return flows.prices, flows.shares.worth.reshape(network.layers.height, len(network.stations), -1).transpose(0, 2, 1)


def _frozen(case: Case, inherited: Inherited | None) -> list[str]:
    """The wagons that have frozen orders."""
    if inherited is None or (orders := inherited.plan.orders) is None:
        return []
    until = case.settings.start + timedelta(inherited.holding.frozen_before)
    frozen = orders.filter(pl.col("depart_date").is_between(inherited.holding.as_of, until, "left"))
    return frozen["wagon_number"].drop_nulls().to_list()
