"""A dimension's labels as brackets. Neighbours settle what one label leaves open."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

from tabreg.read.numbers import decimal_marks
from tabreg.read.published.brackets.durations import MINUTES, parse_duration, units_in
from tabreg.read.published.brackets.label import MONTHS, NUMERAL, Bracket, parse_bracket, plain
from tabreg.read.published.vocabulary import YEARS, Words

_MOST_BRACKETS = 2000
_LONGEST_RESPELT = 200
_DATE = re.compile(r"(\d\d?)[-. ]+(?:{0})|(?:{0})[-. ]+(\d\d?)".format("|".join(MONTHS)))
# Ranges of codes, as A00-B99 is. One letter throughout may be a currency's.
_CODES = re.compile(r"\b([A-Z])\d\d ?[-–] ?[A-Z]\d\d\b")
_THOUSANDS = re.compile(r"\d ?[kK]\b")
_NUMBERED = re.compile(r"^(\d{1,2}) [-–] ")
_EXCEEDING = Words(">(?!=)|gt|over|above|(more|older|greater) than|uber|mehr als|plus de|mas de")
_AGED = Words(f"older|{YEARS.phrases}")


def read_brackets(labels: Sequence[str]) -> dict[int, Bracket]:
    """The bounds of each label that is a bracket, by its position."""
    if len(labels) > _MOST_BRACKETS or len({code[1] for code in map(_CODES.search, labels) if code}) > 1:
        return {}
    labels = _without_numbering(labels)
    # Beside "50k", the m of "5m" is a million and not a metre.
    if any(_THOUSANDS.search(label) for label in labels):
        labels = [re.sub(r"(?<=\d) ?[mM]\b", "mn", label) for label in labels]
    found = _read_each(labels)
    respelt = [label if at in found else _as_range(label) for at, label in enumerate(labels)]
    if respelt != list(labels) and _are_a_chain(chained := _read_each(respelt)):
        return chained
    return found


def _read_each(labels: Sequence[str]) -> dict[int, Bracket]:
    # In "(10,20]" the comma is no decimal mark.
    numerals = [each for label in labels if label[:1] not in "([]" for each in NUMERAL.findall(plain(label))]
    proven, _ = decimal_marks(numerals)
    decimal = proven.pop() if len(proven) == 1 else None
    found = {at: bracket for at, label in enumerate(labels) if (bracket := parse_bracket(label, decimal))}
    if all(bracket.is_point for bracket in found.values()):
        return found
    if len(units_in([labels[at] for at in found])) > 1:
        return {}
    found = _open_ends(_settle_top(_settle_bottom(found, labels), labels), labels)
    return _close_gaps(_without_code(found))


def on_one_scale(labels: Sequence[str]) -> dict[str, dict[int, Bracket]]:
    """For labels in several units of time, which `read_brackets` does not read: their bounds in each of those units."""
    units = units_in(labels) if len(labels) <= _MOST_BRACKETS else []
    if len(units) < 2:
        return {}
    in_minutes = _close_gaps({at: found for at, label in enumerate(labels) if (found := parse_duration(label))})
    return {
        unit: {at: Bracket(each.lower / MINUTES[unit], each.upper / MINUTES[unit]) for at, each in in_minutes.items()}
        for unit in units
    }


def finest_cover(brackets: dict[int, Bracket]) -> set[int]:
    """Of the sets of brackets that do not overlap, the one that covers most, in the most pieces."""
    order = sorted(brackets, key=lambda at: brackets[at].bounds[::-1])
    uppers = [brackets[at].upper for at in order]
    cuts = {cut: rank for rank, cut in enumerate(sorted({end for each in brackets.values() for end in each.bounds}))}
    best: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    for place, at in enumerate(order):
        lower, upper = brackets[at].bounds
        covered, pieces, chosen = best[min(bisect_right(uppers, lower), place)]
        with_it = (covered + cuts[upper] - cuts[lower], pieces + 1, (*chosen, at))
        best.append(with_it if with_it[:2] > best[-1][:2] else best[-1])
    return set(best[-1][2])


def gaps_in(brackets: Sequence[Bracket], within: Bracket) -> list[Bracket]:
    gaps, reached = [], within.lower
    for bracket in sorted(brackets, key=lambda each: each.bounds):
        if bracket.lower > reached:
            gaps.append(Bracket(reached, bracket.lower))
        reached = max(reached, bracket.upper)
    return [*gaps, Bracket(reached, within.upper)] if reached < within.upper else gaps


def _without_numbering(labels: Sequence[str]) -> Sequence[str]:
    """Alone, "1 - 10 or less" could be a range. Beside "2 - 11 to 20", it is numbered. So is "1 - Poor"."""
    found = [match for label in labels if (match := _NUMBERED.match(label))]
    numbers = [int(match[1]) for match in found]
    is_running = all(following == number + 1 for number, following in pairwise(numbers))
    numerals = [len(NUMERAL.findall(match.string[match.end() :])) for match in found]
    are_ranges = len(found) > 2 and 2 in numerals
    are_words = len(found) > 1 and not any(numerals)
    if is_running and (are_ranges or are_words):
        return [_NUMBERED.sub("", label) for label in labels]
    return labels


def _as_range(label: str) -> str:
    """The range that a label may be: two numbers with any word between them, or one that a spreadsheet made a date."""
    text = plain(label[:_LONGEST_RESPELT])
    if date := _DATE.fullmatch(text):
        month = next(number for number, names in enumerate(MONTHS, 1) if re.search(names, text))
        return "-".join(map(str, sorted((month, int(date[1] or date[2])))))
    numerals = list(NUMERAL.finditer(text))
    if len(numerals) != 2 or (joint := text[numerals[0].end() : numerals[1].start()]).strip() in ("/", ":", ".", ","):
        return label
    return f"{text[: numerals[0].end()]}{joint} to {text[numerals[1].start() :]}"


def _are_a_chain(found: dict[int, Bracket]) -> bool:
    """Whether each begins where another ends, as numbers that are not bounds do not."""
    ranges = sorted(each.bounds for each in found.values() if not each.is_point)
    return len(ranges) > 2 and all(first[1] == second[0] for first, second in pairwise(ranges))


def _open_ends(found: dict[int, Bracket], labels: Sequence[str]) -> dict[int, Bracket]:
    """In any language, one number at the end of the ranges, with a word that they lack, is an open bracket.

    Were it one value after all, the open bracket would still hold its cases.
    """
    ranges = [at for at, each in found.items() if not each.is_point]
    lowest = min(found[at].lower for at in ranges)
    highest = max((found[at] for at in ranges), key=lambda each: each.upper)
    points = {each.lower for each in found.values() if each.is_point}
    shared = {word for at in ranges for word in _stems(labels[at])}
    settled = dict(found)
    for at, bracket in found.items():
        value, own = bracket.lower, _stems(labels[at])
        if not bracket.is_point or value == 0 or not own or not points.isdisjoint((value - 1, value + 1)):
            continue
        if value == lowest:
            settled[at] = Bracket(-inf, value)
        elif value > 1 and _is_next(value, lowest, bracket.step) and own - shared:
            settled[at] = Bracket(-inf, value, bracket.step)
        elif value == highest.upper or (_is_next(highest.upper, value, highest.step) and own - shared):
            settled[at] = Bracket(value, inf)
    opened = [each for at, each in settled.items() if each != found[at]]
    is_inner = any(each.contains(other) for each in opened for other in settled.values() if other is not each)
    return found if is_inner else settled


def _without_code(found: dict[int, Bracket]) -> dict[int, Bracket]:
    """Far past the last bracket, a lone number such as 999 stands for the total or the unknown."""
    if len(found) < 2:
        return found
    *_, before, last = sorted(found, key=lambda at: found[at].bounds[::-1])
    is_code = found[last].is_point and found[last].lower > 2 * found[before].upper > 0 and not found[before].is_point
    return {at: each for at, each in found.items() if at != last} if is_code else found


def _stems(label: str) -> set[str]:
    """The start of each word, so that "person" and "persons" are one."""
    return {word[:3] for word in re.findall(r"[^\W\d_]+", re.sub(r"\(.*\)", "", plain(label)))}


def _is_next(value: float, following: float, step: float) -> bool:
    return 0 < following - value <= step * (1 + 1e-6)


def _settle_bottom(found: dict[int, Bracket], labels: Sequence[str]) -> dict[int, Bracket]:
    settled = dict(found)
    starts = [bracket.lower for bracket in found.values() if not bracket.is_point]
    has_nil = any(bracket.upper == 0 for bracket in found.values())
    open_below = [at for at, bracket in found.items() if bracket.lower == -inf and bracket.upper > 0]
    for at, bracket in found.items():
        # Nordic offices write "-19" for "up to 19".
        if bracket.is_point and plain(labels[at]).startswith("-") and -bracket.upper <= min(starts):
            settled[at] = Bracket(-inf, -bracket.upper, bracket.step)
        # Beside "No income", "Under $5,000" starts at zero.
        elif has_nil and open_below == [at]:
            settled[at] = replace(bracket, lower=0)
    return settled


def _settle_top(found: dict[int, Bracket], labels: Sequence[str]) -> dict[int, Bracket]:
    """After "20 to 24" and "25 to 29", which are completed years, "over 29 years" starts at 30."""
    starts = {bracket.lower for bracket in found.values()}
    ends = {bracket.upper for bracket in found.values() if bracket.step == 1}
    settled = dict(found)
    for at, bracket in found.items():
        is_beyond = bracket.upper == inf and _EXCEEDING.occur_in(NUMERAL.split(plain(labels[at]))[0])
        others = ends - {bracket.lower}
        is_whole = bool(others) and all(end + 1 in starts and end < bracket.lower for end in others)
        if is_beyond and is_whole and bracket.lower in ends and _AGED.occur_in(labels[at]):
            settled[at] = replace(bracket, lower=bracket.lower + 1)
    return settled


def _close_gaps(found: dict[int, Bracket]) -> dict[int, Bracket]:
    """The bracket "10 to 14" before "15 to 19" runs to 15, and then "15 to 19" runs to 20."""
    starts = sorted({bracket.lower for bracket in found.values()})
    range_starts = {bracket.lower for bracket in found.values() if not bracket.is_point}
    points = {bracket.lower for bracket in found.values() if bracket.is_point}
    closed, loose, widths = dict(found), [], set()
    for at, bracket in found.items():
        is_in_series = bracket.is_point and not points.isdisjoint((bracket.upper - 1, bracket.upper + 1))
        if not bracket.step or (bracket.upper in range_starts and not is_in_series):
            continue
        following = bisect_right(starts, bracket.upper)
        gap = starts[following] - bracket.upper if following < len(starts) else inf
        if gap > bracket.step * (1 + 1e-6):
            loose.append(at)
        else:
            closed[at] = replace(bracket, upper=starts[following])
            widths |= set() if bracket.bounds == (0, 0) else {float(f"{gap:.6g}")}
    for at in loose:
        if found[at].step in widths:
            closed[at] = replace(found[at], upper=float(f"{found[at].upper + found[at].step:.15g}"))
    return closed
