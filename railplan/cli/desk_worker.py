"""The program that the desk starts for each job: `python -m railplan.cli.desk_worker JOB_FOLDER`.

It stands here because only the command line may join the desk to Prefect.
"""

import sys
from pathlib import Path

from railplan.cli.runner import run_tracked
from railplan.desk.jobs.worker import do_job
from railplan.record.desk.jobs import read_job

if __name__ == "__main__":
    do_job(read_job(Path(sys.argv[1])), run_tracked)
