"""Whether a month's plan in force has what its case now says, and if not, how far a new draft has got."""

from dataclasses import dataclass
from typing import Literal

from railplan.desk.case_places import places_in
from railplan.desk.listing import Listing
from railplan.desk.reviews import CaseReview
from railplan.desk.viewer import Viewer
from railplan.record.arrivals import is_kept
from railplan.record.desk.cases import SETTINGS, CaseFolder, UploadedCase
from railplan.record.desk.jobs import Job


@dataclass(frozen=True)
class Unplanned:
    """`link` leads to the job that is `running`, or to the draft that is `waiting`."""

    state: Literal["no_plan", "changed", "running", "waiting"]
    link: str | None = None


def unplanned(viewer: Viewer, case: UploadedCase, review: CaseReview) -> Unplanned | None:
    """None where the plan in force was made from these very files, or follows one that was."""
    listing, launcher, settings = viewer.desk.history.listing(), viewer.desk.launcher, review.account.settings
    turn = listing.months.get(settings.start) if settings else None
    lineage, files = _lineage(listing, turn.run.run_id if turn else None), case.files()
    under_way, made_from = None, None
    for job in (job for job in launcher.jobs.newest_first() if job.terms.get("case") == case.name):
        state = launcher.state(job)
        if state.run_id in lineage:
            made_from = job
            break
        if under_way is None and CaseFolder(job.input).files() == files:
            run = listing.runs.get(state.run_id or "")
            if not state.is_over:
                under_way = Unplanned("running", f"/jobs/{job.job_id}")
            elif run and listing.standing(run) == "draft" and (not turn or run.base in (None, turn.run.run_id)):
                under_way = Unplanned("waiting", f"/runs/{run.run_id}")
    if turn and _has_the_files(case, made_from):
        return None
    return under_way or Unplanned("changed" if turn else "no_plan")


def _lineage(listing: Listing, run_id: str | None) -> set[str]:
    found: set[str] = set()
    while run_id in listing.runs and run_id not in found:
        found.add(run_id)
        run_id = listing.runs[run_id].base
    return found


def _has_the_files(case: UploadedCase, job: Job | None) -> bool:
    """Of a plan that the desk did not make, the record knows only that its files have arrived."""
    if job:
        return CaseFolder(job.input).files() == case.files()
    paths = {table: places[0].path for table, places in places_in(case).items()}
    paths |= {"settings": case.folder / SETTINGS} if SETTINGS in case.names() else {}
    return all(is_kept(case.workspace, table, path) for table, path in paths.items())
