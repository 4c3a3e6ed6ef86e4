"""The stations and railways that one end of a ban or a quota means."""

import re
from dataclasses import dataclass, field

from railplan.model.messages import Message, say
from railplan.model.place_lists import SEPARATOR
from railplan.reading.directory import Directory
from railplan.reading.keywords import stems_of
from railplan.reading.names import PLACE_MARKS, is_known_railway, members, named
from railplan.reading.words import did_you_mean, either, is_wildcard, nearest, pattern, quoted


@dataclass
class Scope:
    """`places` are codes and railways, none within another, or None for anywhere. With `faults` they are not used."""

    places: list[str] | None = field(default_factory=list)
    faults: list[Message] = field(default_factory=list)
    remarks: list[Message] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # names that an alias could settle


class Places:
    def __init__(self, directory: Directory) -> None:
        self._directory, self._railways = directory, directory.railway_names

    def scope(self, text: str) -> Scope:
        exception = None if self._is_exact(text) else re.search(pattern("excepting"), text)
        if exception is None:
            return self._listed(text)
        head, tail = text[: exception.start()].strip(" ,;\n"), text[exception.end() :].strip(" :.\n")
        if exception[0].startswith("("):
            if tail.count(")") != tail.count("(") + 1 or not tail.endswith(")"):
                return Scope(faults=[say("stations.exception_last")])
            tail = tail[:-1]
        return self._less(self._listed(head) if head else Scope(None), self._listed(tail))

    def _is_exact(self, text: str) -> bool:
        return text in self._railways or text in self._directory.names

    def _listed(self, text: str) -> Scope:
        if is_wildcard(text) and not any(self._meant(text)):
            return Scope(None)
        scope, found, before = Scope(), list[str](), ""
        for member in self._members(text):
            stations, railways = self._meant(member)
            # In a typed list it may as well be a station.
            if member in railways and member != text and SEPARATOR not in text:
                stations = self._directory.candidates(member) - railways
            if len(stations | railways) == 1:
                pair = re.search(rf"{re.escape(before)}\s*[,/\n]\s*{re.escape(member)}", text)
                if pair and found and self._directory.railways.get(found[-1]) in railways:
                    scope.remarks.append(say("stations.railway_too", text=quoted(pair[0])))
                found.append(min(stations | railways))
                before = member
                scope.remarks += self._doubts(member, stations)
            elif not stations | railways and self._directory.surely_lacks(_bare(member)):
                scope.remarks.append(say("stations.not_in_case", text=quoted(member)))
            else:
                scope.faults.append(self._cause(member, stations, railways))
                scope.unknown += [] if railways or is_wildcard(member) else [member]
        scope.faults += [say("stations.bar_in_name", text=quoted(place)) for place in found if SEPARATOR in place]
        if not (found or scope.faults or scope.remarks):
            scope.faults.append(self._cause(text, set(), set()))
        whole = self._railways.intersection(found)
        scope.places = [p for p in dict.fromkeys(found) if p in whole or self._directory.railways.get(p) not in whole]
        return scope

    def _members(self, text: str) -> list[str]:
        """A line may break within «Все станции Московской железной дороги». An alias may stand for a list."""
        if self._is_exact(text):
            return [text]
        text = re.sub(rf"(?i)({pattern('all_stations')}:?)\n|\n(?=железн|дорог|ж[./ ]*д\b|railway)", r"\1 ", text)
        listed = self._directory.members(text.replace("-\n", "-"))
        aliased = {member: self._directory.members(self._directory.unaliased(member)) for member in listed}
        return [name for member in listed for name in (aliased[member] if len(aliased[member]) > 1 else [member])]

    def _meant(self, text: str) -> tuple[set[str], set[str]]:
        """The stations and the railways. «Северная» may be either, and «станция Северная» only one."""
        directory = self._directory
        if self._is_exact(text):
            return {text} - self._railways, {text} & self._railways
        if re.search(pattern("narrowing"), text) and directory.unaliased(text) == text:  # «214503 только экспорт»
            return set(), set()
        stations, railways = directory.candidates(text), directory.railways_named(text)
        if stations or railways:
            return stations, railways
        bare = _bare(text)
        is_whole = re.search(f"(?i){pattern('all_stations')}", text)
        stations = directory.candidates(bare)
        if stations and not (is_whole and self._railways_in_any_case(bare)):
            return stations, set()
        is_one_station = re.match(r"(?i)(станция|ст|station)\b", text)
        return set(), set() if is_one_station else self._railways_in_any_case(bare)

    def _railways_in_any_case(self, text: str) -> set[str]:
        if "(" in text or re.search(r"\d{5}", text):
            return self._directory.railways_named(text)
        return self._directory.railways_named(text) or named(text, self._railways, _railway_stems)

    def _doubts(self, member: str, stations: set[str]) -> list[Message]:
        """«Бета, МСК» is a station with its railway, but may have been meant as a list."""
        first, *rest = members(member, marks=PLACE_MARKS)
        is_railway = stations and rest and (self._directory.railways_named(rest[-1]) or is_known_railway(rest[-1]))
        needless = is_railway and self._directory.candidates(first) == stations
        return [say("stations.station_not_railway", text=quoted(member))] if needless else []

    def _cause(self, text: str, stations: set[str], railways: set[str]) -> Message:
        directory = self._directory
        if railways:
            choices = [say("stations.railway", name=quoted(name)) for name in sorted(railways)]
            choices_and_stations = [*choices, *([directory.described(stations)] if stations else [])]
            return say("stations.ambiguous_place", text=quoted(text), choices=either(choices_and_stations))
        if stations:
            return say("stations.ambiguous", text=quoted(text), choices=directory.described(stations))
        if is_wildcard(text):
            return say("stations.any_in_list", text=quoted(text))
        bare = _bare(text)
        like = [quoted(railway) for railway in nearest(bare, self._railways, cutoff=55)] + directory.like(bare)
        return say("stations.unknown_place", text=quoted(text), hint=did_you_mean(like))

    def _less(self, whole: Scope, excepted: Scope) -> Scope:
        """A railway that loses a station is replaced by its other stations."""
        scope = Scope([], whole.faults + excepted.faults, whole.remarks, whole.unknown + excepted.unknown)
        covered, spared = self._stations(whole.places), self._stations(excepted.places)
        if not scope.faults and not spared < covered:
            scope.faults.append(say("stations.exception_outside"))
        railways = self._directory.railways
        broken = {railways.get(code) for code in self._directory.names.keys() - (covered - spared)}
        intact = {code: railway for code, railway in railways.items() if railway not in broken}
        scope.places = sorted({intact.get(code, code) for code in covered - spared})
        return scope

    def _stations(self, places: list[str] | None) -> set[str]:
        railways, listed = self._directory.railways, set(places or ())
        return {code for code in self._directory.names if places is None or {code, railways.get(code)} & listed}


def _bare(text: str) -> str:
    return re.sub(pattern("around_place"), "", text).strip(" .") or text


def _railway_stems(name: str) -> str:
    return " ".join(stems_of(re.sub(pattern("railway_word"), " ", name))) or name
