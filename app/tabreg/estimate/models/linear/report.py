"""From a Solution to the document that the analyst reads.

With k parameters, σ² = Σe²/(n − k) and the classical covariance is σ²(X′X)⁻¹. A term's F is its Wald statistic over its
degrees of freedom. The log-likelihood is the normal one, −(n/2)(log(2πΣe²/n) + 1), and AIC and BIC count σ, as R does.
"""

from typing import Any, TypedDict

import numpy as np
from scipy import special

from tabreg.documents.base import Notice, listed
from tabreg.documents.fit import ContrastTest
from tabreg.documents.linear import LinearCoefficient, LinearFit, LinearPrediction, LinearRequest, TermTest
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.model import row_name
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.models.linear.solution import Solution
from tabreg.estimate.postestimation.inference import (
    combine,
    contrast_rows,
    contrast_tests,
    covariance_rows,
    critical_value,
    documents,
    finite,
    labelled,
    not_estimable,
    wald_columns,
)
from tabreg.estimate.postestimation.term_tests import term_hypotheses, term_statistics, wald

# A figure is withheld if weak directions make up this much of its variance.
_WEAK_SHARE = 0.25
# A sandwich variance below this share of the classical one is 0 by construction.
_VANISHING = 1e-14


class _StatisticsPart(TypedDict):
    sigma: float | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    r_squared: float | None
    adjusted_r_squared: float | None
    f_statistic: float | None
    f_p_value: float | None
    model_sum_of_squares: float | None
    residual_sum_of_squares: float | None


def report(solution: Solution, request: LinearRequest) -> LinearFit:
    return _Report(solution, request).fit()


class _Report:
    def __init__(self, solution: Solution, request: LinearRequest):
        self.solution, self.request, self.model = solution, request, solution.model
        self.warnings = solution.warnings + self.model.warnings
        self.df_residual = solution.n - self.model.size
        self.variance = solution.residual / self.df_residual if self.df_residual > 0 else np.nan
        self.covariance = solution.inverse * self.variance if solution.covariance is None else solution.covariance
        self.df: float | None = solution.clusters - 1 if solution.clusters else self.df_residual
        if solution.noise is not None:
            self.df = None
        elif self.df_residual <= 0:
            self.covariance = np.full_like(solution.inverse, np.nan)
            message = "There are no more cases than parameters, so there are no standard errors or tests."
            self.warnings.append(Notice(code="no_residual_df", message=message))
        elif solution.residual == 0:
            message = "The model fits every case exactly, so there are no tests and no log-likelihood."
            self.warnings.append(Notice(code="perfect_fit", message=message))

    def fit(self) -> LinearFit:
        solution, request, coding = self.solution, self.request, self.model.coding
        shown = coding.estimable & self._is_reliable(coding.matrix)
        if solution.weak is not None and (withheld := np.flatnonzero(coding.estimable & ~shown)).size:
            self.warnings.append(self._withheld([row_name(coding.rows[row]) for row in withheld]))
        return LinearFit(
            outcome=solution.outcome,
            n=solution.n,
            coding=request.coding,
            confidence=request.confidence,
            covariance=solution.kind,
            clusters=solution.clusters,
            df_model=self.model.size - 1,
            df_residual=self.df_residual,
            df_inference=self.df,
            coefficients=self._coefficients(shown),
            covariance_matrix=covariance_rows(coding.matrix, shown, self.covariance)
            if request.covariance_matrix
            else None,
            term_tests=self._term_tests(),
            contrasts=self._contrasts() if request.contrasts else [],
            predictions=self._predictions() if request.predict else [],
            **self._statistics(),
            warnings=self.warnings,
        )

    def _is_reliable(self, matrix: Floats) -> Flags:
        """The combinations that do not lean on a direction which noise or rounding has made unreliable."""
        if self.solution.weak is None:
            return np.ones(len(matrix), bool)
        matrix = matrix[:, : self.model.size]
        weak = np.square(matrix @ self.solution.weak).sum(axis=1)
        return np.asarray(weak <= _WEAK_SHARE * _variances(matrix, self.solution.inverse))

    def _withheld(self, names: list[str]) -> Notice:
        advice = "the moment matrix is near singular for them. Merge small levels, or leave out overlapping terms."
        if self.solution.noise is None:
            return Notice(code="near_singular", message=f"Rounding hides {listed(names)}, which are null: {advice}")
        return Notice(code="noise_swamps_level", message=f"Noise swamps {listed(names)}, which are null: {advice}")

    def _combine(self, matrix: Floats, estimable: Flags) -> tuple[Floats, Floats]:
        values, errors = combine(matrix, estimable, self.solution.estimates, self.covariance)
        if self.solution.kind != "classical":
            # Where the residuals cancel by construction, only rounding error is left.
            errors[errors**2 < _VANISHING * self.variance * _variances(matrix, self.solution.inverse)] = 0
        return values, errors

    def _coefficients(self, shown: Flags) -> list[LinearCoefficient]:
        solution, coding = self.solution, self.model.coding
        values, errors = self._combine(coding.matrix, shown)
        columns = wald_columns(values, errors, self.request.confidence, self.df)
        if solution.kind != "classical" and solution.residual > 0 and (errors == 0).any():
            names = listed(row_name(coding.rows[row]) for row in np.flatnonzero(errors == 0))
            message = f"The {solution.kind} errors of {names} are 0 as their residuals cancel, and mean nothing."
            self.warnings.append(Notice(code="zero_std_error", message=message))
        if solution.noise is not None:
            columns["noise_share"] = _variances(coding.matrix, solution.noise) / errors**2
        raw = self._raw_differences()
        count, difference = np.array([raw.get(row, (np.nan, np.nan)) for row in coding.rows]).T
        return labelled(LinearCoefficient, coding.rows, count=count, raw_difference=difference, **columns)

    def _raw_differences(self) -> dict[tuple[str, str | None], tuple[float, float]]:
        raw: dict[tuple[str, str | None], tuple[float, float]] = {}
        for name, means in self.solution.level_means.items():
            factor = self.model.basis.factors[name]
            if self.request.coding == "reference":
                means = means - means[factor.levels.index(self.request.reference.get(name, factor.levels[0]))]
            elif self.request.coding == "sum":
                means = means - means.mean()
            for level, count, mean in zip(factor.levels, factor.counts.tolist(), means.tolist(), strict=True):
                raw[name, level] = count, mean
        return raw

    def _term_tests(self) -> list[TermTest]:
        solution, size = self.solution, self.model.size
        estimates, inverse = solution.estimates[:size], solution.inverse
        dfs, squares = term_statistics(self.model, estimates, inverse, inverse)
        if solution.covariance is None:
            statistics = squares / self.variance / dfs
        else:
            statistics = term_statistics(self.model, estimates, inverse, self.covariance[:size, :size])[1] / dfs
            statistics[~self._testable()] = np.nan
        if solution.weak is not None and solution.weak.size:
            unreliable = [not self._is_reliable(rows).all() for rows in term_hypotheses(self.model, inverse)]
            statistics[unreliable] = squares[unreliable] = np.nan
        if solution.noise is not None:
            squares[:] = np.nan
        statistics[np.isinf(statistics)] = np.nan
        return documents(
            TermTest,
            term=[term_name(term) for term in self.model.basis.terms[1:]],
            df=dfs.tolist(),
            sum_of_squares=squares,
            f_statistic=statistics,
            p_value=self._p_value(statistics, dfs),
        )

    def _testable(self) -> Flags:
        """The terms whose robust covariance is more than rounding error."""
        everything = np.ones(1, bool)
        padding = ((0, 0), (0, len(self.covariance) - self.model.size))
        hypotheses = term_hypotheses(self.model, self.solution.inverse)
        return np.array([self._combine(np.pad(rows, padding), everything)[1].all() for rows in hypotheses], bool)

    def _p_value(self, statistic: Any, df: Any) -> Any:
        return special.chdtrc(df, statistic * df) if self.df is None else special.fdtrc(df, self.df, statistic)

    def _statistics(self) -> _StatisticsPart:
        solution, n, size = self.solution, self.solution.n, self.model.size
        explained, residual = np.float64(solution.explained), np.float64(solution.residual)
        likelihood = f_statistic = np.float64(np.nan)
        if solution.noise is None and residual > 0 and self.df_residual > 0:
            likelihood = -n / 2 * (np.log(2 * np.pi * residual / n) + 1)
            f_statistic = np.float64(self._overall_f())
        return _StatisticsPart(
            sigma=finite(np.sqrt(self.variance)),
            log_likelihood=finite(likelihood),
            aic=finite(2 * (size + 1) - 2 * likelihood),
            bic=finite(np.log(n) * (size + 1) - 2 * likelihood),
            r_squared=finite(explained / (explained + residual)),
            adjusted_r_squared=finite(1 - self.variance * (n - 1) / (explained + residual)),
            f_statistic=finite(f_statistic),
            f_p_value=finite(self._p_value(f_statistic, size - 1)),
            model_sum_of_squares=finite(explained),
            residual_sum_of_squares=finite(residual),
        )

    def _overall_f(self) -> float:
        solution, df = self.solution, self.model.size - 1
        if not df:
            self.warnings.append(Notice(code="no_f_test", message="The model has only an intercept, so it has no F."))
            return np.nan
        if solution.covariance is None:
            return solution.explained / df / self.variance
        statistic = wald(solution.estimates[1:], self.covariance[1:, 1:]) / df
        if np.isnan(statistic) or not self._testable().all():
            message = f"The {solution.kind} covariance matrix is singular, so the F tests that need all of it are null."
            self.warnings.append(Notice(code="no_f_test", message=message))
            return np.nan
        return statistic

    def _contrasts(self) -> list[ContrastTest]:
        matrix, estimable = contrast_rows(self.model, self.request.contrasts)
        estimable &= self._is_reliable(matrix)
        self.warnings += not_estimable("contrasts", estimable)
        return contrast_tests(
            self.request.contrasts, *self._combine(matrix, estimable), self.request.confidence, self.df
        )

    def _predictions(self) -> list[LinearPrediction]:
        matrix, estimable = self.model.rows_at(self.request.predict)
        estimable &= self._is_reliable(matrix)
        self.warnings += not_estimable("predict", estimable)
        values, errors = self._combine(np.pad(matrix, ((0, 0), (0, len(self.covariance) - self.model.size))), estimable)
        critical = critical_value(self.request.confidence, self.df)
        mean, case = critical * errors, critical * np.sqrt(errors**2 + self.variance)
        return documents(
            LinearPrediction,
            estimate=values,
            std_error=errors,
            ci_low=values - mean,
            ci_high=values + mean,
            prediction_low=values - case,
            prediction_high=values + case,
        )


def _variances(matrix: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", matrix @ covariance, matrix))
