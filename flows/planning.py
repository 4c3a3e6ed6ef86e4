"""The flows behind `railplan plan` and `railplan replan`."""

from pathlib import Path

from prefect import flow
from railplan.flows.stages import ingest, plan_and_publish, replan_job, validate
from railplan.flows.watching import SolverProgress

from railplan.actions.plan import Job
from railplan.actions.publish import Destination, Published
from railplan.actions.replan import Terms
from railplan.options import Options
from railplan.store.plan_folder import read_plan


@flow(name="plan", validate_parameters=False, persist_result=False, retries=0)
def plan_flow(case: Path, options: Options, destination: Destination) -> Published:
    """Plan a case."""
    job = Job(validate(ingest(case)), options, SolverProgress())
    return plan_and_publish(job, options, destination)


@flow(name="replan", validate_parameters=False, persist_result=False, retries=0)
def replan_flow(plan: Path, case: Path, terms: Terms, options: Options, destination: Destination) -> Published:
    """Mend a plan from a fresh case."""
    job = replan_job(read_plan(plan), validate(ingest(case)), terms, options)
    return plan_and_publish(job, options, destination)
