"""format_2_mornings.tar.gz holds a workspace in format 2, and the folder of its last plan. Never write it again.

Four wagons stand at the mine of `tests/exports.py`, with the requests R1 to the port and R2 to the plant. Wagons 0, 1
and 2 load R1 on days 0, 1 and 3. There were replans from an export on days 1 and 3, and on day 2 from a case whose
actuals have those loads and two more of R2. Then `railplan actuals` took one more of R2, and the export of day 4.
"""

import pytest

from railplan.record.verify import verify_workspace
from tests.exports import number
from tests.histories import files_in, record_in, unpacked
from tests.operators import Operator, free, loaded, on

DONE = [
    (on(0), number(0), "R1", 1, 50_000, "export"),
    (on(0), None, "R2", 2, 200, "typed"),
    (on(1), number(1), "R1", 1, 50_000, "export"),
    (on(2), None, "R2", 1, 100, "typed"),
    (on(3), number(2), "R1", 1, 50_000, "export"),
]


@pytest.fixture
def we(tmp_path):
    return Operator(unpacked("format_2_mornings", tmp_path))


def done(we):
    return we.done("date, wagon_number, request_id, wagons, amount, basis")


def test_exports_and_typed_actuals_enter_the_record_and_what_was_worked_out_does_not(we):
    before = files_in(we.root)
    assert done(we) == DONE and files_in(we.root) == before
    entries = we.sql("FROM entries")
    assert we.sql("SELECT kind, count(*) FROM entries GROUP BY kind ORDER BY kind") == [("actuals", 2), ("export", 5)]

    kept = record_in(we.workspace.path)
    we.workspace.initialise()
    assert done(we) == DONE and we.sql("FROM entries") == entries
    changed = {name for name, _ in kept.items() - record_in(we.workspace.path).items() if "_blank" not in name}
    assert changed == {"workspace.json", "views.sql"}
    assert verify_workspace(we.workspace.path).problems == []


def test_a_migration_that_was_cut_short_starts_again(we):
    marker = (we.workspace.path / "workspace.json").read_bytes()
    we.workspace.initialise()
    (we.workspace.path / "workspace.json").write_bytes(marker)
    we.workspace.initialise()
    assert done(we) == DONE and we.sql("SELECT count(*) FROM entries") == [(7,)]


def test_the_last_plans_folder_is_replanned_with_the_loadings_and_an_old_list_can_be_withdrawn(we):
    plan = we.morning(5, loaded(0), loaded(1), loaded(3), free(), base=we.root / "plan")
    assert not plan.summary.draft and we.in_force(5) == we.last_run()
    assert plan.summary.replan["loaded"] == {"R1": 3, "R2": 3} and done(we) == DONE
    [(entry,)] = we.sql(f"SELECT entry_id FROM entries WHERE kind = 'actuals' AND first_date = '{on(2)}'")
    we.command("withdraw", entry)
    assert done(we) == [*DONE[:3], DONE[4]]
