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
    stride_growth: float = 2.0
    in_use: float = 1e-3

    lane_reach: float = 1.5
    least_lane_reach: float = 0.05
    least_stake: float = 0.25
    opening_coldness: float = 16
    usual_coldness: float = 16
    hot_coldness: float = 8
    warm_coldness: float = 256
    opening_margin: float = 0.4
    penalty_in_tau: float = 64
    rate_in_tau: float = 256
    proving_coldness: float = 128
    coldest: float = 2.0**22
    cooling: float = 2.0
    farthest_ahead: float = 3.0
    reheating: float = 4.0
    reheats: int = 4
    first_error: float = 1.0
    most_rounds: int = 30
    idle_rounds: int = 4
    progress: float = 0.9
    rounds_a_scan: int = 2
    search_steps: int = 200
    search_time: float = 0.5
    bound_share: float = 0.35
    finest_gap: float = 1e-5
    loose_gap: float = 1e-3
    reach: tuple[float, float] = (7, 60)
    reach_growth: float = 1 / 3
    least_box: float = 4
    box_share: float = 0.2
    leak: float = 0.25
    widening: float = 1.5
    relaxing: float = 1.2
    most_caution: float = 100
    missed_share: tuple[float, float] = (0.15, 0.004)
    miss_decay: float = 1.3
    tuned_share: float = 0.5
    thin_misses: float = 3.0
    travelling_share: float = 0.25
    a_wagon: float = 0.5
    loads_a_wagon: float = 4

    dive_reach: tuple[float, float, float] = (10.0, 40.0, 300.0)
    dive_steps: tuple[int, int] = (80, 400)
    coldness_a_reach: float = 30
    dive_box_share: float = 0.25
    dive_lane_reach: float = 0.05
    least_tolerance: float = 0.05
    stuck_wagons: float = 0.2
    stuck_tolerances: float = 2
    missed_tolerances: float = 25
    hurried_steps: int = 10
    on_time: float = 0.9
    group_steps: tuple[float, ...] = (0.25, 0.5, 1)
    trial_penalty: float = 0.6
    group_moves: int = 2
    group_offsets: tuple[float, float] = (0.2, 0.8)
    gb: int = 3
    gc: float = 1024
    gt: float = 1e-4
    group_penalty: float = 2.0
    group_coldness: float = 256
    group_gap: float = 1e-3
    small_set: int = 5000
    lane_days: int = 6
    sure_share: float = 0.6
    jitter: float = 0.15
    patience: tuple[int, int] = (2, 6)
    patient_arcs: int = 100_000
    least_gain: float = 0.05
    dive_starts: tuple[float, ...] = (0.5, 0.0, 0.25, 0.0)
    dive_rounds: int = 4
    dive_coldness: tuple[float, float] = (300, 200_000)
    rough_gap: float = 2.0
    last_bound_share: float = 0.05
    near_arcs: int = 12_000
    near_nodes: int = 1
    near_shrink: float = 0.6
    least_near_reach: float = 1e-4
    lp_arcs: int = 12_000
    dive_tau: float = 0.8
    dive_miss: float = 0.5
    batches: int = 2

    tiny_arcs: int = 1500
    rival_arcs: int = 4000
    tie_arcs: int = 1500
    mip_nodes: tuple[int, int] = (200, 100_000)
    pricing_rounds: int = 20
    highs_unit: float = 1e-3
    reroute_reach: float = 0.01
    km_cost: float = 1e-9
    km_a_day: float = 300.0


PARAMETERS = Parameters()
