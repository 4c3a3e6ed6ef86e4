"""The last days of a plan's month and of its horizon."""

from datetime import date, timedelta

from railplan.model.plan import Plan


def last_day(plan: Plan) -> date:
    return plan.case.settings.start + timedelta(plan.case.settings.days - 1)


def last_lookahead_day(plan: Plan) -> date:
    return plan.case.settings.start + timedelta(plan.case.settings.horizon - 1)
