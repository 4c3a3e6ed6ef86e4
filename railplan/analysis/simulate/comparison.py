"""Lives side by side: a row for each, and a row for each way of dispatching over its seeds."""

from collections.abc import Mapping

import polars as pl

from railplan.analysis.simulate.life import Life

BASELINE = "assignment"

Lives = Mapping[tuple[str, int], Life]  # by way of dispatching and seed


def volumes_of(lives: Lives) -> pl.DataFrame:
    return pl.concat(
        life.volumes.select(policy=pl.lit(policy), seed=pl.lit(seed, pl.Int64), **{c: c for c in life.volumes.columns})
        for (policy, seed), life in lives.items()
    )


def by_life(lives: Lives) -> pl.DataFrame:
    """`profit` is what was `booked`, plus how much better `placed` the wagons are left than under the baseline on the
    same seed, or under the first way if the baseline was not lived. Otherwise a way that strands its wagons would win.

    `missed` adds up, over requests and months, how far the delivered volume is from the promised one.
    """
    rows = pl.DataFrame(
        {
            "policy": policy,
            "seed": seed,
            "booked": sum(life.profit_by_day),
            "placed": life.onward,
            "promised": float(life.volumes["promised"].sum()),
            "delivered": int(life.volumes["delivered"].sum()),
            "missed": float((life.volumes["delivered"] - life.volumes["promised"]).abs().sum()),
            "orders": life.orders_carried_out,
            "orders_changed": life.orders_changed,
            "redirects": life.redirects,
            "turned_again": life.turned_again,
            "days_overdue": life.days_overdue,
        }
        for (policy, seed), life in lives.items()
    )
    reference = pl.col("placed").sort_by(pl.col("policy") != BASELINE, maintain_order=True).first().over("seed")
    rows = rows.with_columns(pl.col("placed") - reference)
    return rows.select("policy", "seed", (pl.col("booked") + pl.col("placed")).alias("profit"), *rows.columns[2:])


def by_policy(lives: Lives) -> pl.DataFrame:
    """Means over the seeds, with the range of profit. `gain` is over the baseline on the same seeds, if it was lived.

    `chance_share` is what the best possible promise would still miss, by the scatter of the seeds; null for one.
    """
    rows = by_life(lives)
    baseline = rows.filter(policy=BASELINE).select("seed", base="profit")
    gain, delivered = pl.col("profit") - pl.col("base"), pl.sum("delivered").replace(0, None)
    return (
        rows.join(baseline, "seed", "left", maintain_order="left")
        .group_by("policy", maintain_order=True)
        .agg(
            seeds=pl.len().cast(pl.Int64),
            profit=pl.mean("profit"),
            lowest=pl.min("profit"),
            highest=pl.max("profit"),
            booked=pl.mean("booked"),
            placed=pl.mean("placed"),
            gain=gain.mean(),
            gain_share=gain.mean() / pl.when(pl.mean("base") > 0).then(pl.mean("base")),
            promised=pl.mean("promised"),
            delivered=pl.mean("delivered"),
            missed_share=pl.sum("missed") / delivered,
            orders_changed=pl.mean("orders_changed"),
            changed_share=pl.sum("orders_changed") / pl.sum("orders").replace(0, None),
        )
        .join(_scatter(volumes_of(lives)), "policy", "left", maintain_order="left")
    )


def _scatter(volumes: pl.DataFrame) -> pl.DataFrame:
    """Deviations from a sample's own mean are too small by √((n − 1) / n), which is made good."""
    seeds = pl.col("seed").n_unique()
    grid = (
        volumes.select("policy", "seed")
        .unique()
        .join(volumes.select("policy", "month", "request_id").unique(), "policy")
    )
    whole = grid.join(volumes, grid.columns, "left").with_columns(pl.col("delivered").fill_null(0)).sort(grid.columns)
    off = (pl.col("delivered") - pl.mean("delivered").over("policy", "month", "request_id")).abs()
    share = pl.sum("off") / pl.sum("delivered").replace(0, None) * (seeds / (seeds - 1)).sqrt()
    return whole.with_columns(off=off).group_by("policy").agg(chance_share=pl.when(seeds > 1).then(share))
