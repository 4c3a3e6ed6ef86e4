"""What a study of the fleet's size is asked, checked against its case. It needs no solver, so the desk can do it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from railplan.analysis.size.changes import HeldFleet
from railplan.model.case import Case, Settings
from railplan.model.messages import say
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.planning.replan.remainder import whole_case
from railplan.reading.case import validate
from railplan.record.shown import ingest_with_record

MOST_MONTHS, MOST_DAYS = 3, 93
MOST_STEP = 33  # percent: three steps down leave a fleet


@dataclass(frozen=True)
class SizeTerms:
    """`rents` are for a wagon and day, by type, and under None for any other type. `step` is in percent."""

    months: int | None = None
    rents: Mapping[str | None, float] = field(default_factory=dict)
    step: float = 10.0

    def over(self, settings: Settings) -> Settings:
        """With the look-ahead of the study. Raises every fault of the terms that needs no tables to find."""
        days = settings.horizon if self.months is None else self.months * settings.days
        faults = [say("size.bad_rent")] * any(not 0 <= rent <= limits.MONEY for rent in self.rents.values())
        faults += [say("size.bad_step", most=MOST_STEP)] * (not 0 < self.step <= MOST_STEP)
        if self.months is not None and not 1 <= self.months <= MOST_MONTHS:
            faults.append(say("size.bad_months", months=self.months))
        elif days > MOST_DAYS:
            faults.append(say("size.too_long", days=days, most=MOST_DAYS))
        if faults:
            raise InputError(map(Problem, faults))
        return replace(settings, lookahead_days=days - settings.days)


@dataclass(frozen=True)
class SizeStudy:
    """The fields from `has_forecast` on say only what was assumed."""

    fleet: HeldFleet
    step: float
    has_forecast: bool
    is_month_whole: bool = False


def study_of_case(case: Case, terms: SizeTerms, first: date | None = None) -> SizeStudy:
    """`first` is the day of a replan, whose case holds what is left of its month."""
    case = replace(case, settings=terms.over(case.settings))
    start = case.settings.start
    fleet = HeldFleet(case, first or max(start, case.seen or start), terms.rents)
    types = [name for name in fleet.types if name]
    faults = [
        say("size.no_such_type" if types else "size.no_types", name=name, types=types)
        for name in terms.rents
        if name not in (None, *types)
    ]
    if faults := faults if fleet.types else [say("size.no_wagons", last=fleet.last)]:
        raise InputError(map(Problem, faults))
    is_whole = first is None and (fleet.first > start or case.actuals.height > 0)
    return SizeStudy(fleet, terms.step / 100, case.forecast is not None, is_whole)


def study_of_files(path: Path, terms: SizeTerms, workspace: Path) -> SizeStudy:
    """The files are read for the study's months, so that a forecast may reach beyond the case's own look-ahead."""
    snapshot = ingest_with_record(path, workspace)
    if (settings := snapshot.given.settings) and terms.over(settings).horizon > settings.horizon:
        snapshot.given = replace(snapshot.given, settings=terms.over(settings))
    return study_of_case(validate(snapshot), terms)


def study_of_plan(plan: Plan, terms: SizeTerms) -> SizeStudy:
    """From the plan's first day on."""
    study = study_of_case(replace(plan.case, warnings=()), terms, first_day(plan))
    return replace(study, has_forecast=whole_case(plan).forecast is not None)
