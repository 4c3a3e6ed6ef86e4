"""A row is one command to measure: a case, with options."""

import argparse
from dataclasses import dataclass

from railplan.model.options import Options

_FLAGS = ("method", "gap", "threads", "time-limit")
_CHOICES = {"replan": ("morning", "pin"), "release": ("earlier",)}


@dataclass(frozen=True)
class Row:
    name: str
    case: str
    options: dict[str, str]

    @property
    def flags(self) -> list[str]:
        return [f"--{name}={value}" for name, value in self.options.items() if name in _FLAGS]

    @property
    def gap(self) -> str:
        return self.options.get("gap", str(Options().gap))

    @property
    def is_earlier(self) -> bool:
        return "release" in self.options


def parse_row(text: str) -> Row:
    """From `national` or `national:gap=0.005:threads=1`."""
    case, *settings = text.split(":")
    options = dict(setting.partition("=")[::2] for setting in settings)
    if not all((name in _FLAGS and value) or value in _CHOICES.get(name, ()) for name, value in options.items()):
        known = [*(f"{flag}=VALUE" for flag in _FLAGS), *(f"{k}={v}" for k, some in _CHOICES.items() for v in some)]
        raise argparse.ArgumentTypeError(f"{text!r} is not a case with some of :{', :'.join(known)}")
    return Row(text, case, options)
