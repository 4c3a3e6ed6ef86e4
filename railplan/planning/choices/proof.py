"""The proof for the case as it was given, in which some wagons have choices of their own.

The bound adds up what each wagon can earn at the prices. For a wagon that may be turned, that is the best of its turns
and of going on. For a leased wagon in a small network, it is its best way under the lease. In a larger one that would
take a pass over all arcs for each lease, so the wagon counts as a free one, less what a free wagon is still worth when
and where it is handed back. So does a leased wagon that may also be turned.
"""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.model import Network, Proof
from railplan.network.rules.leases import Lease
from railplan.network.rules.redirection import passing_wagons, turn_values
from railplan.network.run_times import WorthAhead
from railplan.planning.choices.chosen import Chosen
from railplan.planning.pins.fleet import placed_fleet
from railplan.planning.pins.graphs import has_all_lanes
from railplan.planning.pins.model import Node
from railplan.planning.pins.returns import leases_of, worth_handed_back
from railplan.planning.pricing import Solved
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.solver import priced_at


def with_own_proof(case: Case, network: Network, chosen: Chosen, solved: Solved, today: date, threads: int) -> Solved:
    """`solved` is for what was `chosen`. Its bounds become those of the case and its network."""
    passing, proof = passing_wagons(case, network, today), solved.solution.proof
    leases = Counter(solved.pins.leases if solved.pins else [])
    if passing.is_empty() and not leases:
        return solved
    prices = chosen.start.prices if chosen.draft and chosen.start.prices is not None else proof.prices

    def gain(proof: Proof, delays: pl.DataFrame) -> float:
        if passing.is_empty():
            return 0.0
        ahead = WorthAhead(network, proof.worth, delays, today)
        best = turn_values(case, network, passing, ahead, prices).max(axis=1)
        return float(np.maximum(best - ahead.of_wagons(case, passing["wagon_number"]), 0).sum())

    # Proofs differ in their prices only on closed limits, where the highest keeps all wagons off.
    is_proved = chosen.network is network and prices is proof.prices and case.delays.is_empty()
    certain = proof if is_proved else priced_at(network, prices, threads).proof
    expected = expected_proof(relaxation_of(case, network, today), prices) if case.delays.height else None
    prices = np.maximum.reduce([prices, certain.prices, (expected or certain).prices])
    certain = replace(certain, prices=prices)
    bound = certain.bound + gain(certain, case.delays.clear())
    fleet = placed_fleet(case, network).drop_nulls("lease_day")
    on_course = fleet.join(passing, "wagon_number", "anti")
    leased = leases_of(network, on_course, certain) if on_course.height and has_all_lanes(network) else None
    # A full quota or a pin can make a wagon later than it need be, and such a plan might beat the exact bound.
    is_exact = leased is not None and _counted(leased) <= leases
    if leased is not None and is_exact:
        free = certain.worth[tuple(leased["layer", "day", "station"].to_numpy().T)]
        bound -= float((free - leased["worth"].to_numpy()) @ leased["wagons"].to_numpy())
        fleet = fleet.join(leased, "row", "anti")
    bound -= worth_handed_back(case, network, fleet, certain)
    return replace(
        solved,
        solution=replace(solved.solution, proof=Proof(prices, proof.worth, bound)),
        expected_bound=expected.bound + gain(expected, case.delays) if expected else None,
        leases_exact=is_exact,
    )


def _counted(leased: pl.DataFrame) -> Counter[tuple[Node, Lease]]:
    rows = leased.group_by(*Node._fields, *Lease._fields).agg(pl.sum("wagons")).iter_rows()
    return Counter({(Node(*row[:3]), Lease(*row[3:6])): row[6] for row in rows})
