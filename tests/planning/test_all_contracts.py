"""Pools, leases, shared volumes and turns together, over several mornings. No plan is returned that fails the check."""

from contextlib import nullcontext
from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest

from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.analysis.generate.contracts import with_contracts
from railplan.model.spread import delays_for
from railplan.planning.terms import Terms
from tests.planning.pins.test_any_pins import with_random_pins
from tests.replans import make_replan

OPTIONS = Options(gap=0.01)


def drawn(seed):
    """Leases end on any day and at any station, so some wagons are late and some have no way home."""
    random = np.random.default_rng(seed)
    rules = {name: random.random() < 0.4 for name in ("rules", "field", "groups")}
    case = generate_case(
        6, 8, days=12, lookahead_days=int(random.choice([0, 5])), fleet=0.15, seed=seed, numbered=True, **rules
    )
    case = with_contracts(case, 4, 3, leased=0, redirect_fee=float(random.choice([0, 500])), seed=seed)
    size, start = case.fleet.height, np.datetime64(case.settings.start)
    ends = pl.Series(start + random.choice(random.integers(-1, case.settings.horizon + 5, 3), size))
    homes = case.stations["station"].gather(random.choice(random.integers(6, size=2), size))
    is_leased, has_home = (pl.Series(random.random(size) < share) for share in (0.25, 0.8))
    leases = {"lease_end": pl.when(is_leased).then(ends), "return_station": pl.when(is_leased & has_home).then(homes)}
    case = replace(case, fleet=case.fleet.with_columns(**leases))
    if "repair" in case.services["kind"]:
        is_due = pl.Series(random.random(size) < 0.3)
        dates = pl.Series(start + random.integers(-2, case.settings.horizon, size))
        due = {"condition": pl.when(is_due).then(pl.lit("due")), "repair_date": pl.when(is_due).then(dates)}
        case = replace(case, fleet=case.fleet.with_columns(**due))
    case = with_random_pins(case, seed, 4) if random.random() < 0.4 else case
    return replace(case, delays=delays_for(case, 0.3)) if random.random() < 0.4 else case


def next_morning(case, plan, today):
    """The orders of the day before are carried out. Each empty wagon under way is passing some station."""
    gone = plan.orders.filter(pl.col("depart_date") < today, pl.col("wagon_number").is_not_null())
    mended = pl.when(pl.col("kind").is_in(["wash", "repair"])).then(pl.lit("clean")).otherwise("condition")
    runs = gone.select(
        "wagon_number",
        station="destination",
        date="arrive_date",
        condition=mended,
        passing=pl.when(pl.col("kind").is_in(["empty", "redirect"])).then("origin"),
        repair_date=pl.lit(None, pl.Date),
        run_kind=pl.lit(None, pl.String),
    )
    fleet = case.fleet.update(runs.unique("wagon_number", keep="last"), "wagon_number", include_nulls=True)
    return replace(case, fleet=fleet.with_columns(passing_date=pl.when(pl.col("passing").is_not_null()).then(today)))


def live(seed, mornings=2):
    """One seed in three is planned as a large network is, over some of its lanes."""
    case = drawn(seed)
    with patch("railplan.planning.pins.graphs._MOST_EMPTIES", 200) if seed % 3 == 0 else nullcontext():
        plans = [plan_case(case, OPTIONS)]
        for day in range(1, mornings + 1):
            case = next_morning(case, plans[-1], today := case.settings.start + timedelta(day))
            plans.append(make_replan(plans[-1], case, Terms(today, freeze_days=seed % 2), OPTIONS))
        return plans, make_replan(plans[-1], case, Terms(today, freeze_days=seed % 2), OPTIONS)


@pytest.mark.parametrize("seed", [2, 3, 4, 5, 8, 14])
def test_no_plan_beats_its_bound_and_no_load_outlasts_a_lease(seed):
    plans, again = live(seed)
    for plan in (*plans, again):
        assert plan.summary.profit <= plan.summary.bound + 1e-6 * abs(plan.summary.bound)
        leased = plan.orders.join(plan.case.fleet.select("wagon_number", "lease_end"), "wagon_number")
        assert leased.filter(pl.col("arrive_date") > pl.col("lease_end"), kind="loaded").is_empty()
