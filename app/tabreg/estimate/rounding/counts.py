"""The variance of a count that was rounded at random to a multiple of the base b.

A count with the remainder r goes up with probability r/b, so it has no bias and the variance r(b − r). Where counts are
large the remainder is anything, and that averages (b² − 1)/6. In a sparse table it does not: a published 0 may be a
true 0, and a published b may be one person, who stands for b − 1 others that were rounded away.

So each true count is taken to be Poisson with the mean u·μ, where μ is what the margins lead one to expect and u is
unknown. The table's own 0s, bs and larger counts give the distribution of u, by maximum likelihood over a grid (Laird
1978, JASA 73), and each count gets its posterior mean variance. Only variances rest on this, and never an estimate.
"""

import numpy as np
from scipy import special

from tabreg.documents.survey import SurveyDesign
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats

# u is 0 or a power of 2 in this range, and μ is taken to the nearest quarter of a doubling.
_DOUBLINGS = np.arange(-10, 11)
_STEPS_PER_DOUBLING = 4
# EM starts from weights that fall by this with each doubling away from u = 1, and stays near them where the table is
# silent. A slower fall overstates the variance of a sparse table.
_FALL = 0.15
_ITERATIONS = 200
# A group's largest weight is not published. In surveys it is typically three times the mean, which is raised to a step
# about 1.6 times that.
_WEIGHT_STEP = 5


def respondents(tables: Tables) -> float:
    """The rounded number of people, of which `n` may be the sum of weights."""
    return tables.design.respondents if tables.design and tables.design.weighted else tables.n


def usual_variance(base: int) -> float:
    return (base**2 - 1) / 6


def weighted_variances(variances: Floats, mean_weights: Floats, design: SurveyDesign | None) -> Floats:
    """Of sums of weights, each a rounded count times a mean weight that was cut to steps of its largest weight."""
    if design is None or not design.weighted:
        return variances
    return (variances + np.where(variances > 1, _WEIGHT_STEP**2 / 12, 0)) * mean_weights**2


def table_variances(counts: Floats, expected: Floats, base: int) -> Floats:
    """For a table that lists every cell."""
    return _posterior_variances(counts, expected, base, lists_zeros=True)


def listed_variances(counts: Floats, expected: Floats, base: int) -> Floats:
    """For a table that leaves out what was rounded to 0. Each count also bears the variance of those like it that
    went."""
    return _posterior_variances(counts, expected, base, lists_zeros=False)


def poisson_rounding(means: Floats, base: int) -> tuple[Floats, Floats]:
    """For Poisson counts: the chances of being published as 0, b and more, as (3, …), and the rounding's variance."""
    counts = np.arange(2 * base).reshape(-1, *[1] * means.ndim)
    chances = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    beyond = special.pdtrc(2 * base - 1, means)
    up = counts % base / base
    low, high = chances[:base], chances[base:]
    published = [
        (low * (1 - up[:base])).sum(axis=0),
        (low * up[:base]).sum(axis=0) + (high * (1 - up[base:])).sum(axis=0),
        (high * up[base:]).sum(axis=0) + beyond,
    ]
    return np.array(published), (chances * up * (1 - up)).sum(axis=0) * base**2 + beyond * usual_variance(base)


def _posterior_variances(counts: Floats, expected: Floats, base: int, lists_zeros: bool) -> Floats:
    kinds = np.clip(np.rint(counts / base), 0 if lists_zeros else 1, 2).astype(np.intp)
    if kinds.min(initial=2) == 2:
        return np.full(counts.shape, usual_variance(base))
    # Beyond these, every u on the grid gives the same answer.
    steps = np.rint(np.log2(np.clip(expected, 2.0**-20, base * 2.0**12)) * _STEPS_PER_DOUBLING).astype(np.intp)
    keys, place, sizes = np.unique(3 * steps + kinds, return_inverse=True, return_counts=True)
    means = np.outer(2.0 ** (keys // 3 / _STEPS_PER_DOUBLING), np.append(2.0**_DOUBLINGS, [0.0] * lists_zeros))
    distinct, where = np.unique(means, return_inverse=True)
    chances, variances = (each[..., where.reshape(means.shape)] for each in poisson_rounding(distinct, base))
    likelihoods = chances[keys % 3, np.arange(len(keys))] + np.finfo(np.float64).tiny
    if not lists_zeros:
        listed = chances[1] + chances[2]
        likelihoods, variances = likelihoods / listed, variances / listed
    prior = np.append(_FALL ** np.abs(_DOUBLINGS), [0.5] * lists_zeros)
    for _ in range(_ITERATIONS):
        posterior = likelihoods * prior
        posterior /= posterior.sum(axis=1, keepdims=True)
        prior = sizes @ posterior / sizes.sum() + 1e-12
    return np.asarray((posterior * variances).sum(axis=1)[place.reshape(counts.shape)])
