"""Measures one whole `railplan plan` or `railplan replan` command, and splits it into stages."""

import hashlib
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.one_pin import with_one_pin
from benchmarks.replan import with_late_wagons
from benchmarks.speed.cases import Cases, write_plainly
from benchmarks.speed.results import Record
from benchmarks.speed.rows import Row, parse_row
from benchmarks.timing import ProcessRun, run_process
from railplan import read_plan

STAGES = ("start-up", "ingest", "validate", "build", "solve", "round", "check", "publish")
_STAGE_LINE = re.compile(rf" *(\d+\.\d+) s +({'|'.join(STAGES)})")


class CommandFailed(Exception):
    pass


class Commands:
    """Each case's plain plan is kept with its workspace, for the replans that start from it."""

    def __init__(self, cases: Cases, earlier: Path | None, scratch: Path) -> None:
        self.cases, self.earlier, self.scratch = cases, earlier, scratch
        self._warm: set[str] = set()

    def measure(self, row: Row, checker: Path | None = None) -> Record:
        """`checker` runs afterwards, and is not timed."""
        self._warm_up(row)
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            folder = Path(name)
            run, plan = self._run(row, folder), folder / "plan"
            record: Record = {"row": row.name, "case": row.case} | _figures(run, plan)
            if checker:
                case = plan / "case" if "replan" in row.options else self.cases.folder(row.case)
                gap = max(float(row.gap), record["gap"] * 1.001)  # the tables say whether the gap was reached
                verdict = run_process([sys.executable, checker, case, plan, "--gap", gap])
                record |= {"checker": "FAILED" if verdict.exit_code else "passed", "checker_output": verdict.output}
            if not row.options and not self._kept(row).exists():
                shutil.copytree(folder, self._kept(row))
        return record

    def _warm_up(self, row: Row) -> None:
        """Fills the caches of kernels and bytecode."""
        delays = not row.is_earlier and any(self.cases.folder(row.case).glob("delays.*"))
        if (name := "tiny" + "-delays" * delays + ":release=earlier" * row.is_earlier) not in self._warm:
            with tempfile.TemporaryDirectory() as folder:
                self._run(parse_row(name), Path(folder))
            self._warm.add(name)

    def _run(self, row: Row, folder: Path) -> ProcessRun:
        program = [self.earlier] if row.is_earlier else [sys.executable, "-m", "railplan"]
        work = self._replan(row, folder) if "replan" in row.options else ["plan", self.cases.folder(row.case)]
        run = run_process([*program, *work, "--out", folder / "plan", "--workspace", folder / "workspace", *row.flags])
        if run.exit_code:
            raise CommandFailed(f"{row.name} failed with exit code {run.exit_code}:\n{run.output}")
        return run

    def _replan(self, row: Row, folder: Path) -> list[object]:
        if not (kept := self._kept(row)).exists():
            self._run(parse_row(row.case), kept)
        old = read_plan(kept / "plan")
        shutil.copytree(kept / "workspace", folder / "workspace")
        write_plainly(
            with_one_pin(old) if row.options["replan"] == "pin" else with_late_wagons(old.case), folder / "new"
        )
        return ["replan", kept / "plan", folder / "new", "--as-of", old.case.settings.start]

    def _kept(self, row: Row) -> Path:
        return self.scratch / "plans" / row.case


def _figures(run: ProcessRun, plan: Path) -> Record:
    summary, spans = json.loads((plan / "summary.json").read_text()), stage_spans(run)
    return {
        "seconds": run.seconds.wall,
        "cpu_seconds": run.seconds.cpu,
        "megabytes": run.peak(),
        **{name: summary[name] for name in ("status", "gap", "profit", "bound")},
        "moves": hashlib.sha256(pl.read_parquet(plan / "moves.parquet").write_csv().encode()).hexdigest()[:16],
        # The summary times the solver's stages more finely than the log does.
        "stage_seconds": {stage: end - start for stage, (start, end) in spans.items()} | summary["seconds"],
        "stage_megabytes": {stage: run.peak(*span) for stage, span in spans.items()},
    }


def stage_spans(run: ProcessRun) -> dict[str, tuple[float, float]]:
    """When each stage began and ended. The last one lasts until the process has gone.

    The log's clock starts after the process does, and some lines are held back: the promptest line sets the offset.
    """
    told = [(at, float(found[1]), found[2]) for at, line in run.lines if (found := _STAGE_LINE.fullmatch(line))]
    offset = min(at - stamp for at, stamp, _ in told)
    starts = {STAGES[0]: 0.0} | {stage: stamp + offset for _, stamp, stage in told}
    times = [*(starts[stage] for stage in STAGES), run.seconds.wall]
    return {stage: (times[k], times[k + 1]) for k, stage in enumerate(STAGES)}
