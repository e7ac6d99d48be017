"""Whether the figures that are left are numbers of cases, by their unit, their title and their sums."""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import LARGEST_COUNT, Notice, listed
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import Cube, Dimension
from tabreg.read.published.dimensions import money_axes, subject_of
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question, figure
from tabreg.read.published.statistics import (
    FEWEST_MEANS,
    are_whole,
    common_sum,
    falls_in_brackets,
    statistic_in,
    statistic_of,
)

# A sample may have two groups of a hundred by design. More are nearly always percentages.
_HUNDREDS_BY_CHANCE = 2
# Of five years each, as from 15-19 to 40-44.
_FEWEST_AGE_GROUPS = 6
# As 999999 and -9 are, which stand for a figure that is missing.
_FILLER = re.compile(r"9{6,}|-(\d)\1*")


def estimated(errors: list[str]) -> Notice:
    """`errors` are the labels of the margins of error."""
    message = (
        f"The table gives margins of error ({listed(errors, 3)}), so its counts are estimates from a sample. A fit "
        "takes each count as that many observations, and its standard errors are too small."
    )
    return Notice(code="estimated_counts", message=message)


def not_counts(reason: str, is_proved: bool = False) -> Question:
    """Where only words say so, the user may know better."""
    verdict = "are not" if is_proved else "may not be"
    detail = (
        f"The table's figures {verdict} counts: {reason}. A fit needs the number of cases in each cell, with or "
        "without their means."
    )
    if is_proved:
        return Question("not_counts", detail, [])
    offer = Offer("The figures are numbers of cases after all", {"as_counts": True}, is_tentative=True)
    return Question("not_counts", f"{detail} If they are counts after all, give `as_counts`.", [offer])


def as_means(cube: Cube, name: str) -> Cube:
    unknown = np.full(len(cube.values), np.nan)
    return replace(cube, values=unknown, statistics={"mean": cube.values, "variance": unknown}, mean_name=name)


def judge_unit(cube: Cube) -> Cube:
    """The unit says what the figures are; failing that, the title's words before "by" may."""
    kind = statistic_in(cube.unit)
    is_cumulative = words.fold(cube.unit).startswith("cum") and any(map(_is_nested, cube.dimensions))
    if words.PER.occur_in(cube.count_name or ""):
        raise not_counts(f"they are {listed([cube.count_name or ''])}")
    if kind == "count" or is_cumulative:
        return cube
    if kind == "mean":
        return as_means(cube, cube.unit)
    for subject in _subjects(cube):
        stated = statistic_of(subject)
        if stated == "mean":
            return as_means(cube, subject)
        if stated in ("other", "amount") or (stated == "percent" and not are_whole(cube.values)):
            raise not_counts(f"the title says {listed([subject])}")
    if kind is not None:
        raise not_counts(f"their unit is {listed([cube.unit])}", is_proved=kind == "percent")
    return cube


def _is_nested(dimension: Dimension) -> bool:
    return len(finest_cover(dimension.brackets)) < len(dimension.brackets)


def _subjects(cube: Cube) -> list[str]:
    """What the title says is tabulated. Over brackets of money, "Average weekly pay" may be what they divide."""
    names = {words.fold(each.name) for each in cube.dimensions}
    subjects = []
    for line in cube.title.splitlines()[-3:]:
        subject, *rest = (each.strip() for each in words.BY.split(re.sub(r"(?i)^tab\w+ [\w.]+\W*", "", line)))
        is_statistic = words.MEAN.begin(subject) or words.OTHER_STATISTIC.begin(subject)
        is_subject = bool(rest) or (is_statistic and not money_axes(cube))
        is_counted = words.NUMBER_OF.occur_in(subject) or words.UNITS_COUNTED.begin(subject)
        if is_subject and not is_counted and words.fold(subject) not in names:
            subjects.append(subject)
    return [subject for subject in subjects if not words.fold(subject).startswith("cum")]


def require_figures(cube: Cube) -> None:
    if np.isnan(cube.values).all():
        if cube.mean_name:
            raise not_counts(f"they are means ({listed([cube.mean_name])})")
        raise not_counts("every one is suppressed", is_proved=True)


def require_counts(cube: Cube, options: TableOptions, log: ReadingLog) -> None:
    """Judges the figures themselves, once the totals are out."""
    require_figures(cube)
    known = cube.values[~np.isnan(cube.values)]
    ends = dict.fromkeys(f"{each:.15g}" for each in (known.min(), known.max()))
    fillers = [text for text in ends if _FILLER.fullmatch(text) and (text[0] == "-" or not options.as_counts)]
    if fillers and len(set(known[known < 0])) < 2 and not set(fillers) & set(options.marks):
        detail = f"Among the counts stands {listed(fillers)}, which may mean that there is no figure. See `marks`."
        offers = [Offer(f"Take {listed(fillers)} for suppressed figures", {"marks": fillers}, is_tentative=True)]
        raise Question("not_counts", detail, [*offers, Offer("It is a count", {"as_counts": True}, is_tentative=True)])
    if known.min() < 0 or known.max() > LARGEST_COUNT / len(known) / options.scale:
        raise not_counts("some are negative or far too large", is_proved=True)
    is_whole = are_whole(known)
    is_called_so = statistic_in(cube.unit) == "count" or options.count is not None
    if not options.as_counts and not cube.statistics and not (is_called_so and is_whole):
        whole, groups = common_sum(cube) or (0, 0)
        if 0 < whole <= 100 and (
            not is_whole or groups > _HUNDREDS_BY_CHANCE or words.PERCENT.occur_in(f"{cube.title} {cube.remarks}")
        ):
            raise not_counts(f"they add up to {whole}, as shares do", is_proved=not is_whole)
        if whole:
            message = f"The figures add up to {whole:,}. If they are shares, the fit's standard errors mean nothing."
            log.caveat("maybe_percentages", message)
        if not is_called_so:
            if reason := _unlike_counts(cube, bool(log.totals)):
                raise not_counts(reason)
            _require_known_unit(cube, bool(log.totals), log)
    if options.scale == 1 and (_in_thousands(cube) or not is_whole):
        message = (
            f"The counts may be weighted, or in thousands. They were taken as they stand, as {figure(known.sum())} "
            "observations, and standard errors depend on that. `scale` multiplies them."
        )
        log.caveat("scaled_counts", message)


def _unlike_counts(cube: Cube, has_totals: bool) -> str | None:
    """Why figures that nothing calls counts may be something else. Rates and means do not add up to totals."""
    has_decimals = not are_whole(cube.values) and not _in_thousands(cube)
    if has_decimals and np.nanmax(cube.values) <= 100:
        return "they have decimals and none is over 100, as with rates and shares"
    if has_totals or words.NUMBER_OF.occur_in(cube.title):
        return None
    for axis, dimension in enumerate(cube.dimensions):
        if falls_in_brackets(cube.values, cube.keys[:, axis], dimension.brackets, FEWEST_MEANS):
            return f"each lies within its own bracket of {dimension.name!r}, as means do"
    # Rates are mostly given by age. Over brackets of money, "Hourly rate" is what the brackets divide.
    if money_axes(cube) or any(map(_is_nested, cube.dimensions)):
        return None
    lines = [*cube.title.splitlines()[-3:], *(each.name for each in cube.dimensions if subject_of(each) == "age")]
    stated = [line for line in lines if statistic_of(line) in ("other", "mean") or _is_of_money(line)]
    if stated := stated or [line for line in cube.remarks.splitlines() if words.PER.occur_in(line)]:
        return f"the table says {listed(stated[:1])}, and no total shows that they add up"
    if has_decimals and any(map(_may_be_ages, cube.dimensions)) and not words.UNITS_COUNTED.begin(cube.title):
        return "they have decimals, as rates do, and no unit or total shows that they are weighted counts"
    return None


def _may_be_ages(dimension: Dimension) -> bool:
    fives = sum(each.upper - each.lower == 5 for each in dimension.brackets.values())
    return subject_of(dimension) == "age" or (not dimension.is_named and fives >= _FEWEST_AGE_GROUPS)


def _is_of_money(title: str) -> bool:
    subject = words.BY.split(title)[0]
    return words.MONEY.occur_in(subject) and not words.names_cases(subject)


def _require_known_unit(cube: Cube, has_totals: bool, log: ReadingLog) -> None:
    """A unit may be of anything, and so may the name of a column that adds up to no total."""
    declared = cube.unit.replace(cube.count_name or "", "").strip()
    unit = declared or ("" if has_totals else cube.unit)
    is_known = statistic_in(cube.unit) or words.names_cases(unit) or words.TOTAL.begin(unit) or words.PERIOD.match(unit)
    if not unit or is_known or _in_thousands(cube):
        return
    if declared and not (has_totals or money_axes(cube)):
        raise not_counts(f"their unit is {listed([unit])}, and no total shows that they add up")
    message = f"The figures are given as {listed([unit])}, and were taken for numbers of cases."
    log.caveat("unknown_unit", f"{message} If they are not, a fit means nothing. `as_counts` says that they are.")


def _in_thousands(cube: Cube) -> bool:
    title = re.sub(r"(?i)amounts (are )?in \w+", "", cube.title)
    return words.THOUSANDS.occur_in(f"{cube.unit} {title} {' '.join(each.name for each in cube.dimensions)}")
