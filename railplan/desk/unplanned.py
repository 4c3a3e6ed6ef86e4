"""Whether a month's plan in force has what its case now says, and if not, how far a new draft has got."""

import filecmp
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

from railplan.desk.case_places import places_in, stated_in
from railplan.desk.listing import Listing
from railplan.desk.months import case_of
from railplan.desk.viewer import Viewer
from railplan.reading.inbox.month import Month
from railplan.record.arrivals import arrivals_of
from railplan.record.desk.cases import SETTINGS, CaseFolder, UploadedCase
from railplan.record.run_folder import Run


@dataclass(frozen=True)
class Unplanned:
    """`link` leads to the job that is `running`, or to the draft that is `waiting`."""

    state: Literal["no_plan", "changed", "running", "waiting"]
    link: str | None = None


def unplanned(viewer: Viewer, case: UploadedCase) -> Unplanned | None:
    """None where the plan in force was made from these very files, or follows one that was."""
    listing, launcher, settings = viewer.desk.history.listing(), viewer.desk.launcher, stated_in(case).settings
    turn = listing.months.get(settings.start) if settings else None
    lineage = _lineage(listing, turn.run.run_id if turn else None)
    under_way, first_asked = None, datetime.now(UTC)
    for job in (job for job in launcher.jobs.newest_first() if job.terms.get("case") == case.name):
        state, is_same, first_asked = launcher.state(job), _are_alike(CaseFolder(job.input), case), job.asked_at
        if state.run_id in lineage:
            return None if is_same else under_way or Unplanned("changed")
        if under_way is None and is_same:
            run = listing.runs.get(state.run_id or "")
            if not state.is_over:
                under_way = Unplanned("running", f"/jobs/{job.job_id}")
            elif run and listing.standing(run) == "draft" and (not turn or run.base in (None, turn.run.run_id)):
                under_way = Unplanned("waiting", f"/runs/{run.run_id}")
    if turn and _was_made_from(turn.run, case, first_asked):
        return None
    return under_way or Unplanned("changed" if turn else "no_plan")


def changed_case(viewer: Viewer, month: date) -> UploadedCase | None:
    """The month's case, if it has changes that no plan or draft has. A morning's replan does not take those in."""
    case = case_of(viewer, Month.of(month)) if viewer.may("plan") else None
    return case if case and unplanned(viewer, case) == Unplanned("changed") else None


def _are_alike(one: CaseFolder, other: CaseFolder) -> bool:
    """A workspace that was copied, or a setting that was changed back, has the same files with other times."""
    names, others = ([file.name for file in case.files()] for case in (one, other))
    return names == others and filecmp.cmpfiles(one.folder, other.folder, names)[0] == names


def _lineage(listing: Listing, run_id: str | None) -> set[str]:
    found: set[str] = set()
    while run_id in listing.runs and run_id not in found:
        found.add(run_id)
        run = listing.runs[run_id]
        run_id = run.base or (_chosen_before(listing, run) if run.kind == "replan" else None)
    return found


def _chosen_before(listing: Listing, run: Run) -> str | None:
    """Format 2 stored no base."""
    earlier = (one.run for one in reversed(listing.timeline.choices) if one.run.published_at < run.published_at)
    return next((one.run_id for one in earlier if one.settings.start == run.settings.start), None)


def _was_made_from(run: Run, case: UploadedCase, before: datetime) -> bool:
    """For a plan that the desk did not make: each file had come `before` the desk's drafts, and no table has gone."""
    paths = {table: places[0].path for table, places in places_in(case).items()}
    given = {entry.kind: entry.kept_as for entry in run.entries if entry.source == "planner"}
    if any(given.get(table) and table not in paths for table in ("bans", "quotas", "services", "pools", "volumes")):
        return False
    paths |= {"settings": case.folder / SETTINGS} if SETTINGS in case.names() else {}
    arrivals = (arrivals_of(case.workspace, table, path)["arrived_at"] for table, path in paths.items())
    return all((times < before.replace(tzinfo=None)).any() for times in arrivals)
