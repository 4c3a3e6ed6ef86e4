"""What the commands that work side by side share: their flags, and lines on how each piece is getting on."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from railplan.cli.arguments import add_track_argument
from railplan.cli.display import LogDisplay
from railplan.cli.messages import tell
from railplan.cli.tracking import flow_or_direct
from railplan.flows.connection import Tracking
from railplan.model.messages import render, say
from railplan.model.observer import Progress, figures_text, stage_name
from railplan.runs.parallel import Failure, MapWork, OnDone, Piece

if TYPE_CHECKING:
    from railplan.flows.dask_pool import Pool


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a Dask scheduler, as tcp://HOST:8786 (default: this machine's cores)"
    parser.add_argument("--cluster", metavar="ADDRESS", help=about)
    add_track_argument(parser)


def side_by_side(args: argparse.Namespace, name: str, routes: int) -> MapWork:
    """`name` is the flow's. `routes`, the rows of the case's largest table, says how much memory a worker needs."""

    def map_work(pieces: Mapping[str, Piece], on_done: OnDone, /) -> None:
        from railplan.record.workspace import workspace_path

        tracking = Tracking(name, workspace_path(getattr(args, "workspace", None)), args.lang)
        counted = _counted(on_done, len(pieces), args.lang)

        def as_flow() -> None:
            from railplan.flows.parallel_flow import map_as_flow

            with _pool(args, len(pieces), routes) as pool:  # only now, so that workers inherit Prefect's settings
                map_as_flow(tracking, pool, pieces, counted, LogDisplay(args.lang))

        def directly() -> None:
            with _pool(args, len(pieces), routes) as pool:
                pool.map(pieces, counted, pool.submit, waiting=lambda: None)

        flow_or_direct(tracking, args.track, as_flow, directly)

    return map_work


@contextmanager
def _pool(args: argparse.Namespace, pieces: int, routes: int) -> Iterator["Pool"]:
    from railplan.flows.dask_pool import open_pool

    with open_pool(args.cluster, pieces, getattr(args, "threads", None), routes) as pool:
        if not pool.client.nthreads():
            tell(say("runs.no_workers"), args.lang)
        pool.follow(partial(_tell_progress, args.lang))
        yield pool


def _tell_progress(lang: str, label: str, progress: Progress) -> None:
    parts = [render(stage_name(progress.stage, lang), lang), figures_text(progress, lang)]
    tell(f"{label}: {', '.join(filter(None, parts))}", lang)


def _counted(on_done: OnDone, total: int, lang: str) -> OnDone:
    done = 0

    def count(label: str, result: Any) -> Any:
        nonlocal done
        row, done = on_done(label, result), done + 1
        ending = say("runs.piece_failed", cause=result.cause) if isinstance(result, Failure) else say("runs.piece_done")
        tell(say("runs.piece", done=done, total=total, label=label, ending=ending), lang)
        return row

    return count
