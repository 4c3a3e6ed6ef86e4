"""The program that the desk starts for each job: `python -m railplan.cli.desk_worker JOB_FOLDER`.

It stands here because only the command line may join the desk to Prefect.
"""

import sys
from functools import partial
from pathlib import Path

from railplan.cli.tracking import run_tracked
from railplan.desk.worker import do_job
from railplan.flows.connection import Tracking
from railplan.record.desk.folder import desk_url
from railplan.record.desk.jobs import read_job

if __name__ == "__main__":
    job = read_job(Path(sys.argv[1]))
    desk, name = desk_url(job.workspace), {"morning": "replan", "what_if": "what-if"}.get(job.kind, job.kind)
    page = desk and f"{desk}/jobs/{job.job_id}"
    tracking = Tracking(name, job.workspace, job.terms["lang"], page, lambda address: job.report(flow_url=address))
    do_job(job, partial(run_tracked, tracking))
