import argparse
import io
import os
import socket
import time
import zipfile

import pytest
from starlette.websockets import WebSocketDisconnect

from railplan.cli.commands.desk import add_team_arguments
from railplan.cli.main import main
from railplan.desk.access import MOST_FAILURES
from railplan.record.desk.sign_ins import SIGNED_IN_SECONDS, SignIns
from railplan.record.desk.users import Users
from tests.desk.month import FILES, HOLD, HOSTILE, PASSWORD, USERS, finish, rows_of, text_of


@pytest.mark.parametrize(
    "host", ["evil.example", "127.0.0.1.evil.example", "evil.example@127.0.0.1", "localhost/x", ""]
)
def test_a_foreign_host_is_refused(desk, host):
    assert desk.get("/api/orders", headers={"host": host}).status_code == 403


@pytest.mark.parametrize("host", ["localhost:9000", "[::1]:8420", "LOCALHOST"])
def test_the_machines_own_names_are_served(desk, host):
    assert desk.get("/api/orders", headers={"host": host}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://evil.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:9"},
        {"sec-fetch-site": "same-site"},
    ],
)
def test_another_site_changes_nothing(desk, headers):
    assert desk.post("/pins", data=HOLD, headers=headers).status_code == 403
    assert desk.get("/api/pins").json() == []
    assert desk.post("/pins", data=HOLD, headers={"origin": "http://127.0.0.1:8420"}).status_code == 200


def test_a_socket_is_refused(desk):
    with (
        pytest.raises(WebSocketDisconnect) as refusal,
        desk.websocket_connect("/", headers={"origin": "http://evil.example"}),
    ):
        pass
    assert refusal.value.code == 1008


@pytest.mark.parametrize("reach", [["--host", "0.0.0.0"], ["--allow-host", "desk.example"]])
def test_a_desk_that_others_can_reach_does_not_start_without_users(workspace, capsys, reach):
    assert main(["desk", "--workspace", str(workspace), *reach]) == 2
    assert "--add-user" in capsys.readouterr().err


def test_a_shared_desk_stays_shut_when_its_last_user_is_removed(open_desk):
    assert open_desk(names=["desk.example"]).get("/api/orders", headers={"host": "desk.example"}).status_code == 401


def test_a_desk_with_no_user_left_stays_shut_until_it_is_opened_on_purpose(open_desk, staff, workspace, capsys):
    running, command = open_desk(), ["desk", "--workspace", str(workspace)]
    assert main([*command, "--no-sign-in"]) == 2
    assert [main([*command, "--remove-user", name]) for name in USERS] == [0] * len(USERS)
    assert "--no-sign-in" in capsys.readouterr().out
    assert running.get("/api/orders").status_code == open_desk().get("/api/orders").status_code == 401
    assert "nobody can sign in" in running.get("/orders").text

    assert main([*command, "--no-sign-in"]) == 0
    assert (running.get("/api/orders").status_code, open_desk().get("/api/orders").status_code) == (401, 200)


def test_a_taken_port_gets_a_clear_message(workspace, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["desk", "--workspace", str(workspace), "--port", str(taken.getsockname()[1])]) == 2
    assert "cannot listen" in capsys.readouterr().err


def test_a_user_is_added_with_only_a_hash_of_the_password(workspace, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    assert main(["desk", "--workspace", str(workspace), "--add-user", "Ольга", "--role", "sales"]) == 0
    assert capsys.readouterr().out.split() == ["sales", "Ольга"]
    stored = Users(workspace).path.read_text(encoding="utf-8")
    assert "$argon2id$" in stored and PASSWORD not in stored
    assert Users(workspace).verify("Ольга", PASSWORD).role == "sales"


@pytest.mark.skipif(os.name == "nt" or os.geteuid() != 0, reason="needs root")
def test_root_does_not_shut_the_owner_out_of_the_passwords(workspace, capsys):
    os.chown(workspace, 54321, -1)
    assert main(["desk", "--workspace", str(workspace), "--add-user", "olga", "--role", "sales"]) == 2
    assert "sudo -u '#54321'" in capsys.readouterr().err and not Users(workspace).ask_for_sign_in()


@pytest.mark.parametrize("typed", ["Plans.example", "plans.example:8443", "https://plans.example/today"])
def test_an_allowed_host_may_be_given_as_an_address(typed):
    parser = argparse.ArgumentParser()
    add_team_arguments(parser, "--host")
    assert parser.parse_args(["--allow-host", typed, "--allow-host", "::1"]).allow_host == ["plans.example", "::1"]


def test_signing_in_leads_back_to_the_page_but_never_to_another_site(desk, staff):
    assert desk.get("/orders?orders.kind=loaded").url.params["next"] == "/orders?orders.kind=loaded"
    for wanted, reached in [("/orders?orders.kind=loaded",) * 2, ("//evil.example", "/"), ("/\\evil.example", "/")]:
        answer = desk.post(
            "/sign-in", data={"name": "sam", "password": PASSWORD, "next": wanted}, follow_redirects=False
        )
        assert answer.headers["location"] == reached


def test_a_new_password_signs_the_user_out(desk, staff, workspace):
    desk.post("/sign-in", data={"name": "sam", "password": PASSWORD})
    assert desk.get("/api/orders").status_code == desk.get("/api/orders", auth=("sam", PASSWORD)).status_code == 200
    Users(workspace).add("sam", "sales", "another password")
    assert desk.get("/api/orders").status_code == desk.get("/api/orders", auth=("sam", PASSWORD)).status_code == 401


def sign_in(desk, **headers):
    """Gives the cookie as the desk set it, and leaves the client without it."""
    answer = desk.post("/sign-in", data={"name": "sam", "password": PASSWORD}, headers=headers, follow_redirects=False)
    desk.cookies.clear()
    return answer.headers["set-cookie"]


def is_let_in(desk, cookie):
    return desk.get("/api/pins", headers={"cookie": cookie.partition(";")[0]}).status_code == 200


def test_signing_out_ends_every_copy_of_that_cookie_and_no_other(open_desk, staff):
    desk = open_desk()
    office, phone = sign_in(desk), sign_in(desk)
    assert is_let_in(desk, office)
    desk.post("/sign-out", headers={"cookie": office.partition(";")[0]})
    for one in (desk, open_desk()):
        assert (is_let_in(one, office), is_let_in(one, phone)) == (False, True)


@pytest.mark.parametrize("change", ["role", "removal", "age"])
def test_a_cookie_does_not_outlast(open_desk, staff, workspace, change):
    cookie, users = sign_in(desk := open_desk()), Users(workspace)
    if change == "age":
        os.utime(next(SignIns(workspace).folder.iterdir()), (0, time.time() - SIGNED_IN_SECONDS))
    elif change == "role":
        users.add("sam", "planner", PASSWORD)
    else:
        users.remove("sam")
        users.add("sam", "sales", PASSWORD)
    assert not is_let_in(desk, cookie) and not is_let_in(open_desk(), cookie)


def test_signing_in_and_out_work_where_nothing_can_be_written(desk, staff, workspace):
    SignIns(workspace).folder.touch()
    cookie = sign_in(desk)
    assert is_let_in(desk, cookie)
    desk.post("/sign-out", headers={"cookie": cookie.partition(";")[0]})
    assert not is_let_in(desk, cookie)


def test_the_cookie_is_secure_wherever_the_browser_uses_https(open_desk, staff):
    desk = open_desk(names=["desk.example"])
    for headers, is_secure in [
        ({}, False),
        ({"x-forwarded-proto": "https"}, True),
        ({"forwarded": "for=192.0.2.1;proto=https"}, True),
        ({"origin": "https://127.0.0.1:8420"}, True),
        ({"host": "desk.example"}, True),
        ({"host": "desk.example", "origin": "http://desk.example"}, False),
    ]:
        assert sign_in(desk, **headers).endswith("; Secure") == is_secure, headers
    cookie = sign_in(desk, origin="https://127.0.0.1:8420").partition(";")[0]
    assert desk.get("/pins?lang=ru", headers={"cookie": cookie}).headers["set-cookie"].endswith("; Secure")


def test_guessing_passwords_is_stopped(desk, staff):
    assert {desk.get("/api/orders", auth=("sam", f"guess {n}")).status_code for n in range(MOST_FAILURES)} == {401}
    assert desk.get("/api/orders", auth=("sam", PASSWORD)).status_code == 429
    assert desk.get("/api/orders", auth=("pat", PASSWORD)).status_code == 200


def test_an_upload_past_the_limit_is_refused_whether_or_not_it_gives_its_length(open_desk, workspace):
    desk = open_desk(upload_bytes=2**20)
    answer = desk.put("/api/cases/a/files/big.csv", content=b"x" * (2**20 + 1))
    assert (answer.status_code, "1 MB" in answer.json()["problems"][0]) == (413, True)
    assert desk.put("/api/cases/a/files/big.csv", content=iter([b"x" * 2**19] * 3)).status_code == 413
    assert not list(workspace.rglob("big.csv"))


@pytest.mark.parametrize(
    "name", ["../up.csv", "..\\up.csv", "/up.csv", "C:up.csv", "..", ".up.csv", "nul.csv", "u" * 300]
)
def test_an_upload_cannot_name_a_path(desk, workspace, name):
    revision = desk.put("/api/cases/a/files/first.csv", content=b"x").json()["revision"]
    assert desk.post("/cases/a/files", files={"files": (name, b"x")}, data={"revision": revision}).status_code == 422
    assert desk.post("/api/replan", params={"name": name}, content=b"x").status_code == 422
    assert not list(workspace.parent.rglob("*up.csv"))


@pytest.mark.parametrize("spelling", ["{}", "../../../../private.csv"])
def test_settings_cannot_name_a_file_outside_their_case(desk, workspace, spelling):
    (outside := workspace.parent / "private.csv").write_text(FILES["requests.csv"].replace("77700", "secret"), "utf-8")
    settings = f"{FILES['case.toml']}files.requests = '{spelling.format(outside)}'\n"
    for name, text in (FILES | {"case.toml": settings}).items():
        desk.put(f"/api/cases/a/files/{name}", content=text.encode())
    errors = desk.get("/api/cases/a").json()["errors"]
    failure = finish(workspace, desk.post("/api/cases/a/plan").json()["job_id"]).problems["en"]
    assert "outside" in errors[0] and "outside" in failure[0]
    assert "secret" not in f"{errors} {failure} {desk.get('/cases/a').text}"


def test_a_dispatchers_export_cannot_bring_settings(desk, workspace):
    job = desk.post("/api/replan?name=case.toml", content=FILES["case.toml"].encode()).json()["job_id"]
    assert "not a location export" in finish(workspace, job).problems["en"][0]


def test_users_text_stays_text_on_pages_in_searches_and_in_excel(desk):
    for address in ("/requests", "/orders", "/month", "/request?id=SAND"):
        page = desk.get(address)
        assert HOSTILE in text_of(page) and "<img src=x" not in page.text
    found = desk.get("/requests", params={"requests.find": HOSTILE, "requests.sort": HOSTILE, "export": "requests"})
    assert [row["Client"] for row in rows_of(found.content)] == [HOSTILE]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(found.content)).read("xl/worksheets/sheet1.xml")
