"""Chooses the empty lanes that the passes look at: those that would carry wagons, and a few more for each station."""

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.network.rules.quotas import scope_tolls
from railplan.solver.delays.all_pairs import lane_slack, mark_lowest
from railplan.solver.delays.passes import FAR
from railplan.solver.delays.relaxation import Relaxation, Response, barring


def lanes_to_list(relaxation: Relaxation, response: Response) -> Ints:
    """A lane's slack is −τ · log of the wagons that it would carry on its best day, if it were listed."""
    layers, horizon, stations = relaxation.network.supply.shape
    days, tau, parameters = slice(relaxation.first_day, horizon), response.tau, relaxation.parameters
    worth = response.shares.worth[:, days].reshape(layers, stations, -1)
    free = response.flows.free[:, days].reshape(layers, stations, -1)
    leaving = worth - tau * np.log(np.maximum(free, parameters.fewest_wagons))
    tolls, lanes = tolls_at(relaxation, response.prices), []
    for layer in range(layers):
        arrays = (np.ascontiguousarray(array) for array in (leaving[layer], worth[layer], tolls[:, layer, days]))
        slack = lane_slack(relaxation.pairs, relaxation.times, layer, *arrays)
        marks = np.zeros((stations, stations), bool)
        mark_lowest(slack, -tau * np.log(parameters.least_lane_wagons), parameters.most_lanes, marks)
        mark_lowest(slack, np.inf, parameters.spare_lanes, marks)
        marks = np.ascontiguousarray(marks.T)
        mark_lowest(np.ascontiguousarray(slack.T), np.inf, parameters.spare_lanes, marks)
        lanes.append(np.flatnonzero(marks) + layer * stations**2)
    return np.concatenate(lanes)


def tolls_at(relaxation: Relaxation, prices: Floats) -> Floats:
    """(S, K, H): what the quotas of each scope charge, or FAR where it is banned or used up."""
    return np.minimum(scope_tolls(relaxation.network.empties.quotas, barring(relaxation, prices)), FAR)
