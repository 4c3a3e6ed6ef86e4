"""Times one exact pricing pass over all arcs, on one thread: python -m benchmarks.speed.floor CASE"""

import json
import sys

import numpy as np

from benchmarks.timing import side_by_side
from railplan import read_case
from railplan.network.arcs import count_arcs
from railplan.network.build import build_network
from railplan.solver.instance import instance_of, whole
from railplan.solver.kernels.passes import backward_pass
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import lanes_of, potentials

ROUNDS = 3


def main() -> None:
    network = build_network(read_case(sys.argv[1]))
    instance = instance_of(network, PARAMETERS)
    lanes = lanes_of(instance, np.flatnonzero(np.tile(network.empties.days, (instance.layers, 1))))
    arcs = potentials(instance, lanes, whole(instance), np.zeros(network.limits.height)).charged

    def one_pass() -> None:
        backward_pass(arcs, 0, np.zeros(len(instance.supply)))

    seconds = side_by_side({"pass": one_pass}, ROUNDS)["pass"].wall
    size = {"stations": instance.stations, "wagons": int(network.supply.sum()), "arcs": int(count_arcs(network))}
    print(json.dumps(size | {"seconds": seconds}))


if __name__ == "__main__":
    main()
