"""The ways to a plan. Small models go to HiGHS whole, which would leave the method of large ones untested."""

from contextlib import nullcontext
from unittest.mock import patch

import pytest

from railplan.model.options import Options
from railplan.planning.plan import plan_case
from railplan.solver.parameters import PARAMETERS
from tests.cases import START

both_sizes = pytest.mark.parametrize("way", ["as_small", "as_large"])
every_way = pytest.mark.parametrize("way", ["as_small", "as_large", "full"])


def solving(way):
    return patch.object(PARAMETERS, "tiny_arcs", 0) if way == "as_large" else nullcontext()


def plan_by(way, case, on_progress=None, gap=0, **options):
    with solving(way):
        return plan_case(case, Options(method="full" if way == "full" else "priced", gap=gap, **options), on_progress)


def runs(plan, kind):
    """(day, request or lane, wagons) of each run of a kind, in order."""
    return sorted(
        ((move["depart_date"] - START).days, move["request_id"] or move["origin"] + move["destination"], move["wagons"])
        for move in plan.moves.filter(kind=kind).to_dicts()
    )
