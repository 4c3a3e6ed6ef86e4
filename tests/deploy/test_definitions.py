"""What can be checked of deploy/ without a container engine."""

import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml
from railplan.flows.login import login_file
from railplan.flows.prefect_server import own_names

from railplan.cli.main import build_parser

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_the_deployments_name_real_flows_with_the_schedules_of_serve():
    defaults = build_parser().parse_args(["serve", "--inbox", "inbox"])
    deployments = yaml.safe_load((DEPLOY / "prefect.yaml").read_text())["deployments"]
    assert [one["schedules"][0]["cron"] for one in deployments] == [defaults.cron, defaults.replan_cron]
    for deployment in deployments:
        module, name = deployment["entrypoint"].rsplit(".", 1)
        inspect.signature(getattr(import_module(module), name).fn).bind(**deployment["parameters"])


def test_the_image_copies_only_what_exists_and_is_let_into_its_context():
    copies = [line.split()[1:-1] for line in (DEPLOY / "Dockerfile").read_text().splitlines() if line[:5] == "COPY "]
    sources = {source for copy in copies for source in copy}
    allowed = {line[1:] for line in (DEPLOY / "Dockerfile.dockerignore").read_text().split() if line[0] == "!"}
    assert sources == allowed and all((DEPLOY.parent / source).exists() for source in sources)


def test_the_unit_starts_a_command_that_parses():
    unit = (DEPLOY / "railplan.service").read_text()
    (command,) = [line.removeprefix("ExecStart=") for line in unit.splitlines() if line.startswith("ExecStart=")]
    assert build_parser().parse_args(shlex.split(command)[1:]).workspace == Path("/var/lib/railplan/workspace")


def test_the_unit_outlives_a_run_that_is_killed_for_memory_and_shows_other_users_nothing():
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (DEPLOY / "railplan.service").read_text()))
    assert unit["OOMPolicy"] == "continue"
    assert int(unit["UMask"], 8) & 0o007 == 0o007 and int(unit["StateDirectoryMode"], 8) & 0o066 == 0


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "railplan.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/railplan/bin/railplan", sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert result.returncode == 0 and unit.name not in result.stderr, result.stderr


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
def test_compose_accepts_the_file_only_with_the_databases_password():
    command = ["docker-compose", "-f", DEPLOY / "compose.yaml", "--env-file", DEPLOY / "example.env", "config"]
    path = {"PATH": str(Path(shutil.which("docker-compose")).parent)}
    assert subprocess.run(command, env=path, capture_output=True).returncode != 0
    secrets = {"PREFECT_LOGIN": "admin:a", "POSTGRES_PASSWORD": "b"}
    services = json.loads(subprocess.check_output([*command, "--format", "json"], env=path | secrets))["services"]
    assert services["server"]["environment"]["PREFECT_SERVER_API_AUTH_STRING"] == "admin:a"
    assert [port["host_ip"] for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1"]


def test_compose_keeps_leases_on_a_volume_and_recovers_before_its_worker_starts():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    settings = services["server"]["environment"]
    assert f"leases:{settings['PREFECT_HOME']}" in services["server"]["volumes"]
    assert settings["PREFECT_HOME"] in (DEPLOY / "Dockerfile").read_text()  # or the volume would belong to root
    first = shlex.split(services["worker"]["command"][-1].split("&&")[0])
    assert build_parser().parse_args(first[1:]).recover
    assert not build_parser().parse_args(services["watchdog"]["command"][1:]).recover


def test_under_compose_each_client_finds_the_password_and_uses_a_name_that_the_server_takes(monkeypatch):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    server = services["server"]["environment"]
    assert import_module(services["server"]["command"][2]).own_names is own_names
    monkeypatch.setenv("PREFECT_API_URL", server["PREFECT_API_URL"])
    for client in (services[name] for name in ("register", "worker", "watchdog")):
        assert Path(client["environment"]["PREFECT_PROFILES_PATH"]) == login_file(Path(server["PREFECT_HOME"]))
        assert f"leases:{server['PREFECT_HOME']}:ro" in client["volumes"]
        assert urlsplit(client["environment"]["PREFECT_API_URL"]).hostname in own_names()
