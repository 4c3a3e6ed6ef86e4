"""How true the distances are that a week of exports gives. A case is the truth, and Railplan sees its exports."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.command import railplan
from benchmarks.markdown import print_table
from railplan import read_case, read_plan
from railplan.analysis.generate.case import numbered_wagons
from railplan.analysis.generate.operator_files import write_export, write_month
from railplan.analysis.generate.railway import InventedRailway
from railplan.model.case import Case

NEAR = 0.1
_LANE = ("origin", "destination")
_FLAGS = ("--gap", 0.01, "--force", "--no-reports")


@dataclass(frozen=True)
class Morning:
    """`errors` has, for each lane that the month's plan uses, its distance over its true length, less 1."""

    errors: pl.Series
    inferred: float
    unjoined: int

    @property
    def share_near(self) -> float:
        return int((self.errors.abs() <= NEAR).sum()) / self.errors.len()


def mornings(world: Case, days: int, seed: int, folder: Path, command: Callable[..., object]) -> Iterator[Morning]:
    """The wagons carry out each morning's orders."""
    railway = InventedRailway.of(world, world.settings.start, seed)
    write_month(world, folder / "case", "en")
    for day in range(days):
        export = write_export(railway.export(), railway.today, folder if day else folder / "case", "ru")
        words = (
            ("replan", folder / str(day - 1), export, "--as-of", railway.today) if day else ("plan", folder / "case")
        )
        command(*words, "--out", folder / str(day), "--workspace", folder / "workspace", *_FLAGS)
        plan = read_plan(folder / str(day))
        lanes = plan.moves.filter(period=0).select(_LANE).unique().join(plan.case.routes, _LANE)
        lanes = lanes.join(world.routes, _LANE, suffix="_true")
        unjoined = plan.case.stations.height - plan.case.routes["origin"].n_unique()
        inferred = (plan.summary.distances or {}).get("inferred", 0)
        yield Morning(lanes["distance_km"] / lanes["distance_km_true"] - 1, inferred, unjoined)
        assert plan.orders is not None
        railway.follow(plan.orders, plan.case.requests)
        railway.live_a_day()


def _rows(folders: list[Path], days: int) -> Iterator[list[object]]:
    for seed, folder in enumerate(folders, 1):
        world = read_case(folder)
        wagons = world.fleet.select(pl.exclude("wagons").repeat_by("wagons").explode())
        with tempfile.TemporaryDirectory() as scratch:
            world = replace(world, fleet=numbered_wagons(wagons, np.random.default_rng(seed)))
            lived = [*mornings(world, days, seed, Path(scratch), railplan)]
        for count in (1, days):
            one = lived[count - 1]
            shares = (one.share_near, (one.errors < -NEAR).sum() / one.errors.len(), one.inferred)
            yield [
                folder.name,
                f"{wagons.height:,}",
                count,
                one.errors.len(),
                *(f"{x:.1%}" for x in shares),
                one.unjoined,
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="+", help="cases whose routes have distances")
    parser.add_argument("--days", type=int, default=7, help="default: %(default)s")
    args = parser.parse_args()
    header = ["case", "wagons", "exports", "lanes used", "within 10%", "too short", "runs on inferred distances"]
    print_table([*header, "stations with no route"], _rows(args.cases, args.days))


if __name__ == "__main__":
    main()
