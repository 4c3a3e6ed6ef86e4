"""Orders have a life, the past never changes, and nothing goes in force by accident."""

from dataclasses import replace

import pytest

from railplan import Options, read_plan
from railplan.model.observer import Observer
from railplan.runs.publish import Destination, publish_plan
from railplan.runs.request import RunRequest
from railplan.runs.run import run
from tests.exports import MINE, PLANT, PORT, export, number
from tests.operators import HEADER, Operator, at, codes, free, loaded, loads, on, ore, returning

ELSEWHERE = f"{HEADER}\nR2,{PORT},{PLANT},2,90000\n"


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def first_orders(plan):
    return plan.orders.filter(step=1)["depart_date", "kind", "destination"].rows()


def asked(we, **request):
    return RunRequest(destination=Destination(we.workspace.path, reports=False), previous=we.folder, **request)


def test_an_issued_order_stands_against_a_better_job_until_a_person_recalls_it(we):
    we.plan(free(PORT), requests=ore(1))
    better = {"requests": ore(1) + ELSEWHERE.split("\n")[1] + "\n", "flags": ["--change-cost", "0"]}
    assert first_orders(we.morning(1, free(PORT), **better)) == [(on(1), "empty", MINE)]
    for _ in range(2):
        we.command("recall", number(0))
    we.command("recall", number(5), exits=2)
    assert we.issued("status, recalled_by IS NOT NULL") == [("recalled", True)]
    assert first_orders(we.morning(2, free(PORT), **better)) == [(on(2), "loaded", PLANT)]


@pytest.mark.parametrize(
    "news",
    [
        {"bans": f"kind,destination,first_date,last_date\nempty,{MINE},{on(1)},{on(2)}\n"},
        {"pins": f"action,wagon_number,until\nhold,{number(0)},{on(4)}\n"},
        {"pins": f"action,wagon_number,station\nforbid,{number(0)},{MINE}\n"},
        {"pins": f"action,station,until\nforbid,{MINE},{on(3)}\n"},
    ],
)
def test_a_ban_or_a_pin_recalls_an_order(we, news):
    we.plan(free(PORT), requests=ore(1))
    we.morning(1, free(PORT), requests=ore(1), flags=["--force"], **news)
    assert we.issued()[0] == "recalled"


def test_a_firm_order_of_a_day_with_no_export_stands_too(we):
    we.plan(returning(-4, origin=MINE, to=PORT) | {"km": 200}, requests=ore(1))
    assert we.issued() == []
    new = we.morning(3, free(PORT, 1), requests=ore(1) + ELSEWHERE.split("\n")[1] + "\n")
    assert first_orders(new) == [(on(3), "empty", MINE)] and we.issued("date, status") == [(on(1), "overdue")]


def test_a_replan_at_noon_lists_only_real_recalls_and_keeps_what_has_left(we):
    we.plan(free(), free(), free(PORT), free(PLANT), requests=ore(4))
    bans = f"kind,origin,first_date,last_date\nempty,{PLANT},{on(0)},{on(0)}\n"
    noon = we.morning(0, loaded(0), free(), returning(0), free(PLANT), hour=12, requests=ore(4), bans=bans)
    changed = noon.more["wagon_changes"].filter("firm")
    assert changed["wagon_number", "cause"].rows() == [(number(3), "not_allowed")]
    assert we.issued() == ["under_way", "issued", "under_way", "recalled"]


def test_a_replan_for_a_pin_leaves_the_days_since_the_export_alone(we):
    we.plan(free(), free(), requests=ore(3))
    before = we.issued("date, wagon_number, kind, status")
    new = run(asked(we, as_of=on(2)), Observer()).plan
    assert new.moves["depart_date"].min() == on(9) and loads(new) == {"R1": 1}
    assert we.issued("date, wagon_number, kind, status") == before and we.done() == []


def test_a_replan_from_tomorrow_gives_no_wagon_a_second_order(we):
    we.plan(free(), free(), requests=ore(2))
    new = we.morning(0, free(), free(), as_of=1)
    assert loads(new) == {} and "replan.loads_expected" in codes(new)
    assert loads(we.morning(2, loaded(0), free())) == {"R1": 1}


def test_an_export_of_last_night_gives_orders_for_today(we):
    we.plan(free(), free(), requests=ore(2))
    late = we.file(export(loaded(0), free(), now=at(0, 23.5)))
    new = run(asked(we, case=late), Observer()).plan
    assert new.orders.filter(kind="loaded", period=0)["wagon_number", "depart_date"].rows() == [(number(1), on(1))]
    assert we.issued() == ["under_way", "issued"]


def test_a_replan_starts_no_earlier_than_its_export(we):
    we.plan(free(), free())
    assert we.morning(3, free(), free(), as_of=1).summary.replan["as_of"] == str(on(3))


def test_an_export_older_than_the_last_makes_a_draft(we, capsys):
    we.plan(free(), free())
    we.morning(2, loaded(1), free())
    good = we.in_force()
    assert we.morning(1, free(), free(), as_of=2).summary.draft == ["grave"]
    assert we.in_force() == good and "DRAFT" in capsys.readouterr().out


def test_the_month_planned_afresh_and_then_restored_is_as_it_was(we):
    def month():
        return we.sql("SELECT kind, basis, sum(amount) FROM ledger GROUP BY ALL ORDER BY ALL"), we.sql(
            "FROM days_in_force"
        )

    we.plan(free(), free())
    we.morning(4, loaded(0), free())
    good, before, done = we.in_force(), month(), we.done()
    assert we.plan(free(), free(), requests=ore(2, 99_000)).summary.draft == ["grave"]
    we.command("accept", we.last_run())
    assert we.in_force() != good and we.done() == done
    we.command("accept", good)
    assert month() == before


def test_a_whole_case_with_a_later_export_replans_the_month(we):
    we.plan(free(), free())
    assert we.plan(loaded(0), free(), now=at(2)).summary.replan["loaded"] == {"R1": 1}


def test_a_replan_of_a_replaced_plan_is_a_draft_but_one_sent_twice_is_the_same(we):
    we.plan(free(), free())
    base = we.folder
    first, again = (we.morning(1, loaded(0), free(), base=base) for _ in range(2))
    assert first.summary == again.summary and len(we.workspace.runs()) == 2
    assert we.morning(1, loaded(0), loaded(0), hour=7, base=base).summary.draft == ["replaced"]
    assert we.morning(2, loaded(0), loaded(0), base=we.last).summary.draft == ["replaced"]
    assert we.morning(2, loaded(0), loaded(0), base=base, flags=["--force"]).summary.draft is None


def test_a_plan_put_in_force_during_a_replan_is_not_overwritten(we):
    we.plan(free(), free())
    we.morning(0, free(), free(), requests=ore(2, 60_000), flags=["--draft"])
    draft = we.last_run()

    class Planner(Observer):
        def stage(self, name, work):
            if name == "check":
                we.workspace.put_in_force(draft)
            return work()

    request = asked(we, case=we.file(export(loaded(0), free(), now=at(1))))
    made = run(replace(request, destination=replace(request.destination, force=True)), Planner())
    assert made.plan.summary.draft == ["replaced"] and we.in_force() == draft


class Content(Observer):
    def has_enough(self):
        return True


def test_a_stopped_run_that_was_put_in_force_does_not_stand_for_the_same_request(we):
    we.plan(free(), free())
    request = asked(we, case=we.file(export(loaded(0), free(), now=at(1))))
    we.workspace.put_in_force((stopped := run(request, Content())).run_id)
    assert stopped.plan.summary.draft == ["stopped"] and run(request, Observer()).run_id != stopped.run_id


def test_a_replan_of_a_stopped_morning_starts_from_the_plan_in_force(we):
    we.plan(free(), free())
    stopped = run(asked(we, case=we.file(export(loaded(0), free(), now=at(1)))), Content())
    new = we.morning(1, loaded(0), free(), hour=9, base=stopped.folder)
    assert "record.draft_passed_over" in codes(new) and new.summary.draft is None


def test_a_stopped_run_blames_no_time_limit(we, monkeypatch):
    we.plan(free(), free())
    monkeypatch.setattr("railplan.record.workspace.ensure_publishable", lambda plan: None)  # the gap is made up
    plan = read_plan(we.folder)
    plan = replace(plan, summary=replace(plan.summary, stopped="time_limit", gap=0.3))
    published = publish_plan(plan, Options(), Destination(we.workspace.path, reports=False), is_stopped=lambda: True)
    assert published.plan.summary.draft == ["stopped"]


@pytest.mark.parametrize(
    ("gap", "force", "draft"), [(0.06, False, ["time_limit"]), (0.04, False, None), (0.06, True, None)]
)
def test_a_plan_that_the_time_limit_left_far_from_its_bound_is_a_draft(we, monkeypatch, gap, force, draft):
    we.plan(free(), free())
    monkeypatch.setattr("railplan.record.workspace.ensure_publishable", lambda plan: None)  # the gap is made up
    plan = read_plan(we.folder)
    plan = replace(plan, summary=replace(plan.summary, stopped="time_limit", gap=gap))
    destination = Destination(we.workspace.path, reports=False, force=force)
    assert publish_plan(plan, Options(), destination).plan.summary.draft == draft


@pytest.mark.parametrize(
    ("days", "code", "draft"), [(2, "record.starts_from_orders", None), (3, "replan.stale_export", ["grave"])]
)
def test_an_export_that_is_days_older_than_the_replan_is_named(we, days, code, draft):
    we.plan(free(), free())
    new = we.morning(0, free(), free(), as_of=days)
    assert code in codes(new) and new.summary.draft == draft


def test_a_noon_export_with_no_time_of_day_still_shows_the_mornings_orders_carried_out(we):
    we.plan(free(), free(), requests=ore(4))
    we.morning(1, free(), free(), hour=0)
    we.morning(1, loaded(1, 0), free(), hour=0)
    assert we.issued() == ["under_way", "overdue"]


def test_an_older_plan_that_is_brought_back_orders_no_wagon_that_has_gone(we):
    we.plan(free(), free())
    morning = we.in_force()
    we.morning(0, loaded(0, to=PLANT), free(), hour=12)
    we.command("accept", morning)
    assert we.sql("SELECT DISTINCT wagon_number FROM issued WHERE status IN ('planned', 'issued')") == [(number(1),)]


@pytest.mark.parametrize(("news", "draft"), [({}, None), ({"requests": ore(2, 70_000)}, ["replaced"])])
def test_the_morning_after_a_faulty_export_goes_in_force_unless_its_draft_brought_more(we, news, draft):
    we.plan(free(), free())
    assert we.morning(1, loaded(0), **news).summary.draft == ["grave"]
    new = we.morning(2, free(), free(), base=we.last)
    assert new.summary.draft == draft and we.done() == []


def test_the_rest_of_a_group_that_has_begun_to_leave_stands_at_noon(we):
    we.plan(*[free()] * 3, requests=f"{HEADER},min_group\nR1,{MINE},{PORT},3,50000,3\n")
    assert loads(we.morning(0, loaded(0), free(), free(), hour=12)) == {"R1": 2}
    assert we.issued() == ["under_way", "issued", "issued"]


def test_an_order_outlives_a_faulty_export_that_is_withdrawn(we):
    we.plan(free(PORT), requests=ore(1))
    we.morning(1, returning(0))
    [(entry,)] = we.sql("SELECT entry_id FROM entries WHERE kind = 'export' ORDER BY moment DESC LIMIT 1")
    we.command("withdraw", entry)
    we.morning(2, free(PORT))
    assert we.issued("date, status") == [(on(0), "overdue")]
