"""A fit's covariance, and the errors, intervals and Wald statistics of whatever is derived from its estimates.

A figure g(θ) has the variance ∇g′V∇g (the delta method). If g must lie in a range, its interval is made on a scale h
that takes the range to the whole line, as h⁻¹(h(g) ± q·h′(g)·se): the logarithm of the distance from one end, or the
logit between two. So no interval leaves its range.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from tabreg.documents.linear import Covariance
from tabreg.estimate.arrays import Floats, inverse_root
from tabreg.estimate.postestimation.inference import critical_value, wald_columns
from tabreg.estimate.postestimation.term_tests import wald

# The lowest and highest values of a figure, or of each of several.
Range = tuple[Floats | float, Floats | float]
ANY: Range = (-np.inf, np.inf)
POSITIVE: Range = (0.0, np.inf)

# A sandwich variance below this share of the classical one is 0 by construction, as for the effect of a cluster.
_VANISHING = 1e-12


@dataclass(frozen=True)
class Variance:
    """`total` and `noise` cover the estimates, and then an error for each column of `shifts`.

    Weighted coding centres each factor on the counts. When those are noisy or rounded, the further errors are those of
    the totals X′1, and `shifts` says how they move each reported coefficient.
    """

    classical: Floats  # the inverse of the information
    total: Floats
    kind: Covariance = "classical"
    description: str = ""
    clusters: int | None = None
    df: float | None = None  # of Student's t, or None for the normal
    noise: Floats | None = None  # the part of `total` that privacy noise or rounding adds
    shifts: Floats | None = None

    @property
    def matrix(self) -> Floats:
        """The covariance of the estimates alone."""
        return self.total[: len(self.classical), : len(self.classical)]

    def with_noise(self, noise: Floats, shifts: Floats | None) -> "Variance":
        size = len(self.total)
        total = noise.copy()
        # The clusters' scores are made from the perturbed counts, so they hold the noise already.
        total[:size, :size] = self.total if self.clusters else self.total + noise[:size, :size]
        return replace(self, total=total, noise=noise, shifts=shifts)

    def coded(self, coding: Floats) -> Floats:
        """The gradients of the reported coefficients, from the matrix that gives them."""
        if others := len(self.classical) - coding.shape[1]:
            coding = np.hstack([coding, np.zeros((len(coding), others))])
        return coding if self.shifts is None else np.hstack([coding, self.shifts])

    def transformed(self, jacobian: Floats) -> "Variance":
        """That of a function of the estimates. Any further errors stay as they are."""
        whole = np.eye(len(self.total))
        whole[: len(jacobian), : len(jacobian)] = jacobian
        own = whole[: len(self.classical), : len(self.classical)]
        noise = None if self.noise is None else whole @ self.noise @ whole.T
        return replace(self, classical=own @ self.classical @ own.T, total=whole @ self.total @ whole.T, noise=noise)

    def errors(self, gradients: Floats) -> Floats:
        """NaN for an error that is 0 by construction. A gradient may stop short of the last parameters."""
        variances = quadratic_forms(gradients, self.total)
        if self.kind != "classical":
            variances[variances < _VANISHING * quadratic_forms(gradients, self.classical)] = np.nan
        return np.sqrt(variances)

    def interval(self, values: Floats, gradients: Floats, confidence: float, within: Range = ANY) -> dict[str, Floats]:
        """The figures of an `Estimate`, by their fields' names."""
        errors = self.errors(gradients) + 0 * values
        low, high = interval_ends(values, critical_value(confidence, self.df) * errors, within)
        return {"estimate": values, "std_error": errors, "ci_low": low, "ci_high": high}

    def tested(self, values: Floats, gradients: Floats, confidence: float) -> dict[str, Floats]:
        """The figures of a `Coefficient`, by their fields' names."""
        errors = self.errors(gradients) + 0 * values
        columns = wald_columns(values, errors, confidence, self.df)
        if self.noise is not None:
            columns["noise_share"] = np.minimum(quadratic_forms(gradients, self.noise) / errors**2, 1)
        return columns

    def wald(self, rows: Floats, estimates: Floats) -> float:
        """The statistic for `rows` @ `estimates` = 0. NaN if some combination of the rows has no error."""
        size = rows.shape[1]
        own = rows @ self.total[:size, :size] @ rows.T
        if self.kind != "classical" and len(rows) and np.isfinite(own).all():
            root = inverse_root(rows @ self.classical[:size, :size] @ rows.T)
            if root is not None and np.isfinite(root).all() and np.linalg.eigvalsh(root @ own @ root.T)[0] < _VANISHING:
                return np.nan
        return wald(rows @ estimates[:size], own)

    def wald_p_value(self, statistic: Any, rows: Any) -> Any:
        """From χ², or with a design's d degrees of freedom from the adjusted F that Stata's `svy` uses.

        For k rows, W(d − k + 1)/(dk) is F on k and d − k + 1 (Korn and Graubard 1990, The American Statistician 44).
        """
        if self.kind != "design" or self.df is None:
            return special.chdtrc(rows, statistic)
        within = self.df - np.asarray(rows) + 1
        return special.fdtrc(rows, within, statistic * within / (self.df * np.maximum(rows, 1)))


def quadratic_forms(rows: Floats, covariance: Floats) -> Floats:
    """a′Va for each row a, over the parameters that both have."""
    size = min(rows.shape[1], len(covariance))
    rows = rows[:, :size]
    return np.asarray(np.maximum(np.einsum("ij,ij->i", rows @ covariance[:size, :size], rows), 0))


def interval_ends(values: Floats, reach: Floats, within: Range) -> Floats:
    """As (2, figures). `reach` is the half-width that the interval would have with no range."""
    low, high = within
    steps = reach * np.array([[-1], [1]])
    with np.errstate(all="ignore"):
        above, below = values - low, high - values
        # The logit's ends as moves from the value, which keeps the digits of one that is tiny against its range.
        shrink = -np.abs(steps) * (1 / above + 1 / below)
        toward, away = np.where(steps > 0, below, above), np.where(steps > 0, above, below)
        moves = -np.sign(steps) * above * below * np.expm1(shrink) / (toward * np.exp(shrink) + away)
        ends = np.select(
            [np.isfinite(above) & np.isfinite(below), np.isfinite(above), np.isfinite(below)],
            [
                values + moves,
                low + above * np.exp(steps / above),
                high - below * np.exp(-steps / below),
            ],
            values + steps,
        )
    # To the last digit a figure may be on an end, where the scale has no width.
    return np.asarray(np.clip(np.where((above <= 0) | (below <= 0), values + 0 * steps, ends), low, high))
