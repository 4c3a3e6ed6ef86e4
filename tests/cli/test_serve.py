"""What `serve` refuses at once. tests/flows/test_serving.py has it running."""

import socket

from railplan.cli.main import main
from tests.processes import free_port


def test_a_wrong_schedule_is_refused_with_every_fault(tmp_path, capsys):
    assert main(["serve", "--inbox", str(tmp_path / "none"), "--timezone", "Moscow", "--cron", "monthly"]) == 2
    inbox, zone, cron = capsys.readouterr().err.splitlines()
    assert "no such folder" in inbox and "no time zone 'Moscow'" in zone and "not a cron schedule" in cron


def test_a_taken_port_is_refused(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--inbox", str(tmp_path), "--port", str(taken.getsockname()[1])]) == 2
    assert "is taken" in capsys.readouterr().err


def test_a_server_that_does_not_answer_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    assert main(["serve", "--inbox", str(tmp_path)]) == 1
    assert "does not answer" in capsys.readouterr().err
