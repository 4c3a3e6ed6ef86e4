import io
import os
import sys
from argparse import Namespace

from railplan.cli.arguments import options_from
from railplan.cli.display import LogDisplay, progress_display
from railplan.model.observer import COMPILING, Progress, Throttle
from railplan.model.problems import Problem


def test_a_log_gets_a_line_when_figures_change_but_not_too_often(capsys):
    display = LogDisplay()
    for seconds, profit in [(0, None), (1, 90), (1.5, 95), (4, 99), (7, 99)]:
        display.show(Progress("solve", seconds, profit, None if profit is None else 100))
    assert [line.split("  ")[-1] for line in capsys.readouterr().err.splitlines()] == [
        "solve: profit 90, bound 100, gap 10.0000%",
        "solve: profit 99, bound 100, gap 1.0000%",
    ]


def test_a_line_is_due_after_4_silent_seconds_with_the_same_figures_or_none():
    throttle, beats = Throttle(), [beat / 2 for beat in range(27)]
    reports = [Progress(COMPILING, at) if at < 5 else Progress("round", at, 99, 100) for at in beats]
    assert [report.seconds for report in reports if throttle.lets_through(report)] == [4, 5, 9, 13]
    assert [at for at in beats[:10] if throttle.lets_through(Progress("ingest", at))] == [0, 4]  # the next run


def test_a_quick_ingest_is_not_told_before_its_input_has_passed(capsys):
    display = LogDisplay()
    display.begin("ingest")
    display.show(Progress("ingest", 3.5))
    assert capsys.readouterr().err == ""
    display.show(Progress("ingest", 4))
    assert [line.split("  ")[-1] for line in capsys.readouterr().err.splitlines()] == [
        "ingest",
        "ingest: still working",
    ]


def test_compiling_is_told_once(capsys):
    display = LogDisplay()
    display.show(Progress(COMPILING, 0))
    display.show(Progress(COMPILING, 5))
    assert capsys.readouterr().err.count("Compiling") == 1


def test_warnings_are_grouped_so_a_noisy_file_does_not_hide_another(capsys):
    LogDisplay().warn([*(Problem("odd", "fleet.csv", row) for row in range(500)), Problem("no route", "requests.csv")])
    *shown, rest = capsys.readouterr().err.splitlines()
    assert len(shown) == 1 and "499 more rows" in shown[0] and rest == "Warning: requests.csv: no route"


def test_a_terminal_gets_a_live_line_and_users_text_stays_text(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_display() as display:
        display.warn([Problem("[bold]coal[/] \x1b]0;title")])
        display.show(Progress("solve", 1, 99, 100))
        display.begin("round")
    shown = terminal.getvalue()
    assert "round    profit 99, bound 100, gap 1.0000%" in shown and "\x1b[2K" in shown
    assert "[bold]coal[/]" in shown and "\x1b]0" not in shown


def test_threads_also_cap_the_table_and_matrix_libraries(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    options_from(Namespace(method="priced", gap=0, time_limit=None, threads=1))
    assert os.environ["POLARS_MAX_THREADS"] == os.environ["OPENBLAS_NUM_THREADS"] == "1"
