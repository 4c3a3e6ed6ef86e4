"""Explanations and quotes, for a terminal."""

from collections.abc import Sequence

from railplan.analysis.explain import Explanation, station_label
from railplan.analysis.explain_wagon import explain_wagon
from railplan.analysis.quotes import Enquiry, Quote, Quotes, enquiry_notes, load_message, quote_message, type_message
from railplan.cli.messages import worded
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.planning.reasons.messages import has_break_even, price_caveat

_Line = tuple[int, str]  # the depth to indent it by, and a message
_BLANK: _Line = (0, "")


def explanation_text(plan: Plan, explanations: Sequence[Explanation], lang: str) -> str:
    lines: list[_Line] = []
    for one in explanations:
        if (0, one.title) not in lines:  # a forecast may use the id for another lane
            lines += [_BLANK, (0, one.title)] if lines else [(0, one.title)]
        lines += [_BLANK, (0, one.outcome), *((1, detail) for detail in one.details)]
    if any(has_break_even(one.row) for one in explanations):
        lines += [_BLANK, (0, price_caveat(plan.summary))]
    return _text(lines, lang)


def wagon_text(plan: Plan, number: str, lang: str) -> str:
    return _text([(0, say("wagon.title", wagon=number)), *((1, told) for told in explain_wagon(plan, number))], lang)


def quote_text(plan: Plan, enquiry: Enquiry, quotes: Quotes, lang: str) -> str:
    """The one price for any of the types, and then each type's own."""
    best, by_type = quotes
    lines = [_title(plan, enquiry), _BLANK, (0, quote_message(best))]
    if best.rate is not None:
        lines.append((0, load_message(best)))
        if len(by_type) > 1:
            lines += [_BLANK, (0, say("quotes.by_type")), *((1, type_message(one)) for one in by_type)]
    return _text([*lines, *_notes(plan, enquiry, best, price_caveat(plan.summary))], lang)


def volume_text(plan: Plan, enquiry: Enquiry, quote: Quote, lang: str) -> str:
    notes = _notes(plan, enquiry, quote, say("quotes.volume_caveat"))
    return _text([_title(plan, enquiry), _BLANK, (0, quote_message(quote)), *notes], lang)


def _notes(plan: Plan, enquiry: Enquiry, quote: Quote, caveat: str) -> list[_Line]:
    notes = [*enquiry_notes(plan, enquiry), *([] if quote.rate is None else [caveat])]
    return [_BLANK, *((0, note) for note in notes)] if notes else []


def _title(plan: Plan, enquiry: Enquiry) -> _Line:
    first, last = enquiry.first_date, enquiry.last_date
    dates = say("quotes.on", date=first) if first == last else say("quotes.between", first=first, last=last)
    origin, destination = station_label(plan, enquiry.origin), station_label(plan, enquiry.destination)
    about = [dates, *filter(None, [enquiry.wagon_types, enquiry.cargo, enquiry.client])]
    return 0, say("quotes.title", origin=origin, destination=destination, dates=about)


def _text(lines: list[_Line], lang: str) -> str:
    return "\n".join("  " * depth + worded(line, lang) for depth, line in lines)
