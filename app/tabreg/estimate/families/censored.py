"""The normal outcome of a Tobit fit: its limits, and Tobin's starting values.

The likelihood is that of `location_scale`, with a case at a limit as an open bracket. That is Tobin's (1958) (9):

    ℓ = log Φ((L − x′β)/σ)  at a lower limit L,      ℓ = log φ((y − x′β)/σ) − log σ  for a value y between the limits
"""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.tobit import TobitLimits
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Optimum, solve_positive
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.sample import Sample


@dataclass(frozen=True)
class Censored(LocationScale):
    limits: Floats  # (2, rows of the tabulation), or (2, 1) if all rows share them; NaN where they are not known

    def limits_of(self, sample: Sample) -> Floats:
        return self.limits if self.limits.shape[1] == 1 else self.limits[:, sample.rows]

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        start = tobin_start(sample, design) if larger is None else np.array([np.nan])
        return start if np.isfinite(start).all() and start[-1] > 0 else super().guess(sample, design, larger)


def tobin_start(sample: Sample, design: Design) -> Floats:
    """β and σ by his section 5, which replaces −Z/Q by its tangent A + Bx where Q is the share of cases at the limit.

    The score equations are then linear in β/σ. With W the values and limits, weights of 1 for a value and −B at a
    limit, and a pull of A at a limit, β = h + σg, where h is the weighted regression of W and g that of the pulls.
    An upper limit is the mirror image, with its own tangent. NaN if every case is at a limit.
    """
    side = 1.0 * np.isinf(sample.lower) - np.isinf(sample.upper)
    values = np.select([side > 0, side < 0], [sample.upper, sample.lower], (sample.lower + sample.upper) / 2)
    count = sample.count
    weights = count.copy()
    pulls = np.zeros(len(sample))
    for sign in (1, -1):
        if (rows := side == sign).any():
            point = -NORMAL.quantile(np.array([count[rows].sum() / sample.n]))
            hazard = NORMAL.log_upper_tail(point)[1]
            slope = -hazard * (hazard - point)
            weights[rows], pulls[rows] = -slope * count[rows], sign * (-hazard - slope * point) * count[rows]
    free = count[side == 0].sum()
    if not free or not (weights > 0).all():
        return np.full(int(design.kept.sum()) + 1, np.nan)
    # His (16) makes the coefficients g + ha, and (17) is then a quadratic in a.
    h, variance = least_squares(design, weights, values)
    g = solve_positive(design.gram(weights), design.transpose_dot(pulls))
    squares = variance * weights.sum() + count @ sample.variance
    linear = pulls @ (values - design.dot(h))
    sigma = (linear + np.sqrt(linear**2 + 4 * squares * free)) / (2 * free)
    return np.asarray(np.append(h + sigma * g, sigma))


def read_limits(given: TobitLimits | None, rows: Sample) -> Floats:
    """A limit that is not given is that of the rows at a limit, if they agree."""
    sides: list[Floats] = []
    at_limit = (rows.upper[np.isinf(rows.lower)], rows.lower[np.isinf(rows.upper)])
    for name, found, none in zip(("lower", "upper"), at_limit, (-np.inf, np.inf), strict=True):
        stated = getattr(given, name, None)
        found = np.unique(found[np.isfinite(found)])
        if stated is None:
            sides.append(found if len(found) == 1 else np.array([np.nan if len(found) else none]))
            continue
        if isinstance(stated, list) and len(stated) != len(rows):
            raise InputError(
                "invalid_limits", f"`limits.{name}` must be one number, or one for each of {len(rows)} rows."
            )
        values = np.atleast_1d(np.array(stated, np.float64))
        sides.append(np.where(np.isnan(values), none, values))
    limits = np.array(np.broadcast_arrays(*sides))
    if given is not None and (limits[0] >= limits[1]).any():
        raise InputError("invalid_limits", "Each lower limit must be below its upper limit.")
    return limits


def censor(rows: Sample, limits: Floats) -> Sample:
    """Counts an exact value at or beyond a stated limit at that limit."""
    lower, upper = np.broadcast_to(limits, (2, len(rows)))
    below, above = rows.exact & (rows.lower <= lower), rows.exact & (rows.lower >= upper)
    mixed = (below | above) & (rows.variance > 0)
    at_lower, at_upper = np.isinf(rows.lower) & np.isfinite(rows.upper), np.isinf(rows.upper) & np.isfinite(rows.lower)
    elsewhere = (at_lower & (np.abs(rows.upper - lower) > 0)) | (at_upper & (np.abs(rows.lower - upper) > 0))
    if len(faults := np.flatnonzero((mixed | elsewhere) & (rows.count > 0))):
        detail = f"Row {faults[0]} disagrees with `limits`: it is censored elsewhere, or its mean is not between them."
        raise InputError("invalid_limits", detail)
    return replace(
        rows,
        lower=np.select([below, above], [-np.inf, upper], rows.lower),
        upper=np.select([below, above], [lower, np.inf], rows.upper),
    )
