"""Invented pools, leases, shared volumes and a redirect fee, for any case."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import conform

POOLS, RIGHTS, LEASED_SHARE, REDIRECT_FEE = 35, 5, 0.05, 3000.0
_MOST_BOUND = 0.5  # of the fleet, in pools that may not load everything
_OWN_SHARE = 0.6  # of the wagons that its requests would need, which a bound pool has
_NEAR = 10  # times likelier that a wagon on a pool's own lanes belongs to it
_RETURN_STATIONS = 5
_SHARING, _APPROVED = 0.25, 0.8  # the share of shippers that have a total, and that total over what they ask for
_POOL = pl.col("pool")

Right = tuple[str, list[str]]  # a column of requests, and the values in it that a pool may load


def with_contracts(
    case: Case,
    pools: int = POOLS,
    rights: int = RIGHTS,
    *,
    leased: float = LEASED_SHARE,
    volumes: bool = True,
    redirect_fee: float | None = REDIRECT_FEE,
    seed: int = 1,
) -> Case:
    """The same wagons and requests, with these in place of any pools, leases and volumes that the case had.

    `rights` counts the distinct sets of requests that pools may load, of which one is all requests. The others are by
    turns a few clients and one mine. A small case may have fewer of both. `leased` is the share of the wagons whose
    lease ends within the month. Numbered wagons of a plain fleet get the stations at which they can be turned.
    """
    pools_rng, leases_rng, volumes_rng = np.random.default_rng(seed).spawn(3)
    each = case.fleet[np.repeat(np.arange(case.fleet.height), case.fleet["wagons"])].with_columns(wagons=1)
    bound = _rights(case.requests, min(rights, pools) - 1, pools_rng)
    each, rows = _in_pools(each, case.requests, pools, bound, pools_rng)
    each = _with_leases(each, case, leased, leases_rng)
    if case.locations is None and redirect_fee is not None and each["wagon_number"].count():
        each = _with_passing(each, case, leases_rng)
    counted = each.group_by(pl.exclude("wagons"), maintain_order=True).agg(pl.sum("wagons"))
    fleet = pl.concat([conform("fleet", counted), case.fleet.filter(wagons=0)])
    requests, totals = _with_volumes(case.requests, _SHARING * volumes, volumes_rng)
    terms = fleet.select("wagon_number", "pool", "lease_end")
    return replace(
        case,
        settings=replace(case.settings, redirect_fee=redirect_fee),
        fleet=fleet,
        locations=None if case.locations is None else case.locations.update(terms, "wagon_number", include_nulls=True),
        pools=rows,
        requests=requests,
        forecast=None if case.forecast is None else conform("forecast", case.forecast.drop("volume_ids")),
        volumes=totals,
    )


def _rights(requests: pl.DataFrame, count: int, rng: np.random.Generator) -> list[Right]:
    """The mines are those that ask for most. The sets of clients have half of the clients between them."""
    mines = requests.group_by("origin").agg(pl.sum("wagons")).sort("wagons", "origin", descending=True)["origin"]
    clients = rng.permutation(sorted(set(requests["client"].drop_nulls()))).tolist()
    sets = min(max(count + 1, 0) // 2, len(clients) // 2)
    by_client: list[Right] = [("client", sorted(clients[: len(clients) // 2][k::sets])) for k in range(sets)]
    return by_client + [("origin", [mine]) for mine in mines.head(max(count - sets, 0))]


def _in_pools(
    wagons: pl.DataFrame, requests: pl.DataFrame, count: int, bound: list[Right], rng: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The wagons, a row each, with their pools, and the table `pools`. A third of the pools are bound."""
    if not count:
        return wagons.with_columns(pool=pl.lit(None, pl.String)), conform("pools")
    bound_count = max(len(bound), count // 3) if bound else 0
    own = [requests.filter(pl.col(column).is_in(values)) for column, values in bound]
    shares = _OWN_SHARE * np.array([rows["wagons"].sum() for rows in own]) / max(int(requests["wagons"].sum()), 1)
    shares = shares * _MOST_BOUND / max(shares.sum(), _MOST_BOUND)
    pool, rows = np.full(wagons.height, "", dtype=object), list[dict[str, str]]()
    for k, ((column, values), lanes) in enumerate(zip(bound, own, strict=True)):
        title = "Mine" if column == "origin" else "Contract"
        names = [f"{title} {number + 1:02}" for number in range(k, bound_count, len(bound))]
        is_near = wagons["station"].is_in([*lanes["origin"], *lanes["destination"]]).to_numpy()
        order = np.argsort(rng.exponential(size=wagons.height) / np.where(is_near, _NEAR, 1))
        taken = order[pool[order] == ""][: max(len(names), round(shares[k] * wagons.height))]
        pool[taken] = np.resize(names, len(taken))
        rows += [{"pool": name, column: value} for name in names[: len(taken)] for value in values]
    rest = rng.permutation(np.flatnonzero(pool == ""))
    pool[rest] = np.resize([f"Lessor {number + 1:02}" for number in range(bound_count, count)], len(rest))
    table = conform("pools", pl.DataFrame(rows, infer_schema_length=None))
    return wagons.with_columns(pool=pl.Series(pool.tolist(), dtype=pl.String)), table


def _with_leases(wagons: pl.DataFrame, case: Case, share: float, rng: np.random.Generator) -> pl.DataFrame:
    """A pool's lease has one last day and one return station. Only wagons that can be there in time are chosen."""
    busiest = case.routes.group_by("destination").len().sort("len", "destination", descending=True)["destination"]
    yards = rng.permutation(busiest.head(-(-busiest.len() // 2)).to_list())[:_RETURN_STATIONS].tolist() or [None]
    leases, days = wagons.select(_POOL.unique().sort()), case.settings.days
    leases = leases.with_columns(
        lease_end=pl.Series(np.datetime64(case.settings.start) + rng.integers(days // 3, days, leases.height)),
        return_station=pl.Series(yards, dtype=pl.String).gather(rng.integers(len(yards), size=leases.height)),
    )
    ways = case.routes.select("empty_days", station="origin", return_station="destination")
    wagons = wagons.drop("lease_end", "return_station").join(
        leases, "pool", "left", nulls_equal=True, maintain_order="left"
    )
    wagons = wagons.join(ways, ["station", "return_station"], "left", maintain_order="left")
    way = pl.when(pl.col("station") == pl.col("return_station")).then(0).otherwise("empty_days")
    back = pl.max_horizontal("date", pl.lit(case.settings.start)) + pl.duration(days=way)
    able = wagons.select((back <= pl.col("lease_end")).arg_true()).to_series().to_numpy()
    chosen = pl.int_range(pl.len()).is_in(rng.permutation(able)[: round(share * wagons.height)].tolist())
    return wagons.drop("empty_days").with_columns(
        pl.when(chosen).then(name) for name in ("lease_end", "return_station")
    )


def _with_passing(wagons: pl.DataFrame, case: Case, rng: np.random.Generator) -> pl.DataFrame:
    """What an export would show: a numbered empty wagon under way is at a station that is as many days from its goal.

    Where the fleet does not tell of runs, the wagons that are bound for a loading station are taken to be empty.
    """
    start, loading = pl.lit(case.settings.start), pl.col("station").is_in(case.requests["origin"].implode())
    is_empty = pl.col("run_kind").eq_missing("empty") if wagons["run_kind"].count() else loading
    is_turnable = is_empty & pl.col("wagon_number").is_not_null()
    wagons = wagons.drop("passing", "passing_date").with_columns(
        days=pl.when(is_turnable).then((pl.col("date") - start).dt.total_days()),
        draw=pl.Series(rng.integers(2**31, size=wagons.height)),
    )
    ways = case.routes.select(station="destination", days="empty_days", passing="origin")
    ways = ways.join(wagons, ["station", "days"], "semi").group_by("station", "days").agg(pl.col("passing").sort())
    passing = pl.col("passing").list.get(pl.col("draw") % pl.col("passing").list.len(), null_on_oob=True)
    wagons = wagons.join(ways, ["station", "days"], "left", maintain_order="left").with_columns(passing)
    return wagons.drop("days", "draw").with_columns(passing_date=pl.when(pl.col("passing").is_not_null()).then(start))


def _with_volumes(requests: pl.DataFrame, share: float, rng: np.random.Generator) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Some stations with several requests have a total below their sum, which leaves room for their minimums."""
    total = pl.max_horizontal((_APPROVED * pl.sum("wagons")).ceil().cast(pl.Int64), pl.sum("min_wagons"))
    shippers = requests.filter(pl.len().over("origin") > 1).group_by("origin").agg(wagons=total).sort("origin")
    chosen = shippers[np.sort(rng.permutation(shippers.height)[: int(np.ceil(share * shippers.height))])]
    chosen = chosen.with_columns(volume_id=pl.format("V{}", pl.int_range(1, pl.len() + 1)))
    ids = chosen.select("origin", volume_ids="volume_id")
    requests = requests.drop("volume_ids").join(ids, "origin", "left", maintain_order="left")
    return conform("requests", requests), conform("volumes", chosen)
