"""Signs that a dimension's levels are different measures of the same cases. Each only raises a question."""

from itertools import permutations

import numpy as np

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Floats
from tabreg.read.published.levels import Levels
from tabreg.read.published.questions import Question, keeping
from tabreg.read.published.statistics import (
    MONEY_SCALES,
    falls_in_brackets,
    is_plain_statistic,
    measure_question,
    statistic_of,
)
from tabreg.read.published.totals.doubts import is_open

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


def require_alike(levels: Levels, parts: list[int], outcome: int | None) -> None:
    if is_open(levels, parts) and (reason := _unlike(levels, parts, outcome) or _derived(levels, parts)):
        raise measure_question(levels.cube, levels.axis, parts, reason)


def require_only_periods(levels: Levels, parts: list[int]) -> None:
    """Beside years, another level is mostly the change between them, which would pass for a part of the later one."""
    dimension = levels.dimension
    dated = [at for at in parts if words.PERIOD.match(levels.labels[at])]
    is_mixed = max(2, len(parts) / 2) <= len(dated) < len(parts)
    if is_mixed and dimension.is_across and not dimension.brackets and is_open(levels, parts):
        periods = keeping(f"Count the periods: {levels.sized(dated)}", dimension, dated)
        question = measure_question(levels.cube, levels.axis, parts, "only some are periods")
        raise Question(question.code, question.detail, [periods, *question.offers])


def _unlike(levels: Levels, parts: list[int], outcome: int | None) -> str | None:
    """Why the levels may be different measures of the same cases."""
    dimension = levels.dimension
    labels = [levels.labels[at] for at in parts]
    if dimension.is_named and (words.MEASURE.are(dimension.name) or words.UNIT.are(dimension.name)):
        return "the file lists them so"
    is_headings = dimension.is_across and not dimension.is_named
    measures = [label for label in labels if _names_a_measure(label, is_headings)]
    is_led = any(len(label) > 3 and words.NUMBER_OF.begin(label) and label[1] != " " for label in measures)
    if len(measures) >= (1 if is_headings or (is_led and len(labels) <= _MOST_COMPARED) else max(2, len(labels) / 4)):
        return f"{measures[0][:100]!r} reads like one"
    kinds = {statistic_of(label) for label in labels}
    if len(kinds) > 1 and None not in kinds:
        return "their labels name different statistics"
    values = levels.values[:, parts]
    if 0 < (values < 0).any(axis=0).sum() < len(parts):
        return "some have negative figures"
    known, fractional = (values > 0).sum(axis=0), (values % 1 > 0).sum(axis=0)
    shares = (fractional / known)[known >= _FEWEST_FIGURES]
    if len(parts) <= _FEW and (shares == 0).any() and (shares > 0.5).any():
        return "some are whole numbers and some are not"
    *smaller, largest = np.sort(levels.sums[parts])
    unlike = _UNLIKE_SIZES if is_headings else _UNLIKE_NAMED_SIZES if len(parts) == 2 and smaller[0] else np.inf
    if largest > unlike * sum(smaller):
        return "they are of very different sizes"
    if outcome is not None and len(parts) <= (_MOST_COMPARED if is_headings else _FEW):
        brackets = levels.cube.dimensions[outcome].brackets
        places = levels.lines.keys[:, outcome - (outcome > levels.axis)]
        for cases, amount in permutations(parts, 2):
            ratios = levels.values[:, amount] / levels.values[:, cases]
            if any(falls_in_brackets(ratios * scale, places, brackets, 4) for scale in MONEY_SCALES):
                return f"{levels.listed([amount])} is the outcome's sum over {levels.listed([cases])}"
    return None


def _names_a_measure(label: str, is_heading: bool) -> bool:
    if len(label) <= 2 and label.isupper():
        return False
    kind = statistic_of(label)
    if is_heading and (kind or words.THINGS_COUNTED.are(label)):
        return True
    return words.NUMBER_OF.begin(label) or is_plain_statistic(label) or kind == "count"


def _derived(levels: Levels, parts: list[int]) -> str | None:
    """Why one level seems to be worked out from others, whatever it is called."""
    values = levels.values[~levels.is_margin]
    values = values[~np.isnan(values[:, parts]).any(axis=1)]
    if len(parts) > _FEW or len(values) < _FEWEST_FIGURES:
        return None
    sums = values.sum(axis=0)
    if sums[parts].max() < _SMALLEST_TELLING:
        return None
    # Groups that were made equal by design have round sizes.
    if np.ptp(sums[parts]) <= np.sqrt(len(values)) * min(levels.unit, 1) and round(sums[parts[0]]) % 10:
        return "they all add up to the same, as the same cases would"
    for first, second in permutations(parts, 2):
        own, other = values[:, first], values[:, second]
        if _agree(own, np.cumsum(other)) or _agree(own[::-1], np.cumsum(other[::-1])):
            return f"{levels.listed([first])} is the running sum of {levels.listed([second])}"
        if abs(sums[first] - 100) <= 2 and _agree(own, 100 * other / sums[second]):
            return f"{levels.listed([first])} is {levels.listed([second])} in per cent"
        for third in (at for at in parts if at not in (first, second)):
            pair = levels.listed([second, third])
            if _agree(own, 100 * other / values[:, third]) and np.ptp(own) > 2:
                return f"{levels.listed([first])} is the ratio of {pair}"
            if _agree(own, (other + values[:, third]) / 2) and (other < own).all() and (own % 5).any():
                return f"{levels.listed([first])} is midway between {pair}"
    return None


def _agree(given: Floats, worked_out: Floats) -> bool:
    """To within the rounding of whole numbers."""
    return bool((abs(given - worked_out) <= 0.501).all())
