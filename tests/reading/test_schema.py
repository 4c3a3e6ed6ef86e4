import os
import subprocess
import sys

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.model.tables.checked import breaches
from railplan.model.tables.pandera_schemas import judge
from railplan.model.tables.spec import Column, TableSpec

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


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.sampled_from([None, -1, 0, 5, 6, float("nan"), float("inf")]), max_size=3),
    st.builds(
        Column,
        st.just("x"),
        st.sampled_from(["number", "number", "whole"]),
        st.booleans(),
        st.sampled_from([None, 0]),
        st.sampled_from([None, 5]),
        blanks=st.booleans(),
    ),
)
def test_the_first_look_clears_nothing_that_pandera_refuses(values, column):
    frame = pl.DataFrame({"x": values}, {"x": pl.Float64}, strict=False)
    assert breaches(frame, TableSpec("t", (column,))) == judge(frame, [column])
