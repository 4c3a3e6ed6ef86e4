"""A draft of a case starts from the newest export, though the mornings' exports are not among the case's files."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from railplan.desk.case_files import give_table
from railplan.desk.case_places import places_in, stated_in
from railplan.desk.drafts import waiting_replan
from railplan.desk.listing import Listing
from railplan.reading.case_files import TableFile
from railplan.reading.recognise import time_of_export
from railplan.record.arrivals import arrivals_of
from railplan.record.desk.cases import CaseFolder, Upload, UploadedCase
from railplan.record.desk.jobs import Job
from railplan.record.entries import Entry

_MOST_TRIED = 5  # files; those that came between the export and its entry are few


def case_of(job: Job) -> Path:
    """The job's files or, if the record has a later export, a copy of them with that in place of their wagons.

    Their own export gives way to an older one too, once it has been withdrawn.
    """
    case, listing = CaseFolder(job.input), Listing(job.workspace)
    entry = _newest(listing)
    given, place = stated_in(case), next(iter(places_in(case).get("fleet", ())), None)
    if not (entry and entry.moment and place and given.settings):
        return job.input
    start, days = given.settings.start, timedelta(given.settings.days)
    if own := time_of_export(place, given.spelling, start):
        is_later = own < entry.moment or _is_withdrawn(listing, place, own)
    else:  # a plain list of wagons speaks for the first day, or for the day on which it was given
        given_at = datetime.fromtimestamp(place.path.stat().st_mtime, UTC).replace(tzinfo=None)
        is_later = start <= entry.moment.date() and given_at < entry.entered_at
    if not is_later or entry.moment.date() >= start + days:
        return job.input
    arrivals = arrivals_of(job.workspace, "fleet").filter(pl.col("arrived_at") <= entry.entered_at)
    for name, kept_as in arrivals.reverse().head(_MOST_TRIED).select("file", "kept_as").iter_rows():
        if time_of_export(TableFile(job.workspace / kept_as), given.spelling, start) == entry.moment:
            return _with_export(job, job.workspace / kept_as, name, is_older=bool(own and own >= entry.moment))
    return job.input  # the draft will say that its export is an older one


def _newest(listing: Listing) -> Entry | None:
    """An export whose replan still waits for a decision counts too."""
    waiting = waiting_replan(listing)
    entries = [*listing.timeline.entries("export"), *(waiting.entries if waiting else ())]
    exports = listing.timeline.withdrawals.counting(entry for entry in entries if entry.kind == "export")
    return max(exports, key=lambda entry: (entry.moment or datetime.min, entry.entered_at), default=None)


def _is_withdrawn(listing: Listing, export: TableFile, moment: datetime) -> bool:
    """A corrected export has the same time, but had not come when the faulty one was entered."""
    timeline, arrived = listing.timeline, arrivals_of(listing.workspace.path, "fleet", export.path)["arrived_at"]
    entries = (entry for entry in timeline.every_entry if (entry.kind, entry.moment) == ("export", moment))
    own = next((entry for entry in entries if (arrived <= entry.entered_at).any()), None)
    return own is not None and timeline.withdrawals.of(own) is not None


def _with_export(job: Job, export: Path, name: str, is_older: bool) -> Path:
    shutil.rmtree(work := job.folder / "newest", ignore_errors=True)  # of an earlier attempt
    copy = UploadedCase(work, "case")
    shutil.copytree(job.input, copy.folder)
    if is_older:
        give_table(copy, "fleet", None, job.who, None)
    with export.open("rb") as content:
        give_table(copy, "fleet", Upload(name, content), job.who, None)
    return copy.folder
