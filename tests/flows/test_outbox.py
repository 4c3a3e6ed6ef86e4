"""Several mornings on a real Prefect server, with a folder and a chat on loopback."""

from datetime import UTC

import pytest
from prefect.blocks.abstract import NotificationError
from prefect.blocks.notifications import MattermostWebhook

from railplan.cli.main import main
from railplan.flows import notifications
from railplan.record.workspace import Workspace
from tests.exports import MINE, PORT, ROUTES, export, number
from tests.files import CLEAN
from tests.inboxes import drop
from tests.operators import HEADER, HURRY, at, free, returning
from tests.outbox.sender import table
from tests.processes import run_railplan
from tests.soak.served import BLOCK, free_port, serving, wait_for

PAST = -365  # a run that is booked for a day to come would wait for it
WAITING, GONE = free(PORT, PAST), returning(PAST)
BROKEN = {"word": "Ремонт"}
REQUESTS = f"{HEADER},client,min_wagons,shortfall_penalty\nR1,{MINE},{PORT},30,77713,Oak <!channel>,20,100\n"


def on(day):
    return at(PAST + day).date()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    flags = "--cron", "off", "--replan-cron", "off", "--no-desk", "--outbox", "outbox", "--timezone", "UTC"
    with serving(tmp_path_factory.mktemp("outbox"), *flags) as served:
        yield served


def test_each_new_plan_goes_out_once_and_a_fault_on_the_way_loses_nothing(served):
    inbox, outbox, workspace = (served.folder / name for name in ("inbox", "outbox", "workspace"))
    tables = {"stations": CLEAN["stations"], "routes": ROUTES, "requests_2026-04": REQUESTS}
    for name, text in tables.items():
        drop(inbox / f"{name}.csv", text)
    drop(inbox / "case.toml", HURRY)

    def morning(day, *wagons, flow="daily-replan", messages=1, **more):
        """How the run ends, and what the chat is told."""
        if wagons:
            drop(inbox / f"fleet_{on(day)}.csv", export(*wagons, BROKEN, now=at(PAST + day)))
        known = len(served.messages)
        state = served.end_of(served.book(flow, at(PAST + day, 7).replace(tzinfo=UTC), **{"digest": BLOCK} | more))
        wait_for(lambda: len(served.messages) >= known + messages, 60)
        assert len(served.messages) == known + messages, state["message"]
        return state, served.messages[-1]

    def notice_days():
        return [path.stem[-10:] for path in outbox.glob("notices/*")]

    state, told = morning(0, WAITING, WAITING, flow="monthly-plan", month="2026-04", force=True)
    assert state["name"] == "Completed" and told["subject"] == "Railplan: orders for 2026-04-10"
    for line in ("2 to send empty", "recalled: 0", f"out of service: 1 ({number(2)})", "against a minimum of 20"):
        assert line in told["body"]
    assert "<!channel>" not in told["body"] and "Oak" in told["body"]
    (first,) = outbox.glob("waybills/*")
    assert table(first, "Wagon") == [(number(0),), (number(1),)] and notice_days() == ["2026-04-10"]

    # One wagon has left. The other's order is recalled, and the wagon is held.
    assert main(["recall", number(1), "--workspace", str(workspace)]) == 0
    drop(inbox / "pins.csv", f"action,wagon_number,until\nhold,{number(1)},{on(2)}\n")
    first.unlink()  # as a program that takes the waybills would
    state, told = morning(1, GONE, WAITING, lang="ru", force=True)
    assert f"Отозвано заданий: 1 ({number(1)})" in told["body"] and notice_days() == ["2026-04-11"]
    assert morning(1, messages=0, lang="ru", force=True)[0]["name"] == "Unchanged"
    assert [path.name for path in outbox.glob("[wc]*/*")] == ["corrections_2026-04-11_01.xlsx"]

    # Neither the waybills nor the digest can go, which is told. The plan is in force, and a second run sends both.
    (outbox / "waybills").rmdir()
    (outbox / "waybills").touch()
    served.add_block(f"http://127.0.0.1:{free_port()}/secret", "down")
    state, told = morning(2, GONE, WAITING, digest="custom-webhook/down", force=True)
    in_force = Workspace(workspace).latest(on(2))
    assert state["type"] == "FAILED" and in_force.first_day == on(2) and "secret" not in told["body"]
    for part in ("waybills", "The digest could not be posted", f"Run {in_force.run_id} is in force all the same"):
        assert part in told["body"]
    (outbox / "waybills").unlink()
    state, told = morning(2, force=True)
    assert state["name"] == "Unchanged" and "recalled: 0" in told["body"] and "Waybills for 1 wagon" in told["body"]
    assert table(outbox / "waybills/waybills_2026-04-12_01.xlsx", "Wagon") == [(number(1),)]

    # Next month's plan has its digest, and leaves today's files alone.
    drop(inbox / "requests_2026-05.csv", REQUESTS)
    state, told = morning(2, flow="monthly-plan", force=True)
    assert "This plan begins on 2026-05-01" in told["body"] and notice_days() == ["2026-04-12"]

    # No export comes, so no notice is left to pass for today's.
    state, told = morning(5)
    assert state["type"] == "FAILED" and "has failed" in told["subject"] and notice_days() == []


@pytest.mark.parametrize(("flags", "cause"), [(["--digest"], "names no block"), (["--outbox", "in/out"], "inside")])
def test_serve_refuses_at_once_what_could_not_go_out(tmp_path, flags, cause):
    (tmp_path / "in").mkdir()
    result = run_railplan("serve", "--inbox", "in", "--port", free_port(), "--no-desk", *flags, cwd=tmp_path)
    assert result.returncode == 2 and cause in result.stderr


def test_a_message_that_a_chat_refuses_is_an_error_with_any_kind_of_block(monkeypatch):
    down = MattermostWebhook(hostname="127.0.0.1", port=free_port(), token="token")
    monkeypatch.setattr(notifications, "notification_block", lambda slug: down)
    with pytest.raises(NotificationError):
        notifications.post("mattermost-webhook/down", "subject", "text")
