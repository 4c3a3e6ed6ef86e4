"""What `serve` refuses at once. tests/flows/test_service.py has it running."""

import socket

import pytest

from railplan.cli.main import main
from railplan.record.workspace import workspace_path
from tests.processes import free_port


def serve(inbox, *flags):
    return main(["serve", "--inbox", str(inbox), "--port", str(free_port()), *map(str, flags)])


def test_a_wrong_schedule_is_refused_with_every_fault(tmp_path, capsys):
    assert serve(tmp_path / "none", "--timezone", "Moscow", "--cron", "monthly") == 2
    inbox, zone, cron = capsys.readouterr().err.splitlines()
    assert "no such folder" in inbox and "no time zone 'Moscow'" in zone and "not a cron schedule" in cron
    assert not workspace_path().exists()


@pytest.mark.parametrize("cron", ["0 6 LW * *", "0 6 25 *", "0 25 6 * *", "0 6 30 2 *", "0 0 6 * * *", "R 6 * * *", ""])
def test_a_cron_that_prefect_cannot_keep_is_refused(tmp_path, capsys, cron):
    assert serve(tmp_path, "--replan-cron", cron) == 2
    assert "not a cron schedule" in capsys.readouterr().err


@pytest.mark.parametrize("zone", ["posix/Europe/Moscow", "right/UTC", "Europe/Moscow "])
def test_a_time_zone_that_prefect_does_not_know_is_refused(tmp_path, capsys, zone):
    assert serve(tmp_path, "--timezone", zone, "--lang", "ru") == 2
    assert "нет часового пояса" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--port", "--desk-port"])
def test_a_taken_port_is_refused(tmp_path, capsys, flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert serve(tmp_path, flag, taken.getsockname()[1]) == 2
    assert "is taken" in capsys.readouterr().err


def test_a_desk_that_could_not_start_is_refused_with_every_fault(tmp_path, capsys):
    (tmp_path / "desk.pem").write_text("no certificate")
    assert serve(tmp_path, "--allow-host", "plans.example.com", "--certificate", tmp_path / "desk.pem") == 2
    users, certificate = capsys.readouterr().err.splitlines()
    assert "needs users" in users and "desk.pem: cannot be read as a PEM certificate" in certificate


def test_a_server_that_does_not_answer_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    assert serve(tmp_path) == 1
    assert "does not answer" in capsys.readouterr().err
