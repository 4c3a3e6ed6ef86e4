"""Ids for requests that have none."""

from collections import Counter
from collections.abc import Iterable


class RequestIds:
    """Makes ORIGIN-DESTINATION, then the same with /2, /3 and so on, passing over those taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken, self._further = set(taken), Counter[str]()

    def make(self, origin: str, destination: str) -> str:
        name = lane = f"{origin}-{destination}"
        while name in self._taken:
            self._further[lane] += 1
            name = f"{lane}/{self._further[lane] + 1}"
        self._taken.add(name)
        return name
