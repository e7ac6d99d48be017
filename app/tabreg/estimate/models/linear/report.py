"""From a Solution to the document that the analyst reads.

With k parameters, σ² = Σe²/(n − k) and the classical covariance is σ²(X′X)⁻¹. A term's F is its Wald statistic over its
degrees of freedom. The log-likelihood is the normal one, −(n/2)(log(2πΣe²/n) + 1), and AIC and BIC count σ, as R does.
"""

from dataclasses import replace
from math import isfinite
from typing import Any, TypedDict

import numpy as np
from scipy import special

from tabreg.documents.base import Notice, listed
from tabreg.documents.fit import ContrastTest
from tabreg.documents.linear import LinearCoefficient, LinearFit, LinearPrediction, LinearRequest, TermTest
from tabreg.estimate.arrays import Flags, Floats, inverse_root
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.model import row_name
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.models.linear.solution import Solution
from tabreg.estimate.postestimation.inference import (
    contrast_rows,
    contrast_tests,
    covariance_rows,
    critical_value,
    documents,
    finite,
    labelled,
    not_estimable,
)
from tabreg.estimate.postestimation.term_tests import spanned_terms, term_hypotheses, term_statistics
from tabreg.estimate.postestimation.variance import Variance, quadratic_forms

# A figure is withheld if weak directions make up this much of its variance.
_WEAK_SHARE = 0.25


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
        self.table = request.tables or request.tabulation
        self.is_weighted = bool(self.table and self.table.is_weighted)
        self.df_residual = solution.n - self.model.size
        self.sigma_squared = solution.residual / self.df_residual if self.df_residual > 0 else np.nan
        classical = solution.inverse * self.sigma_squared
        self.variance = Variance(
            classical,
            classical if solution.covariance is None else solution.covariance,
            solution.kind,
            clusters=solution.clusters,
            df=solution.df,
            noise=solution.noise,
            shifts=solution.shifts,
        )
        self.gradients = self.variance.coded(self.model.coding.matrix)
        if self.df_residual <= 0 and not solution.is_private:
            self.variance = replace(self.variance, total=np.full_like(self.variance.total, np.nan))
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
            standard_errors=self._description(),
            df_model=self.model.size - 1,
            df_residual=self.df_residual,
            df_inference=self.variance.df,
            coefficients=self._coefficients(shown),
            covariance_matrix=covariance_rows(self.gradients, shown, self.variance.total)
            if request.covariance_matrix
            else None,
            term_tests=self._term_tests(),
            contrasts=self._contrasts() if request.contrasts else [],
            predictions=self._predictions() if request.predict else [],
            first_stages=solution.first_stages,
            overidentification=solution.overidentification,
            **self._statistics(),
            warnings=self.warnings,
        )

    def _description(self) -> str:
        solution = self.solution
        if solution.noise is None:
            return f"{solution.kind}."
        sampling = "sampling" if solution.kind == "classical" else f"{solution.kind} sampling"
        return f"The {sampling} variance, plus that of the {'privacy noise' if solution.is_private else 'rounding'}."

    def _is_reliable(self, matrix: Floats) -> Flags:
        """The combinations that do not lean on a direction which noise or rounding has made unreliable."""
        if self.solution.weak is None:
            return np.ones(len(matrix), bool)
        weak = np.square(matrix @ self.solution.weak).sum(axis=1)
        return np.asarray(weak <= _WEAK_SHARE * quadratic_forms(matrix, self.solution.inverse))

    def _withheld(self, names: list[str]) -> Notice:
        advice = "the moment matrix is near singular for them. Merge small levels, or leave out overlapping terms."
        if not self.solution.is_private:
            return Notice(code="near_singular", message=f"Rounding hides {listed(names)}, which are null: {advice}")
        return Notice(code="noise_swamps_level", message=f"Noise swamps {listed(names)}, which are null: {advice}")

    def _coefficients(self, shown: Flags) -> list[LinearCoefficient]:
        solution, coding = self.solution, self.model.coding
        values = np.where(shown, coding.matrix @ solution.estimates, np.nan)
        columns = self.variance.tested(values, self.gradients, self.request.confidence)
        lost = shown & np.isnan(columns["std_error"])
        if lost.any() and np.isfinite(self.variance.total).all():
            names = listed(row_name(coding.rows[row]) for row in np.flatnonzero(lost))
            message = f"The {solution.kind} errors of {names} are 0 as their residuals cancel, so they are null."
            self.warnings.append(Notice(code="zero_std_error", message=message))
        raw = self._raw_differences()
        count, difference = zip(*[raw.get(row, (None, None)) for row in coding.rows], strict=True)
        return labelled(LinearCoefficient, coding.rows, count=count, raw_difference=difference, **columns)

    def _raw_differences(self) -> dict[Row, tuple[float, float | None]]:
        raw: dict[Row, tuple[float, float | None]] = {}
        for name, means in self.solution.level_means.items():
            factor = self.model.basis.factors[name]
            if self.request.coding == "reference":
                means = means - means[factor.levels.index(self.request.reference.get(name, factor.levels[0]))]
            elif self.request.coding == "sum":
                means = means - means.mean()
            people = self.table.people_by_level(name) if self.table and self.is_weighted else {}
            for level, count, mean in zip(factor.levels, factor.counts.tolist(), means.tolist(), strict=True):
                raw[name, level] = people.get(level, count), mean if isfinite(mean) else None
        return raw

    def _term_tests(self) -> list[TermTest]:
        solution = self.solution
        dfs, squares = term_statistics(self.model, solution.estimates, solution.inverse)
        self.warnings += spanned_terms(self.model, dfs.tolist())
        statistics = squares / self.sigma_squared / dfs
        if solution.covariance is not None or (solution.weak is not None and solution.weak.size):
            hypotheses = term_hypotheses(self.model, solution.inverse)
            if solution.covariance is not None:
                statistics = np.array([self.variance.wald(rows, solution.estimates) for rows in hypotheses]) / dfs
            unreliable = np.array([not self._is_testable(rows) for rows in hypotheses], bool)
            statistics[unreliable] = squares[unreliable] = np.nan
        if solution.is_private or solution.first_stages:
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

    def _is_testable(self, rows: Floats) -> bool:
        """Whether every combination of the rows is reliable, so that it does not matter how they are written."""
        weak = self.solution.weak
        if weak is None or not weak.size or not len(rows):
            return True
        root = inverse_root(rows @ self.solution.inverse @ rows.T)
        return root is not None and bool(np.linalg.norm(root @ rows @ weak, 2) ** 2 <= _WEAK_SHARE)

    def _p_value(self, statistic: Any, df: Any) -> Any:
        within = self.variance.df
        if self.solution.design_df:
            return self.variance.wald_p_value(statistic * df, df)
        return special.chdtrc(df, statistic * df) if within is None else special.fdtrc(df, within, statistic)

    def _statistics(self) -> _StatisticsPart:
        solution, n, size = self.solution, self.solution.n, self.model.size
        explained, residual = np.float64(solution.explained), np.float64(solution.residual)
        likelihood = f_statistic = np.float64(np.nan)
        if not solution.is_private and residual > 0 and self.df_residual > 0:
            if not solution.first_stages and not self.is_weighted:
                likelihood = -n / 2 * (np.log(2 * np.pi * residual / n) + 1)
            f_statistic = np.float64(self._overall_f())
        return _StatisticsPart(
            sigma=finite(np.sqrt(self.sigma_squared)),
            log_likelihood=finite(likelihood),
            aic=finite(2 * (size + 1) - 2 * likelihood),
            bic=finite(np.log(n) * (size + 1) - 2 * likelihood),
            r_squared=finite(explained / (explained + residual)),
            adjusted_r_squared=finite(1 - self.sigma_squared * (n - 1) / (explained + residual)),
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
            return solution.explained / df / self.sigma_squared
        if not self._is_testable(np.eye(df + 1)[1:]):
            return np.nan
        statistic = self.variance.wald(np.eye(df + 1)[1:], solution.estimates) / df
        if np.isnan(statistic):
            message = f"The {solution.kind} covariance matrix is singular, so the F tests that need all of it are null."
            self.warnings.append(Notice(code="no_f_test", message=message))
            return np.nan
        return statistic

    def _contrasts(self) -> list[ContrastTest]:
        weights, estimable = contrast_rows(self.model, self.request.contrasts)
        matrix = weights @ self.model.coding.matrix
        estimable &= self._is_reliable(matrix)
        self.warnings += not_estimable("contrasts", estimable)
        values = np.where(estimable, matrix @ self.solution.estimates, np.nan)
        errors = self.variance.errors(weights @ self.gradients) + 0 * values
        return contrast_tests(self.request.contrasts, values, errors, self.request.confidence, self.variance.df)

    def _predictions(self) -> list[LinearPrediction]:
        matrix, estimable = self.model.rows_at(self.request.predict, self.warnings)
        estimable &= self._is_reliable(matrix)
        self.warnings += not_estimable("predict", estimable)
        values = np.where(estimable, matrix @ self.solution.estimates, np.nan)
        columns = self.variance.interval(values, matrix, self.request.confidence)
        case = critical_value(self.request.confidence, self.variance.df) * np.sqrt(
            columns["std_error"] ** 2 + self.sigma_squared
        )
        return documents(LinearPrediction, **columns, prediction_low=values - case, prediction_high=values + case)
