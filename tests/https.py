"""A certificate for the manual's host name, and a visitor for whom that name means a port on loopback."""

import re
import ssl
import subprocess

import httpx

from railplan.record.desk.users import Users

NAME, PASSWORD = "plans.example.com", "long enough"


def prepare_desk(folder):
    """Writes desk.pem and desk.key, and gives the workspace a planner."""
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -out desk.pem -keyout desk.key"
    names = "-subj", f"/CN={NAME}", "-addext", f"subjectAltName=DNS:{NAME}"
    subprocess.run([*request.split(), *names], cwd=folder, check=True, capture_output=True)
    Users(folder / "workspace").add("olga", "planner", PASSWORD)


class _ToLoopback(httpx.HTTPTransport):
    def handle_request(self, request):
        assert request.url.host == NAME
        url, secure = request.url.copy_with(host="127.0.0.1"), request.extensions | {"sni_hostname": NAME}
        sent = httpx.Request(request.method, url, headers=request.headers, stream=request.stream, extensions=secure)
        return super().handle_request(sent)


def visitor(folder, port):
    """As a browser does, it checks the certificate, follows redirects and names its origin."""
    origin, trusted = f"https://{NAME}:{port}", ssl.create_default_context(cafile=folder / "desk.pem")
    headers = {"accept": "text/html", "origin": origin}
    transport = _ToLoopback(verify=trusted)
    return httpx.Client(base_url=origin, transport=transport, headers=headers, follow_redirects=True, timeout=120)


def assert_a_planner_can_work(desk):
    """Signs in, starts a month, uploads more than the 1 MB that nginx takes by default, and signs out."""
    assert desk.get("/cases").url.path == "/sign-in"
    signed_in = desk.post("/sign-in", data={"name": "olga", "password": PASSWORD, "next": "/cases"})
    assert (signed_in.status_code, signed_in.url.path) == (200, "/cases")
    assert [cookie.secure for cookie in desk.cookies.jar] == [True]
    assert desk.get("/cases/").url == signed_in.url  # the framework's own redirect, to a whole address

    month = desk.post("/cases", data={"start": "2027-05-01"})
    assert (month.status_code, month.url) == (200, desk.base_url.join("/cases/2027-05"))
    revision = re.search(r'name="revision" value="(\w*)"', month.text)[1]
    file = "notes.pdf", b"%PDF" + bytes(2_000_000)
    uploaded = desk.post("/cases/2027-05/files", data={"revision": revision}, files={"files": file})
    assert uploaded.status_code == 200 and "notes.pdf" in uploaded.text

    assert desk.get("/cases", headers={"host": "elsewhere.example"}).status_code == 403
    desk.post("/sign-out")
    assert desk.get("/cases").url.path == "/sign-in"
