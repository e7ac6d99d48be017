"""The rounding or privacy noise in a set of two-way tables, carried to any statistics of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.noise import Noise, unit_scale
from tabreg.documents.tables import FactorTable, OutcomeMoments, Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.origin import Cause
from tabreg.estimate.likelihood.sample import NOISE_MARGIN
from tabreg.estimate.models.linear.consistency import count_error
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.linear.pairwise_noise import count_variances
from tabreg.estimate.models.linear.rounded import consistent_counts
from tabreg.estimate.rounding.counts import usual_variance
from tabreg.estimate.rounding.means import MeanErrors

# A rounded count below this many of its errors was published as 0.
_ROUNDED_AWAY = 1.2
# The bases that `Rounding` allows, of which an office's undeclared rounding is taken to be the nearest.
_BASES = (2, 1000)


@dataclass
class Slopes:
    """Of some statistics, which run along each array's first axis."""

    crosstabs: dict[tuple[str, str], Floats] = field(default_factory=dict)
    margins: dict[str, Floats] = field(default_factory=dict)
    sums: dict[str, Floats] = field(default_factory=dict)  # on `TableErrors.sums`


class TableErrors(ABC):
    cause: Cause | None
    tables: Tables  # with counts that agree
    sd: float  # of a count
    least: float  # the fewest cases that can be told from none

    def sums(self, factor: FactorTable, outcome: OutcomeMoments) -> Floats:
        """The outcome's sum at each level. Every factor's are moved to one total, as only differences are trusted."""
        counts, means = np.array(factor.counts), _level_means(factor, outcome)
        return np.asarray(counts * (means - np.average(means, weights=counts) + outcome.mean))

    def sum_unit(self, outcome: OutcomeMoments) -> float:
        """The error of such a sum, over that of a count."""
        return max(abs(outcome.mean), 1)

    def too_large(self) -> InputError:
        detail = f"The {self.cause} is too large for this model. Use fewer terms, or a release with fewer levels."
        return InputError("noise_too_large", detail)

    @abstractmethod
    def covariance(self, slopes: Slopes) -> Floats: ...


def errors_of(data: Pairwise, limits: Limits, warnings: list[Notice]) -> TableErrors:
    """Refuses tables that disagree by more than rounding can explain."""
    tables = data.tables
    if tables.noise:
        return _Noisy(tables, tables.noise)
    sd = count_error(data, [] if tables.rounding else warnings)
    return _Rounded(data, sd, limits) if sd else _Exact(tables)


class _Exact(TableErrors):
    def __init__(self, tables: Tables):
        self.cause, self.tables = None, tables
        self.sd = self.least = 0.0

    def covariance(self, slopes: Slopes) -> Floats:
        return np.zeros((len(next(iter(slopes.margins.values()))),) * 2)


class _Rounded(TableErrors):
    def __init__(self, data: Pairwise, sd: float, limits: Limits):
        self.published = data.tables
        rounding = self.published.rounding
        self.base = rounding.base if rounding else int(np.clip(round(sd * np.sqrt(6)), *_BASES))
        self.stretch = 1 if rounding else sd**2 / usual_variance(self.base)
        self.counts = consistent_counts(data, self.base, limits)
        self.cause, self.tables = "rounding", self.counts.tables
        self.sd = sd
        self.least = _ROUNDED_AWAY * sd

    def covariance(self, slopes: Slopes) -> Floats:
        """A sum is n(m − Σnm/Σn + m̄), for the level's count n, its mean m and the overall mean m̄."""
        outcome, margins = self.tables.outcome, dict(slopes.margins)
        if not slopes.sums or outcome is None:
            return self.stretch * self.counts.covariance(slopes.crosstabs, margins)
        cuts = MeanErrors(self.published.as_published(), self.base)
        shares = cuts.chain[cuts.names.index(outcome.name)] ** 2
        of_means, by_overall = [], []
        for factor in (each for each in self.tables.factors if each.name in slopes.sums):
            by_sum, counts, means = slopes.sums[factor.name], np.array(factor.counts), _level_means(factor, outcome)
            average = np.average(by_sum, axis=1, weights=counts)[:, None]
            margins[factor.name] = margins.get(factor.name, 0) + by_sum * means - average * (means - outcome.mean)
            of_means.append((by_sum - average) * counts * np.sqrt(cuts.by_level[factor.name] @ shares))
            by_overall.append(average * counts.sum() * np.sqrt(cuts.overall @ shares))
        moves = np.hstack([*of_means, np.sum(by_overall, axis=0)])
        return np.asarray(self.stretch * self.counts.covariance(slopes.crosstabs, margins) + moves @ moves.T)


class _Noisy(TableErrors):
    """The release has made its tables agree, which splits their noise as `linear.pairwise_noise` describes."""

    def __init__(self, tables: Tables, noise: Noise):
        self.cause, self.tables = "privacy noise", tables
        self.noise = noise
        self.sd = noise.count_sd
        self.least = NOISE_MARGIN * noise.count_sd

    def _scale(self, outcome: OutcomeMoments) -> tuple[float, float, float]:
        """The midpoint and half-range of the outcome, and the noise of a sum of it once rescaled."""
        if self.noise.moments is None or outcome.bounds is None:
            raise _changed()
        return *unit_scale(outcome.bounds), self.noise.moments.sum_sd

    def sums(self, factor: FactorTable, outcome: OutcomeMoments) -> Floats:
        middle, half, _ = self._scale(outcome)
        rows = self.noise.moments.level_sums.get(factor.name, []) if self.noise.moments else []
        if len(rows) != len(factor.levels) or not all(rows):
            raise _changed()
        return np.asarray(middle * np.array(factor.counts) + half * np.array([row[0] for row in rows]))

    def sum_unit(self, outcome: OutcomeMoments) -> float:
        middle, half, sum_sd = self._scale(outcome)
        return float(np.hypot(middle, half * sum_sd / self.sd))

    def covariance(self, slopes: Slopes) -> Floats:
        sizes = {factor.name: len(factor.levels) for factor in self.tables.factors}
        # A factor that a change of outcome removed was still measured.
        sizes |= {
            name: len(rows) for name, rows in (self.noise.moments.level_sums if self.noise.moments else {}).items()
        }
        margins, moves = dict(slopes.margins), []
        for (rows, columns), table in slopes.crosstabs.items():
            by_row, by_column = table.mean(axis=2), table.mean(axis=1)
            mean = by_row.mean(axis=1, keepdims=True)
            interaction = table - by_row[:, :, None] - (by_column - mean)[:, None]
            moves.append(self.sd * interaction.reshape(len(table), -1))
            margins[rows] = margins.get(rows, 0) + by_row
            margins[columns] = margins.get(columns, 0) + by_column - mean
        if slopes.sums and self.tables.outcome:
            middle, half, sum_sd = self._scale(self.tables.outcome)
            margins |= {name: margins.get(name, 0) + middle * each for name, each in slopes.sums.items()}
            total = 1 / sum(1 / size for size in sizes.values())
            moves += [half * sum_sd * each for each in _split(slopes.sums, dict.fromkeys(sizes, 1.0), total)]
        of_n, of_margins = count_variances(sizes)
        stacked = np.hstack([*moves, *(self.sd * each for each in _split(margins, of_margins, of_n))])
        return np.asarray(stacked @ stacked.T)


def _split(slopes: Mapping[str, Floats], own: Mapping[str, float], shared: float) -> list[Floats]:
    """The moves from figures by level whose departures have each factor's `own` variance, and whose total `shared`."""
    means = {name: each.mean(axis=1, keepdims=True) for name, each in slopes.items()}
    departures = [np.sqrt(own[name]) * (each - means[name]) for name, each in slopes.items()]
    return [*departures, np.sqrt(shared) * np.sum(list(means.values()), axis=0)]


def _level_means(factor: FactorTable, outcome: OutcomeMoments) -> Floats:
    means = np.array(factor.means or [None] * len(factor.levels), np.float64)
    if len(lacking := np.flatnonzero(np.isnan(means) & (np.array(factor.counts) > 0))):
        detail = f"{factor.name!r} = {factor.levels[lacking[0]]!r} has cases but no mean of {outcome.name!r}."
        raise InputError("missing_means", f"{detail} Give it, or leave the factor out of `terms`.")
    return np.nan_to_num(means, nan=outcome.mean)


def _changed() -> InputError:
    return InputError("invalid_noise", "`noise.moments` does not match the tables. Post the release unchanged.")
