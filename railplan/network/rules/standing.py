"""Standing. A wagon that is free and does not leave takes the arc to its own station on the next day.

    each wagon and day costs the station's idle_cost_per_day, or else the setting of that name
    Σ x[standing at station, day t] − over ≤ max_standing,      over ≥ 0 costs overflow_cost_per_day each

The limit is paid for, never forced, so no case is infeasible.
"""

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.limits import new_limits
from railplan.network.model import NONE, Standing
from railplan.network.rules.used import most_used


def standing_limits(case: Case, stations: pl.DataFrame, fleet: int) -> pl.DataFrame:
    cost = case.settings.overflow_cost_per_day
    binds = (pl.col("max_standing") - most_used(case, "standing") < fleet) & (cost > 0)
    places = stations.filter(binds).select(station="index", most="max_standing", overflow=pl.lit(float(cost)))
    days = pl.select(day=pl.int_range(case.settings.horizon))
    return new_limits(places.join(days, how="cross").sort("station", "day"), "standing")


def standing_arcs(case: Case, stations: pl.DataFrame, limits: pl.DataFrame, horizon: int) -> Standing:
    own = limits.with_row_index("row").filter(kind="standing")
    limit = np.full((horizon, stations.height), NONE, np.int32)
    limit[own["day"].to_numpy(), own["station"].to_numpy()] = own["row"].to_numpy()
    cost = stations["idle_cost_per_day"].fill_null(case.settings.idle_cost_per_day)
    return Standing(cost.to_numpy().astype(np.float64), limit)
