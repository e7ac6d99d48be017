"""Two linear fits of independent samples, compared level by level.

The samples are independent, so a difference b₂ − b₁ has the covariance V₁ + V₂, and a term's differences d have the
Wald statistic d′(V₁ + V₂)⁻¹d.
"""

from math import isclose

import numpy as np
from scipy import special

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.linear import CompareRequest, Comparison, Difference, LinearFit, LinearRequest, TermComparison
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.model import row_name
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.models.linear.declared import solved
from tabreg.estimate.models.linear.fit import solve
from tabreg.estimate.models.linear.report import report
from tabreg.estimate.models.linear.solution import within_range
from tabreg.estimate.postestimation.inference import finite, labelled, wald_columns
from tabreg.estimate.postestimation.term_tests import wald
from tabreg.estimate.survey.declared import Carried

# Student's t with so many degrees of freedom is the normal, to the last digit.
_NORMAL_DF = 1e15


class _Side:
    def __init__(self, request: LinearRequest, limits: Limits):
        carried = Carried.asked_by(request, "linear", limits)
        self.solution, request = solved(carried) if carried else (solve(request, limits), request)
        fit = report(self.solution, request.model_copy(update={"covariance_matrix": True}))
        self.fit: LinearFit = fit if request.covariance_matrix else fit.model_copy(update={"covariance_matrix": None})
        self.position = {(row.term, row.level): index for index, row in enumerate(fit.coefficients)}
        self.estimates = np.array([row.estimate for row in fit.coefficients], np.float64)
        self.covariance = np.array(fit.covariance_matrix, np.float64)
        self.total_squares = float(np.array([fit.model_sum_of_squares, fit.residual_sum_of_squares], np.float64).sum())

    def at(self, rows: list[Row]) -> tuple[Floats, Floats]:
        chosen = [self.position[row] for row in rows]
        return self.estimates[chosen], self.covariance[np.ix_(chosen, chosen)]


def compare(request: CompareRequest, limits: Limits = DEFAULT_LIMITS) -> Comparison:
    if request.first.coding != request.second.coding:
        raise InputError("not_comparable", "The two fits must have the same `coding`.")
    with within_range():
        first, second = _Side(request.first, limits), _Side(request.second, limits)
        _require_same_references(first, second, request)
        rows = [row for row in first.position if row in second.position]
        return Comparison(
            confidence=request.confidence,
            differences=_differences(first, second, rows, request.confidence),
            term_tests=_term_tests(first, second, rows),
            first=first.fit,
            second=second.fit,
            warnings=_warnings(first, second, request),
        )


def _require_same_references(first: _Side, second: _Side, request: CompareRequest) -> None:
    if request.first.coding != "reference":
        return
    factors, others = first.solution.model.basis.factors, second.solution.model.basis.factors
    for name in filter(others.__contains__, factors):
        one = request.first.reference.get(name, factors[name].levels[0])
        other = request.second.reference.get(name, others[name].levels[0])
        if one != other:
            detail = f"The reference level of {name!r} is {one!r} in the first fit but {other!r} in the second."
            raise InputError("not_comparable", f"{detail} Name the same one in each `reference`.")


def _differences(first: _Side, second: _Side, rows: list[Row], confidence: float) -> list[Difference]:
    (before, one), (after, other) = first.at(rows), second.at(rows)
    variances = np.maximum([one.diagonal(), other.diagonal()], 0)
    # Welch and Satterthwaite's degrees of freedom, (v₁ + v₂)² / Σ vᵢ²/dfᵢ, as the samples need not share a σ.
    dfs = np.array([[side.fit.df_inference or _NORMAL_DF] for side in (first, second)])
    shares = np.nan_to_num(variances / variances.sum(axis=0), nan=0.5)
    df = 1 / (shares**2 / dfs).sum(axis=0)
    columns = wald_columns(after - before, np.sqrt(variances.sum(axis=0)), confidence, df)
    return labelled(Difference, rows, first=before, second=after, **columns)


def _term_tests(first: _Side, second: _Side, rows: list[Row]) -> list[TermComparison]:
    """For the main effects that are in no interaction. Only differences between levels are compared."""
    terms, tests = first.solution.model.basis.terms + second.solution.model.basis.terms, []
    interacting = {name for term in terms if len(term) > 1 for name in term}
    for term in first.solution.model.basis.terms:
        own = [row for row in rows if row[0] == term_name(term)]
        if len(term) != 1 or term[0] in interacting or not own:
            continue
        (before, one), (after, other) = first.at(own), second.at(own)
        has_every_level = own[0][1] is not None and first.fit.coding != "reference"
        steps = np.diff(np.eye(len(own)), axis=0) if has_every_level else np.eye(len(own))
        statistic = wald(steps @ (after - before), steps @ (one + other) @ steps.T)
        p_value = finite(special.chdtrc(len(steps), statistic))
        tests.append(TermComparison(term=term[0], df=len(steps), chi_squared=finite(statistic), p_value=p_value))
    return tests


def _warnings(first: _Side, second: _Side, request: CompareRequest) -> list[Notice]:
    warnings = [
        each.model_copy(update={"message": f"In the {name} fit: {each.message}"})
        for name, side in (("first", first), ("second", second))
        for each in side.fit.warnings
    ]
    lone = [row for row in first.position | second.position if (row in first.position) != (row in second.position)]
    if lone:
        message = (
            f"Only one of the fits has {listed(map(row_name, lone))}. Those are not compared, "
            "and the other coefficients may not mean quite the same in both."
        )
        warnings.append(Notice(code="models_differ", message=message))
    if first.fit.outcome != second.fit.outcome:
        message = f"The outcome is {first.fit.outcome!r} in the first fit but {second.fit.outcome!r} in the second."
        warnings.append(Notice(code="models_differ", message=message))
    same_table = (request.first.tables, request.first.tabulation) == (request.second.tables, request.second.tabulation)
    if same_table or (
        first.fit.n == second.fit.n and isclose(first.total_squares, second.total_squares, rel_tol=1e-12)
    ):
        message = "Both fits seem to be of one sample. The standard errors assume independent ones, so they are wrong."
        warnings.append(Notice(code="same_sample", message=message))
    return warnings
