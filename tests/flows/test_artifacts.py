from html import escape

import pytest
from markdown_it import MarkdownIt
from railplan.flows.artifacts import as_text


@pytest.mark.parametrize("text", ["**Уголь**", "<b>x</b>", "[a](b)", "a `b` c", "# 1", "_a_", "a &amp; b"])
def test_users_text_is_not_read_as_markdown(text):
    assert MarkdownIt().render(as_text(text)) == f"<p><code>{escape(text)}</code></p>\n"


@pytest.mark.parametrize("cell", ["fleet_2027-03-25.csv", 'ООО "Юг-Уголь" (Кузбасс)', 3, None])
def test_other_cells_stay_as_they_are(cell):
    assert as_text(cell) == cell
