"""Generalised linear models with no scale: binomial and Poisson (McCullagh and Nelder 1989, chapters 4 and 6).

One case's log-probability is linear in its outcome y, but for a term that is free of the parameters:

    ℓ = a(η) + y·b(η) + c(y)

    binomial, with P(y = 1) = F(η)    a = log(1 − F)    b = log F − log(1 − F)    c = 0
    Poisson, with μ = t·exp(η)        a = −μ            b = log μ                 c = −log y!

So a row needs only its cases' mean, which a `Sample` holds as an exact value. The exposure t is 1 unless it is given.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.distributions import Distribution
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, Scores, State
from tabreg.estimate.likelihood.family import Family, least_squares
from tabreg.estimate.likelihood.sample import Sample

# A start keeps the overall mean this far inside its range.
_INSIDE = 1e-9


class Exponential(Family):
    has_linear_scores = True
    extreme = "has the same outcome, at an end of its range"

    @abstractmethod
    def terms(self, y: Floats, eta: Floats) -> Floats:
        """As (4, rows): ℓ, ∂ℓ/∂η, ∂²ℓ/∂η², and b′, which is how the score moves with y. η includes the offset."""

    @abstractmethod
    def mean(self, eta: Floats) -> tuple[Floats, Floats]:
        """μ and ∂μ/∂η."""

    @abstractmethod
    def variance(self, mean: Floats) -> Floats:
        """Of one case."""

    @abstractmethod
    def link(self, mean: float) -> float: ...

    def offset(self, sample: Sample) -> Floats:
        return np.zeros(len(sample))

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        return _Means(self, sample, design, estimates)

    def expected_information(self, optimum: Optimum) -> Floats:
        """X′WX with W = μ′b′, as R's `glm` and `svyglm` have it. For the logit and the log it is the observed one."""
        sample, design = optimum.likelihood.sample, optimum.likelihood.design
        slopes = self.mean(design.dot(optimum.coefficients) + self.offset(sample))[1]
        return design.gram(sample.count * slopes * optimum.state.terms[3])

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        if larger is not None:
            return least_squares(design, sample.weight, larger.likelihood.design.dot(larger.coefficients))[0]
        start = np.zeros(int(design.kept.sum()))
        start[0] = self.link(float(sample.count @ sample.lower / (sample.count @ np.exp(self.offset(sample)))))
        return start


@dataclass(frozen=True)
class Binomial(Exponential):
    distribution: Distribution

    def terms(self, y: Floats, eta: Floats) -> Floats:
        """With r = f/F, h = f/(1 − F) and g = f′/f: (log F)″ = r(g − r), and (log(1 − F))″ = −h(g + h)."""
        log_yes, rise = self.distribution.log_lower_tail(eta)
        log_no, hazard = self.distribution.log_upper_tail(eta)
        slope = self.distribution.slope(eta)
        yes = np.array([log_yes, rise, rise * (slope - rise)])
        no = np.array([log_no, -hazard, -hazard * (slope + hazard)])
        return np.vstack([y * yes + (1 - y) * no, rise + hazard])

    def mean(self, eta: Floats) -> tuple[Floats, Floats]:
        return np.exp(self.distribution.log_lower_tail(eta)[0]), self.distribution.density(eta)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def link(self, mean: float) -> float:
        return float(self.distribution.quantile(np.clip(np.array(mean), _INSIDE, 1 - _INSIDE)))

    def barriers(self, sample: Sample) -> tuple[Flags, Flags]:
        return sample.lower > 0, sample.lower < 1


@dataclass(frozen=True)
class Poisson(Exponential):
    log_exposure: Floats | None = None  # for each row of the table

    def exposed(self, exposure: Floats) -> "Poisson":
        return replace(self, log_exposure=np.log(exposure))

    def offset(self, sample: Sample) -> Floats:
        return super().offset(sample) if self.log_exposure is None else self.log_exposure[sample.rows]

    def terms(self, y: Floats, eta: Floats) -> Floats:
        mean = np.exp(eta)
        return np.array([y * eta - mean - special.gammaln(np.abs(y) + 1), y - mean, -mean, np.ones(len(y))])

    def mean(self, eta: Floats) -> tuple[Floats, Floats]:
        mean = np.exp(eta)
        return mean, mean

    def variance(self, mean: Floats) -> Floats:
        return mean

    def link(self, mean: float) -> float:
        return float(np.log(mean)) if mean > 0 else 0.0

    def barriers(self, sample: Sample) -> tuple[Flags, Flags]:
        return sample.lower > 0, np.ones(len(sample), bool)


class _Means(Likelihood):
    """Its terms are those of `Exponential.terms`."""

    def __init__(self, family: Exponential, sample: Sample, design: Design, estimates: Floats):
        super().__init__(sample, design)
        self.family = family
        self.offset = family.offset(sample)
        self.start = estimates

    def row_terms(self, parameters: Floats) -> Floats:
        return self.family.terms(self.sample.lower, self.design.dot(parameters) + self.offset)

    def row_scores(self, state: State) -> Scores:
        terms = state.terms
        return Scores(self.design, terms[1], np.zeros((len(self.sample), 0)))

    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        terms, weights = state.terms, state.weights
        return self.design.transpose_dot(weights * terms[1]), self.design.gram(weights * terms[2])

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters, np.eye(len(parameters))

    def score_squares(self, state: State) -> Floats:
        """Exact, as a score is linear in y: within a row its mean square is s(ȳ)² + b′²·var(y)."""
        return self.design.gram(self.sample.count * (state.terms[1] ** 2 + state.terms[3] ** 2 * self.sample.variance))
