"""The day's empty runs as waybills: why each wagon goes, who receives it, and the file in the user's own columns."""

from collections.abc import Sequence

import polars as pl

from railplan.model.messages import words
from railplan.model.tables.outputs import EMPTY_KINDS
from railplan.outbox.clients import client_key
from railplan.outbox.morning import Morning
from railplan.outbox.template import CONDITIONS, CONSIGNEE, CONSIGNEES, FIELDS, IN_BRACES, Template, field_title
from railplan.report.labels import in_words, named, own_request_ids
from railplan.report.orders import all_wagons, wagon_numbers
from railplan.report.sheets import table_sheets, workbook_bytes

RUN = ["wagon_number", "kind", "origin", "destination"]
_WORKED_OUT = ("wagon_numbers", "wagons", "row")  # as the file is laid out
_TYPES = {"date": pl.Date(), "arrive_date": pl.Date(), "distance_km": pl.Float64()}
# A row a wagon. `seat` tells apart the wagons with no numbers that make one run on one day.
WAYBILLS = pl.Schema(
    {name: _TYPES.get(name, pl.String()) for name in (*FIELDS, "kind", "seat") if name not in _WORKED_OUT}
    | {"is_guessed": pl.Boolean()}  # its load is one of the look-ahead
    | {"order_date": pl.Date()}  # as the record has it, which is earlier than `date` if no replan has moved it on
)

_LARGEST_GROUP = 1_000  # the numbers of more would not fit in a cell
_CORRECTION = ("wagon_numbers", "wagons", "origin", "origin_name", "destination", "destination_name", "date")
_KIND, _NEXT = pl.col("kind"), pl.col("next_kind")


def waybills_of(morning: Morning, template: Template) -> pl.DataFrame:
    """WAYBILLS for the empty runs that are due, whether or not they have gone out."""
    plan, due = morning.plan, morning.due.filter(_KIND.is_in(EMPTY_KINDS))
    runs = _with_aims(morning).filter(_KIND.is_in(EMPTY_KINDS))
    nearest = runs.sort((pl.col("depart_date") - morning.day).abs()).unique(RUN, keep="first")
    numbered = due.drop_nulls("wagon_number").select(*RUN, "wagon_type").join(nearest.drop("wagon_type"), RUN, "left")
    unnumbered = runs.filter(pl.col("wagon_number").is_null(), depart_date=morning.day)
    unnumbered = unnumbered.join(due, RUN, "semi", nulls_equal=True)
    wagons = all_wagons(plan).unique("wagon_number").select("wagon_number", old_destination="destination")
    rows = pl.concat([numbered, unnumbered], how="diagonal").join(wagons, "wagon_number", "left")
    rows = rows.with_columns(pl.when(kind="redirect").then("old_destination"), date=morning.day)
    overdue = morning.issued.filter(status="overdue").group_by(RUN).agg(order_date=pl.max("due_date"))
    rows = rows.join(overdue, RUN, "left").with_columns(order_date=pl.min_horizontal("order_date", "date"))
    rows = named(plan, rows, "origin", "destination", "old_destination")
    for end in ("origin", "destination"):
        railways = plan.case.stations.select(pl.col("station").alias(end), pl.col("railway").alias(f"{end}_railway"))
        rows = rows.join(railways, end, "left")
    rows = _with_consignees(rows, template).sort(
        "origin_name", "origin", "destination_name", "destination", "purpose", "consignee", "wagon_number"
    )
    place = pl.int_range(pl.len()).over(*RUN, "wagon_type")
    seat = pl.format("{} {} {}", "date", pl.col("wagon_type").fill_null(""), place)
    return rows.with_columns(seat=pl.when(pl.col("wagon_number").is_null()).then(seat)).select(*WAYBILLS).cast(WAYBILLS)


def _with_aims(morning: Morning) -> pl.DataFrame:
    """The chains, each run with the `purpose` that the wagon's next order gives it, and the load that this is."""
    plan = morning.plan
    following = {"next_kind": "kind", "request_id": "request_id", "period": "period"}
    chains = morning.chains.with_columns(pl.col(own).shift(-1).over("wagon").alias(n) for n, own in following.items())
    loads = plan.requests.select("request_id", "period", "client", "cargo")
    homes = plan.case.fleet.drop_nulls("wagon_number").select("pool", "return_station", wagon="wagon_number")
    purposes = {
        "loading": _NEXT == "loaded",
        "repair": _NEXT == "repair",
        "wash": _NEXT == "wash",
        "onward": _NEXT.is_not_null(),
        "return": pl.col("destination") == pl.col("return_station"),
        "storage": pl.lit(True),
    }
    return (
        chains.join(loads, ["request_id", "period"], "left")
        .join(pl.concat([homes, morning.unnumbered_returns().select(homes.columns)]), "wagon", "left")
        .with_columns(
            purpose=pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in purposes.items()),
            is_guessed=(_NEXT == "loaded") & (pl.col("period") > 0),
            request_id=pl.when(period=0).then(own_request_ids(plan)),
        )
    )


def _with_consignees(rows: pl.DataFrame, template: Template) -> pl.DataFrame:
    """Of the listed rows that fit, that with the most conditions wins, and then the first. With none, the client."""
    listed = pl.DataFrame(template.consignees, CONSIGNEES).with_row_index("place")
    cases = rows.select("purpose", "client", "pool", station="destination").unique()
    names = pl.concat(table[name] for table in (listed, cases) for name in ("client", "pool")).drop_nulls().unique()
    keys = {name: client_key(name) for name in names}

    def key(name: str) -> pl.Expr:
        return pl.col(name).replace(keys) if name.startswith(("client", "pool")) else pl.col(name)

    fits = (key(f"{name}_listed").is_null() | (key(f"{name}_listed") == key(name)) for name in CONDITIONS)
    best = (
        cases.join(listed, how="cross", suffix="_listed")
        .filter(*fits)
        .sort(pl.sum_horizontal(pl.col("^.*_listed$").is_null()), "place")
        .unique(CONDITIONS, keep="first")
        .select("purpose", "client", "pool", *CONSIGNEE, destination="station")
    )
    rows = rows.join(best, ["purpose", "client", "pool", "destination"], "left", nulls_equal=True)
    return rows.with_columns(pl.coalesce("consignee", "client"))


def waybills_file(rows: pl.DataFrame, template: Template, lang: str) -> bytes:
    """One sheet, with nothing but the user's headers and the rows, for a program to read."""
    columns, lang = template.layout(lang)
    used = [name for _, text in columns for name in IN_BRACES.findall(text)]
    rows = _grouped(rows, used, lang)
    cells = rows.with_columns(_cell(text, lang).alias(str(place)) for place, (_, text) in enumerate(columns))
    headers = {str(place): title for place, (title, _) in enumerate(columns)}
    title = words("outbox.sheet_waybills", lang)
    return workbook_bytes(list(table_sheets(title, cells.select(list(headers)), lang, headers=headers)))


def corrections_file(rows: pl.DataFrame, lang: str) -> bytes:
    """For a person. It is never in the template's columns, so that no program takes it for new waybills."""
    shown = ("action", *_CORRECTION, "purpose", "consignee", "consignee_code")
    cells = _grouped(rows, shown, lang).with_columns(in_words("action", "outbox", lang, "action_")).select(shown)
    cells = cells.rename({"action": "verdict"})  # which wraps, as a sentence does
    headers = dict(zip(cells.columns, (field_title(name, lang) for name in shown), strict=True))
    return workbook_bytes(list(table_sheets(words("outbox.sheet_corrections", lang), cells, lang, headers=headers)))


def _grouped(rows: pl.DataFrame, used: Sequence[str], lang: str) -> pl.DataFrame:
    """Wagons share a row if one waybill could cover them, and they differ in nothing that is shown."""
    purpose = in_words("purpose", "outbox", lang, "purpose_")
    turned = pl.concat_str(pl.lit(words("outbox.redirection", lang)), purpose, separator=", ", ignore_nulls=True)
    rows = rows.with_columns(purpose=pl.when(kind="redirect").then(turned).otherwise(purpose))
    shown = (name for name in used if name not in _WORKED_OUT)
    alike = list(dict.fromkeys(["origin", "destination", "purpose", *CONSIGNEE, *shown]))
    part = pl.int_range(pl.len()).over(alike) // _LARGEST_GROUP
    groups = rows.with_columns(part=part, number="wagon_number").group_by(*alike, "part", maintain_order=True)
    rows = groups.agg(wagon_numbers(", ", "number"), wagons=pl.len())
    if "wagon_number" in used and "wagons" not in used:  # then only the rows tell how many have no number
        rows = rows.with_columns(pl.lit(1).repeat_by("wagons").alias("wagons")).explode("wagons")
    return rows.with_row_index("row", 1)


def _cell(text: str, lang: str) -> pl.Expr:
    """A field that stands alone keeps its type."""
    parts = IN_BRACES.split(text)
    if IN_BRACES.fullmatch(text):
        return pl.col(parts[1])

    def spelt(name: str) -> pl.Expr:
        if _TYPES.get(name) == pl.Date:
            return pl.col(name).dt.strftime(words("report.date_format", lang))
        return pl.col(name).round().cast(pl.Int64) if name == "distance_km" else pl.col(name)

    pieces = (spelt(part) if place % 2 else pl.lit(part) for place, part in enumerate(parts))
    return pl.concat_str(pieces, ignore_nulls=True).replace("", None)
