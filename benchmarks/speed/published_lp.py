"""Writes a case's LP with every arc, for the peers: python -m benchmarks.speed.published_lp CASE FILE

Money is counted in typical loads, so that the peers' tolerances do not depend on the currency.
"""

import sys
from typing import Any

import numpy as np

from railplan import read_case
from railplan.network.build import build_network
from railplan.solver.exact import every_arc
from railplan.solver.instance import instance_of
from railplan.solver.lp import build_lp
from railplan.solver.parameters import PARAMETERS


def main() -> None:
    instance = instance_of(build_network(read_case(sys.argv[1])), PARAMETERS)
    lp, unit = build_lp(instance, every_arc(instance), instance.supply, instance.limits), instance.money
    arrays: dict[str, Any] = vars(lp) | {"margin": lp.margin / unit, "offset": lp.offset / unit, "unit": unit}
    np.savez(sys.argv[2], **arrays)


if __name__ == "__main__":
    main()
