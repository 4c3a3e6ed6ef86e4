"""Times one exact pricing pass over all arcs, on one thread: python -m benchmarks.speed.floor CASE"""

import json
import sys

import numpy as np

from benchmarks.timing import side_by_side
from railplan import read_case
from railplan.network.arcs import count_arcs
from railplan.network.build import build_network
from railplan.solve import passes
from railplan.solve.pricing import Pricer

ROUNDS = 3


def main() -> None:
    network = build_network(read_case(sys.argv[1]))
    pricer = Pricer(network, threads=1)
    pricer.use_lanes(network.empty_days > 0)

    def one_pass(first_day: int = 0) -> None:
        passes.backward_pass(pricer.lanes, pricer.loads, pricer.rate, first_day, np.zeros(len(pricer.supply)))

    one_pass(network.horizon)  # loads the kernel
    seconds = side_by_side({"pass": one_pass}, ROUNDS)["pass"].wall
    size = {"stations": pricer.stations, "wagons": int(network.supply.sum()), "arcs": int(count_arcs(network))}
    print(json.dumps(size | {"seconds": seconds}))


if __name__ == "__main__":
    main()
