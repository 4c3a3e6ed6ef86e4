"""Times a replan after one pin, beside a fresh plan of the same case."""

from dataclasses import replace

import polars as pl

from benchmarks.markdown import print_table
from benchmarks.subject import case_in, parser_for
from benchmarks.timing import side_by_side
from railplan import Case, Options, Plan, plan_case
from railplan.analysis.pins import next_jobs
from railplan.model.tables.inputs import conform
from railplan.planning.replanning import Terms, make_replan

ROUNDS = 3
JOBS = 5  # the wagon is sent to the last of its best jobs, which the plan is unlikely to have room for


def numbered(case: Case) -> Case:
    wagons = case.fleet.with_columns(wagons=pl.int_ranges("wagons")).explode("wagons").drop_nulls("wagons")
    return replace(case, fleet=wagons.with_columns(wagons=1, wagon_number=pl.int_range(pl.len()).cast(pl.String)))


def with_one_pin(plan: Plan) -> Case:
    assert plan.orders is not None
    wagon = plan.orders.filter(kind="loaded").sort("depart_date", "wagon_number")["wagon_number"][0]
    job = next_jobs(plan, wagon, JOBS)["request_id"][-1]
    pin = pl.DataFrame({"pin_id": "P", "action": "send", "wagon_number": wagon, "request_id": job})
    return replace(plan.case, pins=conform("pins", pin))


def main() -> None:
    case = numbered(case_in(parser_for(__doc__, "a case's folder; its wagons are given numbers").parse_args().folder))
    plan, terms = plan_case(case), Terms(case.settings.start)
    pinned = with_one_pin(plan)
    jobs = {
        "fresh plan": lambda: plan_case(case),
        "replan, no pin": lambda: make_replan(plan, case, terms, Options()),
        "replan, one pin": lambda: make_replan(plan, pinned, terms, Options()),
    }
    taken = side_by_side(jobs, ROUNDS)
    rows = [[name, f"{took.cpu:.2f}", f"{took.cpu / taken['fresh plan'].cpu:.2f}"] for name, took in taken.items()]
    print_table(["run", "CPU seconds", "ratio"], rows)


if __name__ == "__main__":
    main()
