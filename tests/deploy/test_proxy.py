"""The desk behind a real nginx on loopback, set up as the manual shows."""

import shutil
import socket
import subprocess
from contextlib import suppress

import pytest

from tests.https import NAME, assert_a_planner_can_work, prepare_desk, visitor
from tests.manual import block_with
from tests.processes import finish, free_port, start_railplan, wait_for

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


def nginx_settings(folder, port, desk_port):
    """Only the ports and the folders differ from the manual's."""
    site = block_with("proxy_pass").replace("listen 443", f"listen 127.0.0.1:{port}").replace("8420", str(desk_port))
    own = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    alone = f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}"
    return f"{alone} http {{ access_log off; {own}\n{site.replace('/etc/railplan', str(folder))} }}"


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.mark.skipif(not (NGINX and shutil.which("openssl")), reason="needs nginx and openssl")
def test_a_planner_works_through_the_manuals_proxy(tmp_path):
    prepare_desk(tmp_path)
    desk = start_railplan("desk", "--workspace", "workspace", "--port", 0, "--allow-host", NAME, cwd=tmp_path)
    try:
        desk_port, port = desk.stdout.readline().partition("http://127.0.0.1:")[2].split()[0], free_port()
        (tmp_path / "nginx.conf").write_text(nginx_settings(tmp_path, port, desk_port))
        with subprocess.Popen([NGINX, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as proxy:
            try:
                wait_for(lambda: proxy.poll() is not None or listens(port))
                with visitor(tmp_path, port) as browser:
                    assert_a_planner_can_work(browser)
            finally:
                proxy.kill()
    finally:
        desk.kill()
        finish(desk)
