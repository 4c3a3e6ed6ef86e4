"""The cases that rows name: generated ones, or those of a folder."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from pathlib import Path

import polars as pl

from benchmarks.one_pin import numbered
from benchmarks.subject import NATIONAL
from railplan import Case, read_case
from railplan.analysis.generate.case import generate_case
from railplan.record.case_folder import stored_tables

NUMBERED = "-numbered"  # after a case's name: the same case, with a number for each wagon
SEEDS = {1: "", 2: "-2", 3: "-3"}  # and the endings of their names
_SMALLER = 15  # times fewer wagons than usual, which leaves about three in a request

_national = partial(generate_case, *NATIONAL)


def _small_requests() -> Case:
    usual = partial(generate_case, 200, 10_000)
    requests = usual(fleet=0).requests
    small = requests.with_columns((pl.col("wagons") + _SMALLER - 1) // _SMALLER)
    return replace(usual(fleet=0.7 * int(small["wagons"].sum()) / int(requests["wagons"].sum())), requests=small)


_SEEDED = {
    "national": _national,
    "national-rules": partial(_national, rules=True),
    "national-field": partial(_national, rules=True, field=True),
    "national-groups": partial(_national, groups=True),
    "national-all": partial(_national, rules=True, field=True, groups=True),
}
GENERATED: dict[str, Callable[[], Case]] = {
    "tiny": partial(generate_case, 5, 8, 14, 0),
    "tiny-delays": partial(generate_case, 5, 8, 14, 0, delays=0.3),
    "paper": lambda: import_module("tests.cases").paper_case(),
    "s100": partial(generate_case, 100, 144),
    "small-requests": _small_requests,
    "national-plentiful": partial(_national, fleet=1.5),
    "national-delays": partial(_national, delays=0.3),
    "large": partial(generate_case, 3104, 16_000),
    **{name + ending: partial(make, seed=seed) for name, make in _SEEDED.items() for seed, ending in SEEDS.items()},
}


class Cases:
    """Those that are not `given` in a folder are written on first use."""

    def __init__(self, given: Path | None, scratch: Path) -> None:
        self.given, self.scratch = given, scratch

    def has(self, name: str) -> bool:
        name = name.removesuffix(NUMBERED)
        return (self.given / name).is_dir() if self.given else name in GENERATED

    def folder(self, name: str) -> Path:
        if self.given and (self.given / name).is_dir():
            return (self.given / name).absolute()
        if not (folder := self.scratch / name).exists():
            plain = name.removesuffix(NUMBERED)
            write_plainly(GENERATED[name]() if name == plain else numbered(read_case(self.folder(plain))), folder)
        return folder


def write_plainly(case: Case, folder: Path) -> None:
    """Without the settings and columns that say nothing, which an earlier release may not know."""
    folder.mkdir(parents=True)
    stated = {name: value for name, value in asdict(case.settings).items() if value or name == "lookahead_days"}
    (folder / "case.toml").write_text("".join(f"{name} = {value}\n" for name, value in stated.items()))
    for name, table in stored_tables(case).items():
        table.select(column.name for column in table if column.count()).write_parquet(folder / f"{name}.parquet")
