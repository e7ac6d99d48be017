"""The outcome of a binomial or Poisson fit: each row's mean and variance, held as a `Sample`'s exact values."""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.glm import GlmRequest
from tabreg.documents.noise import Noise, unit_scale
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.columns import is_factor
from tabreg.estimate.design.spreads import spreads_of
from tabreg.estimate.design.terms import unknown_variable
from tabreg.estimate.likelihood.sample import Sample, floats, nothing_to_fit
from tabreg.estimate.models.ordinal.categories import read_categories

# Merging parts can leave the mean of zeros, or of ones, this far from its value.
_ROUNDING_ERROR = 1e-12
# Zeros and ones have the variance ȳ(1 − ȳ). Printed figures may miss that by this share of it, and
# rounded ones by this many times the base over the count.
_BINARY_SLACK = 2.0
_BINARY_SHARE = 0.1


@dataclass(frozen=True)
class Outcomes:
    """`sample.variance` is NaN where the table does not give it."""

    table: Tabulation
    sample: Sample
    event: str | None = None
    has_likelihood: bool = True  # or else only its differences between models are known


def read_outcomes(request: GlmRequest, table: Tabulation, warnings: list[Notice]) -> Outcomes:
    size = len(table.count)
    count = np.fromiter(table.count, np.float64, size)
    mean, lower, upper = (floats(column, size) for column in (table.mean, table.lower, table.upper))
    bounded = (np.isfinite(lower) | np.isfinite(upper)) & (lower != upper) & (count != 0)
    if table.category is not None or (bounded.any() and table.mean is None):
        if request.family == "poisson":
            detail = "A Poisson fit needs each row's `mean` count. For brackets or categories, use the ordinal fit."
            raise InputError("wrong_outcome", detail)
        return _of_categories(request.event, table, warnings)
    if request.event not in (None, table.event or "1"):
        detail = f"The outcome was counted as a number, so its `event` can only be {table.event or '1'!r}."
        raise InputError("wrong_outcome", detail)
    if table.noise:
        return _of_noisy_sums(request, table, table.noise, count)
    points = np.isnan(mean) & (lower == upper)
    mean = np.where(points, lower, mean)
    if len(lacking := np.flatnonzero((np.isnan(mean) & (count > 0)) | bounded)):
        detail = f"A {request.family} fit needs a `mean` and no limit in each row, which row {lacking[0]} lacks."
        raise InputError("wrong_outcome", detail)
    variance = np.where(points, 0, spreads_of(table))
    sample = replace(Sample.of(count, mean, mean), variance=variance).where(count > 0)
    if not len(sample):
        raise nothing_to_fit()
    mean = within_range(request, sample.lower, table.outcome)
    sample = replace(sample, lower=mean, upper=mean)
    if request.family == "binomial":
        return _of_shares(table, sample, warnings)
    return Outcomes(table, sample, has_likelihood=not sample.variance.any())


def within_range(request: GlmRequest, means: Floats, name: str | None) -> Floats:
    highest = 1 if request.family == "binomial" else np.inf
    slack = _ROUNDING_ERROR * max(np.abs(means).max(), 1)
    if len(outside := means[(means < -slack) | (means > highest + slack)]):
        needed = "0 or 1: declare its `event`" if highest == 1 else "0 or more"
        detail = f"{name or 'The outcome'} has a mean of {outside[0]:.6g}, but a {request.family} outcome is {needed}."
        raise InputError("wrong_outcome", detail)
    return np.select([means < slack, means > highest - slack], [0.0, highest], means)


def chosen_event(event: str | None, categories: list[str]) -> str:
    if event is None and len(categories) > 2:
        detail = f"The outcome has {len(categories)} categories: {listed(categories)}."
        raise InputError("wrong_outcome", f"{detail} Name the `event`, or use the ordinal fit.")
    if event is not None and event not in categories:
        raise InputError("unknown_category", f"`event` is {event!r}, but the cases are in {listed(categories)}.")
    return categories[-1] if event is None else event


def against_binary(means: Floats, variances: Floats, counts: Floats, table: Tables | Tabulation) -> Floats:
    """−1 where the cases vary less than zeros and ones with that mean would, 1 where more, and 0 otherwise."""
    binary = means * (1 - means)
    rounding = _BINARY_SLACK * table.rounding.base / counts if table.rounding else _ROUNDING_ERROR
    return np.where(np.abs(variances - binary) > _BINARY_SHARE * binary + rounding, np.sign(variances - binary), 0)


def _of_categories(event: str | None, table: Tabulation, warnings: list[Notice]) -> Outcomes:
    sample, names = read_categories(table, warnings)
    if len(names) < 2:
        raise InputError("not_identified", "Every case is in one category, so there is nothing to explain.")
    event = chosen_event(event, names)
    rank = names.index(event)
    holds_event = (sample.lower <= rank) & (rank < sample.upper)
    if len(mixed := sample.rows[holds_event & ((sample.upper - sample.lower > 1) | (sample.pool >= 0))]):
        detail = f"Row {mixed[0]} counts {event!r} together with another category. Use the ordinal fit."
        raise InputError("wrong_outcome", detail)
    y = holds_event.astype(np.float64)
    return Outcomes(table, replace(sample, lower=y, upper=y, pool=np.full(len(y), -1)), event)


def _of_shares(table: Tabulation, sample: Sample, warnings: list[Notice]) -> Outcomes:
    spreads = against_binary(sample.lower, sample.variance, sample.count, table)
    if len(wide := sample.rows[spreads > 0]):
        detail = f"Row {wide[0]} varies more than zeros and ones can. Declare the outcome's `event`, or fit Poisson."
        raise InputError("wrong_outcome", detail)
    if not spreads.any():
        return Outcomes(table, replace(sample, variance=sample.lower * (1 - sample.lower)), table.event)
    message = (
        "Some cases lie between 0 and 1, so this is a fit of a share and not of an event. It has no likelihood, and "
        'its classical errors are too large: ask for "covariance": "robust".'
    )
    warnings.append(Notice(code="fractional_outcome", message=message))
    return Outcomes(table, sample, has_likelihood=False)


def _of_noisy_sums(request: GlmRequest, table: Tabulation, noise: Noise, count: Floats) -> Outcomes:
    """Each cell becomes two rows whose counts have independent noise of one size, as the engine takes it to be.

    The cell has a count n with noise of deviation d, and a sum S of outcomes rescaled to ±1 with noise of deviation s.
    With k = s/d, rows of (n ± S/k)/2 cases at the rescaled outcomes ±k have that count and that sum, which is all
    that the likelihood sees. Their noises are uncorrelated, each of variance d²/2.
    """
    if noise.moments is None or table.bounds is None or len(noise.moments.sums) != len(count):
        raise InputError("invalid_noise", "`noise.moments` or `bounds` is missing. Post the release unchanged.")
    within_range(request, np.array(table.bounds), f"Within its `bounds`, {table.outcome or 'the outcome'}")
    middle, half = unit_scale(table.bounds)
    k = noise.moments.sum_sd / noise.count_sd
    signs, rows = np.repeat([-1.0, 1.0], len(count)), np.tile(np.arange(len(count)), 2)
    counts = (count[rows] + signs * np.array(noise.moments.sums)[rows, 0] / k) / 2
    y = middle + signs * k * half
    sample = replace(Sample.of(counts, y, y), rows=rows, variance=np.full(len(y), np.nan))
    halved = table.model_copy(update={"noise": Noise(count_sd=noise.count_sd / np.sqrt(2))})
    return Outcomes(halved, sample, table.event if request.family == "binomial" else None, has_likelihood=False)


def read_exposure(name: str, table: Tabulation, sample: Sample) -> Floats:
    """For each row of the table."""
    if name not in table.covariates:
        raise unknown_variable(name, list(table.covariates), "`exposure`")
    if is_factor(table, name):
        raise InputError("invalid_exposure", f"The exposure {name!r} is a factor, and must be a numeric covariate.")
    exposure = np.array(table.covariates[name], np.float64)
    if len(faults := sample.rows[exposure[sample.rows] <= 0]):
        detail = f"The exposure {name!r} is {exposure[faults[0]]:.6g} in row {faults[0]}, and must be above 0."
        raise InputError("invalid_exposure", f"{detail} Leave out the cases that were never at risk.")
    return exposure
