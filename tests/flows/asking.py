"""What tests ask of a Prefect server about its runs."""

from tests.soak.served import wait_for


def of_run(served, things, run):
    return served.call("POST", f"/{things}/filter", flow_runs={"id": {"any_": [run]}})


def artifacts(served, run):
    return {artifact["key"]: artifact["data"] for artifact in of_run(served, "artifacts", run)}


def tasks(served, run, count):
    def ended():
        found = [task for task in of_run(served, "task_runs", run) if task["end_time"]]
        return len(found) >= count and sorted(found, key=lambda task: task["start_time"])

    return wait_for(ended)


def log_so_far(served, run):
    return served.call("POST", "/logs/filter", logs={"flow_run_id": {"any_": [run]}})


def whole_log(served, run):
    def lines():
        found = log_so_far(served, run)
        ended = any(line["message"].startswith("Finished in state") and not line["task_run_id"] for line in found)
        return ended and [line["message"] for line in found]

    return "\n".join(wait_for(lines))


def runs_of(served, flow):
    found = served.call("POST", "/flow_runs/filter", flows={"name": {"any_": [flow]}})
    return sorted(found, key=lambda run: run["created"])
