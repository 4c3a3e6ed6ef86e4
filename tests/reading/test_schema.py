import os
import subprocess
import sys

import pytest

PROGRAM = """
import polars as pl
from railplan.reading.table import failures
from railplan.model.tables.inputs import REQUESTS
frame = pl.DataFrame({"origin": ["A", None], "wagons": [-1, 1]})
print(sorted((name, rows.to_list()) for name, rows, _ in failures(frame, REQUESTS)))
"""
OFF = {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}


@pytest.mark.parametrize(
    ("variables", "before"),
    [
        (OFF | {"PANDERA_VALIDATION_DEPTH": "no such depth", "PANDERA_USE_NARWHALS_BACKEND": "True"}, ""),
        (OFF | {"PANDERA_USE_NARWHALS_BACKEND": "True"}, "import pandera.polars"),
    ],
    ids=["as a command", "in a program that uses pandera too"],
)
def test_the_variables_of_pandera_neither_stop_nor_break_the_checks(variables, before):
    done = subprocess.run([sys.executable, "-c", before + PROGRAM], env=os.environ | variables, capture_output=True)
    assert done.stdout.decode().strip() == "[('origin', [False, True]), ('wagons', [True, False])]", done.stderr
