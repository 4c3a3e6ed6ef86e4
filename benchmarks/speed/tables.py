"""Prints all the results so far, as medians."""

from collections.abc import Iterator
from statistics import median

from benchmarks.markdown import print_table
from benchmarks.speed.command import STAGES
from benchmarks.speed.results import Record, Results
from benchmarks.speed.rows import parse_row
from benchmarks.speed.targets import BEST_PEER, PEER_CASE, REFERENCE, TARGETS, Target
from railplan.model.options import GAP_NOISE

NOTHING = "–"
Lines = Iterator[list[object]]


def print_tables(results: Results) -> None:
    header = ["row", "seconds", "beside", "its seconds", "ratio", "peak MB", "proven gap", "target", "missed"]
    print_table(header, (_held_to(target, results) for target in TARGETS if results.of("command", row=target.row)))
    header = [
        "row",
        "runs",
        "seconds",
        "range",
        "CPU seconds",
        "peak MB",
        "proven gap",
        "status",
        f"× {REFERENCE}",
        "checker",
    ]
    print_table(header, _commands(results))
    print_table(["seconds", *STAGES], _stages(results, "stage_seconds", ".2f"))
    print_table(["peak MB", *STAGES], _stages(results, "stage_megabytes", ",.0f"))
    print_table(["floor", "stations", "wagons", "arcs", "one pass, ms", "solve, in passes"], _floors(results))
    header = ["case", "peer", "runs", "solver seconds", "peak MB", "status", "against our bound", "worst miss, wagons"]
    print_table(header, _peers(results))
    header = ["case", "best peer", "seconds", "× our solve", "× our solve + round", f"× the whole {REFERENCE} command"]
    print_table(header, _best_peers(results))


def _median(runs: list[Record], field: str) -> float | None:
    values = [run[field] for run in runs if field in run]
    return median(values) if values else None


def _stage_seconds(runs: list[Record], *stages: str) -> float | None:
    return median(sum(run["stage_seconds"][stage] for stage in stages) for run in runs) if runs else None


def _shown(value: float | None, form: str) -> str:
    return NOTHING if value is None else format(value, form)


def _ratio(value: float | None, base: float | None, prefix: str = "") -> str:
    return f"{prefix}{value / base:,.2f}" if value is not None and base else NOTHING


def _held_to(target: Target, results: Results) -> list[object]:
    runs, others = (results.of("command", row=row) for row in (target.row, target.base))
    seconds, base = (
        _stage_seconds(some, *target.stages) if target.stages else _median(some, "seconds") for some in (runs, others)
    )
    if target.base == BEST_PEER and (best := _best_peer(results, PEER_CASE)):
        base = best[0]
    unit = base if target.base else 1.0
    megabytes, gap = max(run["megabytes"] for run in runs), max(run["gap"] for run in runs)
    asked = float(parse_row(target.row).gap)
    aims = [f"{target.most:g}{'×' if target.base else ' s'}", *[f"{target.megabytes} MB"] * bool(target.megabytes)]
    aims += [f"{asked:.2%}"] * target.proves_gap + ["the same plan"] * target.same_plan
    misses = {
        "time not compared": unit is None,
        "time": unit and seconds and seconds > target.most * unit,
        "memory": target.megabytes and megabytes > target.megabytes,
        "gap": target.proves_gap and gap > asked + GAP_NOISE,
        "the same plan": target.same_plan and len({run["moves"] for run in runs + others}) > 1,
    }
    return [
        target.row + (f", {' and '.join(target.stages)}" if target.stages else ""),
        *(_shown(seconds, ".1f"), target.base or NOTHING, _shown(base, ".1f"), _ratio(seconds, base)),
        *(f"{megabytes:,.0f}", f"{gap:.4%}", ", ".join(aims)),
        ", ".join(what for what, missed in misses.items() if missed) or NOTHING,
    ]


def _commands(results: Results) -> Lines:
    reference = _median(results.of("command", row=REFERENCE), "seconds")
    for row, runs in results.grouped("command", "row").items():
        seconds = [run["seconds"] for run in runs]
        yield [
            *(row, len(runs), f"{median(seconds):.1f}", f"{min(seconds):.1f}–{max(seconds):.1f}"),
            _shown(_median(runs, "cpu_seconds"), ".1f"),
            _shown(_median(runs, "megabytes"), ",.0f"),
            f"{max(run['gap'] for run in runs):.4%}",
            ", ".join(sorted({run["status"] for run in runs})),
            _ratio(median(seconds), reference),
            ", ".join(sorted({run["checker"] for run in runs if "checker" in run})) or NOTHING,
        ]


def _stages(results: Results, field: str, form: str) -> Lines:
    for row, runs in results.grouped("command", "row").items():
        yield [row, *(_shown(_median([run[field] for run in runs], stage), form) for stage in STAGES)]


def _floors(results: Results) -> Lines:
    for case, (floor, *_) in results.grouped("floor", "case").items():
        rows = results.grouped("command", "row", case=case)
        row = case if case in rows else next(iter(rows), case)
        sizes = (f"{floor[name]:,}" for name in ("stations", "wagons", "arcs"))
        solve = _stage_seconds(rows.get(row, []), "solve")
        yield [row, *sizes, f"{floor['seconds'] * 1000:,.2f}", _ratio(solve, floor["seconds"])]


def _peer_runs(results: Results, case: str) -> dict[str, list[Record]]:
    """Each peer's finished runs, or else its longest try."""
    return {
        peer: [run for run in runs if run["finished"]] or [max(runs, key=lambda run: run.get("seconds", 0))]
        for peer, runs in results.grouped("peer", "peer", case=case).items()
    }


def _peers(results: Results) -> Lines:
    for case in results.grouped("peer", "case"):
        bound = min((run["bound"] for run in results.of("command", case=case)), default=None)
        for peer, runs in _peer_runs(results, case).items():
            seconds, objective = _median(runs, "seconds"), _median(runs, "objective")
            unfinished = "unfinished" if seconds is None else f"unfinished at {seconds:.0f}"
            yield [
                *(case, f"{peer} {runs[0].get('version', '')}".strip(), len(runs)),
                _shown(seconds, ".1f") if runs[0]["finished"] else unfinished,
                _shown(_median(runs, "megabytes"), ",.0f"),
                runs[0]["status"],
                f"{(objective - bound) / abs(bound):+.4%}" if bound and objective is not None else NOTHING,
                _shown(_median(runs, "violation"), ".2g"),
            ]


def _best_peers(results: Results) -> Lines:
    """A peer that was stopped sooner than the best one finished might have beaten it: then the ratio is "more than"."""
    reference = _median(results.of("command", row=REFERENCE), "seconds")
    for case in results.grouped("peer", "case"):
        if not (quickest := _best_peer(results, case)):
            continue
        seconds, unfinished, peer = quickest
        prefix, ours = "more than " if unfinished else "", results.of("command", row=case)
        bases = _stage_seconds(ours, "solve"), _stage_seconds(ours, "solve", "round"), reference
        best = "none had finished" if unfinished else peer
        yield [case, best, f"{prefix}{seconds:.1f}", *(_ratio(seconds, base, prefix) for base in bases)]


def _best_peer(results: Results, case: str) -> tuple[float, bool, str] | None:
    """Its seconds, whether it was stopped unfinished, and its name."""
    timed = [
        (seconds, not runs[0]["finished"], peer)
        for peer, runs in _peer_runs(results, case).items()
        if (seconds := _median(runs, "seconds")) is not None and (runs[0]["finished"] or _out_of_time(runs[0]))
    ]
    return min(timed, default=None)


def _out_of_time(run: Record) -> bool:
    return bool("time limit" in run["status"] or run["seconds"] >= run["cap_seconds"])
