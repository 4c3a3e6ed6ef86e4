"""What the desk calls the tables, their columns and the settings. A name that is none of these stays as it is."""

from railplan.model.messages import phrases, say, words
from railplan.model.tables.inputs import FILE_SHAPES, SETTINGS

_HEADINGS = ("desk_columns", "columns")  # topics of the catalogue


def table_title(name: str) -> str:
    return say(f"desk_words.table_{name}") if f"table_{name}" in phrases("desk_words") else name


def column_title(name: str, lang: str, table: str | None = None) -> str:
    """Without a `table`, one that suits every table with such a column."""
    specs = [FILE_SHAPES[table]] if table and table in FILE_SHAPES else FILE_SHAPES.values()
    labels = [column.label(lang) for spec in specs for column in spec.columns if column.name == name]
    if not labels:
        return column_title(name, lang) if table else name
    if len({*labels} - {name}) > 1 and (topic := next((one for one in _HEADINGS if name in phrases(one)), None)):
        return words(f"{topic}.{name}", lang)
    if labels[0] != name:
        return labels[0]
    return words(f"desk_names.column_{name}", lang) if f"column_{name}" in phrases("desk_names") else _spelt_out(name)


def field_title(name: str, lang: str) -> str | None:
    for topic, key in (("desk_names", f"key_{name}"), *((topic, name) for topic in _HEADINGS)):
        if key in phrases(topic):
            return words(f"{topic}.{key}", lang)
    return None


def setting_title(name: str, lang: str) -> str:
    if title := field_title(name, lang):
        return title
    label = next((column.label(lang) for column in SETTINGS.columns if column.name == name), None)
    return _spelt_out(name) if label == name else label or name


def _spelt_out(name: str) -> str:
    return name.replace("_", " ").capitalize()
