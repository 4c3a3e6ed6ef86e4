"""format_3.tar.gz holds a workspace in format 3, and the folder of its plan in force. Never write it again.

The railway of `tests/exports.py` has every kind of entry. A replan from elsewhere was taken in, then replanned on
day 2. A wagon was pinned and another's order recalled. Waybills, trips and two lists of actuals came, and the last was
withdrawn. On day 3 one draft was discarded, and one from a plain fleet was put in force. Then May was planned.

format_3_built.tar.gz has the kinds that that one lacks: rates, and the tables of a network built from three exports.
format_3_contracts.tar.gz has a pool, a shared volume and a lease, on the railway of `tests/runs/test_redirects.py`. Its
second morning has issued a redirect, and the lease's run back.
"""

import shutil

import polars as pl
import pytest

from railplan import check_plan, read_plan
from railplan.record.entries import EVIDENCE
from railplan.record.terms import KINDS
from railplan.record.verify import verify_workspace
from tests import surveys
from tests.exports import MINE, PLANT, number
from tests.histories import filled_views, record_in, unpacked
from tests.operators import Operator, free, loaded, on, returning
from tests.runs.test_redirects import OLD_PAPERS

OF_THE_BUILT = {"rates", "tariffs", "norms", "sections", "transit_points", "distances", "typed_distances"}
OF_CONTRACTS = {"pools", "volumes"}


@pytest.fixture
def we(tmp_path):
    return Operator(unpacked("format_3", tmp_path))


def test_the_plan_opens_with_its_past_and_passes_the_check(we):
    plan = read_plan(we.root / "plan")
    assert check_plan(plan.case, plan).faults == ()
    assert plan.more["past"].filter(kind="loaded")["amount"].sum() == 100_200


def test_the_record_is_whole_and_its_books_follow_from_it(we):
    shutil.rmtree(we.workspace.path / "books")
    before = record_in(we.workspace.path)
    kinds = {kind for (kind,) in we.sql("SELECT kind FROM entries")}
    assert kinds | OF_THE_BUILT | OF_CONTRACTS == {
        *EVIDENCE,
        *KINDS,
        "used",
        "trips",
        "pin",
        "withdrawal",
        "discard",
        "recall",
    }
    assert we.done("date, wagon_number, request_id, wagons, amount, basis") == [
        (on(0), number(0), "R1", 1, 50_000, "waybill"),
        (on(0), number(3), None, 1, -1000, "export"),
        (on(1), number(1), "R1", 1, 50_000, "export"),
        (on(1), None, "R2", 2, 200, "typed"),
    ]
    assert we.issued() == ["under_way", "recalled", "issued"]
    assert list(we.workspace.states().values()) == ["replaced", "replaced", "discarded", "in_force", "in_force"]
    assert filled_views(we.workspace) >= {"trips", "past", "plan_vs_actual", "desk_pins", "decisions"}
    assert verify_workspace(we.workspace.path).problems == []
    assert before.items() <= record_in(we.workspace.path).items()


def test_the_next_morning_keeps_its_loadings_its_rules_and_its_pins(we):
    plan = we.morning(4, loaded(0), loaded(1), free(), returning(0), base=we.root / "plan")
    assert not plan.summary.draft and plan.summary.replan["loaded"] == {"R1": 2, "R2": 2}
    assert (plan.case.bans.height, plan.case.quotas.height, plan.case.pins.height) == (1, 1, 2)


def test_a_built_network_keeps_each_source_of_its_distances_the_next_morning(tmp_path):
    we = Operator(unpacked("format_3_built", tmp_path))
    assert {kind for (kind,) in we.sql("SELECT kind FROM entries")} >= OF_THE_BUILT
    assert verify_workspace(we.workspace.path).problems == []
    plan = we.planning("replan", we.root / "plan", we.file(surveys.export({}, {}, days=2)), "--as-of", on(2))
    routes = plan.case.routes.filter(pl.col("origin") < pl.col("destination"), pl.col("origin") != "768300")
    assert routes["distance_source", "distance_km"].rows() == [
        ("typed", 990),
        ("inferred", 1050),
        ("guide", 1230),
        ("inferred", 250),
        ("sections", 320),
    ]


def test_pools_volumes_a_lease_and_a_redirect_are_carried_on_the_next_morning(tmp_path):
    we = Operator(unpacked("format_3_contracts", tmp_path))
    stored = read_plan(we.root / "plan")
    assert check_plan(stored.case, stored).faults == () and "redirect" in stored.moves["kind"]
    assert {kind for (kind,) in we.sql("SELECT kind FROM entries")} >= OF_CONTRACTS
    assert filled_views(we.workspace) >= {"input_pools", "input_volumes"}
    assert verify_workspace(we.workspace.path).problems == []
    plan = we.morning(2, OLD_PAPERS, loaded(0), returning(1, origin=MINE, to=PLANT), base=we.root / "plan")
    assert plan.case.fleet["pool", "return_station"].rows() == [(None, None), ("Own", None), (None, PLANT)]
    assert plan.case.used.filter(kind="shared_volume")["volume_id", "wagons"].rows() == [("V", 1)]
    assert we.done("kind, amount") == [("empty", -1000), ("loaded", 20_000), ("redirect", -1000), ("empty", -1000)]
