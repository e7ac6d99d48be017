"""Moments that are too coarse to give a rounded release's exact counts back.

A mean of whole numbers is a fraction whose denominator is the count, and level means weighted by their counts add up to
the overall mean. So a mean of n records is cut to a step of about 2/n of a standard deviation or more, at which the
neighbouring counts explain it as well. Sampling error falls only as 1/√n, so this costs little.

Cutting to the nearest step has a bias, which mounts up over many small levels. So a mean goes up or down at random, as
a count does. That doubles the variance at one step, so its step is finer by √2: the error is as large, and reaches
further.

`estimate.rounding.means` works out the errors that this leaves, so the two change together.
"""

import math

import numpy as np

from tabreg.disclosure.protection.precision import coarse_steps, cut
from tabreg.tabulate.moments import Floats

# A mean of n records is cut to this many standard deviations over n: the least at which n ± 1 explain it as well.
STEPS = 2
# Covariances within a factor's levels need so many levels for each variable and for the counts.
_LEVELS_PER_UNKNOWN = 10


def cut_at_random(mean: float, step: float, dither: float) -> float:
    """`dither` is a keyed draw between −½ and ½."""
    step /= math.sqrt(2)
    if cut(mean, step) == mean:
        return mean
    return cut(mean + dither * float(coarse_steps(np.array(step))), step)


class Chain:
    """Each variable as a regression on those before it. Cutting only the residual keeps x and x² apart in a fit."""

    def __init__(self, covariances: Floats, grains: Floats) -> None:
        self.sd = np.sqrt(np.diag(covariances))
        scale = np.where(self.sd > 0, self.sd, 1)
        correlations = covariances / scale / scale[:, None]
        self.slopes, shares = [], []
        for k in range(len(scale)):
            slopes = np.linalg.lstsq(correlations[:k, :k], correlations[:k, k], rcond=1e-12)[0]
            shares.append(correlations[k, k] - slopes @ correlations[:k, k])
            self.slopes.append(slopes * scale[k] / scale[:k])
        left = np.where(np.array(shares) > 1e-12, shares, 0)
        self.residuals = left * self.sd**2
        self.spreads = np.sqrt(left) * np.maximum(self.sd, grains)

    def means(self, means: Floats, n: int, dithers: Floats, settled: dict[int, float], least: float = 0) -> Floats:
        """`settled` has the means that were rounded otherwise. `least` widens the first variable's step."""
        shown = np.zeros_like(means)
        for k, slopes in enumerate(self.slopes):
            step = max(STEPS * self.spreads[k], 0 if k else least) / n
            shown[k] = (
                settled[k] if k in settled else cut_at_random(means[k] + slopes @ (shown - means)[:k], step, dithers[k])
            )
        return shown

    def covariances(self, n: int) -> Floats:
        shown = np.zeros((len(self.sd),) * 2)
        for k, slopes in enumerate(self.slopes):
            step = STEPS * self.spreads[k] / n
            slopes = np.array([cut(slope, step / sd) if sd else 0 for slope, sd in zip(slopes, self.sd, strict=False)])
            shown[k, :k] = shown[:k, k] = shown[:k, :k] @ slopes
            shown[k, k] = slopes @ shown[k, :k] + cut(self.residuals[k], step * self.spreads[k], keep_positive=True)
        return shown

    def within(self, covariances: Floats, shown: Floats, deviations: Floats, n: int, dithers: Floats) -> Floats | None:
        """The `covariances` within a factor's levels, cut as coarsely as the `shown` totals. None if they are unsafe.

        A fit needs them as a small difference, the total less Σ n_a d_a d_a′, where d_a are the levels' published
        `deviations`. With many small levels, the errors in that sum swamp it. Published, they give that sum closely:
        m(m + 1)/2 equations for m variables, against m + 1 unknown errors at each of the G levels. They tell most of
        a level that lies far out. The means' own equation gives its n_a d_a to within about 0.9√G standard deviations,
        so its count, (n_a d_a)²/(n_a d_a²), is known to ±1.8√G/|d_a|. With |d_a| ≤ √G that is no closer than rounding
        leaves it.
        """
        size, levels = len(self.sd), len(deviations)
        if levels < _LEVELS_PER_UNKNOWN * (size + 1):
            return None
        # To the variables less their published regressions on those before them.
        published = Chain(shown, np.zeros(size))
        residuals = np.eye(size) - [np.pad(slopes, (0, size - len(slopes))) for slopes in published.slopes]
        distances = (deviations @ residuals.T) ** 2 / np.where(published.residuals > 0, published.residuals, np.inf)
        if distances.sum(axis=1).max() > levels:
            return None
        steps = STEPS * np.outer(self.spreads, self.spreads) / n
        own = np.tril(np.vectorize(cut_at_random)(residuals @ covariances @ residuals.T, steps, dithers) * (steps > 0))
        back = np.linalg.inv(residuals)
        return np.asarray(back @ (own + np.tril(own, -1).T) @ back.T)
