"""The bounds that the outcome's labels stand for, as they spell them or as the user says."""

import re
from itertools import pairwise
from math import inf

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket, parse_bracket
from tabreg.read.published.brackets.series import read_brackets
from tabreg.read.published.cube import Dimension
from tabreg.read.published.questions import Offer, Question

_MEANINGS = {
    "lower_limits": "the lower limits of brackets",
    "upper_limits": "the upper limits of brackets",
    "exact": "the outcome's exact values",
    "categories": "codes of ordered categories",
}


def stated_brackets(dimension: Dimension, options: TableOptions) -> dict[int, Bracket]:
    places = {words.fold(level): at for at, level in enumerate(dimension.levels)}
    stated = {}
    for choice in options.brackets:
        label, _, bounds = choice.rpartition("=")
        lower, dots, upper = bounds.partition("..")
        bracket = parse_bracket(f"({lower or '-inf'}; {upper or 'inf'})", ".")
        if words.fold(label) not in places or not dots or bracket is None:
            detail = (
                f"{choice[:100]!r} must be `label=lower..upper`, with one of the labels {listed(dimension.levels)}."
            )
            raise InputError("unknown_level", detail)
        stated[places[words.fold(label)]] = bracket
    return stated


def spelt_brackets(dimension: Dimension, levels: list[int], options: TableOptions) -> dict[int, Bracket]:
    """Empty if the labels are categories."""
    labels = [dimension.levels[at] for at in levels]
    found = {levels[place]: each for place, each in read_brackets(labels).items()}
    if options.numbers == "categories":
        return {}
    points = {at: each.lower for at, each in found.items() if each.is_point}
    if len(points) < len(found):
        return found if dimension.brackets or options.brackets or len(found) == len(levels) else {}
    if 2 * len(points) <= len(levels):
        return {}
    ends = sorted(set(points.values()))
    if options.numbers == "lower_limits":
        following = dict(pairwise([*ends, inf]))
        return {at: Bracket(value, following[value]) for at, value in points.items()}
    if options.numbers == "upper_limits":
        preceding = dict(pairwise([*ends[::-1], -inf]))
        return {at: Bracket(preceding[value], value) for at, value in points.items()}
    # "1 child", "2 children": a number of things, with none skipped. "16 years" runs up to 17.
    worded = [dimension.levels[at] for at in points]
    are_things = all(re.fullmatch(r"\d+ [^\W\d]+", label) and not words.YEARS.occur_in(label) for label in worded)
    if options.numbers == "exact" or (are_things and all(high - low == 1 for low, high in pairwise(ends))):
        return found
    if len(options.brackets) >= len(points):
        return {}
    detail = (
        f"The labels of {dimension.name!r} are bare numbers ({listed(labels, 4)}), which may be codes, limits or exact "
        "values. Say which in `numbers`, or give each code's bounds in `brackets`."
    )
    offers = [Offer(f"They are {meaning}", {"numbers": name}) for name, meaning in _MEANINGS.items()]
    raise Question("numbers_unexplained", detail, offers)


def unread_question(dimension: Dimension, unread: list[int], brackets: dict[int, Bracket], size: str) -> Question:
    """For labels among the brackets that are none. `size` is the sum of their figures."""
    labels = [dimension.levels[at] for at in unread]
    names = listed(labels, 4)
    offers = [Offer(f"Leave out {names} ({size})", {"omit": [f"{dimension.name}={label}" for label in labels]})]
    lowest = min(each.lower for each in brackets.values())
    highest = max(each.upper for each in brackets.values())
    for at in unread[:5]:
        label = dimension.levels[at]
        if at < min(brackets) and lowest > -inf:
            offers.append(Offer(f"{label!r} is below {lowest:,.10g}", {"brackets": [f"{label}=..{lowest:.15g}"]}))
        elif at > max(brackets) and highest < inf:
            offers.append(Offer(f"{label!r} is {highest:,.10g} or more", {"brackets": [f"{label}={highest:.15g}.."]}))
        elif at - 1 in brackets and at + 1 in brackets and brackets[at - 1].upper < brackets[at + 1].lower:
            ends = f"{brackets[at - 1].upper:.15g}..{brackets[at + 1].lower:.15g}"
            offers.append(Offer(f"{label!r} is {ends.replace('..', ' to ')}", {"brackets": [f"{label}={ends}"]}))
    offers.append(Offer("Take all the labels as ordered categories, with no bounds", {"numbers": "categories"}))
    detail = (
        f"In {dimension.name!r}, these labels cannot be read as brackets: {listed(labels)}. Give their bounds in "
        "`brackets`, or leave them out with `omit`."
    )
    return Question("unreadable_bracket", detail, offers)
