"""The operator's manual, so that tests follow the very recipes that it shows."""

import re
from pathlib import Path
from textwrap import dedent

OPERATOR = Path(__file__).parents[1] / "docs" / "operator.md"


def block_with(words):
    """The one indented block that holds these words."""
    (block,) = [found for found in re.findall(r"(?m)(?:^    .*\n)+", OPERATOR.read_text()) if words in found]
    return dedent(block)
