"""What can be measured: the generated cases, and rows, which are cases with options."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railplan.options import Options

_NATIONAL = {"stations": 1126, "requests": 1616}
GENERATED: dict[str, dict[str, Any]] = {
    "tiny": {"stations": 5, "requests": 8, "days": 14, "lookahead_days": 0},
    "s100": {"stations": 100, "requests": 144},
    "r100": {"stations": 100, "requests": 144, "rules": True},
    "s200": {"stations": 200, "requests": 287},
    "r200": {"stations": 200, "requests": 287, "rules": True},
    "national": _NATIONAL,
    "rules": _NATIONAL | {"rules": True},
    "scarce": _NATIONAL | {"fleet": 0.3},
    "plenty": _NATIONAL | {"fleet": 1.5},
    "big": {"stations": 3104, "requests": 16_000},
}
REFERENCE = "national"
DEFAULT_ROWS = [
    *("s100", "r100", "s200", "r200", "national", "national:threads=1", "national:gap=0.005"),
    *("rules", "scarce", "plenty", "big:gap=0.0005"),
]
_OPTIONS = ("method", "gap", "threads", "time-limit")


@dataclass(frozen=True)
class Row:
    name: str
    case: str
    options: dict[str, str]

    @property
    def flags(self) -> list[str]:
        return [f"--{name}={value}" for name, value in self.options.items()]

    @property
    def gap(self) -> str:
        return self.options.get("gap", str(Options().gap))


def parse_row(text: str) -> Row:
    """From `national` or `national:gap=0.005:threads=1`."""
    case, *settings = text.split(":")
    options = dict(setting.partition("=")[::2] for setting in settings)
    if not all(name in _OPTIONS and value for name, value in options.items()):
        raise argparse.ArgumentTypeError(f"{text!r} is not CASE:OPTION=VALUE with one of {', '.join(_OPTIONS)}")
    return Row(text, case, options)


def generated_case(name: str, scratch: Path) -> Path:
    """The folder of a case in `GENERATED`, written on first use."""
    from railplan.case.generate import generate_case
    from railplan.store.case_folder import write_case

    if not (folder := scratch / name).exists():
        write_case(generate_case(**GENERATED[name]), folder)
    return folder
