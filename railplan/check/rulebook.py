"""The case as the checker reads it: its stations, routes, bans, the requests of each period, and its limits.

Stations are indices `i` (origin) and `j` (destination); dates are days. A limit is its `kind`, the `name` of its
request, station, quota or volume, and its `day`. A quota has no day, and a shared volume has its period's first.
"""

from functools import cached_property

import numpy as np
import polars as pl

from railplan.check.pools import Pools
from railplan.check.scopes import Array, Scopes
from railplan.model.case import Case, Settings

CONDITIONS = ("clean", "dirty", "due")
_ENDS = ("origin", "destination")
MENDS = {"wash": "dirty", "repair": "due"}  # the condition that each service makes clean
LIMIT = ["kind", "name", "day"]
_AT_STATIONS = {"loading": "max_loadings_per_day", "unloading": "max_unloadings_per_day", "standing": "max_standing"}
KINDS = ("request_day", *_AT_STATIONS, *MENDS, "quota", "shared_volume")
_KIND = pl.col("kind")
KEY = ["request_id", "period"]
_WHOLE_NOISE = 1e-9  # 1.1 × 50 ÷ 11 is 5, and must not be rounded up to 6


class Rulebook:
    """N stations and H days. Route matrices are (N, N), with 0 days where there is no route."""

    def __init__(self, case: Case) -> None:
        self.case, self.settings, self.horizon = case, case.settings, case.settings.horizon
        self.size = case.stations.height
        self._codes = pl.Enum(case.stations["station"])
        self.stations = case.stations.with_columns(i=self.index("station"))
        self.idle_cost = case.stations["idle_cost_per_day"].fill_null(self.settings.idle_cost_per_day).to_numpy()
        self._pairs = tuple(case.routes[end].cast(self._codes).to_physical().to_numpy() for end in _ENDS)
        self.loaded_days = self._matrix("loaded_days", np.int32)
        self.empty_days = self._matrix("empty_days", np.int32)
        self.tariff = self._matrix("empty_tariff", np.float64)
        self.types = self._types()
        self.pools = Pools(case)
        self.soils = case.requests["leaves_dirty"].any() or (
            case.forecast is not None and case.forecast["leaves_dirty"].any()
        )
        self.fleet = case.fleet.with_columns(
            pl.col("condition").fill_null("clean"),
            pools=self.pools.name(),
            i=self.index("station"),
            day=self.day("date").clip(0),
        )
        self.demands = _demands(case).with_columns(i=self.index("origin"), j=self.index("destination"))
        self.services = case.services.with_columns(pl.col("cost").fill_null(0), i=self.index("station"))
        self.bans = {kind: self._bans(kind) for kind in ("loaded", "empty")}
        self._open_km = {kind: bans.by_day(pl.min("beyond_km"), np.inf) for kind, bans in self.bans.items()}

    def index(self, column: str) -> pl.Expr:
        """Null for an unknown station."""
        return pl.col(column).cast(self._codes, strict=False).to_physical().cast(pl.Int64)

    def day(self, column: str) -> pl.Expr:
        return _day_of(column, self.settings)

    def scopes(self, rules: pl.DataFrame, *narrowing: str) -> Scopes:
        dated = rules.with_columns(first=self.day("first_date"), last=self.day("last_date"))
        return Scopes(dated.drop("first_date", "last_date"), self.stations, self.horizon, narrowing)

    def banned(self, kind: str, runs: pl.DataFrame) -> Array:
        """Whether each run falls under a ban. It has day, i, j, wagon_type and, if loaded, its request's columns."""
        day, i, j = (runs[column].to_numpy() for column in ("day", "i", "j"))
        return self.banned_in(kind, self.bans[kind].of(runs), day, self.distances(i, j))

    def banned_in(self, kind: str, scopes: Array, day: int | Array, km: Array | float) -> Array:
        """The same, for runs whose scopes and distances are known."""
        return km > self._open_km[kind][day, scopes].min(axis=0, initial=np.inf)

    def distances(self, i: Array, j: Array) -> Array | float:
        """Only a ban beyond some distance needs them. A route with no distance is beyond none."""
        return self._km[i, j] if self.case.bans["beyond_km"].count() else 0.0

    @cached_property
    def _km(self) -> Array:
        return self._matrix("distance_km", np.float64)

    def _bans(self, kind: str) -> Scopes:
        """An empty run has no cargo, client or request, so a ban that names one does not fit it."""
        of_load = ["cargo", "client", "request_id"]
        bans = self.case.bans.filter(pl.col("kind").is_in([kind, "all"]))
        bans = bans.drop("kind").with_columns(pl.col("beyond_km").fill_null(-np.inf))
        if kind == "loaded":
            return self.scopes(bans, "wagon_type", *of_load)
        return self.scopes(bans.filter(pl.all_horizontal(pl.col(of_load).is_null())), "wagon_type")

    def _matrix(self, column: str, dtype: type) -> Array:
        cells: Array = np.zeros((self.size, self.size), dtype)
        cells[self._pairs] = self.case.routes[column].fill_null(0).to_numpy()
        return cells

    def _types(self) -> pl.DataFrame:
        owned = self.case.fleet.select(pl.col("wagon_type").unique().sort())
        typed = owned.join(self.case.wagon_types, "wagon_type", "left", maintain_order="left")
        return typed.select("wagon_type", pl.col("tariff_factor").fill_null(1.0))


def fit_to_load(condition: pl.Expr) -> pl.Expr:
    """Whether a wagon in this condition may take a row of demands."""
    return (condition == "clean") | ((condition == "dirty") & ~pl.col("needs_clean"))


def named(book: Rulebook, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `name` and `day` to rows that have kind, request_id, station, quota_id, volume_id and date."""
    name = pl.when(_KIND == "request_day").then("request_id").when(_KIND == "quota").then("quota_id")
    name = name.when(_KIND == "shared_volume").then("volume_id")
    day = book.day("date").fill_null(pl.when(_KIND == "shared_volume").then(0))  # `used` speaks of the month
    return rows.with_columns(name=name.otherwise("station"), day=pl.when(_KIND != "quota").then(day))


def sized(book: Rulebook, limits: pl.DataFrame) -> pl.DataFrame:
    """Adds `limit`: the wagons that it allows, less what the month has used. Null where the case has no such limit."""
    sizes = [
        book.demands.select("period", kind=pl.lit("request_day"), name="request_id", limit="max_per_day"),
        *(book.stations.select(kind=pl.lit(kind), name="station", limit=most) for kind, most in _AT_STATIONS.items()),
        book.services.select("kind", name="station", limit="max_per_day"),
        book.case.quotas.select(kind=pl.lit("quota"), name="quota_id", limit="wagons"),
        book.case.volumes.select(kind=pl.lit("shared_volume"), name="volume_id", limit="wagons"),
    ]
    used = named(book, book.case.used).group_by(LIMIT).agg(used=pl.sum("wagons"))
    limits = limits.with_columns(period=pl.when(_KIND == "request_day").then(pl.col("day") // book.settings.days))
    for known, keys in ((pl.concat(sizes, how="diagonal"), ["kind", "name", "period"]), (used, LIMIT)):
        limits = limits.join(known, keys, "left", nulls_equal=True, maintain_order="left")
    return limits.with_columns(limit=(pl.col("limit") - pl.col("used").fill_null(0)).clip(0))


def _day_of(column: str, settings: Settings) -> pl.Expr:
    return (pl.col(column) - settings.start).dt.total_days()


def _demands(case: Case) -> pl.DataFrame:
    """A row for each request and period. Its window is the days `first` to `last`, not yet cut at the horizon."""
    settings, month = case.settings, case.settings.days
    opens = pl.max_horizontal(_day_of("first_date", settings) - pl.col("dated_from"), 0)
    closes = pl.min_horizontal(_day_of("last_date", settings) - pl.col("dated_from"), month - 1)
    demands = _by_period(case).select(
        *KEY,
        *("origin", "destination", "rate", "cargo", "client", "max_per_day"),
        pl.col("min_wagons", "shortfall_penalty").fill_null(0),
        pl.col("needs_clean", "leaves_dirty").fill_null(False),
        pl.col("min_group").fill_null(1).clip(1),
        pl.col("weekdays").replace("", None).fill_null("1234567"),
        asked=pl.col("wagons"),
        allowed=pl.col("wagon_types").replace("", None).str.split("|"),
        shares=pl.col("volume_ids").str.split("|").list.unique(),
        first=opens + pl.col("period") * month,
        last=closes + pl.col("period") * month,
    )
    paced = demands.with_columns(pl.col("max_per_day").fill_null(_pace_limit(settings)))
    begun = pl.col("request_id").is_in(case.used.filter(kind="request_day")["request_id"].implode())
    usable = pl.when(begun & (pl.col("period") == 0)).then("asked").otherwise(_usable())  # a group may be half gone
    return paced.with_columns(usable=usable).sort("period", "request_id")


def shared_volumes(book: Rulebook, loads: pl.DataFrame) -> pl.DataFrame:
    """A row for each of these loads or demands and each volume that it names, with the columns of LIMIT."""
    rows = loads.explode("shares").drop_nulls("shares")
    return rows.with_columns(kind=pl.lit("shared_volume"), name="shares", day=pl.col("period") * book.settings.days)


def on_its_weekday(day: pl.Expr, settings: Settings) -> pl.Expr:
    """Whether the `weekdays` of a row of demands allow this day."""
    weekday = (day + settings.start.weekday()) % 7 + 1
    return pl.col("weekdays").str.contains(weekday.cast(pl.String), literal=True)


def takes(wagon_type: pl.Expr) -> pl.Expr:
    """Whether a row of demands may be served with this type."""
    return pl.col("allowed").is_null() | pl.col("allowed").list.contains(wagon_type).fill_null(False)


def _by_period(case: Case) -> pl.DataFrame:
    """A forecast takes the place of the requests after the month. Each period has the latest of its lists to begin."""
    settings, month = case.settings, case.settings.days
    periods = pl.DataFrame({"period": range(-(-settings.horizon // month))})
    listed = case.requests.with_columns(dated_from=pl.lit(0)).join(periods, how="cross")
    if case.forecast is None:
        return listed
    day = pl.coalesce(_day_of("first_date", settings), _day_of("last_date", settings), 0).clip(0)
    ahead = case.forecast.with_columns(dated_from=day - day % month).join(periods[1:], how="cross")
    begins = pl.col("dated_from").clip(month)
    ahead = ahead.filter(begins <= pl.col("period") * month).filter(begins == begins.max().over("period"))
    return pl.concat([listed.filter(period=0), ahead], how="vertical_relaxed")


def _pace_limit(settings: Settings) -> pl.Expr:
    """max(min_group, ⌈max_pace × wagons ÷ open days⌉). Each of a window's first seven days comes again every week."""
    if not settings.max_pace:
        return pl.lit(None, pl.Int64)
    week = [pl.col("first") + offset for offset in range(7)]
    times = [((pl.col("last") - day) // 7 + 1).clip(0) * on_its_weekday(day, settings) for day in week]
    even = settings.max_pace * pl.col("asked") / pl.sum_horizontal(times).clip(1)
    return pl.max_horizontal("min_group", (even - _WHOLE_NOISE).ceil().cast(pl.Int64))


def _usable() -> pl.Expr:
    """The most that a request can get: its volume fills only so many groups, and each loads on a day of its own."""
    groups = pl.col("asked") // pl.col("min_group")
    most = pl.min_horizontal("asked", groups * pl.col("max_per_day").fill_null(pl.col("asked")))
    return pl.when(pl.col("min_group") > 1).then(most).otherwise("asked")
