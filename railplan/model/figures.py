"""Numbers as people read them, in any money unit."""

import math


def _money(value: float) -> str:
    """Whole units from 1,000 up, hundredths below that, and three significant digits below 1."""
    size = abs(value)
    if not math.isfinite(size):
        return str(value)
    if size < 1e-9:
        return "0"
    places = 0 if size >= 1000 else 2 if size >= 1 else 2 - math.floor(math.log10(size))
    text = f"{value:,.{places}f}"
    if places:
        whole, fraction = text.split(".")
        fraction = fraction.rstrip("0")
        text = f"{whole}.{fraction:0<2}" if fraction else whole
    return text


def _gap(gap: float) -> str:
    """Two significant digits however small, since gaps are compared with 0.01%."""
    percent = 100 * gap
    if not math.isfinite(percent):
        return str(gap)
    if percent < 1e-7:
        return "0%"
    places = max(2, 1 - math.floor(math.log10(percent)))
    return f"{percent:,.{places}f}".rstrip("0").rstrip(".") + "%"


FIGURES = {"money": _money, "gap": _gap}
