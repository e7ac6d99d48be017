"""The errors of a rounded release's means and covariances.

A release cuts the mean of n records to a step of s/n, raised to the next of 1, 2, 5, 10, …. At a step h, rounding to
the nearest leaves the variance h²/12, and rounding at random h²/6. For the first variable s is wider at a level far
from the overall mean. Each later variable is cut after its regression on those before it, so the errors of all are
δ = Tε, where ε has the variables' own cuts and T = (I − B)⁻¹ for the slopes B of those regressions. The covariances are
published as TDT′, with B and D cut likewise.

s depends on facts that are not published, such as whether the values are whole numbers. So it is read from the figures:
it is the largest that their last digits allow. Figures that were not cut then show no error.

A variable with two values is not cut. The number at its rarer value is rounded at random, as a count is.
"""

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.noise import Rounding
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.rounding.counts import respondents, table_variances, usual_variance

# The variance of an error that is uniform over a step of 1.
_UNIFORM = 1 / 12
# A figure is a multiple of a step if it is within this share of the step, as doubles allow.
_MULTIPLE = 1e-6
# No step is looked for below this share of the widest that is possible, where its variance no longer counts.
_FINEST = 1e-4
# As in `disclosure.protection.chain`: s is at least this many standard deviations.
_SPREADS = 2
# The step between its values takes their place if it is wider. That is at most 1, or this many standard deviations.
_COARSEST = 4
# The published figures may put a step just under the bound that the true ones put it over. So a step is sought this
# much higher, and the last digit decides.
_LEEWAY = 1.1


class MeanErrors:
    """Over the outcome, if it has a mean, and then the numeric covariates."""

    def __init__(self, tables: Tables, base: int):
        rounding = tables.rounding or Rounding(base=base)
        self.names = [each.name for each in ([tables.outcome] if tables.outcome else []) + list(tables.numerics)]
        self.covariances = _covariances(tables)
        two_valued = rounding.two_valued or {}
        self._two = [at for at, name in enumerate(self.names) if name in two_valued]
        self.chain = _chain(self.covariances, self._two)
        self.n = max(respondents(tables), base)
        sds = np.sqrt(np.abs(self.covariances.diagonal()))
        overall = np.array(
            [*([tables.outcome.mean] if tables.outcome else []), *(each.mean for each in tables.numerics)]
        )
        means = np.vstack([overall, *(_level_means(tables, at) for at in range(len(tables.factors)))])
        counts = np.maximum(
            [self.n, *(count for factor in tables.factors for count in factor.respondents or factor.counts)], base
        )[:, None]
        apart = np.zeros_like(means)
        apart[:, :1] = base * np.abs(np.nan_to_num(means - overall))[:, :1]
        variances, self.scales = _cut_variances(
            means, counts, apart, np.where(sds > 0, np.maximum(_COARSEST * sds, 1), 0), rounding
        )
        self.within = {name: _square(each, len(sds)) for name, each in (rounding.within or {}).items()}
        self._gaps = np.array([np.ptp(two_valued[self.names[at]]) for at in self._two])
        self.scales[self._two] = _SPREADS * self._gaps
        self._count_sd = np.sqrt(usual_variance(base))
        sizes = np.cumsum([1, *(len(factor.levels) for factor in tables.factors)])
        for at in self._two:
            known = ~np.isnan(means[:, at])
            variances[known, at] = share_variances(means[known, at], counts[known, 0], two_valued[self.names[at]], base)
        overall_variances, *by_level = np.split(variances, sizes)[:-1]
        # The variances of ε.
        self.overall: Floats = overall_variances[0]
        self.by_level = {factor.name: each for factor, each in zip(tables.factors, by_level, strict=True)}

    def product_errors(self, weights: Floats) -> Floats:
        """Independent errors of variance 1 in `covariances` @ `weights`, as (variables, errors)."""
        chain, size = self.chain, len(weights)
        later, earlier = np.tril_indices(size, -1)
        sds = np.sqrt(np.abs(self.covariances.diagonal()))
        slope_steps = raised(self.scales[later] / self.n / np.where(sds > 0, sds, np.inf)[earlier])
        through, across = chain.T @ weights, self.covariances @ weights
        by_slopes = (chain[:, later] * across[earlier] + self.covariances[:, earlier] * through[later]) * slope_steps
        by_residuals = chain * through * raised(self.scales**2 / _SPREADS / self.n)
        # A rounded number moves one entry of the two-valued variables' block, and the rest by their regressions on
        # those.
        block = self.covariances[np.ix_(self._two, self._two)]
        slopes = np.linalg.lstsq(block, self.covariances[self._two], rcond=1e-12)[0].T * self._gaps
        first, second = np.tril_indices(len(block))
        through = weights @ slopes
        by_numbers = (slopes[:, first] * through[second] + slopes[:, second] * through[first]) / (1 + (first == second))
        return np.hstack(
            [np.hstack([by_slopes, by_residuals]) * np.sqrt(_UNIFORM), by_numbers * self._count_sd / self.n]
        )

    def within_errors(self, weights: Floats) -> Floats:
        """Likewise for one of `within`, which is TW*T′ with each entry of W* cut at random."""
        first, second = np.tril_indices(len(weights))
        through = self.chain.T @ weights
        steps = (
            np.sqrt(2)
            * raised(self.scales[first] * self.scales[second] / _SPREADS / self.n / np.sqrt(2))
            / (1 + (first == second))
        )
        return np.asarray(
            (self.chain[:, first] * through[second] + self.chain[:, second] * through[first])
            * steps
            * np.sqrt(_UNIFORM)
        )


def cell_cut_variances(means: Floats, sds: Floats, counts: Floats, rounding: Rounding) -> Floats:
    """In a tabulation, each cell's s goes by its own spread, or its distance from the overall mean."""
    own = np.maximum(_SPREADS * sds, np.abs(means - np.average(means, weights=counts)))
    return _cut_variances(means, counts, own, np.maximum(_COARSEST * sds.max(), 1), rounding)[0]


def _cut_variances(
    means: Floats, counts: Floats, own: Floats, spread: Floats, rounding: Rounding
) -> tuple[Floats, Floats]:
    """Each mean's variance, and the s that all share, which is no more than `spread` calls for. Each has its `own`
    too."""
    finer = np.sqrt(2) if rounding.random_means else 1
    own, widest = _LEEWAY * own / finer, _LEEWAY * _SPREADS * spread / finer
    units = _units(means, raised(np.maximum(own, widest) / counts))
    shared = np.minimum((units * counts).min(axis=0), widest)
    steps = np.where(np.isnan(means), 0, np.minimum(raised(np.maximum(own, shared) / counts), units))
    return _UNIFORM * (finer * steps) ** 2, np.asarray(finer * shared)


def share_variances(means: Floats, counts: Floats, values: list[float], base: int) -> Floats:
    """For a variable with these two `values`. Its rarer share is p = e/n, so the error is (Δe − pΔn)/n."""
    shares = np.clip((means - values[0]) / (values[1] - values[0]), 0, 1)
    rarer = np.minimum(shares, 1 - shares)
    expected = counts * max(np.average(rarer, weights=counts), 1 / counts.sum())
    numbers = table_variances(rarer * counts, expected, base) + rarer**2 * usual_variance(base)
    return np.asarray(numbers * ((values[1] - values[0]) / counts) ** 2)


def raised(steps: Floats) -> Floats:
    """To the next of 1, 2, 5, 10, …, and 0 stays 0."""
    tens = 10.0 ** np.floor(np.log10(np.where(steps > 0, steps, 1)))
    digits = np.array([1, 2, 5, 10])[np.searchsorted([1, 2, 5], steps / tens * (1 - 1e-9))]
    return np.where(steps > 0, digits * tens, 0)


def _units(values: Floats, widest: Floats) -> Floats:
    """The widest step, up to `widest`, of which each value is a multiple. Any step suits a value that is missing."""
    units, steps = np.zeros(values.shape), widest
    while (steps > _FINEST * widest).any():
        multiples = np.nan_to_num(values) / np.where(steps > 0, steps, 1)
        fits = np.abs(multiples - np.rint(multiples)) <= _MULTIPLE + 8 * np.spacing(np.abs(multiples))
        units = np.where((units == 0) & fits, steps, units)
        steps = raised(steps * 0.39)  # the next one down
    return units


def _covariances(tables: Tables) -> Floats:
    numerics, size = tables.numerics, len(tables.numerics)
    block = np.array([each.covariances for each in numerics], np.float64).reshape(size, size)
    if (outcome := tables.outcome) is None:
        return block
    across = np.nan_to_num(np.array([each.outcome_covariance for each in numerics], np.float64))
    variance = outcome.variance
    if variance is None:
        variance = max((outcome.sum_of_squares or 0) / max(tables.n, 1) - outcome.mean**2, 0)
    return np.block([[np.array([[variance]]), across[None]], [across[:, None], block]])


def _square(matrix: list[list[float]], size: int) -> Floats:
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise InputError("invalid_noise", "`rounding.within` does not match the table. Post the release unchanged.")
    return np.array(matrix, np.float64)


def _level_means(tables: Tables, at: int) -> Floats:
    factor = tables.factors[at]
    columns = [np.array(factor.means or [None] * len(factor.levels), np.float64)] if tables.outcome else []
    columns += [each.mean + np.array(each.level_deviations[factor.name], np.float64) for each in tables.numerics]
    return np.array(columns).reshape(len(columns), len(factor.levels)).T


def _chain(covariances: Floats, apart: list[int]) -> Floats:
    """T. The variables that are rounded `apart` follow no others."""
    sds = np.sqrt(np.abs(covariances.diagonal()))
    sds = np.where(sds > 0, sds, 1)
    correlations = covariances / sds / sds[:, None]
    chain = np.eye(len(sds))
    for k in sorted(set(range(1, len(sds))).difference(apart)):
        chain[k] += np.linalg.lstsq(correlations[:k, :k], correlations[:k, k], rcond=1e-12)[0] @ chain[:k]
    return np.asarray(chain * sds[:, None] / sds)
