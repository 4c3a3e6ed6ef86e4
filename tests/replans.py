"""A replan in the order in which tests think of it: the old plan first."""

from railplan.planning.plan import plan


def make_replan(old, case, terms, options):
    return plan(case, old, terms, options)
