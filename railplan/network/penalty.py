"""The penalty that turns a minimum into a must."""

import numpy as np

from railplan.network.model import Floats, Network


def dear_amount(network: Network, worth: Floats) -> float:
    """More than it can cost to turn one wagon to another use. `worth` holds what wagons are worth at good prices."""
    tariff = network.empties.tariff.max(where=network.empties.days > 0, initial=0) * network.empties.factor.max()
    rate = (network.demands["rate"] + network.demands["shortfall_penalty"].fill_null(0)).to_numpy().max(initial=0)
    standing = network.standing.cost.max(initial=0) * network.horizon
    return 2 * float(np.abs(worth).max(initial=0) + rate + tariff + network.empties.fee + standing) or 1.0
