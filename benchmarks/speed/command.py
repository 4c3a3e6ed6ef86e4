"""Measures one whole `railplan plan` command, and splits it into stages."""

import json
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.results import Record
from benchmarks.speed.rows import Row
from benchmarks.timing import ProcessRun, run_process

STAGES = ("start-up", "ingest", "validate", "build", "solve", "round", "check", "publish")
_STAGE_LINE = re.compile(rf" *(\d+\.\d+) s +({'|'.join(STAGES)})")


def measure_command(row: Row, case: Path, checker: Path | None = None) -> Record:
    """`checker` runs afterwards, and is not timed."""
    with tempfile.TemporaryDirectory() as scratch:
        plan, workspace = Path(scratch, "plan"), Path(scratch, "workspace")
        arguments = ["plan", case, "--out", plan, "--workspace", workspace, *row.flags]
        run = run_process([sys.executable, "-m", "railplan", *arguments])
        if run.exit_code:
            raise CommandFailed(f"{row.name} failed with exit code {run.exit_code}:\n{run.output}")
        summary = json.loads((plan / "summary.json").read_text())
        spans = stage_spans(run)
        record = {"row": row.name, "case": row.case, "seconds": run.seconds.wall, "megabytes": run.peak()}
        record |= {name: summary[name] for name in ("status", "gap", "profit", "bound")}
        # The summary times the solver's stages more finely than the log does.
        record["stage_seconds"] = {stage: end - start for stage, (start, end) in spans.items()} | summary["seconds"]
        record["stage_megabytes"] = {stage: run.peak(*span) for stage, span in spans.items()}
        if checker:
            verdict = run_process([sys.executable, checker, case, plan, "--gap", row.gap])
            record |= {"checker": "FAILED" if verdict.exit_code else "passed", "checker_output": verdict.output}
    return record


class CommandFailed(Exception):
    pass


def stage_spans(run: ProcessRun) -> dict[str, tuple[float, float]]:
    """When each stage began and ended. The last one lasts until the process has gone.

    The log's clock starts after the process does, and some lines are held back: the promptest line sets the offset.
    """
    told = [(at, float(found[1]), found[2]) for at, line in run.lines if (found := _STAGE_LINE.fullmatch(line))]
    offset = min(at - stamp for at, stamp, _ in told)
    starts = {STAGES[0]: 0.0} | {stage: stamp + offset for _, stamp, stage in told}
    times = [*(starts[stage] for stage in STAGES), run.seconds.wall]
    return {stage: (times[k], times[k + 1]) for k, stage in enumerate(STAGES)}
