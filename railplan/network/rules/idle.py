"""Standing. A wagon that does not leave takes the arc to its own station on the next day.

standing[type, station, day t] costs   idle_cost_per_day
"""

import polars as pl


def standing_arcs(nodes: pl.DataFrame, idle_cost: float) -> pl.DataFrame:
    """The standing arc of each node (`type`, `day`, `origin`)."""
    return nodes.with_columns(destination="origin", days=pl.lit(1, pl.Int64), margin=pl.lit(-idle_cost, pl.Float64))
