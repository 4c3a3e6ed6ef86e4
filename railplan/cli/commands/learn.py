"""Learn run times and their spread from past trips, and write them as routes and delays.

The trips come from the workspace, or from a file. CASE gives the norms to improve on. Plans learn from the workspace by
themselves, and so also from any exports or trips that are given here.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_workspace_argument, calendar_date, day_count
from railplan.cli.messages import show, warn
from railplan.model.messages import Message, say

if TYPE_CHECKING:
    from railplan.analysis.learn.estimates import Estimates


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case, for its stations and routes")
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER", help="where routes and delays are written")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--exports",
        type=Path,
        nargs="+",
        default=(),
        metavar="PATH",
        help="location exports, or folders of them, to keep first",
    )
    source.add_argument(
        "--trips", type=Path, metavar="FILE", help="past trips instead: kind, origin, destination, departed, arrived"
    )
    parser.add_argument(
        "--as-of", type=calendar_date, metavar="DATE", help="when the records end (default: their last date)"
    )
    parser.add_argument(
        "--loaded-extra-days",
        type=day_count,
        metavar="N",
        help="days of loading and unloading that the trips' dates do not show (default: worked out from the exports)",
    )
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.learn.estimates import TripSource, learn
    from railplan.record.workspace import workspace_path

    evidence = TripSource(workspace_path(args.workspace), args.exports, args.trips, args.as_of, args.loaded_extra_days)
    estimates, files = learn(args.case, evidence, args.out.expanduser())
    warn(estimates.warnings, args.lang)
    for line in [*_findings(estimates), say("learn.written", files=list(map(str, files)))]:
        show(line, args.lang)
    return 0


def _findings(estimates: "Estimates") -> Iterator[Message]:
    for kind, learnt in estimates.kinds.items():
        yield say(
            "learn.trips", kind=say(f"learn.{kind}"), count=learnt.trips, lanes=learnt.lanes, out=learnt.under_way
        )
        yield say("learn.times", mean=learnt.mean_days, norm=learnt.norm_days, spread=learnt.spread)
        for part, days in (("loading", estimates.loading_days), ("unloading", estimates.unloading_days)):
            if kind == "loaded" and days is not None:
                yield say(f"learn.{part}", days=days)
        if (trial := learnt.trial) is None:
            yield say("learn.no_trial")
        else:
            yield say("learn.trial", count=trial.trips, learnt=trial.learnt.error, norms=trial.norms.error)
            yield say("learn.bias", learnt=trial.learnt.bias, norms=trial.norms.bias)
