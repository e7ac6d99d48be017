"""Predictions and average marginal effects, with delta-method intervals.

A figure g(θ) has the variance ∇g′V∇g. A covariate's average marginal effect on it is the mean over all cases of its
slope, or of its difference between two levels, with each case's other covariates as they are: Stata's `margins, dydx`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.likelihood import LikelihoodRequest, MarginalEffect, Prediction
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.matrix import Design, design_of
from tabreg.estimate.design.model import Model
from tabreg.estimate.families.responses import MEAN, NON_LIMIT, QUANTILES, Responder
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.inference import critical_value, not_estimable, nullable

# Figures worked out at a time, which take 16 MB.
_BLOCK = 2_000_000


@dataclass(frozen=True)
class Predictor:
    request: LikelihoodRequest
    model: Model
    estimates: Floats
    covariance: Floats
    responder: Responder
    clock: Clock
    warnings: list[Notice]

    @classmethod
    def of(cls, problem: FitProblem, estimates: Floats, covariance: Floats, responder: Responder) -> "Predictor":
        return cls(problem.request, problem.model, estimates, covariance, responder, problem.clock, problem.warnings)

    @property
    def coefficients(self) -> Floats:
        return self.estimates[: self.model.size]

    @property
    def first_bracket(self) -> int:
        return QUANTILES + len(self.responder.quantiles)

    @property
    def figures(self) -> int:
        return self.first_bracket + len(self.responder.scheme.labels)

    def predictions(self, intercept: Floats | float = 0.0) -> list[Prediction]:
        """`intercept` is the combination of coefficients that the reported linear predictor leaves out."""
        if not self.request.predict:
            return []
        self._require_size(len(self.request.predict))
        rows, estimable = self.model.rows_at(self.request.predict)
        self.warnings.extend(not_estimable("predict", estimable))
        shares = np.arange(-1, self.figures) >= self.first_bracket
        shares[1 + NON_LIMIT] = True
        results = []
        for row, known in zip(rows, estimable, strict=True):
            self.clock.check()
            response = self.responder(np.array([row @ self.coefficients]), np.ones(1), slice(0, 1))
            eta = np.pad(row - intercept, (0, len(self.estimates) - len(row)))
            values = np.append(eta @ self.estimates, response.values) * (1 if known else np.nan)
            gradients = np.vstack([eta, np.hstack([response.by_eta * row, response.by_ancillary])])
            linear, *figures = self._with_intervals(values, gradients, shares)
            pairs = zip(self.responder.quantiles, figures[QUANTILES : self.first_bracket], strict=True)
            quantiles: list[Any] = [{"probability": probability, **each} for probability, each in pairs]
            results.append(Prediction(linear_predictor=linear, quantiles=quantiles, **self._fields(figures, known)))
        return results

    def marginal_effects(self, problem: FitProblem) -> list[MarginalEffect]:
        if not self.request.marginal_effects:
            return []
        basis, results = self.model.basis, []
        self._require_size(len(basis.numerics) + sum(len(factor.levels) for factor in basis.factors.values()))
        for term, level, against, change in self._changes(problem):
            known = not np.isnan(change).all()
            fields = self._fields(self._with_intervals(change[:, 0], change[:, 1:], False), known)
            results.append(MarginalEffect(term=term, level=level, against=against, **fields))
        if any(each.mean is None and not any(p.estimate is not None for p in each.probabilities) for each in results):
            message = "Some marginal effects are null, as they need cells that the data cannot estimate."
            self.warnings.append(Notice(code="not_estimable", message=message))
        return results

    def _require_size(self, entries: int) -> None:
        size = entries * max(10 * self.figures, self.model.size / 10)
        advice = "Ask for fewer predictions, quantiles or brackets at a time."
        self.clock.limits.require("max_cells", size, "The answer would be too large", advice)

    def _changes(self, problem: FitProblem) -> Iterator[tuple[str, str | None, str | None, Floats]]:
        """Each covariate's effect on the figures' means, beside its gradient."""
        basis, design = self.model.basis, problem.design

        def moved(codes: dict[str, Codes], values: dict[str, Floats]) -> Design:
            return design_of(basis, design.codes | codes, design.values | values, design.rows, design.kept)

        for name, factor in basis.factors.items():
            against = self.request.reference.get(name, factor.levels[0])
            against = against if against in factor.levels else factor.levels[0]
            base = self._average(problem, moved({name: np.full(design.rows, factor.levels.index(against))}, {}))
            for code, level in enumerate(factor.levels):
                if level != against:
                    mean = self._average(problem, moved({name: np.full(design.rows, code)}, {}))
                    yield name, level, against, mean - base
        for name, numeric in basis.numerics.items():
            # The step is small against the covariate's spread and effect, and a power of two so that sums are exact.
            spread = numeric.spread or 1.0
            reach = spread / self._reach(problem, moved({}, {name: design.values[name] + spread}))
            step = 2.0 ** np.round(np.log2(max(reach * 1e-4, abs(numeric.centre) * 1e-14)))
            above, below = (self._average(problem, moved({}, {name: design.values[name] + by})) for by in (step, -step))
            yield name, None, None, (above - below) / (2 * step)

    def _reach(self, problem: FitProblem, moved: Design) -> float:
        """The most that any row's z changes, or 1."""
        eta = np.append(problem.design.dot(self.coefficients), moved.dot(self.coefficients))
        before, after = problem.family.standard_eta(eta, self.estimates[self.model.size :]).reshape(2, -1)
        return float(np.fmax.reduce(np.abs(after - before), initial=1.0))

    def _average(self, problem: FitProblem, design: Design) -> Floats:
        weights, block = problem.sample.count / problem.sample.n, _BLOCK // self.figures // 10
        total = np.zeros((self.figures, 1 + len(self.estimates)))
        for start in range(0, design.rows, block):
            self.clock.check()
            rows = slice(start, min(start + block, design.rows))
            part = design.take(np.arange(rows.start, rows.stop))
            response = self.responder(part.dot(self.coefficients), weights[rows], rows)
            by_coefficients = np.array([part.transpose_dot(each) for each in response.by_eta])
            total += np.column_stack([response.values, by_coefficients, response.by_ancillary])
        # With collinear columns, the data may not fix the linear predictor of a row that was never seen.
        unknown = any(np.abs(design.whole().dot(direction)).max() > 1e-7 for direction in self.model.null.T)
        return total * np.nan if unknown else total

    def _with_intervals(self, values: Floats, gradients: Floats, shares: Any) -> list[Any]:
        """The interval of a probability, marked in `shares`, is made on the logit scale and so stays within 0 and 1."""
        errors = np.sqrt(np.maximum(np.einsum("ij,ij->i", gradients @ self.covariance, gradients), 0)) + 0 * values
        reach = critical_value(self.request.confidence, None) * errors * np.array([[-1], [1]])
        inside = special.expit(special.logit(values) + reach / (values * (1 - values)))
        ends = np.where(shares, np.where(np.isnan(inside), values + 0 * errors, inside), values + reach)
        fields = ("estimate", "std_error", "ci_low", "ci_high")
        return [dict(zip(fields, row, strict=True)) for row in nullable(np.array([values, errors, *ends]).T)]

    def _fields(self, figures: list[Any], known: bool) -> dict[str, Any]:
        mean, non_limit = (figures[at] if figures[at]["estimate"] is not None else None for at in (MEAN, NON_LIMIT))
        message = (
            "A predicted mean or its marginal effect is null. A log-logistic mean is infinite for σ of 1 or more, a "
            "linear Weibull mean must be above 0, and Tobit limits that differ by row must be given."
        )
        notice = Notice(code="no_mean", message=message)
        if known and mean is None and self.responder.scheme.has_bounds and notice not in self.warnings:
            self.warnings.append(notice)
        shares = zip(self.responder.scheme.labels, figures[self.first_bracket :], strict=True)
        probabilities = [{"bracket": label, **each} for label, each in shares]
        return {"mean": mean, "non_limit_probability": non_limit, "probabilities": probabilities}
