"""Pieces of work on real Dask processes on loopback."""

import os
import socket
import ssl
import time
from argparse import Namespace
from functools import partial
from urllib.parse import urlsplit

import distributed
import httpx
import pytest
from railplan.flows.dask_pool import open_pool

from railplan.cli.cluster import side_by_side
from railplan.model.messages import say
from railplan.model.observer import Progress
from railplan.model.problems import InputError
from railplan.runs.parallel import Failure, in_turn
from tests.processes import wait_for


@pytest.fixture(scope="module")
def cluster():
    """The address of a scheduler with two workers, which gives a task up after one death and not four."""
    import dask

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster,
    ):
        yield cluster.scheduler_address


def mapped(pieces, cluster, threads=None):
    results = {}
    args = Namespace(cluster=cluster, track=False, lang="en", threads=threads)
    side_by_side(args, "test", routes=1)(pieces, results.__setitem__)
    return results


def test_local_workers_share_the_cores_and_each_piece_gets_a_line(capsys):
    results = mapped(dict.fromkeys("ab", lambda threads, observer: (threads, os.getpid())), None, threads=1)
    assert results["a"] == results["b"] and results["a"][0] == 1 and results["a"][1] != os.getpid()
    assert [line[:5] for line in capsys.readouterr().err.splitlines()] == ["[1/2]", "[2/2]"]


def test_a_local_cluster_is_shut_to_whoever_lacks_its_key():
    with open_pool(None, 1, 1, 1) as pool:
        keyless = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        keyless.check_hostname, keyless.verify_mode = False, ssl.CERT_NONE
        with (
            keyless.wrap_socket(socket.create_connection(("127.0.0.1", urlsplit(pool.address).port), 60)) as line,
            pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"),
        ):
            line.recv(1)
        scheduler = pool.client.scheduler_info()
        for node in (scheduler, *scheduler["workers"].values()):
            for page in ("info/main/workers.html", "metrics"):
                address = f"http://127.0.0.1:{node['services']['dashboard']}/{page}"
                assert httpx.get(address, trust_env=False, timeout=60).status_code == 404


def test_a_long_piece_tells_how_far_it_has_got(cluster, capsys, monkeypatch):
    def work(threads, observer):
        observer.report(Progress(say("simulate.day", day=3, days=30), 1.0, profit=1500.0))
        time.sleep(1)

    monkeypatch.setattr("railplan.flows.dask_pool.TELL_SECONDS", 0)
    mapped({"life": work}, cluster)
    assert "life: day 3 of 30, profit 1,500" in capsys.readouterr().err


def test_a_piece_that_fails_or_kills_its_worker_loses_no_other(cluster):
    def raises(*_):
        raise MemoryError("too large")

    good = {f"good {number}": partial(lambda number, *_: number, number) for number in range(4)}
    results = mapped({"crashes": lambda *_: os._exit(1), "raises": raises, **good}, cluster)
    assert "worker died" in results.pop("crashes").cause
    assert results.pop("raises") == Failure("MemoryError: too large")
    assert results == {f"good {number}": number for number in range(4)}


def test_a_piece_stops_once_nobody_waits_for_it(cluster, tmp_path):
    def endless(threads, observer):
        (tmp_path / "began").touch()
        try:
            while True:
                observer.report(Progress("solve", 0))
                time.sleep(0.05)
        finally:
            (tmp_path / "ended").touch()

    def press_ctrl_c():
        if (tmp_path / "began").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_pool(cluster, 1, None, 1) as pool:
        pool.map({"endless": endless}, print, pool.submit, press_ctrl_c)
    assert wait_for((tmp_path / "ended").exists, seconds=60)


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("railplan.flows.dask_pool.CONNECT_SECONDS", 1)
    with socket.socket() as closed, pytest.raises(InputError, match="No Dask scheduler answers"):
        closed.bind(("127.0.0.1", 0))
        mapped({"one": print}, f"127.0.0.1:{closed.getsockname()[1]}")


def test_in_turn_goes_on_after_a_failure_too():
    results = {}
    in_turn({"bad": lambda *_: 1 / 0, "good": lambda *_: 1}, results.__setitem__)
    assert results == {"bad": Failure("ZeroDivisionError: division by zero"), "good": 1}
