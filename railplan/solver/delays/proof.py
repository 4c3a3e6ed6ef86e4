"""The bound that prices prove on what any way of dispatching can expect, by exact passes over all arcs."""

import numpy as np

from railplan.network.model import FAR, Floats, Proof, RunTimeLaws
from railplan.network.rules.quotas import scope_tolls
from railplan.solver.delays.relaxation import Relaxation, charges_at, expected_gains, lane_set, tolls_at
from railplan.solver.instance import constant_of, limits_value
from railplan.solver.kernels.arcs import counts_against
from railplan.solver.kernels.expected_pairs import exact_worth, lane_slack, least_loss
from railplan.solver.kernels.expected_passes import ArcCharges, Choices

_SCAN_ERROR = 1e-6  # of the largest worth: a scan of all pairs works in single precision


def expected_proof(relaxation: Relaxation, prices: Floats) -> Proof:
    """Its `worth` is the most that a wagon can expect, and its prices keep wagons off the limits that are closed."""
    layers, horizon, stations = relaxation.network.supply.shape
    worth = exact_worth(relaxation.pairs, *_charged(relaxation, prices), relaxation.first_day)
    prices = _closing_prices(relaxation, prices, worth)
    bound = float((relaxation.supply * worth).sum()) + limits_value(relaxation.limits, prices)
    bound += constant_of(relaxation.network)
    return Proof(prices, worth.reshape(layers, stations, horizon + 1).transpose(0, 2, 1), bound)


def expected_fetch_cost(relaxation: Relaxation, proof: Proof) -> Floats:
    """(K, H, N): the least expected worth that is given up to have a wagon due at a node; inf where none can be."""
    layers, horizon, stations = relaxation.network.supply.shape
    worth = np.ascontiguousarray(proof.worth.transpose(0, 2, 1)).reshape(layers * stations, horizon + 1)
    due = relaxation.network.supply.transpose(0, 2, 1).reshape(layers * stations, horizon)
    loss = np.where(np.pad(due, ((0, 0), (0, 1))) > 0, 0.0, FAR)
    least_loss(relaxation.pairs, *_charged(relaxation, proof.prices), worth, loss)
    cost = np.where(loss < FAR / 2, worth + np.maximum(loss, 0.0), np.inf)
    return cost.reshape(layers, stations, horizon + 1).transpose(0, 2, 1)[:, :horizon]


def _charged(relaxation: Relaxation, prices: Floats) -> tuple[Choices, RunTimeLaws, ArcCharges, Floats]:
    working = lane_set(relaxation, np.empty(0, np.int64))
    return working.choices, relaxation.times, charges_at(relaxation, working, prices), tolls_at(relaxation, prices)


def _closing_prices(relaxation: Relaxation, prices: Floats, worth: Floats) -> Floats:
    """A limit of 0 adds nothing to the bound, so it gets the least price at which no wagon gains by its arcs."""
    network, (_, first, rows) = relaxation.network, relaxation.terms
    blocked = counts_against(relaxation.terms, relaxation.limits.closed)
    blocked &= network.arcs["day"].to_numpy() >= relaxation.first_day
    arcs, open_prices = network.arcs.filter(blocked), np.where(relaxation.limits.closed, 0.0, prices)
    place = (arcs["layer"] * len(network.stations) + arcs["origin"]).to_numpy()
    gain = np.zeros(len(blocked))
    gain[blocked] = expected_gains(relaxation, open_prices, worth, arcs) - worth[place, arcs["day"].to_numpy()]
    closing = np.zeros(len(prices))
    np.maximum.at(closing, rows, np.repeat(gain, np.diff(first)))
    quotas = relaxation.limits.closed & (network.limits["kind"] == "quota").to_numpy()
    if quotas.any():
        closing[quotas] = _most_gained_empty(relaxation, open_prices, worth)
    return np.where(relaxation.limits.closed, closing, prices)


def _most_gained_empty(relaxation: Relaxation, prices: Floats, worth: Floats) -> float:
    """What a wagon would gain by the best empty run, if the quotas that are used up let it through."""
    layers, horizon, stations = relaxation.network.supply.shape
    days = slice(relaxation.first_day, horizon)
    tolls = np.minimum(scope_tolls(relaxation.network.empties.quotas, prices), FAR)
    least = np.inf
    for layer, own in enumerate(worth[:, days].reshape(layers, stations, -1)):
        arrays = (np.ascontiguousarray(array) for array in (own, own, tolls[:, layer, days]))
        least = min(least, float(lane_slack(relaxation.pairs, relaxation.times, layer, *arrays).min()))
    return max(0.0, _SCAN_ERROR * float(np.abs(worth).max()) - least)
