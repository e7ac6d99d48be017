"""A full cross-classification that has the stated two-way tables, or the place where none can have them."""

from dataclasses import dataclass, replace
from itertools import combinations
from math import prod

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.models.reconstruction.population import Counts, Population, population_of
from tabreg.estimate.models.reconstruction.raking import Margin, rake
from tabreg.estimate.models.reconstruction.stated import Stated

# Cells times brackets. The engine fits so many rows in about a second.
_ROWS = 400_000
# Raking the cells costs as much as fitting this many brackets, so fewer brackets buy no more cells.
_FEWEST_BRACKETS = 4
# A sample is calibrated to every cell of every table, and needs this many cells for each.
_CELLS_PER_COUNT = 8
# A count is missed if it is out by half a person, plus this share of itself, plus this many of its own errors.
_MISSED_SHARE = 0.01
_MISSED_ERRORS = 4
# A smaller miss gets a warning if it is over this share of the count's sampling error.
_NOTABLE = 0.25


@dataclass(frozen=True)
class Joint:
    """Each row is a cell of the population and a bracket."""

    population: Population
    cells: Codes
    brackets: Codes
    counts: Floats

    def outcome_codes(self, size: int) -> list[Codes]:
        """Each row's place in each of the outcome's tables, which have `size` columns."""
        return [levels[self.cells] * size + self.brackets for levels in self.population.levels]


@dataclass(frozen=True)
class _Miss:
    """The count that is furthest from its table, for what is allowed."""

    factors: tuple[int, ...]
    levels: tuple[int, ...]
    stated: float
    fitted: float
    excess: float  # the gap over the most that is allowed
    is_notable: bool


def joint_of(stated: Stated, clock: Clock, warnings: list[Notice]) -> Joint:
    """The outcome is spread over the cells with no interaction, which is only a start for the model."""
    most = _most_cells(stated, clock)
    population = population_of(stated.covariates, most, clock)
    joint = _spread(stated, population, clock)
    miss = _worst_miss(stated, joint)
    if miss.excess > 1 and stated.brackets > 1:
        # The outcome's tables can rule out cells that the covariates' own allow.
        joint = _split(population_of(stated.with_outcome(), most * stated.brackets, clock))
        miss = _worst_miss(stated, joint)
    if miss.excess > 1:
        raise _no_joint(stated, miss, population.is_sampled, clock)
    if miss.is_notable:
        message = f"The reconstruction matches the tables only nearly. At worst, {_described(stated, miss)}."
        warnings.append(Notice(code="tables_nearly_matched", message=message))
    return joint


def _most_cells(stated: Stated, clock: Clock) -> int:
    filled = sum(int(np.count_nonzero(table)) for table in stated.covariates.crosstabs.values())
    sizes = [len(margin) for margin in stated.covariates.margins]
    most = max(_ROWS // max(stated.brackets, _FEWEST_BRACKETS), _CELLS_PER_COUNT * filled, max(sizes))
    advice = "Use fewer terms, or merge levels or brackets."
    clock.limits.require("max_cells", min(most, prod(sizes)) * stated.brackets, "The tables are too large", advice)
    clock.limits.require("max_parameters", sum(sizes) * (stated.brackets - 1) / 2, "The tables are too large", advice)
    return most


def _spread(stated: Stated, population: Population, clock: Clock) -> Joint:
    possible = np.ones((len(population.weights), stated.brackets), bool)
    if stated.brackets > 1:
        for levels, table in zip(population.levels, stated.outcome, strict=True):
            possible &= (table > 0)[levels]
    cells, brackets = np.nonzero(possible)
    joint = Joint(population, cells, brackets, population.weights[cells])
    if not len(cells):
        return joint
    codes = joint.outcome_codes(stated.brackets)
    margins = [Margin(each, table.ravel()) for each, table in zip(codes, stated.outcome, strict=True)]
    margins += [Margin(cells, population.weights)] * (stated.brackets > 1)
    return replace(joint, counts=rake(joint.counts, margins, clock))


def _split(whole: Population) -> Joint:
    """From a population whose last factor is the outcome, and whose rows are in order."""
    starts = np.ones(len(whole.weights), bool)
    starts[1:] = np.diff(whole.levels[:-1], axis=1).any(axis=0)
    cells = np.cumsum(starts) - 1
    population = Population(whole.levels[:-1, starts], sums(cells, whole.weights), whole.inclusion[starts])
    return Joint(population, cells, whole.levels[-1], whole.weights)


def _worst_miss(stated: Stated, joint: Joint) -> _Miss:
    population, last = joint.population, len(stated.outcome)
    weights = sums(joint.cells, joint.counts, len(population.weights)) if stated.brackets > 1 else population.weights
    misses = _misses(stated, stated.covariates, replace(population, weights=weights))
    for i, (codes, table) in enumerate(zip(joint.outcome_codes(stated.brackets), stated.outcome, strict=True)):
        misses.append(_miss(stated, (i, last), table, sums(codes, joint.counts, table.size), stated.unit))
    return max(misses, key=lambda miss: (miss.excess > 1, miss.is_notable, miss.excess))


def _misses(stated: Stated, counts: Counts, population: Population) -> list[_Miss]:
    margins = population.margins(counts).items()
    return [_miss(stated, pair, counts.crosstabs[pair], each.fitted(population.weights)) for pair, each in margins]


def _miss(stated: Stated, factors: tuple[int, int], table: Floats, fitted: Floats, unit: float = 1) -> _Miss:
    gaps = np.abs(fitted - table.ravel())
    # Where one factor is nested in another, a count must also match the sum of several others.
    noise = _MISSED_ERRORS * stated.errors.sd * np.sqrt(max(map(len, stated.labels)))
    excess = gaps / (unit * (0.5 + noise) + _MISSED_SHARE * table.ravel())
    worst = int(excess.argmax())
    levels = tuple(map(int, np.unravel_index(worst, table.shape)))
    is_notable = bool((gaps > unit * noise + _NOTABLE * np.sqrt(unit * table.ravel().clip(1))).any())
    return _Miss(factors, levels, table.flat[worst], fitted[worst], excess[worst], is_notable)


def _described(stated: Stated, miss: _Miss) -> str:
    places = [f"{stated.names[i]}={stated.labels[i][at]}" for i, at in zip(miss.factors, miss.levels, strict=True)]
    nearest = f"where the nearest that was found has {miss.fitted:,.6g}"
    return f"the tables have {miss.stated:,.6g} at {listed(places)}, {nearest}"


def _no_joint(stated: Stated, miss: _Miss, is_sampled: bool, clock: Clock) -> InputError:
    """Names three variables whose tables contradict one another, if there are such."""
    counts = stated.with_outcome() if stated.brackets > 1 else stated.covariates
    for triple in map(list, combinations(range(len(counts.margins)), 3)):
        part = counts.of(triple)
        if prod(map(len, part.margins)) > _ROWS:
            continue
        worst = max(_misses(stated, part, population_of(part, _ROWS, clock)), key=lambda each: each.excess)
        if worst.excess > 1:
            where = _described(stated, replace(worst, factors=tuple(triple[i] for i in worst.factors)))
            return _impossible([stated.names[i] for i in triple], where)
    if is_sampled:
        detail = f"A sample of the cells could not be made to match the tables: {_described(stated, miss)}."
        return InputError("not_converged", f"{detail} Use fewer terms, so that every cell can be held.")
    return _impossible(stated.names, _described(stated, miss))


def _impossible(names: list[str], where: str) -> InputError:
    detail = (
        f"No joint distribution of {listed(names)} has their two-way tables: {where}. Check that the tables count the "
        "same people, with the levels in the same order, or leave one of these out of `terms`."
    )
    return InputError("inconsistent_tables", detail)
