"""Signs that a dimension's levels are not separate groups.

With no total to add up to, nothing can prove that they are. A table with none of these signs is taken at its word.
A sign only ever raises a question: it never drops a level.
"""

import re
from collections.abc import Callable
from itertools import combinations, pairwise, permutations

import numpy as np

from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK, Dimension
from tabreg.read.published.dimensions import is_periods, subject_of
from tabreg.read.published.levels import Levels
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question, keeping
from tabreg.read.published.sums import adds_up, first_breakdown, repeated_levels
from tabreg.read.published.totals.hierarchy import Children, suggested_children
from tabreg.read.published.totals.offers import groups_of, level_offers, repeat_offers

# Labels are compared pair by pair only in a short list. In a long one, some name is always part of another.
_MOST_COMPARED = 30
# Among more levels, or in fewer lines, two would shadow each other by chance.
_MOST_SHADOWED = 8
_FEWEST_SHADOWED = 6
# Small groups, and made-up ones, can agree in a few figures.
_FEWEST_REPEATED = 8
# A place that is this many times the others together may be their country. Beside one other it may be "urban".
_VAST = 2
_VAST_BESIDE_ONE = 5
_MOST_OF_NEITHER_SEX = 0.05
_MOST_UNKNOWN = 0.1
# Groups of like size often have room for one another by chance.
_AMPLE = 1.5

Sign = tuple[str, list[int]]
"""What was seen, and the levels that it was seen in."""


def require_separate(levels: Levels, parts: list[int], sums: Children, options: TableOptions) -> None:
    """Asks, if some levels may include others. `sums` are the proved subtotals."""
    dimension = levels.dimension
    if not is_open(levels, parts):
        return
    repeated = None if options.ignore_totals else _counted_again(levels, parts)
    signs = [repeated, _over_the_rest(levels, parts, sums), *(look(levels, parts) for look in _SIGNS_OF_NESTING)]
    for seen, wholes in filter(None, signs):
        # The user has said that these are groups like the others.
        if wholes and all(levels.labels[at] in dimension.data for at in wholes):
            continue
        separate = Offer(f"Count all, as separate groups: {levels.sized(parts)}", {"disjoint": [dimension.name]})
        offers = [keeping(f"Count only {levels.sized(sums[at])}", dimension, sums[at]) for at in wholes if at in sums]
        offers += repeat_offers(levels, parts) if repeated else []
        offers += level_offers(levels, parts, None, [at for at in wholes if at not in sums])
        detail = f"In {dimension.name!r}, {seen}. No total shows whether the levels overlap, so say which to count."
        code = "inconsistent_totals" if repeated else "levels_needed"
        raise Question(code, detail, [*offers[:1], separate, *offers[1:]])


def log_unproved(levels: Levels, parts: list[int], log: ReadingLog) -> None:
    """Says that levels were added on trust. It is a caveat if they may be places, one of which could hold the rest."""
    dimension = levels.dimension
    if not is_open(levels, parts):
        return
    whole = levels.largest(parts)
    rest = [at for at in parts if at != whole]
    message = f"No total shows that the levels of {dimension.name!r} are separate groups. They were added as such."
    is_told = dimension.parents or levels.labels[whole] in dimension.data
    is_possible = not is_told and levels.could_hold(whole, rest)
    if is_possible:
        message += f" If {levels.listed([whole])} includes {levels.sized(rest)}, those are counted twice: see `select`."
    is_ample = levels.sums[whole] > _AMPLE * levels.sums[rest].sum() and whole in (parts[0], parts[-1])
    is_parted = any(_is_remainder(levels.labels[at]) or words.RURAL.occur_in(levels.labels[at]) for at in parts)
    is_likely = is_possible and is_ample and not is_parted and (_are_places(dimension) or not dimension.is_named)
    log.note("levels_added", message, is_caveat=is_likely)


def _are_places(dimension: Dimension) -> bool:
    return dimension.role == "place" or words.PLACE.occur_in(" ".join((dimension.name, *dimension.aliases)))


def _is_remainder(label: str) -> bool:
    return words.OTHER.occur_in(label) or words.UNSTATED.occur_in(label)


def is_open(levels: Levels, parts: list[int]) -> bool:
    """Whether there is room for doubt. There is none with brackets, sexes or periods, or once the user has chosen."""
    dimension = levels.dimension
    is_plain = all(at in dimension.brackets for at in parts) or all(words.SEXES.are(levels.labels[at]) for at in parts)
    return len(parts) > 1 and not (is_plain or is_periods(dimension) or dimension.is_disjoint or dimension.is_selected)


def _over_the_rest(levels: Levels, parts: list[int], sums: Children) -> Sign | None:
    """A proved total, beside levels that are not among its parts but would fit in it, or are nearly the same."""
    inner = {at for within in sums.values() for at in within}
    tops = [at for at in (*sums, *parts) if at not in inner]
    whole = levels.largest(tops) if tops else None
    rest = [at for at in tops if at != whole]
    if whole in sums and rest and levels.could_hold(whole, rest):
        return f"{levels.listed([whole])} is a total that may include {levels.listed(rest, 3)} too", [whole]
    # A total of most levels may be followed by the totals of other years.
    for total in (at for at in tops if 2 * len(sums.get(at, ())) >= len(parts)):
        if again := [at for at in tops if at != total and _spread(levels, total, [at]) < 0.1]:
            return f"{levels.listed(again, 3)} may be totals like {levels.listed([total])}", [total]
    return None


def _counted_again(levels: Levels, parts: list[int]) -> Sign | None:
    """Two sets of levels with the same sums, as when age groups follow the sexes."""
    if size := first_breakdown(levels.matrix[:, parts], levels.unit):
        return f"the levels after {levels.listed(parts[:size])} add up to the same again", []
    for name, groups in groups_of(levels, parts):
        for (first, ones), (second, others) in combinations(groups.items(), 2):
            sums = levels.matrix[:, ones].sum(axis=1)
            again = levels.matrix[:, others]
            # Each breakdown may lack the few for whom it is unknown.
            is_near = len(sums) > 3 and (abs(again.sum(axis=1) - sums) < _MOST_UNKNOWN * sums).all()
            if is_near or adds_up(sums, again, levels.unit):
                return f"the levels add up to the same where {name!r} is {first!r} as where it is {second!r}", []
    return None


def _of_several_ranks(levels: Levels, parts: list[int]) -> Sign | None:
    """Another column says that the levels are areas of different kinds, such as states and counties."""
    for name, group_of in levels.dimension.groupings.items():
        if words.RANK.are(name) and len({group_of[levels.labels[at]] for at in parts}) > 1:
            return f"the areas differ in their {name!r}", [levels.largest(parts)]
    return None


def _of_several_tables(levels: Levels, parts: list[int]) -> Sign | None:
    """Tables under the same headings are read as one, but those with numbers of their own may be of the same cases."""
    titles = [at for at in parts if words.TABLE_NUMBER.match(levels.labels[at])]
    return (f"{levels.listed(titles, 2)} are separate tables", []) if len(titles) > 1 else None


def _repeated(levels: Levels, parts: list[int]) -> Sign | None:
    """A level with the very figures of the next, as a city state has those of its only district."""
    twins = repeated_levels(levels.matrix, parts, levels.unit)
    wholes = [at for at in twins if len(np.unique(levels.matrix[:, at])) >= _FEWEST_REPEATED]
    return (f"{levels.listed(wholes[:1])} has the same figures as the next level", wholes) if wholes else None


def _outlined(levels: Levels, parts: list[int]) -> Sign | None:
    """Indents or codes put some levels under another, which has room for them."""
    present = set(parts)
    children = {at: within for at, within in suggested_children(levels.dimension).items() if at in present}
    wholes = [at for at, within in children.items() if levels.could_hold(at, [levels.largest(within)])]
    if wholes and 2 * len(wholes) > len(children):
        return f"{levels.listed(children[wholes[0]], 3)} may be within {levels.listed(wholes[:1])}", wholes
    return None


def _worded_as_whole(levels: Levels, parts: list[int]) -> Sign | None:
    """A label such as "Canada" or "Population" among others that are not of its kind, and that it could include."""
    for kind in (words.COUNTRY, words.UNION, words.UNITS_COUNTED):
        worded = [at for at in parts if kind.are(levels.labels[at])]
        others = [at for at in parts if at not in worded]
        if not worded or not others:
            continue
        whole = levels.largest(worded)
        # A list of countries has several, and "Employees" is as often one group among others.
        is_alone = len(worded) < 3 and (kind is not words.UNITS_COUNTED or len(parts) == 2)
        if kind is words.UNION or (is_alone and levels.could_hold(whole, [levels.largest(others)])):
            return f"{levels.listed([whole])} may include other levels", worded
    overlapping = [at for at in parts if words.OVERLAP.occur_in(levels.labels[at])]
    if len(parts) <= _MOST_COMPARED and 0 < len(overlapping) < len(parts):
        for whole in overlapping:
            if any(levels.could_hold(whole, [at]) or levels.could_hold(at, [whole]) for at in parts if at != whole):
                return f"{levels.listed([whole])} may overlap other levels", [levels.largest(parts)]
    return None


def _beside_the_sexes(levels: Levels, parts: list[int]) -> Sign | None:
    """The sexes hold nearly everyone, so a large level beside them counts some again, or includes the one given."""
    sexes = [at for at in parts if len(levels.labels[at]) > 1 and words.SEXES.are(levels.labels[at])]
    others = [at for at in parts if at not in sexes and not _is_remainder(levels.labels[at])]
    if len(sexes) == 2 and levels.sums[others].sum() > _MOST_OF_NEITHER_SEX * levels.sums[sexes].sum():
        return f"{levels.listed(others, 3)} may be among {levels.listed(sexes)}", others
    if len(sexes) == len(others) == 1 and levels.could_hold(others[0], sexes):
        return f"{levels.listed(others)} may include {levels.listed(sexes)}", others
    return None


def _unlabelled(levels: Levels, parts: list[int]) -> Sign | None:
    """A row that names a group and none of its members is mostly the group's own."""
    for whole in (at for at in parts if levels.labels[at] == BLANK):
        if levels.could_hold(whole, [at for at in parts if at != whole]):
            return "the figures with no label may include the others", [whole]
    return None


def _named_within(levels: Levels, parts: list[int]) -> Sign | None:
    """As "White" is to "White, not Hispanic", and "England and Wales" to "Wales"."""
    if len(parts) > _MOST_COMPARED:
        return None
    plain = {at: words.fold(words.without_footnotes(levels.labels[at])) for at in parts}
    for whole, part in permutations(parts, 2):
        is_narrower = plain[part].startswith(plain[whole]) and plain[part][len(plain[whole]) :][:1] in (" ", ",", ":")
        is_member = plain[part] in re.split(r",? (?:and|or|und|et|y|och|og|&|\+) |, ", plain[whole])
        if (is_narrower or is_member) and plain[part] != plain[whole] and levels.could_hold(whole, [part]):
            return f"{levels.listed([part])} may be within {levels.listed([whole])}", [whole]
    return None


def _towering(levels: Levels, parts: list[int]) -> Sign | None:
    """A level that has room for all the others, and that stands or adds up as a total would.

    One that is merely the largest, as employees are among earners, shows no such sign.
    """
    whole = levels.largest(parts)
    rest = [at for at in parts if at != whole]
    ratio = levels.sums[whole] / max(levels.sums[rest].sum(), levels.unit)
    # Among several others, a total that misses by a little is still near their sum.
    is_near = len(rest) > 1 and 0.95 < ratio < 1.15 and _spread(levels, whole, rest) < 0.1
    has_remainder = any(words.OTHER.occur_in(levels.labels[at]) for at in rest)
    is_outermost = len(rest) > 3 and whole in (parts[0], parts[-1]) and not has_remainder
    is_vast = _are_places(levels.dimension) and ratio > (_VAST_BESIDE_ONE if len(rest) == 1 else _VAST)
    brackets = levels.dimension.brackets
    is_among_brackets = whole not in brackets and any(at in brackets for at in rest)
    if is_near or ((is_outermost or is_vast or is_among_brackets) and levels.could_hold(whole, rest)):
        return f"{levels.listed([whole])} is about as large as the other levels together, or larger", [whole]
    return None


def _spread(levels: Levels, whole: int, rest: list[int]) -> float:
    """How far the others' sum is from this level, line by line, as a share of it."""
    misses = abs(np.nansum(levels.matrix[:, rest], axis=1) - levels.matrix[:, whole])
    return float(np.nansum(misses) / np.nansum(levels.matrix[:, whole])) if len(misses) > 1 else 1


def _chained(levels: Levels, parts: list[int]) -> Sign | None:
    """Each level has room for the next in every line, as with a country, a region and a town."""
    if len(parts) < 3 or len(levels.matrix) < 3 or subject_of(levels.dimension) or levels.dimension.brackets:
        return None
    for order in (parts, parts[::-1]):
        if all(levels.could_hold(outer, [inner]) for outer, inner in pairwise(order)):
            return "each level is large enough, in every cell, to include the next", order[:1]
    return None


def _shadowed(levels: Levels, parts: list[int]) -> Sign | None:
    """One level is always a little under another, as the employed are under the labour force."""
    if len(parts) > _MOST_SHADOWED or levels.dimension.brackets:
        return None
    for whole, part in permutations(parts, 2):
        ratios = levels.values[:, part] / levels.values[:, whole]
        ratios = ratios[np.isfinite(ratios)]
        if len(ratios) >= _FEWEST_SHADOWED and 0.75 < ratios.min() < ratios.max() <= 1 and np.median(ratios) > 0.9:
            return f"{levels.listed([part])} is a little under {levels.listed([whole])} in every cell", [whole]
    return None


_SIGNS_OF_NESTING: list[Callable[[Levels, list[int]], Sign | None]] = [
    _of_several_ranks,
    _of_several_tables,
    _repeated,
    _outlined,
    _worded_as_whole,
    _beside_the_sexes,
    _unlabelled,
    _named_within,
    _towering,
    _chained,
    _shadowed,
]
