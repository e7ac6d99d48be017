"""Signs that a dimension's levels are different measures of the same cases. Each only raises a question."""

from itertools import permutations

import numpy as np

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Floats
from tabreg.read.published.levels import Levels
from tabreg.read.published.questions import Question, keeping
from tabreg.read.published.statistics import (
    FEWEST_MEANS,
    MONEY_SCALES,
    falls_in_brackets,
    is_plain_statistic,
    measure_question,
    statistic_of,
)
from tabreg.read.published.totals.doubts import Sign, is_open

# Levels are compared pair by pair only in a short list, and a shorter one unless they are headings.
_MOST_COMPARED = 30
_FEW = 8
# Deaths beside a population, or firms beside their turnover, differ by more than groups under like headings do.
_UNLIKE_SIZES = 10
# Under a dimension's name they are likelier to be groups, so it takes more.
_UNLIKE_NAMED_SIZES = 50
# In fewer or smaller figures, one level could follow from others by chance.
_FEWEST_FIGURES = 4
_SMALLEST_TELLING = 1000
_FEWEST_SUMMARISED = 3


def require_alike(levels: Levels, parts: list[int], outcome: int | None) -> None:
    if not is_open(levels, parts):
        return
    sign = _by_labels(levels, parts) or _by_figures(levels, parts) or _by_brackets(levels, parts, outcome)
    if sign := sign or _derived(levels, parts):
        raise _question(levels, parts, *sign)


def require_only_periods(levels: Levels, parts: list[int]) -> None:
    """Beside years, another level is mostly the change between them, which would pass for a part of the later one."""
    dimension = levels.dimension
    dated = [at for at in parts if words.PERIOD.match(levels.labels[at])]
    is_mixed = max(2, len(parts) / 2) <= len(dated) < len(parts)
    if is_mixed and dimension.is_across and not dimension.brackets and is_open(levels, parts):
        raise _question(levels, parts, "only some are periods", [at for at in parts if at not in dated])


def _question(levels: Levels, parts: list[int], reason: str, odd: list[int]) -> Question:
    """With the offer to count all but the `odd` levels."""
    question = measure_question(levels.cube, levels.axis, parts, reason)
    rest = [at for at in parts if at not in odd]
    if odd and len(rest) > 1:
        offer = keeping(f"Leave out {levels.listed(odd, 3)}, and count {levels.sized(rest)}", levels.dimension, rest)
        question.offers[:0] = filter(None, [offer])
    return question


def _by_labels(levels: Levels, parts: list[int]) -> Sign | None:
    dimension = levels.dimension
    if dimension.is_named and (words.MEASURE.are(dimension.name) or words.UNIT.are(dimension.name)):
        return "the file lists them so", []
    is_headings = _are_headings(levels)
    measures = [at for at in parts if _names_a_measure(levels.labels[at], is_headings)]
    labels = [levels.labels[at] for at in measures]
    is_led = any(len(label) > 3 and words.NUMBER_OF.begin(label) and label[1] != " " for label in labels)
    if len(measures) >= (1 if is_headings or (is_led and len(parts) <= _MOST_COMPARED) else max(2, len(parts) / 4)):
        return f"{levels.listed(measures[:1])} reads like one", measures
    kinds = {statistic_of(levels.labels[at]) for at in parts}
    return ("their labels name different statistics", []) if len(kinds) > 1 and None not in kinds else None


def _are_headings(levels: Levels) -> bool:
    return levels.dimension.is_across and not levels.dimension.is_named


def _by_figures(levels: Levels, parts: list[int]) -> Sign | None:
    values = levels.values
    negative = [at for at in parts if (values[:, at] < 0).any()]
    if 0 < len(negative) < len(parts):
        return "some have negative figures", negative
    decimals = {
        at: (values[:, at] % 1 > 0).sum() / known
        for at in parts
        if (known := (values[:, at] > 0).sum()) >= _FEWEST_FIGURES
    }
    fractional = [at for at, share in decimals.items() if share > 0.5]
    if len(parts) <= _FEW and fractional and 0 in decimals.values():
        return "some are whole numbers and some are not", fractional
    largest = levels.largest(parts)
    rest = levels.sums[parts].sum() - levels.sums[largest]
    unlike = _UNLIKE_SIZES if _are_headings(levels) else _UNLIKE_NAMED_SIZES if len(parts) == 2 and rest else np.inf
    if levels.sums[largest] > unlike * rest:
        return "they are of very different sizes", [largest]
    # Groups that were made equal by design have round sizes, give or take the rounding of their cells.
    size = levels.sums[largest]
    rounding = np.sqrt(len(values)) * min(levels.unit, 1)
    is_round = round(size) % 10 == 0 or abs(size - 50 * round(size / 50)) <= rounding
    if size >= _SMALLEST_TELLING and not is_round and np.ptp(levels.sums[parts]) <= rounding:
        return "they all add up to the same, as the same cases would", []
    return None


def _by_brackets(levels: Levels, parts: list[int], outcome: int | None) -> Sign | None:
    """The outcome's mean lies in its own bracket, and so does its sum divided by the count."""
    if outcome is None or len(parts) > (_MOST_COMPARED if _are_headings(levels) else _FEW):
        return None
    brackets = levels.cube.dimensions[outcome].brackets
    places = levels.lines.keys[:, outcome - (outcome > levels.axis)]
    for cases, amount in permutations(parts, 2):
        ratios = levels.values[:, amount] / levels.values[:, cases]
        if any(falls_in_brackets(ratios * scale, places, brackets, _FEWEST_FIGURES) for scale in MONEY_SCALES):
            return f"{levels.listed([amount])} is the outcome's sum over {levels.listed([cases])}", [amount]
    means = [at for at in parts if falls_in_brackets(levels.values[:, at], places, brackets, FEWEST_MEANS)]
    return (f"{levels.listed(means[:1])} lies within each bracket", means) if 0 < len(means) < len(parts) else None


def _names_a_measure(label: str, is_heading: bool) -> bool:
    if len(label) <= 2 and label.isupper():
        return False
    kind = statistic_of(label)
    if is_heading and (kind or words.THINGS_COUNTED.are(label)):
        return True
    return words.NUMBER_OF.begin(label) or is_plain_statistic(label) or kind == "count"


def _derived(levels: Levels, parts: list[int]) -> Sign | None:
    """A level that is worked out from others or from the rows' order, whatever it is called."""
    values = levels.values[~levels.is_margin]
    values = values[~np.isnan(values[:, parts]).any(axis=1)]
    sums = values.sum(axis=0)
    if len(values) < _FEWEST_FIGURES or sums[parts].max() < _SMALLEST_TELLING:
        return None
    numbering = [at for at in parts if levels.dimension.is_across and _are_serial(values[:, at])]
    if 0 < len(numbering) < len(parts):
        return f"{levels.listed(numbering[:1])} holds years or running numbers", numbering
    if summaries := [at for at in dict.fromkeys(parts[:1] + parts[-3:]) if _summarises(values, at, parts)]:
        return f"{levels.listed(summaries[:1])} is the mean, the least or the greatest of the others", summaries
    if len(parts) > _FEW:
        return None
    for first, second in permutations(parts, 2):
        own = values[:, first]
        other = values[:, second]
        name = levels.listed([first])
        if _agree(own, np.cumsum(other)) or _agree(own[::-1], np.cumsum(other[::-1])):
            return f"{name} is the running sum of {levels.listed([second])}", [first]
        if abs(sums[first] - 100) <= 2 and _agree(own, 100 * other / sums[second]):
            return f"{name} is {levels.listed([second])} in per cent", [first]
        for third in (at for at in parts if at not in (first, second)):
            if _agree(own, 100 * other / values[:, third]) and np.ptp(own) > 2:
                return f"{name} is the ratio of {levels.listed([second, third])}", [first]
            if _agree(own, (other + values[:, third]) / 2) and (other < own).all() and (own % 5).any():
                return f"{name} is midway between {levels.listed([second, third])}", [second, third]
    return None


def _summarises(values: Floats, level: int, parts: list[int]) -> bool:
    own = values[:, level]
    others = values[:, [at for at in parts if at != level]]
    # Made-up figures in steps of five are often the mean of others.
    is_telling = len(parts) > _FEWEST_SUMMARISED and own.sum() >= _SMALLEST_TELLING and bool((own % 5).any())
    return is_telling and any(
        _agree(own, each) for each in (others.mean(axis=1), others.min(axis=1), others.max(axis=1))
    )


def _are_serial(figures: Floats) -> bool:
    steps = np.diff(figures)
    is_running = max((steps == 1).mean(), (steps == -1).mean()) > 0.75
    return bool(is_running or (np.ptp(figures) <= 1 and words.PERIOD.fullmatch(f"{figures[0]:g}")))


def _agree(given: Floats, worked_out: Floats) -> bool:
    """To within rounding to whole numbers, up or down."""
    return bool(given.any() and (abs(given - worked_out) < 1).all())
