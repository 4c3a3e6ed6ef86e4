"""The flows behind `railplan plan` and `railplan replan`."""

from datetime import date
from pathlib import Path

from prefect import flow
from railplan.flows.stages import ingest, plan_and_publish, validate
from railplan.flows.watching import SolverProgress

from railplan.options import Options
from railplan.planning import Job
from railplan.publishing import Destination, Published
from railplan.store.plan_folder import read_plan


@flow(name="plan", validate_parameters=False, persist_result=False, retries=0)
def plan_flow(case: Path, options: Options, destination: Destination) -> Published:
    """Plan a case."""
    job = Job(validate(ingest(case)), options, SolverProgress())
    return plan_and_publish(job, options, destination)


@flow(name="replan", validate_parameters=False, persist_result=False, retries=0)
def replan_flow(
    plan: Path,
    case: Path,
    as_of: date,
    freeze_days: int,
    change_cost: float | None,
    options: Options,
    destination: Destination,
) -> Published:
    """Mend a plan from a fresh case."""
    from railplan.replanning import ReplanJob, Terms

    terms = Terms(as_of, freeze_days, change_cost)
    job = ReplanJob(read_plan(plan), validate(ingest(case)), terms, options, SolverProgress())
    return plan_and_publish(job, options, destination)
