"""The distances that exports show. docs/network.md gives the method.

A wagon's row gives the kilometres from its station to its destination, and two rows of one run give those between their
stations. A row soon after leaving nearly gives the length of the whole run.
"""

from dataclasses import dataclass

import polars as pl

from railplan.reading.routes.bands import USUAL_NORMS, Bands

_ENDS = ("origin", "destination")
_KM, _HERE, _THERE, _START = pl.col("km_left"), pl.col("here"), pl.col("there"), pl.col("start")
# Two figures for one distance may differ by this much, since a tariff distance goes round busy junctions.
_SHARE, _SLACK_KM = 0.3, 50
_ONE_RUN = pl.duration(days=3)  # with no time of leaving, rows further apart than this may be of two runs
_FIRST_DAYS = 2  # so soon after leaving, the norms tell well enough how far a wagon has come
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class SeenDistances:
    """Tables of `origin`, `destination` and `km`, by the numbers of the points, each pair once.

    `told` are those that a row gives itself, unless others refute it. `links` are all that can be chained.
    """

    told: pl.DataFrame
    links: pl.DataFrame


def seen_distances(wagons: pl.DataFrame) -> SeenDistances:
    """`wagons` are sightings with the numbers of their places as `here`, `there` and `start`, and with `is_sure`.

    A place is not sure if it goes by a name that several places may have.
    """
    moving = _in_runs(wagons).filter(_KM > 0, _HERE.ne_missing(_THERE)).drop_nulls("there")
    least, most = (figure.over("here", "there") for figure in (_KM.min(), _KM.max()))
    is_several = disagree(least, most).any().over("here")
    rows = moving.filter(pl.col("is_sure") | ~is_several).drop_nulls("here").unique(["run", "here"], keep="last")
    said = _by_pair(rows.select(origin="here", destination="there", km="km_left"))
    told = _unrefuted(said, said)

    lengths = both_ways(told).select(start="origin", there="destination", km_left="km")
    origins = rows.select("run", "start", "there").unique().join(lengths, ["start", "there"])
    stops = pl.concat(
        [rows.select("run", "here", "km_left"), origins.select("run", "km_left", here="start")], how="diagonal"
    )
    steps = stops.sort("run", "km_left", "here").select(
        origin="here", destination=_HERE.shift().over("run"), km=_KM.diff().over("run")
    )
    steps = steps.filter(pl.col("km") > 0)  # the same figure at two stations is one that was not worked out again
    days = (pl.col("seen") - pl.col("departed")).dt.total_minutes() / 1440
    fresh = moving.filter(days.is_between(0, _FIRST_DAYS)).drop_nulls("start").with_columns(days=days)
    first = fresh.sort("days", "km_left").unique("run", keep="first")
    pace = Bands.of(USUAL_NORMS).at(first["km_left"].to_numpy(), "km_per_day").to_series()
    timed = first.select(origin="start", destination="there", km=_KM + (pl.col("days") * pace).round())
    links = said
    for more in (steps, timed):
        links = pl.concat([links, _by_pair(more).join(links, _ENDS, "anti")])
    derived = _unrefuted(links.slice(said.height).with_columns(rows=pl.lit(1, pl.UInt32)), told)
    return SeenDistances(told.drop("rows"), pl.concat([told, derived]).drop("rows"))


def _in_runs(wagons: pl.DataFrame) -> pl.DataFrame:
    """Numbers each wagon's `run`, and keeps its `start` only where that is not in doubt.

    An empty wagon often still shows the origin of its last load. So its origin counts only if it was seen to be there.
    """
    rows = wagons.sort("wagon_number", "reported")
    goes_on = pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(name).shift()) for name in ("wagon_number", "there", "loaded")
    )
    is_same_start = (pl.col("departed").diff() == pl.duration()).fill_null(pl.col("reported").diff() <= _ONE_RUN)
    goes_on &= is_same_start & (_KM.diff() <= 0).fill_null(True)
    came_from = pl.when(pl.col("wagon_number") == pl.col("wagon_number").shift()).then(
        pl.coalesce(_THERE, _HERE).shift()
    )
    rows = rows.with_columns(run=(~goes_on.fill_null(False)).cum_sum(), came_from=came_from)
    is_true = pl.col("loaded") | ((pl.col("came_from") == _START) | (_HERE == _START)).any().over("run")
    return rows.with_columns(start=pl.when(is_true, _START != _THERE).then(_START))


def disagree(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return pl.max_horizontal(one, other) > (1 + _SHARE) * pl.min_horizontal(one, other) + _SLACK_KM


def both_ways(links: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([links.with_columns(origin="destination", destination="origin"), links])


def _by_pair(links: pl.DataFrame) -> pl.DataFrame:
    """The middle one of the figures, whichever way they were given, so that one wrong row changes nothing."""
    ends = {"origin": pl.min_horizontal(_ENDS), "destination": pl.max_horizontal(_ENDS)}
    pairs = links.with_columns(**ends).filter(pl.col("origin") != pl.col("destination"))
    return pairs.group_by(_ENDS).agg(pl.col("km").quantile(0.5, "higher"), rows=pl.len()).sort(_ENDS)


def _unrefuted(links: pl.DataFrame, told: pl.DataFrame) -> pl.DataFrame:
    """Without the links that are too short, by most of the places whose distance from both ends has been told.

    Two points that are 900 km and 100 km from a third cannot be 20 km apart. Such a link would shorten many ways.
    But of three figures that cannot all be true, only one that no more `rows` give than the others is blamed.
    """
    both, kept = both_ways(told), [links.clear()]
    busiest = max([1, *both["origin"].value_counts()["count"]])
    for part in links.with_row_index("link").iter_slices(max(1, _CELLS_AT_ONCE // busiest)):
        witnesses = part.join(both.select("origin", witness="destination", first="km", first_rows="rows"), "origin")
        witnesses = witnesses.join(
            both.select(destination="origin", witness="destination", second="km", second_rows="rows"),
            ["destination", "witness"],
        )
        apart, farther = (pl.col("first") - pl.col("second")).abs(), pl.max_horizontal("first", "second")
        is_weakest = pl.col("rows") <= pl.min_horizontal("first_rows", "second_rows")
        objects = is_weakest & (apart > pl.col("km") + _SHARE * farther + _SLACK_KM)
        refuted = witnesses.group_by("link").agg(against=objects.mean()).filter(pl.col("against") > 0.5)
        kept.append(part.join(refuted, "link", "anti").drop("link"))
    return pl.concat(kept)
