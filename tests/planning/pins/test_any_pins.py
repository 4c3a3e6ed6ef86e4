"""Whatever the pins and repair dates, the plan passes the independent check, which `plan_case` insists on."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.model.tables.inputs import conform


def with_random_pins(case, seed, count):
    """Most make sense, and some do not. A fifth of the numbered wagons get a repair date within the horizon."""
    random, start = np.random.default_rng(seed), case.settings.start

    def one(values, share=1.0):
        return values[int(random.integers(len(values)))] if random.random() < share else None

    def dates(size):
        return pl.Series(np.datetime64(start) + random.integers(case.settings.horizon + 3, size=size))

    def drawn(number):
        action, numbered = one(["send", "send", "forbid", "hold"]), one(case.fleet["wagon_number"], 0.5)
        target = {"request_id": one(case.requests["request_id"])}
        if action == "hold" or random.random() < 0.4:
            target = {"station": one(case.stations["station"], 0.1 if action == "hold" else 1)}
        count = {"wagons": one([1, 2, 5], 0.7), "origin": one(case.fleet["station"], 0.5)}
        whose = {"wagon_number": numbered} if numbered else count | {"wagon_type": one(case.fleet["wagon_type"], 0.3)}
        until = one(dates(1), 1 if action == "hold" else 0.3)
        return {"pin_id": f"P{number}", "action": action, "until": until, **target, **whose}

    near = pl.when(pl.Series(random.random(case.fleet.height) < 0.2)).then(dates(case.fleet.height))
    pins = conform("pins", pl.DataFrame([drawn(number) for number in range(count)], infer_schema_length=None))
    return replace(case, pins=pins, fleet=case.fleet.with_columns(repair_date=near))


@pytest.mark.parametrize("seed", range(1, 5))
def test_random_pins_and_repair_dates_hold_or_are_named(seed):
    rules = {"rules": seed % 2 == 0, "field": seed % 3 > 0, "groups": seed % 4 == 1, "numbered": seed % 5 != 4}
    case = generate_case(5, 6, days=12, lookahead_days=3, fleet=0.15, seed=seed, **rules)
    plan = plan_case(with_random_pins(case, seed, 10), Options(gap=0.01))
    costs = plan.more["pin_costs"]
    named = {warning.values["pin"] for warning in plan.case.warnings if "pin" in warning.values}
    assert named == set(costs.filter(pl.col("status").is_in(["partly", "impossible"]))["pin_id"])
    assert costs["cost"].sum() == pytest.approx(plan.summary.pins["cost"])
    assert "kept" in costs["status"]
