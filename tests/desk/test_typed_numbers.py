"""Numbers as people type them into any form."""

import pytest
from pydantic import TypeAdapter, ValidationError

from railplan.desk.forms import Number, PinForm, VolumeForm, Whole
from railplan.desk.what_if import WhatIf

READ = [
    *((Whole, typed, 1000) for typed in ("1000", "1 000", "1\xa0000", " 1\u202f000 ", "1,000", "1 000,0", 1000)),
    *((Number, typed, 1500.5) for typed in ("1500.5", "1 500,5", "1,500.5", "+1 500.50", 1500.5)),
    *((kind, "−1 234 567", -1234567) for kind in (Whole, Number)),
    (Number, "1,234,567", 1234567),
    (Number, "0,005", 0.005),
]
REFUSED = [(Whole, "1.000"), (Whole, "2,5"), (Whole, "10 20"), (Number, "1,500"), (Number, "1 5"), (Number, "nan")]


@pytest.mark.parametrize(("kind", "typed", "number"), READ)
def test_a_number_is_read_with_its_separators(kind, typed, number):
    assert TypeAdapter(kind).validate_python(typed) == number


@pytest.mark.parametrize(("kind", "typed"), REFUSED)
def test_what_could_mean_two_numbers_is_refused(kind, typed):
    with pytest.raises(ValidationError):
        TypeAdapter(kind).validate_python(typed)


def test_each_form_that_counts_wagons_takes_a_thousand_with_a_space():
    forms = {VolumeForm: {"origin": "A", "destination": "B"}, PinForm: {"action": "hold"}, WhatIf: {"label": "More"}}
    assert [form(**rest, wagons="1 000").wagons for form, rest in forms.items()] == [1000] * 3
