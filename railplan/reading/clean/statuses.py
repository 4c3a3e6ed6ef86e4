"""Whether a request's status lets it load."""

import re

from railplan.reading.words import vocabulary, words_of

_SIGNS = {**dict.fromkeys("-–—+✓✔✅", True), **dict.fromkeys("✗✘❌", False)}  # a dash is an empty cell


def lets_load(status: str) -> bool | None:
    """None where the words are unknown, disagree, or are hedged: «отменена, затем подтверждена», «почти выполнена»."""
    words, text = vocabulary("words")["statuses"], " ".join(words_of(status))
    if not text:
        return _SIGNS.get(status.strip("\ufe0f"))
    if re.search(r"[?%]", status) or re.search(words["unclear"], text):
        return None
    stop, go = ("|".join(words[name]) for name in ("stop", "go"))
    telling = re.compile(rf"\b(?P<negated>{words['negation']})??(?:(?P<stop>{stop})|{go})\w*")
    found = list(telling.finditer(text))
    # «Не согласована» does not load. «Не отменена» does not say that it does.
    meanings = {None if word["negated"] and word["stop"] else not (word["negated"] or word["stop"]) for word in found}
    if meanings not in ({True}, {False}):
        return None
    if meanings == {True}:
        return None if re.sub(words["beside_approval"], "", telling.sub("", text)).strip() else True
    # What follows a refusal is its reason, as in «отказ: не устроила ставка».
    return None if re.search(words["reservation"], text[: found[0].start()]) else False
