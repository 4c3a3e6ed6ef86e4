"""Every number that steers the solver. docs/method.md explains the words.

None of them changes what is proved: a poor value costs time or leaves a wider gap. Money is given as a share of the
case's typical amount (its mean rate), a temperature τ by its coldness (the typical amount over τ), and slack in τ.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    lanes_a_station: int = 8
    remembered_steps: int = 8
    searched_use: float = 0.25
    widest_box: float = 100.0
    in_use: float = 1e-3

    opening_coldness: float = 16
    warm_coldness: float = 256
    opening_margin: float = 0.4
    proving_coldness: float = 128
    coldest: float = 2.0**22
    most_rounds: int = 40
    idle_rounds: int = 4
    search_steps: int = 200
    search_time: float = 0.5
    bound_share: float = 0.25
    finest_gap: float = 1e-5
    loose_gap: float = 1e-3
    miss: float = 0.002

    dive_reach: tuple[float, float, float] = (10.0, 40.0, 300.0)
    dive_steps: tuple[int, int] = (80, 400)
    small_set: int = 5000
    lane_days: int = 6
    sure_share: float = 0.6
    jitter: float = 0.15
    patience: int = 8
    dive_tau: float = 0.8
    dive_miss: float = 0.5
    batches: int = 2

    tiny_arcs: int = 1500
    small_arcs: int = 4000
    tie_arcs: int = 1500
    mip_nodes: tuple[int, int] = (200, 100_000)
    pricing_rounds: int = 20
    highs_unit: float = 1e-3
    reroute_reach: float = 0.01
    km_cost: float = 1e-9
    km_a_day: float = 300.0


PARAMETERS = Parameters()
