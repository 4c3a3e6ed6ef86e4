import hashlib
import struct

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from railplan.record.snapshots import fingerprint
from tests.cases import START

SCHEMA = {"origin": pl.String, "destination": pl.String, "days": pl.Int64, "tariff": pl.Float64}
TEXT = st.sampled_from(["", "a", "ab", "b", "я", "a", "b", None])
ROWS = st.lists(st.tuples(TEXT, TEXT, st.sampled_from([0, 1, None]), st.sampled_from([0.0, 0.1, None])), max_size=4)


def of(rows):
    return fingerprint(pl.DataFrame(rows, schema=SCHEMA, orient="row"))


def test_the_address_is_what_the_format_says_with_no_table_library():
    frame = pl.DataFrame(
        {"a": ["y", "x"], "b": ["я", "я"], "blank": [None, None], "on": [START, None], "f": [0.5, -0.0]}
    )
    heading = b'[2, ["a", "b", "on", "f"], {"a": ["x", "y"], "b": ["\\u044f"]}]'
    cells = struct.pack("<6q2d", 0, 1, 0, 0, -(2**63), 20909, 0.0, 0.5)
    assert fingerprint(frame) == hashlib.sha256(heading + cells).hexdigest()[:32]


@given(ROWS, st.randoms())
def test_row_order_does_not_count(rows, random):
    assert of(random.sample(rows, len(rows))) == of(rows)


@given(ROWS, ROWS)
def test_other_rows_give_another_address(one, other):
    assert (of(one) == of(other)) == (sorted(map(repr, one)) == sorted(map(repr, other)))


def test_values_that_trade_rows_give_another_address():
    assert of([("a", "b", 1, 1.0), ("b", "a", 2, 1.0)]) != of([("a", "b", 2, 1.0), ("b", "a", 1, 1.0)])
