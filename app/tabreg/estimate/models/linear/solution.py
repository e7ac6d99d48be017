"""What every kind of table is reduced to before it is reported."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.linear import Covariance, FirstStage, Overidentification
from tabreg.estimate.arrays import COLLINEAR, Floats, inverse_root
from tabreg.estimate.design.model import Model

EPSILON = float(np.finfo(np.float64).eps)
# A variance inflation above this leaves about six digits or fewer, and is a thousandth of the way to collinearity.
_ILL_CONDITIONED = 1e-3 / COLLINEAR
# Errors are symmetric, so what reaches some way below zero can reach as far above it. This leaves a margin.
_REFLECTION = 1.5


# From b and a share a, the covariance of (X′X)⁻¹X′(a·y − Xb). At the estimates and a = 1 it is the fit's own.
CovarianceAt = Callable[[Floats, float], Floats]


@dataclass
class Solution:
    """NaN stands for a figure that the table cannot give."""

    model: Model
    outcome: str | None
    n: float
    estimates: Floats
    inverse: Floats  # of X'X
    explained: float  # sums of squares
    residual: float
    warnings: list[Notice]
    level_means: dict[str, Floats] = field(default_factory=dict)  # for each factor, less any one constant
    kind: Covariance = "classical"
    covariance: Floats | None = None  # where it is not σ² times `inverse`
    clusters: int | None = None
    noise: Floats | None = None  # the part of `covariance` that privacy noise or rounding adds
    shifts: Floats | None = None  # as in `Variance`
    is_private: bool = False
    weak: Floats | None = None  # weak @ weak.T is the part of `inverse` that noise or rounding makes unreliable
    sandwich_at: CovarianceAt | None = None  # for errors that are not classical
    noise_at: CovarianceAt | None = None
    first_stages: list[FirstStage] | None = None  # of two-stage least squares
    overidentification: Overidentification | None = None
    design_df: float | None = None

    @property
    def df(self) -> float | None:
        """Of its t and F tests, or None for the normal."""
        if self.is_private:
            return None
        return self.design_df or (self.clusters - 1 if self.clusters else self.n - self.model.size)

    def replace_sampling(self, covariance: Floats, kind: Covariance) -> None:
        """Any variance from rounding stays."""
        self.kind = kind
        self.covariance = covariance
        if self.noise is not None:
            self.covariance = self.noise + np.pad(covariance, (0, len(self.noise) - len(covariance)))


@contextmanager
def within_range() -> Iterator[None]:
    """NaN passes quietly, to become null. Figures of absurdly different sizes are refused."""
    try:
        with np.errstate(divide="ignore", invalid="ignore", over="raise"):
            yield
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        detail = "The figures differ too much in size to compute with. Rescale the variables."
        raise InputError("out_of_range", detail) from None


def invert(gram: Floats, warnings: list[Notice]) -> Floats:
    root = inverse_root(gram)
    if root is None:
        raise InputError("not_identified", "The terms are too nearly collinear to tell apart. Leave one out.")
    inverse = root.T @ root
    if (inflation := (inverse.diagonal() * gram.diagonal()).max()) > _ILL_CONDITIONED:
        digits = max(-np.log10(10 * inflation * EPSILON), 0)
        message = (
            f"The terms are nearly collinear, so only about {digits:.0f} digits of the "
            "coefficients are sure. Centre a covariate before taking its powers."
        )
        warnings.append(Notice(code="ill_conditioned", message=message))
    return inverse


@dataclass(frozen=True)
class Floored:
    gram: Floats
    weak: Floats
    lowest: float  # the smallest eigenvalue, in units of the error


def floor_eigenvalues(gram: Floats, errors: Floats, floor: float) -> Floored:
    """Finds the directions in which the centred X'X is under `floor` times its error, and raises them to that.

    `errors` has the size of the error for each column but the intercept. Nothing that leans on a weak direction is
    reported; raising it keeps its wild estimate from spoiling the rest.
    """
    means = gram[0, 1:] / gram[0, 0]
    roots = np.sqrt(errors)[:, None]
    sizes, directions = np.linalg.eigh((gram[1:, 1:] - np.outer(gram[0, 1:], means)) / roots / roots.T)
    lowest = float(sizes.min(initial=np.inf))
    floor = max(floor, -_REFLECTION * lowest)
    low = sizes < floor
    lift = directions[:, low] * roots
    raised = gram.copy()
    raised[1:, 1:] += (lift * (floor - sizes[low])) @ lift.T
    slopes = directions[:, low] / roots / np.sqrt(floor)
    return Floored(raised, np.vstack([-means @ slopes, slopes]), lowest)


def inconsistent(detail: str) -> InputError:
    return InputError("inconsistent_tables", f"No data could have produced these tables: {detail}")


def no_variance(needed: str) -> Notice:
    message = f"Without {needed}, there are estimates but no σ or R², and no classical or robust standard errors."
    return Notice(code="no_variance", message=message)
