"""Times the check of a plan with the most bans that a case may have, beside the check with its own."""

from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.subject import parser_for, plan_in
from benchmarks.timing import side_by_side
from railplan import Case, check_plan
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform

ROUNDS = 3


def with_many_bans(case: Case) -> Case:
    """Each is for up to five days, on runs to a station from a station, from a railway or from anywhere."""
    random, count, stations = np.random.default_rng(1), limits.BANS, case.stations
    origins = pl.concat([stations["station"], stations["railway"], stations["station"].clear(stations.height)])
    first = np.datetime64(case.settings.start) + random.integers(case.settings.days, size=count)
    bans = {
        "kind": random.choice(["loaded", "empty", "all"], count),
        "origin": origins.gather(random.integers(len(origins), size=count)),
        "destination": stations["station"].gather(random.integers(stations.height, size=count)),
        "first_date": first,
        "last_date": first + random.integers(5, size=count),
    }
    return replace(case, bans=conform("bans", pl.DataFrame(bans)))


def main() -> None:
    plan = plan_in(parser_for(__doc__).parse_args().folder)
    banned = with_many_bans(plan.case)
    taken = side_by_side({"own": lambda: check_plan(plan.case, plan), "many": lambda: check_plan(banned, plan)}, ROUNDS)
    counts = {"own": plan.case.bans.height, "many": banned.bans.height}
    rows = [
        [f"{counts[name]:,}", f"{took.cpu:.2f}", f"{took.cpu / taken['own'].cpu:.1f}"] for name, took in taken.items()
    ]
    print_table(["bans", "CPU seconds", "ratio"], rows)


if __name__ == "__main__":
    main()
