"""The stations that matter and cannot be reached, each with the few distances that would join it to the rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from railplan.model.messages import first_few, say
from railplan.model.problems import Problem
from railplan.reading.directory import Station, name_and_code

_ENDS = ("origin", "destination")
_OFFERED, _NAMED = 3, 20


@dataclass(frozen=True)
class Gap:
    """Stations that are joined only to each other. `wagons` will be free at them, and requests ask for `loads`.

    The distance of any one of the `lanes` would join them all.
    """

    stations: tuple[Station, ...]
    wagons: int
    loads: int
    lanes: tuple[tuple[Station, Station], ...]


def gaps_in(
    stations: pl.DataFrame, routes: pl.DataFrame, requests: pl.DataFrame, wagons: pl.DataFrame, services: pl.DataFrame
) -> list[Gap]:
    """The gravest first. `wagons` has a `station` and `wagons`, and the `origin` from which they are coming."""
    loads = [requests.select(station=one, other=other, loads="wagons") for one, other in (_ENDS, _ENDS[::-1])]
    coming = wagons.select("station", "wagons", other="origin")
    needs = pl.concat([*loads, coming, services.select("station")], how="diagonal").drop_nulls("station")
    needs = needs.with_columns(pl.col("wagons", "loads").fill_null(0))
    least = routes.group_by(station="origin").agg(pl.min("destination"))
    parts = stations.join(least, "station", "left").select("station", part=pl.min_horizontal("station", "destination"))
    needs = needs.join(parts, "station").with_columns(weight=pl.col("wagons") + pl.col("loads"))
    sizes = needs.group_by("part").agg(pl.sum("weight")).join(parts.group_by("part").len(), "part")
    order = sizes.sort(pl.col("len") > 1, "weight", "part", descending=True)["part"].to_list()
    if len(order) < 2:
        return []
    names, main = dict(stations.select("station", "name").iter_rows()), parts.filter(part=order[0])["station"].to_list()
    gaps = [_gap(rows, main, names) for (part,), rows in needs.group_by("part") if part != order[0]]
    return sorted(gaps, key=lambda gap: (-gap.wagons - gap.loads, gap.stations))


def _gap(needs: pl.DataFrame, main: list[str], names: dict[str, str | None]) -> Gap:
    """A planner knows the length of a lane that is asked for, or run. But a near neighbour gives truer distances."""
    weights = needs.group_by("station").agg(pl.sum("weight")).sort(-pl.col("weight"), "station")
    codes, run = weights["station"].to_list(), needs.filter(pl.col("other").is_in(main))
    lanes = run.group_by("station", "other").agg(pl.sum("weight")).sort(-pl.col("weight"), "station", "other")
    offered = dict.fromkeys([*lanes.head(_OFFERED - 1).drop("weight").rows(), *_neighbours(codes[0], main)])
    return Gap(
        tuple((code, names[code]) for code in codes),
        int(needs["wagons"].sum()),
        int(needs["loads"].sum()),
        tuple(((one, names[one]), (other, names[other])) for one, other in [*offered][:_OFFERED]),
    )


def _neighbours(station: str, others: list[str]) -> Iterator[tuple[str, str]]:
    """Codes run along the lines, so a near code is mostly a near station."""

    def apart(other: str) -> tuple[float, str]:
        return abs(int(station) - int(other)) if station.isdecimal() and other.isdecimal() else float("inf"), other

    return ((station, other) for other in sorted(others, key=apart)[:_OFFERED])


def gap_warnings(gaps: list[Gap]) -> list[Problem]:
    causes = [
        say(
            "network.gap",
            stations=first_few([*map(name_and_code, gap.stations)]),
            wagons=gap.wagons,
            loads=gap.loads,
            lanes=[f"{name_and_code(one)} – {name_and_code(other)}" for one, other in gap.lanes],
        )
        for gap in gaps[:_NAMED]
    ]
    more = [say("network.more_gaps", count=sum(len(gap.stations) for gap in gaps[_NAMED:]))] if gaps[_NAMED:] else []
    return [Problem(cause) for cause in (*causes, *more)]
