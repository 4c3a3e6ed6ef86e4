"""Whether the published LP fits in memory."""

import psutil

from railplan.case.problems import InputError
from railplan.network.arcs import count_arcs
from railplan.network.model import Network

_BYTES_AN_ARC = 1000  # about the peak of HiGHS's interior point on these models


def refuse_if_too_large(network: Network) -> None:
    arcs, free = count_arcs(network), psutil.virtual_memory().available
    if arcs * _BYTES_AN_ARC > free:
        raise InputError(
            f"--method full needs an LP of {arcs:,} variables and about {arcs * _BYTES_AN_ARC / 1e9:,.0f} GB of "
            f"memory; {free / 1e9:.0f} GB are free. Leave --method out: the default solves the same model."
        )
