"""The API, from its own schema and from the example in docs/api.md."""

import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis import checks

from railplan.model.tables.limits import MEGABYTE
from railplan.record.desk.jobs import Jobs
from tests.desk.month import HOLD, MINE, PORT, WAGONS

DOC = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
CONFORMANCE = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_every_operation_answers_as_its_schema_says(desk, workspace):
    """Each is tried with made-up values, valid and not, and then once with things that exist."""
    schema = schemathesis.openapi.from_dict(desk.get("/openapi.json").json())

    def call(case):
        sent = case.as_transport_kwargs(base_url="http://127.0.0.1:8420")
        answer = desk.request(content=sent.pop("data", None), **{key: sent[key] for key in sent.keys() - {"cookies"}})
        case.validate_response(answer, checks=CONFORMANCE)
        return answer

    def try_out(case):
        call(case)

    pin = desk.post("/api/pins", json=HOLD | {"wagon_number": WAGONS[1]}).json()["pin_id"]
    names = {"case": "april", "name": "case.toml", "pin_id": pin, "run_id": desk.get("/api/orders").json()["run_id"]}
    names["entry_id"] = desk.post("/api/pins", json=HOLD | {"wagon_number": WAGONS[2]}).json()["pin_id"]
    names["job_id"] = desk.post("/api/replan").json()["job_id"]
    Jobs(workspace).get(names["job_id"]).report(status="running", stage="round")  # so that it has a plan to finish with
    # Each of these needs an export or a draft, and test_record.py has them succeed.
    refused = {"POST /api/recall", "POST /api/runs/{run_id}/discard"}
    bodies = {"POST /api/recall": {"wagon_numbers": WAGONS[:1]}}
    bodies |= {"POST /api/pins": HOLD, "POST /api/quote": {"origin": MINE, "destination": PORT}}
    operations = [found.ok() for found in schema.get_all_operations()]
    for operation in operations:
        path = {name: value for name, value in names.items() if f"{{{name}}}" in operation.path}
        body = {"body": bodies[operation.label], "media_type": "application/json"} if operation.label in bodies else {}
        answer = call(operation.Case(path_parameters=path, **body))
        assert answer.status_code == 422 if operation.label in refused else answer.is_success, operation.label
    for operation, mode in product(operations, schemathesis.GenerationMode):
        if mode.is_positive or operation.query or operation.body:  # any text is a valid id
            few = settings(max_examples=5, suppress_health_check=list(HealthCheck))
            few(given(operation.as_strategy(mode))(try_out))()


def test_the_docs_list_every_operation(desk):
    paths = desk.get("/openapi.json").json()["paths"]
    operations = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert set(re.findall(r"^\| `([A-Z]+ /api/\S+)`", DOC, flags=re.MULTILINE)) == operations


def test_the_example_in_the_docs_plans_a_month_and_takes_its_orders(start_server, originals):
    (example,) = re.findall(r"```python\n(.*?)```", DOC, flags=re.DOTALL)
    script = example.replace("http://127.0.0.1:8420", start_server()[1])
    done = subprocess.run([sys.executable, "-c", script], cwd=originals, capture_output=True, text=True, check=True)
    assert sorted(line.split()[0] for line in done.stdout.splitlines()) == list(WAGONS)


def test_orders_come_in_pages(desk):
    pages = [desk.get(f"/api/orders?date=2027-04-03&origin={MINE}&limit=2&offset={offset}").json() for offset in (0, 2)]
    assert [(page["total"], len(page["orders"])) for page in pages] == [(3, 2), (3, 1)]
    assert {order["wagon_number"] for page in pages for order in page["orders"]} == set(WAGONS)


def test_a_quote_is_what_the_displaced_load_would_have_paid(desk):
    answer = desk.post("/api/quote", json={"origin": "рудничная", "destination": PORT, "on": "2027-04-03"}).json()
    assert [round(quote["rate"], -2) for quote in answer["quotes"]] == [55_500]


def test_every_operation_refuses_a_parameter_or_a_field_that_it_does_not_know(desk):
    for path, methods in desk.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            takes_a_file = "application/octet-stream" in operation.get("requestBody", {}).get("content", {})
            for stray in [{"params": {"stray": 1}}, *([] if takes_a_file else [{"json": {"stray": 1}}])]:
                answer = desk.request(method, re.sub(r"\{\w+\}", "a", path), **stray)
                assert answer.status_code == 422 and answer.json()["problems"][0].startswith("stray: "), (path, stray)


def test_what_would_be_passed_over_is_named(desk):
    for request, body, told in [
        ("GET orders?dat=2027-04-03", "", "dat: there is no such parameter. Did you mean date?"),
        ("GET orders?origin=1&origin=2", "", "origin: it is given more than once"),
        ("GET orders?wagon_number=", "", "wagon_number: it is blank"),
        ("GET orders?origin=Nowhere", "", "Nowhere"),
        ("GET issued?origin=Nowhere", "", "Nowhere"),
        ("GET entries?kind=exprot", "", "kind: give one of"),
        ("GET orders?lang=rus", "", "lang: give one of"),
        ("GET orders", '{"date": "2027-04-03"}', "date: give it in the address"),
        ("POST pins", '{"action": "hold", "untill": "2027-04-05"}', "there is no such field. Did you mean until?"),
        ("POST pins", '{"action": "hold", "action": "send"}', "action: it is given more than once"),
        ("POST pins", f'{{"action": "forbid", "wagon_number": "", "station": "{PORT}"}}', "wagon_number: it is blank"),
        ("POST runs/a/force", '{"expect": "b"}', "Did you mean expected?"),
        ("POST runs/a/force?expected=b", "", "expected: give it in the JSON body"),
        ("POST runs/a/force", '["b"]', "must be a JSON object"),
    ]:
        method, address = request.split()
        answer = desk.request(method, f"/api/{address}", content=body, headers={"content-type": "application/json"})
        assert answer.status_code == 422 and told in answer.json()["problems"][0], request


def test_orders_are_found_by_a_stations_name_and_only_in_their_runs_month(desk):
    found = desk.get(f"/api/orders?origin={MINE}").json()
    name = found["orders"][0]["origin_name"]
    assert desk.get("/api/orders", params={"origin": name}).json() == found
    assert desk.get(f"/api/orders?date=2027-08-01&run={found['run_id']}").status_code == 404


@pytest.mark.parametrize("kind", ["", "application/x-www-form-urlencoded", "text/csv", "application/json", "form"])
def test_an_export_of_any_content_type_arrives_whole_up_to_the_limit(open_desk, workspace, kind):
    desk, most = open_desk(upload_bytes=2 * MEGABYTE), b"a=b&c;\r\n" * (MEGABYTE // 4)

    def send(content):
        if kind == "form":
            return desk.post("/api/replan", files={"file": ("export.csv", content)})
        return desk.post("/api/replan?name=export.csv", content=content, headers={"content-type": kind} if kind else {})

    assert (Jobs(workspace).get(send(most).json()["job_id"]).input / "export.csv").read_bytes() == most
    refusal = send(most + b"x")
    assert refusal.status_code == 413 and "2 MB" in refusal.json()["problems"][0]


def test_a_form_with_more_than_its_file_is_refused(desk):
    answer = desk.post("/api/replan", files={"file": ("export.csv", b"x")}, data={"as_of": "2027-04-02"})
    assert answer.status_code == 422 and "as_of" in answer.json()["problems"][0]
