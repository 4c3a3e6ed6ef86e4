"""A score as the sentences and tables that a terminal and a workbook show."""

from collections.abc import Iterator, Sequence

import polars as pl

from railplan.analysis.score.scoring import Score
from railplan.model.messages import render, say, words
from railplan.model.problems import Problem, digest
from railplan.report.labels import with_names
from railplan.report.sheets import excel_bytes
from railplan.report.text_table import frame_text

_NOISE = 1e-9  # of a profit: what adding it up in another order may change
_OF_THE_MONTH = ("wagons_loaded", "revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties")

_LINES, _CASES = 10, 5  # of a table of differences, and of one kind of fault; the workbook has them all


def score_workbook(score: Score, lang: str) -> bytes:
    notes = [*(render(sentence, lang) for sentence in verdict(score)), *digest(score.warnings, lang)]
    sheets = {
        "verdict": pl.DataFrame({"verdict": notes}),
        "figures": figures(score, lang),
        "broken": _problems(score.broken, lang),
        "not_made": _problems(score.not_made, lang),
        "requests": requests(score, lang),
        "empty_lanes": empty_lanes(score, lang),
    }
    return excel_bytes({words(f"score.{key}", lang): table for key, table in sheets.items() if table.height}, lang)


def verdict(score: Score) -> Iterator[str]:
    """The outcome first, and then its conditions."""
    team, best, is_sound = score.team, score.best.summary, not (score.broken or score.not_made)
    profits = {"team": score.profit, "best": best.profit, "bound": best.bound}
    yield say("score.behind" if score.gain > _NOISE * abs(best.profit) else "score.level", gain=score.gain, **profits)
    yield say("score.no_faults" if is_sound else "score.has_faults")
    if not is_sound and score.written_profit is not None:
        yield say("score.as_written", profit=score.written_profit)
    yield say("score.form_exact" if team.is_exact else f"score.form_{team.form}", file=team.file)
    if score.best.case.settings.lookahead_days:
        yield say("score.lookahead")
    if score.timed_out:
        yield say("score.timed_out")


def figures(score: Score, lang: str) -> pl.DataFrame:
    """Figures that are 0 in both plans are left out, and so is a look-ahead of no days."""
    best = score.best.summary
    rows = [(f"columns.{name}", getattr(score.month, name), getattr(best.month, name)) for name in _OF_THE_MONTH]
    rows = [row for row in rows if row[1] or row[2]]
    rows.append(("score.month_profit", score.month.profit, best.month.profit))
    if score.best.case.settings.lookahead_days:
        rows.append(("score.lookahead_profit", score.lookahead.profit, best.lookahead.profit))
        rows.append(("columns.horizon_profit", score.profit, best.profit))
    named = [(words(code, lang), float(team), float(own), float(own - team)) for code, team, own in rows]
    return pl.DataFrame(named, ["figure", *_headers(lang, "team", "railplan", "change")], orient="row")


def requests(score: Score, lang: str) -> pl.DataFrame:
    terms = score.best.case.requests.select("request_id", "client", "origin", "destination", "rate")
    rows = with_names(score.best, score.requests.join(terms, "request_id", maintain_order="left"))
    about = ["request_id", *["client"] * bool(rows["client"].count()), "origin_name", "destination_name", "rate"]
    return _beside(rows, about, "revenue_change", lang)


def empty_lanes(score: Score, lang: str) -> pl.DataFrame:
    return _beside(
        with_names(score.best, score.empty_lanes), ["origin_name", "destination_name"], "tariff_change", lang
    )


def _problems(problems: Sequence[Problem], lang: str) -> pl.DataFrame:
    rows = [(problem.row, render(problem.cause, lang)) for problem in problems]
    return pl.DataFrame(rows, {words("score.row", lang): pl.Int64, "cause": pl.String}, orient="row")


def _beside(rows: pl.DataFrame, about: list[str], money: str, lang: str) -> pl.DataFrame:
    columns = ("team_wagons", "railplan_wagons", "amount_change")
    return rows.select(*about, *columns).rename(dict(zip(columns, _headers(lang, *columns[:2], money), strict=True)))


def _headers(lang: str, *keys: str) -> list[str]:
    return [words(f"score.{key}", lang) for key in keys]


def score_text(score: Score, lang: str) -> str:
    blocks = [
        "\n".join(render(sentence, lang) for sentence in verdict(score)),
        _faults("broken", score.broken, lang),
        _faults("not_made", score.not_made, lang),
        frame_text(figures(score, lang), lang),
        _largest("requests", requests(score, lang), lang),
        _largest("empty_lanes", empty_lanes(score, lang), lang),
    ]
    return "\n\n".join(filter(None, blocks))


def _faults(title: str, problems: Sequence[Problem], lang: str) -> str:
    """Each kind of fault is shown, with its first few cases."""
    kinds: dict[str | None, list[str]] = {}
    for problem in problems:
        kinds.setdefault(problem.code, []).append(problem.text(lang))
    lines = []
    for alike in kinds.values():
        lines += alike[:_CASES]
        if len(alike) > _CASES:
            lines.append(words("check.more_alike", lang, count=len(alike) - _CASES))
    return "\n  ".join([words(f"score.{title}", lang) + ":", *lines]) if lines else ""


def _largest(title: str, table: pl.DataFrame, lang: str) -> str:
    if table.is_empty():
        return ""
    heading = say("score.largest", title=say(f"score.{title}"), shown=min(_LINES, table.height), count=table.height)
    return f"{render(heading, lang)}\n{frame_text(table.head(_LINES), lang)}"
